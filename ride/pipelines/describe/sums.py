"""Sums of trips that can be added up further, and the figures that they give."""

import polars as pl

from ride.pipelines.demand.pay_and_waits import WAIT
from ride.pipelines.results.describe import MoneySplit
from ride.pipelines.trips.table import PRICE

_PARTS = 10_000
"""Sums are of whole parts of a unit, which add up alike in any order."""
_HAS_PAY = (pl.col("driver_pay") > 0) & (pl.col("fare") > 0)
_SUMMED = {
    "paid": PRICE,
    "fees": pl.when(PRICE.is_not_null()).then("fees"),
    "seconds": pl.when(pl.col("seconds").is_between(0, 86_400, "right")).then("seconds"),
    "wait": WAIT,
    "pay": pl.when(_HAS_PAY).then("driver_pay"),
    "fares_with_pay": pl.when(_HAS_PAY).then("fare"),
    "seconds_with_pay": pl.when(_HAS_PAY).then("seconds"),
}
_COUNTED = ("paid", "seconds", "wait", "pay")
TOTALS = pl.col("trips", *_SUMMED, *(f"with_{name}" for name in _COUNTED)).sum()
"""Adds up the rows of `sums_by`."""


def _mean(name: str, unit: float = 1) -> pl.Expr:
    return pl.when(pl.col(f"with_{name}") > 0).then(pl.col(name) / _PARTS / unit / pl.col(f"with_{name}"))


FIGURES = {
    "trips": pl.col("trips"),
    "paid": pl.col("paid") / _PARTS,
    "mean_price": _mean("paid"),
    "mean_minutes": _mean("seconds", 60),
    "mean_wait": _mean("wait", 60),
    "mean_driver_pay": _mean("pay"),
}
"""From rows of sums to the keys of `TripFigures`."""


def sums_by(trips: pl.LazyFrame, **keys: pl.Expr) -> pl.DataFrame:
    """A row of sums for each value of the keys."""
    whole = {name: (value * _PARTS).round().cast(pl.Int64, strict=False) for name, value in _SUMMED.items()}
    counts = {f"with_{name}": pl.col(name).count().cast(pl.Int64) for name in _COUNTED}
    groups = trips.select(**keys, **whole).group_by(*keys)
    return groups.agg(pl.col(*_SUMMED).sum(), trips=pl.len().cast(pl.Int64), **counts).collect(engine="streaming")


def money_split(sums: pl.DataFrame) -> MoneySplit | None:
    """Drivers' share of fares is that of the trips that record their pay, if those are at least half."""
    total = sums.select(TOTALS).row(0, named=True)
    if total["paid"] <= 0:
        return None
    fees = total["fees"] / total["paid"]
    split: MoneySplit = {
        "existing_fees": fees,
        "fares": 1 - fees,
        "drivers": None,
        "platform": None,
        "pay_aboard": None,
    }
    if 2 * total["with_pay"] >= total["with_paid"] and total["fares_with_pay"]:
        drivers = (1 - fees) * total["pay"] / total["fares_with_pay"]
        hours = total["seconds_with_pay"] / 3600
        split["drivers"] = drivers
        split["platform"] = 1 - fees - drivers
        split["pay_aboard"] = total["pay"] / hours if hours > 0 else None
    return split
