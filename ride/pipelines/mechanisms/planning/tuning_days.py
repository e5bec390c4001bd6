"""The days on which a plan is tuned, and its settings played on them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial

from ride.pipelines.demand.estimator import Estimator
from ride.pipelines.demand.held_out import MOST_WEEKS, held_out_weeks
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.mechanisms.planning.day import DayPlanner, PlanTerms, Setting
from ride.pipelines.mechanisms.planning.objectives import Changes
from ride.pipelines.options.planned import PlanOptions
from ride.pipelines.street.calibration import Calibration
from ride.pipelines.street.figures import DailySums, total
from ride.pipelines.street.forecast import Forecaster
from ride.pipelines.street.simulated_day import SimulatedDay, simulated_days
from ride.pipelines.street.spans import hold_out, some_days
from ride.pipelines.windows import ALL_WEEK, Window
from ride.solvers.arrays import Floats
from ride.solvers.street.accounts import Sums, settle
from ride.solvers.street.behaviour import standing
from ride.solvers.street.play import play

_MOST_DAYS = 3
_ENOUGH_TRIPS = 500_000
"""No further day is needed to even out chance."""
_AMPLE_TRIPS = 50_000
_MOST_SEEDS = 4
_TOLERANCE = 1e-3
_FEWEST_DISTRICTS = 24
_PARALLEL_FROM_PRICES = 100_000


def before_the_held_out_weeks(known: Estimator, windows: list[Window]) -> Estimator:
    """The days that `known` has before any that is scored by default, if a week of them can be held out for tuning."""
    hours = windows or [ALL_WEEK]
    mondays = held_out_weeks(known.whole, hours, MOST_WEEKS)
    if not mondays or (known.dates.last and known.dates.last <= mondays[0] - timedelta(days=1)):
        return known
    earlier = known.before(mondays[0])
    return earlier if held_out_weeks(earlier, hours) else known


class TuningDays:
    """A few ordinary days of the last week that an estimator has, forecast from the weeks before."""

    def __init__(self, known: Estimator, windows: list[Window], options: PlanOptions) -> None:
        self._options = options
        hours = windows or [ALL_WEEK]
        [self.held] = hold_out(known, hours)
        ordinary = [one for one in self.held.spans(hours) if one.start.date() not in known.whole.set_aside]
        a_day = self.held.known.options["scale"] * self.held.known.outlook.rates.sum() / 7
        self.spans = some_days(ordinary, min(math.ceil(_ENOUGH_TRIPS / max(a_day, 1)), _MOST_DAYS))
        slots = [slot for span in self.spans for slot in span.window.slots]
        forecaster = Forecaster(self.held.known, windows, slots, options)
        days = simulated_days(self.held, self.spans, forecaster, known.dates.last) if slots else []
        self.held.forget()
        calibration = Calibration(days, known.recorded, options)
        self.market_terms = calibration.terms
        self.simulated = calibration.days()
        self.hours = len(slots)
        self.trips = sum(float(market.trips_per_hour.sum()) for day in days for market in day.forecast.hours)
        terms = PlanTerms.of(options, len(known.usable.zone_map.ids))
        districts = max(terms.districts // 2, _FEWEST_DISTRICTS)
        self.terms = replace(terms, districts=districts, fixed_pickup=self.market_terms["fixed_pickup"])
        self._runs: dict[Setting | None, DailySums] = {}
        self._today: DailySums = []

    @property
    def today(self) -> DailySums:
        """The runs at today's prices."""
        if not self._today:
            self._play([])
        return self._today

    def runs(self, setting: Setting | None) -> DailySums:
        """A setting's runs. The setting None is today's prices, held to the rules."""
        if setting is None and not self.terms.rules.can_move_today:
            return self.today
        if setting not in self._runs:
            self._play([setting])
        return self._runs[setting]

    def changes(self, setting: Setting | None) -> Changes:
        """What a setting changes, over all the days."""
        return Changes.between(total(self.today), total(self.runs(setting)))

    def score(self, settings: Sequence[Setting]) -> list[Changes]:
        """As `changes`, for several settings that are played together."""
        if untried := [setting for setting in settings if setting not in self._runs]:
            self._play(untried)
        return [self.changes(setting) for setting in settings]

    def play_hourly(self, choices: Sequence[Sequence[Floats]]) -> list[DailySums]:
        """The runs of each choice of prices, which has for each day a matrix for each hour."""
        tasks = (
            partial(_play_hourly, day, [prices[at] for prices in choices], self._seeds)
            for at, day in enumerate(self.simulated)
        )
        by_day = list(run_tasks(tasks, len(self.simulated), "Tuning the card", self._options, self._is_long))
        return [list(runs) for runs in zip(*by_day, strict=True)]

    @property
    def _seeds(self) -> range:
        count = min(math.ceil(_AMPLE_TRIPS / self.trips), _MOST_SEEDS)  # A thin city needs more to even out chance.
        return range(self._options["seed"], self._options["seed"] + count)

    @property
    def _is_long(self) -> bool:
        prices = self.hours * len(self.held.known.usable.zone_map.ids) ** 2
        return prices > _PARALLEL_FROM_PRICES or self.trips > _AMPLE_TRIPS

    def _play(self, settings: Sequence[Setting | None]) -> None:
        """With no settings, it plays today's prices."""
        seeds = self._seeds
        if not settings:
            self._today = [_play_today(replace(day), seeds) for day in self.simulated]
            return
        middle = len(settings) // 2 if len(self.simulated) % 2 else 0  # An even number of tasks keeps two cores busy.
        cases = [(day, half) for day in self.simulated for half in (settings[:middle], settings[middle:]) if half]
        tasks = (partial(_play_settings, day, half, self.terms, seeds) for day, half in cases)
        done = run_tasks(tasks, len(cases), "Tuning the plan", self._options, self._is_long)
        for (_, half), by_setting in zip(cases, done, strict=True):
            for setting, by_seed in zip(half, by_setting, strict=True):
                self._runs.setdefault(setting, []).append(by_seed)


def _play_today(day: SimulatedDay, seeds: range) -> list[Sums]:
    return [settle(world, play(world, standing(day.today))) for world in map(day.world, seeds)]


def _play_hourly(day: SimulatedDay, choices: Sequence[Floats], seeds: range) -> list[list[Sums]]:
    worlds = [replace(day).world(seed) for seed in seeds]
    return [[settle(world, play(world, standing(prices))) for world in worlds] for prices in choices]


def _play_settings(
    day: SimulatedDay, settings: Sequence[Setting | None], terms: PlanTerms, seeds: range
) -> list[list[Sums]]:
    planner = DayPlanner(day.forecast, terms)
    worlds = [day.world(seed) for seed in seeds]
    shapes = {setting.shape for setting in settings if setting}
    wanted = {shape: planner.wanted(planner.solve(shape, _TOLERANCE)) for shape in shapes}
    sums = []
    for setting in settings:
        behaviour = planner.behaviour(
            planner.prices(wanted[setting.shape], setting.level) if setting else planner.unchanged()
        )
        sums.append([settle(world, play(world, behaviour)) for world in worlds])
    return sums
