"""The compiled loop that moves cars and matches them to requests. It never sees a price or a rider's value.

Idle cars queue by zone, and busy ones by the minute at which they come free. Each queue is a linked list.
"""

from typing import NamedTuple

import numpy as np

from ride.solvers.arrays import Floats, Ints
from ride.solvers.compiled import compiled, inner
from ride.solvers.street.world import Shifts

NOBODY = -1
ON_DUTY = 2**62


class Cars(NamedTuple):
    """Where every car is. Queue `z` has zone `z`'s idle cars, and queue `zones + m` those due at minute `m`."""

    zone: Ints
    """Where it is, or is heading."""
    free_at: Ints
    shift_end: Ints
    left_at: Ints
    """When it went off duty, or `ON_DUTY`."""
    by_shift_end: Ints
    sorted_ends: Ints
    following: Ints
    first: Ints
    last: Ints
    idle: Ints
    """By zone."""
    arriving: Ints
    """Cars on the road, by the minute at which they come free and the zone."""


class Requests(NamedTuple):
    """The requests so far, in order, and what became of each."""

    minute: Ints
    origin: Ints
    destination: Ints
    duration: Floats
    car: Ints
    matched_at: Ints
    pickup: Floats
    """Minutes from the match until the rider is aboard."""


def new_cars(shifts: Shifts, zones: int, minutes: int) -> Cars:
    """The cars before any has come on duty. One that would come free after `minutes` is queued at that minute."""
    count = len(shifts)
    order = np.argsort(shifts.end, kind="stable")
    first, last = np.full((2, zones + minutes + 1), NOBODY)
    cars = Cars(
        shifts.zone.copy(),
        shifts.start.copy(),
        shifts.end,
        np.full(count, ON_DUTY),
        order,
        shifts.end[order],
        np.full(count, NOBODY),
        first,
        last,
        np.zeros(zones, np.int64),
        np.zeros((minutes + 1, zones), np.int64),
    )
    _queue_shifts(cars)
    return cars


@compiled
def _queue_shifts(cars: Cars) -> None:
    for car in range(len(cars.zone)):
        _push(cars.first, cars.last, cars.following, len(cars.idle) + cars.free_at[car], car)


@inner
def _push(first: Ints, last: Ints, following: Ints, queue: int, car: int) -> None:
    following[car] = NOBODY
    if first[queue] == NOBODY:
        first[queue] = car
    else:
        following[last[queue]] = car
    last[queue] = car


@compiled
def open_minute(cars: Cars, minute: int) -> None:
    """Idle cars whose shift has ended go off duty. Cars that come free, or on duty, join their zone's queue."""
    ending = np.searchsorted(cars.sorted_ends, minute)
    while ending < len(cars.zone) and cars.sorted_ends[ending] == minute:
        car = cars.by_shift_end[ending]
        if cars.free_at[car] < minute:
            cars.left_at[car] = minute  # It stays in its queue, and is passed over there.
            cars.idle[cars.zone[car]] -= 1
        ending += 1
    first = cars.first
    last = cars.last
    following = cars.following
    car = first[len(cars.idle) + minute]
    while car != NOBODY:
        behind = following[car]
        if cars.shift_end[car] <= minute:
            cars.left_at[car] = minute
        else:
            _push(first, last, following, cars.zone[car], car)
            cars.idle[cars.zone[car]] += 1
        car = behind


@inner
def _send(cars: Cars, zone: int, destination: int, minute: int, minutes: float) -> int:
    """Send the zone's longest idle car on a journey, and return it."""
    car = cars.first[zone]
    while cars.left_at[car] != ON_DUTY:
        car = cars.following[car]
    cars.first[zone] = cars.following[car]
    cars.idle[zone] -= 1
    cars.zone[car] = destination
    cars.free_at[car] = minute + max(int(minutes + 0.5), 1)
    due = min(cars.free_at[car], len(cars.arriving) - 1)
    if cars.shift_end[car] > due:
        cars.arriving[due, destination] += 1
    _push(cars.first, cars.last, cars.following, len(cars.idle) + due, car)
    return int(car)


@compiled
def move_empty(cars: Cars, minute: int, origins: Ints, destinations: Ints, minutes: Floats) -> Ints:
    """Send one idle car on each of these moves, and return the cars."""
    sent = np.empty(len(origins), np.int64)
    for move in range(len(origins)):
        sent[move] = _send(cars, origins[move], destinations[move], minute, minutes[move])
    return sent


@compiled
def match(
    cars: Cars,
    requests: Requests,
    count: int,
    minutes: tuple[int, int],
    approaches: tuple[Ints, Floats],
    reach: Floats,
    limits: tuple[float, int],
    fixed_pickup: float,
) -> None:
    """Run the half-open range of `minutes`, of which the first is already open, for the first `count` requests.

    In each, the riders who are waiting take in turn the quickest idle car. `limits` are the longest pickup and the
    riders' patience.
    """
    nearest, crossing = approaches
    longest, patience = limits
    idle = cars.idle
    asked = requests.minute
    origins = requests.origin
    taken = requests.car
    for minute in range(minutes[0], minutes[1]):
        if minute > minutes[0]:
            open_minute(cars, minute)
        stranded = np.zeros(len(idle), np.bool_)
        within_zone = reach / np.sqrt(idle)  # Infinite with no idle car.
        least_within = within_zone.min()  # No car comes free during the minute, so this stays a bound.
        for rider in range(np.searchsorted(asked[:count], minute - patience), count):
            origin = origins[rider]
            if asked[rider] > minute:
                break
            if taken[rider] != NOBODY or stranded[origin]:
                continue
            best = NOBODY
            quickest = np.inf
            for rank in range(len(idle)):
                if crossing[origin, rank] + least_within >= quickest or crossing[origin, rank] > longest:
                    break
                zone = nearest[origin, rank]
                pickup = crossing[origin, rank] + within_zone[zone]
                if pickup < quickest:
                    best = zone
                    quickest = pickup
            if quickest > longest:
                stranded[origin] = True
                continue
            quickest += fixed_pickup
            taken[rider] = _send(cars, best, requests.destination[rider], minute, quickest + requests.duration[rider])
            within_zone[best] = reach[best] / np.sqrt(idle[best])
            requests.matched_at[rider] = minute
            requests.pickup[rider] = quickest
