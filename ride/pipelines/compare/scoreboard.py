"""From the sums of every window and seed to the scoreboard's rows."""

from collections import defaultdict
from typing import cast

import numpy as np
from scipy.stats import t as student

from ride.pipelines.results.compare import Scoreboard, ScoreboardRow
from ride.solvers.arena.scores import HINDSIGHT, Sums

BySeed = list[dict[str, Sums]]
_TOTALS = ("welfare", "rider_surplus", "driver_surplus", "platform_margin", "revenue", "served")


def scoreboard(windows: list[BySeed]) -> Scoreboard:
    """Means over seeds, with 95% intervals, best first."""
    seeds = [_added(list(runs)) for runs in zip(*windows, strict=True)]
    ceiling = {key: float(np.mean([seed[HINDSIGHT][key] for seed in seeds])) for key in ("welfare", "served")}
    results: list[ScoreboardRow] = []
    for name in [name for name in seeds[0] if name != HINDSIGHT]:
        figures = [_figures(seed[name], ceiling["welfare"]) for seed in seeds]
        means = {key: float(np.mean([one[key] for one in figures])) for key in figures[0]}
        # Each seed's share is of its own ceiling, or luck in the draw would pass for doubt about the mechanism.
        for one, seed in zip(figures, seeds, strict=True):
            one["share_of_optimum"] = _ratio(seed[name]["welfare"], seed[HINDSIGHT]["welfare"])
        intervals = {key: _interval(means[key], [one[key] for one in figures]) for key in means}
        row = {"mechanism": name, **means, "intervals": intervals if len(seeds) > 1 else None}
        results.append(cast(ScoreboardRow, row))
    return {
        "results": sorted(results, key=lambda result: -result["welfare"]),
        "hindsight": {"welfare": ceiling["welfare"], "served": ceiling["served"]},
    }


def _added(runs: list[dict[str, Sums]]) -> dict[str, Sums]:
    totals: dict[str, Sums] = defaultdict(lambda: defaultdict(float))
    for run in runs:
        for name, sums in run.items():
            for key, amount in sums.items():
                totals[name][key] += amount
    return totals


def _figures(sums: Sums, ceiling: float) -> Sums:
    gap, mean_net = (sums["squared_gaps"] / sums["drivers"]) ** 0.5, sums["driver_surplus"] / sums["drivers"]
    return {key: sums[key] for key in _TOTALS} | {
        "share_of_optimum": _ratio(sums["welfare"], ceiling),
        "unfairness": round(_ratio(gap, abs(mean_net)), 9),
        "price_swing": _ratio(sums["price_changes"], sums["price_levels"]),
    }


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


def _interval(mean: float, values: list[float]) -> list[float]:
    count = len(values)
    half = float(student.ppf(0.975, count - 1) * np.std(values, ddof=1)) / count**0.5 if count > 1 else 0.0
    return [mean - half, mean + half]
