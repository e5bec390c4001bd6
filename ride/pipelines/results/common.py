"""The parts that many results share. Money is in the trip files' currency throughout."""

from collections.abc import Mapping
from typing import NotRequired, TypedDict, TypeVar, cast

Part = TypeVar("Part", bound=Mapping[str, object])


class Provenance(TypedDict):
    """Where a workspace's trips come from."""

    city: str
    currency: str
    generated: bool
    """Whether the trips are generated, and describe no real city."""


class StageResult(TypedDict):
    """What every stage returns."""

    up_to_date: NotRequired[bool]
    """True if nothing had to be computed."""


class Exported(TypedDict):
    """What a command with `--output` adds."""

    output: NotRequired[str | None]
    """The file that was written."""


class Surpluses(TypedDict):
    """Welfare, who gets it, and the fares that riders pay."""

    welfare: float
    """What trips are worth to riders, less the cost of all driving and, in the simulated market, of waiting."""
    rider_surplus: float
    driver_surplus: float
    """After the commission and the cost of driving."""
    revenue: float
    """All that riders pay."""


class CompletionResult(TypedDict):
    """`ride completion`."""

    script: str


def subset(part: type[Part], whole: Part) -> Part:
    """A result cut down to the keys of one of the types that it extends."""
    return cast(Part, {key: value for key, value in whole.items() if key in part.__annotations__})


def as_numbers(figures: Mapping[str, object]) -> dict[str, float]:
    """The numbers among these figures, for looking up by a key that is not known in advance."""
    return {key: value for key, value in figures.items() if isinstance(value, int | float)}
