"""A user's own price table, as standing prices in the simulated market."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from ride.data.files.inputs import blaming
from ride.data.files.records import Kind, Reading, read_records
from ride.errors import InputError
from ride.pipelines.windows import SLOTS, Window, window_of_each_slot
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arrays import Floats
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.street.behaviour import Behaviour, standing

_ENDS = ("origin", "destination")
_LISTED = 20


@dataclass(frozen=True)
class PriceTable:
    """A table's prices in the hours of the week that it covers."""

    by_slot: dict[int, Floats]
    """For each hour, a matrix for each `period` minutes of it. A pair that the table leaves out is NaN."""
    period: int

    def filled(self, slot: int, today: Floats) -> Floats:
        """Its prices in an hour, by period and pair, with `today`'s wherever it has none."""
        own = self.by_slot.get(slot, np.full((60 // self.period, 1, 1), np.nan))
        return np.where(np.isnan(own), today, own)

    def behaviour(self, slots: list[int], today: Floats) -> Behaviour:
        """Its prices in these hours. `today`'s are by hour too."""
        return standing(np.concatenate([self.filled(*hour) for hour in zip(slots, today, strict=True)]), self.period)

    def notes(self, name: str, markets: Mapping[int, FittedMarket]) -> list[str]:
        """A sentence on the pairs that it leaves out in these hours' markets, if there are any."""
        hours = [
            (np.isnan(self.by_slot[slot]), one.trips_per_hour) for slot, one in markets.items() if slot in self.by_slot
        ]
        if not any(gaps.any() for gaps, _ in hours):
            return []
        share = sum(np.vdot(gaps.mean(axis=0), trips) for gaps, trips in hours) / sum(trips.sum() for _, trips in hours)
        return [f"The pairs that {name} leaves out keep today's fares. They have {share:.1%} of the trips."]


def read_price_table(
    path: Path, slots: list[int], zone_map: ZoneMap, reading: Reading, only_its_hours: bool = False
) -> PriceTable:
    """The table's prices. It must have some for each of `slots`, unless `only_its_hours` are wanted.

    An hour takes the rows of the table's narrowest window around it, or else the rows that name no window. A row with
    a `minute` holds from that many minutes after its window starts.
    """
    required: dict[str, Kind] = {"origin": "labels", "destination": "labels", "price": "numbers"}
    records = read_records(path, required, {"window": "labels", "minute": "numbers"}, reading)
    if "minute" not in records.table.columns:
        records = replace(records, table=records.table.with_columns(minute=0))
    unusable = (pl.col("minute") % 1 != 0) | ~pl.col("minute").is_between(0, 24 * 60 - 1)
    records.refuse(unusable, "minute must be a whole number from 0 to 1439.", "minute")
    records.refuse(~pl.col("price").is_between(0, 1e12), "a price cannot be negative, or over a trillion.", "price")
    rows = records.table.with_columns(**{f"{end}_row": _row_of(zone_map, end) for end in _ENDS})
    if unknown := sorted({label for end in _ENDS for label in rows.filter(pl.col(f"{end}_row").is_null())[end]}):
        raise InputError(f"{path} has unknown zones: {_listed(unknown)}. Use the ids or names in zones.parquet.")
    labels = rows["window"].drop_nulls().unique().to_list() if "window" in rows.columns else []
    with blaming(path):
        parsed = {label: Window.parse(label) for label in labels}
    spelt = {label: str(window) for label, window in parsed.items()}
    rows = rows.with_columns(window=pl.col("window").replace(spelt) if spelt else pl.lit(None, pl.String))
    rows = rows.with_columns(pl.col("minute").fill_null(0).cast(pl.Int64))
    replace(records, table=rows).refuse(
        pl.struct("window", "minute", "origin_row", "destination_row").is_duplicated(),
        "a pair may have only one price at a time. Keep one mechanism's, and one row for areas that zones.parquet has "
        "merged.",
    )
    owner = window_of_each_slot(sorted(parsed.values(), key=str))
    period = math.gcd(60, *rows["minute"].unique())
    parts = rows.partition_by("window", "minute", as_dict=True)

    @cache
    def matrix(name: str | None, minute: int, shown: Window) -> Floats:
        """A pair that this minute leaves out keeps the price of an earlier one."""
        own = _matrix(path, parts.get((name, minute), rows.clear()), shown, zone_map)
        earlier = [start for label, start in parts if label == name and start < minute]
        return (
            np.where(np.isnan(own), matrix(name, max(earlier), shown), own) if earlier and np.isnan(own).any() else own
        )

    by_slot = {}
    for slot in dict.fromkeys([*slots, *((slot - back) % SLOTS for slot in slots for back in (1, 2))]):
        window = owner.get(slot)
        name, since = (str(window), 60 * ((slot - window.first_hour) % 24)) if window else (None, 0)
        starts = sorted(minute for label, minute in parts if label == name)
        if starts or (slot in slots and not only_its_hours):
            held = (max((one for one in starts if one <= at), default=0) for at in range(since, since + 60, period))
            shown = window or Window.of_slot(slots[0] if starts else slot)
            by_slot[slot] = np.array([matrix(name, minute, shown) for minute in held])
    return PriceTable(by_slot, period)


def _row_of(zone_map: ZoneMap, end: str) -> pl.Expr:
    """A CSV export puts an apostrophe before an id that looks like a formula."""
    return pl.coalesce(zone_map.row_of(pl.col(end)), zone_map.row_of(pl.col(end).str.strip_prefix("'")))


def _matrix(path: Path, rows: pl.DataFrame, window: Window, zone_map: ZoneMap) -> Floats:
    if rows.is_empty():
        raise InputError(f'{path} has no prices for "{window}". Add them, or give --window only those that it has.')
    prices = np.full((len(zone_map.ids), len(zone_map.ids)), np.nan)
    prices[rows["origin_row"].to_numpy(), rows["destination_row"].to_numpy()] = rows["price"].to_numpy()
    return prices


def _listed(names: Iterable[str]) -> str:
    every = list(names)
    return ", ".join(every[:_LISTED]) + (f" and {len(every) - _LISTED:,} more" if len(every) > _LISTED else "")
