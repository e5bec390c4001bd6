"""What is known of a city beyond its files' layout. Pipelines ask for these facts, and never test a city's name."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from ride.data.chicago import community_areas


@dataclass(frozen=True)
class City:
    """A city's name, as its `Source` gives it, and the facts that only some cities have."""

    name: str
    areas: Callable[[], pl.DataFrame] | None = None
    """Returns the `zone`, `name`, `lat` and `lng` of each of the publisher's areas."""
    unknown_areas: tuple[str, ...] = ()
    """Area ids that the publisher uses for a place that it does not know."""
    value_per_hour: float | None = None
    """A published estimate of riders' mean value for an hour's trip, in the city's currency."""
    rounds_trips: bool = False
    """Whether the publisher rounds starts to the quarter hour, and places to the centres of areas or tracts."""


CHICAGO = City("Chicago", areas=community_areas, value_per_hour=60.0, rounds_trips=True)
NEW_YORK = City("New York", unknown_areas=("264", "265"))
CITIES = (CHICAGO, NEW_YORK)


def city_named(name: str) -> City:
    """The city's facts. Any other name gives a city that has none."""
    return next((city for city in CITIES if city.name == name), City(name))
