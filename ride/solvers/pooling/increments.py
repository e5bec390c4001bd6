"""The paper's profit increment (Definitions 4.1 and 4.3): what a cluster gains by having waited.

It is the profit of dispatching the cluster's waiting orders now, less that of having dispatched it at every step since
its last dispatch. The second figure comes from the cluster's shadow: a side run that dispatches at every step, on its
own copies of the cars that it uses.
"""

import numpy as np

from ride.solvers.arrays import Bools, Ints
from ride.solvers.pooling.dispatchers import GroupDispatcher
from ride.solvers.pooling.fleet import Fleet

_DECIMALS = 8
"""Equal profits can differ by rounding, which must not pass for a gain or for a new record."""


class Shadows:
    """Every cluster's side run, and the increments that it gives. `longest` is the most steps between dispatches."""

    def __init__(self, fleet: Fleet, dispatcher: GroupDispatcher, clusters: int, longest: int) -> None:
        self.fleet = fleet
        self.dispatcher = dispatcher
        self.increments = np.zeros((clusters, longest))
        """Money, clusters by steps: the increment after each step since the cluster's last dispatch."""
        self._earned = np.zeros(clusters)
        self._side_plans = fleet.no_side_plans
        # The last entry takes the marks for NOBODY.
        self._settled = np.zeros(len(fleet.orders) + 1, dtype=bool)
        self._clusters = np.arange(clusters)

    def observe(self, waiting: Ints, steps: Ints) -> None:
        """Advance the side runs by one step, and record each cluster's increment.

        `waiting` is the orders that wait in the real run, and `steps` each cluster's steps since its last dispatch.
        """
        gain = np.zeros(len(steps))
        if len(waiting):
            cluster = self.fleet.orders.cluster
            waiting = waiting[cluster[waiting].argsort(kind="stable")]
            taken, _, profits = self.dispatcher(self.fleet, waiting, cluster[waiting], self.fleet.no_side_plans)
            gain += np.bincount(cluster[taken[:, 1]], profits, len(steps))
            if len(pending := waiting[~self._settled[waiting]]):
                self._dispatch(pending)
        self.increments[self._clusters, steps - 1] = (gain - self._earned).round(_DECIMALS)

    def reset(self, dispatched: Bools, left_waiting: Ints) -> None:
        """Restart the side runs of the clusters just `dispatched`, in which any of `left_waiting` count as new."""
        self._earned[dispatched] = self.increments[dispatched] = 0
        self._settled[left_waiting] = False
        owners, plans = self._side_plans
        running = ~dispatched[owners[:, 0]]
        self._side_plans = owners[running], plans[running]

    def _dispatch(self, pending: Ints) -> None:
        """Dispatch these orders in the side runs."""
        fleet = self.fleet
        orders = self.fleet.orders
        taken, plans, profits = self.dispatcher(fleet, pending, orders.cluster[pending], self._side_plans)
        self._settled[pending] = fleet.now - orders.time[pending] >= fleet.rules.max_wait
        self._settled[taken[:, 1:]] = True
        owners = np.empty((len(taken), 2), dtype=np.int64)
        owners[:, 0] = orders.cluster[taken[:, 1]]
        owners[:, 1] = taken[:, 0]
        self._earned += np.bincount(owners[:, 0], profits, len(self._earned))
        self._side_plans = np.concatenate([self._side_plans[0], owners]), np.concatenate([self._side_plans[1], plans])
