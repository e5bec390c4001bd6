"""What a run of the common market came to, as sums that can be added over windows."""

from collections.abc import Mapping, Sequence

import numpy as np

from ride.errors import SolverError
from ride.solvers.arena.mechanisms import Forecast, Mechanism
from ride.solvers.arena.simulator import Played, play
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.fair.pay import unfairness
from ride.solvers.spacetime.economy import Economy, by_driver
from ride.solvers.spacetime.plan import optimal_plan
from ride.solvers.spacetime.sampling import draw_riders

HINDSIGHT = "hindsight"
Sums = dict[str, float]


def draw_economy(forecast: Forecast, truth: FittedMarket, seed: Sequence[int]) -> Economy:
    """Every rider who would travel for free, in a random order of arrival."""
    rng = np.random.default_rng(seed)
    riders = draw_riders(truth, range(forecast.periods), forecast.clock, np.zeros_like(truth.price), rng)
    return Economy(forecast.grid, forecast.drivers, riders.take(rng.permutation(len(riders))))


def score_all(
    forecast: Forecast, economy: Economy, mechanisms: Mapping[str, Mechanism], commission: float, seed: Sequence[int]
) -> dict[str, Sums]:
    """Each mechanism's sums, and the welfare and riders of the best plan in hindsight."""
    best, unit = optimal_plan(economy), forecast.clock.unit
    scores = {HINDSIGHT: {"welfare": best.welfare * unit, "served": float(best.served.sum())}}
    for name, mechanism in mechanisms.items():
        played = play(economy, forecast.periods, mechanism.pricing, seed)
        scores[name] = _sums(forecast, economy, mechanism, played, commission)
        if scores[name]["welfare"] > scores[HINDSIGHT]["welfare"]:
            raise SolverError(f"The comparison failed its check: {name} beat the best plan in hindsight.")
    return scores


def _sums(forecast: Forecast, economy: Economy, mechanism: Mechanism, played: Played, commission: float) -> Sums:
    moves, unit, drivers = played.moves, forecast.clock.unit, economy.drivers
    value, fares = int(economy.riders.value[moves.rider[moves.carrying]].sum()), float(played.fares.sum())
    pay = (1 - commission) * played.fares
    if mechanism.potentials is not None:
        potentials, node = np.append(mechanism.potentials, 0), forecast.gaussian.grid.node
        pay = potentials[node(moves.origin, moves.time)] - potentials[node(moves.destination, moves.end)] + moves.cost
    net = by_driver(moves, (pay - moves.cost) * unit, len(drivers))
    trips = forecast.market.trips_per_hour
    return {
        "welfare": (value - int(moves.cost.sum())) * unit,
        "rider_surplus": (value - fares) * unit,
        "driver_surplus": float(net.sum()),
        "platform_margin": (fares - float(pay.sum())) * unit,
        "revenue": fares * unit,
        "served": float(moves.carrying.sum()),
        "drivers": len(net),
        "squared_gaps": (unfairness(economy.grid, drivers, net) * float(net.mean())) ** 2 * len(net),
        "price_changes": float((np.abs(np.diff(played.prices, axis=0)) * trips).sum()) * unit,
        "price_levels": float((played.prices[1:] * trips).sum()) * unit,
    }
