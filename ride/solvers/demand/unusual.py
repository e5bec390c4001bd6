"""Days whose trips are far from those of the same weekday in nearby weeks: holidays, storms and outages.

A day is judged against the range between the weeks before it and the weeks after. So a trend or a lasting change, which
puts a day between the two, is not unusual.
"""

import numpy as np

from ride.solvers.arrays import Floats, Ints, robust_deviation

_LEAST_GAP = 0.2
"""In logarithms: 18% fewer trips, or 22% more."""
_LEAST_DEVIATIONS = 4
_WEEKS_AROUND = 5
_NEIGHBOURS = 3
_PASSES = 3
_LASTING_SHARE = 0.85


def unusual_days(days: Ints, trips: Floats, expected: Floats) -> dict[int, float]:
    """The usual trips of each unusual day, by its number.

    `expected` is what each of the `days` would have if all weeks were alike, given the hours of it that are covered.
    """
    fullest = np.zeros(7)
    np.maximum.at(fullest, days % 7, expected)
    judged = (expected > 0) & (expected >= fullest[days % 7] / 2)
    ratios = np.log((trips[judged] + 0.5) / (expected[judged] + 0.5))
    levels = dict(zip(days[judged].tolist(), ratios.tolist(), strict=True))
    sizes = dict(zip(days.tolist(), expected.tolist(), strict=True))
    least_gap = max(_LEAST_GAP, _LEAST_DEVIATIONS * _daily_noise(levels))

    found: dict[int, float] = {}
    for _ in range(_PASSES):  # One unusual day can hide another, a week away.
        ordinary = {day: level for day, level in levels.items() if day not in found}
        found = {}
        for day, level in levels.items():
            usual, on_trend = _usual_levels(ordinary, day)
            if not usual:
                continue
            nearest = min(max(level, min(usual + on_trend)), max(usual + on_trend))
            chance = (1.5 / (sizes[day] * np.exp(max(level, nearest)) + 0.5)) ** 0.5
            if abs(level - nearest) > max(least_gap, _LEAST_DEVIATIONS * chance):
                found[day] = float(np.median(usual))
    for day in _new_level(levels, found):
        del found[day]
    return {day: float(np.exp(level)) * sizes[day] for day, level in found.items()}


def _usual_levels(ordinary: dict[int, float], day: int) -> tuple[list[float], list[float]]:
    """The levels that would be no surprise on this day: its neighbours', and at an end of the data their trend's.

    Both are empty with under two other weeks to go by.
    """
    sides = {}
    for direction in (-1, 1):
        around = (day + 7 * direction * weeks for weeks in range(1, _WEEKS_AROUND + 1))
        if neighbours := [other for other in around if other in ordinary][:_NEIGHBOURS]:
            sides[direction] = neighbours
    if sum(map(len, sides.values())) < 2:
        return [], []
    usual = []
    for neighbours in sides.values():
        levels = [ordinary[other] for other in neighbours]
        usual += [float(np.median(levels))] if len(levels) == _NEIGHBOURS else levels
    if len(sides) == 1:
        [(direction, neighbours)] = sides.items()
        return usual, [_on_trend(ordinary, day, neighbours, direction)]
    return usual, []


def _on_trend(ordinary: dict[int, float], day: int, neighbours: list[int], direction: int) -> float:
    """The day's level if the weekly change among its neighbours, who all lie in one `direction`, went on."""
    nearest_week = (neighbours[0] + direction * offset for offset in range(7))
    steps = [(near, near + 7 * direction) for near in nearest_week]
    changes = [ordinary[near] - ordinary[far] for near, far in steps if near in ordinary and far in ordinary]
    weekly = float(np.median(changes)) if changes else 0.0
    return float(np.median([ordinary[other] + weekly * abs(day - other) / 7 for other in neighbours]))


def _daily_noise(levels: dict[int, float]) -> float:
    """How much a day differs by chance from the same weekday a week before, beyond what its whole week does."""
    by_week: dict[int, list[float]] = {}
    for day, level in levels.items():
        if day - 7 in levels:
            by_week.setdefault(day // 7, []).append(level - levels[day - 7])
    residuals = [change - np.median(week) for week in by_week.values() for change in week]
    return robust_deviation(np.array(residuals)) / 2**0.5


def _new_level(levels: dict[int, float], found: dict[int, float]) -> list[int]:
    """The unusual days at the end of the data, if they have gone on for so long that they are a new level.

    A holiday can empty a whole week, but hardly fills one. So a fall takes two weeks to be believed, and a rise one.
    """
    if not found:
        return []
    last = max(levels)
    for side, span in ((-1, 14), (1, 14), (1, 7)):
        latest = [day for day in levels if day > last - span]
        alike = [day for day in latest if day in found and side * (levels[day] - found[day]) > 0]
        if len(alike) >= _LASTING_SHARE * len(latest) and alike[-1] - alike[0] >= span / 2:
            return alike
    return []
