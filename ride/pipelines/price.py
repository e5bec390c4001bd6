"""`ride price`: a price for every pair of zones in every window, under each mechanism asked for."""

from pathlib import Path
from typing import Any, Unpack

import polars as pl

from ride.pipelines.option import Values, checked, layered
from ride.pipelines.options import DEFAULT_MECHANISMS, PriceOptions
from ride.pipelines.pricing import price_file
from ride.pipelines.stage import Summary
from ride.pipelines.steady import OPTIMAL, SURGE
from ride.pipelines.tables import Output, export, output_path, scan_table
from ride.pipelines.trips import provenance
from ride.pipelines.windows import window_of_each_slot
from ride.pipelines.workspace import Folder, Workspace, open_workspace
from ride.pipelines.zones import Zoning

PRICE_STAGES = {"optimal": OPTIMAL, "surge": SURGE}
_RATES = ("welfare", "rider_surplus", "driver_surplus", "revenue", "riders")


def price(workspace: Folder = None, output: Output = None, **options: Unpack[PriceOptions]) -> Summary:
    """Price the typical week, or one week. `output` is a CSV, Parquet or GeoJSON file to copy the prices to."""
    with open_workspace(workspace) as opened:
        path = output_path(output, opened)
        summary = price_mechanisms(opened, checked(PriceOptions, options))
        if path:
            _export(opened, list(summary["totals"]), path)
        return summary | {"output": path and str(path)}


def price_mechanisms(workspace: Workspace, flags: Values) -> Summary:
    mechanisms = layered(PriceOptions, *workspace.settings["price"], flags)["mechanism"] or DEFAULT_MECHANISMS
    runs = {mechanism: PRICE_STAGES[mechanism].run(workspace, flags) for mechanism in mechanisms}
    for mechanism in mechanisms:  # The manifest's order tells the report which markets were asked for last.
        name = PRICE_STAGES[mechanism].name
        workspace.stages[name] = workspace.stages.pop(name)
    return {
        "results": [result for run in runs.values() for result in run["results"]],
        "totals": {mechanism: week_totals(run["results"]) for mechanism, run in runs.items()},
        "week": runs[mechanisms[0]]["week"],
        "up_to_date": all(run["up_to_date"] for run in runs.values()),
        **provenance(workspace),
    }


def priced_mechanisms(workspace: Workspace) -> list[str]:
    return [mechanism for mechanism, stage in PRICE_STAGES.items() if stage.name in workspace.stages]


def hours_of_windows(results: list[Summary]) -> dict[str, int]:
    """The hours of a week that each window stands for. An hour in several windows counts once."""
    owner = window_of_each_slot(result["window"] for result in results)
    return {result["window"]: sum(owner[slot] == result["window"] for slot in result["slots"]) for result in results}


def week_totals(results: list[Summary]) -> Summary:
    hours = hours_of_windows(results)
    sums = {name: sum(result[name] * hours[result["window"]] for result in results) for name in _RATES}
    return sums | {"hours": sum(hours.values())}


def _export(workspace: Workspace, mechanisms: list[str], path: Path) -> None:
    tables = [
        scan_table(workspace, price_file(name)).select(pl.lit(name).alias("mechanism"), pl.all()) for name in mechanisms
    ]
    table = pl.concat(tables, how="diagonal_relaxed").with_columns(generated=provenance(workspace)["generated"])
    centres = {zone: [lng, lat] for zone, lat, lng in Zoning.load(workspace).table.select("zone", "lat", "lng").rows()}

    def line(row: dict[str, Any]) -> dict[str, Any] | None:
        ends = [centres[row["origin"]], centres[row["destination"]]]
        return None if None in ends[0] + ends[1] else {"type": "LineString", "coordinates": ends}

    export(table, path, line)
