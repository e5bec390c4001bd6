"""The workspace's zones. A zone is one or more places: publishers' areas, H3 cells, tracts, polygons or centres."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from ride.data.cells import cell_numbers, cell_of
from ride.geometry import distance_matrix
from ride.solvers.arrays import Floats

ZONES_FILE = "zones.parquet"
PLACES_FILE = "places.parquet"


@dataclass(frozen=True)
class ZoneMap:
    """The zones, and the places of which they are made."""

    table: pl.DataFrame
    """`zone`, `name`, `lat` and `lng`, in the order of every matrix's rows."""
    places: pl.DataFrame
    kind: str
    resolution: int | None
    by_id: bool
    """Whether a trip's own area id comes before its coordinates in finding its place."""

    @property
    def ids(self) -> pl.Series:
        """Each zone's id, in the order of every matrix's rows."""
        return self.table["zone"]

    @cached_property
    def codes(self) -> pl.Series:
        """`ids` as an Enum, which is far lighter to repeat for every pair."""
        return self.ids.cast(pl.Enum(self.ids))

    @property
    def names(self) -> dict[str, str]:
        """Each zone's name, by its id."""
        return dict(self.table.select("zone", "name").rows())

    @property
    def km(self) -> Floats | None:
        """Straight-line km between the zones' centres. None if any centre is unknown."""
        if self.table["lat"].has_nulls():
            return None
        return distance_matrix(self.table["lat"].to_numpy(), self.table["lng"].to_numpy())

    def pairs(self) -> pl.DataFrame:
        """`origin` and `destination`, in the order of a flattened matrix."""
        origins, destinations = np.indices((len(self.ids), len(self.ids))).reshape(2, -1)
        return pl.DataFrame({"origin": self.ids.gather(origins), "destination": self.ids.gather(destinations)})

    def with_names(self, table: pl.LazyFrame) -> pl.LazyFrame:
        """The table with `origin_name` and `destination_name` after its own columns, if it has zones at both ends."""
        ends = ("origin", "destination")
        if not {*ends} <= {*table.collect_schema()}:
            return table
        names = (pl.col(end).replace_strict(self.ids, self.table["name"], default=None) for end in ends)
        return table.with_columns(name.name.suffix("_name") for name in names)

    def row_of(self, label: pl.Expr) -> pl.Expr:
        """The row of the zone with this id or name, or that has absorbed a place with it. Null if there is none."""
        row = {zone: position for position, zone in enumerate(self.ids)}
        labels = [
            *self.table.select("name", "zone").rows(),
            *self.places.select("name", "zone").rows(),
            *self.places.select("place", "zone").rows(),
        ]
        known = {text.lower(): row[zone] for text, zone in labels}
        return label.str.to_lowercase().replace_strict(known, default=None, return_dtype=pl.Int64)

    def index_of(self, end: str) -> pl.Expr:
        """The row of the zone at a trip's `origin` or `destination`. Null if it is in none."""
        rows = self.places["zone"].replace_strict(self.ids, range(len(self.ids)), return_dtype=pl.Int32)
        if self.resolution is not None:
            return cell_of(end, self.resolution).replace_strict(cell_numbers(self.places["place"]), rows, default=None)
        return place_of(end, self.kind, self.places, self.by_id).replace_strict(
            self.places["place"], rows, default=None
        )


def place_of(end: str, kind: str, places: pl.DataFrame, by_id: bool) -> pl.Expr:
    """The id of the place at a trip's `origin` or `destination`, for every kind of zone but H3 cells."""
    area = pl.col(f"{end}_area")
    tract = pl.col(f"{end}_tract")
    if kind == "areas":
        return area
    if kind == "tracts":
        return pl.coalesce(pl.when(tract.is_in(places["place"].implode())).then(tract), pl.when(by_id).then(area))
    from ride.data.geo.locator import Locator  # Only these zones need Shapely.

    by_area = pl.when(by_id & area.is_in(places["place"].implode())).then(area)
    point = pl.struct([pl.when(by_area.is_null()).then(f"{end}_{axis}").alias(axis) for axis in ("lat", "lng")])
    return pl.coalesce(by_area, point.map_batches(Locator(places), pl.String, is_elementwise=True))
