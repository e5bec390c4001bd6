"""The frozen market, played day by day under any choice of arms, as a table of trips."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from ride.pipelines.demand.scenario import Scenario
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.experiment.frozen import Frozen
from ride.pipelines.options.common import Jobs
from ride.pipelines.street.forecast import Forecast
from ride.pipelines.street.simulated_day import SimulatedDay
from ride.pipelines.street.spans import WARM_UP_HOURS, TimeSpan
from ride.pipelines.trips.dates import hour_number, hour_numbered
from ride.pipelines.windows import SLOTS
from ride.solvers.arrays import Floats, Ints
from ride.solvers.street.behaviour import standing
from ride.solvers.street.loop import NOBODY
from ride.solvers.street.play import Played, play
from ride.solvers.street.world import World

_PARALLEL_FROM_TRIPS = 1_000_000


def days_over(frozen: Frozen, hours: Ints) -> list[SimulatedDay]:
    """A simulated day for each unbroken run of these hours on one date, with riders drawn from the frozen forecast."""
    hours = hours[np.isin(hours % SLOTS, list(frozen.markets))]
    days = []
    for run in np.split(hours, np.flatnonzero((np.diff(hours) > 1) | (hours[1:] % 24 == 0)) + 1):
        warm_up = 0
        while warm_up < WARM_UP_HOURS and (run[0] - warm_up - 1) % SLOTS in frozen.markets:
            warm_up += 1
        span = TimeSpan(hour_numbered(int(run[0])), len(run), warm_up)
        markets = [frozen.markets[slot] for slot in span.slots]
        fleet = np.array([market.fleet for market in markets])
        demand = np.array([market.trips_per_hour for market in markets])
        days.append(SimulatedDay(span, Forecast(markets, fleet), demand, fleet, frozen.commission, frozen.fixed_pickup))
    return days


def played_trips(
    frozen: Frozen, hours: Ints, arms: Sequence[Ints], seed: int, scenario: Scenario, jobs: Jobs
) -> Iterator[list[pl.DataFrame]]:
    """Day by day, the trips of these hours under each of `arms`, which all meet the same riders and drivers.

    An arm is the hours in which the new prices are charged. Tables have the columns of `UsableTrips.rows`.
    """
    days = days_over(frozen, hours)
    tasks = (
        partial(_play_day, day, [_prices(frozen, day, new) for new in arms], frozen.period, seed, scenario)
        for day in days
    )
    trips = sum(float(market.trips_per_hour.sum()) for day in days for market in day.forecast.hours)
    return run_tasks(tasks, len(days), "Simulating", jobs, len(arms) * trips > _PARALLEL_FROM_TRIPS)


def _prices(frozen: Frozen, day: SimulatedDay, new_hours: Ints) -> Floats:
    first = hour_number(day.span.opening)
    by_hour = []
    for hour in range(first, first + len(day.span.slots)):
        slot = hour % SLOTS
        is_new = hour in new_hours and slot in frozen.prices
        by_hour.append(
            frozen.prices[slot] if is_new else np.tile(frozen.markets[slot].price, (60 // frozen.period, 1, 1))
        )
    return np.concatenate(by_hour)


def _play_day(day: SimulatedDay, arms: list[Floats], period: int, seed: int, scenario: Scenario) -> list[pl.DataFrame]:
    day = replace(day)  # What it works out is then freed with this call.
    world = day.world(seed, scenario)
    second_of_request = np.random.default_rng([seed, hour_number(day.span.start)]).integers(60, size=len(world.riders))
    return [_as_table(day, world, play(world, standing(prices, period)), second_of_request) for prices in arms]


def _as_table(day: SimulatedDay, world: World, played: Played, second_of_request: Ints) -> pl.DataFrame:
    requests = played.requests
    trips = np.flatnonzero((requests.minute >= world.warm_up) & (requests.car != NOBODY))
    minute = requests.minute[trips]
    origin = requests.origin[trips]
    destination = requests.destination[trips]
    wait = np.rint(60 * (requests.matched_at[trips] - minute + requests.pickup[trips]))
    since_opening = (60 * minute + second_of_request[played.rider[trips]] + wait).astype("timedelta64[s]")
    fees = world.street.existing_fees[minute // 60, origin, destination]
    fare = played.price[trips] - fees
    columns = {
        "start": np.datetime64(day.span.opening, "us") + since_opening,
        "seconds": np.rint(60 * requests.duration[trips]),
        "driver_id": requests.car[trips],
        "wait": wait,
        "fare": fare,
        "driver_pay": (1 - world.commission) * fare,
        "price": played.price[trips],
        "origin": origin,
        "destination": destination,
        "fees": fees,
    }
    return pl.DataFrame(columns).with_columns(driver_id=pl.format(f"{day.span.start:%F-%H}-{{}}", "driver_id"))
