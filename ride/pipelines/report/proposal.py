"""The proposed prices beside today's fares: by pair of zones, by zone and by hour, weighed by today's trips."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ride.pipelines.demand.markets import usual_trips
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import AnyMechanism, price_file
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


@dataclass(frozen=True)
class _Payments:
    """Today's trips, what they pay, and what they would pay. All are by pair, by zone or by hour."""

    trips: Floats
    today: Floats
    proposed: Floats

    @classmethod
    def zeros(cls, size: int) -> "_Payments":
        return cls(np.zeros(size), np.zeros(size), np.zeros(size))

    @property
    def change(self) -> Floats:
        """In what is paid, as a share of today."""
        return _ratio(self.proposed - self.today, self.today)

    def in_groups(self, size: int) -> "_Payments":
        """The sums over each `size` entries in a row. A zone's pairs are such a group."""
        return _Payments(*(values.reshape(-1, size).sum(axis=1) for values in (self.trips, self.today, self.proposed)))


@dataclass
class _Moves:
    """The trips whose price rises or falls, and the furthest that any price does, as a share of today's."""

    rising_trips: float = 0.0
    falling_trips: float = 0.0
    largest_rise: float = 0.0
    largest_fall: float = 0.0

    def add(self, trips: Floats, today: Floats, prices: Floats) -> None:
        """One hour, whose `prices` are by period and pair."""
        self.rising_trips += float((prices - today > _UNCHANGED * today).mean(axis=0) @ trips)
        self.falling_trips += float((today - prices > _UNCHANGED * today).mean(axis=0) @ trips)
        ratios = prices / today
        self.largest_rise = max(self.largest_rise, float(ratios.max()) - 1)
        self.largest_fall = max(self.largest_fall, 1 - float(ratios.min()))


def week_of_prices(workspace: Workspace, mechanism: AnyMechanism) -> WeekOfPrices:
    """The stored prices of a mechanism. Only one window's are in memory at a time."""
    zone_map = load_zone_map(workspace)
    zones = len(zone_map.ids)
    stage = mechanism.stage
    owner = result_of_each_slot(stage.stored_result(workspace)["results"])
    slots = sorted(slot for slot, result in owner.items() if slot in result["slots"])
    hours: dict[Window, list[int]] = {}
    for slot in slots:
        hours.setdefault(Window.parse(owner[slot]["window"]), []).append(slot)

    def trips_by_window() -> Iterator[tuple[Window, Floats]]:
        usual = usual_trips(workspace, stage.stored_options(workspace))
        return ((window, trips) for window, trips in usual if window in hours)

    weekly_trips = sum((len(hours[window]) * trips for window, trips in trips_by_window()), np.zeros(zones**2))
    busiest = np.argsort(-weekly_trips, kind="stable")[:MOST_PAIRS]
    busiest_today = np.zeros((len(busiest), len(slots)))
    busiest_proposed = np.zeros((len(busiest), len(slots)))
    by_pair = _Payments.zeros(zones**2)
    by_hour = _Payments.zeros(len(slots))
    moves = _Moves()
    for window, trips in trips_by_window():
        stored = WindowPrices.read(workspace, price_file(mechanism.name), window, zones**2)
        by_pair.trips[:] += len(hours[window]) * trips
        for slot in hours[window]:
            prices = stored.in_hour(slot)
            paid_today = stored.today * trips
            paid_proposed = prices.mean(axis=0) * trips
            by_pair.today[:] += paid_today
            by_pair.proposed[:] += paid_proposed
            hour = slots.index(slot)
            by_hour.trips[hour] = trips.sum()
            by_hour.today[hour] = paid_today.sum()
            by_hour.proposed[hour] = paid_proposed.sum()
            moves.add(trips, stored.today, prices)
            busiest_today[:, hour] = stored.today[busiest]
            busiest_proposed[:, hour] = prices[0, busiest]
    whole_city = by_pair.in_groups(zones**2)
    summary: Proposal = {
        "mechanism": mechanism.name,
        "command": command_of(workspace, stage),
        "change": float(whole_city.change[0]),
        "rising_share": float(moves.rising_trips / weekly_trips.sum()),
        "falling_share": float(moves.falling_trips / weekly_trips.sum()),
        "largest_rise": moves.largest_rise,
        "largest_fall": moves.largest_fall,
        "busiest": [_pair(zone_map, int(pair), by_pair) for pair in busiest[:_LISTED_PAIRS]],
        "zones": _zones(zone_map, by_pair.in_groups(zones)),
        "hours": [
            {"window": str(Window.of_slot(slot)), "trips": float(trips), "change": float(change)}
            for slot, trips, change in zip(slots, by_hour.trips, by_hour.change, strict=True)
        ],
    }
    ends = np.column_stack(np.divmod(busiest, zones))
    return WeekOfPrices(summary, zone_map, slots, by_hour.trips, ends, busiest_today, busiest_proposed)


def _ratio(part: Floats, whole: Floats) -> Floats:
    """Zero where `whole` is, as for a zone without trips."""
    return np.asarray(np.divide(part, whole, out=np.zeros_like(part), where=whole > 0))


def _pair(zone_map: ZoneMap, pair: int, by_pair: _Payments) -> PairPrices:
    origin, destination = (zone_map.table.row(end, named=True) for end in divmod(pair, len(zone_map.ids)))
    trips = by_pair.trips[pair]
    return {
        "origin": origin["zone"],
        "destination": destination["zone"],
        "origin_name": origin["name"],
        "destination_name": destination["name"],
        "trips": float(trips),
        "observed_price": float(_ratio(by_pair.today[pair], trips)),
        "price": float(_ratio(by_pair.proposed[pair], trips)),
    }


def _zones(zone_map: ZoneMap, by_origin: _Payments) -> list[ZoneChange]:
    prices = _ratio(by_origin.today, by_origin.trips)
    changes = by_origin.change
    rows: list[ZoneChange] = [
        {
            "zone": zone,
            "name": name,
            "trips": float(by_origin.trips[at]),
            "observed_price": float(prices[at]),
            "change": float(changes[at]),
        }
        for at, (zone, name) in enumerate(zone_map.names.items())
    ]
    return sorted(rows, key=lambda row: -row["trips"])
