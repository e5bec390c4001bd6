"""The result of `ride describe`. Counts and sums are the files' own, with no sample scaled up and no trip set aside."""

from typing import TypedDict

from ride.pipelines.results.common import Exported, Provenance, StageResult
from ride.pipelines.results.demand import FareChange, UnusualDay
from ride.pipelines.results.zones import NamedRoute, NamedZone


class TripFigures(TypedDict):
    """Some trips. A mean is None where none of them records it."""

    trips: int
    paid: float
    """Fares and fees, without tips."""
    mean_price: float | None
    """Of the trips whose fare is not 0."""
    mean_minutes: float | None
    mean_wait: float | None
    """In minutes, leaving out waits of over an hour, which are those of rides booked ahead."""
    mean_driver_pay: float | None


class DescribedWeek(TripFigures):
    """The trips of seven days."""

    week: str
    """Its Monday."""
    days: int
    """Those that the data covers. 0 if its trips are only strays, such as those of a meter with a wrong date."""
    fare_change: float | None
    """The step in fares that came in it, as a share."""
    unusual_days: int


class DescribedHour(TripFigures):
    """One hour of the week, over all weeks."""

    window: str
    trips_per_hour: float
    """The mean over the weeks that cover it."""


class DescribedZone(NamedZone, TripFigures):
    """The trips that start in one zone."""

    arrivals: int


class DescribedRoute(NamedRoute, TripFigures):
    """The trips from one zone to another."""


class MoneySplit(TypedDict):
    """Who gets what riders pay, as shares. Without drivers' pay, `fares` cannot be split further."""

    existing_fees: float
    """Taxes, tolls and fees."""
    fares: float
    drivers: float | None
    platform: float | None
    pay_aboard: float | None
    """Drivers' pay for each hour with a rider."""


class DescribeResult(TripFigures, StageResult, Provenance, Exported):
    """The market as its trips record it."""

    finding: str
    first_day: str
    last_day: str
    """These two leave out strays."""
    days: int
    scale: float
    """The trips are a sample of one in this many."""
    split: MoneySplit | None
    weeks: list[DescribedWeek]
    fare_changes: list[FareChange]
    unusual_days: list[UnusualDay]
    hours: list[DescribedHour]
    zones: list[DescribedZone]
    """Busiest first."""
    routes: list[DescribedRoute]
    """The 100 busiest."""
    unplaced: int
    """The trips that start or end in no zone."""
    warnings: list[str]
