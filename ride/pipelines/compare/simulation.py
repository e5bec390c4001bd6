"""One window of `ride compare`: what the mechanisms learn from, what they meet, and how each is built."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.stats import t as student

from ride.pipelines.engine.stage import Summary
from ride.pipelines.mechanisms.fair import trip_km
from ride.pipelines.mechanisms.inp import iterate
from ride.pipelines.mechanisms.spacetime import SHRINK_ADVICE
from ride.pipelines.mechanisms.steady import naming_zones, network_market
from ride.pipelines.options.declare import Values, layered
from ride.pipelines.options.prices import IterationOptions
from ride.pipelines.windows import Window
from ride.pipelines.zones.zone_map import Zoning
from ride.solvers.arena import mechanisms
from ride.solvers.arena.mechanisms import Forecast, Mechanism
from ride.solvers.arena.scores import HINDSIGHT, Sums, draw_economy, score_all
from ride.solvers.arrays import Floats
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.demand.fleet import least_fleet
from ride.solvers.network.optimum import solve_optimum
from ride.solvers.spacetime.sampling import Clock, place_drivers, require_room

BySeed = list[dict[str, Sums]]
_TOTALS = ("welfare", "rider_surplus", "driver_surplus", "platform_margin", "revenue", "served")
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
    window: str
    hours: int
    """The hours of a week that the window stands for."""
    learnt: FittedMarket
    truth: FittedMarket
    tables: dict[str, Floats]
    zoning: Zoning
    options: Values

    @cached_property
    def forecast(self) -> Forecast:
        """Durations are rounded to periods. A fleet that was sized to the trips grows or shrinks to match."""
        learnt, options = self.learnt, self.options
        clock, periods = Clock.suiting(learnt, options["period"]), options["horizon"] * 60 // options["period"]
        duration = clock.durations(learnt) * clock.minutes / 60
        fleet = (options["given_fleet"] or least_fleet(learnt.trips_per_hour, duration)) * options["fleet_factor"]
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

    def mechanisms(self) -> dict[str, Mechanism]:
        forecast, options = self.forecast, self.options
        steady = network_market(forecast.market, options)

        def inp() -> Mechanism:
            path = iterate(steady, layered(IterationOptions))
            return mechanisms.clearing_by_origin(forecast, steady.relocation, path.last.outcome.adjustments)

        builders: dict[str, Callable[[], Mechanism]] = {
            "observed": lambda: mechanisms.price_table(forecast, self.truth.price, self.learnt.price),
            "optimal": lambda: mechanisms.steady_plan(forecast, solve_optimum(steady)),
            "surge": lambda: mechanisms.clearing_by_origin(forecast, steady.relocation, np.zeros(steady.zones)),
            "inp": inp,
            "stp": lambda: mechanisms.spacetime_plan(forecast, self._seed(_PLANNING)),
            "myopic": lambda: mechanisms.myopic(forecast),
            "flow": lambda: mechanisms.flow(forecast),
            "fair": lambda: mechanisms.fair(forecast, options["commission"]),
            "fixed": lambda: mechanisms.fixed(forecast, options["price_per_km"] * trip_km(self.zoning, self.learnt)),
        }
        with naming_zones(self.zoning):
            built = {name: builders[name]() for name in options["mechanism"]}
        return built | {name: mechanisms.price_table(forecast, prices, prices) for name, prices in self.tables.items()}

    def run(self) -> BySeed:
        """Sums over the hours that the window stands for."""
        built, weight, runs = self.mechanisms(), self.hours / self.options["horizon"], []
        for run in range(self.options["seeds"]):
            if run and "stp" in built:  # Its plan rests on a draw of riders too, which the interval must cover.
                built["stp"] = mechanisms.spacetime_plan(self.forecast, self._seed(_PLANNING, run))
            economy = draw_economy(self.forecast, self.truth, self._seed(_RIDERS, run))
            scores = score_all(self.forecast, economy, built, self.options["commission"], self._seed(_TURNS, run))
            runs.append({name: {key: weight * sums[key] for key in sums} for name, sums in scores.items()})
        return runs

    def _seed(self, purpose: int, run: int = 0) -> list[int]:
        return [self.options["seed"], purpose, run, *Window.parse(self.window).slots]


def scoreboard(windows: list[BySeed]) -> Summary:
    """Means over seeds, with 95% intervals, best first."""
    seeds = [_added(list(runs)) for runs in zip(*windows, strict=True)]
    ceiling = {key: float(np.mean([seed[HINDSIGHT][key] for seed in seeds])) for key in ("welfare", "served")}
    results: list[Summary] = []
    for name in [name for name in seeds[0] if name != HINDSIGHT]:
        figures = [_figures(seed[name], ceiling["welfare"]) for seed in seeds]
        means = {key: float(np.mean([one[key] for one in figures])) for key in figures[0]}
        # Each seed's share is of its own ceiling, or luck in the draw would pass for doubt about the mechanism.
        for one, seed in zip(figures, seeds, strict=True):
            one["share_of_optimum"] = _ratio(seed[name]["welfare"], seed[HINDSIGHT]["welfare"])
        intervals = {key: _interval(means[key], [one[key] for one in figures]) for key in means}
        results.append({"mechanism": name, **means, "intervals": intervals if len(seeds) > 1 else None})
    return {"results": sorted(results, key=lambda result: -result["welfare"]), HINDSIGHT: ceiling}


def _added(runs: list[dict[str, Sums]]) -> dict[str, Sums]:
    totals: dict[str, Sums] = defaultdict(lambda: defaultdict(float))
    for run in runs:
        for name, sums in run.items():
            for key, amount in sums.items():
                totals[name][key] += amount
    return totals


def _figures(sums: Sums, ceiling: float) -> Sums:
    gap, mean_net = (sums["squared_gaps"] / sums["drivers"]) ** 0.5, sums["driver_surplus"] / sums["drivers"]
    return {key: sums[key] for key in _TOTALS} | {
        "share_of_optimum": _ratio(sums["welfare"], ceiling),
        "unfairness": round(_ratio(gap, abs(mean_net)), 9),
        "price_swing": _ratio(sums["price_changes"], sums["price_levels"]),
    }


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


def _interval(mean: float, values: list[float]) -> list[float]:
    count = len(values)
    half = float(student.ppf(0.975, count - 1) * np.std(values, ddof=1)) / count**0.5 if count > 1 else 0.0
    return [mean - half, mean + half]
