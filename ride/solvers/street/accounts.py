"""What a run came to, as sums that can be added over days. A trip counts if it was requested after the warm-up."""

from dataclasses import astuple, dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ride.errors import SolverError
from ride.solvers.arrays import Bools, Floats, Ints, sums_by
from ride.solvers.street.loop import NOBODY
from ride.solvers.street.play import Played
from ride.solvers.street.world import World

_SWING_MINUTES = 10


@dataclass(frozen=True)
class Sums:
    """Money is in the city's currency, and times are in minutes."""

    welfare: float = 0
    """The value of the trips served, less riders' waiting and all driving. The next five fields sum to it."""
    rider_surplus: float = 0
    driver_surplus: float = 0
    platform_margin: float = 0
    existing_fees: float = 0
    """The taxes, tolls and fees within today's prices."""
    fees: float = 0
    """What a new fee raises."""
    revenue: float = 0
    """What riders pay, with the existing fees and without a new one."""
    waiting_cost: float = 0
    requests: float = 0
    served: float = 0
    waited: float = 0
    on_duty: float = 0
    aboard: float = 0
    """Time on duty with a rider."""
    driven: float = 0
    driven_empty: float = 0
    squared_gaps: float = 0
    """Over drivers' minutes: the squared gap between their income a minute and that of those who started alike."""
    price_changes: float = 0
    price_levels: float = 0
    hindsight: float = 0
    hindsight_served: float = 0

    @property
    def fares(self) -> float:
        """What drivers and the platform share."""
        return self.revenue - self.existing_fees

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(*np.add(astuple(self), astuple(other)).tolist())

    def __mul__(self, factor: float) -> "Sums":
        return Sums(*np.multiply(astuple(self), factor).tolist())


def settle(world: World, played: Played) -> Sums:
    """The run's accounts. The existing fees come off each price, and the platform and the driver share the rest."""
    street = world.street
    requests = played.requests
    moves = played.moves
    scored = requests.minute >= world.warm_up
    trips = np.flatnonzero(scored & (requests.car != NOBODY))
    moved = moves.minute >= world.warm_up
    hour = requests.minute[trips] // 60

    pickup = requests.pickup[trips]
    waited = requests.matched_at[trips] - requests.minute[trips] + pickup
    waiting_cost = float(waited @ street.waiting_cost[hour])
    value_to_riders = float(world.riders.value[played.rider[trips]].sum()) - waiting_cost
    driven = pickup + requests.duration[trips]
    trip_cost = driven * street.driving_cost[hour]
    move_cost = moves.duration[moved] * street.driving_cost[moves.minute[moved] // 60]

    price = played.price[trips]
    existing_fees = street.existing_fees[hour, requests.origin[trips], requests.destination[trips]]
    fare = price - existing_fees
    new_fees = float(_fees(world, played, trips).sum())
    pay = _pay(world, (1 - world.commission) * fare, requests.duration[trips])
    net = np.bincount(requests.car[trips], pay - trip_cost, len(world.shifts))
    net = net - np.bincount(moves.car[moved], move_cost, len(world.shifts))

    on_duty = _scored_minutes(world, world.shifts.start.astype(float), played.left_at.astype(float))
    boarded = (requests.matched_at + requests.pickup)[requests.car != NOBODY]
    sums = Sums(
        welfare=value_to_riders - float(trip_cost.sum() + move_cost.sum()),
        rider_surplus=value_to_riders - float(price.sum()) - new_fees,
        driver_surplus=float(net.sum()),
        platform_margin=float(fare.sum() - pay.sum()),
        existing_fees=float(existing_fees.sum()),
        fees=new_fees,
        revenue=float(price.sum()),
        waiting_cost=waiting_cost,
        requests=int(scored.sum()),
        served=len(trips),
        waited=float(waited.sum()),
        on_duty=float(on_duty.sum()),
        aboard=float(_scored_minutes(world, boarded, boarded + requests.duration[requests.car != NOBODY]).sum()),
        driven=float(driven.sum() + moves.duration[moved].sum()),
        driven_empty=float(pickup.sum() + moves.duration[moved].sum()),
        squared_gaps=_squared_gaps(world, net.astype(float), on_duty),
        **_swing(world, played),
        **_hindsight(world),
    )
    if sums.welfare > sums.hindsight * (1 + 1e-9):
        raise SolverError("The market failed its check: its welfare is above the bound of hindsight.")
    return sums


class ZoneSums(NamedTuple):
    """Sums over the trips that were served, by origin."""

    trips: Floats
    paid: Floats
    """By riders, with fees."""
    waited: Floats
    """In minutes."""
    charged: Floats
    """The trips that fall where and when a new fee is charged."""


def trips_by_zone(world: World, played: Played, marked: Bools) -> ZoneSums:
    """`marked` says by hour, origin and destination which trips count as charged."""
    requests = played.requests
    trips = np.flatnonzero((requests.minute >= world.warm_up) & (requests.car != NOBODY))
    origin = requests.origin[trips]
    waited = (requests.matched_at - requests.minute + requests.pickup)[trips]
    charged = marked[requests.minute[trips] // 60, origin, requests.destination[trips]]
    paid = played.price[trips] + _fees(world, played, trips)
    zones = world.street.zones
    return ZoneSums(
        trips=sums_by(origin, np.ones(len(trips)), zones),
        paid=sums_by(origin, paid, zones),
        waited=sums_by(origin, waited, zones),
        charged=sums_by(origin, charged.astype(float), zones),
    )


def _fees(world: World, played: Played, trips: Ints) -> Floats:
    if world.fees is None:
        return np.zeros(len(trips))
    requests = played.requests
    return np.asarray(world.fees[requests.minute[trips] // 60, requests.origin[trips], requests.destination[trips]])


def _pay(world: World, share_of_fares: Floats, minutes: Floats) -> Floats:
    """Fares cover the floor on pay for a trip of the usual length. If trips ran longer, the platform makes it up."""
    if not world.min_pay:
        return share_of_fares
    shortfall = world.min_pay * minutes.sum() / 60 - share_of_fares.sum()
    return share_of_fares + shortfall * minutes / minutes.sum() if shortfall > 0 else share_of_fares


def _scored_minutes(world: World, start: Floats, end: Floats) -> Floats:
    return np.asarray(np.maximum(np.minimum(end, world.street.minutes) - np.maximum(start, world.warm_up), 0))


def _hindsight(world: World) -> dict[str, float]:
    """As if a car stood at the door of every rider whose trip is worth its own driving. No fleet can do better."""
    riders = world.riders
    first = riders.minute.searchsorted(world.warm_up)
    gain = riders.value[first:] - riders.duration[first:] * world.street.driving_cost[riders.minute[first:] // 60]
    return {"hindsight": float(np.maximum(gain, 0).sum()), "hindsight_served": int((gain > 0).sum())}


def _squared_gaps(world: World, net: Floats, on_duty: Floats) -> float:
    """Drivers start alike if they come on duty in the same zone and hour."""
    working = on_duty > 0
    group = (world.shifts.start // 60 * world.street.zones + world.shifts.zone)[working]
    net = net[working]
    minutes = on_duty[working]
    usual = np.bincount(group, net)[group] / np.bincount(group, minutes)[group]
    return float(minutes @ (net / minutes - usual) ** 2)


def _swing(world: World, played: Played) -> dict[str, float]:
    """Prices every ten minutes, and their changes, each weighed by the pair's trips in the run."""
    zones = world.street.zones
    requests = played.requests
    posted = np.array(list(played.offers))
    weights = np.bincount(requests.origin * zones + requests.destination, minlength=zones**2) / max(
        len(played.price), 1
    )
    minutes = posted[posted.searchsorted(np.arange(world.warm_up, world.street.minutes, _SWING_MINUTES), "right") - 1]
    prices = [played.offers[minute].ravel() for minute in minutes]
    changes = [np.abs(now - then) @ weights for then, now in pairwise(prices)]
    return {"price_changes": float(sum(changes)), "price_levels": float(sum(now @ weights for now in prices[1:]))}
