"""Districts: groups of neighbouring zones in which an idle car is worth the same, so that a plan has fewer unknowns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ride.solvers.arrays import Floats, Ints


@dataclass(frozen=True)
class Districts:
    """The district of each zone, numbered from 0."""

    of_zone: Ints

    @classmethod
    def grouping(cls, minutes: Floats, trips: Floats, most: int) -> "Districts":
        """Up to `most` districts, by Ward's method on the `minutes` between zones. Quiet zones are joined first."""
        zones = len(trips)
        weight = np.sqrt(trips / trips.sum() + 1e-9)
        apart = np.minimum(minutes, minutes.T) ** 2
        cost = apart * np.outer(weight, weight) / (weight[:, None] + weight)
        np.fill_diagonal(cost, np.inf)
        leader = np.arange(zones)
        for _ in range(zones - most):
            kept, gone = divmod(int(cost.argmin()), zones)
            joined = (weight[kept] + weight) * cost[kept] + (weight[gone] + weight) * cost[gone]
            joined = (joined - weight * cost[kept, gone]) / (weight[kept] + weight[gone] + weight)
            cost[kept] = cost[:, kept] = joined
            cost[gone] = cost[:, gone] = np.inf
            weight[kept] += weight[gone]
            leader[leader == gone] = kept
        return cls(np.unique(leader, return_inverse=True)[1])

    def zone_sums(self, by_zone: Floats) -> Floats:
        """Values whose last axis is the zone, summed for each district."""
        return np.asarray(by_zone @ self._membership)

    def pair_sums(self, by_pair: Floats) -> Floats:
        """A matrix of zones, summed for each pair of districts."""
        return np.asarray(self._membership.T @ by_pair @ self._membership)

    def spread(self, flows: Floats, weight: Floats) -> Floats:
        """Flows whose last two axes are districts, shared among their zones by `weight`."""
        share = weight / self.zone_sums(weight)[self.of_zone]
        return np.asarray(flows[..., self.of_zone[:, None], self.of_zone] * np.outer(share, share))

    @cached_property
    def _membership(self) -> Floats:
        return np.eye(int(self.of_zone.max()) + 1)[self.of_zone]
