"""`lookahead`, a policy of our own: a cluster waits while one more step is expected to gain more than it risks.

An order's gain is the chance that a better partner than its present one arrives, judged by how it would have pooled
with earlier days' orders. Its risk is the chance that it is cancelled, times what would then be lost. Partners mostly
wait in different clusters, so a cluster that dispatches takes its orders' partners' clusters with it.
"""

from dataclasses import dataclass

import numpy as np

from ride.solvers.arrays import Bools, Floats
from ride.solvers.pooling.city import Orders, Rules
from ride.solvers.pooling.dispatchers import best_pairs
from ride.solvers.pooling.patience import Patience
from ride.solvers.pooling.policies import PolicyView
from ride.solvers.pooling.routes import pair_gains

_PAST_ORDERS = 1000


@dataclass(frozen=True)
class Lookahead:
    """The policy. Calling it returns whether each cluster dispatches now, or True for all of them."""

    past: Floats
    """A sample of earlier days' orders, as rows of `Orders.table`."""
    rate: float
    """How often, per second, an order like one row of `past` arrives."""
    rules: Rules
    patience: Patience
    optimism: float = 1.0
    """A weight on the gain. It stands for what the gain leaves out, such as the car that a pair frees."""
    needs_increments: bool = False

    @classmethod
    def learnt(cls, days: list[Orders], rules: Rules, patience: Patience, optimism: float = 1.0) -> "Lookahead":
        """The policy that expects orders like those of these earlier days, and as often."""
        table = np.concatenate([orders.table for orders in days])
        seconds = sum(max(float(np.ptp(orders.time)), rules.max_wait) for orders in days)
        past = table[:: -(-len(table) // _PAST_ORDERS)]
        return cls(past, len(table) / seconds / len(past), rules, patience, optimism)

    def __call__(self, view: PolicyView) -> Bools | bool:
        # With in-trip pooling a later partner can join the trip anyway, so waiting for one gains nothing.
        if self.rules.in_trip or self.rules.seats < 2 or not view.waiting.any():
            return True
        orders = view.orders
        pairs, gains = best_pairs(orders.table, np.arange(len(orders)), np.zeros_like(orders.cluster), self.rules)
        held = np.bincount(pairs.ravel(), gains.repeat(2), len(orders)).astype(float)
        margin = orders.fare - self.rules.pay_per_route - self.rules.pay_per_km * orders.km + held
        risk = self.patience.risk(view.time - orders.time, view.step) * margin
        own = np.bincount(orders.cluster, self._hope(orders, held) * view.step - risk, len(view.steps))
        links = orders.cluster[pairs]
        links = links[links[:, 0] != links[:, 1]]
        worth_waiting = own + np.bincount(links.ravel(), own[links[:, ::-1]].ravel(), len(own))
        due = (worth_waiting <= 0) | (view.steps >= view.longest)
        while (split := due[links[:, 0]] != due[links[:, 1]]).any():
            due[links[split]] = True
        return np.asarray(due)

    def _hope(self, orders: Orders, held: Floats) -> Floats:
        """Each order's expected gain from a second's wait, over `held`, the gain from its present partner."""
        count, table = len(orders), np.concatenate([orders.table, self.past])
        span = np.zeros(count, dtype=np.int64), np.full(count, len(self.past))
        edges, gains = pair_gains(table, np.arange(count), np.arange(count, len(table)), *span, self.rules)
        return np.asarray(
            np.bincount(edges[:, 0], np.maximum(gains - held[edges[:, 0]], 0), count) * self.rate * self.optimism
        )
