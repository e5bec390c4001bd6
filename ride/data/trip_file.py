"""One trip file, streamed as batches of kept trips and of rejects."""

from collections import Counter, deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ride.data.batch import Batch, Row
from ride.data.convert import needed_columns, to_trips
from ride.data.repeats import SeenTrips, trip_keys
from ride.data.schema import REJECTS
from ride.data.sources import Layout, recognise, recognise_headless
from ride.data.tables import open_table
from ride.data.values import Spelling, ValueReader
from ride.errors import InputError

NO_START, MISSHAPEN, REPEATED = "unreadable_start", "wrong_field_count", "duplicate"


@dataclass(frozen=True)
class TripBatch:
    trips: pl.DataFrame
    rejects: pl.DataFrame
    unreadable: Counter[str]
    evidence: Counter[str]


@dataclass(frozen=True)
class _Converted:
    batch: Batch
    trips: pl.DataFrame
    keys: pl.DataFrame
    reader: ValueReader


class TripFile:
    def __init__(self, path: Path, datum: str | None = None) -> None:
        self.path = path
        self.table = open_table(path)
        self.layout, self.skip = _find_layout(self.table.head)
        self.source = self.layout.source
        self.datum = datum or self.source.datum

    def batches(self, spelling: Spelling, seen: SeenTrips, threads: int) -> Generator[TripBatch, None, None]:
        """Blocks are converted in threads, a few ahead. Repeats are settled here, in the file's order."""
        with ThreadPoolExecutor(threads) as pool:
            ahead: deque[Future[_Converted]] = deque()
            for read in self.table.batches(needed_columns(self.layout.columns), self.skip):
                ahead.append(pool.submit(self._convert, read, spelling))
                if len(ahead) > threads:
                    yield self._sift(ahead.popleft().result(), seen)
            while ahead:
                yield self._sift(ahead.popleft().result(), seen)

    def _convert(self, read: Callable[[], Batch], spelling: Spelling) -> _Converted:
        batch, reader = read(), ValueReader(spelling)
        trips = to_trips(batch.cells, self.source, self.datum, reader)
        return _Converted(batch, trips, trip_keys(trips).drop_nulls("period"), reader)

    def _sift(self, converted: _Converted, seen: SeenTrips) -> TripBatch:
        batch, trips, reader = converted.batch, converted.trips, converted.reader
        startless, repeated = trips["start"].is_null(), seen.repeats(converted.keys, len(trips))
        faults = {
            MISSHAPEN: pl.Series(batch.misshapen, dtype=pl.Int64),
            NO_START: batch.lines.filter(startless),
            REPEATED: batch.lines.filter(repeated),
        }
        name = self.path.name.encode(errors="replace").decode()
        rejects = [
            pl.DataFrame({"file": name, "line": lines, "reason": reason, "raw": batch.raw(lines)}, schema=REJECTS)
            for reason, lines in faults.items()
            if len(lines)
        ]
        reader.unreadable.pop("start", None)
        all_rejects = pl.concat([REJECTS.to_frame(), *rejects]).sort("line")
        return TripBatch(trips.filter(~(startless | repeated)), all_rejects, reader.unreadable, reader.evidence)


def _find_layout(head: list[Row]) -> tuple[Layout, int]:
    """The layout, and how many rows come before the first trip."""
    if layout := recognise_headless(head):
        return layout, 0
    if layout := recognise(head[0], head[1:]):
        return layout, 1
    found = ", ".join(repr(name[:30]) for name in head[0][:6]) + (", ..." if len(head[0]) > 6 else "")
    raise InputError(
        f"it is not a trip file that ride recognises. Its first row is {found}. Give a CSV or Parquet file of Chicago "
        "trips (with a column Trip Start Timestamp), of Haikou trips (departure_time) or of Chengdu trips."
    )
