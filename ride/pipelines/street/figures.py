"""From the sums of simulated runs to figures, and the intervals of their differences from a baseline."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from itertools import chain

import numpy as np
from scipy.special import stdtrit

from ride.pipelines.results.common import as_numbers
from ride.pipelines.results.compare import FEWEST_DAYS, MarketFigures
from ride.pipelines.windows import monday_of
from ride.solvers.street.accounts import Sums

DailySums = list[list[Sums]]
"""By span, which is usually a day, and then by seed. One span under one seed is a run."""
Measure = Callable[[Sums, Sums], Mapping[str, object]]
"""Returns the figures of some sums, given those of the baseline."""
_LEAST_FREEDOM = 2
"""Two weeks are scored on different weekdays, so their difference already holds more than that between weeks."""


def total(runs: DailySums) -> Sums:
    """The sum over spans of the mean over seeds."""
    return sum((run for by_seed in runs for run in by_seed), Sums()) * (1 / len(runs[0]))


def joined_by(runs: DailySums, days: Sequence[date]) -> DailySums:
    """The runs, with the spans that have the same one of `days` joined."""
    joined: dict[date, list[Sums]] = {}
    for day, by_seed in zip(days, runs, strict=True):
        earlier = joined.get(day, [Sums()] * len(by_seed))
        joined[day] = [one + other for one, other in zip(earlier, by_seed, strict=True)]
    return list(joined.values())


def figures(sums: Sums, baseline: Sums) -> MarketFigures:
    """The figures of these sums, with the gain in welfare over `baseline`."""
    gap = _ratio(sums.squared_gaps, sums.on_duty) ** 0.5
    return {
        "gain": _ratio(sums.welfare - baseline.welfare, abs(baseline.welfare)),
        "welfare": sums.welfare,
        "rider_surplus": sums.rider_surplus,
        "driver_surplus": sums.driver_surplus,
        "platform_margin": sums.platform_margin,
        "existing_fees": sums.existing_fees,
        "revenue": sums.revenue,
        "waiting_cost": sums.waiting_cost,
        "served": sums.served,
        "driver_hourly": 60 * _ratio(sums.driver_surplus, sums.on_duty),
        "mean_price": _ratio(sums.revenue + sums.fees, sums.served),
        "mean_wait": _ratio(sums.waited, sums.served),
        "served_share": _ratio(sums.served, sums.requests),
        "utilisation": _ratio(sums.aboard, sums.on_duty),
        "empty_share": _ratio(sums.driven_empty, sums.driven),
        "share_of_optimum": _ratio(sums.welfare, sums.hindsight),
        "unfairness": _ratio(gap * sums.on_duty, abs(sums.driver_surplus)),
        "price_swing": _ratio(sums.price_changes, sums.price_levels),
    }


def margins_over_days(runs: DailySums, baseline: DailySums, days: Sequence[date]) -> dict[str, float] | None:
    """As `margins`, for spans on these `days`. Those of one day share its crowds, and those of one week its season.

    So it is the wider of the jackknife over days and that over weeks.
    """
    if len(set(days)) < FEWEST_DAYS:
        return margins(runs, baseline)
    by_day = margins(joined_by(runs, days), joined_by(baseline, days))
    mondays = [monday_of(day) for day in days]
    if by_day is None or len(set(mondays)) == 1:
        return by_day
    by_week = _jackknife(_paired(joined_by(runs, mondays), joined_by(baseline, mondays)), _LEAST_FREEDOM)
    return {key: max(half, by_week[key]) for key, half in by_day.items()}


def margins(runs: DailySums, baseline: DailySums) -> dict[str, float] | None:
    """Half the width of the 95% interval of each figure's difference from the baseline's. None for a single run.

    It is the jackknife over spans, since the seeds of one day share its riders. With under three, it is over runs.
    """
    pairs = _paired(runs, baseline)
    if len(pairs) < FEWEST_DAYS:
        share = 1 / len(runs[0])
        flat = zip(chain.from_iterable(runs), chain.from_iterable(baseline), strict=True)
        pairs = [(own * share, base * share) for own, base in flat]
    return _jackknife(pairs) if len(pairs) > 1 else None


def _paired(runs: DailySums, baseline: DailySums) -> list[tuple[Sums, Sums]]:
    return [(total([own]), total([base])) for own, base in zip(runs, baseline, strict=True)]


def _jackknife(pairs: list[tuple[Sums, Sums]], least_freedom: int = 1) -> dict[str, float]:
    count = len(pairs)
    differences = []
    for left_out in range(count):
        rest = pairs[:left_out] + pairs[left_out + 1 :]
        own, base = (sum(side, Sums()) * (count / (count - 1)) for side in zip(*rest, strict=True))
        differences.append(_differences(figures, own, base))
    errors = np.std([list(one.values()) for one in differences], axis=0) * (count - 1) ** 0.5
    halves = stdtrit(max(count - 1, least_freedom), 0.975) * errors
    return dict(zip(differences[0], halves.tolist(), strict=True))


def seed_margins(runs: DailySums, baseline: DailySums, measure: Measure) -> dict[str, float] | None:
    """As `margins`, but for these very days: it is the jackknife over each span's seeds. None for a single seed.

    A change that holds on weekdays only differs from day to day by design, and that is no doubt about it.
    """
    if (seeds := len(runs[0])) < 2:
        return None
    variance = np.zeros(1)
    for span in range(len(runs)):
        differences = []
        for left_out in range(seeds):
            own = _total_without(runs, span, left_out)
            base = _total_without(baseline, span, left_out)
            differences.append(_differences(measure, own, base))
        variance = variance + (seeds - 1) * np.var([list(one.values()) for one in differences], axis=0)
    halves = stdtrit(len(runs) * (seeds - 1), 0.975) * variance**0.5
    return dict(zip(differences[0], halves.tolist(), strict=True))


def _total_without(runs: DailySums, span: int, seed: int) -> Sums:
    """The total, had one span not been played under this seed."""
    by_seed = runs[span]
    others = by_seed[:seed] + by_seed[seed + 1 :]
    return total(runs) + total([others]) + total([by_seed]) * -1


def _differences(measure: Measure, own: Sums, baseline: Sums) -> dict[str, float]:
    after = as_numbers(measure(own, baseline))
    before = as_numbers(measure(baseline, baseline))
    return {key: after[key] - before[key] for key in after}


def intervals(values: Mapping[str, object], halves: dict[str, float] | None) -> dict[str, list[float]] | None:
    """Each value's interval, from the `margins` of its figure."""
    numbers = as_numbers(values)
    return None if halves is None else {key: [numbers[key] - half, numbers[key] + half] for key, half in halves.items()}


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else 0.0
