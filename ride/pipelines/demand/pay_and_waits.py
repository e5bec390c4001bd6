"""The commission and the mean wait that trips record, where enough of them do."""

from dataclasses import dataclass

import polars as pl

from ride.pipelines.trips.dates import QUARTER

WAIT = pl.when(pl.col("wait").is_between(0, 3600)).then("wait")
"""A longer wait, or a negative one, is that of a ride booked ahead."""
_SHORTEST_MEAN_WAIT_SECONDS = 30
_ENOUGH_WAITS = 1000
_MOST_COMMISSION = 0.95


@dataclass(frozen=True)
class Recorded:
    """Each figure is None where too few trips have it."""

    commission: float | None = None
    """One less drivers' pay over their trips' fares."""
    mean_wait: float | None = None
    """In minutes."""
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, sums: pl.DataFrame) -> "Recorded":
        """The figures of some rows of `sums_by_quarter`."""
        total = sums.sum().row(0, named=True)
        commission = None
        mean_wait = None
        warnings = []
        if total["fares"] and 2 * total["with_pay"] >= total["trips"]:
            kept = total["pay"] / total["fares"]
            commission = round(max(1 - kept, 0.0), 4)
            if kept > 1.005:
                warnings.append(
                    f"Drivers were paid {kept - 1:.0%} more than the fares, so the commission is taken as 0."
                )
            if commission > _MOST_COMMISSION:
                commission = None
                warnings.append(f"Drivers' pay is only {kept:.1%} of fares, so it is not used. Check its column.")
        if total["with_wait"] and total["with_wait"] >= min(total["trips"] / 2, _ENOUGH_WAITS):
            seconds = total["waited"] / total["with_wait"]
            if seconds >= _SHORTEST_MEAN_WAIT_SECONDS:
                mean_wait = round(seconds / 60, 3)
            else:
                warnings.append(
                    f"The recorded waits average {seconds:.1f} seconds, so they are not used. If they are minutes, "
                    "run: ride ingest FILE --again --map wait_minutes=NAME"
                )
        return cls(commission, mean_wait, tuple(warnings))


def sums_by_quarter(trips: pl.LazyFrame) -> pl.DataFrame:
    """The sums behind `Recorded`, for each quarter hour. They are whole numbers, so they add up alike in any order."""
    pay = pl.col("driver_pay")
    fare = pl.col("fare")
    has_pay = (pay > 0) & (fare > 0)
    sums = trips.group_by(QUARTER).agg(
        trips=pl.len().cast(pl.Int64),
        with_pay=has_pay.sum().cast(pl.Int64),
        pay=_whole(pl.when(has_pay).then(100 * pay)).sum(),
        fares=_whole(pl.when(has_pay).then(100 * fare)).sum(),
        with_wait=WAIT.count().cast(pl.Int64),
        waited=_whole(WAIT).sum(),
    )
    return sums.collect(engine="streaming")


def _whole(value: pl.Expr) -> pl.Expr:
    return value.round().cast(pl.Int64, strict=False)
