"""`inp`: Iterative Network Pricing on a fitted window, and the adjustments that it may start from."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from ride.data.files.records import read_records
from ride.errors import InputError
from ride.pipelines.demand.estimator import WindowMarket
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import Mechanism, PricingInputs
from ride.pipelines.mechanisms.by_window import PricedWindow, price_each_window
from ride.pipelines.mechanisms.steady import (
    STEADY_PARTS,
    clearing_by_origin,
    naming_zones,
    network_market,
    steady_prices,
)
from ride.pipelines.options.mechanisms import InpOptions, IterationOptions, given_commission
from ride.pipelines.results.prices import InpEnding, InpWeek, MechanismResult
from ride.pipelines.windows import Window
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arrays import Floats
from ride.solvers.network import iteration
from ride.solvers.network.iteration import Backtracking, Week
from ride.solvers.network.market import Market
from ride.solvers.network.optimum import solve_optimum
from ride.solvers.network.update import StepRule
from ride.solvers.street.behaviour import Behaviour

WEEKS_FILE = "details/inp_weeks.parquet"
ZONES_FILE = "details/inp_zones.parquet"
_WEEKS_BEFORE_A_RUN = 12
"""The most weeks of adjusting that come before a simulated run. Later ones change only the last digits."""


class Inp(Mechanism[InpOptions]):
    """Surge pricing, with adjustments for each zone that are improved week by week from what is observed."""

    options = InpOptions
    model = "steady"
    parts = STEADY_PARTS

    def price(self, workspace: Workspace, options: InpOptions) -> MechanismResult:
        return price_each_window(workspace, self.name, options, lambda _: partial(_price, options))

    def behaviour(self, inputs: PricingInputs) -> Behaviour:
        def adjustments(market: Market) -> Floats:
            return iteration.iterate(market, StepRule(), Backtracking(), _WEEKS_BEFORE_A_RUN).last.outcome.adjustments

        return clearing_by_origin(inputs, adjustments)

    def outside_files(self, options: InpOptions) -> list[str | None]:
        return [options["adjustments"]]


def iterate(market: Market, options: IterationOptions, start: Floats | None = None) -> iteration.Path:
    """The weeks of Iterative Network Pricing, from the adjustments `start` or else from plain surge."""
    backtracking = (
        Backtracking(options["backtrack_shrink"], options["backtrack_progress"]) if options["backtrack"] else None
    )
    rule = StepRule.of(options["direction"], options["max_step"], options["gain"])
    return iteration.iterate(market, rule, backtracking, options["weeks"], start)


def week_figures(number: int, week: Week) -> InpWeek:
    """One week of the path, as results show it."""
    return {
        "week": number,
        "welfare": week.welfare,
        "dual_objective": week.dual_objective,
        "spread": week.spread,
        "bound": week.bound,
        "backtracked": week.backtracked,
    }


def ending(path: iteration.Path) -> InpEnding:
    """How many weeks the path took, and how near to the optimum it ended."""
    last = path.weeks[-1]
    return {"weeks": len(path.weeks) - 1, "converged": path.converged, "spread": last.spread, "bound": last.bound}


def _price(options: InpOptions, fitted: WindowMarket, zone_map: ZoneMap) -> PricedWindow:
    market = network_market(fitted.market, options)
    start_file = options["adjustments"]
    start = _read_adjustments(Path(start_file), fitted.window, zone_map) if start_file else None
    with naming_zones(zone_map):
        path = iterate(market, options, start)
    best = solve_optimum(market).welfare
    weeks = pl.DataFrame([week_figures(number, week) for number, week in enumerate(path.weeks)])
    zones = {
        "week": np.arange(len(path.weeks)).repeat(market.zones),
        "zone": pl.concat([zone_map.ids] * len(path.weeks)),
        "adjustment": np.concatenate([week.adjustments for week in path.weeks]),
        "multiplier": np.concatenate([week.multipliers for week in path.weeks]),
    }
    priced = steady_prices(fitted.market, path.last.outcome, given_commission(options), path.last.slopes)
    return PricedWindow(
        {**priced.figures, **ending(path), "share_of_optimum": path.last.outcome.welfare / best},
        priced.rows,
        {WEEKS_FILE: weeks.with_columns(share_of_optimum=pl.col("welfare") / best), ZONES_FILE: pl.DataFrame(zones)},
    )


def _read_adjustments(path: Path, window: Window, zone_map: ZoneMap) -> Floats:
    records = read_records(path, {"zone": "labels", "adjustment": "numbers"}, {"window": "labels"})
    if "window" in records.table.columns:
        records = replace(records, table=records.table.filter(window=pl.lit(str(window))))
    records.refuse(~pl.col("zone").is_in(zone_map.ids.implode()), "the workspace has no such zone.", "zone")
    records.refuse(pl.col("zone").is_duplicated(), "a zone may have only one adjustment.", "zone")
    given = dict(records.table.select("zone", "adjustment").rows())
    if missing := [zone for zone in zone_map.ids if zone not in given]:
        raise InputError(
            f'{path} has no adjustment in "{window}" for {len(missing)} zones: {", ".join(missing[:8])}. Add them, or '
            "give --window only the windows that it has."
        )
    return np.array([given[zone] for zone in zone_map.ids])
