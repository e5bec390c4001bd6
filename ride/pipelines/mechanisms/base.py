"""What all pricing mechanisms share: each window is solved on its own, and its rows join one table."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cache, partial

import polars as pl

from ride.errors import SolverError
from ride.pipelines.demand.command import FIT
from ride.pipelines.demand.estimator import MarketTask
from ride.pipelines.demand.markets import requested_markets
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.engine.stage import Stage, Summary
from ride.pipelines.engine.tables import table_writer
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.declare import Values
from ride.pipelines.zones.zone_map import Zoning


@dataclass(frozen=True)
class Priced:
    result: Summary
    rows: pl.DataFrame
    """`origin` and `destination` as the zones' positions, then the mechanism's columns."""
    details: dict[str, pl.DataFrame] = field(default_factory=dict)
    """Rows of further tables, by file."""


Pricer = Callable[..., Priced]
"""It takes a `WindowMarket`, the `Zoning` and the options, and as keywords whatever its `Context` gives."""
Context = Callable[[Workspace, str], Values]
Overall = Callable[[Workspace, Values], Summary]
"""What a mechanism works out for all its windows together: options before they are priced, or figures after."""


def price_file(mechanism: str) -> str:
    return f"prices/{mechanism}.parquet"


def price_stage(
    mechanism: str,
    options: type,
    pricer: Pricer,
    context: Context = lambda *_: {},
    conclude: Overall = lambda *_: {},
    prepare: Overall = lambda *_: {},
) -> Stage:
    return Stage(
        f"price:{mechanism}", options, partial(_build, mechanism, pricer, context, conclude, prepare), after=FIT
    )


def _build(
    mechanism: str,
    pricer: Pricer,
    context: Context,
    conclude: Overall,
    prepare: Overall,
    workspace: Workspace,
    options: Values,
) -> Summary:
    prepared = prepare(workspace, options)
    options = options | prepared
    markets, zoning = requested_markets(workspace, options), Zoning.load(workspace)
    tasks = (
        partial(_price_window, mechanism, partial(pricer, **context(workspace, window)), task, zoning, options)
        for window, task in zip(markets.windows, markets.tasks, strict=True)
    )
    results = []
    with ExitStack() as stack:
        writer = cache(lambda name: stack.enter_context(table_writer(workspace, name)))
        for priced in run_tasks(tasks, len(markets.windows), f"Pricing: {mechanism}", options):
            results.append(priced.result)
            for name, rows in {price_file(mechanism): priced.rows, **priced.details}.items():
                writer(name)(rows.select(pl.lit(priced.result["window"]).alias("window"), pl.all()))
    return {"week": markets.week, "results": results, **prepared, **conclude(workspace, options)}


def _price_window(mechanism: str, pricer: Pricer, task: MarketTask, zoning: Zoning, options: Values) -> Priced:
    fitted = task()
    try:
        priced = pricer(fitted, zoning, options)
    except SolverError as error:
        raise SolverError(f'In the window "{fitted.window}": {error}') from error
    labels = {"mechanism": mechanism, "window": fitted.window}
    facts = {"recorded_trips": fitted.recorded_trips, "thin": fitted.thin, "slots": fitted.covered_slots}
    ends = {end: zoning.ids.gather(priced.rows[end]) for end in ("origin", "destination")}
    return Priced(labels | priced.result | facts, priced.rows.with_columns(**ends, thin=fitted.thin), priced.details)
