"""What is known of a city beyond its files' layout. Pipelines ask for these facts, and never test a city's name."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from ride.data.chicago import community_areas
from ride.data.new_york import taxi_zones


@dataclass(frozen=True)
class Bounds:
    """A box around a city and its surroundings, in degrees."""

    south: float
    north: float
    west: float
    east: float

    def holds(self, lat: float, lng: float) -> bool:
        """Whether the point is in the box."""
        return self.south < lat < self.north and self.west < lng < self.east

    def swapped(self, lat: pl.Series, lng: pl.Series) -> pl.Series:
        """Whether each point is in the box once its latitude and longitude are exchanged."""
        return ((lng > self.south) & (lng < self.north) & (lat > self.west) & (lat < self.east)).fill_null(False)


@dataclass(frozen=True)
class City:
    """A city's name, as its `Source` gives it, and the facts that only some cities have."""

    name: str
    areas: Callable[[], pl.DataFrame] | None = None
    """Returns the `zone`, `name`, `lat`, `lng` and `square_km` of each of the publisher's areas."""
    water_parts_areas: bool = False
    """Whether rivers make the distance between two areas' centres say little of a trip between them.

    Its zones are then only the areas that trips use, merged by travel time, and no speed is judged from centres.
    """
    unknown_areas: tuple[str, ...] = ()
    """Area ids that the publisher uses for a place that it does not know."""
    value_per_hour: float | None = None
    """A published estimate of riders' mean value for an hour's trip, in the city's currency."""
    cost_per_hour: float | None = None
    """A published estimate of what an hour's driving costs."""
    value_of_waiting: float | None = None
    """A published estimate of what an hour's waiting costs a rider."""
    rounds_trips: bool = False
    """Whether the publisher rounds starts to the quarter hour, and places to the centres of areas or tracts."""
    time_zone: str | None = None
    """The zone that its clocks keep."""
    bounds: Bounds | None = None
    """Where its trips lie. No point may be inside both as it is and with latitude and longitude exchanged."""
    numbers_areas: bool = False
    """Whether its areas' ids are whole numbers, so that 08 is 8."""


CHICAGO = City(
    "Chicago",
    areas=community_areas,
    value_per_hour=60.0,
    cost_per_hour=20.0,
    value_of_waiting=20.0,
    rounds_trips=True,
    time_zone="America/Chicago",
    bounds=Bounds(41, 43, -89, -86.5),
    numbers_areas=True,
)
NEW_YORK = City(
    "New York",
    areas=taxi_zones,
    water_parts_areas=True,
    unknown_areas=("264", "265"),
    cost_per_hour=20.0,
    value_of_waiting=20.0,
    time_zone="America/New_York",
    bounds=Bounds(40.2, 41.5, -74.7, -72.8),
    numbers_areas=True,
)
HAIKOU = City("Haikou", time_zone="Asia/Shanghai", bounds=Bounds(18, 21, 108.5, 111.5))
CHENGDU = City("Chengdu", time_zone="Asia/Shanghai", bounds=Bounds(29, 32, 102, 106))
CITIES = (CHICAGO, NEW_YORK, HAIKOU, CHENGDU)


def city_named(name: str) -> City:
    """The city's facts. Any other name gives a city that has none."""
    return next((city for city in CITIES if city.name == name), City(name))
