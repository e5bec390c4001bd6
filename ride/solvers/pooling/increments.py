"""The paper's profit increment (Definitions 4.1 and 4.3): what a cluster gains by having waited.

It is the profit of dispatching the cluster's waiting orders now, less that of having dispatched it at every step since
its last dispatch. The second figure comes from the cluster's shadow: a trial run that dispatches at every step, on its
own copies of the cars that it uses.
"""

import numpy as np

from ride.solvers.arrays import Bools, Floats, Ints
from ride.solvers.pooling.dispatchers import GroupDispatcher
from ride.solvers.pooling.fleet import Fleet
from ride.solvers.pooling.routes import NOBODY


class Shadows:
    """Every cluster's trial run, and the increments that it gives. `longest` is the most steps between dispatches."""

    def __init__(self, fleet: Fleet, dispatcher: GroupDispatcher, clusters: int, longest: int) -> None:
        self.fleet, self.dispatcher = fleet, dispatcher
        self.increments = np.zeros((clusters, longest))
        """Money, clusters by steps: the increment after each step since the cluster's last dispatch."""
        self._earned = np.zeros(clusters)
        self._plans: dict[int, dict[int, Floats]] = {}
        self._settled = np.zeros(len(fleet.orders), dtype=bool)

    def observe(self, waiting: Ints, steps: Ints) -> None:
        """Advance the trial runs by one step, and record each cluster's increment.

        `waiting` is the orders that wait in the real run, and `steps` each cluster's steps since its last dispatch.
        """
        now = np.zeros(len(steps))
        if len(waiting):
            cluster = self.fleet.orders.cluster
            waiting = waiting[np.argsort(cluster[waiting], kind="stable")]
            taken = self.dispatcher(self.fleet, waiting, cluster[waiting])
            now += np.bincount(cluster[taken[:, 1]], self.fleet.replan(taken)[1], len(steps))
            self._dispatch(waiting[~self._settled[waiting]])
        # Equal profits can differ by rounding, which must not pass for a gain.
        gain = now - self._earned
        self.increments[np.arange(len(steps)), steps - 1] = np.where(np.abs(gain) > 1e-9 * np.abs(now), gain, 0)

    def reset(self, dispatched: Bools, left_waiting: Ints) -> None:
        """Restart the trial runs of the clusters just `dispatched`, in which any of `left_waiting` count as new."""
        self._earned[dispatched] = self.increments[dispatched] = 0
        self._settled[left_waiting] = False
        self._plans = {cluster: plans for cluster, plans in self._plans.items() if not dispatched[cluster]}

    def _dispatch(self, pending: Ints) -> None:
        """Dispatch these orders in the trial runs. Clusters whose runs have moved no car yet share one call."""
        cluster = self.fleet.orders.cluster[pending]
        moved = [one for one in dict.fromkeys(cluster.tolist()) if one in self._plans]
        plain = np.array([one not in self._plans for one in cluster.tolist()], dtype=bool)
        for one in moved:
            with self.fleet.supposing(self._plans[one]):
                self._play(pending[cluster == one])
        if plain.any():
            self._play(pending[plain])

    def _play(self, pending: Ints) -> None:
        orders = self.fleet.orders
        taken = self.dispatcher(self.fleet, pending, orders.cluster[pending])
        for (car, first, second), plan, profit in zip(taken.tolist(), *self.fleet.replan(taken), strict=True):
            cluster = int(orders.cluster[first])
            self._plans.setdefault(cluster, {})[car] = plan
            self._earned[cluster] += profit
            self._settled[[first, first if second == NOBODY else second]] = True
        self._settled[pending] |= self.fleet.now - orders.time[pending] >= self.fleet.rules.max_wait
