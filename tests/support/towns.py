"""Generated towns of five zones, in which a trend, a tariff or a holiday can be planted."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl

MONDAY = datetime(2024, 1, 1)
A_DAY = 2400
ZONES = 5


def town_trips(seed, days, busy=lambda day: 1.0, tariff=lambda day, minutes, hour: 3 + minutes, zone=lambda day: 1.0):
    """Trips at all hours, with quieter weekends and dearer Fridays. `zone` scales the departures of zone 0."""
    rng = np.random.default_rng(seed)
    tables = []
    for day in days:
        shares = np.array([zone(day), 1, 1, 1, 1]) / ZONES
        count = rng.poisson(A_DAY * shares.sum() * busy(day) * (0.7 if day % 7 > 4 else 1) * rng.lognormal(0, 0.03))
        second = rng.integers(86_400, size=count)
        origin = rng.choice(ZONES, count, p=shares / shares.sum())
        destination = rng.integers(ZONES, size=count)
        minutes = (5 + 6 * abs(origin - destination)) * rng.lognormal(0, 0.15, count)
        columns = {
            "start": np.datetime64(MONDAY + timedelta(days=day), "ms") + second * np.timedelta64(1, "s"),
            "seconds": 60 * minutes,
            "fare": tariff(day, minutes, second // 3600) * (1.05 if day % 7 == 4 else 1),
            "origin_area": origin.astype(str),
            "destination_area": destination.astype(str),
        }
        tables.append(pl.DataFrame(columns))
    return pl.concat(tables)
