"""The plan for one stretch of hours, and the prices that it posts under the rules."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ride.errors import InputError
from ride.pipelines.mechanisms.horizons import require_whole_periods
from ride.pipelines.mechanisms.rules import price_rules
from ride.pipelines.options.planned import PlanOptions
from ride.pipelines.results.prices import Tuning
from ride.pipelines.street.forecast import Forecast
from ride.solvers.arrays import Floats
from ride.solvers.planning.interior import TOLERANCE, solve_plan
from ride.solvers.planning.model import LONGEST_MINUTES, Setting, program_of
from ride.solvers.planning.program import Plan
from ride.solvers.rules import PriceRules
from ride.solvers.street.behaviour import Behaviour, standing

DEFAULT_WITHIN = 0.25
HOURS_AROUND = 3
"""A plan starts this long before its own hours and ends this long after, so that neither edge distorts them."""
_PERIODS, _MOST_OPERATIONS = (15, 30, 60), 1.2e10
_BYTES_FOR_AN_ARC = 220


@dataclass(frozen=True)
class PlanTerms:
    """What a plan is made under, apart from its `Setting`."""

    rules: PriceRules
    period: int
    fixed_pickup: float = 0.0

    @classmethod
    def of(cls, options: PlanOptions, zones: int) -> "PlanTerms":
        """The terms for a city of so many zones. Without `--period`, a large city gets longer periods."""
        require_whole_periods(options)
        quick = (period for period in _PERIODS if _nodes(zones, period) * _band(zones, period) ** 2 <= _MOST_OPERATIONS)
        period = options["period"] or next(quick, _PERIODS[-1])
        needed = _nodes(zones, period) * (8 * _band(zones, period) + _BYTES_FOR_AN_ARC * zones) / 1e9
        if needed > options["max_memory"]:
            raise InputError(
                f"A day's plan for {zones:,} zones in periods of {period} minutes needs about {needed:,.1f} GB, and "
                f"--max-memory is {options['max_memory']:g}. Raise that, give a longer --period, or use fewer zones "
                "(ride zones --max-zones N)."
            )
        return cls(price_rules(options, DEFAULT_WITHIN), period)

    def tuned(self, tuning: Tuning) -> "PlanTerms":
        """The same terms, with the pickups of the market in which the plan was tuned."""
        return replace(self, fixed_pickup=tuning["fixed_pickup"])


@dataclass(frozen=True)
class PlannedDay:
    """A stretch's plan. With no `setting` there is none, and today's prices are posted, held to the rules."""

    forecast: Forecast
    terms: PlanTerms
    setting: Setting | None
    tolerance: float = TOLERANCE

    @cached_property
    def plan(self) -> Plan:
        """The solution, over `HOURS_AROUND` more hours on each side. Hours beyond the data repeat the nearest."""
        assert self.setting
        forecast = self.forecast
        hours = np.arange(-self._lead, len(forecast.hours) + HOURS_AROUND) + forecast.before
        hours = hours.clip(0, len(forecast.markets) - 1)
        markets = [forecast.markets[hour] for hour in hours]
        program = program_of(markets, forecast.fleet[hours], self.terms.period, self.setting, self.terms.fixed_pickup)
        return solve_plan(program, self.tolerance)

    def periods(self, hour: int) -> slice:
        """The plan's periods in one of the stretch's own hours."""
        each = 60 // self.terms.period
        return slice((self._lead + hour) * each, (self._lead + hour + 1) * each)

    def wanted(self, hour: int) -> Floats:
        """The hour's prices before the rules, by period and pair."""
        market = self.forecast.hours[hour]
        if not self.setting:
            return np.tile(market.price, (60 // self.terms.period, 1, 1))
        return self.plan.shadow[self.periods(hour)] + self.plan.program.markup[self.periods(hour)]

    def prices(self, hour: int) -> Floats:
        """The hour's published prices, by period and pair."""
        return self.terms.rules.applied_to(self.wanted(hour), self.forecast.hours[hour].price)

    def behaviour(self) -> Behaviour:
        """Its prices in the simulated market."""
        prices = np.concatenate([self.prices(hour) for hour in range(len(self.forecast.hours))])
        return standing(prices, self.terms.period)

    @property
    def _lead(self) -> int:
        """A simulated stretch has its own warm-up, and so asks for fewer hours before it."""
        return self.forecast.before or HOURS_AROUND


def _nodes(zones: int, period: int) -> float:
    return (24 + 2 * HOURS_AROUND) * 60 / period * zones


def _band(zones: int, period: int) -> int:
    return (LONGEST_MINUTES // period + 2) * zones
