"""A batch of a source's raw cells, converted to the trip table."""

from dataclasses import dataclass

import polars as pl

from ride.data.durations import elapsed_seconds
from ride.data.files.clocks import SECONDS_IN
from ride.data.files.values import ValueReader
from ride.data.places import area_ids, coordinates
from ride.data.schema import ENDS, KM_PER_MILE, TRIPS
from ride.data.sources import Source, field_of

_HAIKOU_POOLED = 4
_TIME_UNITS = {**{unit: unit for unit in SECONDS_IN}, "wait": "seconds", "wait_minutes": "minutes"}
_POINT = r"(?<lng>-?\d+\.\d+)[,\s]+(?<lat>-?\d+\.\d+)"


def needed_columns(columns: dict[str, int]) -> dict[str, int]:
    """The fields to read and their positions: `columns`, less those that others make useless."""
    spare = {f"{end}_point" for end in ENDS if {f"{end}_lat", f"{end}_lng"} <= columns.keys()}
    if starts_at_request(columns):
        spare.add("requested")
    if "total" not in columns:
        spare.add("tip")
    elif "tip" not in columns and "fare" in columns and any(map(is_charge, columns)):
        spare.add("total")  # It holds a tip of unknown size, so the charges are nearer the price.
    return {name: position for name, position in columns.items() if field_of(name) not in spare}


def starts_at_request(columns: dict[str, int]) -> bool:
    """Whether the time of the request is read as the trip's start, so that it gives no wait."""
    return "requested" in columns and columns["requested"] == columns.get("start")


def is_charge(field: str) -> bool:
    """Whether the field is a part of the trip table's `fees`."""
    return field == "fees" or field.startswith("fee_")


def to_trips(cells: pl.DataFrame, source: Source, reader: ValueReader) -> pl.DataFrame:
    """The trip table for these cells, with one trip for each row. `start` is null where it cannot be read."""
    start = reader.times(cells["start"], source.time_zone or "UTC").alias("start")
    if "time_of_day" in cells:
        start = (start.dt.truncate("1d") + reader.times_of_day(cells["time_of_day"])).alias("start")
    if start.has_nulls():  # Such a row is rejected whole, so its other cells are not counted as unreadable.
        cells = _only(cells, start.is_not_null())
    fields = _Fields(cells, source, reader)
    values = {"start": start, "seconds": _duration(fields, start), "km": _distance(fields), **_price(fields)}
    values["wait"] = _wait(fields, start)
    if "combo_type" in cells and "shared" not in cells:
        values["shared"] = fields["combo_type"] == _HAIKOU_POOLED
    for end in ENDS:
        values |= _place(fields, end)
    return pl.DataFrame([(values[name] if name in values else fields[name]).alias(name) for name in TRIPS])


@dataclass(frozen=True)
class _Fields:
    """Parses a field when it is asked for, so that one which only fills gaps costs nothing where there are none."""

    cells: pl.DataFrame
    source: Source
    reader: ValueReader

    def __getitem__(self, name: str) -> pl.Series:
        if name not in self.cells:
            return pl.Series(name, dtype=TRIPS.get(name, pl.Float64)).clear(len(self.cells))
        cells = self.cells[name]
        reader = self.reader
        if name in ("end", "requested"):
            return reader.times(cells, self.source.time_zone or "UTC")
        if name.endswith(("_id", "_area", "_tract")):
            return reader.labels(cells)
        if name.endswith("_point"):
            parts = cells.cast(pl.String).str.extract_groups(_POINT)
            point = parts.cast(pl.Struct({"lng": pl.Float64, "lat": pl.Float64}))
            reader.counted(cells, point.struct["lat"])
            return point
        return reader.flags(cells) if name == "shared" else reader.numbers(cells, _TIME_UNITS.get(name))

    def first_of(self, units: dict[str, float]) -> pl.Series:
        """The first of these fields that the file has, times its unit. All null if it has none."""
        name = next((name for name in units if name in self.cells), next(iter(units)))
        return self[name] if units[name] == 1 else self[name] * units[name]

    def where(self, rows: pl.Series, names: list[str]) -> "_Fields":
        """These fields, blank outside `rows`."""
        return _Fields(_only(self.cells.select(names), rows), self.source, self.reader)


def _only(cells: pl.DataFrame, rows: pl.Series) -> pl.DataFrame:
    return cells if rows.all() else cells.select(pl.when(rows).then(pl.col(name)) for name in cells.columns)


def _duration(fields: _Fields, start: pl.Series) -> pl.Series:
    """The file's own duration, and where it has none, the time from the start to the end."""
    seconds = fields.first_of({"seconds": 1, "minutes": 60, "hours": 3600})
    if "end" not in fields.cells or not seconds.has_nulls():
        return seconds
    times = pl.DataFrame({"start": start, "end": fields.where(seconds.is_null(), ["end"])["end"]})
    elapsed = elapsed_seconds(fields.cells, times, fields.source, fields.reader)
    if fields.source.facts.rounds_trips:  # Two times rounded to the same quarter hour do not make a trip of no length.
        elapsed = elapsed.set(elapsed == 0, None)
    return seconds.fill_null(elapsed)


def _wait(fields: _Fields, start: pl.Series) -> pl.Series:
    """The file's own wait, and where it has none, the time from the request to the start."""
    wait = fields.first_of({"wait": 1, "wait_minutes": 60})
    if "requested" not in fields.cells or not wait.has_nulls():
        return wait
    times = pl.DataFrame({"start": fields["requested"], "end": start})
    written = fields.cells.select(start="requested", end="start")
    return wait.fill_null(elapsed_seconds(written, times, fields.source, fields.reader))


def _distance(fields: _Fields) -> pl.Series:
    if "metres" in fields.cells and not {"km", "miles"} & set(fields.cells.columns):
        return fields["metres"] / 1000
    return fields.first_of({"km": 1, "miles": KM_PER_MILE})


def _price(fields: _Fields) -> dict[str, pl.Series]:
    """`fare` and `fees`, which sum to the total less the tip. The listed charges count only where that leaves a gap.

    Publishers leave some charges without a column, and put others in two.
    """
    fare = fields["fare"]
    total = fields["total"]
    paid = total - fields["tip"].fill_null(0)
    # A total of 0 beside a fare is one that was not recorded, or a trip that was not paid for.
    paid = paid.set(((paid <= 0) & (total >= 0) & (fare != 0).fill_null(True)).fill_null(False), None)
    fees = (paid - fare).round(6)
    if not fees.has_nulls():
        return {"fare": fare, "fees": fees}
    if names := sorted(filter(is_charge, fields.cells.columns)):
        gaps = fields.where(fees.is_null(), names)
        listed = pl.when(pl.any_horizontal(pl.all().is_not_null())).then(pl.sum_horizontal(pl.all()))
        fees = fees.fill_null(pl.DataFrame({name: gaps[name] for name in names}).select(listed).to_series())
    return {"fare": fare.fill_null((paid - fees.fill_null(0)).round(6)), "fees": fees}


def _place(fields: _Fields, end: str) -> dict[str, pl.Series]:
    point = fields[f"{end}_point"] if f"{end}_point" in fields.cells else None
    axes = {f"{end}_{axis}": axis for axis in ("lat", "lng")}
    lat, lng = (
        (fields[name] if point is None or name in fields.cells else point.struct[axis]).alias(name)
        for name, axis in axes.items()
    )
    return {
        **dict(zip(axes, coordinates(lat, lng, fields.source, fields.reader), strict=True)),
        f"{end}_area": area_ids(fields[f"{end}_area"], fields.source.facts),
    }
