"""`ride learn`: on a fitted market, Thompson sampling against explore-then-exploit; or from a user's own offers."""

import os
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

from ride.errors import InputError
from ride.pipelines.demand.command import FIT, require_windows
from ride.pipelines.demand.markets import requested_markets
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.engine.stage import Stage, Summary
from ride.pipelines.engine.tables import Output, output_path
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.learning.offers import learn_from_offers
from ride.pipelines.mechanisms.fair import gaussian_market
from ride.pipelines.mechanisms.spacetime import horizons
from ride.pipelines.options.declare import Values, checked
from ride.pipelines.options.prices import LearnOptions
from ride.pipelines.trips.table import provenance
from ride.solvers.arrays import Floats
from ride.solvers.fair import learning
from ride.solvers.fair.gaussian import GaussianMarket


def learn(
    workspace: Folder = None,
    offers: str | os.PathLike[str] | None = None,
    output: Output = None,
    **options: Unpack[LearnOptions],
) -> Summary:
    """With `offers`, update the stored beliefs and propose tomorrow's prices. Without, simulate learning."""
    flags = checked(LearnOptions, options)
    with open_workspace(workspace) as opened:
        if offers is not None:
            return learn_from_offers(
                opened, Path(offers), LEARN.resolve(opened, flags), output_path(output, opened, (".csv", ".parquet"))
            )
        if output is not None:
            raise InputError("--output saves the prices proposed from a log of offers. Name that log too.")
        return LEARN.run(opened, flags)


def _build(workspace: Workspace, options: Values) -> Summary:
    fitted = workspace.stages[FIT.name]["summary"]
    if not options["window"]:
        require_windows(fitted)
    elif len(options["window"]) > 1:
        raise InputError("Learning is simulated on one market. Give one --window.")
    window = options["window"] or [max(fitted["windows"], key=lambda entry: entry["trips_per_hour"])["window"]]
    market = next(requested_markets(workspace, {"window": window, "week": None}).tasks)().market
    truth, clock = gaussian_market(market, next(horizons(window[0], options)), options)
    if (best := truth.plan().revenue) <= 0:
        raise InputError(
            f'In "{window[0]}" no trip has riders enough to pay for a car. Use fewer zones, a longer --period, or '
            "--scale in the fit."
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
    results = [
        {
            "policy": policy,
            "mean_regret": 1 - float(revenues.mean()) / best,
            "last_share_of_optimum": float(revenues[-1]) / best,
            "revenue_by_day": (revenues * clock.unit).tolist(),
        }
        for policy, revenues in zip(policies, run_tasks(tasks, len(policies), "Learning", options), strict=True)
    ]
    return {
        "window": window[0],
        "days": options["days"],
        "optimum": best * clock.unit,
        "results": results,
        **provenance(workspace),
    }


def _revenues(truth: GaussianMarket, guess: Floats, days: int, explore_days: int | None, seed: int) -> Floats:
    return np.array([revenue for revenue, _ in learning.learn(truth, guess, days, explore_days, [seed])])


LEARN = Stage("learn", LearnOptions, _build, after=FIT)
