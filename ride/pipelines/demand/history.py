"""Some days' trips, summed by hour of the week and pair of zones: as they were, or weighed for a forecast."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from ride.pipelines.demand.outlook import WEIGHT_STEPS, Outlook
from ride.pipelines.engine.parquet import MOST_EXACT_ZONES
from ride.pipelines.windows import SLOTS
from ride.solvers.arrays import Floats, Ints
from ride.solvers.demand.new_tariff import Cells, shift_of_each_trip
from ride.solvers.demand.smoothing import Tally

_SUMS = ("trips", "priced", "paid", "timed", "hours", "paid_squared", "fees")
_SQUARE_UNITS = 1000
"""Prices are squared in this many of their units, which keeps the sum within 64 bits."""


@dataclass(frozen=True)
class _Cells:
    """A row of a `Tally`'s sums for each hour of the week and pair that has trips, in order of the hour."""

    first_rows: Ints
    """Of each hour, and then one past the last row."""
    pairs: Ints
    sums: Floats

    @classmethod
    def of(cls, parts: Iterable[pl.DataFrame], dtype: type[pl.DataType]) -> "_Cells":
        """From tables of `slot`, `pair` and the sums, all in order of `slot`."""
        counts = np.zeros(SLOTS, np.int64)
        pairs = []
        sums = []
        for part in parts:
            counts += np.bincount(part["slot"].to_numpy(), minlength=SLOTS)
            pairs.append(part["pair"].cast(pl.Int32).to_numpy())
            sums.append(part.select(pl.col(_SUMS).cast(dtype)).to_numpy(order="c"))
        return cls(np.append(0, counts.cumsum()), np.concatenate(pairs), np.concatenate(sums))

    def rows_of(self, slot: int) -> slice:
        """The rows of one hour of the week."""
        return slice(self.first_rows[slot], self.first_rows[slot + 1])

    def table(self) -> pl.DataFrame:
        """The cells as `of` takes them."""
        slots = np.arange(SLOTS).repeat(np.diff(self.first_rows))
        return pl.DataFrame({"slot": slots, "pair": self.pairs, **dict(zip(_SUMS, self.sums.T, strict=True))})


@dataclass(frozen=True)
class History:
    """The usable trips of some days."""

    zones: int
    cells: "_Cells"
    """In a forecast they are weighted."""
    trips: Floats
    """For each hour of the week, the trips that were recorded."""
    hours: Floats
    """For each hour of the week, how many hours the data covers: 3 if it has that hour in three weeks."""
    exposure: Floats
    """For each hour of the week, the hours that `cells` stand for. Where nothing is weighted, these are `hours`."""
    fill: Floats
    """For each hour of the week, the share of it that its best covered day has: 0.5 for half an hour."""

    @classmethod
    def of(cls, trips: Sequence[pl.LazyFrame], price_unit: float, outlook: Outlook) -> "History":
        """The history of the outlook's days. `trips` are in parts by `slot`, in order, with money in `price_unit`."""
        days = outlook.days
        parts: Iterable[pl.DataFrame] = (_weighted_sums(part, price_unit, outlook) for part in trips)
        if outlook.before_last_step.any():
            parts = [_at_todays_tariff(pl.concat(parts), days.zones)]
        factors = outlook.pair_factors
        drifted = (part.with_columns(pl.col("trips") * factors[part["pair"].to_numpy()]) for part in parts)
        cells = _Cells.of(drifted, pl.Float32 if days.zones > MOST_EXACT_ZONES else pl.Float64)
        covered = days.covered * outlook.kept[:, None]
        fill = np.zeros(SLOTS)
        np.maximum.at(fill, days.slots, covered)
        recorded = days.by_slot(days.trips * outlook.kept[:, None])
        return cls(days.zones, cells, recorded, days.by_slot(covered), outlook.exposure, fill)

    def rate(self, slots: list[int]) -> float:
        """Recorded trips for each hour, over these hours of the week."""
        return float(self._weighted_trips[slots].sum() / self.exposure[slots].sum())

    def tally(self, slots: list[int]) -> Tally:
        """The sums for each pair of zones over these hours of the week."""
        from ride.solvers.demand.kernels import add_rows

        sums = np.zeros((self.zones**2, len(_SUMS)))
        for rows in map(self.cells.rows_of, slots):
            add_rows(sums, self.cells.pairs[rows], self.cells.sums[rows])
        return Tally(*np.ascontiguousarray(sums.T).reshape(-1, self.zones, self.zones))

    @cached_property
    def whole(self) -> Tally:
        """The sums for each pair of zones over all hours."""
        return self.tally(list(range(SLOTS)))

    def joined(self, other: "History") -> "History":
        """The trips of both histories together."""
        return History(
            self.zones,
            _Cells.of(
                [_merged(pl.concat([self.cells.table(), other.cells.table()], how="vertical_relaxed"))], pl.Float64
            ),
            self.trips + other.trips,
            self.hours + other.hours,
            self.exposure + other.exposure,
            np.maximum(self.fill, other.fill),
        )

    @cached_property
    def _weighted_trips(self) -> Floats:
        trips = self.cells.sums[:, _SUMS.index("trips")]
        return np.array([trips[self.cells.rows_of(slot)].sum(dtype=np.float64) for slot in range(SLOTS)])


def _weighted_sums(trips: pl.LazyFrame, price_unit: float, outlook: Outlook) -> pl.DataFrame:
    """They are of whole numbers, which add up to the same in any order, as floats in parallel do not."""
    steps = np.rint(WEIGHT_STEPS * outlook.weights).astype(np.int64)
    days = pl.DataFrame(
        {
            "day": outlook.days.numbers.astype(np.int32),
            "weight": steps,
            "fare_factor": outlook.fare_factors,
            "is_old": outlook.before_last_step,
        }
    )
    weight = pl.col("weight")
    price = pl.col("price") * pl.col("fare_factor")
    milliseconds = pl.col("milliseconds")
    weighted = trips.join(days.filter(weight > 0).lazy(), "day")
    sums = weighted.group_by("slot", "pair", "is_old").agg(
        trips=weight.sum(),
        priced=(weight * price.is_not_null()).sum(),
        paid=(weight * price.round().cast(pl.Int64)).sum(),
        timed=(weight * milliseconds.is_not_null()).sum(),
        hours=(weight * milliseconds).sum(),
        paid_squared=(weight * ((price / _SQUARE_UNITS) ** 2).round().cast(pl.Int64)).sum(),
        fees=(weight * pl.col("fees")).sum(),
    )
    units = {
        "paid": price_unit,
        "fees": price_unit,
        "hours": 1 / 3.6e6,
        "paid_squared": (_SQUARE_UNITS * price_unit) ** 2,
    }
    scaled = sums.with_columns(pl.col(name) / WEIGHT_STEPS * units.get(name, 1.0) for name in _SUMS)
    return scaled.collect(engine="streaming").sort("slot", "pair", "is_old")


def _at_todays_tariff(sums: pl.DataFrame, zones: int) -> pl.DataFrame:
    """The sums, with older trips paying what newer ones like them do."""
    old = sums.filter("is_old")
    new = sums.filter(~pl.col("is_old"))

    def cells(rows: pl.DataFrame, money: str) -> Cells:
        return Cells._make(rows[name].to_numpy() for name in ("slot", "pair", "priced", money))

    paid = cells(old, "paid")
    old_price = np.bincount(paid.pair, paid.money, zones**2) / (np.bincount(paid.pair, paid.priced, zones**2) + 1e-9)
    shifts = {name: shift_of_each_trip(cells(old, name), cells(new, name), old_price) for name in ("paid", "fees")}
    repriced = np.maximum(paid.money + paid.priced * shifts["paid"], paid.money / 2)
    growth = np.divide(repriced, paid.money, out=np.ones_like(repriced), where=paid.money > 0)
    old = old.with_columns(
        paid=repriced,
        paid_squared=pl.col("paid_squared") * growth**2,
        fees=pl.col("fees") + paid.priced * shifts["fees"],
    )
    return _merged(pl.concat([old, new]).drop("is_old"))


def _merged(sums: pl.DataFrame) -> pl.DataFrame:
    return sums.group_by("slot", "pair").sum().sort("slot", "pair")
