"""The plan for one span of hours, and the prices that it posts under the rules."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ride.errors import InputError
from ride.pipelines.mechanisms.horizons import require_whole_periods
from ride.pipelines.mechanisms.rules import price_rules
from ride.pipelines.options.planned import PlanOptions, PlanRules
from ride.pipelines.plan_defaults import DEFAULT_WITHIN
from ride.pipelines.results.prices import Tuning
from ride.pipelines.street.forecast import Forecast
from ride.solvers.arrays import Floats
from ride.solvers.planning.interior import TOLERANCE, solve_plan
from ride.solvers.planning.levels import scale_for_level, steadied
from ride.solvers.planning.model import LONGEST_MINUTES, Model, Shape
from ride.solvers.planning.program import Plan
from ride.solvers.rules import PriceRules
from ride.solvers.street.behaviour import Behaviour, standing

HOURS_AROUND = 3
"""A plan starts this long before its own hours and ends this long after, so that neither edge distorts them."""
_DISTRICTS = 42
"""For periods of 15 minutes. More gain next to nothing, and a solve's time grows with their cube."""
_MOST_ZONES = {15: 115, 30: 200}
"""By period. A larger city gets longer ones, which keeps its table to about ten million prices."""
_BYTES_FOR_AN_ARC = 220
_BYTES_FOR_A_PRICE = 40


class Setting(NamedTuple):
    """What is tuned in the simulated market."""

    shape: Shape
    level: float | None
    """What a day's trips would pay, if they stayed as today, as a multiple of today. None leaves it to the plan."""

    @classmethod
    def of(cls, tuning: Tuning) -> "Setting | None":
        """The setting that was chosen. None if no change is advised."""
        if tuning["alpha"] is None or tuning["stock"] is None:
            return None
        return cls(Shape(tuning["alpha"], tuning["stock"]), tuning["level"])


@dataclass(frozen=True)
class PlanTerms:
    """What a plan is made under, apart from its `Setting`."""

    rules: PriceRules
    period: int
    jump: float
    """How far a price, as a share of today's, may move from one period to the next."""
    districts: int
    fixed_pickup: float = 0.0

    @classmethod
    def of(cls, options: PlanOptions, zones: int) -> "PlanTerms":
        """The terms for a city of so many zones."""
        require_whole_periods(options)
        period = options["period"] or next((one for one, most in _MOST_ZONES.items() if zones <= most), 60)
        districts = min(zones, round(_DISTRICTS * (period / 15) ** 0.4))
        if (needed := _gigabytes(zones, districts, period)) > options["max_memory"]:
            raise InputError(
                f"A plan for {zones:,} zones in periods of {period} minutes needs about {needed:,.1f} GB, and "
                f"--max-memory is {options['max_memory']:g}. Raise that, give a longer --period, or use fewer zones "
                "(ride zones --max-zones N)."
            )
        jump = PlanRules.of(options).max_jump * min(period / 15, 1)
        return cls(price_rules(options, DEFAULT_WITHIN), period, jump, districts)

    def tuned(self, tuning: Tuning) -> "PlanTerms":
        """The same terms, with the pickups of the market in which the plan was tuned."""
        return replace(self, fixed_pickup=tuning["fixed_pickup"])


class DayPlanner:
    """A span's forecast under some terms. Its arrays are by hour, period within the hour, and pair."""

    def __init__(self, forecast: Forecast, terms: PlanTerms) -> None:
        self.forecast = forecast
        self.terms = terms
        self.periods_an_hour = 60 // terms.period
        self.lead = forecast.before or HOURS_AROUND
        """The model's hours before the span's own. A simulated day's forecast has fewer, since it has a warm-up."""

    @cached_property
    def model(self) -> Model:
        """It runs `HOURS_AROUND` past the span. Hours beyond the data repeat the nearest."""
        forecast = self.forecast
        hours = np.arange(-self.lead, len(forecast.hours) + HOURS_AROUND) + forecast.before
        hours = hours.clip(0, len(forecast.markets) - 1)
        markets = [forecast.markets[hour] for hour in hours]
        return Model(markets, forecast.fleet[hours], self.terms.period, self.terms.fixed_pickup, self.terms.districts)

    @property
    def today(self) -> Floats:
        """Today's prices, which are the same in each period of an hour."""
        return np.array([market.price for market in self.forecast.hours])[:, None]

    def solve(self, shape: Shape, tolerance: float = TOLERANCE) -> Plan:
        """The plan of this shape."""
        return solve_plan(self.model.program(shape), tolerance)

    def first_period(self, hour: int) -> int:
        """The plan's period in which one of the span's own hours begins."""
        return (self.lead + hour) * self.periods_an_hour

    def wanted_in(self, hour: int, plan: Plan, first: int, periods: int) -> Floats:
        """The hour's prices before the level and the rules, in so many of the plan's periods from `first`."""
        markup = self.model.markup(self.lead + hour, plan.program.alpha)
        return self.model.shadow(self.lead + hour, plan, first, periods) + markup

    def wanted(self, plan: Plan) -> Floats:
        """All its prices before the level and the rules."""
        hours = range(len(self.forecast.hours))
        return np.array([self.wanted_in(hour, plan, self.first_period(hour), self.periods_an_hour) for hour in hours])

    def scale(self, wanted: Floats, level: float | None) -> float:
        """The factor that brings the `wanted` prices to this level, over the hours after any warm-up."""
        if level is None:
            return 1.0
        own = slice(self.forecast.warm_up, None)
        today = self.today[own]
        trips = np.array([market.trips_per_hour for market in self.forecast.hours[own]])[:, None]
        payments = level * self.periods_an_hour * float(np.vdot(trips, today))
        return scale_for_level(wanted[own], *self.terms.rules.bounds(today), trips, payments)

    def ratios(self, levelled: Floats) -> Floats:
        """These prices within their bounds, as shares of today's, with a row for each period of the span."""
        today = self.today
        ratios = np.clip(levelled, *self.terms.rules.bounds(today)) / today
        return np.asarray(ratios.reshape(-1, *today.shape[2:]))

    def prices(self, wanted: Floats, level: float | None) -> Floats:
        """The prices that are posted, if the span stands alone."""
        ratios = self.ratios(self.scale(wanted, level) * wanted)
        steady = steadied(ratios, list(pairwise(range(len(ratios)))), self.terms.jump)
        today = self.today
        return self.terms.rules.applied_to(steady.reshape(wanted.shape) * today, today)

    def unchanged(self) -> Floats:
        """Today's prices, held to the rules."""
        today = self.today
        return self.terms.rules.applied_to(today, today).repeat(self.periods_an_hour, axis=1)

    def behaviour(self, prices: Floats) -> Behaviour:
        """These prices in the simulated market."""
        return standing(prices.reshape(-1, *prices.shape[2:]), self.terms.period)


@dataclass(frozen=True)
class PlannedDay:
    """A day under its tuned setting. With none there is no plan, and today's prices are posted, held to the rules."""

    planner: DayPlanner
    setting: Setting | None
    tolerance: float = TOLERANCE

    @classmethod
    def of(cls, forecast: Forecast, terms: PlanTerms, tuning: Tuning, tolerance: float = TOLERANCE) -> "PlannedDay":
        """The day as this tuning has it."""
        return cls(DayPlanner(forecast, terms.tuned(tuning)), Setting.of(tuning), tolerance)

    @cached_property
    def plan(self) -> Plan:
        """The solution."""
        assert self.setting
        return self.planner.solve(self.setting.shape, self.tolerance)

    @cached_property
    def scale(self) -> float:
        """The factor that brings its prices to the tuned level."""
        return self.planner.scale(self.planner.wanted(self.plan), self.setting.level) if self.setting else 1.0

    @cached_property
    def prices(self) -> Floats:
        """The prices that are posted, if the span stands alone."""
        return (
            self.planner.prices(self.planner.wanted(self.plan), self.setting.level)
            if self.setting
            else self.planner.unchanged()
        )


def _gigabytes(zones: int, districts: int, period: int) -> float:
    periods = (24 + 2 * HOURS_AROUND) * 60 / period
    band = (LONGEST_MINUTES // period + 2) * districts
    solving = periods * districts * (8 * band + _BYTES_FOR_AN_ARC * districts)
    return (solving + periods * zones**2 * 7 * _BYTES_FOR_A_PRICE) / 1e9
