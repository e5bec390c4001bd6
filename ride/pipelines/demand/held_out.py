"""Which weeks are held out, for the fit's error and for the simulated market alike."""

from dataclasses import dataclass, replace
from datetime import date

from ride.pipelines.demand.estimator import Estimator
from ride.pipelines.demand.history import History
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.windows import Window, monday_of

MOST_WEEKS = 4
_EARLIER_WEEKS = 2
"""One for the forecast, and one to tune on."""
_NEARLY_ALL = 0.95
_MOST_UNUSUAL_DAYS = 1


def held_out_weeks(estimator: Estimator, windows: list[Window], most: int = 1) -> list[date]:
    """The Mondays of up to `most` weeks to score, in order. Empty if no week has these hours in an earlier one too.

    They are the latest ordinary weeks among the fullest. All but the last must leave two earlier weeks with such hours.
    """
    weeks = estimator.usable.weeks(estimator.dates)
    wanted = {slot for window in windows for slot in window.slots}
    foreseen: dict[date, int] = {}
    earlier_weeks: dict[date, int] = {}
    seen: set[int] = set()
    for monday, slots in weeks.items():
        foreseen[monday] = len(slots & wanted & seen)
        earlier_weeks[monday] = sum(bool(weeks[other] & wanted) for other in earlier_weeks)
        seen |= slots
    if not any(foreseen.values()):
        return []
    full = [monday for monday in weeks if foreseen[monday] >= _NEARLY_ALL * max(foreseen.values())]
    days = {monday: len({slot // 24 for slot in weeks[monday]}) for monday in full}
    full = [monday for monday in full if days[monday] == max(days.values())]
    unusual = [monday_of(day) for day in estimator.set_aside]
    fewest = max(min(map(unusual.count, full)), _MOST_UNUSUAL_DAYS)
    *others, last = [monday for monday in full if unusual.count(monday) <= fewest]
    return [*(monday for monday in others if earlier_weeks[monday] >= _EARLIER_WEEKS), last][-most:]


@dataclass(frozen=True)
class Split:
    """The ordinary days of one week, and an estimator of the weeks before it."""

    monday: date
    week: History
    rest: Estimator
    windows: list[Window]
    """Those that both sides have."""


def last_split(estimator: Estimator, windows: list[Window]) -> Split | None:
    """The last held-out week, and the weeks before. None if there is none, or if they have no window in common."""
    if not (mondays := held_out_weeks(estimator, windows)):
        return None
    [monday] = mondays
    days = replace(DateRange.week_of(monday), without=estimator.set_aside)
    week = estimator.usable.history(days.within(estimator.dates))
    rest = estimator.before(monday)
    shared = [one for one in windows if week.hours[one.slots].any() and rest.history.trips[one.slots].any()]
    usable = rest.has_prices_and_times and any(week.trips[window.slots].any() for window in shared)
    return Split(monday, week, rest, shared) if usable else None
