"""`live`: the plan, solved again each period from where the cars really are."""

import math
from collections.abc import Callable

import numpy as np

from ride.pipelines.mechanisms.base import Contestant, PricingInputs
from ride.pipelines.mechanisms.planning.day import PlannedDay
from ride.pipelines.mechanisms.planning.planned import planned_day, prepare_plan
from ride.pipelines.options.compare import CompareOptions
from ride.pipelines.results.prices import WholeWeek
from ride.pipelines.street.forecast import Forecaster
from ride.solvers.arrays import Floats
from ride.solvers.planning.correction import corrected, demand_surprise, expected_cars
from ride.solvers.street.behaviour import Behaviour, Offer, Pricing, View

AHEAD_MINUTES = 60
RECENT_MINUTES = 30
TRUST = 0.6
"""The share of a surprise that is believed. A zone with no car is still served by its neighbours', so it is under 1."""


class Live(Contestant):
    """It needs the cars of the moment, so it publishes no table."""

    def prepare(self, forecaster: Forecaster, options: CompareOptions, others: WholeWeek) -> WholeWeek:
        return prepare_plan(forecaster, options, others)

    def behaviour(self, inputs: PricingInputs) -> Behaviour:
        planned = planned_day(inputs)
        if not planned.setting:
            return planned.planner.behaviour(planned.prices)

        def start() -> Pricing:
            corrector = Corrector(planned, lambda hour: planned.prices[hour])
            last: Floats | None = None

            def offer(view: View) -> Offer:
                nonlocal last
                prices = corrector.prices(view.minute, *_seen(view), last)
                last = prices / planned.planner.forecast.hours[view.minute // 60].price
                return Offer(prices)

            return offer

        return Behaviour(start, planned.planner.terms.period)


class Corrector:
    """Corrects one planned day as it goes. It remembers its prices, to know how many requests they should bring."""

    def __init__(self, planned: PlannedDay, published: Callable[[int], Floats]) -> None:
        """`published` gives the plan's prices in one of the day's own hours, by period and pair."""
        self.planner = planned.planner
        self._planned = planned
        self._published = published
        self._posted: dict[int, Floats] = {}

    def prices(self, minute: int, cars: Floats | None, requests: Floats | None, last: Floats | None) -> Floats:
        """The prices of the period that holds `minute` of the day's own hours.

        `cars[k]` is by zone those that are free `k` minutes from now, and `requests` those of the last
        `RECENT_MINUTES`. Where either is None, it is taken to be as planned. `last` is the previous period's prices as
        shares of today's, if any were posted.
        """
        planner = self.planner
        hour = minute // 60
        part = minute % 60 // planner.terms.period
        prices = np.asarray(self._published(hour)[part])
        if not self._planned.setting:
            return prices
        time = planner.first_period(hour) + part
        today = planner.forecast.hours[hour].price
        prices = prices + self._correction(hour, time, cars, requests)
        if last is not None:
            prices = today * np.clip(prices / today, last - planner.terms.jump, last + planner.terms.jump)
        self._posted[time] = planner.terms.rules.applied_to(prices, today)
        return self._posted[time]

    def _correction(self, hour: int, time: int, cars: Floats | None, requests: Floats | None) -> Floats:
        """How far the plan's prices move, within their bounds, when it is solved again from the period `time`."""
        planner = self.planner
        plan = self._planned.plan
        districts = planner.model.districts
        count = AHEAD_MINUTES // planner.terms.period
        if cars is None:
            by_period = expected_cars(plan, time, count)
        else:
            by_period = districts.zone_sums(cars.reshape(count, planner.terms.period, -1).sum(axis=1))
        surprise = np.ones(by_period.shape[1])
        if requests is not None:
            surprise = demand_surprise(districts.zone_sums(requests), districts.zone_sums(self._expected(time)))
        again = corrected(plan, time, by_period, surprise, TRUST)
        bounds = planner.terms.rules.bounds(planner.forecast.hours[hour].price)
        before = np.clip(self._planned.scale * planner.wanted_in(hour, plan, time, 1)[0], *bounds)
        after = np.clip(self._planned.scale * planner.wanted_in(hour, again, 0, 1)[0], *bounds)
        return np.asarray(after - before)

    def _expected(self, time: int) -> Floats:
        """By zone, the requests that the forecast expected of the last `RECENT_MINUTES`, at the prices then posted."""
        planner = self.planner
        periods = RECENT_MINUTES / planner.terms.period
        expected = np.zeros(len(planner.forecast.hours[0].price))
        for back in range(1, math.ceil(periods) + 1):
            hour, part = divmod(time - back - planner.first_period(0), planner.periods_an_hour)
            market = planner.model.markets[planner.lead + hour]
            prices = self._posted.get(time - back)
            if prices is None:
                prices = self._published(hour)[part] if hour >= 0 else market.price
            expected += market.riders_at(prices).sum(axis=1) / planner.periods_an_hour * min(periods - back + 1, 1)
        return expected


def _seen(view: View) -> tuple[Floats, Floats | None]:
    """Riders who are waiting have first call on the idle cars."""
    cars = np.vstack([view.idle - view.waiting, view.arriving[: AHEAD_MINUTES - 1]]).astype(float)
    return cars, view.requests[-RECENT_MINUTES:].sum(axis=0).astype(float) if view.minute >= RECENT_MINUTES else None
