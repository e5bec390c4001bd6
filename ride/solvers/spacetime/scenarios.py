"""The three generated scenarios of the paper's section 5. Each takes the size of its crowd. Money is in cents."""

from collections.abc import Callable

import numpy as np

from ride.solvers.spacetime.economy import Drivers, Economy, Grid, Riders

CENTS = 100
_Group = tuple[int, int, int, int, float]
"""How many riders, their origin, destination and time, and their mean value."""


def end_of_event(crowd: int, rng: np.random.Generator) -> Economy:
    """Three zones (A, B, C) over two periods, where `crowd` riders leave C for B at time 1."""
    a, b, c = range(3)
    groups = [(20, c, b, 0, 10.0), (10, b, c, 0, 10.0), (10, b, a, 0, 10.0), (crowd, c, b, 1, 10.0)]
    return _economy(2, np.ones((3, 3)), [0, 10, 15], groups, rng)


def morning_rush(crowd: int, rng: np.random.Generator) -> Economy:
    """Three zones over ten periods: `crowd` commuters go from C to B in each, among 100 riders who go anywhere."""
    anywhere = [(1, origin, to, time, 10.0) for origin, to, time in rng.integers((3, 3, 10), size=(100, 3)).tolist()]
    return _economy(
        10, np.ones((3, 3)), [10, 10, 10], anywhere + [(crowd, 2, 1, time, 20.0) for time in range(10)], rng
    )


def airport(crowd: int, rng: np.random.Generator) -> Economy:
    """An airport and a downtown over ten periods. In each, 50 riders travel within the downtown.

    In each but the last, `crowd` more go to the airport and `50 - crowd` leave it.
    """
    port, town = range(2)
    groups = [(50, town, town, time, 10.0) for time in range(10)]
    groups += [
        (count, *trip, time, 30.0)
        for count, trip in ((crowd, (town, port)), (50 - crowd, (port, town)))
        for time in range(9)
    ]
    return _economy(10, np.array([[1, 2], [2, 1]]), [10, 10], groups, rng)


def _economy(
    periods: int, duration: np.ndarray, drivers: list[int], groups: list[_Group], rng: np.random.Generator
) -> Economy:
    counts, *columns = np.array(groups).T
    origin, destination, time, mean = (column.repeat(counts.astype(int)).astype(np.int64) for column in columns)
    riders = Riders(origin, destination, time, np.rint(rng.exponential(mean) * CENTS).astype(np.int64))
    zones = np.arange(len(drivers)).repeat(drivers)
    grid = Grid(periods, duration.astype(np.int64), np.zeros(duration.shape, dtype=np.int64))
    return Economy(grid, Drivers(zones, np.zeros_like(zones)), riders)


SCENARIOS: dict[str, tuple[Callable[[int, np.random.Generator], Economy], range]] = {
    "event": (end_of_event, range(0, 101, 20)),
    "rush": (morning_rush, range(0, 101, 20)),
    "airport": (airport, range(0, 51, 10)),
}
