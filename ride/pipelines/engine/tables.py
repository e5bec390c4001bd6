"""Result tables: read from the workspace, and exported."""

import json
import logging
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from ride.errors import InputError
from ride.pipelines.engine.workspace import OWNED, Workspace

Output = str | os.PathLike[str] | None
Geometry = Callable[[dict[str, Any]], Mapping[str, object] | None]
_ENDINGS = (".csv", ".parquet", ".geojson")
SPREADSHEET_ROWS = 1_048_576
log = logging.getLogger("ride")


def scan_table(workspace: Workspace, name: str) -> pl.LazyFrame:
    """A stored table, to be read lazily. `name` is its path within the workspace."""
    return pl.scan_parquet(workspace.path(name), glob=False, hive_partitioning=False)


def read_table(workspace: Workspace, name: str) -> pl.DataFrame:
    """A stored table, read whole."""
    return scan_table(workspace, name).collect()


def output_path(
    output: Output, workspace: Workspace | None, endings: Iterable[str] = _ENDINGS, flag: str = "--output"
) -> Path | None:
    """The path of `--output`, or None. It is checked now, so that a mistake costs no work."""
    if output is None:
        return None
    path = Path(output).expanduser()
    if path.suffix.lower() not in endings:
        named = " or ".join(ending for ending in endings if ending)
        raise InputError(f"{flag} {path} must end in {named}, which chooses its format.")
    if not path.parent.is_dir() or (path.is_dir() and path.suffix):
        raise InputError(f"{flag} {path} is a folder, or is in one that does not exist. Name a file in one that does.")
    if workspace and any(path.resolve().is_relative_to((workspace.root / name).resolve()) for name in OWNED):
        raise InputError(f"{flag} {path} is among the workspace's own files. Choose another place.")
    return path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a name to write to, which takes the place of `path` only if the writing succeeds."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def export(table: pl.LazyFrame, path: Path, geometry: Geometry = lambda row: None, smaller: str = "") -> None:
    """Write a table as CSV, Parquet or GeoJSON, by the path's ending.

    `geometry` gives each row's shape. `smaller` says what to do about a CSV that is too long for a spreadsheet.
    """
    if path.suffix.lower() == ".csv" and (rows := table.select(pl.len()).collect().item()) >= SPREADSHEET_ROWS:
        limit = f"a spreadsheet opens only {SPREADSHEET_ROWS:,} with the header"
        log.warning("%s", f"{path} has {rows:,} rows, and {limit}. {smaller}".strip())
    with replacing(path) as draft:
        match path.suffix.lower():
            case ".parquet":
                table.sink_parquet(draft)
            case ".csv":
                table.with_columns(_defused(pl.col(pl.String))).sink_csv(draft)
            case _:
                _write_geojson(table, draft, geometry)


def _defused(text: pl.Expr) -> pl.Expr:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    return text.str.replace(r"^(\s*[=+@]|\s*-.*[^\d.]|[\t\r])", "'$1")


def _write_geojson(table: pl.LazyFrame, path: Path, geometry: Geometry) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        separator = "\n"
        for batch in table.collect_batches():
            for row in batch.iter_rows(named=True):
                feature = {"type": "Feature", "geometry": geometry(row), "properties": row}
                file.write(separator + json.dumps(feature, allow_nan=False, default=str))
                separator = ",\n"
        file.write("\n]}\n")
