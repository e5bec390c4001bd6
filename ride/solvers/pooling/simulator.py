"""One shift of pooled dispatch, step by step.

At each step orders arrive, some are cancelled, and the policy picks clusters. The waiting orders of all those clusters
go to the dispatcher together, so they may pool across clusters. All clusters dispatch when the window closes,
and the shift runs on until its last order has ended.
"""

from dataclasses import dataclass, field

import numpy as np

from ride.errors import InputError
from ride.solvers.arrays import Bools, Floats, Ints
from ride.solvers.compiled import compiled
from ride.solvers.pooling.city import Rules, Shift
from ride.solvers.pooling.dispatchers import GroupDispatcher, match_and_assign
from ride.solvers.pooling.fleet import Choice, Fleet
from ride.solvers.pooling.increments import Shadows
from ride.solvers.pooling.policies import Policy, PolicyView
from ride.solvers.pooling.routes import FARE, IS_PICKUP, KM, MARK, NOBODY, ORDER, POOLED, TIME

OUTCOMES = ("served", "cancelled", "unserved")
SERVED, CANCELLED, UNSERVED = range(3)
_WAITING = -1


@dataclass(frozen=True)
class Rhythm:
    """How often clusters may dispatch: the policy is asked every `step` seconds."""

    step: float
    longest: int
    """The most steps between two dispatches of a cluster."""


@dataclass
class Ledger:
    """What became of each order. `outcome` indexes `OUTCOMES`. Times are seconds, and NaN for what never happened."""

    outcome: Ints
    ended: Floats
    """When it was dispatched, cancelled or given up."""
    car: Ints
    pickup: Floats
    dropoff: Floats
    pooled: Bools
    income: Floats
    """What the rider paid, after any discount."""
    pay: Floats
    """The order's share of its driver's pay."""
    longest_steps: Ints
    """For each cluster, the most steps that it went between dispatches."""
    intervals: list[Floats] = field(default_factory=list)
    """The increments, clusters by steps, of each interval in which every cluster waited as long as it may."""

    @property
    def profit(self) -> float:
        """What all riders paid, less what all drivers were paid."""
        return float(self.income.sum() - self.pay.sum())


def simulate(
    shift: Shift, rules: Rules, rhythm: Rhythm, policy: Policy, dispatcher: GroupDispatcher = match_and_assign
) -> Ledger:
    """Run one shift under a policy, and return what became of each order."""
    orders = shift.orders
    fleet = Fleet(shift, rules)
    ledger = _blank_ledger(shift)
    shadows = Shadows(fleet, dispatcher, shift.clusters, rhythm.longest)
    shadowed = getattr(policy, "needs_increments", True)
    gives_up = orders.time + shift.patience
    steps = np.zeros(shift.clusters, dtype=np.int64)
    waiting = np.arange(0)
    arrived = 0
    tick = 0
    last_tick = np.ceil(shift.closing / rhythm.step - 1e-9)
    while arrived < len(orders) or len(waiting):
        tick += 1
        steps = steps + 1
        now = tick * rhythm.step
        newest = int(orders.time.searchsorted(now, "right"))
        waiting = np.concatenate([waiting, np.arange(arrived, newest)])
        arrived = newest
        if (gone := gives_up[waiting] < now).any():
            ledger.outcome[waiting[gone]] = CANCELLED
            ledger.ended[waiting[gone]] = gives_up[waiting[gone]]
            waiting = waiting[~gone]
        if shadowed:
            fleet.move_to(now)
            shadows.observe(waiting, steps)
        left = int(min(last_tick - tick, rhythm.longest)) if tick <= last_tick else rhythm.longest
        view = PolicyView(now, rhythm.step, rhythm.longest, steps, shadows.increments, orders, waiting, left)
        due = _answer(policy, view) | (steps >= (rhythm.longest if left else 0))
        if shadowed and (steps == rhythm.longest).all():
            ledger.intervals.append(shadows.increments.astype(np.float32))
        batch = waiting[due[orders.cluster[waiting]]]
        if len(batch):
            fleet.move_to(now)
            _carry_out(fleet, dispatcher(fleet, batch, np.zeros(len(batch), np.int64), fleet.no_side_plans), ledger)
            late = batch[(ledger.outcome[batch] == _WAITING) & (now - orders.time[batch] >= rules.max_wait)]
            ledger.outcome[late] = UNSERVED
            ledger.ended[late] = now
            waiting = waiting[ledger.outcome[waiting] == _WAITING]
        if shadowed:
            shadows.reset(due, batch)
        np.maximum(ledger.longest_steps, steps, out=ledger.longest_steps)
        steps = steps * ~due
    return ledger


def _answer(policy: Policy, view: PolicyView) -> Bools:
    answer = np.asarray(policy(view))
    if answer.dtype != bool or answer.shape not in ((), view.steps.shape):
        raise InputError(
            f"A policy must return True or False, or one of them for each of the {len(view.steps)} clusters."
        )
    return answer


def _carry_out(fleet: Fleet, choice: Choice, ledger: Ledger) -> None:
    """Send the cars, and book the times and the money of every rider whose plan has changed."""
    fate = (ledger.outcome, ledger.ended, ledger.car)
    money = (ledger.income, ledger.pay)
    ride = ledger.pickup, ledger.dropoff, ledger.pooled
    _book(fleet.orders.table, *choice, fleet.now, fleet.rules.discount, fate, ride, money)
    fleet.adopt(choice)


@compiled
def _book(
    table: Floats,
    taken: Ints,
    plans: Floats,
    profits: Floats,
    now: float,
    discount: float,
    fate: tuple[Ints, Floats, Ints],
    ride: tuple[Floats, Floats, Bools],
    money: tuple[Floats, Floats],
) -> None:
    outcome, ended, car = fate
    pickup, dropoff, pooled = ride
    income, pay = money
    for row in range(len(taken)):
        added_pay = -profits[row]
        for stop in plans[row]:
            if stop[ORDER] != NOBODY and not stop[IS_PICKUP]:
                rider = int(stop[ORDER])
                paid = table[rider, FARE] * (1 - discount * stop[POOLED])
                added_pay += paid - income[rider]
                income[rider] = paid
                pooled[rider] = stop[POOLED]
                pickup[rider] = stop[MARK]
                dropoff[rider] = stop[TIME]
        # New riders bear the pay that they add, in proportion to their direct distances.
        new = taken[row, 1 : 2 if taken[row, 2] == NOBODY else 3]
        km = 0.0
        for rider in new:
            km += table[rider, KM] + 1e-9
        for rider in new:
            pay[rider] = added_pay * (table[rider, KM] + 1e-9) / km
            outcome[rider] = SERVED
            ended[rider] = now
            car[rider] = taken[row, 0]


def _blank_ledger(shift: Shift) -> Ledger:
    count = len(shift.orders)
    ended, pickup, dropoff = np.full((3, count), np.nan)
    outcome = np.full(count, _WAITING)
    car = np.full(count, NOBODY)
    income, pay = np.zeros((2, count))
    pooled = np.zeros(count, dtype=bool)
    longest = np.zeros(shift.clusters, dtype=np.int64)
    return Ledger(outcome, ended, car, pickup, dropoff, pooled, income, pay, longest)
