"""All that an experiment freezes, so that later trips, zones and fits cannot change what was tested."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ride.errors import InputError
from ride.pipelines.demand.stored_schedule import store_schedule, stored_schedule
from ride.pipelines.engine.parquet import read_numbers, table_writer, with_window
from ride.pipelines.engine.stored_experiments import (
    damage_to,
    experiment_file,
    experiments,
    record_experiment,
)
from ride.pipelines.engine.tables import read_table
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.declare import suggestion
from ride.pipelines.results.experiment import Design, ExperimentState, Measure
from ride.pipelines.windows import Window
from ride.pipelines.zones.zone_map import PLACES_FILE, ZONES_FILE, ZoneMap
from ride.solvers.arrays import Floats
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.experiment.schedule import Schedule

PRICES_FILE = "prices.parquet"
_FORECAST_FILE = "forecast.parquet"
_MARKET_FILE = "market.json"
_MATRICES = ("trips_per_hour", "price", "duration", "mean_value", "fees")
_SCALARS = ("value_per_hour", "cost_per_hour", "value_of_waiting", "fleet")
_TERMS = ("period", "usual", "commission", "fixed_pickup", "scale", "names_drivers")


@dataclass(frozen=True)
class Frozen:
    """The prices that are tested, and the market that they were made for. Each mapping is by hour of the week."""

    schedule: Schedule
    """Its hours are numbered from `FIRST_MONDAY`."""
    zone_map: ZoneMap
    markets: dict[int, FittedMarket]
    """The forecast at today's prices. Each one's `fleet` is the drivers on duty."""
    prices: dict[int, Floats]
    """The new ones, by period and pair."""
    period: int
    usual: dict[Measure, list[float]]
    """Each measure's forecast in every hour of the week."""
    commission: float
    fixed_pickup: float
    scale: float
    names_drivers: bool

    @property
    def elasticity(self) -> float:
        """The forecast's, over the trips of the hours that are tested."""
        tested = [self.markets[slot] for slot in self.prices]
        return float(
            np.average([one.elasticity for one in tested], weights=[one.trips_per_hour.sum() for one in tested])
        )

    def store(self, workspace: Workspace, design: Design) -> None:
        """Write it into the workspace, as the experiment of this design."""
        name = design["name"]
        workspace.written.clear()
        zone_map = self.zone_map
        store_schedule(workspace, name, self.schedule)
        for file, table in ((ZONES_FILE, zone_map.table), (PLACES_FILE, zone_map.places)):
            table.write_parquet(workspace.create(experiment_file(name, file)))
        pairs = zone_map.pairs().cast(zone_map.codes.dtype)
        by_period = pl.concat(pairs.with_columns(minute=pl.lit(minute)) for minute in range(0, 60, self.period))
        with table_writer(workspace) as append:
            for slot, market in self.markets.items():
                rows = pairs.with_columns(**{column: getattr(market, column).ravel() for column in _MATRICES})
                append(experiment_file(name, _FORECAST_FILE), with_window(str(Window.of_slot(slot)), rows))
            for slot, prices in self.prices.items():
                today = np.broadcast_to(self.markets[slot].price, prices.shape)
                rows = by_period.with_columns(price=prices.ravel(), observed_price=today.ravel())
                append(experiment_file(name, PRICES_FILE), with_window(str(Window.of_slot(slot)), rows))
        rest = {
            "zones": {"kind": zone_map.kind, "resolution": zone_map.resolution, "by_id": zone_map.by_id},
            "hours": [
                {"slot": slot, **{key: getattr(one, key) for key in _SCALARS}} for slot, one in self.markets.items()
            ],
            "priced_slots": list(self.prices),
            "terms": {key: getattr(self, key) for key in _TERMS},
        }
        workspace.create(experiment_file(name, _MARKET_FILE)).write_text(json.dumps(rest, allow_nan=False))
        record_experiment(workspace, design, list(workspace.written))

    @classmethod
    def load(cls, workspace: Workspace, design: Design) -> "Frozen":
        """What `store` wrote."""
        name = design["name"]
        rest: dict[str, Any] = json.loads(workspace.path(experiment_file(name, _MARKET_FILE)).read_bytes())
        zones, places = (read_table(workspace, experiment_file(name, file)) for file in (ZONES_FILE, PLACES_FILE))
        schedule = stored_schedule(workspace, design)
        shape = (len(zones), len(zones))
        columns = read_numbers(workspace.path(experiment_file(name, _FORECAST_FILE)), _MATRICES)
        markets = {}
        for at, hour in enumerate(rest["hours"]):
            matrices = {key: column.reshape(-1, *shape)[at] for key, column in zip(_MATRICES, columns, strict=True)}
            scalars = {key: hour[key] for key in _SCALARS}
            markets[hour["slot"]] = FittedMarket(**matrices, **scalars, price_deviation=np.zeros(shape))
        [prices] = read_numbers(workspace.path(experiment_file(name, PRICES_FILE)), ["price"])
        by_slot = dict(zip(rest["priced_slots"], prices.reshape(len(rest["priced_slots"]), -1, *shape), strict=True))
        return cls(schedule, ZoneMap(zones, places, **rest["zones"]), markets, by_slot, **rest["terms"])


def chosen_experiment(workspace: Workspace, name: str | None, prefer: tuple[str, ...]) -> ExperimentState:
    """The experiment of this name. With none, it is the latest in the first of the states to `prefer` that has any."""
    stored = {one["name"]: one for one in experiments(workspace)}
    if not stored:
        raise InputError(f"{workspace.root} has no experiment. Plan one with: ride experiment plan")
    if name is None:
        ranked = [one for state in reversed(prefer) for one in stored.values() if one["state"] == state]
        return (ranked or list(stored.values()))[-1]
    if name not in stored:
        raise InputError(f"There is no experiment {name!r}, only {', '.join(stored)}.{suggestion(name, stored)}")
    return stored[name]


def design_of(workspace: Workspace, experiment: ExperimentState) -> Design:
    """Its design. A damaged experiment is refused."""
    if experiment["design"] is None:
        damage = damage_to(workspace, experiment["name"])[0]
        raise InputError(f"The experiment {experiment['name']} cannot be used: {damage}. Restore it from a copy.")
    return experiment["design"]
