"""`ride run` and `ride demo`: every stage in one go."""

from collections.abc import Callable
from typing import Unpack

from ride.data.generated import generate_city
from ride.errors import InputError
from ride.pipelines.compare.command import COMPARE
from ride.pipelines.demand.command import FIT, require_windows
from ride.pipelines.engine.stage import INGEST, Summary, only_unkeyed, warned
from ride.pipelines.engine.tables import replacing
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.mechanisms.fair import FAIR
from ride.pipelines.mechanisms.inp import INP
from ride.pipelines.options.declare import Values, checked, layered, only
from ride.pipelines.options.prices import DemoOptions, IngestOptions, RunOptions
from ride.pipelines.pooling.cluster import CLUSTER
from ride.pipelines.pooling.dispatch import DISPATCH
from ride.pipelines.pooling.orders import NoOrdersError
from ride.pipelines.pooling.warm_up import compiling_ahead
from ride.pipelines.prices.command import price_mechanisms
from ride.pipelines.report.command import write_report
from ride.pipelines.trips.ingest import Files, ingest
from ride.pipelines.zones.command import ZONES

_DEMO_WEEKS = (74_000, 76_000, 75_000, 77_000)
_DEMO_WINDOWS = ["wed 08-09", "sat 23-24", "fri 18-19"]


def run(files: Files, workspace: Folder = None, **options: Unpack[RunOptions]) -> Summary:
    """Ingest, zones, fit, price, cluster and report. The trips stay ingested if a later stage fails."""
    return _run(files, workspace, checked(RunOptions, options))


def _run(
    files: Files, workspace: Folder, flags: Values, further: Callable[[Workspace, Values], Summary] | None = None
) -> Summary:
    summaries = {"ingest": ingest(files, workspace, **only(IngestOptions, flags))}
    with open_workspace(workspace) as opened:
        summaries["zones"] = ZONES.run(opened, flags)
        summaries["fit"] = FIT.run(opened, flags)
        require_windows(summaries["fit"])
        summaries["cluster"] = _cluster_if_placed(opened, flags)
        summaries |= further(opened, flags) if further else {}
        summaries["price"] = price_mechanisms(opened, flags)
        summaries["report"] = write_report(opened)
    return summaries | {"generated": summaries["ingest"]["generated"]}


def _cluster_if_placed(workspace: Workspace, flags: Values) -> Summary:
    """`--h3` chooses the zones here, and the cells keep their own resolution."""
    try:
        return warned(CLUSTER.run(workspace, {name: value for name, value in flags.items() if name != "h3"}))
    except NoOrdersError as error:
        return warned({"results": [], "warnings": [f"Clustering was skipped. {error}"]})


def demo(workspace: Folder = None, **options: Unpack[DemoOptions]) -> Summary:
    """Generate four weeks of trips on Chicago's areas, and run everything on them."""
    flags = checked(DemoOptions, options)
    seed = layered(DemoOptions, flags)["seed"]
    name = f"generated-city-{seed}.csv"
    with open_workspace(workspace) as opened:
        if any(file["file"] != name for file in opened.stages.get(INGEST, {}).get("files", [])):
            raise InputError(f"{opened.root} already holds other trips. Give the demo its own: ride demo -w NEW-FOLDER")
        opened.root.mkdir(parents=True, exist_ok=True)
        path = opened.root / name
        if not (opened.stages and path.exists()):
            with replacing(path) as draft:
                generate_city(seed, _DEMO_WEEKS).write_csv(draft)
    with compiling_ahead(flags.get("jobs")):
        return _run(path, workspace, only_unkeyed(flags), _fill_report)


def _fill_report(workspace: Workspace, flags: Values) -> Summary:
    """The slow stages, each on a few hours, so that the demo's report has every section."""
    INP.run(workspace, flags | {"window": _DEMO_WINDOWS})
    FAIR.run(workspace, flags | {"window": _DEMO_WINDOWS[-1:], "period": 20})
    return {
        "compare": COMPARE.run(workspace, flags | {"window": _DEMO_WINDOWS, "seeds": 3}),
        "dispatch": DISPATCH.run(workspace, flags | {"window": _DEMO_WINDOWS[:1], "step": [30.0]}),
    }
