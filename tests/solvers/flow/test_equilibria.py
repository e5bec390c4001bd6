"""Flow equilibria: the paper's theorems, against linear programs and brute force."""

import json
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linear_sum_assignment, linprog

import ride
from ride import solve_flow, solve_match, solve_online
from ride.solvers.flow import continuous, discrete
from ride.solvers.flow.continuous import surge_prices
from ride.solvers.flow.online import follow_pattern
from support.paths import EXAMPLES


def distances(rng, zones, metric=True):
    """On a small grid, so that many flows tie."""
    places = rng.integers(0, 4, (zones, 2))
    distance = np.abs(places[:, None] - places).sum(axis=2) if metric else rng.integers(0, 9, (zones, zones))
    return distance * (1 - np.eye(zones))


def shares(rng, zones):
    counts = rng.integers(0, 4, zones) + np.eye(zones)[rng.integers(zones)]
    return counts / counts.sum()


def margins(zones):
    return np.kron(np.eye(zones), np.ones(zones)), np.kron(np.ones(zones), np.eye(zones))


def transport(distance, supply, target):
    return linprog(distance.ravel(), A_eq=np.vstack(margins(len(supply))), b_eq=np.append(supply, target))


@pytest.mark.parametrize("seed", range(30))
def test_cost_equals_an_lps_and_prices_are_the_highest_at_which_its_moves_are_best_responses(seed):
    rng, zones = np.random.default_rng(seed), 1 + seed % 7
    distance, supply, target = distances(rng, zones, seed % 3), shares(rng, zones), shares(rng, zones)
    demand = (target + shares(rng, zones)) / 2 if seed % 2 else target
    result = solve_flow({"distance": distance, "supply": supply, "demand": demand, "target": target})
    program, wanted = transport(distance, supply, target), target > 0
    assert result["cost"] == pytest.approx(program.fun, abs=1e-9)
    expected_pay = np.array(result["prices"]) * np.where(wanted, np.minimum(1, demand / np.maximum(target, 1e-9)), 1)
    moves = np.argwhere(program.x.reshape(zones, zones) > 1e-9)
    assert all(expected_pay[v] - distance[u, v] >= (expected_pay - distance[u]).max() - 1e-9 for u, v in moves)
    caps = [
        (np.eye(zones)[w] - np.eye(zones)[v], distance[u, w] - distance[u, v])
        for u, v in moves
        for w in np.flatnonzero(wanted)
    ]
    highest = linprog(
        -np.ones(zones), *zip(*caps, strict=True), bounds=[(0, (distance.max() + 1) * on) for on in wanted]
    )
    assert_allclose(expected_pay, highest.x, atol=1e-8)


def best_welfare(given, without=None):
    riders = [rider for index, rider in enumerate(given["riders"]) if index != without]
    worth = np.array(
        [[max(r["value"] - given["distance"][taxi][r["zone"]], 0) for taxi in given["taxis"]] for r in riders]
    )
    return worth[linear_sum_assignment(worth, maximize=True)].sum()


def random_match(seed):
    rng = np.random.default_rng(seed)
    riders = [{"zone": int(rng.integers(4)), "value": int(rng.integers(0, 20)) / 2} for _ in range(rng.integers(2, 8))]
    return {
        "distance": distances(rng, 4, seed % 3),
        "taxis": rng.integers(0, 4, rng.integers(1, 6)).tolist(),
        "riders": riders,
    }


@pytest.mark.parametrize("seed", range(30))
def test_discrete_prices_are_vcg_payments(seed):
    given = random_match(seed)
    result = solve_match(given)
    assert result["welfare"] == best_welfare(given)
    for index, (rider, taxi) in enumerate(zip(given["riders"], result["assignment"], strict=True)):
        surplus = 0 if taxi is None else rider["value"] - result["prices"][rider["zone"]]
        assert surplus == result["welfare"] - best_welfare(given, without=index)


@pytest.mark.parametrize("seed", range(8))
def test_no_rider_gains_by_misstating_a_value(seed):
    given = random_match(seed)
    first, *others = given["riders"]

    def surplus(stated):
        result = solve_match(given | {"riders": [first | {"value": stated}, *others]})
        return 0 if result["assignment"][0] is None else first["value"] - result["prices"][first["zone"]]

    assert surplus(first["value"]) == max(surplus(stated / 2) for stated in range(30))


def test_the_checks_refuse_prices_that_are_no_equilibrium():
    given = {
        name: np.array(value, dtype=float) for name, value in json.loads((EXAMPLES / "flow.json").read_text()).items()
    }
    found = continuous.surge_prices(**given)
    with pytest.raises(ride.SolverError, match="forgoes"):
        continuous.certify(replace(found, prices=np.ones(6)), **given, target=given["demand"])
    market = np.array([[0, 2], [2, 0]]), np.array([0, 0]), np.array([0, 1, 1]), np.array([3, 9, 6])
    matching = discrete.match_riders(*market)
    assert matching.prices.tolist() == [3, 5]
    with pytest.raises(ride.SolverError, match="rather"):
        discrete.certify(replace(matching, prices=np.array([5, 5])), *market)


def hindsight(distance, demand):
    """Variables: each step's supply, then what it serves, then the flows between steps."""
    steps, zones = demand.shape
    cells, flows, (leaving, arriving) = demand.size, (steps - 1) * zones**2, margins(zones)
    between, idle = np.eye(steps - 1), np.zeros(((steps - 1) * zones, cells))
    equal = np.block(
        [
            [-np.eye(cells)[:-zones], idle, np.kron(between, leaving)],
            [-np.eye(cells)[zones:], idle, np.kron(between, arriving)],
            [np.arange(2 * cells + flows) < zones],
        ]
    )
    costs = np.concatenate([np.zeros(cells), -np.ones(cells), np.tile(distance.ravel(), steps - 1)])
    bounds = [(0, None)] * cells + [(0, share) for share in demand.ravel()] + [(0, None)] * flows
    within_supply = np.hstack([-np.eye(cells), np.eye(cells), np.zeros((cells, flows))])
    return -linprog(costs, within_supply, np.zeros(cells), equal, np.eye(len(equal))[-1], bounds).fun


@pytest.mark.parametrize("seed", range(8))
def test_hindsight_equals_an_lp_and_rand_the_mean_over_all_its_coin_tosses(seed):
    rng = np.random.default_rng(seed)
    distance, demand = distances(rng, 4, seed % 2) / 4, np.array([shares(rng, 4) for _ in range(4)])
    welfare = solve_online({"distance": distance, "demand": demand}, chance=0.3)["welfare"]
    assert welfare["offline"] == pytest.approx(hindsight(distance, demand), abs=1e-6)
    expected = 0
    for tosses in product((0, 1), repeat=3):
        supply = demand[np.maximum.accumulate(np.arange(4) * (1, *tosses))]
        earned = np.minimum(supply, demand).sum() - sum(transport(distance, *move).fun for move in pairwise(supply))
        expected += earned * 0.3 ** sum(tosses) * 0.7 ** (3 - sum(tosses))
    assert (welfare["rand"], welfare["composite"]) == pytest.approx((expected, (expected + welfare["stay"]) / 2))


@pytest.mark.parametrize("seed", range(10))
def test_the_theorems_when_all_distances_are_one(seed):
    demand = np.random.default_rng(seed).dirichlet(np.full(6, 0.2 + seed / 5), 9)
    result = solve_online({"distance": 1 - np.eye(6), "demand": demand})
    assert list(result["welfare"]) == ["stay", "match", "rand", "composite", "offline"]
    assert result["welfare"]["match"] == pytest.approx(9 - np.abs(np.diff(demand, axis=0)).sum() / 2)
    assert result["welfare"]["stay"] >= 9 / demand.max() / 6
    assert result["guarantees"]["composite"] == pytest.approx(np.sqrt(1 / demand.max() / 6) / (2 * np.e))
    assert all(result["share_of_hindsight"][name] >= least - 1e-9 for name, least in result["guarantees"].items())


def test_pattern_rides_out_a_blip_that_it_expects_to_pass_and_never_looks_ahead():
    distance, usual = np.array([[0, 0.8], [0.8, 0]]), np.array([[1.0, 0]] * 4)
    demand = np.array([[1.0, 0], [0, 1], [1, 0], [1, 0]])
    result = solve_online({"distance": distance, "demand": demand, "forecast": usual})
    assert (result["welfare"]["pattern"], result["welfare"]["match"]) == pytest.approx((3, 2.4))
    assert "composite" not in result["guarantees"]
    lasting = np.array([[1.0, 0], [0, 1], [0, 1], [0, 1]])
    assert_allclose(follow_pattern(distance, lasting, usual)[:2], follow_pattern(distance, demand, usual)[:2])


@pytest.mark.parametrize("seed", range(40))
def test_prices_are_the_highest_that_a_linear_program_finds_where_shares_tie(seed):
    rng, zones = np.random.default_rng(seed), 12
    places, supply = rng.integers(0, 30, (zones, 2)), rng.integers(1, 5, zones)
    distance, demand = np.abs(places[:, None] - places).sum(axis=2), rng.permutation(supply)
    found = surge_prices(distance.astype(float), supply / supply.sum(), demand / demand.sum())
    # The unknowns are the prices, and then what each zone's drivers earn. Together they are an optimal dual.
    no_better = np.hstack([np.tile(np.eye(zones), (zones, 1)), -np.eye(zones).repeat(zones, axis=0)])
    highest = linprog(
        np.append(-np.ones(zones), np.zeros(zones)),
        np.vstack([no_better, np.append(-demand, supply)]),
        np.append(distance.ravel(), -round(found.cost * supply.sum())),
        bounds=(None, distance.max() + 1),
    )
    assert found.prices == pytest.approx(highest.x[:zones])
