"""`planned`: one plan of prices for the week, which knows about pickups and the hours to come."""

from collections.abc import Iterator
from functools import partial
from types import MappingProxyType
from typing import cast

import numpy as np

from ride.errors import SolverError
from ride.pipelines.engine.executor import run_tasks, run_threaded
from ride.pipelines.engine.progress import tracked
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import Mechanism, PricingInputs
from ride.pipelines.mechanisms.by_window import Done, labelled, write_prices
from ride.pipelines.mechanisms.planning.day import DayPlanner, PlannedDay, PlanTerms, Setting
from ride.pipelines.mechanisms.planning.table import PARTS, Solved, planned_window
from ride.pipelines.mechanisms.planning.tuning import tune
from ride.pipelines.mechanisms.planning.week import WeekAhead, WeekPart
from ride.pipelines.options.compare import CompareOptions
from ride.pipelines.options.planned import PlannedOptions
from ride.pipelines.results.prices import MechanismResult, WholeWeek
from ride.pipelines.street.forecast import Forecaster
from ride.pipelines.windows import SLOTS, Window
from ride.pipelines.zones.command import load_zone_map
from ride.solvers.planning.interior import solve_plan
from ride.solvers.planning.levels import steadied
from ride.solvers.planning.program import Plan, Program
from ride.solvers.street.behaviour import Behaviour

_SCORING_TOLERANCE = 1e-4
"""A plan that is only played moves no price by a cent for being solved more closely."""
_PARALLEL_FROM_NODES = 10_000


class Planned(Mechanism[PlannedOptions]):
    """The week is solved a day at a time, each with some hours of the days beside it."""

    options = PlannedOptions
    model = "planned"
    parts = MappingProxyType(PARTS)

    def price(self, workspace: Workspace, options: PlannedOptions) -> MechanismResult:
        week = WeekAhead.of(workspace, options)
        zone_map = load_zone_map(workspace)
        terms = PlanTerms.of(options, len(zone_map.ids))
        for market in week.forecaster.markets(week.forecaster.slots) if terms.rules.step else ():
            terms.rules.bounds(market.price)  # Rules that cannot be kept are refused before the long work.
        tuning = tune(week.earlier, week.named, options)
        parts = week.parts()
        planners = [DayPlanner(week.forecast(part), terms.tuned(tuning)) for part in parts]
        setting = Setting.of(tuning)
        solved = _solve_week(parts, planners, setting, options) if setting else [None] * len(planners)

        def price_window(planner: DayPlanner, own: Solved | SolverError | None, window: Window, hours: range) -> Done:
            if isinstance(own, SolverError):
                return {"mechanism": self.name, "window": str(window), "reason": str(own)}
            priced = planned_window(planner, own, hours, tuning["commission"])
            return labelled(self.name, week.market_of(window), priced, zone_map)

        tasks = (
            partial(price_window, planner, own, window, hours)
            for part, planner, own in zip(parts, planners, solved, strict=True)
            for window, hours in part.windows.items()
        )
        priced = tracked(run_threaded(tasks, {"jobs": options["jobs"]}), "Pricing: planned", len(week.windows))
        return {**write_prices(workspace, self.name, week.monday, priced, len(week.windows)), "tuning": tuning}

    def prepare(self, forecaster: Forecaster, options: CompareOptions, others: WholeWeek) -> WholeWeek:
        return prepare_plan(forecaster, options, others)

    def behaviour(self, inputs: PricingInputs) -> Behaviour:
        planned = planned_day(inputs)
        return planned.planner.behaviour(planned.prices)


def prepare_plan(forecaster: Forecaster, options: CompareOptions, others: WholeWeek) -> WholeWeek:
    """The tuning, on the weeks that the forecaster knows. `planned` and `live` share one."""
    return {} if "tuning" in others else {"tuning": tune(forecaster.known, forecaster.windows, options)}


def planned_day(inputs: PricingInputs) -> PlannedDay:
    """The plan for a simulated span. `planned` and `live` share it, so that it is solved once."""
    if "plan" not in inputs.shared:
        terms = PlanTerms.of(inputs.options, len(inputs.zone_map.ids))
        tuning = inputs.prepared["tuning"]
        inputs.shared["plan"] = PlannedDay.of(inputs.forecast, terms, tuning, _SCORING_TOLERANCE)
    return cast(PlannedDay, inputs.shared["plan"])


def _solve_week(
    parts: list[WeekPart], planners: list[DayPlanner], setting: Setting, options: PlannedOptions
) -> list[Solved | SolverError | None]:
    """Each day's plan, or why it has none. Their prices are steadied together, since one day runs into the next."""
    terms = planners[0].terms
    tasks = (partial(_solve, planner.model.program(setting.shape)) for planner in planners)
    nodes = sum(len(part.slots) for part in parts) * planners[0].periods_an_hour * terms.districts
    plans = list(run_tasks(tasks, len(planners), "Planning", options, nodes > _PARALLEL_FROM_NODES))

    firsts = np.cumsum([0, *(len(part.slots) * planners[0].periods_an_hour for part in parts)]).tolist()
    ratios = np.ones((firsts[-1], *planners[0].forecast.hours[0].price.shape))
    scales = {}
    for at, (planner, plan) in enumerate(zip(planners, plans, strict=True)):
        if isinstance(plan, Plan):
            wanted = planner.wanted(plan)
            scales[at] = planner.scale(wanted, setting.level)
            ratios[firsts[at] : firsts[at + 1]] = planner.ratios(scales[at] * wanted)
    ratios = steadied(ratios, list(_neighbouring_periods(parts, firsts, planners[0].periods_an_hour)), terms.jump)
    return [
        Solved(plan, scales[at], ratios[firsts[at] : firsts[at + 1]]) if isinstance(plan, Plan) else plan
        for at, plan in enumerate(plans)
    ]


def _solve(program: Program) -> Plan | SolverError:
    try:
        return solve_plan(program)
    except SolverError as error:
        return error


def _neighbouring_periods(parts: list[WeekPart], firsts: list[int], periods_an_hour: int) -> Iterator[tuple[int, int]]:
    """The rows of periods that follow one another in a part or in the week. `firsts` has each part's first row."""
    row_of_slot: dict[int, int] = {}
    for at, part in enumerate(parts):
        row_of_slot |= {slot: firsts[at] + hour * periods_an_hour for slot, hour in part.published_hours.items()}
    ends = set(firsts)
    seams = {
        (row + periods_an_hour - 1, row_of_slot[(slot + 1) % SLOTS])
        for slot, row in row_of_slot.items()
        if (slot + 1) % SLOTS in row_of_slot
    }
    within_parts = {(row, row + 1) for row in range(firsts[-1]) if row + 1 not in ends}
    yield from sorted(seams | within_parts)
