"""The options of `ride compare`."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated

from ride.pipelines.options.common import Jobs, ReadingOptions, Windows
from ride.pipelines.options.declare import Option
from ride.pipelines.options.mechanism_table import MECHANISMS
from ride.pipelines.options.mechanisms import PeriodOptions, RateOptions, RelocationOptions

CONTESTANTS = ("observed", *MECHANISMS)


class CompareOptions(Windows, Jobs, RelocationOptions, PeriodOptions, RateOptions, ReadingOptions, total=False):
    """The rows of the scoreboard, and the market in which they are scored."""

    mechanism: Annotated[
        str | Sequence[str] | None, Option("choice", "The rows. By default all.", choices=CONTESTANTS, repeats=True)
    ]
    prices: Annotated[
        str | Sequence[str] | None,
        Option(
            "text", "Also score a table of origin, destination, price and perhaps window.", metavar="FILE", repeats=True
        ),
    ]
    week: Annotated[str | date | None, Option("date", "Hold out the week of this day, not the last full one.")]
    max_windows: Annotated[
        int, Option("integer", "With no --window, how many fitted windows to take, spread over the day.", 12, least=1)
    ]
    horizon: Annotated[int, Option("integer", "Hours for which each window's market is run.", 3, least=1, most=24)]
    seeds: Annotated[int, Option("integer", "Draws of the riders in each window.", 5, least=1, most=1000)]
    commission: Annotated[float, Option("number", "The platform's share of fares.", 0.0, least=0, below=1)]
    sensitivity: Annotated[
        bool,
        Option(
            "switch", "Run the whole scoreboard under each other assumption too. It takes ten times as long.", False
        ),
    ]
