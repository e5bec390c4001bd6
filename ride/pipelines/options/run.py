"""The options of `ride run` and `ride demo`."""

from typing import Annotated

from ride.pipelines.options.common import Jobs, Seed
from ride.pipelines.options.declare import Option
from ride.pipelines.options.demand import FitOptions
from ride.pipelines.options.mechanisms import OptimalOptions, SurgeOptions
from ride.pipelines.options.planned import CardPricingOptions
from ride.pipelines.options.pooling import GraphOptions
from ride.pipelines.options.prices import MechanismChoice
from ride.pipelines.options.trips import CurrencyOption, SourceOptions
from ride.pipelines.options.zones import ZoneOptions


class RunOptions(
    SourceOptions,
    CurrencyOption,
    ZoneOptions,
    FitOptions,
    MechanismChoice,
    OptimalOptions,
    SurgeOptions,
    CardPricingOptions,
    GraphOptions,
    total=False,
):
    """Those of the stages that `ride run` goes through."""

    compare: Annotated[
        bool,
        Option("switch", "Score the plan against today's fares, which the recommendation needs. On by default.", True),
    ]
    save: Annotated[bool, Option("switch", "Write the other flags to the workspace's ride.toml, for next time.", False)]


class DemoOptions(Seed, Jobs, total=False):
    """`ride demo`."""
