"""Drivers for a run, where the file does not say who was on duty."""

import heapq

import numpy as np

from ride.solvers.arrays import Floats
from ride.solvers.street.riders import Trips, evenly_chosen
from ride.solvers.street.world import Shifts

SHIFT_MINUTES = 360


def fleet_by_minute(by_hour: Floats) -> Floats:
    """The drivers on duty in each minute: a line through the middles of the hours."""
    return np.asarray(np.interp(np.arange(60 * len(by_hour)) + 0.5, 60 * np.arange(len(by_hour)) + 30, by_hour))


def shifts_for(fleet: Floats, departures: Floats, rng: np.random.Generator) -> Shifts:
    """Shifts that keep `fleet[minute]` drivers on duty, and replace them about every `SHIFT_MINUTES`.

    Drivers join zones in proportion to `departures[hour]`, and the first to join is the first to leave.
    """
    change = np.diff(fleet, prepend=0)
    turnover = np.maximum(fleet / SHIFT_MINUTES, -change)
    joined = (turnover + change).cumsum()
    left = turnover.cumsum()
    rank = np.arange(max(round(joined[-1]), 1)) + min(0.5, joined[-1])
    start = np.minimum(joined.searchsorted(rank), len(fleet) - 1)
    end = left.searchsorted(rank)
    end[end == len(fleet)] += SHIFT_MINUTES  # These stay on, for the riders who are still waiting when the run ends.
    shares = departures.cumsum(axis=1) / departures.sum(axis=1, keepdims=True)
    draws = rng.random(len(rank))
    zone = np.empty(len(rank), np.int64)
    for hour in np.unique(start // 60):
        joining = start // 60 == hour
        zone[joining] = shares[hour, :-1].searchsorted(draws[joining])
    return Shifts(start, np.maximum(end, start + 1), zone)


def allowing_for_overrun(shifts: Shifts, trips: Trips, minutes: int, scale: float = 1) -> Shifts:
    """The shifts, ended early by the mean time that a driver still needs, at a random moment, to finish a trip.

    Drivers leave only when idle, so without this there would be more on duty than the shifts say. Each trip stands
    for `scale` of them.
    """
    on_duty = (np.minimum(shifts.end, minutes) - shifts.start).sum()
    # A fleet too small for the trips is at most always busy.
    overrun = round(float(trips.duration @ trips.duration) / 2 / max(on_duty / scale, trips.duration.sum(), 1))
    early = np.maximum(shifts.end - overrun, (shifts.start + shifts.end + 1) // 2)
    return Shifts(shifts.start, np.where(shifts.end < minutes, early, shifts.end), shifts.zone)


def scaled_shifts(shifts: Shifts, factor: float) -> Shifts:
    """`factor` times as many drivers, on the same shifts. Those of a smaller factor are among those of a larger one."""
    layers = [np.flatnonzero(evenly_chosen(len(shifts), factor - layer)) for layer in range(int(np.ceil(factor)))]
    kept = np.concatenate(layers)
    return Shifts(shifts.start[kept], shifts.end[kept], shifts.zone[kept])


def capped_shifts(shifts: Shifts, most: int, minutes: int) -> Shifts:
    """The shifts, with at most so many on duty at once, in a run of so many `minutes`.

    A driver who finds no room waits. When another leaves, the last to have come takes the place, for the rest of her
    own shift.
    """
    start = shifts.start.tolist()
    end = shifts.end.tolist()
    began = np.full(len(shifts), -1)
    leaving: list[int] = []
    waiting: list[int] = []

    def let_leave(until: int) -> None:
        while leaving and leaving[0] <= until:
            minute = heapq.heappop(leaving)
            while waiting and end[waiting[-1]] <= minute:
                waiting.pop()
            if waiting:
                admit(waiting.pop(), minute)

    def admit(driver: int, minute: int) -> None:
        began[driver] = minute
        heapq.heappush(leaving, end[driver])

    for driver in np.argsort(shifts.start, kind="stable").tolist():
        let_leave(start[driver])
        if len(leaving) < most:
            admit(driver, start[driver])
        else:
            waiting.append(driver)
    let_leave(minutes - 1)
    worked = began >= 0
    return Shifts(began[worked], shifts.end[worked], shifts.zone[worked])
