"""How well the fit forecasts each of the last 20 weeks of New York's green taxis, beside two plainer forecasts."""

import math
import os
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from scipy.special import xlogy

import ride
from ride.pipelines.demand.estimator import Estimator
from ride.pipelines.demand.history import History
from ride.pipelines.engine.workspace import open_workspace
from ride.pipelines.options.declare import layered
from ride.pipelines.options.demand import FitOptions
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.windows import SLOTS, Window

_WEEKS = 20


def run() -> None:
    """Print each forecast's mean errors. Unusual days are scored too."""
    if not (folder := os.environ.get("RIDE_REAL_DATA")):
        print("The forecast's errors need RIDE_REAL_DATA, so they are left out.")
        return
    with tempfile.TemporaryDirectory() as scratch:
        ride.ingest(sorted(Path(folder, "nyc").rglob("green_tripdata_*.parquet")), scratch)
        ride.zones(scratch, max_zones=100)
        with open_workspace(scratch) as workspace:
            fit = Estimator.of(workspace, layered(FitOptions))
            flat = Estimator.of(workspace, layered(FitOptions, {"half_life": math.inf}))
            errors = [_errors_of_week(fit, flat, monday) for monday in _last_full_weeks(fit)]
    print("Forecast | Deviance | Error in the week's trips | Error in fares")
    for name in errors[0]:
        deviance, trips, fares = np.mean([week[name] for week in errors], axis=0)
        print(f"{name} | {deviance:.3f} | {trips:.1%} | {fares:.1%}")


def _last_full_weeks(fit: Estimator) -> list[date]:
    return [monday for monday, slots in fit.usable.weeks(fit.dates).items() if len(slots) == SLOTS][-_WEEKS:]


def _errors_of_week(fit: Estimator, flat: Estimator, monday: date) -> dict[str, tuple[float, float, float]]:
    week = fit.week_history(monday)
    four_weeks = DateRange(monday - timedelta(weeks=4), monday - timedelta(days=1))
    forecasts = {
        "All weeks alike": flat.before(monday),
        "The last four weeks": flat.during(four_weeks),
        "The fit": fit.before(monday),
    }
    return {name: _errors(forecast, week) for name, forecast in forecasts.items()}


def _errors(forecast: Estimator, week: History) -> tuple[float, float, float]:
    """Poisson's deviance by origin and hour, and the errors in the week's trips and in what they paid."""
    deviances = []
    trips = 0.0
    paid = 0.0
    for slot in range(SLOTS):
        window = Window.of_slot(slot)
        pattern = forecast.pattern(window)
        actual = week.tally([slot])
        expected = max(forecast.rate(window), 0.5) * pattern.share.sum(axis=1)
        departures = actual.trips.sum(axis=1)
        deviances.append(2 * np.mean(xlogy(departures, departures / expected) - departures + expected))
        trips += expected.sum()
        paid += np.vdot(actual.priced, pattern.price)
    return float(np.mean(deviances)), abs(trips / week.trips.sum() - 1), abs(paid / week.whole.paid.sum() - 1)
