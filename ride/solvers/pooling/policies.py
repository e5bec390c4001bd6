"""When each cluster dispatches. A policy is called at every step, and answers for all clusters at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ride.solvers.arrays import Bools, Floats, Ints
from ride.solvers.pooling.city import Orders


@dataclass(frozen=True)
class PolicyView:
    """What a policy is shown: the present, and nothing of the future. Arrays have a row for each cluster.

    `time` is the present and `step` the length of a step, both in seconds.
    """

    time: float
    step: float
    longest: int
    """A cluster is dispatched after this many steps, whatever the policy says."""
    steps: Ints
    """Steps since the cluster's last dispatch, counting this one."""
    increments: Floats
    """Clusters by `longest`: the value of `increment` after each of those steps, and then zeros."""
    _orders: Orders
    _waiting: Ints
    _steps_to_closing: int | None = None

    @property
    def deadline(self) -> Ints:
        """The value of `steps` at which each cluster must dispatch: `longest`, or less as the window ends."""
        left = self.longest if self._steps_to_closing is None else self._steps_to_closing
        return np.minimum(self.steps + left, self.longest)

    @cached_property
    def orders(self) -> Orders:
        """The orders that are waiting, in the whole city."""
        return self._orders.take(self._waiting)

    @property
    def waiting(self) -> Ints:
        """How many orders wait in each cluster."""
        return np.bincount(self._orders.cluster[self._waiting], minlength=len(self.steps))

    @property
    def increment(self) -> Floats:
        """Each cluster's profit increment: the money that dispatching now gains over dispatching at every step."""
        return self.increments[np.arange(len(self.steps)), self.steps - 1]


Policy = Callable[[PolicyView], ArrayLike]


@dataclass(frozen=True)
class FixedInterval:
    """The policy that dispatches every cluster once every `steps` steps."""

    steps: int
    needs_increments: bool = False

    def __call__(self, view: PolicyView) -> Bools:
        return view.steps >= self.steps


def one_over_e(view: PolicyView) -> Bools:
    """Whether each cluster dispatches now, by the secretary rule (Algorithms 3 and 5).

    It waits for 1/e of the time to its deadline, and then dispatches at the first increment that beats all earlier
    ones. A tie does not, so a cluster whose increment stays at 0 waits to the deadline.
    """
    earlier = np.where(np.arange(1, view.longest + 1) < view.steps[:, None], view.increments, -np.inf).max(axis=1)
    return np.asarray((view.steps >= np.ceil(view.deadline / np.e)) & (view.increment > earlier))


@dataclass(frozen=True)
class BackwardInduction:
    """Algorithm 4: dispatch once the increment is no less than what waiting is expected to bring."""

    thresholds: Floats
    """Clusters by steps: the increment expected from waiting beyond that step."""

    @classmethod
    def learnt(cls, samples: Floats) -> "BackwardInduction":
        """The policy for earlier days' increments, `samples[interval, cluster, step]` (Definition 4.2)."""
        thresholds = np.full(samples.shape[1:], -np.inf)
        for step in reversed(range(samples.shape[2] - 1)):
            value = np.maximum(samples[:, :, step + 1], thresholds[:, step + 1])
            thresholds[:, step] = value.sum(axis=0) / max(len(samples), 1)
        return cls(thresholds)

    def __call__(self, view: PolicyView) -> Bools:
        return np.asarray(view.increment >= self.thresholds[np.arange(len(view.steps)), view.steps - 1])
