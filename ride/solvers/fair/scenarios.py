"""A generated city of the paper's size: a square of 2 km zones, five hours in 15-minute slots. Money is in cents."""

import numpy as np

from ride.solvers.arrays import Floats
from ride.solvers.fair.gaussian import GaussianMarket
from ride.solvers.spacetime.economy import Drivers, Grid

_SLOTS = 20
_DRIVERS_A_ZONE = 134.11
_ORDERS_A_ZONE = 600


def square_city(side: int, seed: int, driver_share: float = 1, spread: float = 1) -> tuple[GaussianMarket, Floats]:
    """A market of `side` by `side` zones, and the km for each pair. A side of 10 has 13,411 drivers, 60,000 orders.

    `driver_share` multiplies the number of drivers, and `spread` the standard deviation of riders' values.
    """
    rng = np.random.default_rng(seed)
    zones = side**2
    places = 2 * (np.indices((side, side)).reshape(2, -1).T - (side - 1) / 2)
    km = 1 + np.linalg.norm(places[:, None] - places, axis=2)
    size = np.exp(-np.linalg.norm(places, axis=1) / (0.35 * side)) * rng.lognormal(0, 0.4, (2, zones))
    odds = np.outer(*size) * np.exp(-km / 4)
    mu = (130 + 45 * km) * rng.lognormal(0, 0.15, km.shape)
    grid = Grid(_SLOTS, np.ceil(km / 6).astype(np.int64), np.rint(10 * km).astype(np.int64))
    count = round(_DRIVERS_A_ZONE * zones * driver_share)
    drivers = Drivers(rng.choice(zones, count, p=size[1] / size[1].sum()), rng.integers(0, _SLOTS, count))
    return GaussianMarket(
        grid, drivers, odds * _ORDERS_A_ZONE * zones / _SLOTS / odds.sum(), mu, 0.25 * spread * mu
    ), km
