"""New York's 263 taxi zones. The names are the Taxi and Limousine Commission's, with the id added to any that repeats.

The centres and sizes are computed from its published boundaries.
"""

from functools import cache
from importlib.resources import files

import polars as pl


@cache
def taxi_zones() -> pl.DataFrame:
    """A row for each zone: its number in text as `zone`, `name`, `lat`, `lng` and `square_km`."""
    return pl.read_csv((files(__package__) / "new_york_zones.csv").read_bytes(), schema_overrides={"zone": pl.String})
