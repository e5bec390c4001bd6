"""Whether the prices were charged: what was paid beyond today's price, regressed on the planned change in each arm."""

from dataclasses import dataclass

import numpy as np

from ride.solvers.arrays import Bools, Floats, Ints
from ride.solvers.experiment.schedule import Schedule

_LONGEST_SHIFT = 14


@dataclass(frozen=True)
class Charges:
    """By hour, the sums of that regression over its trips."""

    hours: Ints
    products: Floats
    """Of the planned change and what was paid beyond today's price."""
    squares: Floats
    """Of the planned change."""

    def slope(self, among: Bools) -> float:
        """The share of the planned change that was charged in some hours."""
        squares = self.squares[among].sum()
        return float(self.products[among].sum() / squares) if squares else 0.0

    def compliance(self, schedule: Schedule, late: int = 0) -> float:
        """That share in the new arm less that in today's, if the schedule was applied so many hours `late`."""
        hours = self.hours - late
        is_new = schedule.charges_new(hours)
        return self.slope(is_new) - self.slope((schedule.block_of(hours) >= 0) & ~is_new)

    def likeliest_delay(self, schedule: Schedule) -> int:
        """The hours by which the schedule, if it was shifted, best explains what was paid. Early is negative."""
        delays = np.arange(-_LONGEST_SHIFT, _LONGEST_SHIFT + 1).tolist()
        return int(max(delays, key=lambda late: self.compliance(schedule, late)))
