"""How long riders wait for a dispatch before they cancel."""

from dataclasses import dataclass

import numpy as np

from ride.solvers.arrays import Bools, Floats

_SHAPE = 1.5


@dataclass(frozen=True)
class Patience:
    """A survival curve: a rider is still waiting after `waits` seconds with probability `exp(-hazard)`.

    `waits` increases, and nobody cancels after the last.
    """

    waits: Floats
    hazard: Floats

    @classmethod
    def stated(cls, median: float) -> "Patience":
        """A Weibull curve with this median in seconds. The rate of cancelling grows with the wait's square root."""
        waits = median * np.linspace(0, 4, 401) ** 2
        return cls(waits, np.log(2) * (waits / median) ** _SHAPE)

    @classmethod
    def estimated(cls, waits: Floats, cancelled: Bools, step: float) -> "Patience":
        """The curve from orders' recorded waits in seconds, and whether each was cancelled (section 5.1.2).

        The probability of cancelling in each `step` seconds is those who cancel over those still waiting as it begins.
        """
        slot = (waits // step).astype(np.int64)
        waiting = np.bincount(slot)[::-1].cumsum()[::-1]
        chance = np.minimum(np.bincount(slot, cancelled) / waiting, 1 - 1e-12)
        return cls(step * np.arange(len(chance) + 1.0), np.append(0, -np.log1p(-chance).cumsum()))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """The seconds that each of `count` random riders would wait. Infinite for one who never cancels."""
        return np.asarray(np.interp(rng.standard_exponential(count), self.hazard, self.waits, right=np.inf))

    def risk(self, waited: Floats, longer: float) -> Floats:
        """The probability that riders who have `waited` these seconds cancel in the next `longer` seconds."""
        before, after = (np.interp(wait, self.waits, self.hazard) for wait in (waited, waited + longer))
        return np.asarray(-np.expm1(before - after))
