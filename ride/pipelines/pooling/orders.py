"""Trips as orders to pool: those with both ends on the map, one day's window at a time."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl

from ride.data.schema import ENDS
from ride.data.spread import ROUNDING_SECONDS, rounding_of, spread_places, spread_starts, spread_trips
from ride.errors import InputError
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.trips.table import (
    CITY_RADIUS_KM,
    FASTEST_KM_PER_HOUR,
    PRICE,
    START,
    STRAIGHT_KM,
    city_of,
    median,
    scan_trips,
)
from ride.pipelines.windows import Window
from ride.pipelines.zones.centres import placed_trips

PLACES = [f"{end}_{axis}" for end in ENDS for axis in ("lat", "lng")]
DEFAULT_SPEED = 20.0
_ORDERS_AT_ONCE = 1_000_000
_PLACED = pl.all_horizontal(pl.col(PLACES).is_not_null()) & (STRAIGHT_KM < CITY_RADIUS_KM)


class NoOrdersError(InputError):
    """No trip has both ends on the map, so there is nothing to pool."""


class OrderBook:
    """The workspace's trips as orders. Where the publisher rounds them, they are scattered again by `seed`."""

    def __init__(self, workspace: Workspace, seed: int) -> None:
        self.trips = placed_trips(workspace)
        self.seed = seed
        city = city_of(workspace)
        rounded = (START.dt.epoch("s") % ROUNDING_SECONDS == 0).all()
        self._rounds_places = city.rounds_trips and self.trips.select(rounded).collect().item()
        has_only_areas = not scan_trips(workspace).select(pl.col("origin_lat").count()).collect().item()
        self._areas = city.areas() if city.areas and (self._rounds_places or has_only_areas) else None
        self._slot = rounding_of(self.trips)
        self.scatters = bool(self._areas is not None or self._slot)

    def speed(self, before: datetime = datetime.max) -> float | None:
        """The median straight-line km/h of trips before this time. None if they have no durations.

        Trips under a kilometre are left out: rounding distorts them.
        """
        speed = STRAIGHT_KM / pl.col("seconds") * 3600
        plausible = self.trips.filter(START.lt(before), STRAIGHT_KM > 1, speed.is_between(1, FASTEST_KM_PER_HOUR))
        return median(plausible, speed) or None

    def counts(self, window: Window, dates: DateRange) -> pl.DataFrame:
        """For each `day` with trips in the window: its `orders`, and its trips that are `unplaced`."""
        by_day = self._within(window, dates).group_by("day").agg(orders=_PLACED.sum(), unplaced=(~_PLACED).sum())
        return by_day.sort("day").collect(engine="streaming")

    def days(self, window: Window, counts: pl.DataFrame) -> Iterator[tuple[date, pl.DataFrame]]:
        """The orders of the days in `counts`, sorted by `second`, which counts from the window's start that day."""
        counts = counts.filter(pl.col("orders") > 0)
        for _, batch in counts.group_by(pl.col("orders").cum_sum() // _ORDERS_AT_ONCE, maintain_order=True):
            days = batch["day"].to_list()
            first = datetime.combine(days[0], time())
            span = START.is_between(first, first + (days[-1] - days[0]) + timedelta(days=2))
            wanted = self._within(window, DateRange()).filter(span, _PLACED, pl.col("day").is_in(days))
            orders = wanted.select(
                "day", "second", "trip_id", "driver_id", "origin_area", *PLACES, price=PRICE
            ).collect()
            by_day = orders.partition_by("day", as_dict=True, include_key=False)
            del orders
            for day in days:
                yield day, self._in_order(by_day.pop((day,)), day)

    def _in_order(self, orders: pl.DataFrame, day: date) -> pl.DataFrame:
        """The order of the files must not matter, so ties in time are settled by place."""
        orders = orders.sort("second", *PLACES, "trip_id", "price")
        rng = np.random.default_rng([self.seed, day.toordinal()])
        if self._areas is not None:
            orders = (spread_trips if self._rounds_places else spread_places)(orders, self._areas, rng)
        if self._slot and not self._rounds_places:
            orders = spread_starts(orders, self._slot, rng)
        return orders.sort("second") if self.scatters else orders

    def _within(self, window: Window, dates: DateRange) -> pl.LazyFrame:
        since = START - timedelta(hours=window.first_hour)
        day = since.dt.date()
        trips = self.trips.filter((since.dt.weekday() - 1).is_in(window.days), since.dt.hour() < window.hours)
        trips = trips.filter(day.is_between(dates.first or date.min, dates.last or date.max))
        return trips.with_columns(day=day, second=(since.dt.epoch("ms") % 86_400_000) / 1000)


def require_orders(window: Window, counts: pl.DataFrame) -> None:
    """Refuse a window whose `counts` hold no order."""
    if not counts["orders"].sum():
        lack = "no trips with coordinates or a known area at both ends" if len(counts) else "no trips"
        raise NoOrdersError(f'The window "{window}" has {lack}. Choose another --window, or check --from and --to.')
