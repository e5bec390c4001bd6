"""Solves a `Program` by a primal-dual interior-point method, with Mehrotra's predictor and corrector.

No trip lasts long, so the Hessian is banded, and a step costs one banded Cholesky factorisation.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from ride.errors import SolverError
from ride.solvers.arrays import Floats, longest_step
from ride.solvers.planning.arcs import falls, fill_hessian
from ride.solvers.planning.program import Plan, Program, certify

MAX_STEPS = 150
TOLERANCE = 1e-6


def solve_plan(program: Program, tolerance: float = TOLERANCE) -> Plan:
    """The optimal plan, certified to a relative `tolerance`."""
    search = _Search(program)
    for _ in range(MAX_STEPS):
        if (error := search.error()) < 0.9 * tolerance:
            return certify(
                Plan(program, search.values, search.shadow, search.riders, search.empty, search.idle), tolerance
            )
        if not search.step(error):
            break
    raise SolverError(
        f"The plan did not converge: its error is still {error:.1e}. Try a longer --period, or fewer zones "
        "(ride zones --max-zones N)."
    )


class _Direction(NamedTuple):
    values: Floats
    shadow: Floats
    empty: Floats
    loss: Floats
    descent: float
    """The fall in the barrier function along it, to first order."""


class _Search:
    def __init__(self, program: Program) -> None:
        self.program = program
        periods, zones = program.stock.shape
        self.band = np.empty((periods * zones, min(int(program.arcs.whole.max()) + 2, periods) * zones))
        self.values = _starting_values(program)
        self.shadow = program.shadow(self.values)
        self.loss = program.idle_loss(self.values, program.ending[0])
        self.riders = program.riders(self.shadow)
        self.idle = program.stock / self.loss
        self.surplus = float(np.vdot(program.mean_value, self.riders))
        self.empty = 0.1 * self._money_at_stake() / self.shadow.size / self.shadow

    def error(self) -> float:
        """The largest of the relative faults that a certificate would find."""
        imbalance = np.abs(self._excess(self.riders + self.empty, self.idle)).sum()
        gap = max(np.vdot(self.shadow, self.empty), np.abs(self.idle * self.loss - self.program.stock).sum())
        return float(max(gap / self._money_at_stake(), imbalance / (self.riders.sum() + self.idle.sum())))

    def step(self, error: float) -> bool:
        """Take one step. False if none can be taken."""
        program = self.program
        stiffness = self.empty / self.shadow
        curvature = self.riders / program.mean_value + stiffness
        fill_hessian(self.band, program.arcs, curvature, self.idle / self.loss, program.survival)
        self.band[:, 0] *= 1 + 1e-13
        factor, failed = dpbtrf(self.band.T, lower=1, overwrite_ab=1)
        if failed:
            return False
        guess = self._direction(factor, stiffness, 0.0)
        reach = min(longest_step(self.shadow, guess.shadow), longest_step(self.loss, guess.loss))
        empty_reach = longest_step(self.empty, guess.empty)
        product = np.vdot(self.shadow, self.empty)
        predicted = np.vdot(self.shadow + reach * guess.shadow, self.empty + empty_reach * guess.empty)
        # The barrier stays above a share of the error, or the search stalls against a boundary.
        barrier = min(max((predicted / product) ** 3 * product, 0.02 * error * self._money_at_stake()), product)
        aim = (barrier / self.shadow.size - min(reach, empty_reach) * guess.shadow * guess.empty) / self.shadow
        self._advance(self._direction(factor, stiffness, aim))
        return bool(np.isfinite(self.surplus))

    def _direction(self, factor: Floats, stiffness: Floats, aim: Floats | float) -> _Direction:
        """The Newton step toward the point where the empty moves equal `aim`."""
        program = self.program
        excess = self._excess(self.riders + aim, program.stock / self.loss)
        values = dpbtrs(factor, excess.ravel(), lower=1)[0].reshape(excess.shape)
        shadow = falls(program.arcs, np.concatenate([values, np.zeros_like(program.ending)]))
        empty = aim - self.empty - stiffness * shadow
        return _Direction(values, shadow, empty, program.idle_loss(values, 0.0), float(np.vdot(values, excess)))

    def _advance(self, direction: _Direction) -> None:
        """Step along `direction`, stopping short of any bound, and of where demand departs from its quadratic model."""
        program = self.program
        length = min(longest_step(self.shadow, direction.shadow, 0.99), longest_step(self.loss, direction.loss, 0.9))
        flow_length = longest_step(self.empty, direction.empty, 0.99)
        slope = np.vdot(self.riders, direction.shadow)
        while True:
            shadow = self.shadow + length * direction.shadow
            surplus = float(np.vdot(program.mean_value, riders := program.riders(shadow)))
            if not surplus - self.surplus + length * slope > 0.9 * length * direction.descent + 1e-12 * surplus:
                break
            length /= 2
            flow_length = min(flow_length, length)
        idle = program.stock / self.loss - self.idle * (1 + direction.loss / self.loss)
        self.idle = np.maximum(self.idle + flow_length * idle, 0.1 * self.idle)
        self.empty = self.empty + flow_length * direction.empty
        self.values = self.values + length * direction.values
        self.loss = self.loss + length * direction.loss
        self.shadow = shadow
        self.riders = riders
        self.surplus = surplus

    def _excess(self, flow: Floats, idle: Floats) -> Floats:
        """The cars that each node sends out beyond those that it has."""
        return self.program.net_departures(flow, idle)[: len(idle)] - self.program.joining

    def _money_at_stake(self) -> float:
        return self.surplus + float(self.program.stock.sum())


def _starting_values(program: Program) -> Floats:
    """The same in every zone, falling each period by about what a car earns, and above every value in `ending`."""
    periods = len(program.stock)
    weights = program.demand + 1e-12
    earnings = 0.3 * np.vdot(program.mean_value, weights) / np.vdot(program.duration, weights)
    staying = np.append(1, program.survival[periods:].cumprod())[: len(program.ending)]
    level = float((program.ending.max(axis=1) * staying).max())
    values = np.empty(program.stock.shape)
    for time in reversed(range(periods)):
        values[time] = level = program.survival[time] * level + earnings
    return values
