"""The prices that an experiment tests, and the forecast beside which they are frozen."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ride.data.files.records import Reading
from ride.errors import InputError
from ride.pipelines.demand.command import FIT
from ride.pipelines.demand.estimator import Estimator
from ride.pipelines.demand.markets import stored_markets
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import mechanism_named, price_file
from ride.pipelines.mechanisms.stored_prices import WindowPrices
from ride.pipelines.mechanisms.totals import result_of_each_slot
from ride.pipelines.mechanisms.user_table import PriceTable, read_price_table
from ride.pipelines.options.common import Jobs, windows_of
from ride.pipelines.options.compare import PLANNED, StreetOptions
from ride.pipelines.options.declare import layered, only
from ride.pipelines.options.experiment import ExperimentPlanOptions
from ride.pipelines.street.forecast import Forecaster
from ride.pipelines.windows import Window
from ride.solvers.demand.exponential import FittedMarket

_LEAST_CHANGE = 0.002
"""Prices whose mean distance from today's is a smaller share than this are just today's, as a file rounds them."""


@dataclass(frozen=True)
class Tested:
    """The new prices, and today's market in every hour of the week that the data covers."""

    source: str
    table: PriceTable
    markets: dict[int, FittedMarket]
    """Each one's `fleet` is the drivers on duty."""
    street: StreetOptions
    """Those of the simulated market, as the prices were made under them."""
    notes: list[str]

    @classmethod
    def of(cls, workspace: Workspace, estimator: Estimator, options: ExperimentPlanOptions) -> "Tested":
        """Those that the options name. Prices that are just today's are refused."""
        slots = np.flatnonzero(estimator.history.hours).tolist()
        street = layered(StreetOptions, *workspace.config["compare"], only(Jobs, options))
        windows = windows_of(FIT.stored_options(workspace))
        if path := options["prices"]:
            source = Path(path).name
            table = read_price_table(Path(path), slots, estimator.usable.zone_map, Reading.of(options), True)
        else:
            source = options["mechanism"] or PLANNED
            stage = mechanism_named(source).stage
            table = _stored_table(workspace, source, estimator, only(Jobs, options))
            street = layered(StreetOptions, street, stage.stored_options(workspace), only(Jobs, options))
            windows = windows_of(stage.stored_options(workspace)) or windows
        table = replace(table, by_slot={slot: table.by_slot[slot] for slot in slots if slot in table.by_slot})
        if not table.by_slot:
            raise InputError(f"{source} has no prices for any hour that the trips cover. Give it other windows.")
        markets = _markets(workspace, estimator, windows, slots, street)
        filled = {slot: table.filled(slot, markets[slot].price) for slot in table.by_slot}
        tested = cls(source, PriceTable(filled, table.period), markets, street, table.notes(source, markets))
        if tested._mean_change() < _LEAST_CHANGE:
            raise InputError(
                f"The prices of {source} are just today's, so there is nothing to test. Give another --mechanism, or "
                "a table of your own with --prices."
            )
        return tested

    def _mean_change(self) -> float:
        moved = 0.0
        paid = 0.0
        for slot, prices in self.table.by_slot.items():
            market = self.markets[slot]
            moved += float(np.vdot(np.abs(prices - market.price).mean(axis=0), market.trips_per_hour))
            paid += float(np.vdot(market.price, market.trips_per_hour))
        return moved / paid


def _stored_table(workspace: Workspace, name: str, estimator: Estimator, jobs: Jobs) -> PriceTable:
    result = mechanism_named(name).stage.refresh(workspace, jobs)
    if name == PLANNED and result["tuning"]["outcome"] == "no_change" and not result["tuning"]["gain"]:
        raise InputError(
            f"The weekly plan advises no change, so its prices are just today's, and there is nothing to test. "
            f"{result['tuning']['reason']}. To measure the elasticity, give a table of your own with --prices."
        )
    zones = len(estimator.usable.zone_map.ids)
    windows = {one["window"]: Window.parse(one["window"]) for one in result["results"]}
    stored = {
        label: WindowPrices.read(workspace, price_file(name), window, zones**2) for label, window in windows.items()
    }
    period = math.gcd(60, *(one.period for one in stored.values()))
    owner = result_of_each_slot(result["results"])
    by_slot = {
        slot: stored[one["window"]].in_hour(slot, period).reshape(-1, zones, zones) for slot, one in owner.items()
    }
    return PriceTable(by_slot, period)


def _markets(
    workspace: Workspace, estimator: Estimator, windows: list[Window], slots: list[int], street: StreetOptions
) -> dict[int, FittedMarket]:
    """Each hour has its own trips. In a named window today's prices are the window's, as the new ones are."""
    stored = stored_markets(workspace)
    hourly = Forecaster(estimator, [], slots, street, stored=stored)
    named = Forecaster(estimator, windows, slots, street, stored=stored) if windows else hourly
    markets = {}
    for slot, own, wide in zip(slots, hourly.markets(slots), named.markets(slots), strict=True):
        [drivers] = hourly.forecast([slot]).fleet.tolist()
        markets[slot] = replace(own, price=wide.price, fees=wide.fees, mean_value=wide.mean_value, fleet=drivers)
    return markets
