"""`inp`: Iterative Network Pricing on a fitted window, and the adjustments that it may start from."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from ride.data.files.records import read_records
from ride.errors import InputError
from ride.pipelines.demand.estimator import WindowMarket
from ride.pipelines.engine.stage import Summary, file_digest
from ride.pipelines.mechanisms.base import Priced, price_stage
from ride.pipelines.mechanisms.steady import naming_zones, network_market, steady_prices
from ride.pipelines.options.declare import Values
from ride.pipelines.options.prices import InpOptions
from ride.pipelines.zones.zone_map import Zoning
from ride.solvers.arrays import Floats
from ride.solvers.network import iteration
from ride.solvers.network.iteration import Backtracking, Week
from ride.solvers.network.market import Market
from ride.solvers.network.optimum import solve_optimum
from ride.solvers.network.update import StepRule

WEEKS_FILE, ZONES_FILE = "details/inp_weeks.parquet", "details/inp_zones.parquet"
_FIGURES = ("welfare", "dual_objective", "spread", "bound", "backtracked")


def iterate(market: Market, options: Values, start: Floats | None = None) -> iteration.Path:
    backtracking = (
        Backtracking(options["backtrack_shrink"], options["backtrack_progress"]) if options["backtrack"] else None
    )
    rule = StepRule.of(options["direction"], options["max_step"], options["gain"])
    return iteration.iterate(market, rule, backtracking, options["weeks"], start)


def figures(weeks: list[Week]) -> list[Summary]:
    return [{"week": number, **{name: getattr(week, name) for name in _FIGURES}} for number, week in enumerate(weeks)]


def ending(path: iteration.Path) -> Summary:
    last = path.weeks[-1]
    return {"weeks": len(path.weeks) - 1, "converged": path.converged, "spread": last.spread, "bound": last.bound}


def _price(fitted: WindowMarket, zoning: Zoning, options: Values) -> Priced:
    market = network_market(fitted.market, options)
    start = _read_adjustments(Path(options["adjustments"]), fitted.window, zoning) if options["adjustments"] else None
    with naming_zones(zoning):
        path = iterate(market, options, start)
    best = solve_optimum(market).welfare
    weeks = pl.DataFrame(figures(path.weeks)).with_columns(share_of_optimum=pl.col("welfare") / best)
    zones = {
        "week": np.arange(len(path.weeks)).repeat(market.zones),
        "zone": pl.concat([zoning.ids] * len(path.weeks)),
        "adjustment": np.concatenate([week.adjustments for week in path.weeks]),
        "multiplier": np.concatenate([week.multipliers for week in path.weeks]),
    }
    share = {"share_of_optimum": path.last.outcome.welfare / best}
    priced = steady_prices(fitted.market, path.last.outcome, path.last.slopes, **ending(path), **share)
    return replace(priced, details={WEEKS_FILE: weeks, ZONES_FILE: pl.DataFrame(zones)})


def _read_adjustments(path: Path, window: str, zoning: Zoning) -> Floats:
    records = read_records(path, {"zone": "labels", "adjustment": "numbers"}, {"window": "labels"})
    if "window" in records.table.columns:
        records = replace(records, table=records.table.filter(window=pl.lit(window)))
    records.refuse(~pl.col("zone").is_in(zoning.ids.implode()), "the workspace has no such zone.", "zone")
    records.refuse(pl.col("zone").is_duplicated(), "a zone may have only one adjustment.", "zone")
    given = dict(records.table.select("zone", "adjustment").rows())
    if missing := [zone for zone in zoning.ids if zone not in given]:
        raise InputError(
            f'{path} has no adjustment in "{window}" for {len(missing)} zones: {", ".join(missing[:8])}. Add them, or '
            "give --window only the windows that it has."
        )
    return np.array([given[zone] for zone in zoning.ids])


INP = replace(price_stage("inp", InpOptions, _price), outside=lambda options: file_digest(options["adjustments"]))
