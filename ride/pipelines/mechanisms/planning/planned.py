"""`planned`: one plan of prices for the week, which knows about pickups and the hours to come."""

from collections.abc import Callable
from functools import partial
from itertools import chain
from types import MappingProxyType
from typing import cast

from ride.errors import SolverError
from ride.pipelines.demand.estimator import WindowMarket
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import Briefing, Mechanism
from ride.pipelines.mechanisms.by_window import Done, labelled, write_prices
from ride.pipelines.mechanisms.planning.day import PlannedDay, PlanTerms
from ride.pipelines.mechanisms.planning.table import PARTS, planned_window
from ride.pipelines.mechanisms.planning.tuning import setting_of, tune
from ride.pipelines.mechanisms.planning.week import Run, WeekAhead
from ride.pipelines.options.compare import CompareOptions
from ride.pipelines.options.planned import PlannedOptions
from ride.pipelines.results.prices import MechanismResult, WholeWeek
from ride.pipelines.street.forecast import Forecast, Forecaster
from ride.pipelines.zones.command import load_zone_map
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.street.behaviour import Behaviour


class Planned(Mechanism[PlannedOptions]):
    """The week is solved a day at a time, each with some hours of the days beside it."""

    options = PlannedOptions
    model = "planned"
    parts = MappingProxyType(PARTS)

    def price(self, workspace: Workspace, options: PlannedOptions) -> MechanismResult:
        week, zone_map = WeekAhead.of(workspace, options), load_zone_map(workspace)
        terms, days = PlanTerms.of(options, len(zone_map.ids)), week.days()
        for market in week.forecaster.markets(week.forecaster.slots):
            terms.rules.bounds(market.price)  # Rules that cannot be kept are refused before the long work.
        tuning = tune(week.earlier, week.named, options)

        def task(run: Run, forecast: Forecast) -> Callable[[], list[Done]]:
            windows = [(week.market_of(window), hours) for window, hours in run.windows.items()]
            day = PlannedDay(forecast, terms.tuned(tuning), setting_of(tuning))
            return partial(_price_day, self.name, day, windows, zone_map, tuning["commission"])

        forecasts = [week.forecast(run) for run in days]
        long = len(zone_map.ids) ** 2 * len(week.forecaster.slots) > 2e5
        done = run_tasks(map(task, days, forecasts), len(days), "Planning", options, long)
        priced = chain.from_iterable(done)
        return {**write_prices(workspace, self.name, week.monday, priced, len(week.windows)), "tuning": tuning}

    def prepare(self, forecaster: Forecaster, options: CompareOptions, others: WholeWeek) -> WholeWeek:
        return prepare_plan(forecaster, options, others)

    def behaviour(self, briefing: Briefing) -> Behaviour:
        return briefed_day(briefing).behaviour()


def prepare_plan(forecaster: Forecaster, options: CompareOptions, others: WholeWeek) -> WholeWeek:
    """The tuning, on the weeks that the forecaster knows. `planned` and `live` share one."""
    return {} if "tuning" in others else {"tuning": tune(forecaster.known, forecaster.windows, options)}


def briefed_day(briefing: Briefing) -> PlannedDay:
    """The plan for a simulated stretch. `planned` and `live` share it, so that it is solved once."""
    if "plan" not in briefing.shared:
        tuning = briefing.prepared["tuning"]
        terms = PlanTerms.of(briefing.options, len(briefing.zone_map.ids)).tuned(tuning)
        briefing.shared["plan"] = PlannedDay(briefing.forecast, terms, setting_of(tuning))
    return cast(PlannedDay, briefing.shared["plan"])


def _price_day(
    name: str, day: PlannedDay, windows: list[tuple[WindowMarket, range]], zone_map: ZoneMap, commission: float
) -> list[Done]:
    try:
        return [labelled(name, fitted, planned_window(day, hours, commission), zone_map) for fitted, hours in windows]
    except SolverError as error:
        return [{"mechanism": name, "window": str(fitted.window), "reason": str(error)} for fitted, _ in windows]
