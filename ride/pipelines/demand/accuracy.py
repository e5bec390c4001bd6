"""How well the fit foretells weeks that it has not seen, beside plainer forecasts."""

import math
from statistics import mean

import numpy as np

from ride.pipelines.demand.estimator import Estimator
from ride.pipelines.demand.held_out import held_out_weeks, last_split
from ride.pipelines.demand.outlook import Days, Outlook
from ride.pipelines.results.demand import ForecastError, HeldOutError, WeekErrors
from ride.pipelines.trips.dates import FIRST_MONDAY
from ride.pipelines.windows import Window

_CHECKED_WEEKS = 6
_PLAIN_DAYS = 28


def held_out_error(estimator: Estimator, windows: list[Window]) -> HeldOutError | None:
    """How well earlier weeks predict the held-out week's count for each pair in each window."""
    if not (split := last_split(estimator, windows)):
        return None
    earlier = split.rest.history
    squares = np.zeros(2)
    trips = 0.0
    unforeseen = 0.0
    for window in split.windows:
        actual = split.week.tally(window.slots).trips
        hours = split.week.hours[window.slots].sum()
        raw = earlier.tally(window.slots).trips * hours / earlier.exposure[window.slots].sum()
        squares += [((guess - actual) ** 2).mean() for guess in (split.rest.pattern(window).share * raw.sum(), raw)]
        trips += actual.sum()
        unforeseen += actual[raw == 0].sum()
    error, raw_error = np.sqrt(squares / len(split.windows)).tolist()
    return {
        "week": str(split.monday),
        "error": error,
        "raw_error": raw_error,
        "raw_unforeseen_share": float(unforeseen / trips),
    }


def forecast_error(estimator: Estimator, windows: list[Window]) -> ForecastError | None:
    """The mean errors in the last ordinary weeks' trips and fares, each foretold from the days before it."""
    outlook = estimator.outlook
    days = outlook.days
    weeks = []
    own = []
    plain = []
    for monday in held_out_weeks(estimator, windows, _CHECKED_WEEKS):
        since = days.numbers - (monday - FIRST_MONDAY).days
        week = days.only((since >= 0) & (since < 7) & outlook.kept)
        last_four_weeks = (since < 0) & (since > since[since < 0].max() - _PLAIN_DAYS)
        fitted = week_errors(Outlook(days.only(since < 0), outlook.half_life, outlook.keep_unusual), week)
        repeated = week_errors(Outlook(days.only(last_four_weeks), math.inf), week)
        if fitted and repeated:
            weeks.append(str(monday))
            own.append(fitted)
            plain.append(repeated)
    return {"weeks": weeks, **_mean(own), "last_four_weeks": _mean(plain)} if weeks else None


def week_errors(outlook: Outlook, week: Days) -> WeekErrors | None:
    """How far off an outlook is, as shares, in the week's trips and in what its trips paid. None with nothing alike."""
    known = outlook.exposure[week.slots] > 0
    trips = week.trips[known].sum()
    expected_trips = (week.covered * outlook.rates[week.slots])[known].sum()

    earlier = outlook.days.pairs
    weights = outlook.weights[earlier.day]
    priced = np.bincount(earlier.pair, weights * earlier.priced, week.zones**2)
    paid = np.bincount(earlier.pair, weights * outlook.fare_factors[earlier.day] * earlier.paid, week.zones**2)
    seen = priced[week.pairs.pair] > 0
    pairs = week.pairs.pair[seen]
    really_paid = week.pairs.paid[seen].sum()
    if not (trips and really_paid):
        return None
    expected_paid = week.pairs.priced[seen] @ (paid[pairs] / priced[pairs])
    return {"trips": float(abs(expected_trips / trips - 1)), "fares": float(abs(expected_paid / really_paid - 1))}


def _mean(errors: list[WeekErrors]) -> WeekErrors:
    return {"trips": mean(one["trips"] for one in errors), "fares": mean(one["fares"] for one in errors)}
