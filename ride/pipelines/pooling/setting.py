"""What `ride dispatch` takes as given: the clusters, the speed and the tariff. None comes from a day that is scored."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from ride.data.cells import cell_of, describe_cells
from ride.pipelines.engine.tables import read_table
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.pooling import DispatchOptions, method_of
from ride.pipelines.pooling.cluster import CLUSTER, CLUSTERS_FILE, resolution_of
from ride.pipelines.pooling.graph import PairCounter
from ride.pipelines.pooling.regions import cluster_cells, clusters_of, with_names, within_reach
from ride.pipelines.pooling.roads import Roads
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.trips.table import PRICE_RATIOS
from ride.pipelines.windows import Window
from ride.pipelines.zones.centres import named_places
from ride.solvers.arrays import Ints
from ride.solvers.pooling.pairs import Sharing

STATED_TARIFF = (5.0, 3.0)
FEWEST_PAIRS = 100
"""Regions drawn from fewer shareable pairs would be chance, so the city is then one."""


@dataclass(frozen=True)
class Clusters:
    """The clusters that dispatch."""

    cells: pl.DataFrame
    """As `clusters.parquet`, without `window`."""
    resolution: int
    unknown: int | None
    """The cluster for cells that had no order before, under the paper's method. Otherwise they join the nearest."""
    stored: bool
    """Whether they are the very ones that `ride cluster` stored."""

    @property
    def count(self) -> int:
        """How many there are."""
        return int(self.unknown or self.cells["cluster"].to_numpy().max()) + 1

    def of(self, orders: pl.DataFrame) -> Ints:
        """Each order's cluster."""
        cell = orders.select(cell_of("origin", self.resolution)).to_series().to_numpy()
        distinct, which = np.unique(cell, return_inverse=True)
        return np.asarray(clusters_of(describe_cells(pl.Series(distinct)), self.cells, self.unknown)[which])


def clusters_from(
    workspace: Workspace, window: Window, days: dict[date, pl.DataFrame], speed: float, roads: Roads | None
) -> Clusters:
    """The stored clusters if they saw these roads and no day after `days`, or else those that `days` give."""
    options = CLUSTER.stored_options(workspace)
    last = str(max(days))
    results = CLUSTER.stored_result(workspace)["results"]
    same_roads = (roads and str(roads.map.path)) == options["roads"]
    is_earlier = any(result["window"] == str(window) and result["last_day"] <= last for result in results)
    if stored := same_roads and is_earlier:
        cells = read_table(workspace, CLUSTERS_FILE).filter(window=pl.lit(str(window))).drop("window")
    else:
        first = DateRange.of(options).first or date.min
        chosen = [(day, orders) for day, orders in days.items() if day >= first] or list(days.items())
        sharing = Sharing(options["max_wait"], options["speed"] or speed, options["max_detour"])
        counter = PairCounter(sharing, resolution_of(options), roads.table if roads else None)
        counts = counter.count(chosen, date.max, {})
        if method_of(options) == "communities" and int(counts.pairs["pairs"].sum()) < FEWEST_PAIRS:
            options = {**options, "regions": options["regions"] or 1}
        found = cluster_cells(counts, within_reach(options, counts))
        cells = with_names(found.cells, counts.origins, named_places(workspace))
    unknown = int(cells["cluster"].to_numpy().max()) + 1 if method_of(options) == "variance" else None
    return Clusters(cells, resolution_of(options), unknown, stored)


def tariff_from(orders: pl.DataFrame, options: DispatchOptions) -> tuple[float, float]:
    """The fixed part and the part per km: as given, else fitted to these orders' fares, else the stated ones."""
    km, price = orders.filter(pl.col("price") > 0).select("km", "price").to_numpy().T
    base, per_km = STATED_TARIFF
    if len(price):
        usual = np.median(price) * (1 + km / max(np.median(km), 0.1)) / 2
        km = km[price <= PRICE_RATIOS[1] * usual]
        price = price[price <= PRICE_RATIOS[1] * usual]
        slope = np.mean((km - km.mean()) * price) / km.var() if km.var() > 1e-9 else 0
        per_km = float(np.clip(slope, 0, price.mean() / max(km.mean(), 1e-9)))
        base = float(price.mean() - per_km * km.mean())
    given = options["base_fare"], options["fare_per_km"]
    return base if given[0] is None else given[0], per_km if given[1] is None else given[1]
