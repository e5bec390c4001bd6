"""Pricing day after day in a market whose demand is unknown, and learning it from which offers riders accept."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from ride.solvers.arrays import Floats
from ride.solvers.fair.beliefs import Answers, Beliefs
from ride.solvers.fair.gaussian import GaussianMarket

NO_ANSWERS = Answers(np.zeros(0, dtype=np.int64), *np.zeros((3, 0)))


def believed(market: GaussianMarket, arrivals: Floats, values: Floats) -> GaussianMarket:
    """The market with estimated demand: riders a period for each pair, and `values` as rows of `mu` and `sigma`."""
    mu, sigma = values.T.reshape(2, *market.mu.shape)
    return replace(market, arrivals=arrivals.reshape(mu.shape), mu=mu, sigma=sigma)


def learn(
    truth: GaussianMarket, guess: Floats, days: int, explore_days: int | None, seed: Sequence[int]
) -> Iterator[tuple[float, Beliefs]]:
    """Yield each day's expected revenue in the market `truth`, and the beliefs behind that day's plan.

    `guess` is the prior mean value for each pair. Without `explore_days` it is Thompson sampling: each day is planned
    on values drawn from the beliefs. With them, prices are random for that many days, and the values are then fitted
    once. Requests are counted for one day before the first, so that arrivals can be estimated.
    """
    requests_rng, answers_rng, own_rng = (np.random.default_rng([*seed, part]) for part in range(3))
    shape = truth.grid.durations.shape
    answers = NO_ANSWERS
    requests = requests_rng.poisson(truth.arrivals, shape).mean(axis=0)
    beliefs = Beliefs.after(guess, answers)
    plan = None
    for day in range(days):
        arrivals = requests / (day + 1)
        if explore_days is None:
            beliefs = Beliefs.after(guess, answers)
            plan = believed(truth, arrivals, beliefs.draw(own_rng)).plan()
        elif day < explore_days:
            plan = believed(truth, arrivals, beliefs.mode).plan(
                (guess * own_rng.uniform(0.25, 1.75, len(guess))).reshape(shape[1:])
            )
        elif day == explore_days:
            beliefs = Beliefs.after(guess, answers)
            plan = believed(truth, arrivals, beliefs.mode).plan()
        assert plan is not None
        yield truth.played(plan).revenue, beliefs
        asked = requests_rng.poisson(truth.arrivals, shape)
        (trips,) = asked.ravel().nonzero()
        accepting = ndtr((truth.mu - plan.price.reshape(shape)) / truth.sigma).ravel()[trips]
        accepted = answers_rng.binomial(asked.ravel()[trips], accepting).astype(float)
        answers = answers.joined(
            Answers(trips % len(guess), plan.price[trips], accepted, asked.ravel()[trips] - accepted)
        )
        requests = requests + asked.mean(axis=0)
