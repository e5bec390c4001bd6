"""Array types, and the checks that solvers make on their input."""

import numpy as np
from numpy.typing import NDArray

from ride.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def require(name: str, values: Floats, valid: Bools, rule: str) -> None:
    """Refuse `values` unless every entry is finite and `valid`, naming the first that is not."""
    faults = ~(np.isfinite(values) & valid)
    if faults.any():
        index = tuple(np.argwhere(faults)[0])
        where = "".join(f"[{i}]" for i in index)
        raise InputError(f"{name}{where} is {values[index]:g}, but must be {rule}.")


def require_square(name: str, matrix: Floats, size: int) -> None:
    """Raise `InputError` unless `matrix` is `size` by `size` and not empty."""
    if matrix.shape != (size, size) or size == 0:
        shape = " by ".join(map(str, matrix.shape)) or "a single number"
        raise InputError(
            f"{name} is {shape}, but must be {size or 'n'} by {size or 'n'}: a row for each origin and a column "
            "for each destination."
        )


def net_outflow(flow: Floats) -> Floats:
    """Each zone's departures less its arrivals."""
    return np.asarray(flow.sum(axis=1) - flow.sum(axis=0))


def longest_step(values: Floats, change: Floats, share: float = 1.0) -> float:
    """The longest step along `change`, up to 1, that takes positive `values` at most `share` of the way to zero."""
    return share / max(share, -float((change / values).min(initial=0)))


def robust_deviation(residuals: Floats) -> float:
    """The standard deviation of normal noise around 0, from its median size, so that outliers do not count."""
    return 1.4826 * float(np.median(np.abs(residuals))) if len(residuals) else 0.0


def sums_by(group: Ints, values: Floats, groups: int = 0) -> Floats:
    """The sum of the values in each group, for at least so many `groups`."""
    return np.asarray(np.bincount(group, values, groups), dtype=np.float64)
