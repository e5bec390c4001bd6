"""The plan as a convex program. The unknown is `values[t, i]`, the value of an idle car in zone i in period t.

A trip's shadow cost is its own cost, plus the fall in its car's value:

    shadow[t, i, j] = cost[t, i, j] + values[t, i] - survival * values[t + duration, j]
    riders          = demand * exp(-(shadow + markup) / mean_value)
    idle_loss[t, i] = values[t, i] - survival * values[t + 1, i]

    minimise  sum(joining * values) + sum(mean_value * riders) - sum(stock * log(idle_loss)),  with shadow >= 0

The duals of `shadow >= 0` are the empty moves, and `stock / idle_loss` is the idle cars.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ride.errors import SolverError
from ride.solvers.arrays import Floats
from ride.solvers.planning.arcs import Arcs, arcs_of, falls, net_departures


@dataclass(frozen=True)
class Program:
    """Trips are by period, origin and destination, and nodes by period and zone. Flows are counts in a period."""

    demand: Floats
    """Riders at a price of zero."""
    mean_value: Floats
    alpha: float
    """The weight on riders' surplus, beside fares less costs: 1 for welfare, and 0 for profit."""
    cost: Floats
    duration: Floats
    """In periods, with the pickup."""
    joining: Floats
    """The cars that enter each node from outside the plan."""
    stock: Floats
    """What each node's idle cars are worth for shortening pickups: 1% more of them gain a hundredth of this."""
    survival: Floats
    """The share of drivers who stay on duty from each period to the next. It runs on over `ending`."""
    ending: Floats
    """The values in the periods after the last, for as long as any trip runs into them."""
    fees: Floats | None = None
    """The existing fees within each trip's price. They are no income to drivers, so they too are weighed by `alpha`."""

    @cached_property
    def arcs(self) -> Arcs:
        """Where and when each trip lands."""
        return arcs_of(self.duration, self.survival)

    @cached_property
    def markup(self) -> Floats:
        """What each trip's price adds to its shadow cost."""
        return (1 - self.alpha) * (self.mean_value if self.fees is None else self.mean_value + self.fees)

    def shadow(self, values: Floats) -> Floats:
        """Each trip's shadow cost."""
        return self.cost + falls(self.arcs, np.concatenate([values, self.ending]))

    def riders(self, shadow: Floats) -> Floats:
        """Each trip's riders, at its shadow cost plus the markup."""
        return self.demand * np.exp(-(shadow + self.markup) / self.mean_value)

    def idle_loss(self, values: Floats, following: Floats | float) -> Floats:
        """The value that a car loses by idling through each node. `following` is the values after the last period."""
        loss = values.copy()
        loss[:-1] -= self.survival[: len(values) - 1, None] * values[1:]
        loss[-1] -= self.survival[len(values) - 1] * following
        return loss

    def net_departures(self, flow: Floats, idle: Floats, first: int = 0) -> Floats:
        """The cars that trips and idling take from each node less those that they bring, also over `ending`.

        `flow`, `idle` and the result all start at the period `first`, and the first two may stop early.
        """
        periods = slice(first, first + len(idle))
        arcs = Arcs._make(part[periods] for part in self.arcs)
        net = net_departures(arcs, flow, len(self.stock) + len(self.ending) - first)
        net[: len(idle)] += idle
        net[1 : len(idle) + 1] -= self.survival[periods, None] * idle
        return net


@dataclass(frozen=True)
class Plan:
    """A solution: the values, and the flows of cars that go with them."""

    program: Program
    values: Floats
    shadow: Floats
    riders: Floats
    empty: Floats
    idle: Floats

    @cached_property
    def faults(self) -> dict[str, float]:
        """How far the plan is from being optimal, each as a share. It is worked out afresh from the values."""
        program = self.program
        periods = len(self.values)
        shadow = program.shadow(self.values)
        loss = program.idle_loss(self.values, program.ending[0])
        riders = program.riders(shadow)
        moving = float(self.riders.sum() + self.idle.sum())
        net = program.net_departures(self.riders + self.empty, self.idle)[:periods]
        money_at_stake = float(np.vdot(program.mean_value, riders) + program.stock.sum())
        negative = min(shadow.min() / program.mean_value.mean(), loss.min(), self.empty.min(), self.idle.min())
        return {
            "a negative shadow cost or flow": -float(negative),
            "riders off their demand": float(np.abs(riders - self.riders).sum()) / moving,
            "cars out of balance": float(np.abs(net - program.joining).sum()) / moving,
            "idle cars off their worth": float(np.abs(self.idle * loss - program.stock).sum()) / money_at_stake,
            "a duality gap": float(np.vdot(shadow, self.empty)) / money_at_stake,
        }

    @property
    def gap(self) -> float:
        """The largest of `faults`."""
        return max(self.faults.values())


def certify(plan: Plan, tolerance: float) -> Plan:
    """Return `plan` if it meets the conditions of optimality to a relative `tolerance`, or raise `SolverError`."""
    for name, size in plan.faults.items():
        if not size <= tolerance:
            raise SolverError(f"The plan failed its check, with {name} of {size:.1e}.")
    return plan
