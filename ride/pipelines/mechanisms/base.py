"""A mechanism is one object, which answers all that any command asks about it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import import_module
from typing import Any, ClassVar, Generic, Literal, TypeVar

import polars as pl

from ride.pipelines.demand.command import FIT
from ride.pipelines.engine.stage import Stage
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.compare import CompareOptions
from ride.pipelines.options.declare import Options
from ride.pipelines.options.mechanism_table import CONTESTANT_LISTINGS, MECHANISMS
from ride.pipelines.results.prices import MechanismResult, WholeWeek, WindowResult
from ride.pipelines.street.forecast import Forecast, Forecaster
from ride.pipelines.wording.common import replaced_prices
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.street.behaviour import Behaviour

T = TypeVar("T")
Model = Literal["steady", "periods", "revenue", "flow", "planned"]
"""The model of the market in which a mechanism's welfare is worked out. Only figures from one model compare.

`steady` has flows that hold for a whole window. `periods` draws riders one by one. `revenue` fits riders' values to the
fares paid. The report has a table for each of those. `flow` keeps today's trips, so it has no welfare to report, and
`planned` is judged in the simulated market.
"""


@dataclass(frozen=True)
class PricingInputs:
    """All that a mechanism may know before it enters the simulated market. It comes from earlier weeks alone."""

    forecast: Forecast
    slots: list[int]
    """The hours of the week that the simulated day goes through."""
    zone_map: ZoneMap
    options: CompareOptions
    prepared: WholeWeek
    """What `Contestant.prepare` returned."""
    shared: dict[str, object] = field(default_factory=dict)
    """Work that several rows need, kept here by the first to do it."""

    def for_each_hour(self, work: Callable[[FittedMarket], T]) -> list[T]:
        """What `work` makes of each hour's market. Hours that share a market share the result."""
        distinct = {id(market): market for market in self.forecast.hours}
        done = {key: work(market) for key, market in distinct.items()}
        return [done[id(market)] for market in self.forecast.hours]


class Contestant(ABC):
    """A row of `ride compare`."""

    def __init__(self, name: str) -> None:
        self.name = name

    @abstractmethod
    def behaviour(self, inputs: PricingInputs) -> Behaviour:
        """How it sets prices on one day of the simulated market."""

    def prepare(self, forecaster: Forecaster, options: CompareOptions, others: WholeWeek) -> WholeWeek:
        """What it learns from earlier weeks once for all days, beyond what `others` have learnt already."""
        return {}


class Mechanism(Contestant, Generic[Options]):
    """A rule that sets prices. To add one, subclass this and give it a line in `MECHANISMS`."""

    options: type[Options]
    """The options that its prices depend on."""
    model: ClassVar[Model]
    parts: ClassVar[Mapping[str, pl.Expr]]
    """The parts of a price, for `ride quote`, from the columns of its table. They sum to the price.

    A part is left out where the table lacks its columns.
    """

    @abstractmethod
    def price(self, workspace: Workspace, options: Options) -> MechanismResult:
        """Price all the requested windows, write the table `price_file(name)`, and return each window's figures.

        The table needs `window`, `origin`, `destination`, `price`, `riders`, `drivers`, `duration`, `observed_price`
        and `thin`. One that has `minute` has a row for each period of a window.
        """

    def outside_files(self, options: Options) -> list[str | None]:
        """Any files of the user's on which its prices depend."""
        return []

    def warnings(self, results: list[WindowResult]) -> list[str]:
        """What to tell the user, given the figures of all the chosen mechanisms that share its model."""
        return []

    @cached_property
    def stage(self) -> Stage[Options, MechanismResult]:
        """The stage that stores its prices."""
        modules = (type(self).__module__,)
        return Stage(f"price:{self.name}", self.options, self.price, modules, FIT, self.outside_files, self._replacing)

    def _replacing(self, old: MechanismResult, new: MechanismResult) -> str | None:
        return replaced_prices(self.name, old.get("week"), new["week"])


AnyMechanism = Mechanism[Any]


@cache
def contestant_named(name: str) -> Contestant:
    """The mechanism or other row that is listed under this name. Its module is loaded on first use."""
    kind: type[Contestant] = getattr(
        import_module(module_of(name)), CONTESTANT_LISTINGS[name].location.partition(":")[2]
    )
    return kind(name)


def mechanism_named(name: str) -> AnyMechanism:
    """The mechanism that `MECHANISMS` lists under this name."""
    mechanism = contestant_named(name)
    assert isinstance(mechanism, Mechanism)
    return mechanism


def module_of(name: str) -> str:
    """The full name of the module of a mechanism or other row."""
    return f"{__package__}.{CONTESTANT_LISTINGS[name].location.partition(':')[0]}"


def priced_mechanisms(workspace: Workspace) -> list[AnyMechanism]:
    """The mechanisms whose prices are stored, in the order of `MECHANISMS`."""
    return [mechanism_named(name) for name in MECHANISMS if f"price:{name}" in workspace.stage_names]


def price_file(name: str) -> str:
    """The path of a mechanism's prices within the workspace."""
    return f"prices/{name}.parquet"
