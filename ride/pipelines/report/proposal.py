"""The proposed prices beside today's fares: by pair of zones, by zone and by hour, weighed by today's trips."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ride.pipelines.demand.markets import usual_trips
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import Mechanism, price_file
from ride.pipelines.mechanisms.stored_prices import WindowPrices
from ride.pipelines.mechanisms.totals import result_of_each_slot
from ride.pipelines.results.report import PairPrices, Proposal, ZoneChange
from ride.pipelines.status import command_of
from ride.pipelines.windows import Window
from ride.pipelines.zones.command import load_zone_map
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arrays import Floats, Ints

MOST_PAIRS = 3000
"""The busiest pairs, whose every hour is kept for the page."""
_LISTED_PAIRS = 8
_UNCHANGED = 0.01


@dataclass(frozen=True)
class WeekOfPrices:
    """A proposal's summary, and the hourly prices of its busiest pairs."""

    summary: Proposal
    zone_map: ZoneMap
    slots: list[int]
    """The hours of the week that are priced."""
    trips: Floats
    """In each of those hours, today."""
    pairs: Ints
    """Rows of an origin's and a destination's position, busiest first."""
    today: Floats
    proposed: Floats
    """Both are pairs by `slots`: the price as the hour begins."""


def week_of_prices(workspace: Workspace, mechanism: Mechanism[Any]) -> WeekOfPrices:
    """The stored prices of a mechanism. Only one window's are in memory at a time."""
    zone_map, stage = load_zone_map(workspace), mechanism.stage
    owner, zones = result_of_each_slot(stage.stored_result(workspace)["results"]), len(zone_map.ids)
    slots = sorted(slot for slot, result in owner.items() if slot in result["slots"])
    hours: dict[Window, list[int]] = {}
    for slot in slots:
        hours.setdefault(Window.parse(owner[slot]["window"]), []).append(slot)

    def windows() -> Iterator[tuple[Window, Floats]]:
        return (one for one in usual_trips(workspace, stage.stored_options(workspace)) if one[0] in hours)

    trips = sum((len(hours[window]) * own for window, own in windows()), np.zeros(zones**2))
    busiest = np.argsort(-trips, kind="stable")[:MOST_PAIRS]
    by_pair, by_hour, moved = np.zeros((2, zones**2)), np.zeros((3, len(slots))), np.zeros(2)
    kept = np.zeros((2, len(busiest), len(slots)))
    largest_rise = 0.0
    largest_fall = 0.0
    for window, own in windows():
        stored = WindowPrices.read(workspace, price_file(mechanism.name), window, zones**2)
        today = stored.today
        for slot in hours[window]:
            prices = stored.in_hour(slot)
            at = slots.index(slot)
            largest_rise = max(largest_rise, float((prices / today).max()) - 1)
            largest_fall = max(largest_fall, 1 - float((prices / today).min()))
            paid = np.array([today, prices.mean(axis=0)]) * own
            by_pair, by_hour[:, at] = by_pair + paid, [*paid.sum(axis=1), own.sum()]
            moved += [(side * (prices - today) > _UNCHANGED * today).mean(axis=0) @ own for side in (1, -1)]
            kept[:, :, at] = today[busiest], prices[0, busiest]
    summary: Proposal = {
        "mechanism": mechanism.name,
        "command": command_of(workspace, stage),
        "change": float(_change(by_pair.sum(axis=1))),
        "rising_share": float(moved[0] / trips.sum()),
        "falling_share": float(moved[1] / trips.sum()),
        "largest_rise": largest_rise,
        "largest_fall": largest_fall,
        "busiest": [_pair(zone_map, int(pair), trips, by_pair) for pair in busiest[:_LISTED_PAIRS]],
        "zones": _zones(zone_map, trips, by_pair),
        "hours": [
            {"window": str(Window.of_slot(slot)), "trips": float(count), "change": float(change)}
            for slot, count, change in zip(slots, by_hour[2], _change(by_hour[:2]), strict=True)
        ],
    }
    return WeekOfPrices(summary, zone_map, slots, by_hour[2], np.column_stack(np.divmod(busiest, zones)), *kept)


def _change(paid: Floats) -> Floats:
    """From what today's trips pay today and would pay, along the first axis, to the change as a share."""
    return _ratio(paid[1] - paid[0], paid[0])


def _ratio(part: Floats, whole: Floats) -> Floats:
    """Zero where `whole` is, as for a zone without trips."""
    return np.asarray(np.divide(part, whole, out=np.zeros_like(part), where=whole > 0))


def _pair(zone_map: ZoneMap, pair: int, trips: Floats, paid: Floats) -> PairPrices:
    origin, destination = (zone_map.table.row(end, named=True) for end in divmod(pair, len(zone_map.ids)))
    today, proposed = _ratio(paid[:, pair], trips[pair]).tolist()
    return {
        "origin": origin["zone"],
        "destination": destination["zone"],
        "origin_name": origin["name"],
        "destination_name": destination["name"],
        "trips": float(trips[pair]),
        "observed_price": today,
        "price": proposed,
    }


def _zones(zone_map: ZoneMap, trips: Floats, paid: Floats) -> list[ZoneChange]:
    zones = len(zone_map.ids)
    leaving, by_zone = trips.reshape(zones, zones).sum(axis=1), paid.reshape(2, zones, zones).sum(axis=2)
    figures = np.column_stack([leaving, _ratio(by_zone[0], leaving), _change(by_zone)]).tolist()
    rows: list[ZoneChange] = [
        {"zone": zone, "name": name, "trips": count, "observed_price": today, "change": change}
        for (zone, name), (count, today, change) in zip(zone_map.names.items(), figures, strict=True)
    ]
    return sorted(rows, key=lambda row: -row["trips"])
