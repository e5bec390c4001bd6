"""The options of `planned`, `card` and `live`."""

from ride.pipelines.options.compare import StreetOptions
from ride.pipelines.options.demand import MarketOptions
from ride.pipelines.options.mechanisms import CardOptions, JumpOptions, PeriodOptions, RuleOptions

DEFAULT_OBJECTIVE = "win-win"


class PlanOptions(RuleOptions, JumpOptions, StreetOptions, PeriodOptions, total=False):
    """The rules that a plan keeps, and the simulated market in which it is tuned."""


class PlannedOptions(PlanOptions, MarketOptions, total=False):
    """`planned`."""


class CardPlanOptions(PlanOptions, CardOptions, total=False):
    """Those of a plan, and the size of the card that is made from it."""


class CardPricingOptions(CardPlanOptions, PlannedOptions, total=False):
    """`card`."""
