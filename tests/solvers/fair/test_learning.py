"""Beliefs about riders' values, and Thompson sampling."""

import numpy as np
from numpy.testing import assert_allclose

from ride.solvers.fair.beliefs import Answers, Beliefs
from ride.solvers.fair.gaussian import GaussianMarket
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


def test_draws_have_the_posteriors_mean_and_covariance():
    mode, covariance = np.array([20.0, 6]), np.array([[4, -1.2], [-1.2, 1]])
    beliefs = Beliefs(np.ones(20_000), np.tile(mode, (20_000, 1)), np.tile(covariance, (20_000, 1, 1)))
    drawn = beliefs.draw(np.random.default_rng(0))
    assert_allclose(drawn.mean(axis=0), mode, atol=0.05)
    assert_allclose(np.cov(drawn.T), covariance, rtol=0.05)


def test_thompson_sampling_plans_each_day_on_a_new_draw_from_that_days_beliefs(monkeypatch):
    market, km = square_city(2, 0)
    planned, plan = [], GaussianMarket.plan
    monkeypatch.setattr(GaussianMarket, "plan", lambda believed: planned.append(believed.mu.ravel()) or plan(believed))
    days = [beliefs for _, beliefs in learn(market, 70 * km.ravel(), 10, None, [0])]
    errors = np.array(
        [(mu - day.mode[:, 0]) / np.sqrt(day.covariance[:, 0, 0]) for mu, day in zip(planned, days, strict=True)]
    )
    # In units of the day's doubt, each pair's 10 draws are standard normal.
    assert abs(errors.mean()) < 0.25
    assert 0.8 < errors.std(axis=0, ddof=1).mean() < 1.2
