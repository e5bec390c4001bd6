"""The options of `planned`, `card` and `live`."""

from typing import NamedTuple

from ride.pipelines.options.compare import StreetOptions
from ride.pipelines.options.declare import declared, layered
from ride.pipelines.options.demand import MarketOptions
from ride.pipelines.options.mechanisms import CardOptions, JumpOptions, PeriodOptions, RuleOptions
from ride.pipelines.plan_defaults import DEFAULT_JUMP, DEFAULT_OBJECTIVE, DEFAULT_WITHIN

_NOT_SHAPING = ("jobs", "scheduler", "max_memory", "seed")


class PlanOptions(RuleOptions, JumpOptions, StreetOptions, PeriodOptions, total=False):
    """The rules that a plan keeps, and the simulated market in which it is tuned."""


class PlannedOptions(PlanOptions, MarketOptions, total=False):
    """`planned`."""


class CardPlanOptions(PlanOptions, CardOptions, total=False):
    """Those of a plan, and the size of the card that is made from it."""


class CardPricingOptions(CardPlanOptions, PlannedOptions, total=False):
    """`card`."""


class PlanRules(NamedTuple):
    """The rules that a plan has even where no option sets them."""

    objective: str = DEFAULT_OBJECTIVE
    within: float = DEFAULT_WITHIN
    max_jump: float = DEFAULT_JUMP

    @classmethod
    def of(cls, options: PlanOptions) -> "PlanRules":
        """Those of these options, and otherwise the defaults."""
        return cls(
            options["objective"] or DEFAULT_OBJECTIVE,
            DEFAULT_WITHIN if options["within"] is None else options["within"],
            DEFAULT_JUMP if options["max_jump"] is None else options["max_jump"],
        )


def shaping_options(options: PlanOptions) -> dict[str, object]:
    """Those that shape a plan and differ from its defaults. Two plans keep the same rules if these are equal."""
    usual = {**layered(PlanOptions), **PlanRules()._asdict()}
    own = {**options, **PlanRules.of(options)._asdict()}
    return {name: own[name] for name in declared(PlanOptions) if name not in _NOT_SHAPING and own[name] != usual[name]}


def as_flags(shaping: dict[str, object]) -> list[str]:
    """These options of a plan, as they are typed."""
    return [declared(PlanOptions)[name].spelt(name, value) for name, value in shaping.items()]
