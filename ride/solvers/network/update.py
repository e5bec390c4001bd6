"""One week's update of the adjustments, from only what a platform can see (the paper's section 4).

Nothing here knows a demand curve. The multipliers that clear the market are a function of the adjustments, defined by
flow balance and the size of the fleet, and the observed slopes give that function's Jacobian (appendix A.5).
"""

from dataclasses import dataclass

import numpy as np

from ride.errors import SolverError
from ride.solvers.arrays import Floats, net_outflow

STEP_SHARE_OF_PRICE = 1 / 6
STEP_SHARE_OF_RANGE = 1 / 20


@dataclass(frozen=True)
class Observation:
    """What a platform sees of one week. Shapes and units are those of `Market` and `Outcome`."""

    duration: Floats
    prices: Floats
    riders: Floats
    drivers: Floats
    multipliers: Floats
    adjustments: Floats
    slopes: Floats | None
    """The derivative of each pair's trips an hour, empty ones too, by its price. None if it is unknown."""

    @property
    def spread(self) -> float:
        """The sum of the multipliers' squared distances from their mean, in (money an hour)²: the paper's f."""
        return float(len(self.multipliers) * self.multipliers.var())

    @property
    def price_rate(self) -> float:
        """What riders pay for an hour of travel, which is the scale of the multipliers in any currency."""
        return float(np.vdot(self.prices, self.riders)) / max(float(np.vdot(self.duration, self.riders)), 1e-300)

    @property
    def loss_bound(self) -> float:
        """The most by which this outcome's welfare can be under the optimum, in money an hour (Theorem 1)."""
        shortfall = max(self.multipliers.max(), 0) - self.multipliers
        return float(
            (self.duration * self.drivers).sum(axis=1) @ shortfall + np.vdot(self.prices, self.drivers - self.riders)
        )


@dataclass(frozen=True)
class StepRule:
    """How the adjustments move each week. `direction` is `newton`, `gradient` or `simple`, which needs no slopes."""

    direction: str = "newton"
    max_step: float | None = None
    """The paper's tau: the most that a multiplier is expected to move in a week. None scales it to the market."""
    gain: float = 0.04
    """For `simple`: the adjustment for a unit of multiplier, as a share of the mean trip's duration."""

    @classmethod
    def of(cls, direction: str | None, max_step: float | str | None, gain: float | None) -> "StepRule":
        """The rule for a command's options, where None asks for the default."""
        return cls(direction or "newton", None if max_step is None else float(max_step), gain or cls.gain)


@dataclass(frozen=True)
class Step:
    """One week's `change` in each zone's adjustment, in money."""

    change: Floats
    expected: Floats | None
    """The change in the multipliers, to first order. None without slopes."""

    def shrunk(self, share: float) -> "Step":
        """The same step at `share` of its length."""
        return Step(self.change * share, None if self.expected is None else self.expected * share)


def next_step(seen: Observation, rule: StepRule) -> Step:
    """The change in the adjustments that should bring the multipliers together. The last zone's stays as it is."""
    if rule.direction == "simple":
        mean_duration = np.vdot(seen.duration, seen.drivers) / seen.drivers.sum()
        change = rule.gain * mean_duration * (seen.multipliers - seen.multipliers[-1])
        return Step(change, None if seen.slopes is None else jacobian(seen) @ change[:-1])
    change, expected = _newton(seen) if rule.direction == "newton" else _gradient(seen)
    limit = rule.max_step or max(
        STEP_SHARE_OF_PRICE * seen.price_rate, STEP_SHARE_OF_RANGE * float(np.ptp(seen.multipliers))
    )
    largest = float(np.abs(expected).max())
    return Step(np.append(change, 0), expected).shrunk(limit / largest if largest > limit else 1.0)


def jacobian(seen: Observation) -> Floats:
    """The derivative of each clearing multiplier by each adjustment but the last, zones by zones - 1."""
    by_multiplier, by_adjustment = _clearing_derivatives(seen)
    return -_solve(by_multiplier, by_adjustment)


def _newton(seen: Observation) -> tuple[Floats, Floats]:
    """Equation 17, without forming the Jacobian: the change after which all multipliers would be one `level`."""
    by_multiplier, by_adjustment = _clearing_derivatives(seen)
    deviation = seen.multipliers - seen.multipliers.mean()
    solution = _solve(np.column_stack([by_adjustment, by_multiplier.sum(axis=1)]), by_multiplier @ deviation)
    change = solution[:-1]
    level = solution[-1]
    return change, level - deviation


def _gradient(seen: Observation) -> tuple[Floats, Floats]:
    """Down the spread's gradient. A step of 1 would depend on the units, so it goes to the linear model's minimum."""
    response = jacobian(seen)
    deviation = seen.multipliers - seen.multipliers.mean()
    change = -response.T @ deviation
    expected = response @ change
    curvature = len(expected) * expected.var()
    length = change @ change / curvature if curvature else 0.0
    return length * change, length * expected


def _clearing_derivatives(seen: Observation) -> tuple[Floats, Floats]:
    """The derivatives of each zone's net outflow, by the multipliers and by all adjustments but the last.

    Net outflows sum to zero, so one row is redundant. It holds the derivatives of the drivers in use instead.
    """
    assert seen.slopes is not None
    timed = seen.slopes * seen.duration
    crossing = seen.slopes + seen.slopes.T
    by_multiplier = -timed.T
    by_adjustment = -crossing
    for matrix in (by_multiplier, by_adjustment):
        np.fill_diagonal(matrix, 0)
        np.fill_diagonal(matrix, -matrix.sum(axis=0))
    busiest = by_adjustment.diagonal().argmin()
    by_multiplier[busiest] = (timed * seen.duration).sum(axis=1)
    by_adjustment[busiest] = net_outflow(timed)
    return by_multiplier, by_adjustment[:, :-1]


def _solve(matrix: Floats, right: Floats) -> Floats:
    try:
        with np.errstate(all="ignore"):
            scale = np.abs(matrix).max(axis=1)
            solution = np.linalg.solve(matrix / scale[:, None], (right.T / scale).T)
    except np.linalg.LinAlgError:
        solution = np.array(np.nan)
    if not np.isfinite(solution).all():
        raise SolverError(
            "The slopes do not say how every multiplier would move: some zones' flows to the rest ignore price. "
            "Use --direction simple, which needs no slopes."
        )
    return np.asarray(solution)
