"""`ride zones`: choose the zones."""

from pathlib import Path
from typing import Unpack, cast

import polars as pl

from ride.data import limits
from ride.data.cells import cell_of, describe_cells, merge_thin
from ride.data.cities import City
from ride.data.schema import ENDS
from ride.errors import InputError
from ride.geometry import great_circle_km
from ride.pipelines.engine.stage import Stage
from ride.pipelines.engine.tables import read_table
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.options.declare import checked
from ride.pipelines.options.zones import ZoneOptions
from ride.pipelines.results.zones import BusyZone, ZonesResult
from ride.pipelines.trips.table import CITY_RADIUS_KM, city_of, located_trips, provenance, scan_trips
from ride.pipelines.zones.areas import areas_of, count_ends, with_known_names
from ride.pipelines.zones.own_file import OWN_COPY, OwnFile, own_places
from ride.pipelines.zones.zone_map import PLACES_FILE, ZONES_FILE, ZoneMap, place_of

_DEFAULT_MAX_CELLS = 100
_LEAST_ENDS = 10
_RESOLUTIONS = (8, 7, 6)


def zones(workspace: Folder = None, **options: Unpack[ZoneOptions]) -> ZonesResult:
    """Choose the zones: the publisher's areas, H3 cells with the thin ones merged, or those of your own file.

    Returns their kind, their number and the busiest few. All of them are in `zones.parquet`.
    """
    with open_workspace(workspace) as opened:
        return ZONES.run(opened, checked(ZoneOptions, options))


def _build(workspace: Workspace, options: ZoneOptions) -> ZonesResult:
    trips = located_trips(workspace)
    city = city_of(workspace)
    kind = _kind(trips, city, options)
    resolution = None
    by_id = True
    without_shape = 0
    if kind == "h3":
        resolution, places = _cells(trips, options["h3"], options["max_zones"] or _DEFAULT_MAX_CELLS)
    else:
        own = _own_file(options)
        if own:
            places, by_id, without_shape = own_places(workspace, own, _readable(workspace, own), options)
        else:
            places = areas_of(scan_trips(workspace), city)
        counts = count_ends(trips, [place_of(end, kind, places, by_id) for end in ENDS])
        places = places.join(counts, "place", "left", maintain_order="left").with_columns(pl.col("ends").fill_null(0))
        if not places["ends"].sum():
            raise InputError(
                f"No trip falls in any of these {kind}. Check their ids, or their coordinates, against the trips'."
            )
    placed = trips.select("seconds", **{end: place_of(end, kind, places, by_id) for end in ENDS if kind != "h3"})
    places = places if "zone" in places.columns else places.with_columns(zone="place")
    unmerged = places["zone"]
    places = _merged(
        places,
        placed,
        options["max_zones"] or (_DEFAULT_MAX_CELLS if kind == "h3" else None),
        _LEAST_ENDS * (kind == "h3"),
    )
    places = with_known_names(places, city) if kind == "areas" else places
    places = _numbered(places) if kind == "h3" else places
    table = _zone_table(places) if kind == "h3" else _marked_if_merged(places, unmerged)
    table.write_parquet(workspace.create(ZONES_FILE))
    places.drop("ends").write_parquet(workspace.create(PLACES_FILE))
    busiest = table.sort("trip_ends", descending=True, maintain_order=True).head(5).to_dicts()
    return {
        "kind": kind,
        "resolution": resolution,
        "by_id": by_id,
        "zones": len(table),
        "places": len(places),
        "without_shape": without_shape,
        "busiest": cast(list[BusyZone], busiest),
        **provenance(workspace),
    }


def _own_file(options: ZoneOptions) -> OwnFile | None:
    """The user's own file of zones, if one is given."""
    files = {"boundaries": options["boundaries"], "centres": options["centres"], "tracts": options["tracts"]}
    return next((OwnFile(kind, path) for kind, path in files.items() if path), None)


def _readable(workspace: Workspace, own: OwnFile) -> Path:
    """The file is kept in the workspace, which reads its own copy once the original has gone."""
    is_stored = ZONES.has_run(workspace) and _own_file(ZONES.stored_options(workspace)) == own
    return workspace.root / OWN_COPY if is_stored and not Path(own.path).exists() else Path(own.path)


def _kind(trips: pl.LazyFrame, city: City, options: ZoneOptions) -> str:
    if own := _own_file(options):
        _require_both_ends(trips)
        return own.kind
    # Where the city's areas are known, an id that is none of them places no trip.
    areas = [pl.col(f"{end}_area") for end in ENDS]
    listed = city.areas()["zone"] if city.areas and not city.water_parts_areas else None
    known = [area.is_not_null() if listed is None else area.is_in(listed.implode()) for area in areas]
    points = [pl.col(f"{end}_lat").is_not_null() for end in ENDS]
    counts = trips.select(areas=pl.all_horizontal(known).sum(), points=pl.all_horizontal(points).sum())
    with_areas, with_points = counts.collect().row(0)
    if not (with_areas or with_points):
        _require_both_ends(trips)
        raise InputError(f"No trip has a known area or coordinates at both ends. {_other_places(trips)}")
    if options["areas"] and not with_areas:
        raise InputError("No trip has a publisher's area at both ends. Drop --areas, to use H3 cells.")
    if options["h3"] is not None and not with_points:
        raise InputError("No trip has coordinates at both ends. Drop --h3, to use the publisher's areas.")
    return "areas" if options["areas"] or (options["h3"] is None and 2 * with_areas >= with_points) else "h3"


def _require_both_ends(trips: pl.LazyFrame) -> None:
    lacking = {}
    for end, word in zip(ENDS, ("pickup", "drop-off"), strict=True):
        placed = pl.any_horizontal(pl.col(f"{end}_{part}").is_not_null() for part in ("area", "lat", "tract"))
        if not trips.select(placed.any()).collect().item():
            lacking[end] = word
    if lacking:
        end = next(iter(lacking))
        raise InputError(
            f"No trip has a {' or a '.join(lacking.values())} place, and zones need both ends. If the file has such "
            f"columns, name them: ride ingest FILE --again --map {end}_area=NAME, or ride ingest FILE --again "
            f"--map {end}_lat=NAME --map {end}_lng=NAME. If not, export it again with them."
        )


def _other_places(trips: pl.LazyFrame) -> str:
    """Advice for trips whose ends have places, but none that make zones unaided."""
    tracts, area = trips.select(pl.col("origin_tract").count(), pl.col("origin_area").min()).collect().row(0)
    if tracts:
        return "They have census tracts, so run: ride zones --tracts FILE"
    example = f", such as {area!r}," if area else ""
    return f"Say where their areas{example} lie, with: ride zones --centres FILE"


def _cells(trips: pl.LazyFrame, resolution: int | None, max_zones: int) -> tuple[int, pl.DataFrame]:
    """A resolution and its cells: the one given, else the finest at which `max_zones` busy cells hold most trips."""
    for tried in _RESOLUTIONS if resolution is None else [resolution]:
        counts = count_ends(trips, [cell_of(end, tried) for end in ENDS])
        thick = counts["ends"].filter(counts["ends"] >= _LEAST_ENDS).top_k(max_zones)
        if int(thick.sum()) >= 0.7 * int(counts["ends"].sum()):
            break
    cells = describe_cells(counts["place"]).with_columns(counts["ends"], name=pl.col("place"))
    centre = cells.row(int(cells["ends"].arg_max() or 0), named=True)
    from_centre = great_circle_km(centre["lat"], centre["lng"], cells["lat"].to_numpy(), cells["lng"].to_numpy())
    return tried, cells.filter(from_centre < CITY_RADIUS_KM)


def _merged(places: pl.DataFrame, placed: pl.LazyFrame, most: int | None, least_ends: int) -> pl.DataFrame:
    """The places, each with the `zone` that it belongs to once thin zones have joined their neighbours.

    `placed` has each trip's `seconds` and the places at its ends, for zones that have no centres.
    """
    heads = _heads(places)
    if least_ends or len(heads) > (most or len(heads)):
        if heads["lat"].has_nulls():
            from ride.pipelines.zones.by_travel_time import merge_by_travel_time  # Only this needs SciPy.

            zones = pl.col(ENDS).replace_strict(places["place"], places["zone"], default=None)
            rows = merge_by_travel_time(heads, placed.with_columns(zones), most or len(heads))
        else:
            rows = merge_thin(heads, most or len(heads), least_ends)
        absorbing = heads["zone"].gather(rows)
        return places.with_columns(pl.col("zone").replace_strict(heads["zone"], absorbing))
    if len(heads) > limits.ZONES:
        raise InputError(
            f"There are {len(heads):,} zones, and the limit is {limits.ZONES:,}. Merge them with --max-zones."
        )
    return places


def _heads(places: pl.DataFrame) -> pl.DataFrame:
    """One row for each zone. It takes the id and name of the place that absorbed the others, and lies at the mean
    of its trips' ends.
    """
    weight = pl.col("ends") + 1e-9
    centre = (
        pl.when(pl.col(axis).count() > 0).then((pl.col(axis) * weight).sum() / weight.sum()).round(6)
        for axis in ("lat", "lng")
    )
    centres = places.group_by("zone").agg(*centre, pl.sum("ends"))
    return (
        places.filter(pl.col("place") == pl.col("zone"))
        .select("zone", "name")
        .join(centres, "zone", maintain_order="left")
    )


def _numbered(places: pl.DataFrame) -> pl.DataFrame:
    """A cell's id tells a reader nothing, so the zones are named by their rank: Zone 1 is the busiest."""
    ranked = _heads(places).sort("ends", descending=True, maintain_order=True)["zone"]
    names = {zone: f"Zone {number}" for number, zone in enumerate(ranked, 1)}
    return places.with_columns(name=pl.col("place").replace(names))


def _zone_table(places: pl.DataFrame) -> pl.DataFrame:
    return _heads(places).rename({"ends": "trip_ends"})


def _marked_if_merged(places: pl.DataFrame, unmerged: pl.Series) -> pl.DataFrame:
    """The zones' table. A zone that has absorbed others must not pass for the place whose name it has."""
    counts = places.with_columns(unmerged=unmerged).group_by("zone").agg(areas=pl.n_unique("unmerged"))
    merged = pl.when(pl.col("areas") > 1).then(pl.format("{} ({} merged areas)", "name", "areas")).otherwise("name")
    return _zone_table(places).join(counts, "zone", maintain_order="left").with_columns(name=merged).drop("areas")


def _renumbered(old: ZonesResult, new: ZonesResult) -> str | None:
    if old["kind"] == new["kind"] == "h3" and old["busiest"] != new["busiest"]:
        return (
            "The zones were drawn again, and are numbered by their trips, so a number may now mean another place. "
            "Match prices by id. Zones from ride zones --boundaries FILE stay as they are."
        )
    return None


def trips_to_place(workspace: Workspace, zone_map: ZoneMap) -> pl.LazyFrame:
    """The stored trips, with their areas' centres wherever those may place them or tell their speed."""
    needs_no_centres = zone_map.kind == "areas" and city_of(workspace).water_parts_areas
    return scan_trips(workspace) if needs_no_centres else located_trips(workspace)


def load_zone_map(workspace: Workspace) -> ZoneMap:
    """The stored zones."""
    result = ZONES.stored_result(workspace)
    table, places = (read_table(workspace, name) for name in (ZONES_FILE, PLACES_FILE))
    return ZoneMap(table, places, result["kind"], result["resolution"], result["by_id"])


ZONES: Stage[ZoneOptions, ZonesResult] = Stage(
    "zones",
    ZoneOptions,
    _build,
    modules=(__name__,),
    replacing=_renumbered,
    outside=lambda options: [own.path] if (own := _own_file(options)) else [],
)
