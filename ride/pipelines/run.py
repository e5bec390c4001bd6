"""`ride run` and `ride demo`: every stage in one go."""

import logging
from collections.abc import Callable
from datetime import date, timedelta
from typing import Unpack, cast

from ride.data.generated import generate_city
from ride.errors import InputError
from ride.pipelines.compare.command import COMPARE, PLAN_SCORE, keep_plan_score, run_comparison
from ride.pipelines.compare.what_if.command import WHAT_IF
from ride.pipelines.demand.command import FIT, require_windows
from ride.pipelines.engine.stage import flags_named_as_dropped, warn
from ride.pipelines.engine.stored_inputs import ingested_files
from ride.pipelines.engine.tables import replacing
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.mechanisms.base import mechanism_named
from ride.pipelines.mechanisms.failures import require_all_solved
from ride.pipelines.mechanisms.fair import Fair
from ride.pipelines.mechanisms.inp import Inp
from ride.pipelines.mechanisms.rules import price_rules
from ride.pipelines.options.common import Jobs, names_of
from ride.pipelines.options.compare import CARD, CONTESTANTS, PLANNED, TODAY, CompareOptions
from ride.pipelines.options.declare import checked, declared, layered, only
from ride.pipelines.options.mechanism_table import DEFAULT_MECHANISMS
from ride.pipelines.options.mechanisms import RuleOptions
from ride.pipelines.options.planned import CardPlanOptions
from ride.pipelines.options.pooling import ClusterOptions, implied_method, method_of
from ride.pipelines.options.prices import PriceOptions
from ride.pipelines.options.run import DemoOptions, RunOptions
from ride.pipelines.options.trips import StoreOptions
from ride.pipelines.pooling.cluster import CLUSTER
from ride.pipelines.pooling.dispatch import DISPATCH
from ride.pipelines.pooling.orders import NoOrdersError
from ride.pipelines.pooling.warm_up import compiling_ahead
from ride.pipelines.prices.command import price_mechanisms
from ride.pipelines.report.command import current_report
from ride.pipelines.results.pooling import Clusters
from ride.pipelines.results.report import ReportResult
from ride.pipelines.results.run import FurtherStages, RunResult
from ride.pipelines.run_settings import dropped_settings, dropped_warnings, save_settings
from ride.pipelines.trips.frames import Files
from ride.pipelines.trips.ingest import ingest
from ride.pipelines.windows import Window
from ride.pipelines.zones.command import ZONES

_OWN_QUESTION = {"prices", "week", "weeks", "days", "window", "max_windows", "horizon"}
"""A comparison with any of these flags asked something else than `ride run` does, and is left as it is."""
_MINUTES_OF_TRIPS = 5_000_000
_CLUSTERED_TRIPS = 1_000_000
_FEWEST_CLUSTERED_DAYS = 4
"""Of a very large file only the last days are clustered, of which two are then weekdays."""
_AMPLE_TRIPS = 100_000
"""With more in a week, days differ far more than two draws of one day's riders do, so one draw will do."""
# So many trips in so few zones that the simulated market serves over 95% of requests at today's fares.
_DEMO_WEEKS = (168_000, 172_000, 170_000)
_DEMO_ZONES = 20
_DEMO_ROWS = ["observed", "planned", "card", "live", "optimal", "surge", "myopic"]
_DEMO_WINDOWS = [Window.parse(text) for text in ("wed 08-09", "sat 23-24", "fri 18-19")]
log = logging.getLogger("ride")


def run(files: Files, workspace: Folder = None, **options: Unpack[RunOptions]) -> RunResult:
    """Ingest, zones, fit, cluster, price, compare and report. The trips stay ingested if a later stage fails.

    Returns each stage's result under its command's name. The report's `finding` is the recommendation.
    """
    given = checked(RunOptions, options)
    flags: RunOptions = {**given, **implied_method(given)}
    price_rules(layered(RuleOptions, flags))  # Rules that contradict are refused before the long work.
    result = _run(files, workspace, flags, _score_the_plan)
    if given.get("save"):
        with open_workspace(workspace) as opened:
            result["saved"] = save_settings(opened, given)
    return result


def _run(
    files: Files, workspace: Folder, flags: RunOptions, further: Callable[[Workspace, RunOptions], FurtherStages]
) -> RunResult:
    with open_workspace(workspace) as opened:
        earlier_files = ingested_files(opened)
    ingested = ingest(files, workspace, **only(StoreOptions, flags))
    with open_workspace(workspace) as opened:
        if FIT.resolve(opened, {})["scale"] == flags.get("scale"):
            del flags["scale"]  # It is recorded now, and as a flag it would outlast a later correction.
        is_new = not all(file["already_ingested"] for file in ingested["files"])
        dropped = dropped_settings(opened, flags, earlier_files[-1] if earlier_files and is_new else None)
        warn(dropped_warnings(dropped))
        flags_named_as_dropped(opened).update(dropped)
        if is_new and ingested["trips"] >= _MINUTES_OF_TRIPS:
            log.info("With %s trips this takes a few minutes.", f"{ingested['trips']:,}")
        zones = ZONES.run(opened, flags)
        fit = FIT.run(opened, flags)
        require_windows(fit)
        result: RunResult = {
            "ingest": ingested,
            "zones": zones,
            "fit": fit,
            "cluster": _cluster_if_placed(opened, flags),
            **_publishing_what_was_scored(opened, flags, further(opened, flags)),
            "price": price_mechanisms(opened, only(PriceOptions, flags), (*DEFAULT_MECHANISMS, PLANNED, CARD)),
            "report": _report(opened),
            "generated": ingested["generated"],
            "dropped": [declared(RunOptions)[name].spelt(name, value) for name, value in dropped.items()],
        }
    require_all_solved(result["price"]["failed"], result)
    return result


def _score_the_plan(workspace: Workspace, flags: RunOptions) -> FurtherStages:
    """Compare the plan with today's fares, on up to seven held-out days."""
    if not layered(RunOptions, flags)["compare"]:
        return {}
    # Here --week and --window choose what is priced, and are not the days to hold out.
    own_rows = [PLANNED, CARD, TODAY] if CARD in (names_of(flags.get("mechanism")) or [CARD]) else [PLANNED, TODAY]
    wanted = cast(CompareOptions, {**only(CardPlanOptions, flags), "mechanism": own_rows})
    windows = FIT.stored_result(workspace)["windows"]
    if sum(window["trips_per_hour"] for window in windows) > _AMPLE_TRIPS:
        wanted["seeds"] = 1
    last = COMPARE.last_flags(workspace)
    try:
        if PLANNED not in (names_of(flags.get("mechanism")) or [PLANNED]):
            mechanism_named(PLANNED).stage.run(workspace, flags)
        if last.keys() & _OWN_QUESTION:
            return {"compare": PLAN_SCORE.run(workspace, wanted)}
        # Rows that an earlier `ride compare` was asked for stay on its scoreboard.
        rows = names_of(last.get("mechanism")) or list(CONTESTANTS if COMPARE.has_run(workspace) else ())
        kept = {name: value for name, value in last.items() if name not in declared(CardPlanOptions)}
        wanted = cast(CompareOptions, {**kept, **wanted, "mechanism": list(dict.fromkeys([*rows, *own_rows]))})
        return {"compare": run_comparison(workspace, wanted)}
    except InputError as error:
        warn([f"The plan could not be compared with today's fares. {error}"])
        return {}


def _publishing_what_was_scored(workspace: Workspace, flags: RunOptions, stages: FurtherStages) -> FurtherStages:
    """With two weeks of trips, an earlier `ride price` tuned on the second. The scored settings replace those."""
    scored = stages.get("compare")
    if scored and scored["tuning"] and not scored["up_to_date"]:
        for stage in (mechanism_named(name).stage for name in (PLANNED, CARD)):
            stored = stage.current_result(workspace)
            if stored and stored["tuning"] != scored["tuning"]:
                stage.run(workspace, flags, again=True)
    return stages


def _report(workspace: Workspace) -> ReportResult:
    keep_plan_score(workspace, overwrite=False)  # The comparison ran before the plan that it scores was stored.
    return current_report(workspace)


def _cluster_if_placed(workspace: Workspace, flags: RunOptions) -> Clusters:
    cluster_flags = only(ClusterOptions, flags)
    cluster_flags.pop("h3", None)  # Here it chooses the zones, and the cells keep their own resolution.
    fit = FIT.stored_result(workspace)
    if fit["trips_used"] >= _MINUTES_OF_TRIPS and not CLUSTER.resolve(workspace, cluster_flags)["from_date"]:
        first, last = (date.fromisoformat(day) for day in (fit["first_day"], fit["last_day"]))
        days = max(round((last - first).days * _CLUSTERED_TRIPS / fit["trips_used"]), _FEWEST_CLUSTERED_DAYS)
        cluster_flags["from_date"] = last - timedelta(days=days - 1)
    try:
        result: Clusters = CLUSTER.run(workspace, cluster_flags)
    except NoOrdersError as error:
        result = {"results": [], "method": method_of(flags), "warnings": [f"Clustering was skipped. {error}"]}
    warn(result["warnings"])
    return result


def demo(workspace: Folder = None, **options: Unpack[DemoOptions]) -> RunResult:
    """Generate three weeks of trips on Chicago's areas, and run everything on them. Returns each stage's result."""
    flags = checked(DemoOptions, options)
    seed = layered(DemoOptions, flags)["seed"]
    name = f"generated-city-{seed}.csv"
    with open_workspace(workspace) as opened:
        if any(file["file"] != name for file in ingested_files(opened)):
            raise InputError(f"{opened.root} already holds other trips. Give the demo its own: ride demo -w NEW-FOLDER")
        opened.root.mkdir(parents=True, exist_ok=True)
        path = opened.root / name
        if not (ingested_files(opened) and path.exists()):
            with replacing(path) as draft:
                generate_city(seed, _DEMO_WEEKS).write_csv(draft)
    with compiling_ahead(flags.get("jobs")):
        return _run(path, workspace, {**only(Jobs, flags), "max_zones": _DEMO_ZONES}, _fill_report)


def _fill_report(workspace: Workspace, flags: RunOptions) -> FurtherStages:
    """The slow stages, each on a few hours or days, so that the demo's report has every section."""
    jobs = only(Jobs, flags)
    Inp("inp").stage.run(workspace, {**jobs, "window": _DEMO_WINDOWS})
    Fair("fair").stage.run(workspace, {**jobs, "window": _DEMO_WINDOWS[-1:], "period": 20})
    return {
        "compare": run_comparison(workspace, {**jobs, "days": 3, "seeds": 1, "mechanism": _DEMO_ROWS}),
        "whatif": WHAT_IF.run(workspace, {**jobs, "fee": 1.75, "zone": ["Loop"], "days": 3, "seeds": 1}),
        "dispatch": DISPATCH.run(workspace, {**jobs, "window": _DEMO_WINDOWS[:1], "step": [30.0]}),
    }
