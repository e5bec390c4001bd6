"""Finds the fixed part of a pickup at which the market's riders wait as long as real ones do."""

from collections.abc import Callable

_NEAR = 0.02
"""A wait within this share of the aim has reached it."""
_MOST_TRIES = 5
_LEAST_SLOPE = 0.5


class PickupSearch:
    """Searches one market, and remembers what it has tried. All times are in minutes."""

    def __init__(self, mean_wait: Callable[[float], float]) -> None:
        """`mean_wait` plays the market at today's prices, with the fixed part that it is given."""
        self._mean_wait = mean_wait
        self._waits: dict[float, float] = {}

    def wait_at(self, fixed: float) -> float:
        """The mean wait with this fixed part."""
        if fixed not in self._waits:
            self._waits[fixed] = self._mean_wait(fixed)
        return self._waits[fixed]

    def fixed_for(self, aim: float, slack: float = _NEAR) -> float:
        """The fixed part whose wait is nearest to `aim`. It is 0 if riders wait longer than that with none."""
        self.wait_at(next(iter(self._waits), 0.0))
        for _ in range(_MOST_TRIES):
            guess = self._guess(aim)
            if self.reaches(self._nearest(aim)[0], aim, slack) or guess in self._waits:
                break
            self.wait_at(guess)
        return self._nearest(aim)[0]

    def reaches(self, fixed: float, aim: float, slack: float) -> bool:
        """Whether this fixed part gives a wait within the share `slack` of `aim`."""
        return abs(self.wait_at(fixed) - aim) <= slack * aim

    def _nearest(self, aim: float) -> list[float]:
        return sorted(self._waits, key=lambda fixed: abs(self._waits[fixed] - aim))

    def _guess(self, aim: float) -> float:
        """A secant step. A minute more on every pickup adds over a minute to the wait, since it leaves fewer cars."""
        near, *others = self._nearest(aim)
        slope = 1.15
        if others:
            slope = max((self._waits[near] - self._waits[others[0]]) / (near - others[0]), _LEAST_SLOPE)
        return round(min(max(near + (aim - self._waits[near]) / slope, 0.0), max(aim, 0.0)), 2)
