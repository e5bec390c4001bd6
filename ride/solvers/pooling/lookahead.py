"""`lookahead`, a policy of our own: a cluster waits while one more step is expected to gain more than it risks.

An order's gain is the chance that a better partner than its present one arrives, judged by how it would have pooled
with earlier days' orders. Its risk is the chance that it is cancelled, times what would then be lost. Partners mostly
wait in different clusters, so a cluster that dispatches takes its orders' partners' clusters with it.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ride.solvers.arrays import Bools, Floats, Ints
from ride.solvers.compiled import compiled
from ride.solvers.pooling.city import Orders, Rules
from ride.solvers.pooling.dispatchers import best_pairs
from ride.solvers.pooling.patience import Patience
from ride.solvers.pooling.policies import PolicyView
from ride.solvers.pooling.routes import FARE, KM, pair_gains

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
    _matched: list[tuple[Orders, Ints, Floats]] = field(default_factory=list, repr=False)
    """The last day that it was asked about, with that day's `_gains_with_past`."""

    @classmethod
    def learnt(cls, days: list[Orders], rules: Rules, patience: Patience) -> "Lookahead":
        """The policy that expects orders like those of these earlier days, and as often."""
        table = np.concatenate([orders.table for orders in days])
        seconds = sum(max(float(np.ptp(orders.time)), rules.max_wait) for orders in days)
        past = table[:: math.ceil(len(table) / _PAST_ORDERS)]
        return cls(past, len(table) / seconds / len(past), rules, patience)

    def __call__(self, view: PolicyView) -> Bools | bool:
        # With in-trip pooling a later partner can join the trip anyway, so waiting for one gains nothing.
        if self.rules.in_trip or self.rules.seats < 2 or not len(view._waiting):
            return True
        day = view._orders
        waiting = view._waiting
        pairs, gains = best_pairs(day.table, waiting, np.zeros(len(waiting), np.int64), self.rules)
        risk = self.patience.risk(view.time - day.time[waiting], view.step)
        pay = (self.rules.pay_per_route, self.rules.pay_per_km)
        chance = self.rate * self.optimism * view.step
        cluster = day.cluster[waiting]
        forced = view.steps >= view.deadline
        return _due(day.table, waiting, cluster, pairs, gains, *self._gains_with_past(day), chance, risk, pay, forced)

    def _gains_with_past(self, day: Orders) -> tuple[Ints, Floats]:
        """Where each order's gains begin, and its gain with each past order that it would pool with.

        These depend on no other order of the day, so they are found once for all, and tell nothing of the future.
        """
        if not self._matched or self._matched[0][0] is not day:
            count = len(day)
            table = np.concatenate([day.table, self.past])
            span = np.zeros(count, dtype=np.int64), np.full(count, len(self.past))
            edges, gains = pair_gains(table, np.arange(count), np.arange(count, len(table)), *span, self.rules)
            self._matched[:] = [(day, edges[:, 0].searchsorted(np.arange(count + 1)), gains)]
        return self._matched[0][1:]


@compiled
def _due(
    table: Floats,
    waiting: Ints,
    cluster: Ints,
    pairs: Ints,
    gains: Floats,
    firsts: Ints,
    past_gains: Floats,
    chance: float,
    risk: Floats,
    pay: tuple[float, float],
    forced: Bools,
) -> Bools:
    """Whether each cluster dispatches. `chance` is that of one past order's like arriving in the next step."""
    held = np.zeros(len(waiting))
    own = np.zeros(len(forced))
    for pair in range(len(pairs)):
        held[pairs[pair, 0]] = held[pairs[pair, 1]] = gains[pair]
    for at, order in enumerate(waiting):
        for gain in past_gains[firsts[order] : firsts[order + 1]]:
            own[cluster[at]] += chance * max(gain - held[at], 0.0)
        own[cluster[at]] -= risk[at] * (table[order, FARE] - pay[0] - pay[1] * table[order, KM] + held[at])
    gain_from_waiting = own.copy()
    due = forced.copy()
    for pair in range(len(pairs)):
        a, b = cluster[pairs[pair, 0]], cluster[pairs[pair, 1]]
        if a != b:
            gain_from_waiting[a] += own[b]
            gain_from_waiting[b] += own[a]
    for one in range(len(due)):
        due[one] |= gain_from_waiting[one] <= 0
    spreading = True
    while spreading:
        spreading = False
        for pair in range(len(pairs)):
            a, b = cluster[pairs[pair, 0]], cluster[pairs[pair, 1]]
            if due[a] != due[b]:
                due[a] = due[b] = spreading = True
    return due
