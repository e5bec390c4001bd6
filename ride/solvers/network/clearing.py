"""Surge pricing: the multiplier for each origin at which flows balance and the whole fleet is in use (Definition 2).

Newton's method on the multipliers fails, because the empty flows are flat in price and then steep. The unknown here is
`supply[i]`, the number of drivers on trips from origin i, of which every flow is a function with a bounded slope.
Drivers are left to drift, `d supply / dt = arrivals - departures`, by implicit steps that lengthen into Newton's.
A step lengthens only where its linear model foresaw the imbalance that it left. One that neither did so nor cut the
imbalance is taken again shorter. Asking only that the imbalance not grow lets thin zones go round in a cycle.

An origin's floor is the multiplier at which its cheapest trip is free, and its lift is its multiplier less that floor.
"""

from dataclasses import dataclass

import numpy as np

from ride.errors import SolverError
from ride.solvers.arrays import Floats, Ints, net_outflow
from ride.solvers.network.market import Market, Outcome, certify

MAX_STEPS = 400
TARGET = 1e-10
TOLERANCE = 1e-8
_USUAL_STEPS = 20
_SETTLING_STEPS = 3
_MOST_UNFORESEEN = 0.5
"""A share of the total imbalance before a step, as is the next."""
_LEAST_PROGRESS = 0.9
_GUARD_CUTOFF = 1 / 30
_ZONE_TOLERANCE = 1e-6
_NEGLIGIBLE = 1e-250
_ADVICE = (
    "Merge thin zones (ride zones --max-zones N), or give them more traffic with a higher ride fit --smoothing. "
    "The mechanism optimal has prices in any market."
)


class UnclearedZoneError(SolverError):
    """No price was found at which one zone's arrivals and departures balance."""

    def __init__(self, zone: int | str, fault: str, cause: str) -> None:
        super().__init__(zone, fault, cause)
        self.zone = zone
        self.fault = fault
        self.cause = cause

    def __str__(self) -> str:
        return f"Surge pricing {self.fault} zone {self.zone}: {self.cause}. {_ADVICE}"


@dataclass(frozen=True)
class Clearing:
    """An outcome in which flows balance and the whole fleet is in use, and how its flows respond to price."""

    outcome: Outcome
    slopes: Floats
    """The derivative of each pair's trips an hour, empty ones too, by its price."""


def clear_market(market: Market, adjustments: Floats | None = None, start: Outcome | None = None) -> Clearing:
    """The outcome at the multipliers that clear the market under these adjustments (none, for plain surge).

    `start` is a nearby outcome, to save steps. Raises `SolverError` if the market does not clear.
    """
    adjustments = np.zeros(market.zones) if adjustments is None else adjustments
    origins = _Origins(market, adjustments)
    state = origins.absorb(*_first_guess(market, origins, start))
    quick = 100 * float(np.median(market.duration))
    horizon = quick * (0.1 if start is None else 10)
    for step in range(MAX_STEPS):
        if state.error < TARGET:
            break
        candidate = origins.absorb(_drift(market, state, horizon), state.lift)
        rounding = 1e-13 * state.departures.sum()
        unforeseen = np.abs(candidate.excess - (candidate.supply - state.supply) / horizon).sum()
        foreseen = unforeseen <= _MOST_UNFORESEEN * state.imbalance + rounding
        goal = _LEAST_PROGRESS * state.imbalance + rounding
        slow = step >= _USUAL_STEPS
        # Zones with little traffic between them need a long step. It unbalances the rest, which short steps repair.
        for _ in range(_SETTLING_STEPS if slow and not foreseen else 0):
            if candidate.imbalance > goal:
                candidate = origins.absorb(_drift(market, candidate, min(horizon, quick)), candidate.lift)
        if foreseen or candidate.imbalance <= goal:
            state = candidate
            horizon = min(horizon * (8 if foreseen or slow else 1), 1e12 * quick)
        else:
            horizon = min(horizon / 8, 1e6 * quick)
    _require_convergence(market, state)
    prices = origins.prices(state.lift)
    outcome = Outcome(market, origins.floor + state.lift, adjustments, prices, market.riders(prices), state.drivers)
    return Clearing(certify(outcome, TOLERANCE, fleet_unused=1 - outcome.working_drivers / market.fleet), state.slopes)


@dataclass(frozen=True)
class _State:
    lift: Floats
    supply: Floats
    drivers: Floats
    slopes: Floats
    departures: Floats
    excess: Floats
    imbalance: float
    errors: Floats
    """Each zone's imbalance, relative to its own flow."""

    @property
    def error(self) -> float:
        return float(self.errors.max())


class _Origins:
    """How many drivers each origin sends out, as a function of its lift."""

    def __init__(self, market: Market, adjustments: Floats) -> None:
        self.market = market
        base = market.prices(np.zeros(market.zones), adjustments)
        self.floor = (-base / market.duration).max(axis=1)
        self.floor_prices = np.maximum(base + market.duration * self.floor[:, None], 0)
        self.growth = -1 / market.mean_value
        self.unit = market.mean_value.mean(axis=1) / market.duration.mean(axis=1)
        # The paper's condition (II): a trip at price zero must absorb the whole fleet, or prices can turn negative.
        # A second relocation term, with a much lower cutoff, makes up whatever the market's own scale lacks.
        scale = market.relocation.scale
        cutoff = market.relocation.cutoff
        self.terms = [(scale, cutoff), (max(market.fleet / market.duration.min() - scale, 0), cutoff * _GUARD_CUTOFF)]

    def prices(self, lift: Floats, rows: Ints | slice = slice(None)) -> Floats:
        prices: Floats = self.market.duration[rows] * lift[:, None]
        prices += self.floor_prices[rows]
        return prices

    def flows(self, lift: Floats, rows: Ints | slice) -> tuple[Floats, Floats]:
        """The trips an hour from the origins in `rows`, empty ones too, and their derivatives by price."""
        prices = self.prices(lift, rows)
        growth = self.growth[rows]
        cheap = np.flatnonzero(prices < self.market.relocation.cutoff)
        cheap_prices = prices.ravel()[cheap]
        # In place, since in a large city making arrays takes as long as filling them.
        drivers = np.exp(np.multiply(prices, growth, out=prices), out=prices)
        drivers *= self.market.demand[rows]
        slopes = drivers * growth
        for scale, cutoff in self.terms:
            room = np.maximum(1 - cheap_prices / cutoff, 0)
            cube = scale * room * room * room
            drivers.ravel()[cheap] += cube * room
            slopes.ravel()[cheap] -= cube * (4 / cutoff)
        return drivers, slopes

    def absorb(self, supply: Floats, guess: Floats) -> _State:
        """The state in which each origin uses its `supply` of drivers. `guess` is a first lift for each.

        The lifts are found by Newton's method on the log of the drivers in use, with bisection as a fallback.
        """
        duration = self.market.duration
        lift = guess.copy()
        low = np.zeros_like(guess)
        high = np.full_like(guess, np.inf)
        rows = np.arange(len(guess))
        for _ in range(200):
            if len(rows) == len(lift):  # Picking out rows would copy every matrix.
                at = lift.copy()
                times = duration
                drivers, slopes = flow, slope = self.flows(at, slice(None))
            else:
                at = lift[rows]
                times = duration[rows]
                drivers[rows], slopes[rows] = flow, slope = self.flows(at, rows)
            used = np.einsum("ij,ij->i", times, flow)
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                miss = np.log(used / supply[rows])
                newton = at - miss * used / np.einsum("ij,ij,ij->i", times, times, slope)
            below = np.where(miss > 0, at, low[rows])
            above = np.where(miss > 0, high[rows], at)
            low[rows] = below
            high[rows] = above
            halfway = np.where(np.isfinite(above), (below + above) / 2, 2 * at + self.unit[rows])
            following = np.where((newton > below) & (newton < above), newton, halfway)
            unsettled = (np.abs(miss) > 1e-13) & (np.abs(following - at) > 4e-16 * at) & (newton != at)
            rows = rows[unsettled]
            if not rows.size:
                break
            lift[rows] = following[unsettled]
        departures = drivers.sum(axis=1)
        excess = -net_outflow(drivers)
        # A zone that no rider leaves and no driver enters is cleared once its flow is lost in rounding.
        dormant = np.where(self.market.demand.any(axis=1), _NEGLIGIBLE, 1e-3) * departures.sum()
        errors = np.abs(excess) / (departures + dormant)
        return _State(lift, supply, drivers, slopes, departures, excess, float(np.abs(excess).sum()), errors)


def _first_guess(market: Market, origins: _Origins, start: Outcome | None) -> tuple[Floats, Floats]:
    if start is None:
        arrivals = market.demand.sum(axis=0)
        supply = arrivals + 0.01 * arrivals.mean()
        lift = origins.unit - np.minimum(origins.floor, 0)
    else:
        supply = (start.market.duration * start.drivers).sum(axis=1)
        lift = np.maximum(start.multipliers - origins.floor, 1e-3 * origins.unit)
    return _fill_fleet(market, supply), lift


def _drift(market: Market, state: _State, horizon: float) -> Floats:
    """Supply after one linearised implicit step of length `horizon`."""
    response = state.slopes * market.duration
    response /= np.minimum(np.einsum("ij,ij->i", response, market.duration), -1e-300)[:, None]
    np.fill_diagonal(response, 0)
    system = -response.T
    np.fill_diagonal(system, response.sum(axis=1) + 1 / horizon)
    # The busiest zone's balance follows from the others', so its row says instead that the steps sum to zero.
    busiest = int(state.supply.argmax())
    excess = state.excess.copy()
    system[busiest] = 1 / market.duration.mean()
    excess[busiest] = 0
    # Solved relative to each zone's supply, so that a tiny zone is not lost in a large one's rounding.
    supply = state.supply * (1 + np.linalg.solve(system * state.supply / state.supply[:, None], excess / state.supply))
    return _fill_fleet(market, np.maximum(supply, state.supply / 20))


def _fill_fleet(market: Market, supply: Floats) -> Floats:
    supply = np.maximum(supply, _NEGLIGIBLE * supply.sum())
    return np.asarray(supply * (market.fleet / supply.sum()))


def _require_convergence(market: Market, state: _State) -> None:
    crossing = state.drivers.copy()
    np.fill_diagonal(crossing, 0)
    leaves = (market.demand - np.diag(market.demand.diagonal())).any(axis=1)
    starved = leaves & (crossing.sum(axis=0) == 0)
    if starved.any():
        cause = "riders want to leave it, but no driver arrives"
        raise UnclearedZoneError(int(starved.argmax()), "has no finite price for", cause)
    if not state.error < _ZONE_TOLERANCE:
        cause = f"it has almost no traffic with the others, and is out of balance by {state.error:.1e} of itself"
        raise UnclearedZoneError(int(state.errors.argmax()), "did not clear in", cause)
