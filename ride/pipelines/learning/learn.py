"""`ride learn`: on a fitted market, Thompson sampling against explore-then-exploit; or from a user's own offers."""

import os
from functools import partial
from pathlib import Path
from typing import Unpack, overload

import numpy as np

from ride.errors import InputError
from ride.pipelines.demand.command import FIT, fitted_windows, require_windows
from ride.pipelines.demand.markets import requested_markets
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.engine.stage import Stage
from ride.pipelines.engine.tables import Output, output_path
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.learning.offers import learn_from_offers
from ride.pipelines.mechanisms.fair import gaussian_market
from ride.pipelines.mechanisms.horizons import horizons
from ride.pipelines.options.common import windows_of
from ride.pipelines.options.declare import checked
from ride.pipelines.options.learning import LearnOptions
from ride.pipelines.results.learning import LearningCurve, LearnResult, OffersResult
from ride.pipelines.trips.table import provenance
from ride.pipelines.windows import Window
from ride.solvers.arrays import Floats
from ride.solvers.fair import learning
from ride.solvers.fair.gaussian import GaussianMarket


@overload
def learn(
    workspace: Folder = None, offers: None = None, output: Output = None, **options: Unpack[LearnOptions]
) -> LearnResult: ...
@overload
def learn(
    workspace: Folder, offers: str | os.PathLike[str], output: Output = None, **options: Unpack[LearnOptions]
) -> OffersResult: ...
@overload
def learn(
    *, offers: str | os.PathLike[str], output: Output = None, **options: Unpack[LearnOptions]
) -> OffersResult: ...
def learn(
    workspace: Folder = None,
    offers: str | os.PathLike[str] | None = None,
    output: Output = None,
    **options: Unpack[LearnOptions],
) -> LearnResult | OffersResult:
    """With `offers`, update the stored beliefs and propose tomorrow's prices. Without, simulate learning.

    Returns the offers counted and tomorrow's expected net revenue; or each policy's simulated revenue, day by day.
    """
    flags = checked(LearnOptions, options)
    with open_workspace(workspace) as opened:
        if offers is not None:
            return learn_from_offers(
                opened, Path(offers), LEARN.resolve(opened, flags), output_path(output, opened, (".csv", ".parquet"))
            )
        if output is not None:
            raise InputError("--output saves the prices proposed from a log of offers. Name that log too.")
        return LEARN.run(opened, flags)


def _build(workspace: Workspace, options: LearnOptions) -> LearnResult:
    window = _window(workspace, windows_of(options))
    market = next(requested_markets(workspace, {"window": [window], "week": None}).tasks)().market
    truth, clock = gaussian_market(market, next(horizons(window, options)), options)
    if (best := truth.plan().revenue) <= 0:
        raise InputError(
            f'In "{window}" no trip has riders enough to pay for a car. Use fewer zones, a longer --period, or '
            "ride fit --scale N."
        )
    # The learner starts from the city's mean price for an hour, and knows nothing of any one trip.
    guess = (
        market.duration.ravel()
        * market.mean_price
        / np.average(market.duration, weights=market.trips_per_hour)
        / clock.unit
    )
    policies = {"thompson": None, "explore-then-exploit": options["explore_days"]}
    tasks = (
        partial(_revenues, truth, guess, options["days"], explore, options["seed"]) for explore in policies.values()
    )
    results: list[LearningCurve] = [
        {
            "policy": policy,
            "mean_regret": 1 - float(revenues.mean()) / best,
            "last_share_of_optimum": float(revenues[-1]) / best,
            "revenue_by_day": (revenues * clock.unit).tolist(),
        }
        for policy, revenues in zip(policies, run_tasks(tasks, len(policies), "Learning", options), strict=True)
    ]
    return {
        "window": str(window),
        "days": options["days"],
        "optimum": best * clock.unit,
        "results": results,
        **provenance(workspace),
    }


def _window(workspace: Workspace, named: list[Window]) -> Window:
    """The one window that was named, or else the busiest that was fitted."""
    if len(named) > 1:
        raise InputError("Learning is simulated on one market. Give one --window.")
    if named:
        return named[0]
    require_windows(FIT.stored_result(workspace))
    fitted = fitted_windows(workspace)
    return max(fitted, key=lambda window: fitted[window]["trips_per_hour"])


def _revenues(truth: GaussianMarket, guess: Floats, days: int, explore_days: int | None, seed: int) -> Floats:
    return np.array([revenue for revenue, _ in learning.learn(truth, guess, days, explore_days, [seed])])


LEARN = Stage("learn", LearnOptions, _build, modules=(__name__,), after=FIT)
