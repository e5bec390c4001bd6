"""From counts of pairs to clusters of cells, by either method, and those clusters' names."""

from dataclasses import dataclass

import h3
import numpy as np
import polars as pl
from scipy.spatial import KDTree

from ride.data.cells import describe_cells
from ride.errors import InputError
from ride.geometry import in_km
from ride.pipelines.options.pooling import DEFAULT_VARIANCE, ClusterOptions, method_of
from ride.pipelines.pooling.graph import PairCounts
from ride.solvers.arrays import Floats, Ints
from ride.solvers.pooling.clusters import cluster_graph, kept_share
from ride.solvers.pooling.regions import CellGraph, find_regions


@dataclass(frozen=True)
class Clustering:
    """A graph of shareable pairs, and its clusters."""

    cells: pl.DataFrame
    """`cell`, `cluster`, `orders`, `lat` and `lng`, in the order of the cells' ids."""
    edges: Ints
    """Rows of two positions in `cells`, one for each of `pairs`."""
    pairs: Floats

    @property
    def labels(self) -> Ints:
        """Each cell's cluster."""
        return self.cells["cluster"].to_numpy()


def cluster_cells(counts: PairCounts, options: ClusterOptions) -> Clustering:
    """The clusters of the cells that have orders, by the method that the options choose."""
    cells, edges, pairs = _graph(counts)
    if method_of(options) == "variance":
        limit = options["max_variance"]
        labels = cluster_graph(len(cells), edges, pairs, DEFAULT_VARIANCE if limit is None else limit)
    elif (options["regions"] or 0) > len(cells):
        raise InputError(
            f"--regions {options['regions']} is more than the {len(cells):,} cells that have orders. Ask for fewer, or "
            "for smaller cells with a higher --h3."
        )
    else:
        graph = CellGraph(_places(cells, cells), cells["orders"].to_numpy(), _touching(cells["cell"]), edges, pairs)
        labels = find_regions(graph, options["regions"], options["seed"])
    return Clustering(cells.select("cell", pl.Series("cluster", labels), "orders", "lat", "lng"), edges, pairs)


def within_reach(options: ClusterOptions, counts: PairCounts) -> ClusterOptions:
    """The options for only some of the days, which may have fewer cells than the regions that were asked for."""
    wanted = options["regions"] and min(options["regions"], counts.origins["cell"].n_unique())
    return {**options, "regions": wanted}


def held_out_kept_share(counts: PairCounts, options: ClusterOptions) -> float | None:
    """The share of the later days' pairs that lie inside clusters found on the earlier days alone."""
    earlier = counts.half(False)
    later = counts.half(True)
    if not (len(earlier.origins) and len(later.origins)):
        return None
    known = cluster_cells(earlier, within_reach(options, earlier)).cells
    cells, edges, pairs = _graph(PairCounts(later.pairs, counts.origins))
    # The paper makes a cell with no edge a cluster of its own.
    alone = method_of(options) == "variance"
    return kept_share(clusters_of(cells, known, len(known) + np.arange(len(cells)) if alone else None), edges, pairs)


def clusters_of(cells: pl.DataFrame, known: pl.DataFrame, otherwise: Ints | int | None) -> Ints:
    """Each cell's cluster in `known`. One that is not there gets `otherwise` or, if that is None, its nearest's."""
    km, nearest = KDTree(_places(known, known)).query(_places(cells, known))
    labels = known["cluster"].to_numpy()[nearest]
    return np.asarray(labels if otherwise is None else np.where(km < 1e-6, labels, otherwise))


def with_names(cells: pl.DataFrame, origins: pl.DataFrame, places: pl.DataFrame | None) -> pl.DataFrame:
    """The cells with their cluster's `name`: that of the place where most of its orders start, or null.

    `places` is from `named_places`. Of clusters that would share a name, all but the first get a number after it.
    """
    if places is None:
        return cells.with_columns(name=pl.lit(None, pl.String))
    from ride.data.geo.locator import Locator  # Only cities with names need Shapely.

    ids = pl.col("cell").replace_strict({cell: h3.int_to_str(cell) for cell in origins["cell"].unique()})
    located = cells.select("cell", "cluster", place=Locator(places)(cells.select("lat", "lng").to_struct()))
    by_area = pl.col("origin_area").replace_strict(
        places["area"].drop_nulls(), places.drop_nulls("area")["place"], default=None, return_dtype=pl.String
    )
    starts = origins.with_columns(ids).join(located, "cell").with_columns(place=pl.coalesce(by_area, "place"))
    sums = starts.join(places.select("place", "name"), "place").group_by("cluster", "name").agg(pl.sum("orders"))
    busiest = sums.sort("cluster", -pl.col("orders"), "name").unique("cluster", keep="first", maintain_order=True)
    number = pl.col("cluster").cum_count().over("name")
    numbered = pl.when(number > 1).then(pl.format("{} ({})", "name", number)).otherwise("name")
    return cells.join(busiest.select("cluster", name=numbered), "cluster", "left", maintain_order="left")


def _graph(counts: PairCounts) -> tuple[pl.DataFrame, Ints, Floats]:
    origins = counts.origins.group_by("cell").agg(pl.sum("orders")).sort("cell")
    cells = describe_cells(origins["cell"]).rename({"place": "cell"}).with_columns(origins["orders"])
    between = counts.pairs.filter(pl.col("a") != pl.col("b")).group_by("a", "b").agg(pl.sum("pairs")).sort("a", "b")
    edges = np.column_stack([origins["cell"].search_sorted(between[end]) for end in "ab"]).astype(np.int64)
    return cells, edges, between["pairs"].to_numpy().astype(float)


def _places(cells: pl.DataFrame, around: pl.DataFrame) -> Floats:
    return in_km(cells["lat"].to_numpy(), cells["lng"].to_numpy(), around.select(pl.median("lat", "lng")).row(0))


def _touching(cells: pl.Series) -> Ints:
    row = {cell: number for number, cell in enumerate(cells)}
    links = [(a, b) for cell, a in row.items() for other in h3.grid_disk(cell, 1) if (b := row.get(other, -1)) > a]
    return np.array(links, dtype=np.int64).reshape(-1, 2)
