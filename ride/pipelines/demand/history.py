"""Which trips a fit can use, counted by hour of the week and pair of zones, and why the others are left out."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from ride.errors import InputError
from ride.pipelines.demand.pay_and_waits import Recorded, sums_by_quarter
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.trips.dates import FIRST_MONDAY, QUARTER, DateRange
from ride.pipelines.trips.starts import require_times_of_day
from ride.pipelines.trips.table import (
    FASTEST_KM_PER_HOUR,
    PRICE,
    PRICE_RATIOS,
    SLOT,
    START,
    STRAIGHT_KM,
    located_trips,
    median,
)
from ride.pipelines.windows import SLOTS
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arrays import Floats, Ints
from ride.solvers.demand.coverage import DAY, HOUR, covered_quarters
from ride.solvers.demand.smoothing import Tally

SHORTEST_SECONDS, LONGEST_SECONDS = 60, 3 * 3600
_CENTROID_ERROR_KM = 3
_SECONDS = pl.col("seconds")
_FEES = pl.when(PRICE.is_not_null()).then("fees")
_SUMS = ("trips", "priced", "paid", "timed", "hours", "paid_squared", "fees")


@dataclass(frozen=True)
class History:
    """The usable trips of some days."""

    zones: int
    sums: pl.DataFrame
    """By `slot` and `pair`, the columns of a `Tally`, sorted by slot."""
    hours: Floats
    """For each hour of the week, how many hours the data covers: 3 if it has that hour in three weeks."""
    fill: Floats
    """For each hour of the week, the share of it that its best covered day has: 0.5 for half an hour."""
    left_out: dict[str, int]
    """The trips that are not usable, by reason."""

    @cached_property
    def trips(self) -> Floats:
        """For each slot, its usable trips."""
        return np.bincount(self.sums["slot"].to_numpy(), self.sums["trips"].to_numpy(), SLOTS).astype(float)

    def tally(self, slots: list[int]) -> Tally:
        """The sums for each pair of zones over these hours of the week."""
        bounds, pairs, columns = self._arrays
        rows = np.concatenate([np.arange(bounds[slot], bounds[slot + 1]) for slot in slots] or [np.arange(0)])
        sums = (np.bincount(pairs[rows], column[rows], self.zones**2).astype(float) for column in columns)
        return Tally(*(flat.reshape(self.zones, self.zones) for flat in sums))

    def joined(self, other: "History") -> "History":
        """The trips of both histories together."""
        sums = pl.concat([self.sums, other.sums]).group_by("slot", "pair").sum().sort("slot", "pair")
        return History(self.zones, sums, self.hours + other.hours, np.maximum(self.fill, other.fill), {})

    @cached_property
    def _arrays(self) -> tuple[Ints, Ints, list[Floats]]:
        bounds = self.sums["slot"].to_numpy().searchsorted(np.arange(SLOTS + 1))
        return bounds, self.sums["pair"].to_numpy(), [self.sums[name].to_numpy() for name in _SUMS]


class NoFaresError(InputError):
    """The trips have no fares. They can still be clustered and dispatched."""


class UsableTrips:
    """The stored trips as a fit sees them: placed in zones, and with the implausible ones set aside."""

    def __init__(self, workspace: Workspace, zone_map: ZoneMap) -> None:
        self.zone_map = zone_map
        self.trips = located_trips(workspace)
        self.usual_price, self.usual_seconds = median(self.trips, PRICE), median(self.trips, _SECONDS)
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
        self.covered, self._strays = coverage(self.trips)

    def weeks(self, dates: DateRange) -> dict[date, set[int]]:
        """The Monday of each week that the data touches in `dates`, and the slots that it covers."""
        covered = self._covered_in(dates)
        week = covered // (SLOTS * HOUR)
        return {
            FIRST_MONDAY + timedelta(weeks=int(n)): set(covered[week == n] // HOUR % SLOTS) for n in np.unique(week)
        }

    def extent(self, dates: DateRange) -> tuple[date, date]:
        """The first and the last covered day."""
        days = self._covered_in(dates) // DAY
        return FIRST_MONDAY + timedelta(days=int(days[0])), FIRST_MONDAY + timedelta(days=int(days[-1]))

    def covered_hours(self, dates: DateRange) -> list[datetime]:
        """The start of each hour on these days of which the data covers at least half."""
        hours, quarters = np.unique(self._covered_in(dates) // HOUR, return_counts=True)
        monday = datetime.combine(FIRST_MONDAY, time())
        return [monday + timedelta(hours=hour) for hour in hours[2 * quarters >= HOUR].tolist()]

    def rows(self, dates: DateRange) -> pl.LazyFrame:
        """The usable trips of these days: `start`, `seconds`, `driver_id`, and their ends as the zones' positions."""
        usable = self._classified(dates, only_those=True).filter(pl.col("reason").is_null())
        origin, destination = pl.col("pair") // len(self.zone_map.ids), pl.col("pair") % len(self.zone_map.ids)
        return usable.select("start", "seconds", "driver_id", origin=origin, destination=destination)

    def recorded(self, dates: DateRange) -> Recorded:
        """What the usable trips of these days record of drivers' pay and riders' waits."""
        return Recorded.of(self._pay_and_waits.filter(dates.holds(pl.col("quarter"))))

    @cached_property
    def _pay_and_waits(self) -> pl.DataFrame:
        has_any = self.trips.select(pl.col("driver_pay").count() + pl.col("wait").count()).collect().item()
        usable = self._classified(DateRange(), only_those=False).filter(pl.col("reason").is_null())
        return sums_by_quarter(usable if has_any else usable.clear())

    def history(self, dates: DateRange, count_outside: bool = True) -> History:
        """The usable trips of these days. `count_outside` also counts the other days' trips, as left out."""
        zones = len(self.zone_map.ids)
        trips = self._classified(dates, only_those=not count_outside)
        usable = pl.col("reason").is_null()
        # Whole numbers add up to the same sum in any order, which floats in parallel do not.
        price_unit = 10.0 ** (np.floor(np.log10(self.usual_price)) - 6)
        sums = trips.group_by("reason", pl.when(usable).then(SLOT), pl.when(usable).then("pair")).agg(
            trips=pl.len(),
            priced=PRICE.count(),
            paid=(PRICE / price_unit).round().cast(pl.Int64, strict=False).sum() * price_unit,
            paid_squared=((PRICE / (1e4 * price_unit)) ** 2).round().cast(pl.Int64, strict=False).sum()
            * (1e4 * price_unit) ** 2,
            fees=(_FEES / price_unit).round().cast(pl.Int64, strict=False).sum() * price_unit,
            timed=_SECONDS.count(),
            hours=(_SECONDS * 1000).round().cast(pl.Int64, strict=False).sum() / 3.6e6,
        )
        table = sums.collect(engine="streaming")
        hours, quarters = np.unique(self._covered_in(dates) // HOUR, return_counts=True)
        fill = np.zeros(SLOTS)
        np.maximum.at(fill, hours % SLOTS, quarters / HOUR)
        left_out = dict(table.filter(~usable).select("reason", "trips").sort("reason").iter_rows())
        exposure = np.bincount(hours % SLOTS, quarters / HOUR, SLOTS).astype(float)
        return History(zones, table.filter(usable).drop("reason").sort("slot", "pair"), exposure, fill, left_out)

    def _classified(self, dates: DateRange, only_those: bool) -> pl.LazyFrame:
        """The trips, each with its `pair` of zones and any `reason` to leave it out."""
        pair = self.zone_map.index_of("origin") * len(self.zone_map.ids) + self.zone_map.index_of("destination")
        trips = self.trips
        if only_those:  # Then only these days' part of the files is read.
            first, last = dates.first or date.min, dates.last or date.max
            trips = trips.filter(START.is_between(datetime.combine(first, time()), datetime.combine(last, time.max)))
        return trips.with_columns(pair=pair).with_columns(reason=self._reason(dates))

    def _covered_in(self, dates: DateRange) -> Ints:
        return pl.DataFrame({"quarter": self.covered}).filter(dates.holds(pl.col("quarter")))["quarter"].to_numpy()

    def _reason(self, dates: DateRange) -> pl.Expr:
        km = pl.max_horizontal("km", STRAIGHT_KM - _CENTROID_ERROR_KM)
        usual_price = self.usual_price * (1 + (_SECONDS / self.usual_seconds).fill_null(1)) / 2
        rules = {
            "outside_dates": ~dates.holds(QUARTER),
            "stray_time": QUARTER.is_in(pl.Series(self._strays).implode()),
            "no_zone": pl.col("pair").is_null(),
            "implausible_duration": ~_SECONDS.is_between(SHORTEST_SECONDS, LONGEST_SECONDS),
            "implausible_speed": km * 3600 > FASTEST_KM_PER_HOUR * _SECONDS,
            "implausible_price": ~(PRICE / usual_price).is_between(*PRICE_RATIOS),
        }
        reasons = pl.Enum(list(rules))
        return pl.coalesce(pl.when(broken).then(pl.lit(reason, reasons)) for reason, broken in rules.items())


def coverage(trips: pl.LazyFrame) -> tuple[Ints, Ints]:
    """The quarter hours that the trips cover, and the others that hold stray trips."""
    counts = trips.group_by(QUARTER).len().sort("quarter").collect(engine="streaming")
    quarters = counts["quarter"].to_numpy()
    covered = covered_quarters(quarters, counts["len"].to_numpy().astype(np.int64))
    return covered, np.setdiff1d(quarters, covered)
