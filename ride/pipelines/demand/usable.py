"""Which trips a fit can use, and why the others are left out."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from ride.errors import InputError
from ride.pipelines.demand.history import History
from ride.pipelines.demand.outlook import Days, Outlook
from ride.pipelines.demand.pay_and_waits import Recorded, sums_by_quarter
from ride.pipelines.engine.memory import release_memory
from ride.pipelines.engine.stored_inputs import ingested_files
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.trips.dates import FIRST_MONDAY, QUARTER, DateRange
from ride.pipelines.trips.starts import require_times_of_day
from ride.pipelines.trips.table import (
    FASTEST_KM_PER_HOUR,
    PRICE,
    PRICE_RATIOS,
    START,
    STRAIGHT_KM,
    median,
)
from ride.pipelines.windows import SLOTS
from ride.pipelines.zones.command import trips_to_place
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arrays import Ints
from ride.solvers.demand.coverage import DAY, HOUR, covered_quarters
from ride.solvers.demand.fare_index import DailyPairs

SHORTEST_SECONDS = 60
LONGEST_SECONDS = 3 * 3600
_CENTROID_ERROR_KM = 3
_MOST_TRIPS_IN_MEMORY = 25_000_000
"""Each takes 21 bytes. More are read from their files whenever they are needed."""
_FEWEST_TRIPS_TO_SPLIT = 2_000_000
"""Summing more at once would take several times the memory that they do."""
_SECONDS = pl.col("seconds")
_KEPT = ("start", "seconds", "driver_id", "wait", "fare", "driver_pay")
_QUARTER = pl.col("quarter")
_IS_USABLE = pl.col("reason").is_null()


class NoFaresError(InputError):
    """The trips have no fares. They can still be clustered and dispatched."""


class UsableTrips:
    """The stored trips as a fit sees them: placed in zones, and with the implausible ones set aside."""

    def __init__(self, workspace: Workspace, zone_map: ZoneMap, new_price_hours: Sequence[int] = ()) -> None:
        """`new_price_hours` are left out, and count as not covered. They are numbered from `FIRST_MONDAY`."""
        self.zone_map = zone_map
        self.trips = trips_to_place(workspace, zone_map)
        self.usual_price = median(self.trips, PRICE)
        self.usual_seconds = median(self.trips, _SECONDS)
        if not self.usual_price:
            raise NoFaresError(
                "The trips have no fares, so demand cannot be fitted. The column is Fare or Trip Total in Chicago's "
                "files, fare_amount, total_amount or base_passenger_fare in New York's, pre_total_fee in Haikou's, and "
                "the eighth in Chengdu's. For another name, run: ride ingest FILE --again --map fare=NAME"
            )
        require_times_of_day(self.trips)
        if not self.usual_seconds:
            raise InputError(
                "The trips have no durations, so demand cannot be fitted. The column is Trip Seconds or Trip End "
                "Timestamp in Chicago's files, the drop-off time in New York's, and normal_time in Haikou's. For "
                "another name, run: ride ingest FILE --again --map seconds=NAME, or ride ingest FILE --again --map "
                "end=NAME"
            )
        covered, self._strays = coverage(self.trips)
        self._new_prices = covered[np.isin(covered // HOUR, new_price_hours)]
        self.covered = np.setdiff1d(covered, self._new_prices)
        self.remembered: dict[Hashable, Any] = {}
        """What has been worked out from these trips, and is needed again."""
        self._price_unit = 10.0 ** (math.floor(math.log10(self.usual_price)) - 5)
        self._count = sum(file["rows_kept"] for file in ingested_files(workspace))

    def covered_in(self, dates: DateRange) -> Ints:
        """The quarter hours of these days that the data covers."""
        return pl.DataFrame({"quarter": self.covered}).filter(dates.holds(_QUARTER))["quarter"].to_numpy()

    def weeks(self, dates: DateRange) -> dict[date, set[int]]:
        """The Monday of each week that the data touches in `dates`, and the slots that it covers."""
        covered = self.covered_in(dates)
        week = covered // (SLOTS * HOUR)
        return {
            FIRST_MONDAY + timedelta(weeks=int(n)): set(covered[week == n] // HOUR % SLOTS) for n in np.unique(week)
        }

    def extent(self, dates: DateRange) -> tuple[date, date]:
        """The first and the last covered day."""
        days = self.covered_in(dates) // DAY
        return FIRST_MONDAY + timedelta(days=int(days[0])), FIRST_MONDAY + timedelta(days=int(days[-1]))

    def covered_hours(self, dates: DateRange) -> list[datetime]:
        """The start of each hour on these days of which the data covers at least half."""
        hours, quarters = np.unique(self.covered_in(dates) // HOUR, return_counts=True)
        monday = datetime.combine(FIRST_MONDAY, time())
        return [monday + timedelta(hours=hour) for hour in hours[2 * quarters >= HOUR].tolist()]

    def rows(self, dates: DateRange) -> pl.LazyFrame:
        """The usable trips of these days: their times, money and driver, and their ends as the zones' positions."""
        first = datetime.combine(dates.first or date.min, time())
        last = datetime.combine(dates.last or date.max, time.max)
        # A filter on the start itself lets only these days' part of the files be read.
        usable = self._classified(self.trips.filter(START.is_between(first, last))).filter(_IS_USABLE)
        zones = len(self.zone_map.ids)
        ends = {"origin": pl.col("pair") // zones, "destination": pl.col("pair") % zones}
        return usable.filter(dates.holds(QUARTER)).select(*_KEPT, price=PRICE, **ends)

    def recorded(self, dates: DateRange) -> Recorded:
        """What the usable trips of these days record of drivers' pay and riders' waits."""
        return Recorded.of(self._pay_and_waits.filter(dates.holds(_QUARTER)))

    def days(self, dates: DateRange) -> Days:
        """The usable trips of each of these days that the data covers."""
        return self._days.only(np.isin(self._days.numbers, self.covered_in(dates) // DAY))

    def left_out(self, dates: DateRange) -> dict[str, int]:
        """The trips that a fit of these days cannot use, by reason."""
        within = self._counts.filter(dates.holds(_QUARTER))
        counts = Counter({"outside_dates": int(self._counts["len"].sum()) - int(within["len"].sum())})
        for reason, count in within.filter(~_IS_USABLE).sort("reason").select("reason", "len").iter_rows():
            counts[reason] += count
        return dict(+counts)

    def history(self, dates: DateRange) -> History:
        """The usable trips of these days, as they were."""
        return self.weighed(Outlook(self.days(dates), math.inf))

    def weighed(self, outlook: Outlook) -> History:
        """The usable trips of an outlook's days, weighed as it says."""
        days = outlook.days.numbers.tolist() or [0]
        trips = self._compact.filter(_IS_USABLE, _QUARTER.is_between(days[0] * DAY, (days[-1] + 1) * DAY - 1))
        placed = trips.with_columns(day=_QUARTER // DAY, slot=(_QUARTER // HOUR % SLOTS).cast(pl.Int16))
        if not _FEWEST_TRIPS_TO_SPLIT < self._count <= _MOST_TRIPS_IN_MEMORY:
            return History.of([placed], self._price_unit, outlook)
        by_weekday = [placed.filter(weekday == _QUARTER // DAY % 7) for weekday in range(7)]
        return History.of(by_weekday, self._price_unit, outlook)

    def forget(self) -> None:
        """Free the trips that are held in memory. They are read again if they are needed."""
        if vars(self).pop("_compact", None) is not None and self._count > _FEWEST_TRIPS_TO_SPLIT:
            release_memory()

    @cached_property
    def _compact(self) -> pl.LazyFrame:
        """All that a fit needs of each trip, in whole numbers."""

        def whole(value: pl.Expr) -> pl.Expr:
            return value.round().cast(pl.Int32, strict=False)

        trips = self._classified(self.trips).select(
            QUARTER.cast(pl.Int32),
            "pair",
            "reason",
            price=whole(PRICE / self._price_unit),
            fees=whole(pl.when(PRICE.is_not_null()).then("fees") / self._price_unit),
            milliseconds=whole(1000 * _SECONDS),
        )
        return trips.collect(engine="streaming").lazy() if self._count <= _MOST_TRIPS_IN_MEMORY else trips

    @cached_property
    def _counts(self) -> pl.DataFrame:
        return self._compact.group_by("quarter", "reason").len().cast({"len": pl.Int64}).collect(engine="streaming")

    @cached_property
    def _days(self) -> Days:
        numbers = np.unique(self.covered // DAY)

        def by_hour(quarters: Ints, values: Ints | None) -> np.ndarray:
            cell = 24 * numbers.searchsorted(quarters // DAY) + quarters % DAY // HOUR
            return np.bincount(cell, values, 24 * len(numbers)).reshape(-1, 24).astype(float)

        usable = self._counts.filter(_IS_USABLE)
        price = pl.col("price")
        by_pair = self._compact.filter(_IS_USABLE).group_by("pair", day=_QUARTER // DAY)
        sums = by_pair.agg(trips=pl.len(), priced=price.count(), paid=price.cast(pl.Int64).sum())
        table = sums.collect(engine="streaming").sort("day", "pair")
        pairs = DailyPairs(
            numbers.searchsorted(table["day"].to_numpy()),
            table["pair"].to_numpy(),
            table["trips"].to_numpy().astype(float),
            table["priced"].to_numpy().astype(float),
            table["paid"].to_numpy() * self._price_unit,
        )
        trips = by_hour(usable["quarter"].to_numpy(), usable["len"].to_numpy())
        return Days(numbers, trips, by_hour(self.covered, None) / HOUR, pairs, len(self.zone_map.ids))

    @cached_property
    def _pay_and_waits(self) -> pl.DataFrame:
        """Placing the trips in zones would take far longer than the sums, and is not needed for a mean."""
        has_any = self.trips.select(pl.col("driver_pay").count() + pl.col("wait").count()).collect().item()
        plausible = self.trips.filter(~self._has_implausible_price().fill_null(False))
        return sums_by_quarter(plausible if has_any else plausible.clear())

    def _classified(self, trips: pl.LazyFrame) -> pl.LazyFrame:
        """The trips, each with its `pair` of zones and any `reason` to leave it out."""
        pair = self.zone_map.index_of("origin") * len(self.zone_map.ids) + self.zone_map.index_of("destination")
        km = pl.max_horizontal("km", STRAIGHT_KM - _CENTROID_ERROR_KM)
        rules = {
            "stray_time": QUARTER.is_in(pl.Series(self._strays).implode()),
            "new_prices": QUARTER.is_in(pl.Series(self._new_prices).implode()),
            "no_zone": pl.col("pair").is_null(),
            "implausible_duration": ~_SECONDS.is_between(SHORTEST_SECONDS, LONGEST_SECONDS),
            "implausible_speed": km * 3600 > FASTEST_KM_PER_HOUR * _SECONDS,
            "implausible_price": self._has_implausible_price(),
        }
        reasons = pl.Enum(list(rules))
        reason = pl.coalesce(pl.when(broken).then(pl.lit(name, reasons)) for name, broken in rules.items())
        return trips.with_columns(pair=pair).with_columns(reason=reason)

    def _has_implausible_price(self) -> pl.Expr:
        usual_price = self.usual_price * (1 + (_SECONDS / self.usual_seconds).fill_null(1)) / 2
        return ~(PRICE / usual_price).is_between(*PRICE_RATIOS)


def coverage(trips: pl.LazyFrame) -> tuple[Ints, Ints]:
    """The quarter hours that the trips cover, and the others that hold stray trips."""
    counts = trips.group_by(QUARTER).len().sort("quarter").collect(engine="streaming")
    quarters = counts["quarter"].to_numpy()
    covered = covered_quarters(quarters, counts["len"].to_numpy().astype(np.int64))
    return covered, np.setdiff1d(quarters, covered)
