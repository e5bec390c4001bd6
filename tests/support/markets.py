"""Generated markets for the network solvers."""

import numpy as np

from ride.solvers.demand.fleet import least_fleet
from ride.solvers.network.market import Market, Relocation


def example_one():
    """Example 1 of Yu and Ma: a morning rush from zone 0 into zone 1."""
    return Market(
        duration=np.array([[10.0, 20], [20, 10]]),
        cost=np.zeros((2, 2)),
        demand=np.array([[0.0, 10], [0, 20]]),
        mean_value=np.array([[1.0, 40], [1, 10]]),
        fleet=240,
        relocation=Relocation(24, 5),
    )


def random_market(seed, zones=8, density=1.0, supply=0.5, cost_per_hour=20.0, skew=1.0):
    """A city whose fleet is `supply` times what its riders would need if every trip were sold at cost."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 15, (zones, 2))
    km = np.linalg.norm(places[:, None] - places, axis=2)
    duration = (0.08 + km / 30) * rng.uniform(0.85, 1.2, km.shape)
    demand = 30 * np.outer(rng.lognormal(0, skew, zones), rng.lognormal(0, skew, zones)) * np.exp(-km / 6)
    keep = rng.random(km.shape) < density
    keep[0, -1] = True
    demand *= keep * rng.lognormal(0, 0.5, km.shape)
    mean_value = 60 * duration * rng.lognormal(0, 0.3, km.shape)
    cost = cost_per_hour * duration
    riders = demand * np.exp(-cost / mean_value)
    return Market(
        duration, cost, demand, mean_value, supply * (riders * duration).sum(), Relocation(riders.sum() / 60, 3)
    )


def random_economy(seed, zones=3, periods=4, drivers=3, riders=9, costly=False, changing=False):
    """A problem for `ride solve spacetime`, small enough for brute force."""
    rng = np.random.default_rng(seed)
    duration = rng.integers(1, 3, (periods, zones, zones))
    duration = duration if changing else duration[[0] * periods]
    trips = rng.integers(0, (zones, zones, periods), (riders, 3)).tolist()
    return {
        "periods": periods,
        "duration": (duration if changing else duration[0]).tolist(),
        "cost": (rng.integers(0, 5, (zones, zones)) * costly).tolist(),
        "drivers": [{"zone": int(rng.integers(zones)), "time": int(rng.choice([0, 0, 1]))} for _ in range(drivers)],
        "riders": [
            {"origin": a, "destination": b, "time": t, "value": int(rng.integers(0, 2000)) / 100}
            for a, b, t in trips
            if t + duration[t, a, b] <= periods
        ],
    }


def thin_market(seed, zones=60):
    """A few busy zones that send riders all over a city whose other zones have almost no traffic."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 25, (zones, 2))
    duration = (0.05 + np.linalg.norm(places[:, None] - places, axis=2) / 30) * rng.lognormal(0, 0.4, (zones, zones))
    trips = np.outer(rng.lognormal(0, 3, zones), rng.lognormal(0, 1.5, zones)) / duration**2
    trips *= 100 / trips.sum()
    price = 8 + 45 * duration
    mean_value = np.maximum(70 * duration, price / 3)
    relocation = Relocation(100 / 30, 0.2 * np.average(price, weights=trips))
    demand = trips * np.exp(price / mean_value)
    return Market(duration, 23 * duration, demand, mean_value, least_fleet(trips, duration), relocation)
