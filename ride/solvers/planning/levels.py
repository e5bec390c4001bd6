"""From the prices that a plan wants to ones that can be posted: at the tuned level, and without jumps."""

import math
from collections.abc import Sequence

import numpy as np

from ride.solvers.arrays import Floats

_SCALES = (0.1, 10.0)
_STEPS = 12
_NEAR = 1e-4


def scale_for_level(wanted: Floats, floor: Floats, cap: Floats, trips: Floats, payments: float) -> float:
    """The factor on the `wanted` prices at which, within their bounds, these trips pay `payments` in all.

    Where the bounds rule that out, it is the factor that comes nearest.
    """
    low, high = _SCALES
    scale = 1.0
    for _ in range(_STEPS):
        scaled = scale * wanted
        bounded = np.clip(scaled, floor, cap)
        excess = float((bounded * trips).sum()) - payments
        if abs(excess) <= _NEAR * payments:
            break
        low, high = (low, scale) if excess > 0 else (scale, high)
        slope = float((wanted * trips * (bounded == scaled)).sum())
        newton = scale - excess / slope if slope > 0 else math.nan
        scale = newton if low < newton < high else math.sqrt(low * high)
    return scale


def steadied(ratios: Floats, neighbours: Sequence[tuple[int, int]], jump: float) -> Floats:
    """The ratios, moved so that no two rows that are `neighbours` differ by more than `jump` anywhere.

    It is the mean of the highest such ratios below them and the lowest above. So a peak is met halfway, from both
    sides in time, and ratios that are steady already stay as they are.
    """
    if math.isinf(jump):
        return ratios
    below = _highest_below(ratios.copy(), neighbours, jump)
    below -= _highest_below(-ratios, neighbours, jump)
    below /= 2
    return below


def _highest_below(rows: Floats, neighbours: Sequence[tuple[int, int]], jump: float) -> Floats:
    """A chain of rows needs a sweep each way. A week that closes on itself, or a shared window, can need more."""
    sweep = [*neighbours, *((later, earlier) for earlier, later in reversed(neighbours))]
    moved = True
    while moved:
        moved = False
        for source, target in sweep:
            limit = rows[source] + jump
            if (rows[target] > limit).any():
                np.minimum(rows[target], limit, out=rows[target])
                moved = True
    return rows
