"""The plan, solved again for the next hour from where the cars really are."""

from dataclasses import replace

import numpy as np

from ride.solvers.arrays import Floats
from ride.solvers.planning.interior import solve_plan
from ride.solvers.planning.program import Plan

TOLERANCE = 1e-5
_FEWEST_CARS = 0.02
"""A node is taken to have at least this share of the cars that the plan gave it."""
# The weight, in requests, with which the forecast holds against the last half hour's count.
CITY_PRIOR = 30
ZONE_PRIOR = 30


def expected_cars(plan: Plan, time: int, periods: int) -> Floats:
    """The cars that the plan's periods before `time` bring to each node of the next `periods`, by period and zone.

    Those of the first period are the cars that are idle as it starts, and those that come free during it.
    """
    program = plan.program
    recent = slice(max(time - len(plan.program.ending), 0), time)
    net = program.net_departures(plan.riders[recent] + plan.empty[recent], plan.idle[recent], recent.start)
    return -net[time - recent.start :][:periods]


def demand_surprise(requested: Floats, expected: Floats) -> Floats:
    """The factor on each zone's coming demand, from its recent requests and those that the forecast expected."""
    city = (requested.sum() + CITY_PRIOR) / (expected.sum() + CITY_PRIOR)
    return np.asarray(city * (requested + ZONE_PRIOR) / (city * expected + ZONE_PRIOR))


def corrected(
    plan: Plan, time: int, cars: Floats, surprise: Floats, trust: float, tolerance: float = TOLERANCE
) -> Plan:
    """The plan for the periods from `time` that `cars` covers, which ends at the values of `plan`.

    `cars` is as `expected_cars` gives it, and `surprise` as `demand_surprise` does. Of each one's difference from the
    plan, the share `trust` is believed. With no difference, the result is `plan`'s own.
    """
    program = plan.program
    hour = slice(time, time + len(cars))
    expected = expected_cars(plan, time, len(cars))
    factor = 1 + trust * (surprise - 1)
    believed = np.maximum(expected + trust * (cars - expected), _FEWEST_CARS * expected)
    ending = np.concatenate([plan.values, program.ending])[hour.stop : hour.stop + len(program.ending)]
    return solve_plan(
        replace(
            program,
            demand=program.demand[hour] * factor[:, None],
            mean_value=program.mean_value[hour],
            cost=program.cost[hour],
            duration=program.duration[hour],
            joining=program.joining[hour] + believed,
            stock=program.stock[hour] * factor,
            survival=program.survival[time:],
            ending=ending,
            fees=None if program.fees is None else program.fees[hour],
        ),
        tolerance,
    )
