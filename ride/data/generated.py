"""A generated city on Chicago's 77 areas, written in the layout of the city's portal. No trip in it is real.

Each trip has a purpose, which says when it is made and what kind of place lies at each end. Every trip id starts with
`GENERATED_ID_PREFIX`, so that the label stays with the rows wherever the file goes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ride.data.chicago import community_areas
from ride.data.schema import KM_PER_MILE
from ride.geometry import KM_PER_DEGREE, distance_matrix, great_circle_km

GENERATED_ID_PREFIX = "generated-"
FIRST_MONDAY = date(2024, 4, 1)
_Floats = NDArray[np.float64]
_LOOP = 32
_LANDMARKS = {
    "work": {32: 40, 8: 30, 28: 22, 33: 6, 41: 5, 24: 4},
    "night": {8: 30, 6: 22, 24: 18, 7: 13, 22: 11, 28: 10, 31: 3},
    "airport": {76: 75, 56: 25},
}


@dataclass(frozen=True)
class _Purpose:
    origin: str
    destination: str
    share: float
    reach_km: float
    peak_hour: float
    spread_hours: float
    by_day: tuple[float, ...] = (1,) * 7

    def hourly_shares(self) -> _Floats:
        """This purpose's share of the week's trips in each of the 168 hours. An evening runs on past midnight."""
        after_peak = (np.arange(168)[:, None] + 0.5 - 24 * np.arange(7) - self.peak_hour + 84) % 168 - 84
        profile = np.exp(-0.5 * (after_peak / self.spread_hours) ** 2) @ np.array(self.by_day)
        return np.asarray(self.share * profile / profile.sum())


_WORKDAYS = (1, 1, 1, 1, 0.9, 0.1, 0.05)
_NIGHTS_OUT = (0.15, 0.15, 0.25, 0.45, 1, 1.1, 0.2)
_PURPOSES = (
    _Purpose("home", "work", 0.08, 9, 8.2, 1.1, _WORKDAYS),
    _Purpose("work", "home", 0.07, 9, 17.7, 1.5, _WORKDAYS),
    _Purpose("any", "any", 0.05, 6, 7.5, 1.8, _WORKDAYS),
    _Purpose("home", "night", 0.07, 5, 20.5, 1.6, _NIGHTS_OUT),
    _Purpose("night", "home", 0.07, 5, 24.3, 1.6, _NIGHTS_OUT),
    _Purpose("any", "airport", 0.04, 60, 11, 5),
    _Purpose("airport", "any", 0.04, 60, 17, 5),
    _Purpose("any", "any", 0.58, 3, 16, 5),
)


def generate_city(
    seed: int, weekly_trips: Sequence[float], first_monday: date = FIRST_MONDAY, hours: Sequence[int] = range(168)
) -> pl.DataFrame:
    """A table of trips in the portal's columns, with about `weekly_trips[n]` of them in week n.

    Only the trips in `hours` of the week, counted from Monday 00:00, are drawn.
    """
    rng = np.random.default_rng(seed)
    areas = community_areas()
    km = distance_matrix(areas["lat"].to_numpy(), areas["lng"].to_numpy())
    weights = _weights(areas, km, rng)
    scale = np.outer(weekly_trips, np.isin(np.arange(168), hours))
    drawn = [_draw(purpose, weights, km, scale, rng) for purpose in _PURPOSES]
    trips = pl.concat(drawn).sort("second", maintain_order=True)
    return _as_published(_drive(trips, areas, rng), seed, datetime.combine(first_monday, datetime.min.time()))


def _weights(areas: pl.DataFrame, km: _Floats, rng: np.random.Generator) -> dict[str, _Floats]:
    """How much of each kind of place every area has. Homes crowd the centre and the north."""
    northern = np.where(areas["lat"].to_numpy() > areas["lat"][_LOOP - 1], 2.5, 1)
    size = np.minimum(areas["square_km"].to_numpy(), 9)
    home = size * northern * (0.03 + np.exp(-np.abs(km[_LOOP - 1] - 5) / 3.5)) * rng.lognormal(0, 0.2, len(areas))
    weights = {"home": home / home.sum()}
    for kind, by_area in _LANDMARKS.items():
        weight = np.bincount(np.array(list(by_area)) - 1, list(by_area.values()), len(areas))
        weights[kind] = weight / weight.sum() + (kind != "airport") * 0.15 * weights["home"]
    return weights | {"any": weights["home"] + 0.35 * weights["work"]}


def _draw(
    purpose: _Purpose, weights: dict[str, _Floats], km: _Floats, scale: _Floats, rng: np.random.Generator
) -> pl.DataFrame:
    counts = rng.poisson(scale * purpose.hourly_shares()).ravel()
    second = (np.repeat(np.arange(len(counts)), counts) + rng.random(counts.sum())) * 3600
    odds = np.outer(weights[purpose.origin], weights[purpose.destination]) * np.exp(-km / purpose.reach_km)
    origin, destination = np.divmod(rng.choice(odds.size, len(second), p=odds.ravel() / odds.sum()), len(km))
    return pl.DataFrame({"second": second, "Pickup": origin, "Dropoff": destination})


def _drive(trips: pl.DataFrame, areas: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    """Give each trip its two points, distance, duration and fare."""
    count = len(trips)
    points = {}
    for end in ("Pickup", "Dropoff"):
        area = areas[trips[end]]
        # The portal gives a tract's centre, and each area here has nine tracts.
        spacing = np.sqrt(np.minimum(area["square_km"].to_numpy(), 10)) / 3 / KM_PER_DEGREE
        points[f"{end} lat"] = area["lat"].to_numpy() + spacing * rng.integers(-1, 2, count)
        points[f"{end} lng"] = area["lng"].to_numpy() + spacing * rng.integers(-1, 2, count) * 1.34
    km = (0.7 + 1.25 * great_circle_km(*points.values())) * rng.lognormal(0, 0.08, count)
    hour = trips["second"].to_numpy() / 3600 % 168
    rush = (hour < 120) * sum(np.exp(-0.5 * ((hour % 24 - peak) / 1.4) ** 2) for peak in (8.2, 17.5))
    minutes = (2.5 + 60 * km / (21 + 0.9 * km)) * (1 + 0.35 * rush) * rng.lognormal(0, 0.15, count)
    fare = (1.8 + 0.55 * km + 0.28 * minutes) * rng.lognormal(0, 0.15, count)
    return trips.with_columns(**points, km=km, seconds=minutes * 60, fare=fare, pooled=rng.random(count) < 0.18)


def _as_published(trips: pl.DataFrame, seed: int, opening: datetime) -> pl.DataFrame:
    """The portal rounds times to 15 minutes and fares to $2.50."""
    second = pl.col("second")
    fare = (pl.col("fare") / 2.5).round().clip(1) * 2.5
    at_airport = pl.any_horizontal((pl.col("Pickup", "Dropoff") + 1).is_in(list(_LANDMARKS["airport"])))
    charges = pl.when(at_airport).then(7.55).otherwise(2.55)

    def stamp(seconds: pl.Expr) -> pl.Expr:
        return (pl.lit(opening) + (seconds // 900).cast(pl.Int64) * timedelta(minutes=15)).dt.to_string("%m/%d/%Y %r")

    def at_both_ends(name: str, value: Callable[[str], pl.Expr]) -> dict[str, pl.Expr]:
        return {f"{end} {name}": value(end) for end in ("Pickup", "Dropoff")}

    columns = {
        "Trip ID": pl.format(f"{GENERATED_ID_PREFIX}{seed}-{{}}", pl.int_range(pl.len())),
        "Trip Start Timestamp": stamp(second),
        "Trip End Timestamp": stamp(second + pl.col("seconds")),
        "Trip Seconds": pl.col("seconds").cast(pl.Int64),
        "Trip Miles": (pl.col("km") / KM_PER_MILE).round(1),
        **at_both_ends("Census Tract", lambda end: pl.lit(None, pl.String)),
        **at_both_ends("Community Area", lambda end: pl.col(end) + 1),
        "Fare": fare,
        "Tip": pl.lit(0),
        "Additional Charges": charges,
        "Trip Total": (fare + charges).round(2),
        "Shared Trip Authorized": pl.col("pooled"),
        "Trips Pooled": pl.lit(1),
    }
    for end in ("Pickup", "Dropoff"):
        lat, lng = pl.col(f"{end} lat").round(10), pl.col(f"{end} lng").round(10)
        place = {"Latitude": lat, "Longitude": lng, "Location": pl.format("POINT ({} {})", lng, lat)}
        columns |= {f"{end} Centroid {name}": value for name, value in place.items()}
    return trips.select(**columns)
