"""One day of a held-out week, or part of one, ready to be played under any prices, seed and scenario."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from ride.errors import InputError
from ride.pipelines.demand.scenario import Scenario
from ride.pipelines.street.forecast import Forecast, Forecaster, Load
from ride.pipelines.street.recorded import rounding_minutes, shifts_within, trips_within
from ride.pipelines.street.spans import HeldOut, TimeSpan
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.windows import SLOTS
from ride.solvers.arrays import Floats
from ride.solvers.street.riders import Trips, drawn_trips, potential_riders
from ride.solvers.street.shifts import allowing_for_overrun, capped_shifts, fleet_by_minute, scaled_shifts, shifts_for
from ride.solvers.street.world import Shifts, Street, World

MOST_REPLAYED_SCALE = 5
"""A sample thinner than one trip in this many is not replayed. Riders are drawn from its fit instead."""
# How far a forecast reaches beyond its span, for mechanisms that plan.
HOURS_BEFORE = 1
HOURS_AFTER = 3
_BYTES_FOR_A_RIDER = 200
_BYTES_FOR_A_PAIR_HOUR = 600
_HOURS_AT_ONCE = 24
_TRIPS, _RIDERS, _DRIVERS = range(3)


@dataclass(frozen=True)
class Replayed:
    """Recorded trips, which stand for `scale` times as many, with starts rounded to `rounding` minutes."""

    trips: Trips
    rounding: float
    scale: float


@dataclass(frozen=True)
class SimulatedDay:
    """A span of hours, its forecast, and what really happened in it. Only `forecast` may be shown to a mechanism."""

    span: TimeSpan
    forecast: Forecast
    demand: Replayed | Floats
    """The recorded trips, or else the held-out week's fitted trips an hour, by hour and pair."""
    drivers: Shifts | Floats
    """The recorded shifts, or else the drivers on duty in each hour."""
    commission: float = 0.0
    fixed_pickup: float = 0.0

    @cached_property
    def street(self) -> Street:
        """The geography and costs of its hours."""
        return Street.of(self.forecast.hours)

    @cached_property
    def today(self) -> Floats:
        """Today's prices, by hour and pair: the usual fares of earlier weeks."""
        return np.array([market.price for market in self.forecast.hours])

    def world(self, seed: int, scenario: Scenario | None = None) -> World:
        """The riders and drivers that this seed gives. Under one seed, scenarios share as many of them as they can."""
        scenario = scenario or Scenario()
        key = [seed, self.span.start.toordinal(), self.span.start.hour]
        rng = np.random.default_rng([*key, _TRIPS])
        scale = 1.0
        if isinstance(self.demand, Replayed):
            trips = self.demand.trips
            scale = self.demand.scale
            trips = replace(trips, start=trips.start + self.demand.rounding * rng.random(len(trips.start)))
        else:
            trips = drawn_trips(self.demand, self.street.travel, rng)
        values = np.array([scenario.applied_to(market).mean_value for market in self.forecast.hours])
        riders = potential_riders(trips, self.today, values, [*key, _RIDERS], scale * scenario.demand_factor)
        shifts = self.drivers
        if not isinstance(shifts, Shifts):
            rng = np.random.default_rng([*key, _DRIVERS])
            shifts = shifts_for(fleet_by_minute(shifts), self.street.departures, rng)
        if scenario.max_fleet:
            shifts = capped_shifts(
                scaled_shifts(shifts, scenario.fleet_factor), scenario.max_fleet, self.street.minutes
            )
            shifts = allowing_for_overrun(shifts, trips, self.street.minutes, scale)
        else:
            shifts = scaled_shifts(
                allowing_for_overrun(shifts, trips, self.street.minutes, scale), scenario.fleet_factor
            )
        fee = scenario.fee
        fees = np.where(fee.applies(self.span.slots, self.street.zones), fee.amount, 0.0) if fee else None
        fixed_pickup = self.fixed_pickup if scenario.fixed_pickup is None else scenario.fixed_pickup
        warm_up = 60 * self.span.warm_up
        return World(self.street, riders, shifts, warm_up, fees, scenario.min_pay, self.commission, fixed_pickup)


def is_replayed(held: HeldOut) -> bool:
    """Whether the week's riders are its recorded trips, and not draws from its fit."""
    return held.known.options["scale"] <= MOST_REPLAYED_SCALE


def simulated_days(
    held: HeldOut, spans: list[TimeSpan], forecaster: Forecaster, last: date | None = None
) -> list[SimulatedDay]:
    """A simulated day for each span, before its commission and pickups are calibrated.

    A shift that runs past midnight is traced through the next day's trips, unless that comes after the day `last`.
    """
    known = held.known
    slots = sorted({slot for span in spans for slot in span.slots})
    _require_room(forecaster, spans)
    forecaster.forget_all_but((slot + hour) % SLOTS for slot in slots for hour in range(-HOURS_BEFORE, HOURS_AFTER + 1))
    forecaster.markets(slots)
    recorded_drivers = forecaster.uses_recorded_drivers
    loads: dict[int, Load] = {}
    drawn_from: dict[int, Floats] = {}
    if not recorded_drivers:
        hourly = forecaster.hour_by_hour(slots)
        for first in range(0, len(slots), _HOURS_AT_ONCE):
            some = slots[first : first + _HOURS_AT_ONCE]
            for slot, market in zip(some, hourly.markets(some, held.actual), strict=True):
                loads[slot] = Load.of(market)
                if not is_replayed(held):
                    drawn_from[slot] = market.trips_per_hour
        factor = forecaster.fleet_factor([loads[slot] for one in spans for slot in one.window.slots])

    def simulated(span: TimeSpan, forecast: Forecast) -> SimulatedDay:
        opening = span.opening
        demand: Replayed | Floats
        if is_replayed(held):
            first_day = (opening - timedelta(hours=4)).date()
            last_day = (span.start + timedelta(hours=span.hours + 1)).date()
            rows = (
                known.usable.rows(DateRange(first_day, last_day).within(DateRange(last=last)))
                .select("start", "seconds", "driver_id", "origin", "destination")
                .sort("start", "origin", "destination", "seconds")
                .collect()
            )
            trips = trips_within(rows, opening, np.array([60 * market.duration for market in forecast.hours]))
            demand = Replayed(trips, rounding_minutes(rows), known.options["scale"])
        else:
            demand = np.array([drawn_from[slot] for slot in span.slots])
        drivers = (
            shifts_within(rows, opening, 60 * len(span.slots))
            if recorded_drivers
            else factor * np.array([loads[slot].fleet for slot in span.slots])
        )
        return SimulatedDay(span, forecast, demand, drivers)

    forecasts = [forecaster.forecast(span.slots, HOURS_BEFORE, HOURS_AFTER) for span in spans]
    return [
        simulated(span, replace(forecast, warm_up=span.warm_up))
        for span, forecast in zip(spans, forecasts, strict=True)
    ]


def _require_room(forecaster: Forecaster, spans: list[TimeSpan]) -> None:
    history = forecaster.known.history
    longest = max(spans, key=lambda span: span.hours).slots
    trips = sum(history.rate([slot]) for slot in longest) * forecaster.known.options["scale"]
    needed = (_BYTES_FOR_A_RIDER * 2.5 * trips + _BYTES_FOR_A_PAIR_HOUR * len(longest) * history.zones**2) / 1e9
    if needed > (most := forecaster.options["max_memory"]):
        raise InputError(
            f"Simulating {trips:,.0f} trips at once in {history.zones:,} zones needs about {needed:,.1f} GB, and "
            f"--max-memory is {most:g}. Raise that, or use fewer zones (ride zones --max-zones N) or a short --window."
        )
