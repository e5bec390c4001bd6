"""Riders for a run: the recorded trips and those whom today's price put off, or draws from a fitted market."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ride.solvers.arrays import Floats, Ints
from ride.solvers.street.world import Riders

_NEARBY_MINUTES = 15
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Trips:
    """Trips that were made at today's prices. Times are in minutes from the start of the run."""

    start: Floats
    origin: Ints
    destination: Ints
    duration: Floats


def drawn_trips(trips_per_hour: Floats, duration: Floats, rng: np.random.Generator) -> Trips:
    """Poisson trips, from rates and minutes that are both by hour, origin and destination."""
    cells = np.repeat(np.arange(trips_per_hour.size), rng.poisson(trips_per_hour).ravel())
    hour, origin, destination = np.unravel_index(cells, trips_per_hour.shape)
    return Trips(60 * (hour + rng.random(len(cells))), origin, destination, duration.ravel()[cells])


def potential_riders(trips: Trips, price: Floats, mean_value: Floats, seed: Sequence[int], factor: float = 1) -> Riders:
    """The riders of `trips`, and all who would have travelled had it cost less than `price`.

    Values are exponential with `mean_value`, so a rider who paid `p` is worth `p` plus a draw, and for each such rider
    there are `exp(p / mean_value) - 1` others. Both arrays are by hour, origin and destination. `factor` multiplies the
    riders; under one seed, those of a smaller factor are among those of a larger one.
    """
    layers = []
    for layer in range(int(np.ceil(factor))):
        rng = np.random.default_rng([*seed, layer])
        *columns, parent = _one_layer(trips, price, mean_value, rng, copied=layer > 0)
        kept = evenly_chosen(len(trips.start), factor - layer)[parent]
        layers.append([column[kept] for column in columns])
    start, *columns = (np.concatenate(column) for column in zip(*layers, strict=True))
    order = np.argsort(start)
    return Riders(start[order].astype(np.int64), *(column[order] for column in columns))


def evenly_chosen(count: int, share: float) -> np.ndarray:
    """A mask that picks `share` of `count` things, spread evenly along them. A larger share picks those and more."""
    return np.asarray((np.arange(count) + 0.5) * _GOLDEN % 1 < share)


def _one_layer(
    trips: Trips, price: Floats, mean_value: Floats, rng: np.random.Generator, copied: bool
) -> list[np.ndarray]:
    """The columns of `Riders`, unsorted, and the trip that each rider stems from."""
    made = len(trips.start)
    minutes = 60 * len(price)
    cell = (trips.start // 60).astype(np.int64), trips.origin, trips.destination
    draws = rng.random(made)
    moved = rng.uniform(-1, 1, made) * copied
    put_off = np.repeat(np.arange(made), rng.poisson(np.expm1(price[cell] / mean_value[cell])))
    parent = np.append(np.arange(made), put_off)
    start = np.abs(trips.start[parent] + _NEARBY_MINUTES * np.append(moved, rng.uniform(-1, 1, len(put_off))))
    start = np.minimum(start, np.nextafter(2 * minutes - start, 0))  # Reflected at both ends of the run.
    origin, destination = trips.origin[parent], trips.destination[parent]
    cell = (start // 60).astype(np.int64), origin, destination
    paid = price[cell]
    mean = mean_value[cell]
    above = paid[:made] - mean[:made] * np.log1p(-draws)
    below = -mean[made:] * np.log1p(rng.random(len(put_off)) * np.expm1(-paid[made:] / mean[made:]))
    return [start, origin, destination, trips.duration[parent], np.append(above, below), parent]
