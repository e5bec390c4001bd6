"""What a setting does for each side of the market, and how each objective judges that."""

from typing import NamedTuple

from ride.solvers.street.accounts import Sums

_AMPLE_MARGIN = 0.015
"""A side that gains this share of today's fares is safe from another week's chance."""
_DRIVERS_MARGIN = 0.005
_SHORTFALL_PENALTY = 10
_PLATFORM_WEIGHT = 2
"""Fares move about half as fast with the level of prices as riders' surplus does."""


class Changes(NamedTuple):
    """Each is a change from today's prices, as a share of today's fares."""

    welfare: float
    riders: float
    drivers: float
    platform: float
    saved_waiting: float
    """A part of `riders`."""

    @classmethod
    def between(cls, today: Sums, own: Sums) -> "Changes":
        """From the sums at today's prices to `own`."""
        fares = abs(today.fares) or 1.0
        return cls(
            (own.welfare - today.welfare) / fares,
            (own.rider_surplus - today.rider_surplus) / fares,
            (own.driver_surplus - today.driver_surplus) / fares,
            (own.platform_margin - today.platform_margin) / fares,
            (today.waiting_cost - own.waiting_cost) / fares,
        )


class Objective(NamedTuple):
    """An objective, in a market with this commission."""

    name: str
    commission: float

    def protected(self, changes: Changes) -> dict[str, float]:
        """The change for each side that must not lose."""
        if self.name == "win-win":
            platform = {"platform": changes.platform} if self.commission else {}
            return {"riders": changes.riders, "drivers": changes.drivers, **platform}
        return {"drivers": changes.drivers} if self.name == "drivers-first" else {}

    def allows(self, changes: Changes, tolerance: float = 0.0) -> bool:
        """Whether no protected side loses more than `tolerance`."""
        return all(change >= -tolerance for change in self.protected(changes).values())

    def gain(self, changes: Changes) -> float:
        """What it makes the most of."""
        return changes.drivers + changes.platform if self.name == "profit" else changes.welfare

    def merit(self, changes: Changes) -> float:
        """The gain, with credit for the worst-off side's margin, so that a search aims inside the allowed range."""
        if self.name == "drivers-first":
            return changes.welfare + _SHORTFALL_PENALTY * min(changes.drivers - _DRIVERS_MARGIN, 0)
        if self.name != "win-win":
            return self.gain(changes)
        # Waits differ much from week to week, so only half of what shorter ones save is counted on.
        sides = [changes.riders - max(changes.saved_waiting, 0) / 2, changes.drivers]
        if self.commission:
            sides.append(_PLATFORM_WEIGHT * changes.platform / self.commission)
        shortfall = min(*self.protected(changes).values(), 0)
        return changes.welfare + min(*sides, _AMPLE_MARGIN) + _SHORTFALL_PENALTY * shortfall
