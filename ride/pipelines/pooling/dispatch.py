"""`ride dispatch`: simulate pooled dispatch under each interval policy, on the same orders, cars and cancellations."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Unpack

import polars as pl

from ride.errors import InputError
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.engine.parquet import table_writer
from ride.pipelines.engine.stage import Stage, warn
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.options.common import names_of, numbers_of, windows_of
from ride.pipelines.options.declare import checked
from ride.pipelines.options.pooling import DEFAULT_STEP, POLICIES, SHORTEST_STEP, DispatchOptions
from ride.pipelines.pooling.cluster import CLUSTER
from ride.pipelines.pooling.outcomes import RunSums, order_table, summarise
from ride.pipelines.pooling.roads import from_anywhere, off_road_warnings
from ride.pipelines.pooling.shifts import Scene, load_scene
from ride.pipelines.pooling.training import LEARNING, Trainer
from ride.pipelines.results.pooling import DispatchResult
from ride.pipelines.trips.table import provenance
from ride.pipelines.windows import Window
from ride.solvers.pooling.dispatchers import Dispatcher, GroupDispatcher, by_group, match_and_assign
from ride.solvers.pooling.policies import Policy
from ride.solvers.pooling.simulator import Rhythm, simulate

DISPATCH_FILE = "dispatch.parquet"
DISPATCH_CLUSTERS_FILE = "dispatch_clusters.parquet"


def dispatch(
    workspace: Folder = None,
    policies: Mapping[str, Policy] | None = None,
    dispatcher: Dispatcher | None = None,
    **options: Unpack[DispatchOptions],
) -> DispatchResult:
    """Simulate dispatch. `policies` adds your own by name, and `dispatcher` replaces the one built in.

    Returns each policy's profit in the city's currency, its orders served and cancelled, and its waits in seconds.
    """
    flags = checked(DispatchOptions, options)
    if file := flags.get("roads"):
        flags["roads"] = from_anywhere(file)
    if clash := set(policies or ()) & set(POLICIES):
        raise InputError(f"The policy name {clash.pop()!r} is taken. Give your own another.")
    with open_workspace(workspace) as opened:
        _rhythms(DISPATCH.resolve(opened, flags))
        if policies or dispatcher:
            grouped = partial(by_group, dispatcher) if dispatcher else match_and_assign
            stage = replace(DISPATCH, build=partial(_build, own=policies, dispatcher=grouped))
            result = stage.run(opened, {"jobs": 1, **flags}, again=True)
            stage.mark_unrepeatable(opened)
        else:
            result = DISPATCH.run(opened, flags)
        warn(result["warnings"])
        return result


def _build(
    workspace: Workspace,
    options: DispatchOptions,
    own: Mapping[str, Policy] | None = None,
    dispatcher: GroupDispatcher = match_and_assign,
) -> DispatchResult:
    clustered = CLUSTER.stored_result(workspace)
    windows = windows_of(options) or [Window.parse(result["window"]) for result in clustered["results"]]
    runs = []
    with ExitStack() as stack:
        scenes = [stack.enter_context(load_scene(workspace, window, options)) for window in windows]
        names, warnings = _policy_names(scenes, names_of(options["policy"]))
        append = stack.enter_context(table_writer(workspace))
        for scene, (limit, rhythm) in product(scenes, _rhythms(options)):
            trainer = Trainer(scene, rhythm, dispatcher, options)
            by_day = {name: trainer.by_day(name) for name in names}
            by_day |= {name: [policy] * len(scene.scored) for name, policy in (own or {}).items()}
            for run, orders in _simulate_all(trainer, limit, by_day):
                append(DISPATCH_FILE, orders)
                runs.append(run)
    cells = pl.concat(
        scene.clusters.cells.select(pl.lit(str(scene.window)).alias("window"), pl.all()) for scene in scenes
    )
    cells.write_parquet(workspace.create(DISPATCH_CLUSTERS_FILE))
    for scene in scenes:
        if scene.clusters.count == 1 and not CLUSTER.stored_options(workspace)["regions"]:
            warnings.append(
                f'In "{scene.window}" the earlier days have too few shareable pairs to draw regions, so the city '
                "dispatches as one. A later --from leaves more days to draw them from."
            )
        kept = sum(len(day.orders) for day in scene.days)
        warnings += off_road_warnings(str(scene.window), scene.facts["off_road"], kept)
    return {
        "results": summarise(runs, cells),
        "windows": [scene.facts for scene in scenes],
        "in_trip": options["in_trip"],
        "seats": options["seats"],
        "discount": options["discount"],
        "driver_share": options["driver_share"],
        "max_pickup": options["max_pickup"],
        "seeds": options["seeds"],
        "patience": None if options["cancellations"] else options["patience"],
        "spread": clustered["spread"],
        "warnings": list(dict.fromkeys([*clustered["warnings"], *warnings])),
        **provenance(workspace),
    }


def _rhythms(options: DispatchOptions) -> list[tuple[float, Rhythm]]:
    """Each longest interval as it was given, and the steps that fit in it."""
    limits = numbers_of(options["max_interval"])
    steps = numbers_of(options["step"] or [max(min(DEFAULT_STEP, *limits), SHORTEST_STEP)])
    step = max(steps)
    limit = min(limits)
    if step > limit:
        raise InputError(
            f"--step {step:g} is above --max-interval {limit:g}, so no interval is allowed. "
            "Lower the one or raise the other."
        )
    if options["in_trip"] and options["seats"] < 2:
        raise InputError("--in-trip adds a rider to an occupied car, which needs --seats 2 or more.")
    return [(limit, Rhythm(step, int(limit / step + 1e-9))) for step, limit in product(steps, limits)]


def _policy_names(scenes: list[Scene], named: list[str]) -> tuple[list[str], list[str]]:
    lone = next((scene.window for scene in scenes if len(scene.days) == 1), None)
    learners = [name for name in named or POLICIES if name in LEARNING]
    if lone is None or not learners:
        return named or list(POLICIES), []
    cause = f'{", ".join(learners)} must learn from earlier days, and "{lone}" has a single day of orders'
    if named:
        raise InputError(f"The policy {cause}. Ingest more days, or use uniform or one-over-e.")
    return [name for name in POLICIES if name not in LEARNING], [f"Some policies were left out: {cause}."]


def _simulate_all(
    trainer: Trainer,
    limit: float,
    by_day: dict[str, list[Policy]],
) -> Iterator[tuple[RunSums, pl.DataFrame]]:
    scene = trainer.scene
    rhythm = trainer.rhythm
    options = trainer.options
    seeds = range(options["seed"], options["seed"] + options["seeds"])
    cases = list(product(enumerate(scene.scored), seeds, by_day))
    played = {(name, day, seeds[0]): ledger for (name, day), ledger in trainer.played.items()}
    fresh = [((number, day), seed, name) for (number, day), seed, name in cases if (name, day, seed) not in played]
    tasks = (
        partial(simulate, scene.shift(day, seed), scene.rules, rhythm, by_day[name][number], trainer.dispatcher)
        for (number, day), seed, name in fresh
    )
    ledgers = run_tasks(tasks, len(fresh), f"Dispatching: {scene.window}", options, scene.is_long)
    for (_, day), seed, name in cases:
        ledger = played.get((name, day, seed)) or next(ledgers)
        labels = {"policy": name, "step": rhythm.step, "max_interval": limit, "window": str(scene.window), "seed": seed}
        orders = order_table(scene.days[day], ledger, scene.rules, labels)
        yield RunSums.of(orders, ledger.longest_steps.astype(float) * rhythm.step), orders
    next(ledgers, None)  # Lets the workers and the progress bar end.


DISPATCH = Stage(
    "dispatch",
    DispatchOptions,
    _build,
    modules=(__name__,),
    after=CLUSTER,
    outside=lambda options: (options["cancellations"], options["roads"]),
)
