"""Spatio-Temporal Pricing, against brute force and every single deviation."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ride
from ride import solve_spacetime
from ride.pipelines.papers.economy_file import read_economy
from ride.pipelines.papers.json_input import Entry
from ride.solvers.spacetime.plan import certify, optimal_plan
from support.markets import random_economy
from support.spacetime import SUPER_BOWL, C, column, deviating


def brute_force(given):
    """The best welfare, by trying every action of every driver."""
    periods, cost, riders = given["periods"], given["cost"], given["riders"]
    duration = np.broadcast_to(given["duration"], (periods, len(cost), len(cost))).tolist()

    @cache
    def best(drivers, taken):
        if not drivers or drivers[0][0] == periods:
            return 0
        (time, zone), others = drivers[0], drivers[1:]
        options = [(1, zone, 0, None)] + [
            (duration[time][zone][to], to, -cost[zone][to], None) for to in range(len(cost))
        ]
        for index, rider in enumerate(riders):
            if (rider["time"], rider["origin"]) == (time, zone) and index not in taken:
                to = rider["destination"]
                options.append((duration[time][zone][to], to, rider["value"] - cost[zone][to], index))
        return max(
            gain + best(tuple(sorted([*others, (time + length, to)])), taken | {index} - {None})
            for length, to, gain, index in options
            if time + length <= periods
        )

    return best(tuple(sorted((driver["time"], driver["zone"]) for driver in given["drivers"])), frozenset())


def varied(seed):
    return random_economy(seed, costly=seed % 2, changing=seed % 3 == 0)


@pytest.mark.parametrize("seed", range(18))
def test_welfare_is_the_best_and_each_value_is_the_gain_from_one_more_driver(seed):
    given = varied(seed)
    result = solve_spacetime(given)
    assert result["welfare"] == pytest.approx(brute_force(given))
    for zone, time in np.ndindex(3, 5):
        more = solve_spacetime(given | {"drivers": [*given["drivers"], {"zone": zone, "time": time}]})
        assert result["driver_value"][zone][time] == pytest.approx(more["welfare"] - result["welfare"])
    for index, driver in enumerate(solve_spacetime(given, mechanism="driver-optimal")["drivers"]):
        fewer = solve_spacetime(given | {"drivers": given["drivers"][:index] + given["drivers"][index + 1 :]})
        assert driver["net"] == pytest.approx(result["welfare"] - fewer["welfare"])


def gains_from_every_single_deviation(given, mechanism):
    gains = np.zeros(len(given["drivers"]))
    for driver, time, to in np.ndindex(len(gains), given["periods"], 3):
        try:
            after = solve_spacetime(deviating(given, driver, time, to), mechanism=mechanism)["drivers"][driver]
        except ride.InputError:
            continue
        gains[driver] = max(gains[driver], after["net"] - after["net_if_followed"])
    assert_allclose(
        column(solve_spacetime(given, mechanism=mechanism, regret=True), "drivers", "regret"), gains, atol=1e-9
    )
    return gains.max()


def test_no_single_deviation_pays_under_stp_and_some_do_under_myopic():
    markets = [varied(seed) for seed in range(18)]
    for mechanism in ("stp", "static"):
        assert max(gains_from_every_single_deviation(given, mechanism) for given in markets) == 0
    assert sum(gains_from_every_single_deviation(given, "myopic") > 0 for given in markets) >= 6


def test_the_certificate_refuses_a_tampered_plan():
    plan = optimal_plan(read_economy(Entry(SUPER_BOWL, ""), 1).economy, tidy=True)
    late, stadium = replace(plan.moves, end=plan.moves.end + 1), np.zeros_like(plan.values)
    stadium[1, C] = 1
    for change, fault in [
        ({"prices": plan.prices + 11}, "above their value"),
        ({"prices": plan.prices - 1}, "would pay the price is left"),
        ({"prices": plan.prices + np.eye(9, dtype=int)[5]}, "budget does not balance; a driver envies"),
        ({"values": plan.values + stadium}, "price is negative.*empty move has a price"),
        ({"values": 2 * plan.values}, "better path"),
        ({"moves": replace(late, end=np.minimum(late.end, 3))}, "path is broken"),
    ]:
        with pytest.raises(ride.SolverError, match=fault):
            certify(replace(plan, **change))
