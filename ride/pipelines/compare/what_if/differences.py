"""The outcomes before and after a change, as the figures of its result."""

from functools import partial
from typing import cast

import numpy as np
import polars as pl
from scipy.special import stdtrit

from ride.pipelines.compare.what_if.runs import Outcomes
from ride.pipelines.results.common import as_numbers
from ride.pipelines.results.what_if import Change, ElasticityCase, Side, WhatIfFigures, ZoneChange
from ride.pipelines.street.figures import figures, intervals, seed_margins, total
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arrays import Bools, Floats
from ride.solvers.street.accounts import Sums

_HARDEST_HIT = 6
_CHANCE = 0.005
_FEWEST_RUNS = 4
_FEWEST_TRIPS = 10


def side(name: str, own: Outcomes, before: Outcomes, hours: int) -> Side:
    """The figures of one of the two markets, in which the prices called `name` ran for so many `hours`."""
    values = _figures(hours, total(own.runs), total(before.runs))
    halves = seed_margins(own.runs, before.runs, partial(_figures, hours))
    return {"mechanism": name, **values, "intervals": intervals(values, halves)}


def difference(before: Outcomes, after: Outcomes, hours: int, has_fee: bool) -> Change:
    """Each figure after less before, with its 95% interval."""
    measure = partial(_with_served_change, hours)
    was = measure(total(before.runs), total(before.runs))
    now = measure(total(after.runs), total(before.runs))
    values = {key: now[key] - was[key] for key in now}
    charged = before.by_zone.charged.sum()
    return cast(
        Change,
        {
            **values,
            "charged_change": float(after.by_zone.charged.sum() / charged - 1) if has_fee and charged else None,
            "intervals": intervals(values, seed_margins(after.runs, before.runs, measure)),
        },
    )


def elasticity_case(factor: float, assumed: float, change: Change) -> ElasticityCase:
    """The main figures of the change at `factor` times the `assumed` elasticity."""
    return {
        "factor": factor,
        "elasticity": factor * assumed,
        "served_change": change["served_change"],
        "fees": change["fees"],
        "existing_fees": change["existing_fees"],
        "rider_surplus": change["rider_surplus"],
        "driver_surplus": change["driver_surplus"],
        "platform_margin": change["platform_margin"],
        "welfare": change["welfare"],
    }


def zone_changes(zone_map: ZoneMap, before: Outcomes, after: Outcomes) -> list[ZoneChange]:
    """Every zone, by how many of its trips are gained or lost. A mean over no trips is None."""
    sums = {f"{name}_before": values for name, values in before.by_zone._asdict().items()}
    sums |= {f"{name}_after": values for name, values in after.by_zone._asdict().items()}

    def mean(name: str, when: str) -> pl.Expr:
        return (pl.col(f"{name}_{when}") / pl.col(f"trips_{when}")).fill_nan(None)

    table = zone_map.table.with_columns(**sums).select(
        "zone",
        "name",
        "trips_before",
        "trips_after",
        trips_change=pl.col("trips_after") - pl.col("trips_before"),
        price_before=mean("paid", "before"),
        price_change=mean("paid", "after") - mean("paid", "before"),
        wait_before=mean("waited", "before"),
        wait_change=mean("waited", "after") - mean("waited", "before"),
        share_change=pl.when(pl.col("trips_before") > 0).then(pl.col("trips_after") / pl.col("trips_before") - 1),
        beyond_chance=pl.Series(_beyond_chance(before.trips_by_run, after.trips_by_run)),
    )
    ranked = table.sort(pl.col("trips_change").abs(), "trips_before", descending=True, maintain_order=True)
    return cast(list[ZoneChange], ranked.to_dicts())


def hardest_hit(zones: list[ZoneChange]) -> list[ZoneChange]:
    """Of the zones whose change is beyond chance, those that gain or lose the largest share of their trips."""
    clear = [zone for zone in zones if zone["beyond_chance"] and zone["share_change"]]
    return sorted(clear, key=lambda zone: -abs(zone["share_change"] or 0))[:_HARDEST_HIT]


def _beyond_chance(before: Floats, after: Floats) -> Bools:
    """For each zone, from its trips by run. Some of many zones would pass a loose test by chance, so this is strict.

    A change passes if it is steady from run to run. One that falls on some days only, as a cap's does, passes if it is
    large even for two counts with no rider in common.
    """
    changes = after - before
    runs = len(changes)
    change = np.abs(changes.sum(axis=0))
    is_large = np.asarray(change > 3 * np.sqrt((before + after).sum(axis=0)))
    if runs < _FEWEST_RUNS:
        return is_large
    margin = stdtrit(runs - 1, 1 - _CHANCE / 2) * changes.std(axis=0, ddof=1) * np.sqrt(runs)
    return np.asarray(is_large | ((change > margin) & (change >= _FEWEST_TRIPS)))


def _figures(hours: int, sums: Sums, before: Sums) -> WhatIfFigures:
    pay = sums.fares - sums.platform_margin
    return {
        **figures(sums, before),
        "fees": sums.fees,
        "pay_aboard": 60 * pay / (sums.driven - sums.driven_empty) if sums.served else 0.0,
        "fleet": sums.on_duty / 60 / hours,
    }


def _with_served_change(hours: int, sums: Sums, before: Sums) -> dict[str, float]:
    share = sums.served / before.served - 1 if before.served else 0.0
    return as_numbers(_figures(hours, sums, before)) | {"served_change": share}
