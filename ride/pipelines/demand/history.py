"""Which trips a fit can use, counted by hour of the week and pair of zones, and why the others are left out."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from ride.errors import InputError
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.declare import Values
from ride.pipelines.trips.table import PRICE, SLOT, START, STRAIGHT_KM, located_trips, median
from ride.pipelines.windows import SLOTS
from ride.pipelines.zones.zone_map import Zoning
from ride.solvers.arrays import Floats, Ints
from ride.solvers.demand.coverage import DAY, HOUR, covered_quarters
from ride.solvers.demand.smoothing import Tally

SHORTEST_SECONDS, LONGEST_SECONDS = 60, 3 * 3600
FASTEST_KM_PER_HOUR = 130
PRICE_RATIOS = (1 / 20, 8)
_CENTROID_ERROR_KM = 3
_MONDAY = date(1970, 1, 5)
QUARTER = ((START.dt.epoch("s") - (_MONDAY - date(1970, 1, 1)).days * 86_400) // 900).alias("quarter")
_SECONDS = pl.col("seconds")
_SUMS = ("trips", "priced", "paid", "timed", "hours", "paid_squared")


@dataclass(frozen=True)
class Period:
    """Whole days, both ends included, less those `without`. None is no limit."""

    first: date | None = None
    last: date | None = None
    without: tuple[date, ...] = ()

    @classmethod
    def of(cls, options: Values) -> "Period":
        first, last = (options[key] and date.fromisoformat(options[key]) for key in ("from_date", "to_date"))
        if first and last and first > last:
            raise InputError(f"--from {first} is after --to {last}. Swap them.")
        return cls(first, last)

    @classmethod
    def week_of(cls, monday: date) -> "Period":
        return cls(monday, monday + timedelta(days=6))

    def within(self, other: "Period") -> "Period":
        first = max(self.first or date.min, other.first or date.min)
        return Period(first, min(self.last or date.max, other.last or date.max), self.without + other.without)

    def holds(self, quarter: pl.Expr) -> pl.Expr:
        day = quarter // DAY
        within = day.is_between(_day_number(self.first or date.min), _day_number(self.last or date.max))
        return within & ~day.is_in(list(map(_day_number, self.without))) if self.without else within


@dataclass(frozen=True)
class History:
    """The usable trips of a period."""

    zones: int
    sums: pl.DataFrame
    """By `slot` and `pair`, the columns of a `Tally`, sorted by slot."""
    hours: Floats
    """For each slot, the hours of it that the data covers."""
    fill: Floats
    """For each slot, the greatest share of it that any one day covers."""
    left_out: dict[str, int]

    @cached_property
    def trips(self) -> Floats:
        """For each slot, its usable trips."""
        return np.bincount(self.sums["slot"].to_numpy(), self.sums["trips"].to_numpy(), SLOTS).astype(float)

    def tally(self, slots: list[int]) -> Tally:
        bounds, pairs, columns = self._arrays
        rows = np.concatenate([np.arange(bounds[slot], bounds[slot + 1]) for slot in slots] or [np.arange(0)])
        sums = (np.bincount(pairs[rows], column[rows], self.zones**2).astype(float) for column in columns)
        return Tally(*(flat.reshape(self.zones, self.zones) for flat in sums))

    def joined(self, other: "History") -> "History":
        sums = pl.concat([self.sums, other.sums]).group_by("slot", "pair").sum().sort("slot", "pair")
        return History(self.zones, sums, self.hours + other.hours, np.maximum(self.fill, other.fill), {})

    @cached_property
    def _arrays(self) -> tuple[Ints, Ints, list[Floats]]:
        bounds = self.sums["slot"].to_numpy().searchsorted(np.arange(SLOTS + 1))
        return bounds, self.sums["pair"].to_numpy(), [self.sums[name].to_numpy() for name in _SUMS]


class NoFaresError(InputError):
    """Such trips can still be clustered and dispatched."""


class UsableTrips:
    def __init__(self, workspace: Workspace, zoning: Zoning) -> None:
        self.zoning = zoning
        self.trips = located_trips(workspace)
        self.usual_price, self.usual_seconds = median(self.trips, PRICE), median(self.trips, _SECONDS)
        if not self.usual_price:
            raise NoFaresError(
                "The trips have no fares, so demand cannot be fitted. Ingest a file that has them: the column is Fare "
                "in Chicago's files, pre_total_fee in Haikou's, and the eighth in Chengdu's."
            )
        if not self.usual_seconds:
            raise InputError(
                "The trips have no durations, so demand cannot be fitted. Ingest a file that has them: the column is "
                "Trip Seconds in Chicago's files, and normal_time in Haikou's."
            )
        self.covered, self._strays = coverage(self.trips)

    def weeks(self, period: Period) -> dict[date, set[int]]:
        """The Monday of each week that the data touches in `period`, and the slots that it covers."""
        covered = self._covered_in(period)
        week = covered // (SLOTS * HOUR)
        return {_MONDAY + timedelta(weeks=int(n)): set(covered[week == n] // HOUR % SLOTS) for n in np.unique(week)}

    def extent(self, period: Period) -> tuple[date, date]:
        """The first and the last covered day."""
        days = self._covered_in(period) // DAY
        return _MONDAY + timedelta(days=int(days[0])), _MONDAY + timedelta(days=int(days[-1]))

    def history(self, period: Period, count_outside: bool = True) -> History:
        zones = len(self.zoning.ids)
        pair = self.zoning.index_of("origin") * zones + self.zoning.index_of("destination")
        trips = self.trips
        if not count_outside and period.first and period.last:  # Then only the period's part of the files is read.
            trips = trips.filter(
                START.is_between(datetime.combine(period.first, time()), datetime.combine(period.last, time.max))
            )
        trips = trips.with_columns(pair=pair).with_columns(reason=self._reason(period))
        usable = pl.col("reason").is_null()
        # Whole numbers add up to the same sum in any order, which floats in parallel do not.
        price_unit = 10.0 ** (np.floor(np.log10(self.usual_price)) - 6)
        sums = trips.group_by("reason", pl.when(usable).then(SLOT), pl.when(usable).then("pair")).agg(
            trips=pl.len(),
            priced=PRICE.count(),
            paid=(PRICE / price_unit).round().cast(pl.Int64, strict=False).sum() * price_unit,
            paid_squared=((PRICE / (1e4 * price_unit)) ** 2).round().cast(pl.Int64, strict=False).sum()
            * (1e4 * price_unit) ** 2,
            timed=_SECONDS.count(),
            hours=(_SECONDS * 1000).round().cast(pl.Int64, strict=False).sum() / 3.6e6,
        )
        table = sums.collect(engine="streaming")
        hours, quarters = np.unique(self._covered_in(period) // HOUR, return_counts=True)
        fill = np.zeros(SLOTS)
        np.maximum.at(fill, hours % SLOTS, quarters / HOUR)
        left_out = dict(table.filter(~usable).select("reason", "trips").sort("reason").iter_rows())
        exposure = np.bincount(hours % SLOTS, quarters / HOUR, SLOTS).astype(float)
        return History(zones, table.filter(usable).drop("reason").sort("slot", "pair"), exposure, fill, left_out)

    def _covered_in(self, period: Period) -> Ints:
        return pl.DataFrame({"quarter": self.covered}).filter(period.holds(pl.col("quarter")))["quarter"].to_numpy()

    def _reason(self, period: Period) -> pl.Expr:
        km = pl.max_horizontal("km", STRAIGHT_KM - _CENTROID_ERROR_KM)
        usual_price = self.usual_price * (1 + (_SECONDS / self.usual_seconds).fill_null(1)) / 2
        rules = {
            "outside_dates": ~period.holds(QUARTER),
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


def _day_number(day: date) -> int:
    return (day - _MONDAY).days
