"""What `ride dispatch` reports: each order's outcome, and the sums by policy, by cluster and by day."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np
import polars as pl

from ride.pipelines.pooling.shifts import Day
from ride.pipelines.results.pooling import ClusterTotals, Gain, OrderTotals, PolicyResult, RunTotals
from ride.solvers.arrays import Floats
from ride.solvers.pooling.city import Rules
from ride.solvers.pooling.simulator import OUTCOMES, Ledger

_SETTING = ["step", "max_interval"]
_RUN = ["window", "day", "seed"]
_SERVED = pl.col("outcome") == "served"


def order_table(day: Day, ledger: Ledger, rules: Rules, labels: Mapping[str, object]) -> pl.DataFrame:
    """A row of `dispatch.parquet` for each of the day's orders, with `labels` as its first columns."""
    orders = day.orders
    direct = orders.seconds(rules)
    table = pl.DataFrame(
        {
            "trip_id": day.trip_ids,
            "cluster": orders.cluster,
            "outcome": pl.Series(OUTCOMES).gather(ledger.outcome),
            "requested": orders.time,
            "wait": ledger.ended - orders.time,
            "car": ledger.car,
            "pickup": ledger.pickup,
            "dropoff": ledger.dropoff,
            "pooled": ledger.pooled,
            "km": orders.km,
            "detour": np.maximum(ledger.dropoff - ledger.pickup - direct, 0) / np.maximum(direct, 0.1),
            "income": ledger.income,
            "pay": ledger.pay,
            "profit": ledger.income - ledger.pay,
        },
        nan_to_null=True,
    )
    times = [
        (day.opening + pl.duration(microseconds=pl.col(name) * 1e6)).alias(name)
        for name in ("requested", "pickup", "dropoff")
    ]
    labelled = [pl.lit(value, pl.Int64 if name == "seed" else None).alias(name) for name, value in labels.items()]
    return table.with_columns(*times, pl.when(_SERVED).then("car")).select(
        *labelled, pl.lit(day.date).alias("day"), pl.all()
    )


@dataclass(frozen=True)
class RunSums:
    """One policy on one day, summed by cluster."""

    sums: pl.DataFrame

    @classmethod
    def of(cls, orders: pl.DataFrame, longest_intervals: Floats) -> "RunSums":
        """The sums of an `order_table`. `longest_intervals` has each cluster's, in seconds."""
        to_pickup = (pl.col("pickup") - pl.col("requested")).dt.total_microseconds() / 1e6
        sums = orders.group_by("policy", *_SETTING, *_RUN, "cluster").agg(
            _exact_sum(pl.col("profit")),
            orders=pl.len(),
            **{outcome: (pl.col("outcome") == outcome).sum() for outcome in OUTCOMES},
            pooled=pl.col("pooled").sum(),
            wait=_exact_sum(pl.col("wait").filter(_SERVED)),
            to_pickup=_exact_sum(to_pickup),
        )
        sums = sums.sort("cluster")
        return cls(sums.with_columns(longest_interval=longest_intervals[sums["cluster"].to_numpy()]))


def summarise(runs: list[RunSums], cells: pl.DataFrame) -> list[PolicyResult]:
    """One result for each policy at each step and longest interval. `cells` gives the clusters' names."""
    names = cells.select("window", "cluster", "name").unique()
    results: list[PolicyResult] = []
    for (step, limit), setting in pl.concat(run.sums for run in runs).group_by(_SETTING, maintain_order=True):
        by_policy = {name: sums for (name,), sums in setting.group_by("policy", maintain_order=True)}
        by_run = {name: _totals(sums, _RUN) for name, sums in by_policy.items()}
        for name, sums in by_policy.items():
            profits = by_run[name]["profit"].to_numpy()
            results.append(
                {
                    "policy": name,
                    "step": step,
                    "max_interval": limit,
                    **cast(OrderTotals, _totals(sums, ["policy"]).drop("policy").row(0, named=True)),
                    "runs": len(profits),
                    "profit_deviation": _deviation(by_run[name]),
                    "against_uniform": _gain(profits, by_run.get("uniform")),
                    "against_best_uniform": _gain(profits, by_run.get("best-uniform")),
                    "by_run": cast(list[RunTotals], by_run[name].cast({"day": pl.String}).to_dicts()),
                    "by_cluster": cast(
                        list[ClusterTotals],
                        _by_cluster(sums).join(names, ["window", "cluster"], "left", maintain_order="left").to_dicts(),
                    ),
                }
            )
    return results


def _totals(sums: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    served = pl.col("served").sum().clip(1)
    totals = sums.group_by(keys).agg(
        profit=pl.col("profit").sum() / 1e6,
        **{name: pl.col(name).sum() for name in ("orders", *OUTCOMES)},
        pooled_share=pl.col("pooled").sum() / served,
        mean_wait=pl.col("wait").sum() / 1e6 / served,
        mean_pickup_wait=pl.col("to_pickup").sum() / 1e6 / served,
        longest_interval=pl.col("longest_interval").max(),
    )
    return totals.sort(keys)


def _by_cluster(sums: pl.DataFrame) -> pl.DataFrame:
    """A run in which a cluster had no order counts toward its deviation as a profit of 0."""
    runs = sums.group_by("window").agg(runs=pl.struct(_RUN).n_unique())
    profit = pl.col("profit").cast(pl.Int128)
    count = pl.col("runs").first().cast(pl.Int128)
    variance = (count * (profit * profit).sum() - profit.sum() * profit.sum()).cast(pl.Float64) / (
        count * (count - 1)
    ).cast(pl.Float64)
    deviations = (
        sums.join(runs, "window")
        .group_by("window", "cluster")
        .agg(profit_deviation=(variance.sqrt() / 1e6).fill_nan(None))
    )
    return _totals(sums, ["window", "cluster"]).join(deviations, ["window", "cluster"], maintain_order="left")


def _deviation(by_run: pl.DataFrame) -> float | None:
    """The standard deviation of a run's profit about its window's mean."""
    freedom = len(by_run) - by_run["window"].n_unique()
    squares = sum(float(np.var(group["profit"].to_numpy())) * len(group) for group in by_run.partition_by("window"))
    return (squares / freedom) ** 0.5 if freedom else None


def _gain(profits: Floats, baseline: pl.DataFrame | None) -> Gain | None:
    """The gain as a share of the baseline's profit, and its standard error from the paired runs."""
    if baseline is None or not (scale := abs(float(baseline["profit"].to_numpy().sum()))):
        return None
    difference = profits - baseline["profit"].to_numpy()
    error = float(difference.std(ddof=1) * len(profits) ** 0.5 / scale) if len(profits) > 1 else None
    return {"gain": float(difference.sum() / scale), "error": error}


def _exact_sum(values: pl.Expr) -> pl.Expr:
    """The sum in millionths. Whole numbers add up to the same sum in any order, and floats do not."""
    return (values * 1e6).round().cast(pl.Int64).sum()
