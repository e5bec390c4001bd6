"""`live`: the plan, solved again each period from where the cars really are."""

import numpy as np

from ride.pipelines.mechanisms.base import Briefing, Contestant
from ride.pipelines.mechanisms.planning.day import PlannedDay
from ride.pipelines.mechanisms.planning.planned import briefed_day, prepare_plan
from ride.pipelines.options.compare import CompareOptions
from ride.pipelines.results.prices import WholeWeek
from ride.pipelines.street.forecast import Forecaster
from ride.solvers.arrays import Floats
from ride.solvers.planning.correction import corrected, demand_surprise, expected_cars
from ride.solvers.street.behaviour import Behaviour, Offer, Pricing, View

AHEAD_MINUTES, RECENT_MINUTES = 60, 30
TRUST = 0.6
"""The share of a surprise that is believed. A zone with no car is still served by its neighbours', so it is under 1."""


class Live(Contestant):
    """It needs the cars of the moment, so it publishes no table."""

    def prepare(self, forecaster: Forecaster, options: CompareOptions, others: WholeWeek) -> WholeWeek:
        return prepare_plan(forecaster, options, others)

    def behaviour(self, briefing: Briefing) -> Behaviour:
        day = briefed_day(briefing)
        if not day.setting:
            return day.behaviour()

        def start() -> Pricing:
            corrector = Corrector(day)
            return lambda view: Offer(corrector.prices(view.minute, *_seen(view)))

        return Behaviour(start, day.terms.period)


class Corrector:
    """Corrects one planned day as it goes. It remembers its prices, to know how many requests they should bring."""

    def __init__(self, day: PlannedDay) -> None:
        self.day = day
        self._posted: dict[int, Floats] = {}

    def prices(self, minute: int, cars: Floats | None, requests: Floats | None) -> Floats:
        """The prices of the period that holds `minute` of the day's own hours.

        `cars[k]` is by zone those that are free `k` minutes from now, and `requests` those of the last
        `RECENT_MINUTES`. Where either is None, it is taken to be as planned.
        """
        day, period, hour = self.day, self.day.terms.period, minute // 60
        time, count = day.periods(hour).start + minute % 60 // period, AHEAD_MINUTES // period
        if not day.setting:
            return np.asarray(day.prices(hour)[0])
        by_period = (
            expected_cars(day.plan, time, count) if cars is None else cars.reshape(count, period, -1).sum(axis=1)
        )
        surprise = np.ones(by_period.shape[1]) if requests is None else demand_surprise(requests, self._expected(time))
        plan = corrected(day.plan, time, by_period, surprise, TRUST)
        wanted = plan.shadow[0] + plan.program.markup[0]
        self._posted[time] = day.terms.rules.applied_to(wanted, day.forecast.hours[hour].price)
        return self._posted[time]

    def _expected(self, time: int) -> Floats:
        """By zone, the requests that the forecast expected of the last `RECENT_MINUTES`, at the prices then posted."""
        program, period = self.day.plan.program, self.day.terms.period
        expected = np.zeros(program.stock.shape[1])
        for back in range(1, -(-RECENT_MINUTES // period) + 1):
            hour, part = divmod(time - back - self.day.periods(0).start, 60 // period)
            prices = self._posted.get(time - back)
            if prices is None:
                prices = self.day.prices(hour)[part] if hour >= 0 else self.day.forecast.hours[0].price
            riders = program.demand[time - back] * np.exp(-prices / program.mean_value[time - back])
            expected += riders.sum(axis=1) * min(RECENT_MINUTES / period - back + 1, 1)
        return expected


def _seen(view: View) -> tuple[Floats, Floats | None]:
    """Riders who are waiting have first call on the idle cars."""
    cars = np.vstack([view.idle - view.waiting, view.arriving[: AHEAD_MINUTES - 1]]).astype(float)
    return cars, view.requests[-RECENT_MINUTES:].sum(axis=0).astype(float) if view.minute >= RECENT_MINUTES else None
