"""The result of `ride run` and `ride demo`."""

from typing import NotRequired, TypedDict

from ride.pipelines.results.compare import CompareResult
from ride.pipelines.results.demand import FitResult
from ride.pipelines.results.pooling import Clusters, DispatchResult
from ride.pipelines.results.prices import PriceResult
from ride.pipelines.results.report import ReportResult
from ride.pipelines.results.trips import IngestResult
from ride.pipelines.results.what_if import WhatIfResult
from ride.pipelines.results.zones import ZonesResult


class FurtherStages(TypedDict, total=False):
    """`ride run` has `compare` unless it was left out. Only the demo has the others."""

    compare: CompareResult
    whatif: WhatIfResult
    dispatch: DispatchResult


class RunResult(FurtherStages):
    """Each stage's result, under its command's name."""

    ingest: IngestResult
    zones: ZonesResult
    fit: FitResult
    cluster: Clusters
    price: PriceResult
    report: ReportResult
    generated: bool
    dropped: list[str]
    """The flags that the last run had, and this one goes without."""
    saved: NotRequired[list[str]]
    """The flags that `--save` wrote to `ride.toml`."""
