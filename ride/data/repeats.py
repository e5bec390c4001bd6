"""Finds the trips whose id and start have been seen before, in 8 bytes of memory for each trip."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

_KEY = pl.struct("trip_id", "start").hash().alias("key")
_PERIOD_MICROSECONDS = 16 * 86_400 * 1_000_000
_Keys = NDArray[np.uint64]


def trip_keys(trips: pl.DataFrame) -> pl.DataFrame:
    """The `row`, `period` (its 16-day block) and `key` of each trip that has an id, sorted by key and then by row.

    The key is a hash of the trip's id and start.
    """
    period = (pl.col("start").dt.epoch("us") // _PERIOD_MICROSECONDS).alias("period")
    keyed = trips.with_row_index("row").filter(pl.col("trip_id").is_not_null())
    return keyed.select("row", period, _KEY).sort("key", maintain_order=True)


class SeenTrips:
    """The keys of the trips seen so far, including the `stored` ones, in blocks of 16 days.

    A repeat has the same start as its original, so only the blocks that new trips fall in are ever loaded.
    """

    def __init__(self, stored: pl.LazyFrame | None) -> None:
        self.stored = stored
        self.runs: dict[int, list[_Keys]] = {}

    def repeats(self, keys: pl.DataFrame, rows: int) -> pl.Series:
        """Whether each of a batch's `rows` rows is a repeat, given its `trip_keys`. The others are remembered."""
        repeated = np.zeros(rows, dtype=bool)
        for (period,), group in keys.partition_by("period", as_dict=True).items():
            hashes = group["key"].to_numpy()
            runs = self._runs(period)
            seen = np.append(False, hashes[1:] == hashes[:-1])
            for run in runs:
                seen |= run[np.minimum(run.searchsorted(hashes), len(run) - 1)] == hashes
            repeated[group["row"].to_numpy()[seen]] = True
            _add_run(runs, hashes[~seen])
        return pl.Series(repeated)

    def _runs(self, period: int) -> list[_Keys]:
        if period not in self.runs:
            self.runs[period] = []
            if self.stored is not None:
                bounds = pl.Series([period, period + 1]) * _PERIOD_MICROSECONDS
                first, last = bounds.cast(pl.Datetime("us"))
                within = self.stored.filter(pl.col("start").is_between(first, last), pl.col("trip_id").is_not_null())
                _add_run(self.runs[period], np.sort(within.select(_KEY).collect(engine="streaming")["key"].to_numpy()))
        return self.runs[period]


def _add_run(runs: list[_Keys], run: _Keys) -> None:
    """Keep each sorted run at least twice the size of the next, so that there are few to search."""
    while runs and len(runs[-1]) < 2 * len(run):
        run = np.sort(np.concatenate([runs.pop(), run]), kind="stable")
    if len(run):
        runs.append(run)
