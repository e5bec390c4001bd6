"""`ride.table`: a stored table, for a notebook."""

import logging
from pathlib import PurePosixPath

import polars as pl

from ride.data.schema import ENDS
from ride.errors import InputError
from ride.pipelines.engine.stored_inputs import require_trips
from ride.pipelines.engine.tables import scan_table
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.options.declare import suggestion
from ride.pipelines.status import all_stages, command_of
from ride.pipelines.trips.table import city_of, located_trips, scan_trips
from ride.pipelines.zones.command import ZONES, load_zone_map

log = logging.getLogger("ride")


def table(name: str, workspace: Folder = None) -> pl.DataFrame:
    """A stored table, such as `trips`, `zones`, `demand` or `prices/optimal`. Nothing is computed or changed.

    Tables of trips or of pairs of zones also get `origin_name` and `destination_name`.
    """
    with open_workspace(workspace) as opened:
        require_trips(opened)
        wanted = str(name).removesuffix(".parquet")
        if wanted == "trips":
            return _named_trips(opened)
        stage, files = _find(opened, wanted)
        _check(opened, stage, files)
        rows = pl.concat(scan_table(opened, file) for file in files)
        return (load_zone_map(opened).with_names(rows) if ZONES.has_run(opened) else rows).collect()


def _find(workspace: Workspace, name: str) -> tuple[str, list[str]]:
    """The stage that stored a table, and its files. Each window's demand has a file, and `demand` is all of them."""
    tables: dict[str, tuple[str, list[str]]] = {}
    for stage in workspace.stage_names:
        for file in map(PurePosixPath, workspace.outputs(stage)):
            if file.suffix == ".parquet":
                whole = file.parts[0] if file.parts[0] in ("trips", "demand") else str(file.with_suffix(""))
                tables.setdefault(whole, (stage, []))[1].append(str(file))
                if name == str(file.with_suffix("")):
                    return stage, [str(file)]
    if name in tables:
        return tables[name]
    missing = [
        command_of(workspace, one)
        for one in all_stages(workspace)
        if one.name.replace("price:", "prices/") == name != one.name
    ]
    advice = f" Make it with: {missing[0]}" if missing else suggestion(name, tables)
    raise InputError(f"{workspace.root} has no table {name!r}. It has {', '.join(tables)}.{advice}")


def _check(workspace: Workspace, name: str, files: list[str]) -> None:
    stage = next((one for one in all_stages(workspace) if one.name == name), None)
    fix = f"To make it again: {command_of(workspace, stage)}" if stage else "Restore it from a copy."
    for damage in workspace.damaged_outputs(name):
        if damage.startswith(tuple(files)):
            raise InputError(f"In {workspace.root}, {damage}. {fix}")
    if stage and (reasons := stage.staleness(workspace)):
        log.warning("This table is out of date: %s. %s", "; ".join(reasons), fix)


def _named_trips(workspace: Workspace) -> pl.DataFrame:
    """An end takes the name of its own area, or else that of its zone."""
    names: dict[str, list[pl.Expr]] = {end: [] for end in ENDS}
    zone_map = load_zone_map(workspace) if ZONES.has_run(workspace) else None
    known_areas = city_of(workspace).areas
    areas = dict(known_areas().select("zone", "name").rows()) if known_areas else {}
    if zone_map and zone_map.by_id and zone_map.kind in ("centres", "boundaries"):
        areas |= dict(zone_map.places.select("place", "name").rows())
    for end in ENDS:
        names[end].append(pl.col(f"{end}_area").replace_strict(areas, default=None, return_dtype=pl.String))
        if zone_map:
            by_row = dict(enumerate(zone_map.table["name"]))
            names[end].append(zone_map.index_of(end).replace_strict(by_row, default=None, return_dtype=pl.String))
    labels = located_trips(workspace).select(**{f"{end}_name": pl.coalesce(names[end]) for end in ENDS})
    return scan_trips(workspace).collect().hstack(labels.collect())
