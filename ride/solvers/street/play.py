"""One run of the market under one mechanism."""

import math
from dataclasses import dataclass

import numpy as np

from ride.errors import SolverError
from ride.solvers.arrays import Floats, Ints
from ride.solvers.street import empty_cars, loop
from ride.solvers.street.behaviour import Behaviour, Offer, View
from ride.solvers.street.loop import NOBODY, Requests
from ride.solvers.street.world import World

_LOOKS_AHEAD = 120


@dataclass(frozen=True)
class EmptyMoves:
    """Each move that a car made without a rider, other than to a pickup."""

    car: Ints
    minute: Ints
    duration: Floats


@dataclass(frozen=True)
class Played:
    """What happened."""

    requests: Requests
    rider: Ints
    """Who made each request."""
    price: Floats
    """The price quoted for it, with the existing fees and without any new one."""
    moves: EmptyMoves
    left_at: Ints
    """When each car went off duty."""
    offers: dict[int, Floats]
    """The prices that were posted, by the minute from which they held."""


def play(world: World, behaviour: Behaviour) -> Played:
    """Run the market. Riders whose value reaches the price and a new fee request. Those waiting at the end go on.

    Under a floor on pay, a fare is at least what covers it for the pair's usual duration, after the commission.
    """
    state = _RunState(world)
    pricing = behaviour.start()
    step = math.gcd(behaviour.period, empty_cars.EVERY_MINUTES)
    offers = {}
    for minute in range(0, world.street.minutes, step):
        loop.open_minute(state.cars, minute)
        if not behaviour.moves_cars and minute % empty_cars.EVERY_MINUTES == 0:
            state.move(minute, state.common_moves(minute))
        if minute % behaviour.period == 0:
            offer = _checked(pricing(state.view(minute)), state.cars.idle)
            prices = offer.prices
            if world.min_pay:
                prices = np.maximum(prices, _covering_min_pay(world, minute // 60))
            offers[minute] = prices
            if offer.moves is not None:
                state.move(minute, offer.moves)
        state.request(minute, minute + step, prices, None if world.fees is None else world.fees[minute // 60])
        state.match(minute, minute + step)
    loop.open_minute(state.cars, world.street.minutes)
    state.match(world.street.minutes, world.street.minutes + world.street.patience)
    moves = EmptyMoves(*(np.concatenate(column) for column in zip(*state.moves, strict=True)))
    requests = Requests._make(column[: state.count] for column in state.requests)
    return Played(requests, state.rider[: state.count], state.price[: state.count], moves, state.cars.left_at, offers)


def _covering_min_pay(world: World, hour: int) -> Floats:
    least_fare = world.min_pay / (1 - world.commission) * world.street.travel[hour] / 60
    return np.asarray(least_fare + world.street.existing_fees[hour])


def _checked(offer: Offer, idle: Ints) -> Offer:
    if not (np.isfinite(offer.prices).all() and offer.prices.min() >= 0):
        raise SolverError("It posted a price that is negative, or is no number.")
    if offer.moves is not None and (offer.moves.sum(axis=1) > idle).any():
        raise SolverError("It sent more cars from a zone than were idle there.")
    return offer


class _RunState:
    def __init__(self, world: World) -> None:
        self.street = world.street
        self.riders = world.riders
        most = len(world.riders)
        self.fixed_pickup = float(world.fixed_pickup)
        self.cars = loop.new_cars(world.shifts, self.street.zones, self.street.minutes + _LOOKS_AHEAD + 1)
        minute, origin, destination, matched_at, self.rider = np.empty((5, most), np.int64)
        duration, pickup, self.price = np.zeros((3, most))
        self.requests = Requests(minute, origin, destination, duration, np.full(most, NOBODY), matched_at, pickup)
        self.count = 0
        self.by_minute = np.zeros((self.street.minutes, self.street.zones), np.int64)
        self.moves: list[tuple[Ints, Ints, Floats]] = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
        self.empty_on_the_way = np.zeros_like(self.cars.arriving)

    def view(self, minute: int) -> View:
        recent = slice(self.requests.minute[: self.count].searchsorted(minute - self.street.patience), self.count)
        waiting = self.requests.origin[recent][self.requests.car[recent] == NOBODY]
        return View(
            minute,
            self.cars.idle.copy(),
            self.cars.arriving[minute + 1 : minute + 1 + _LOOKS_AHEAD].copy(),
            self.empty_on_the_way[minute + 1 :].sum(axis=0),
            np.bincount(waiting, minlength=self.street.zones),
            self.by_minute[:minute],
        )

    def common_moves(self, minute: int) -> Ints:
        """A car counts as coming if it is due before the next round of moves, or was sent there by an earlier one."""
        soon = minute + 1 + empty_cars.EVERY_MINUTES
        hour = minute // 60
        coming = self.cars.arriving[minute + 1 : soon].sum(axis=0) + self.empty_on_the_way[soon:].sum(axis=0)
        ahead = min((minute + 2 * empty_cars.EVERY_MINUTES) // 60, len(self.street.travel) - 1)
        return empty_cars.balancing_moves(
            self.cars.idle, coming, self.street.departures[ahead], self.street.travel[hour]
        )

    def move(self, minute: int, counts: Ints) -> None:
        pairs = np.flatnonzero(counts > 0)
        origins, destinations = np.divmod(pairs.repeat(counts.ravel()[pairs]), self.street.zones)
        durations = self.street.travel[minute // 60, origins, destinations]
        sent = loop.move_empty(self.cars, minute, origins, destinations, durations)
        due = np.minimum(self.cars.free_at[sent], len(self.empty_on_the_way) - 1)
        np.add.at(self.empty_on_the_way, (due, destinations), 1)
        self.moves.append((sent, np.full(len(sent), minute), durations))

    def request(self, start: int, end: int, prices: Floats, fees: Floats | None) -> None:
        riders = self.riders
        first, last = riders.minute.searchsorted([start, end])
        pairs = riders.origin[first:last], riders.destination[first:last]
        quoted = prices[pairs]
        accepting = np.flatnonzero(riders.value[first:last] >= (quoted if fees is None else quoted + fees[pairs]))
        new = slice(self.count, self.count + len(accepting))
        who = first + accepting
        self.rider[new] = who
        self.price[new] = quoted[accepting]
        self.count = new.stop
        for name in ("minute", "origin", "destination", "duration"):
            getattr(self.requests, name)[new] = getattr(riders, name)[who]
        np.add.at(self.by_minute.ravel(), self.requests.minute[new] * self.street.zones + self.requests.origin[new], 1)

    def match(self, start: int, end: int) -> None:
        street = self.street
        hour = min(start // 60, len(street.travel) - 1)
        approaches = street.approaches[0][hour], street.approaches[1][hour]
        limits = float(street.longest_pickup), street.patience
        reach = street.reach[hour]
        loop.match(self.cars, self.requests, self.count, (start, end), approaches, reach, limits, self.fixed_pickup)
