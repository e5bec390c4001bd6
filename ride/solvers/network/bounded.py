"""The steady optimum when each price has a floor and a cap, and riders' surplus counts with a weight `alpha`.

A trip's shadow cost is `cost + duration * multiplier + adjustment[i] - adjustment[j]`, as for the free optimum, and

    price = clip(shadow + (1 - alpha) * mean_value, floor, cap)

A cap can leave more riders than cars. They are then served at random, so each is worth `cap + alpha * mean_value`, and
a pair is rationed only where its shadow cost reaches that limit. The dual still has one unknown for each zone, and a
primal-dual interior-point method solves it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ride.errors import SolverError
from ride.solvers.arrays import Floats, longest_step, net_outflow
from ride.solvers.network.market import Market, Outcome
from ride.solvers.network.optimum import starting_multiplier

MAX_STEPS = 200
TARGET = 1e-9
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Terms:
    """What is maximised, and the bounds on each pair's price."""

    alpha: float
    floor: Floats
    cap: Floats

    def prices(self, market: Market, shadow: Floats) -> Floats:
        """Each pair's price at this shadow cost."""
        return np.minimum(np.maximum(shadow + (1 - self.alpha) * market.mean_value, self.floor), self.cap)


@dataclass(frozen=True)
class BoundedOutcome(Outcome):
    """An outcome under `terms`. Its multipliers and adjustments give the shadow costs, and not the prices."""

    terms: Terms
    unrounded: "BoundedOutcome | None" = None
    """If the prices were rounded, the outcome that they came from. Its shadow costs explain them, and these do not."""

    @cached_property
    def rider_value(self) -> Floats:
        """Those who ride are a random sample of all who accept the price."""
        return self.riders * (self.prices + self.market.mean_value)

    @property
    def shadow(self) -> Floats:
        """Each pair's shadow cost."""
        return self.market.prices(self.multipliers, self.adjustments)

    @property
    def dual_objective(self) -> float:
        """An upper bound on the objective under any prices within the bounds."""
        market = self.market
        prices = self.terms.prices(self.market, self.shadow)
        margin = np.maximum(prices + self.terms.alpha * market.mean_value - self.shadow, 0)
        return market.fleet * float(self.multipliers.max()) + float(np.vdot(market.riders(prices), margin))

    @property
    def gap(self) -> float:
        """The duality gap, as a share of what the riders who accept are worth."""
        objective = self.terms.alpha * self.rider_surplus + self.driver_surplus
        return abs(self.dual_objective - objective) / _money_at_stake(self.market, self.prices)


def solve_bounded(market: Market, terms: Terms) -> BoundedOutcome:
    """The best outcome under the terms, certified to `TOLERANCE`."""
    least = np.inf
    best = None
    with np.errstate(all="ignore"):  # An overflow ends the search, which then fails below.
        search = _Search(market, terms)
        for _ in range(MAX_STEPS):
            if (error := search.error()) < least:
                least = error
                best = search.outcome() if error < TOLERANCE / 4 else None
            elif best is not None:
                break  # Rounding has set in, and further steps only lose digits.
            if error < TARGET or not search.step(error):
                break
    if best is None:
        raise SolverError(
            f"The optimum under these rules did not converge: its error is still {least:.1e}. Check that the floor is "
            "not far above every rider's value."
        )
    return certify(best)


def certify(outcome: BoundedOutcome) -> BoundedOutcome:
    """Return the outcome if it keeps its bounds, is feasible, and meets its dual bound. Otherwise raise."""
    market = outcome.market
    terms = outcome.terms
    asking = market.riders(outcome.prices)
    flow = max(outcome.drivers.sum(), asking.sum())
    faults = {
        "a price beyond its bounds": float(np.any((outcome.prices < terms.floor) | (outcome.prices > terms.cap))),
        "a negative shadow cost": -min(outcome.shadow.min(), outcome.multipliers.min()) / market.mean_value.mean(),
        "riders who did not ask": np.maximum(outcome.riders - asking, 0).sum() / flow,
        "riders without drivers": np.maximum(outcome.riders - outcome.drivers, 0).sum() / flow,
        "flow out of balance": np.abs(net_outflow(outcome.drivers)).sum() / flow,
        "the fleet exceeded": outcome.working_drivers / market.fleet - 1,
        "a duality gap": outcome.gap,
    }
    for name, size in faults.items():
        if not size <= TOLERANCE:
            raise SolverError(f"The result failed its check, with {name} of {size:.1e}.")
    return outcome


def _money_at_stake(market: Market, prices: Floats) -> float:
    return float(np.vdot(market.riders(prices), prices + market.mean_value))


class _Search:
    """`slack` holds the four kinds of quantity that must stay positive, and `dual` what each is paired with.

    They are: every shadow cost, with its empty flow; the multiplier, with the drivers who stay home; and for each
    capped pair how far its shadow cost is under its limit, with its lost riders, and how far over, with its served.
    """

    def __init__(self, market: Market, terms: Terms) -> None:
        self.market = market
        self.terms = terms
        self.pairs = market.duration.size
        at_cap = market.riders(terms.cap).ravel()
        self.capped = np.flatnonzero(at_cap > 1e-14 * market.riders(terms.floor).sum())
        self.under = slice(self.pairs + 1, self.pairs + 1 + len(self.capped))
        self.over = slice(self.under.stop, None)
        self.adjustments = np.zeros(market.zones)
        multiplier = starting_multiplier(market)
        shadow = market.cost + market.duration * multiplier
        self._respond(shadow)
        barrier = 0.3 * (_money_at_stake(market, self.prices) + market.fleet * multiplier) / self.pairs
        beyond = (shadow - terms.cap - terms.alpha * market.mean_value).ravel()[self.capped]
        served = at_cap[self.capped] / 2
        room = 2 * barrier / at_cap[self.capped]
        self.slack = np.concatenate(
            [shadow.ravel(), [multiplier], room + np.maximum(-beyond, 0), room + np.maximum(beyond, 0)]
        )
        self.dual = np.concatenate([barrier / self.slack[: self.pairs + 1], served, served])

    def outcome(self) -> BoundedOutcome:
        empty = self._matrix(self.dual).copy()
        np.fill_diagonal(empty, 0)  # Circling a zone empty is never better than staying home.
        riders = np.maximum(self._flow(self.dual) - self._matrix(self.dual), 0)
        multipliers = np.full(self.market.zones, self.slack[self.pairs])
        adjustments = self.adjustments - self.adjustments[-1]
        return BoundedOutcome(self.market, multipliers, adjustments, self.prices, riders, riders + empty, self.terms)

    def error(self) -> float:
        flow = self._flow(self.dual)
        market = self.market
        imbalance = net_outflow(flow)
        miscount = np.vdot(market.duration, flow) + self.dual[self.pairs] - market.fleet
        gap = self.slack @ self.dual + abs(imbalance @ self.adjustments) + abs(miscount) * self.slack[self.pairs]
        moving = max(flow.sum() - self._matrix(self.dual).trace(), self.asking.sum())
        return float(
            max(
                gap / _money_at_stake(market, self.prices),
                np.abs(imbalance).sum() / moving,
                abs(miscount) / market.fleet,
            )
        )

    def step(self, error: float) -> bool:
        """One step of Mehrotra's predictor and corrector. False if none can be taken."""
        stiffness = self.dual / self.slack
        rationing = 1 / (1 / stiffness[self.under] + 1 / stiffness[self.over])
        free = (self.prices > self.terms.floor) & (self.prices < self.terms.cap)
        weight = free * self.asking / self.market.mean_value + self._matrix(stiffness)
        weight.ravel()[self.capped] += rationing
        try:
            factor, anchor = self._factorise(weight, stiffness[self.pairs])
        except (np.linalg.LinAlgError, ValueError):
            return False

        def direction(product: Floats | float) -> tuple[Floats, Floats, Floats, float]:
            """The Newton step toward `slack * dual == product`: in adjustments, slacks and duals, and its descent."""
            aim = product / self.slack
            miss = product / self.dual - self.slack
            aim[self.under] = self.dual[self.under] + rationing * (miss[self.under] - miss[self.over])
            excess = net_outflow(flow := self._flow(aim))
            excess[anchor] = np.vdot(self.market.duration, flow) + aim[self.pairs] - self.market.fleet
            adjustments = cho_solve(factor, excess, check_finite=False)
            descent = float(adjustments @ excess)
            multiplier = adjustments[anchor]
            adjustments[anchor] = 0
            shadow = (self.market.duration * multiplier + adjustments[:, None] - adjustments).ravel()
            lost = aim[self.under] - self.dual[self.under] + rationing * shadow[self.capped]
            over = miss[self.over] + lost / stiffness[self.over]
            slack = np.concatenate([shadow, [multiplier], over - shadow[self.capped], over])
            dual = aim - self.dual - stiffness * slack
            dual[self.under] = lost
            dual[self.over] = -lost
            return adjustments, slack, dual, descent

        _, slack, dual, _ = direction(0.0)
        reach = longest_step(self.slack, slack)
        dual_reach = longest_step(self.dual, dual)
        product = self.slack @ self.dual
        predicted = (self.slack + reach * slack) @ (self.dual + dual_reach * dual)
        floor = 0.02 * error * _money_at_stake(self.market, self.prices)
        barrier = min(max((predicted / product) ** 3 * product, floor), product) / len(self.slack)
        self._advance(*direction(barrier - min(reach, dual_reach) * slack * dual))
        return bool(np.isfinite(self.slack[self.pairs]))

    def _factorise(self, weight: Floats, spare: float) -> tuple[tuple[Floats, bool], int]:
        """The Hessian's factor, and the zone whose adjustment is held fixed. The multiplier takes that zone's row."""
        timed = weight * self.market.duration
        np.fill_diagonal(weight, 0)
        hessian = -(weight + weight.T)
        np.fill_diagonal(hessian, -hessian.sum(axis=1) * (1 + 1e-13))
        anchor = int(hessian.diagonal().argmax())
        hessian[anchor] = hessian[:, anchor] = net_outflow(timed)
        hessian[anchor, anchor] = (np.vdot(timed, self.market.duration) + spare) * (1 + 1e-13)
        return cho_factor(hessian), anchor

    def _advance(self, adjustments: Floats, slack: Floats, dual: Floats, descent: float) -> None:
        """Stop short of any bound, and of where riders' surplus departs from its quadratic model."""
        length = longest_step(self.slack, slack, 0.99)
        dual_length = longest_step(self.dual, dual, 0.99)
        surplus = self.surplus
        slope = np.vdot(self.asking, self._matrix(slack))
        while True:
            self._respond(self._matrix(self.slack + length * slack))
            if not self.surplus - surplus + length * slope > 0.9 * length * descent + 1e-12 * abs(surplus):
                break
            length /= 2
            dual_length = min(dual_length, length)
        self.adjustments = self.adjustments + length * adjustments
        self.slack = self.slack + length * slack
        self.dual = self.dual + dual_length * dual

    def _respond(self, shadow: Floats) -> None:
        self.prices = self.terms.prices(self.market, shadow)
        self.asking = self.market.riders(self.prices)
        self.surplus = float(np.vdot(self.asking, self.prices + self.terms.alpha * self.market.mean_value - shadow))

    def _flow(self, dual: Floats) -> Floats:
        """The cars on each pair: riders who ask, less those who are lost, and the empty moves."""
        flow = self.asking + self._matrix(dual)
        flow.ravel()[self.capped] -= dual[self.under]
        return flow

    def _matrix(self, vector: Floats) -> Floats:
        return vector[: self.pairs].reshape(self.market.duration.shape)
