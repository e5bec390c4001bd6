"""The shareable pairs between cells, counted day by day."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial, reduce

import numpy as np
import polars as pl

from ride.data.cells import cell_of
from ride.pipelines.engine.executor import run_threaded
from ride.pipelines.options.common import Jobs
from ride.pipelines.pooling.orders import PLACES
from ride.solvers.pooling.pairs import Sharing, count_pairs, count_road_pairs
from ride.solvers.pooling.roads import RoadTable

_NODES = ["origin_node", "destination_node"]


@dataclass(frozen=True)
class PairCounts:
    """Some days' pairs and orders. Each row says whether it counts the `later` of those days, or the earlier."""

    pairs: pl.DataFrame
    """`pairs` by their two cells, `a <= b`."""
    origins: pl.DataFrame
    """`orders` by their `cell` and `origin_area`."""

    def plus(self, other: "PairCounts") -> "PairCounts":
        """The sum of both."""
        return PairCounts(
            pl.concat([self.pairs, other.pairs]).group_by("later", "a", "b").sum(),
            pl.concat([self.origins, other.origins]).group_by("later", "cell", "origin_area").sum(),
        )

    def half(self, later: bool) -> "PairCounts":
        """The counts of the later days alone, or of the earlier."""
        return PairCounts(self.pairs.filter(later=later), self.origins.filter(later=later))


_NOTHING = PairCounts(
    pl.DataFrame(schema={"later": pl.Boolean, "a": pl.UInt64, "b": pl.UInt64, "pairs": pl.Int64}),
    pl.DataFrame(schema={"later": pl.Boolean, "cell": pl.UInt64, "origin_area": pl.String, "orders": pl.Int64}),
)


@dataclass(frozen=True)
class PairCounter:
    """Counts pairs under these limits, on roads if there is a table of them."""

    sharing: Sharing
    resolution: int
    roads: RoadTable | None

    def count(self, days: Iterable[tuple[date, pl.DataFrame]], later_from: date, jobs: Jobs) -> PairCounts:
        """The days' counts, which are summed as they come, to stay small."""
        tasks = (
            partial(self._count_day, late, today, day >= later_from) for day, late, today in self._with_overlap(days)
        )
        return reduce(PairCounts.plus, run_threaded(tasks, jobs), _NOTHING)

    def _with_overlap(
        self, days: Iterable[tuple[date, pl.DataFrame]]
    ) -> Iterator[tuple[date, pl.DataFrame, pl.DataFrame]]:
        """Each day's orders, after those of the day before that are late enough to pair with them."""
        before = None
        for day, orders in days:
            if len(orders):
                clock = pl.col("second") + (day - date(2020, 1, 1)).days * 86_400
                ends = PLACES if self.roads is None else _NODES
                today = orders.select(clock, *ends, "origin_area", cell=cell_of("origin", self.resolution))
                late = pl.col("second") >= today["second"][0] - self.sharing.max_wait
                yield day, today.clear() if before is None else before.filter(late), today
                before = today

    def _count_day(self, earlier: pl.DataFrame, today: pl.DataFrame, later: bool) -> PairCounts:
        """Pairs among the `earlier` orders alone belong to the day before, so are taken off."""
        both = self._pairs(pl.concat([earlier, today]).sort("second"))
        counted = self._pairs(earlier)
        pairs = pl.concat([both, counted.with_columns(-pl.col("pairs"))])
        origins = today.group_by("cell", "origin_area").agg(orders=pl.len().cast(pl.Int64))
        return PairCounts(*(table.select(pl.lit(later).alias("later"), pl.all()) for table in (pairs, origins)))

    def _pairs(self, orders: pl.DataFrame) -> pl.DataFrame:
        cells, numbers = np.unique(orders["cell"].to_numpy(), return_inverse=True)
        seconds = orders["second"].to_numpy()
        threads = pl.thread_pool_size()
        if self.roads is None:
            found = count_pairs(seconds, orders.select(PLACES).to_numpy().T, numbers, self.sharing, threads)
        else:
            nodes = orders.select(_NODES).to_numpy().T
            found = count_road_pairs(seconds, nodes, numbers, self.sharing, self.roads, threads)
        return pl.DataFrame(
            {"a": cells[found[:, :2].min(axis=1)], "b": cells[found[:, :2].max(axis=1)], "pairs": found[:, 2]}
        )
