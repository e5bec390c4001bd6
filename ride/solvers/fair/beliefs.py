"""Bayesian estimates of riders' values, from the prices that they accepted and refused.

On each pair of zones, values are normal with mean `mu` and standard deviation `sigma`, and both have normal priors. The
posterior is the prior times the probability of every answer (a probit likelihood). It is approximated by a normal at
its mode (Laplace's method), with the Gauss-Newton approximation of the curvature.
"""

import math
from dataclasses import dataclass

import numpy as np

from ride.errors import SolverError
from ride.solvers.arrays import Floats, Ints
from ride.solvers.compiled import compiled
from ride.solvers.spacetime.economy import Columns

# The prior, in shares of `guess`. A doubt is a deviation, and `_SIGMA_SHARE` is the mean of `sigma`.
_MU_DOUBT = 0.4
_SIGMA_SHARE = 0.3
_SIGMA_DOUBT = 0.15
_LEAST_SIGMA_SHARE = 0.01


@dataclass(frozen=True)
class Answers(Columns):
    """Offers to riders: in each row, how many accepted and how many refused one price on one pair.

    `pair` is `origin * zones + destination`.
    """

    pair: Ints
    price: Floats
    accepted: Floats
    refused: Floats


@dataclass(frozen=True)
class Beliefs:
    """A normal posterior over each pair's `mu` and `sigma`, in money. Pairs are numbered as in `Answers`."""

    guess: Floats
    """The prior's mean of `mu`."""
    mode: Floats
    """The most probable `mu` and `sigma`, pairs by 2."""
    covariance: Floats
    """Of `mu` and `sigma`, pairs by 2 by 2."""

    @classmethod
    def after(cls, guess: Floats, answers: Answers) -> "Beliefs":
        """The posterior given all `answers`, from a prior that centres each pair's `mu` on `guess`."""
        answers = answers.take(np.argsort(answers.pair, kind="stable"))
        starts = answers.pair.searchsorted(np.arange(len(guess) + 1))
        mode, covariance = _laplace(starts, answers.price / guess[answers.pair], answers.accepted, answers.refused)
        if not np.isfinite(mode).all():
            raise SolverError("The beliefs did not converge on some trip. Check its prices for one far out of scale.")
        return cls(guess, mode * guess[:, None], covariance * guess[:, None, None] ** 2)

    def draw(self, rng: np.random.Generator) -> Floats:
        """One random `mu` and `sigma` for each pair from the posterior, pairs by 2. Both are kept above 0."""
        drawn = self.mode + np.einsum(
            "pij,pj->pi", np.linalg.cholesky(self.covariance), rng.standard_normal(self.mode.shape)
        )
        return np.asarray(np.maximum(drawn, _LEAST_SIGMA_SHARE * self.guess[:, None]))


@compiled
def _laplace(starts: Ints, price: Floats, accepted: Floats, refused: Floats) -> tuple[Floats, Floats]:
    """Each pair's posterior mode and covariance, with money in units of its `guess`. A mode not found is NaN."""
    modes = np.full((len(starts) - 1, 2), np.nan)
    covariances = np.empty((len(starts) - 1, 2, 2))
    for pair in range(len(modes)):
        rows = slice(starts[pair], starts[pair + 1])
        own = (price[rows], accepted[rows], refused[rows])
        mu = 1.0
        sigma = _SIGMA_SHARE
        value, by_mu, by_sigma, a, b, c = _posterior(mu, sigma, *own)
        for _ in range(2000):
            to_mu = (c * by_mu - b * by_sigma) / (a * c - b * b)
            to_sigma = (a * by_sigma - b * by_mu) / (a * c - b * b)
            if sigma <= _LEAST_SIGMA_SHARE * (1 + 1e-6) and to_sigma < 0:
                to_mu = by_mu / a
                to_sigma = 0.0
            # Converged: a full step would barely raise the log density.
            if to_mu * by_mu + to_sigma * by_sigma < 1e-7 * (1 + abs(value)):
                modes[pair, 0] = mu
                modes[pair, 1] = sigma
                break
            length = 1.0 if to_sigma >= 0 else min(1.0, (_LEAST_SIGMA_SHARE - sigma) / to_sigma)
            candidate = _posterior(mu + length * to_mu, sigma + length * to_sigma, *own)
            while candidate[0] < value and length > 1e-30:
                length /= 2
                candidate = _posterior(mu + length * to_mu, sigma + length * to_sigma, *own)
            mu = mu + length * to_mu
            sigma = sigma + length * to_sigma
            value, by_mu, by_sigma, a, b, c = candidate
        covariances[pair, 0, 0] = c / (a * c - b * b)
        covariances[pair, 1, 1] = a / (a * c - b * b)
        covariances[pair, 0, 1] = covariances[pair, 1, 0] = -b / (a * c - b * b)
    return modes, covariances


@compiled
def _posterior(
    mu: float, sigma: float, price: Floats, accepted: Floats, refused: Floats
) -> tuple[float, float, float, float, float, float]:
    """The log density, its derivatives by `mu` and `sigma`, and a, b and c of its curvature [[a, b], [b, c]]."""
    a = _MU_DOUBT**-2
    b = 0.0
    c = _SIGMA_DOUBT**-2
    by_mu = -a * (mu - 1)
    by_sigma = -c * (sigma - _SIGMA_SHARE)
    value = (by_mu * (mu - 1) + by_sigma * (sigma - _SIGMA_SHARE)) / 2
    for row in range(len(price)):
        z = (mu - price[row]) / sigma
        log_yes, yes_slope = _log_cdf(z)
        log_no, no_slope = _log_cdf(-z)
        value += accepted[row] * log_yes + refused[row] * log_no
        slope = (accepted[row] * yes_slope - refused[row] * no_slope) / sigma
        weight = (accepted[row] * yes_slope * (yes_slope + z) + refused[row] * no_slope * (no_slope - z)) / sigma**2
        by_mu = by_mu + slope
        by_sigma = by_sigma - slope * z
        a = a + weight
        b = b - weight * z
        c = c + weight * z * z
    return value, by_mu, by_sigma, a, b, c


@compiled
def _log_cdf(z: float) -> tuple[float, float]:
    """The log of the standard normal CDF, and its derivative. An asymptote is used where the CDF would underflow."""
    log_density = -z * z / 2 - math.log(2 * math.pi) / 2
    if z < -30:
        return log_density - math.log(-z - 1 / z), -z - 1 / z
    cdf = 0.5 * math.erfc(-z / math.sqrt(2))
    return math.log(cdf), math.exp(log_density) / cdf
