"""`ride experiment play`: the experiment in the simulated market, as generated trips in a workspace of their own."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import polars as pl

from ride.data.generated import GENERATED_ID_PREFIX
from ride.data.schema import ENDS
from ride.errors import InputError
from ride.pipelines.demand.scenario import Scenario
from ride.pipelines.engine.tables import Output, export, output_path
from ride.pipelines.engine.workspace import Folder, open_workspace
from ride.pipelines.experiment.frozen import Frozen, chosen_experiment, design_of
from ride.pipelines.experiment.measures import REQUEST_MINUTE
from ride.pipelines.experiment.simulated import played_trips
from ride.pipelines.options.declare import checked, layered
from ride.pipelines.options.experiment import ExperimentPlayOptions
from ride.pipelines.results.common import Provenance
from ride.pipelines.results.experiment import Design, ExperimentPlayResult, Rehearsal
from ride.pipelines.street.forecast import Load
from ride.pipelines.trips.ingest import ingest
from ride.pipelines.trips.table import provenance
from ride.pipelines.windows import SLOTS
from ride.pipelines.zones.zone_map import ZoneMap

_HISTORY_WEEKS = 3
"""Weeks at today's prices before the experiment: one to forecast from, one to tune on and one to score."""
_BUSIEST = 0.9
_TRIPS_FILE = "generated-trips.parquet"
_CENTRES_FILE = "zone-centres.csv"


def experiment_play(
    workspace: Folder = None, output: Output = None, **options: Unpack[ExperimentPlayOptions]
) -> ExperimentPlayResult:
    """Rehearse an experiment in the simulated market, where riders have an elasticity of your choice.

    The generated trips go into a new workspace, with a copy of the experiment, ready to be read. `output` is a CSV or
    Parquet file for those of the experiment's own days. Returns where that workspace is.
    """
    flags = checked(ExperimentPlayOptions, options)
    with open_workspace(workspace) as opened:
        settings = layered(ExperimentPlayOptions, *opened.config["experiment"], flags)
        path = output_path(output, opened, (".csv", ".parquet"))
        design = design_of(opened, chosen_experiment(opened, settings["name"], ("planned", "running", "read")))
        frozen = Frozen.load(opened, design)
        source = provenance(opened)
        root = opened.root if opened.root.name not in ("", "..") else opened.root.resolve()
        folder = Path(settings["into"]).expanduser() if settings["into"] else root.with_name(f"{root.name}-rehearsal")
    rehearsal: Rehearsal = {
        "true_elasticity": settings["elasticity"] or frozen.elasticity,
        "fleet_change": settings["fleet_change"],
    }
    with _new_folder(folder):
        trips = _generated_trips(frozen, design, rehearsal, settings)
        _fill(folder, trips, frozen, {**design, "rehearsal": rehearsal}, source)
    own = trips.filter(_first_hour(frozen) <= REQUEST_MINUTE // 60)
    if path:
        export(own.lazy(), path)
    return {
        "name": design["name"],
        **rehearsal,
        "workspace": str(folder),
        "trips": len(own),
        "output": str(path) if path else None,
        **source,
        "generated": True,
    }


@contextmanager
def _new_folder(folder: Path) -> Iterator[None]:
    """A folder that did not exist, and that is removed again if the block fails."""
    if folder.exists():
        raise InputError(f"{folder} already exists. Name a new folder for the rehearsal with --into DIR, or delete it.")
    folder.mkdir(parents=True)
    try:
        yield
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


def _first_hour(frozen: Frozen) -> int:
    return int(frozen.schedule.start[0]) // 24 * 24


def _generated_trips(
    frozen: Frozen, design: Design, rehearsal: Rehearsal, options: ExperimentPlayOptions
) -> pl.DataFrame:
    """In the trip table's own names. Where the real trips are a sample, so are these."""
    first = _first_hour(frozen)
    hours = np.arange(first - first % SLOTS - _HISTORY_WEEKS * SLOTS, first + design["weeks"] * SLOTS)
    scenario = Scenario(
        elasticity_factor=rehearsal["true_elasticity"] / frozen.elasticity, fleet_factor=1 + rehearsal["fleet_change"]
    )
    rng = np.random.default_rng(options["seed"])
    days = played_trips(frozen, hours, [hours[frozen.schedule.charges_new(hours)]], options["seed"], scenario, options)
    trips = pl.concat(day.filter(rng.random(len(day)) * frozen.scale < 1) for [day] in days).sort(
        "start", maintain_order=True
    )
    ends: dict[str, pl.Series] = {}
    for end in ENDS:
        zones = frozen.zone_map.table[trips[end].to_numpy()]
        ends |= {f"{end}_area": zones["zone"], f"{end}_lat": zones["lat"], f"{end}_lng": zones["lng"]}
    driver = ["driver_id"] if frozen.names_drivers else []
    pay = ["driver_pay"] if frozen.commission else []
    return trips.select(
        pl.format(GENERATED_ID_PREFIX + "{}", pl.int_range(pl.len())).alias("trip_id"),
        *driver,
        "start",
        "seconds",
        "wait",
        pl.col("fare", "fees", *pay).round(4),
        **ends,
    )


def _fleet_settings(frozen: Frozen, design: Design) -> list[str]:
    """Generated drivers get new ids at midnight, so shifts traced from their trips would be a tenth too few."""
    if not (frozen.names_drivers and design["rehearsal"]):
        return []
    loads = [Load.of(market) for market in frozen.markets.values()]
    fleet = (1 + design["rehearsal"]["fleet_change"]) * sum(load.fleet for load in loads)
    return [f"utilisation = {np.clip(sum(load.aboard for load in loads) / fleet, 0.01, _BUSIEST):.3f}"]


def _fill(folder: Path, trips: pl.DataFrame, frozen: Frozen, design: Design, source: Provenance) -> None:
    """Its trips name their zones outright, so its copy of the experiment places them by id."""
    zones = frozen.zone_map.table
    market = next(iter(frozen.markets.values()))
    settings = [
        f"# A rehearsal of the experiment {design['name']}. Its trips are generated.",
        *_fleet_settings(frozen, design),
        "[fit]",
        f"cost-per-hour = {market.cost_per_hour:.6g}",
        f"value-of-waiting = {market.value_of_waiting:.6g}",
    ]
    if not zones["lat"].has_nulls():
        zones.select("zone", "name", "lat", "lng").write_csv(folder / _CENTRES_FILE)
        settings += ["[zones]", f"centres = {json.dumps(str((folder / _CENTRES_FILE).resolve()), ensure_ascii=False)}"]
    (folder / "ride.toml").write_text("\n".join(settings) + "\n", encoding="utf-8")
    trips.write_parquet(folder / _TRIPS_FILE)
    ingest(folder / _TRIPS_FILE, folder, city=source["city"], currency=source["currency"], scale=max(frozen.scale, 1))
    places = zones.select("name", "lat", "lng", "zone", place="zone")
    with open_workspace(folder) as opened:
        replace(frozen, zone_map=ZoneMap(zones, places, "areas", None, True)).store(opened, design)
