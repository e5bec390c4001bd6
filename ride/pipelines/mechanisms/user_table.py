"""A user's own price table, as a matrix for each window."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import polars as pl

from ride.data.files.inputs import blaming
from ride.data.files.records import Reading, read_records
from ride.errors import InputError
from ride.pipelines.windows import Window, window_of_each_slot
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arrays import Floats

_ENDS = ("origin", "destination")
_LISTED = 20


def read_price_table(path: Path, windows: list[Window], zone_map: ZoneMap, reading: Reading) -> dict[Window, Floats]:
    """The table's price for every pair, in each window.

    A window takes the rows of the table's narrowest window around it, or else the rows that name no window.
    """
    records = read_records(
        path, {"origin": "labels", "destination": "labels", "price": "numbers"}, {"window": "labels"}, reading
    )
    records.refuse(~pl.col("price").is_between(0, 1e12), "a price cannot be negative, or over a trillion.", "price")
    rows = records.table.with_columns(**{f"{end}_row": _row_of(zone_map, end) for end in _ENDS})
    if unknown := sorted({label for end in _ENDS for label in rows.filter(pl.col(f"{end}_row").is_null())[end]}):
        raise InputError(f"{path} has unknown zones: {_listed(unknown)}. Use the ids or names in zones.parquet.")
    labels = rows["window"].drop_nulls().unique().to_list() if "window" in rows.columns else []
    with blaming(path):
        parsed = {label: Window.parse(label) for label in labels}
    spelt = {label: str(window) for label, window in parsed.items()}
    rows = rows.with_columns(window=pl.col("window").replace(spelt) if spelt else pl.lit(None, pl.String))
    replace(records, table=rows).refuse(
        pl.struct("window", "origin_row", "destination_row").is_duplicated(),
        "a pair may have only one price in a window. Keep one mechanism's, for one period, and one row for areas "
        "that zones.parquet has merged.",
    )
    owner, matrices = window_of_each_slot(sorted(parsed.values(), key=str)), {}
    for window in windows:
        around = {owner.get(slot) for slot in window.slots}
        if len(around) > 1 and window not in parsed.values():
            raise InputError(f'{path} does not price all of "{window}" alike. Give --window the windows that it has.')
        own = window if window in parsed.values() else around.pop()
        matrices[window] = _matrix(
            path, rows.filter(pl.col("window").eq_missing(pl.lit(str(own) if own else None))), window, zone_map
        )
    return matrices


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
