"""Generated worlds for the simulated market, and a plain twin of its loop."""

import math

import numpy as np

from ride.solvers.street import empty_cars
from ride.solvers.street.riders import drawn_trips, potential_riders
from ride.solvers.street.shifts import fleet_by_minute, shifts_for
from ride.solvers.street.world import CROSSING_SHARE, Street, World, reach_minutes


def random_world(seed, zones=4, hours=2, trips=60, utilisation=0.6, fixed_pickup=0.0, warm_up=0):
    """A city with `trips` an hour at today's prices. Returns it, and those prices by hour and pair."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 20, (zones, 2))
    travel = (4 + np.linalg.norm(places[:, None] - places, axis=2)) * rng.uniform(0.8, 1.2, (hours, zones, zones))
    rates = rng.exponential(size=travel.shape) * rng.lognormal(0, 1, (zones, 1))
    rates *= trips * hours / rates.sum()
    reach, costs = np.array([reach_minutes(hour / 60) for hour in travel]), rng.uniform(0.2, 0.5, (2, hours))
    today = 2 + 0.8 * travel
    street = Street(travel, reach, rates.sum(axis=2), *costs, 0.1 * today)
    riders = potential_riders(drawn_trips(rates, travel, rng), today, travel, [seed])
    fleet = fleet_by_minute((rates * travel).sum(axis=(1, 2)) / 60 / utilisation)
    return World(street, riders, shifts_for(fleet, street.departures, rng), warm_up, fixed_pickup=fixed_pickup), today


def plain_play(world, prices):
    """The market under hourly `prices`, by looking at every car for every rider.

    Returns the car, minute of the match and pickup time of each rider served, and the car and minute of each move.
    """
    street, riders, shifts = world.street, world.riders, world.shifts
    zone, free_at, end = shifts.zone.tolist(), shifts.start.tolist(), shifts.end.tolist()
    cars = range(len(zone))
    turn = list(cars)  # Of cars that come free in one minute, the one sent off first is first in the queue.
    journey = [None] * len(zone)
    served, moves, waiting = {}, [], []

    def idle(minute):
        queues = [[] for _ in range(street.zones)]
        for car in sorted(cars, key=lambda car: (free_at[car], turn[car])):
            if free_at[car] <= minute < end[car]:
                queues[zone[car]].append(car)
        return queues

    def send(car, to, minute, minutes, kind):
        zone[car], free_at[car], turn[car], journey[car] = to, minute + max(int(minutes + 0.5), 1), max(turn) + 1, kind

    for minute in range(street.minutes + street.patience):
        hour, queues = min(minute, street.minutes - 1) // 60, idle(minute)
        travel = street.travel[hour]
        if minute % 10 == 0 and minute < street.minutes:
            coming = np.zeros(street.zones, int)
            for car in cars:
                if journey[car] and free_at[car] > minute:
                    soon = free_at[car] <= minute + 10
                    coming[zone[car]] += free_at[car] < end[car] if soon else journey[car] == "empty"
            ahead = street.departures[min(minute + 20, street.minutes - 1) // 60]
            counts = empty_cars.balancing_moves(np.array([len(queue) for queue in queues]), coming, ahead, travel)
            for (origin, to), count in np.ndenumerate(counts):
                for _ in range(count):
                    moves.append((queues[origin].pop(0), minute))
                    send(moves[-1][0], to, minute, travel[origin, to], "empty")
        waiting = [
            rider for rider in waiting if rider not in served and minute - riders.minute[rider] <= street.patience
        ]
        for rider in np.flatnonzero(riders.minute == minute):
            if riders.value[rider] >= prices[hour, riders.origin[rider], riders.destination[rider]]:
                waiting.append(rider)
        for rider in waiting:
            origin, pickups = riders.origin[rider], [(math.inf, None)]
            for at, queue in enumerate(queues):
                if queue:
                    crossing = CROSSING_SHARE * travel[at, origin] * (at != origin)
                    pickups.append((crossing + street.reach[hour, at] / math.sqrt(len(queue)), at))
            pickup, at = min(pickups)
            if pickup <= street.longest_pickup:
                pickup += world.fixed_pickup
                served[rider] = queues[at].pop(0), minute, pickup
                send(served[rider][0], riders.destination[rider], minute, pickup + riders.duration[rider], "trip")
    return served, moves
