"""The options of `ride ingest` and `ride fetch`."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

from ride.pipelines.options.common import Dates, Jobs, ReadingOptions
from ride.pipelines.options.declare import Option


class SourceOptions(ReadingOptions, Jobs, total=False):
    """How to read a trip file."""

    map: Annotated[
        str | Sequence[str] | None,
        Option("text", "Read a column of the trip table from the file's NAME.", metavar="COLUMN=NAME", repeats=True),
    ]
    duration_unit: Annotated[
        str | None, Option("choice", "The unit of what is mapped to seconds.", choices=("seconds", "minutes", "hours"))
    ]
    distance_unit: Annotated[
        str | None, Option("choice", "The unit of what is mapped to km.", choices=("km", "miles", "metres"))
    ]
    timezone: Annotated[
        str | None, Option("text", "The city's time zone, for Unix times and times with a zone.", metavar="ZONE")
    ]
    city: Annotated[str | None, Option("text", "The city's name, for a file that is no publisher's.", metavar="NAME")]
    datum: Annotated[
        str | None,
        Option("choice", "The files' coordinates. By default gcj02 for DiDi, else wgs84.", choices=("wgs84", "gcj02")),
    ]


class CurrencyOption(TypedDict, total=False):
    """What the workspace's money is called."""

    currency: Annotated[
        str | None, Option("text", "Record what the fares are in, such as euros, for every result.", metavar="NAME")
    ]


class StoreOptions(SourceOptions, CurrencyOption, total=False):
    """How to read a trip file, what to do if it is already stored, and what share of all trips it has."""

    again: Annotated[
        bool,
        Option("switch", "Read stored files again and replace their trips. Their earlier flags still hold.", False),
    ]
    scale: Annotated[
        float | None,
        Option(
            "number",
            "Record that the workspace's trips are a 1-in-K sample, as the default for every fit.",
            metavar="K",
            above=0,
            most=1e9,
            own_section=True,
        ),
    ]


class IngestOptions(StoreOptions, total=False):
    """`ride ingest`."""

    dry_run: Annotated[bool, Option("switch", "Show what is recognised and the first rows, and store nothing.", False)]


class FetchOptions(Dates, Jobs, total=False):
    """`ride fetch chicago`."""

    taxi: Annotated[bool, Option("switch", "Taxi trips, not ride-hailing.", False)]
    portal: Annotated[str, Option("text", "The portal's address.", "https://data.cityofchicago.org", "URL")]
    timeout: Annotated[float, Option("number", "Seconds to wait for an answer.", 120.0, above=0, most=86_400)]
    retries: Annotated[
        int, Option("integer", "Further tries of each request, each after twice the wait.", 6, least=0, most=100)
    ]
