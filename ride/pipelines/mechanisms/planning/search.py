"""Which settings an objective tries. A level needs no new solve, and moves each side alike under any shape."""

from collections.abc import Callable, Sequence

import numpy as np

from ride.pipelines.mechanisms.planning.day import Setting
from ride.pipelines.mechanisms.planning.objectives import Changes, Objective
from ride.solvers.planning.model import Shape

DEFAULT_SHAPE = Shape(alpha=0.8, stock=5.0)
_ALPHAS = (1.0, 0.8, 0.6, 0.4)
_STOCKS = (0.5, 1.5, 5.0, 15.0, 40.0)
_FIRST_SHAPE = Shape(alpha=1.0, stock=5.0)
_FIRST_LEVELS = (0.98, 1.02)
_LEVEL_STEP = 0.005
_LEVEL_REACH = 0.08
_ROUNDS = 4
_NOTABLE = 0.0005
"""A shape must lead its neighbours by this much merit for the one beyond it to be tried."""

Score = Callable[[Sequence[Setting]], list[Changes]]
"""Plays settings in the simulated market."""


def explore(objective: Objective, score: Score, has_little_data: bool) -> dict[Setting, Changes]:
    """The settings that the objective tries, and what each changes. With little data only the level is searched."""
    if objective.name == "profit":
        stocks = [DEFAULT_SHAPE.stock] if has_little_data else _STOCKS[:-1]
        return _scored([Setting(Shape(0.0, stock), None) for stock in stocks], score)
    tried = _climb(objective, score, has_little_data)
    if objective.name == "welfare":
        # All that the other objectives try is tried here too, so that none of them can find more welfare.
        for name in ("win-win", "drivers-first"):
            tried |= _climb(objective._replace(name=name), score, has_little_data)
        best = max(tried, key=lambda setting: tried[setting].welfare)
        tried |= _scored([Setting(Shape(1.0, best.shape.stock), None)], score)
    return tried


def _climb(objective: Objective, score: Score, has_little_data: bool) -> dict[Setting, Changes]:
    first = DEFAULT_SHAPE if has_little_data else _FIRST_SHAPE
    settings = [Setting(first, level) for level in _FIRST_LEVELS]
    if not has_little_data:
        settings += [Setting(shape, _FIRST_LEVELS[-1]) for shape in _neighbours(first)]
    tried = _scored(settings, score)
    for _ in range(_ROUNDS):
        foreseen = _best_level_of_each_shape(objective, tried)
        best = max(foreseen, key=lambda setting: foreseen[setting])
        merits = {setting.shape: merit for setting, merit in foreseen.items()}
        lead = foreseen[best] - merits[first]
        untried = [shape for shape in _neighbours(best.shape) if shape not in merits] if lead > _NOTABLE else []
        settings = [] if best in tried else [best]
        settings += [Setting(shape, best.level) for shape in untried]
        if not settings:
            break
        tried |= _scored(settings, score)
    return tried


def _scored(settings: list[Setting], score: Score) -> dict[Setting, Changes]:
    return dict(zip(settings, score(settings), strict=True))


def _neighbours(shape: Shape) -> list[Shape]:
    alpha = _ALPHAS.index(shape.alpha)
    stock = _STOCKS.index(shape.stock)
    other_alphas = [Shape(other, shape.stock) for other in _ALPHAS[max(alpha - 1, 0) : alpha + 2]]
    other_stocks = [Shape(shape.alpha, other) for other in _STOCKS[max(stock - 1, 0) : stock + 2]]
    return [other for other in (*other_alphas, *other_stocks) if other != shape]


def _best_level_of_each_shape(objective: Objective, tried: dict[Setting, Changes]) -> dict[Setting, float]:
    """With the merit foreseen for it, by least squares: a constant for each shape, and one curve in the level."""
    shapes = list(dict.fromkeys(setting.shape for setting in tried))
    levels = np.array([setting.level for setting in tried], dtype=float)
    own_levels = max(sum(setting.shape == shape for setting in tried) for shape in shapes)
    powers = np.arange(1, 3 if own_levels > 2 and np.ptp(levels) > 0.06 else 2)

    def terms(shape: Shape, level: float) -> list[float]:
        return [*(float(shape == other) for other in shapes), *((level - 1) ** powers)]

    design = np.array([terms(setting.shape, level) for setting, level in zip(tried, levels, strict=True)])
    coefficients = np.linalg.lstsq(design, np.array(list(tried.values())), rcond=None)[0]
    reach = np.arange(levels.min() - _LEVEL_REACH, levels.max() + _LEVEL_REACH, _LEVEL_STEP)
    nearest_to_today_first = sorted(reach.round(3).tolist(), key=lambda level: abs(level - 1))
    best = {}
    for shape in shapes:
        merits = {
            level: round(objective.merit(Changes._make(np.array(terms(shape, level)) @ coefficients)), 9)
            for level in nearest_to_today_first
        }
        level = max(merits, key=lambda one: merits[one])
        best[Setting(shape, level)] = merits[level]
    return best
