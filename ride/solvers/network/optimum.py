"""Welfare-optimal prices, by a primal-dual interior-point method on the paper's dual program (7):

    minimise    fleet * multiplier + sum(mean_value * riders(price))
    subject to  price >= 0 for each pair,  multiplier >= 0

There is one unknown for each zone, so a step costs one Cholesky factorisation of a weighted Laplacian. The duals of
the two constraints are the empty flows and the drivers who stay home.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from ride.errors import SolverError
from ride.solvers.arrays import Floats, longest_step, net_outflow
from ride.solvers.network.market import Market, Outcome, certify

MAX_STEPS = 200
TARGET = 1e-10
TOLERANCE = 1e-7
_TO_BOUNDARY = 0.995


def solve_optimum(market: Market) -> Outcome:
    """The outcome with the most welfare, checked to have a relative duality gap under `TOLERANCE`."""
    with np.errstate(all="ignore"):  # An overflow ends the search, which then fails below.
        error, best = _search(_InteriorPoint(market))
    if best is None:
        raise SolverError(
            f"The optimum did not converge: its error is still {error:.1e}. Try --solver cvxpy, and check the market "
            "for numbers that are many orders of magnitude apart, such as a cost far above any rider's value."
        )
    return certify(best, TOLERANCE, duality_gap=best.gap)


def _search(search: "_InteriorPoint") -> tuple[float, Outcome | None]:
    """The least error reached, and its outcome if that is within the tolerance."""
    least = np.inf
    best = None
    for _ in range(MAX_STEPS):
        error = search.error()
        if error < least:
            least = error
            best = search.outcome() if error < TOLERANCE else None
        elif best is not None:
            break  # Rounding has set in, and further steps only lose digits.
        if error < TARGET or not search.step(error):
            break
    return least, best


@dataclass(frozen=True)
class _Direction:
    adjustments: Floats
    slack: Floats
    spare: Floats


class _InteriorPoint:
    """`slack` holds every price and then the multiplier. `spare` holds their duals: empty flows, then idle drivers."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.decay = 1 / market.mean_value
        self.adjustments = np.zeros(market.zones)
        multiplier = starting_multiplier(market)
        self.slack = np.append(market.cost + market.duration * multiplier, multiplier)
        self.riders = self._riders_at(self.slack)
        self.damping = self.riders * self.decay
        """The riders that each pair loses for a unit on its price."""
        self.anchor = 0
        self.spare = 0.3 * self._objective() / self.slack.size / self.slack

    def outcome(self) -> Outcome:
        multipliers = np.full(self.market.zones, self.slack[-1])
        empty = self._by_pair(self.spare).copy()
        np.fill_diagonal(empty, 0)  # Circling a zone empty is never better than staying home.
        adjustments = self.adjustments - self.adjustments[-1]
        return Outcome(
            self.market, multipliers, adjustments, self._by_pair(self.slack), self.riders, self.riders + empty
        )

    def error(self) -> float:
        """The largest of three relative errors: the duality gap, the imbalance of flow, and the count of drivers."""
        drivers = self.riders + self._by_pair(self.spare)
        imbalance = net_outflow(drivers)
        miscount = np.vdot(self.market.duration, drivers) + self.spare[-1] - self.market.fleet
        gap = self.slack @ self.spare + abs(imbalance @ self.adjustments) + abs(miscount) * self.slack[-1]
        flow = drivers.sum() - self._by_pair(self.spare).trace()
        return float(max(gap / self._objective(), np.abs(imbalance).sum() / flow, abs(miscount) / self.market.fleet))

    def step(self, error: float) -> bool:
        """One step of Mehrotra's predictor and corrector. False if none can be taken."""
        inverse = 1 / self.slack
        stiffness = self.spare * inverse
        self.damping = self.riders * self.decay
        factor = self._factorise(stiffness)
        if factor is None:
            return False
        guess = self._direction(factor, stiffness, np.zeros_like(inverse))
        reach = longest_step(self.slack, guess.slack)
        spare_reach = longest_step(self.spare, guess.spare)
        product = self.slack @ self.spare
        predicted = (self.slack + reach * guess.slack) @ (self.spare + spare_reach * guess.spare)
        # Keep the barrier above the error of linearising demand, or the search stalls against a boundary.
        curvature = np.vdot(self.damping, self._by_pair(guess.slack) ** 2) * reach**2
        floor = max(0.05 * curvature, 1e-3 * error * self._objective())
        barrier = min(max((predicted / product) ** 3 * product, floor), product) / self.slack.size
        correction = min(reach, spare_reach) * guess.slack * guess.spare
        self._advance(self._direction(factor, stiffness, (barrier - correction) * inverse), stiffness)
        return bool(np.isfinite(self.slack[-1]))

    def _factorise(self, stiffness: Floats) -> Floats | None:
        """The Cholesky factor of the Hessian, or None if that fails.

        Only differences of adjustments matter, so one zone's, the anchor's, is held fixed. The multiplier takes its
        row.
        """
        duration = self.market.duration
        weight = self.damping + self._by_pair(stiffness)
        timed = weight * duration
        np.fill_diagonal(weight, 0)
        hessian = weight + weight.T
        np.negative(hessian, out=hessian)
        np.fill_diagonal(hessian, -hessian.sum(axis=1))
        # Anchoring the most strongly connected zone keeps the Laplacian well conditioned.
        anchor = self.anchor = int(hessian.diagonal().argmax())
        hessian[anchor] = hessian[:, anchor] = net_outflow(timed)
        hessian[anchor, anchor] = np.vdot(timed, duration) + stiffness[-1]
        for padding in (1e-15, 1e-12, 1e-9):
            np.fill_diagonal(hessian, hessian.diagonal() * (1 + padding))
            factor, failed = dpotrf(hessian.T, lower=True, clean=False)
            if not failed:
                return np.asarray(factor)
        return None

    def _direction(self, factor: Floats, stiffness: Floats, aim: Floats) -> _Direction:
        """The Newton step toward the point where `spare` equals `aim` at the current prices. It overwrites `aim`."""
        flow = self.riders + self._by_pair(aim)
        excess = net_outflow(flow)
        excess[self.anchor] = np.vdot(self.market.duration, flow) + aim[-1] - self.market.fleet
        adjustments, _ = dpotrs(factor, excess, lower=True)
        multiplier = adjustments[self.anchor]
        adjustments[self.anchor] = 0
        slack = np.empty_like(aim)
        slack[-1] = multiplier
        # In place, since in a large city making arrays takes as long as filling them.
        prices = np.subtract(adjustments[:, None], adjustments, out=self._by_pair(slack))
        prices += np.multiply(self.market.duration, multiplier, out=flow)
        aim -= self.spare
        aim -= stiffness * slack
        return _Direction(adjustments, slack, aim)

    def _advance(self, direction: _Direction, stiffness: Floats) -> None:
        """Step along `direction`, stopping short of any bound, and of where demand departs from its quadratic model."""
        length = longest_step(self.slack, direction.slack, _TO_BOUNDARY)
        spare_length = longest_step(self.spare, direction.spare, _TO_BOUNDARY)
        change = self._by_pair(direction.slack)
        slope = np.vdot(self.riders, change)
        modelled = np.vdot(self.damping, change * change) + stiffness @ direction.slack**2
        surplus = np.vdot(self.market.mean_value, self.riders)
        while True:
            slack = self.slack + length * direction.slack
            riders = self._riders_at(slack)
            bend = np.vdot(self.market.mean_value, riders) - surplus + length * slope
            if not bend > 0.9 * length * modelled + 1e-12 * surplus:
                break
            length /= 2
            spare_length = min(spare_length, length)
        self.slack = slack
        self.riders = riders
        self.adjustments = self.adjustments + length * direction.adjustments
        self.spare = self.spare + spare_length * direction.spare

    def _objective(self) -> float:
        return float(self.market.fleet * self.slack[-1] + np.vdot(self.market.mean_value, self.riders))

    def _riders_at(self, slack: Floats) -> Floats:
        riders = self._by_pair(slack) * self.decay
        np.exp(np.negative(riders, out=riders), out=riders)
        riders *= self.market.demand
        return riders

    def _by_pair(self, vector: Floats) -> Floats:
        return vector[:-1].reshape(self.market.duration.shape)


def starting_multiplier(market: Market) -> float:
    """Roughly the multiplier at which riders alone would keep the fleet busy, and clear of zero."""
    rate = market.duration / market.mean_value
    log_time = np.full_like(rate, -np.inf)
    np.log(market.demand * market.duration, out=log_time, where=market.demand > 0)
    log_time -= market.cost / market.mean_value
    multiplier = 0.0
    for _ in range(20):
        exponent = log_time - rate * multiplier
        peak = exponent.max()
        share = np.exp(exponent - peak)
        unit = share.sum() / np.vdot(share, rate)
        overload = peak + np.log(share.sum() / market.fleet)
        if overload < 0.5:
            break
        multiplier += overload * unit
    return float(multiplier + 0.3 * unit)
