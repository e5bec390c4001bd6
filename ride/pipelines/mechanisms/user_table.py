"""A user's own price table, as standing prices in the simulated market."""

import math
from collections.abc import Iterable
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
from ride.solvers.street.behaviour import Behaviour, standing

_ENDS = ("origin", "destination")
_LISTED = 20


@dataclass(frozen=True)
class PriceTable:
    """A table's prices in the hours of the week that it covers."""

    by_slot: dict[int, Floats]
    """For each hour, a matrix for each `period` minutes of it."""
    period: int

    def behaviour(self, slots: list[int], today: Floats) -> Behaviour:
        """Its prices in these hours. An hour of warm-up that it lacks keeps `today`'s, which are by hour too."""
        usual = today[:, None].repeat(60 // self.period, axis=1)
        return standing(
            np.concatenate([self.by_slot.get(*hour) for hour in zip(slots, usual, strict=True)]), self.period
        )


def read_price_table(
    path: Path, slots: list[int], zone_map: ZoneMap, reading: Reading, only_its_hours: bool = False
) -> PriceTable:
    """The table's prices. It must price every pair in each of `slots` or, with `only_its_hours`, in those that it has.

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
    owner, period = window_of_each_slot(sorted(parsed.values(), key=str)), math.gcd(60, *rows["minute"].unique())
    parts = rows.partition_by("window", "minute", as_dict=True)
    matrix = cache(lambda name, minute, hour: _matrix(path, parts.get((name, minute), rows.clear()), hour, zone_map))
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
    ids = zone_map.ids.to_list()
    if rows.is_empty():
        raise InputError(f'{path} has no prices for "{window}". Add them, or give --window only those that it has.')
    if len(rows) < len(ids) ** 2:
        given = set(rows.select("origin_row", "destination_row").rows())
        named = {row for pair in given for row in pair}
        zones = [zone for row, zone in enumerate(ids) if row not in named]
        pairs = (f"{a} to {b}" for i, a in enumerate(ids) for j, b in enumerate(ids) if (i, j) not in given)
        missing = f"zones {_listed(zones)}" if zones else f"trips {_listed(pairs)}"
        raise InputError(f'{path} has no price in "{window}" for {missing}. Give every pair of zones a price.')
    return rows.sort("origin_row", "destination_row")["price"].to_numpy().reshape(len(ids), len(ids))


def _listed(names: Iterable[str]) -> str:
    every = list(names)
    return ", ".join(every[:_LISTED]) + (f" and {len(every) - _LISTED:,} more" if len(every) > _LISTED else "")
