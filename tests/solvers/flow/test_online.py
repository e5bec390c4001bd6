"""The online policies against sums by hand and brute force, and the check on the best in hindsight."""

from itertools import product

import numpy as np
import pytest

import ride
from ride.solvers.flow import online

APART = 1 - np.eye(2)


def test_stay_serves_up_to_an_equal_share_of_each_zone_at_every_step():
    demand = np.array([[1, 0], [0.25, 0.75], [0.6, 0.4]])
    assert online.score_policies(APART, demand).welfare["stay"] == pytest.approx(0.5 + 0.75 + 0.9)
    assert online.score_policies(APART, demand[:1]).welfare["stay"] == 0.5


@pytest.mark.parametrize("seed", range(4))
def test_pattern_makes_the_first_move_of_a_best_route_for_now_and_the_next_three_steps(seed):
    """Each step's demand is in one zone, so drivers keep together, and every route of theirs can be tried."""
    rng = np.random.default_rng(seed)
    distance, (demand, forecast) = rng.uniform(0.3, 1.5, (3, 3)) * (1 - np.eye(3)), rng.integers(0, 3, (2, 20))
    zones = online.follow_pattern(distance, np.eye(3)[demand], np.eye(3)[forecast]).argmax(axis=1)
    for step in range(1, 20):
        expected = [demand[step], *(forecast[later] for later in (step + 1, step + 2, step + 3) if later < 20)]
        routes = np.array([(zones[step - 1], *route) for route in product(range(3), repeat=len(expected))])
        welfare = (routes[:, 1:] == expected).sum(axis=1) - distance[routes[:, :-1], routes[:, 1:]].sum(axis=1)
        assert welfare[routes[:, 1] == zones[step]].max() == pytest.approx(welfare.max())


def test_hindsight_may_lose_to_a_policy_by_rounding():
    """A third is no whole number of the flow's units."""
    demand, distance = np.full((5, 3), 1 / 3), 1 - np.eye(3)
    assert online.social_welfare(distance, demand, online.best_supply(distance, demand)) < 5
    welfare = online.score_policies(distance, demand).welfare
    assert welfare["offline"] == max(welfare.values()) == pytest.approx(5)


@pytest.mark.parametrize("astray", [1e-5, 1, np.nan])
def test_hindsight_may_not_lose_by_more(monkeypatch, astray):
    monkeypatch.setattr(online, "best_supply", lambda *_: np.array([[1 - astray, astray]]))
    with pytest.raises(ride.SolverError, match="hindsight failed its check"):
        online.score_policies(APART, np.array([[1.0, 0]]))
