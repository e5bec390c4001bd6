"""The elasticity that a log of offers shows: how acceptance falls with the price, within each pair and hour."""

import polars as pl

from ride.errors import SolverError
from ride.pipelines.results.experiment import Elasticity
from ride.solvers.experiment.poisson import grouped_slope

_FEWEST_ACCEPTED = 30


def offers_elasticity(offers: pl.DataFrame) -> Elasticity:
    """At each group's mean price. `offers` has `origin`, `destination`, `time`, `price` and `accepted`."""
    group = pl.struct("origin", "destination", pl.col("time").dt.hour())
    relative_price = pl.col("price") / pl.col("price").mean().over(group) - 1
    rows = offers.select(group=group.rank("dense") - 1, accepted="accepted", x=relative_price.fill_nan(0))
    try:
        found = grouped_slope(
            rows["group"].cast(pl.Int64).to_numpy(), rows["accepted"].cast(pl.Float64).to_numpy(), rows["x"].to_numpy()
        )
    except SolverError:  # A few offers, split cleanly by price, have no finite answer. The beliefs do not need one.
        found = None
    if found is None:
        return {"estimate": None, "interval": None}
    slope, error = found
    has_enough = rows.filter(pl.col("x") != 0)["accepted"].sum() >= _FEWEST_ACCEPTED
    return {"estimate": slope, "interval": [slope - 1.96 * error, slope + 1.96 * error] if has_enough else None}
