"""One window of `ride compare`: what the mechanisms learn from, what they meet, and how each is built."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ride.pipelines.compare.scoreboard import BySeed
from ride.pipelines.demand.scenario import Scenario
from ride.pipelines.mechanisms.base import Briefing, mechanism_named
from ride.pipelines.mechanisms.horizons import SHRINK_ADVICE
from ride.pipelines.mechanisms.steady import naming_zones
from ride.pipelines.options.common import names_of
from ride.pipelines.options.compare import CompareOptions
from ride.pipelines.options.mechanism_table import MECHANISMS
from ride.pipelines.windows import Window
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arena.mechanisms import Forecast, price_table
from ride.solvers.arena.mechanisms import Mechanism as Behaviour
from ride.solvers.arena.scores import draw_economy, score_all
from ride.solvers.arrays import Floats
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.demand.fleet import least_fleet
from ride.solvers.spacetime.sampling import Clock, place_drivers, require_room

_PLACING, _PLANNING, _RIDERS, _TURNS = range(4)


@dataclass(frozen=True)
class _InPeriods(FittedMarket):
    """A market whose durations are rounded, and whose costs are not."""

    true_cost: Floats

    @property
    def cost(self) -> Floats:
        return self.true_cost


@dataclass(frozen=True)
class Contest:
    """One window's market as earlier weeks show it (`learnt`), and as it turns out (`truth`)."""

    window: Window
    hours: int
    """The hours of a week that the window stands for."""
    learnt: FittedMarket
    truth: FittedMarket
    tables: dict[str, Floats]
    zone_map: ZoneMap
    options: CompareOptions
    given_fleet: float | None = None
    fleet_factor: float = 1.0

    @cached_property
    def forecast(self) -> Forecast:
        """Durations are rounded to periods. A fleet that was sized to the trips grows or shrinks to match."""
        learnt, options = self.learnt, self.options
        clock, periods = Clock.suiting(learnt, options["period"]), options["horizon"] * 60 // options["period"]
        duration = clock.durations(learnt) * clock.minutes / 60
        fleet = (self.given_fleet or least_fleet(learnt.trips_per_hour, duration)) * self.fleet_factor
        market = replace(_InPeriods(**vars(learnt), true_cost=learnt.cost), duration=duration, fleet=fleet)
        grid, riders = clock.grid(market, periods), float(self.truth.demand.sum()) * options["horizon"]
        require_room(grid.zones, grid.periods, riders, fleet, options["max_memory"], SHRINK_ADVICE)
        drivers = place_drivers(market, grid, np.random.default_rng(self._seed(_PLACING)))
        return Forecast(market, clock, periods, drivers)

    @property
    def stretch(self) -> float:
        """How much longer rounding makes the mean trip."""
        trips = self.learnt.trips_per_hour
        return float(np.vdot(trips, self.forecast.market.duration) / np.vdot(trips, self.learnt.duration))

    def under(self, scenario: Scenario) -> "Contest":
        """The same contest in a changed market."""
        options = self.options.copy()
        options["relocation_scale"] *= scenario.relocation_factor
        learnt, truth = scenario.applied_to(self.learnt), scenario.applied_to(self.truth)
        return replace(self, learnt=learnt, truth=truth, options=options, fleet_factor=scenario.fleet_factor)

    def behaviours(self) -> dict[str, Behaviour]:
        """How each row behaves, by its name."""
        with naming_zones(self.zone_map):
            built = {name: self._behaviour(name) for name in names_of(self.options["mechanism"])}
        return built | {name: price_table(self.forecast, prices, prices) for name, prices in self.tables.items()}

    def _behaviour(self, name: str, run: int = 0) -> Behaviour:
        if name == "observed":
            return price_table(self.forecast, self.truth.price, self.learnt.price)
        briefing = Briefing(self.learnt, self.forecast, self.zone_map, self.options, self._seed(_PLANNING, run))
        return mechanism_named(name).behaviour(briefing)

    def run(self) -> BySeed:
        """Sums over the hours that the window stands for."""
        built, weight, runs = self.behaviours(), self.hours / self.options["horizon"], []
        for run in range(self.options["seeds"]):
            for name in built.keys() & MECHANISMS.keys() if run else ():
                if mechanism_named(name).plans_on_a_draw:  # The interval must cover that draw too.
                    built[name] = self._behaviour(name, run)
            economy = draw_economy(self.forecast, self.truth, self._seed(_RIDERS, run))
            scores = score_all(self.forecast, economy, built, self.options["commission"], self._seed(_TURNS, run))
            runs.append({name: {key: weight * sums[key] for key in sums} for name, sums in scores.items()})
        return runs

    def _seed(self, purpose: int, run: int = 0) -> list[int]:
        return [self.options["seed"], purpose, run, *self.window.slots]
