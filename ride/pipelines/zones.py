"""`ride zones`: choose the zones. A zone is one or more places, and a place is a publisher's area or an H3 cell."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import polars as pl

from ride.data.cells import cell_numbers, cell_of, describe_cells, merge_thin
from ride.data.chicago import community_areas
from ride.data.schema import ENDS
from ride.errors import InputError
from ride.geometry import distance_matrix, great_circle_km
from ride.pipelines.option import Values, checked
from ride.pipelines.options import ZoneOptions
from ride.pipelines.stage import Stage, Summary
from ride.pipelines.tables import read_table
from ride.pipelines.trips import provenance, scan_trips
from ride.pipelines.workspace import Folder, Workspace, open_workspace
from ride.solvers.arrays import Floats

_DEFAULT_MAX_CELLS = 100
_LEAST_ENDS = 10
_RESOLUTIONS = (8, 7, 6)
CITY_RADIUS_KM = 150


def zones(workspace: Folder = None, **options: Unpack[ZoneOptions]) -> Summary:
    """Choose the zones: the publisher's areas, or H3 cells with the thin ones merged."""
    with open_workspace(workspace) as opened:
        return ZONES.run(opened, checked(ZoneOptions, options))


@dataclass(frozen=True)
class Zoning:
    table: pl.DataFrame
    """`zone`, `name`, `lat` and `lng`, in the order of every matrix's rows."""
    places: pl.DataFrame
    resolution: int | None

    @classmethod
    def load(cls, workspace: Workspace) -> "Zoning":
        table, places = (read_table(workspace, name) for name in ("zones.parquet", "places.parquet"))
        return cls(table, places, workspace.stages[ZONES.name]["summary"]["resolution"])

    @property
    def ids(self) -> pl.Series:
        return self.table["zone"]

    @property
    def km(self) -> Floats | None:
        if self.table["lat"].has_nulls():
            return None
        return distance_matrix(self.table["lat"].to_numpy(), self.table["lng"].to_numpy())

    def pairs(self) -> pl.DataFrame:
        """`origin` and `destination`, in the order of a flattened matrix."""
        origins, destinations = np.indices((len(self.ids), len(self.ids))).reshape(2, -1)
        return pl.DataFrame({"origin": self.ids.gather(origins), "destination": self.ids.gather(destinations)})

    def row_of(self, label: pl.Expr) -> pl.Expr:
        """The row of the zone with this id or name, or that has absorbed a place with it. Null if there is none."""
        row = {zone: position for position, zone in enumerate(self.ids)}
        known = {
            text.lower(): row[zone]
            for name, place, zone in self.places.select("name", "place", "zone").rows()
            for text in (name, place)
        }
        return label.str.to_lowercase().replace_strict(known, default=None, return_dtype=pl.Int64)

    def index_of(self, end: str) -> pl.Expr:
        """The row of the zone at a trip's `origin` or `destination`. Null if it is in none."""
        rows = self.places["zone"].replace_strict(self.ids, range(len(self.ids)), return_dtype=pl.Int32)
        if self.resolution is None:
            return pl.col(f"{end}_area").replace_strict(self.places["place"], rows, default=None)
        return cell_of(end, self.resolution).replace_strict(cell_numbers(self.places["place"]), rows, default=None)


def located_trips(workspace: Workspace) -> pl.LazyFrame:
    """The trips, with a known area's centre wherever an end has that area and no coordinates."""
    trips = scan_trips(workspace)
    if provenance(workspace)["city"] != "Chicago":
        return trips
    areas = community_areas()
    return trips.with_columns(
        pl.col(f"{end}_{axis}").fill_null(
            pl.col(f"{end}_area").replace_strict(areas["zone"], areas[axis], default=None)
        )
        for end in ENDS
        for axis in ("lat", "lng")
    )


def _build(workspace: Workspace, options: Values) -> Summary:
    has_both = {
        kind: pl.all_horizontal(pl.col(f"{end}_{kind}").is_not_null() for end in ENDS) for kind in ("area", "lat")
    }
    trips = located_trips(workspace)
    with_areas, with_points = trips.select(**{kind: has.sum() for kind, has in has_both.items()}).collect().row(0)
    if not (with_areas or with_points):
        raise InputError(
            "No trip has an area or coordinates at both ends, so there are no zones. Ingest a file that has."
        )
    if options["areas"] and not with_areas:
        raise InputError("No trip has a publisher's area at both ends. Drop --areas, to use H3 cells.")
    if options["h3"] is not None and not with_points:
        raise InputError("No trip has coordinates at both ends. Drop --h3, to use the publisher's areas.")
    if options["areas"] or (options["h3"] is None and 2 * with_areas >= with_points):
        resolution, places = None, _areas(trips)
        most, least_ends = options["max_zones"] or len(places), 0
    else:
        most, least_ends = options["max_zones"] or _DEFAULT_MAX_CELLS, _LEAST_ENDS
        resolution, places = _cells(trips, options["h3"], most)
    places = places.with_columns(zone=places["place"].gather(merge_thin(places, most, least_ends)))
    table = _zone_table(places)
    table.write_parquet(workspace.create("zones.parquet"))
    places.select("place", "name", "zone", "lat", "lng").write_parquet(workspace.create("places.parquet"))
    return {
        "kind": "areas" if resolution is None else "h3",
        "resolution": resolution,
        "zones": len(table),
        "places": len(places),
        "busiest": table.sort("trip_ends", descending=True, maintain_order=True).head(5).to_dicts(),
        **provenance(workspace),
    }


def _count_ends(trips: pl.LazyFrame, places: list[pl.Expr]) -> pl.DataFrame:
    counts = pl.concat(trips.group_by(place=place).len("ends") for place in places)
    return counts.drop_nulls().group_by("place").agg(pl.col("ends").cast(pl.Int64).sum()).sort("place").collect()


def _areas(trips: pl.LazyFrame) -> pl.DataFrame:
    counts = _count_ends(trips, [pl.col(f"{end}_area") for end in ENDS])
    areas = community_areas().select("name", "lat", "lng", place="zone")
    return areas.join(counts, "place", "left", maintain_order="left").fill_null(0)


def _cells(trips: pl.LazyFrame, resolution: int | None, max_zones: int) -> tuple[int, pl.DataFrame]:
    """The given resolution, or the finest at which the zones allowed are thick and hold most trips unmerged."""
    for tried in _RESOLUTIONS if resolution is None else [resolution]:
        counts = _count_ends(trips, [cell_of(end, tried) for end in ENDS])
        thick = counts["ends"].filter(counts["ends"] >= _LEAST_ENDS).top_k(max_zones)
        if int(thick.sum()) >= 0.7 * int(counts["ends"].sum()):
            break
    cells = describe_cells(counts["place"]).with_columns(counts["ends"], name=pl.col("place"))
    centre = cells.row(int(cells["ends"].arg_max() or 0), named=True)
    from_centre = great_circle_km(centre["lat"], centre["lng"], cells["lat"].to_numpy(), cells["lng"].to_numpy())
    return tried, cells.filter(from_centre < CITY_RADIUS_KM)


def _zone_table(places: pl.DataFrame) -> pl.DataFrame:
    """A merged zone has its head's id and name, and lies at the mean of its trips' ends."""
    weight = pl.col("ends") + 1e-9
    centres = places.group_by("zone").agg(
        *(((pl.col(axis) * weight).sum() / weight.sum()).round(6) for axis in ("lat", "lng")),
        trip_ends=pl.col("ends").sum(),
    )
    heads = places.filter(pl.col("place") == pl.col("zone")).select("zone", "name")
    return heads.join(centres, "zone", maintain_order="left")


ZONES = Stage("zones", ZoneOptions, _build)
