"""Beliefs about riders' values, and Thompson sampling."""

import numpy as np

from ride.solvers.fair.beliefs import Answers, Beliefs
from ride.solvers.fair.learning import learn
from ride.solvers.fair.scenarios import square_city


def test_beliefs_recover_planted_values_and_survive_one_sided_answers():
    rng = np.random.default_rng(0)
    prices = rng.uniform(4, 22, 20_000)
    accepted = (rng.normal(14, 2.5, len(prices)) >= prices).astype(float)
    planted = Answers(np.zeros(len(prices), int), prices, accepted, 1 - accepted)
    one_sided = Answers(
        np.array([1, 2, 3, 4, 4]),
        np.array([10.0, 10, 1e4, 10, 10.01]),
        np.array([1e5, 0, 3, 1e5, 0]),
        np.array([0, 1e5, 0, 0, 1e5]),
    )
    beliefs = Beliefs.after(np.full(6, 10.0), planted.joined(one_sided))
    assert (np.abs(beliefs.mode[0] - (14, 2.5)) < 3 * np.sqrt(beliefs.covariance[0].diagonal())).all()
    assert beliefs.covariance[0].max() < 0.01
    assert beliefs.mode[1, 0] > 10 > beliefs.mode[2, 0]
    assert beliefs.mode[5].tolist() == [10, 3]
    assert beliefs.draw(rng).min() > 0


def test_thompson_sampling_finds_the_planted_market():
    market, km = square_city(2, 0)
    *_, (revenue, beliefs) = learn(market, 70 * km.ravel(), 25, None, [0])
    assert revenue > 0.97 * market.plan().revenue
    assert np.median(np.abs(beliefs.mode[:, 0] / market.mu.ravel() - 1)) < 0.05
