"""Rules on published prices: how far from today's they may be, their least and most, and their rounding."""

import math
from dataclasses import dataclass

import numpy as np

from ride.errors import InputError
from ride.solvers.arrays import Floats

_SLACK = 1e-9


@dataclass(frozen=True)
class PriceRules:
    """The default allows any price from 0 up."""

    within: float = math.inf
    """The most that a price may differ from today's, as a share of it."""
    least: float = 0.0
    most: float = math.inf
    """This and `least` win over `within`."""
    step: float | None = None
    """Prices are multiples of this."""

    def __post_init__(self) -> None:
        if self.least > self.most:
            raise InputError(
                f"--min-price {self.least:g} is above --max-price {self.most:g}. Lower the one, or raise the other."
            )
        if self._up(self.least) > self._down(self.most):
            raise InputError(
                f"No multiple of --round {self.step:g} lies between --min-price {self.least:g} and --max-price "
                f"{self.most:g}. Give a smaller step, or wider bounds."
            )

    @property
    def can_move_today(self) -> bool:
        """Whether today's prices may themselves break a rule."""
        return self.least > 0 or math.isfinite(self.most) or self.step is not None

    def bounds(self, today: Floats) -> tuple[Floats, Floats]:
        """The floor and the cap of each price, given today's. Under rounding, both are multiples of the step."""
        spread = self.within * today if math.isfinite(self.within) else math.inf
        limits = self._up(self.least), self._down(self.most)
        floor = np.clip(self._up(today - spread), *limits)
        cap = np.clip(self._down(today + spread), *limits)
        if (floor > cap).any():
            raise InputError(
                f"No multiple of --round {self.step:g} lies --within {self.within:g} of today's price of "
                f"{today[floor > cap].min():.2f}. Give a smaller step, or a wider --within."
            )
        return floor, cap

    def applied_to(self, wanted: Floats, today: Floats) -> Floats:
        """The allowed price that is nearest to each `wanted` one."""
        return np.clip(self.rounded(wanted), *self.bounds(today))

    def rounded(self, prices: Floats) -> Floats:
        """The nearest multiples of the step, if there is one."""
        return np.asarray(np.round(np.rint(prices / self.step) * self.step, 9)) if self.step else prices

    def _up(self, prices: Floats | float) -> Floats:
        return self.rounded(
            np.ceil(np.divide(prices, self.step) - _SLACK) * self.step if self.step else np.asarray(prices)
        )

    def _down(self, prices: Floats | float) -> Floats:
        return self.rounded(
            np.floor(np.divide(prices, self.step) + _SLACK) * self.step if self.step else np.asarray(prices)
        )
