"""The options of `ride fit`, and those that choose among fitted markets."""

from datetime import date
from typing import Annotated

from ride.pipelines.options.common import Dates, Jobs, Windows
from ride.pipelines.options.declare import Option


class FitOptions(Windows, Dates, Jobs, total=False):
    """`ride fit`."""

    model: Annotated[
        str,
        Option(
            "choice",
            "The model to write out. `fair` and `fixed` always use the second.",
            "exponential",
            choices=("exponential", "gaussian-poisson"),
        ),
    ]
    value_per_hour: Annotated[
        float | None,
        Option("number", "Riders' mean value for an hour's trip. 60 in Chicago.", above=0, rivals=("elasticity",)),
    ]
    elasticity: Annotated[
        float | None,
        Option(
            "number",
            "Set riders' value so that demand has this elasticity at observed prices. -0.8 outside Chicago.",
            above=-3,
            below=0,
            rivals=("value_per_hour",),
        ),
    ]
    cost_per_hour: Annotated[
        float | None,
        Option(
            "number",
            "Cost of an hour's driving. By default 20 in Chicago and New York, and elsewhere a third of riders' value "
            "at the default elasticity. With --value-per-hour, a third of that.",
            least=0,
        ),
    ]
    value_of_waiting: Annotated[
        float | None,
        Option(
            "number",
            "What an hour's waiting costs a rider. By default 20 in Chicago and New York, and elsewhere that "
            "same third.",
            least=0,
        ),
    ]
    scale: Annotated[
        float,
        Option(
            "number",
            "The files are a 1-in-K sample. `ride ingest` and `ride run` record it as the default for every fit.",
            1.0,
            "K",
            above=0,
            most=1e9,
            remind=True,
        ),
    ]
    smoothing: Annotated[
        float, Option("number", "How hard thin counts are shrunk. 0 gives raw counts.", 1.0, least=0, most=1e6)
    ]
    half_life: Annotated[
        float,
        Option(
            "number",
            "Weeks over which a trip's weight in the pattern halves. Levels of trips and fares follow six times as "
            "quickly. inf weighs all days alike, at the fares that they had.",
            12.0,
            "WEEKS",
            least=0.5,
            infinite=True,
        ),
    ]
    keep_unusual: Annotated[bool, Option("switch", "Fit and score holidays, storms and other unusual days too.", False)]
    fleet: Annotated[
        float | None, Option("number", "Drivers in each window. By default the fewest that carry its trips.", above=0)
    ]


class MarketOptions(Windows, Jobs, total=False):
    """Which markets to price: these windows, of the typical week or of one week."""

    week: Annotated[
        str | date | None, Option("date", "Price the week, Monday to Sunday, of this day, not the typical week.")
    ]
