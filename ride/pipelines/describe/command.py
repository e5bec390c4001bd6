"""`ride describe`: the market as its trips record it."""

from contextlib import suppress
from typing import Unpack, cast

import numpy as np
import polars as pl

from ride.errors import InputError
from ride.pipelines.demand.command import FIT, fare_changes, unusual_days
from ride.pipelines.demand.estimator import Estimator
from ride.pipelines.demand.measured import Measured
from ride.pipelines.demand.outlook import Outlook
from ride.pipelines.describe.export import export_description
from ride.pipelines.describe.sums import FIGURES, TOTALS, money_split, sums_by
from ride.pipelines.engine.stage import Stage, warn
from ride.pipelines.engine.stored_inputs import recorded_scale
from ride.pipelines.engine.tables import Output, output_path
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.options.declare import checked
from ride.pipelines.options.describe import DescribeOptions
from ride.pipelines.results.demand import FareChange, UnusualDay
from ride.pipelines.results.describe import (
    DescribedHour,
    DescribedRoute,
    DescribedWeek,
    DescribedZone,
    DescribeResult,
    TripFigures,
)
from ride.pipelines.trips.dates import QUARTER, DateRange, day_numbered
from ride.pipelines.trips.starts import require_times_of_day
from ride.pipelines.trips.table import provenance, scan_trips
from ride.pipelines.windows import SLOTS, Window
from ride.pipelines.wording.describe import description_finding
from ride.pipelines.zones.command import ZONES, load_zone_map, trips_to_place
from ride.solvers.arrays import Ints
from ride.solvers.demand.coverage import DAY, HOUR, covered_quarters

_LISTED_ROUTES = 100
_QUARTER = pl.col("quarter")


def describe(workspace: Folder = None, output: Output = None, **options: Unpack[DescribeOptions]) -> DescribeResult:
    """Trips and fares by week, hour, zone and route, who gets the money, and any recorded waits and pay.

    It needs only trips, and assumes nothing. `output` is a CSV or Parquet file for all its tables, a GeoJSON file for
    the zones, or a folder for a CSV file of each.
    """
    flags = checked(DescribeOptions, options)
    with open_workspace(workspace) as opened:
        path = output_path(output, opened, (".csv", ".parquet", ".geojson", ""))
        result = described(opened, flags)
        warn(result["warnings"])
        if path:
            export_description(opened, result, path)
        return {**result, "output": str(path) if path else None}


def described(workspace: Workspace, flags: DescribeOptions) -> DescribeResult:
    """The description, in the workspace's zones if its trips can be placed in any."""
    with suppress(InputError):  # The description itself says why there are none.
        ZONES.refresh(workspace)
    return DESCRIBE.run(workspace, flags)


def _build(workspace: Workspace, options: DescribeOptions) -> DescribeResult:
    dates = DateRange.of(options)
    by_quarter = sums_by(scan_trips(workspace).filter(dates.holds(QUARTER)), quarter=QUARTER).sort("quarter")
    if by_quarter.is_empty():
        raise InputError("No stored trip lies between --from and --to. Give other days, or leave them out.")
    covered = covered_quarters(by_quarter["quarter"].to_numpy(), by_quarter["trips"].to_numpy())
    days = np.unique(covered // DAY)
    whole = cast(TripFigures, by_quarter.select(TOTALS).select(**FIGURES).row(0, named=True))
    result: DescribeResult = {
        "finding": "",
        **whole,
        "first_day": str(day_numbered(int(days[0]))),
        "last_day": str(day_numbered(int(days[-1]))),
        "days": len(days),
        "scale": recorded_scale(workspace),
        "split": money_split(by_quarter),
        "weeks": [],
        "fare_changes": [],
        "unusual_days": [],
        "hours": [],
        "zones": [],
        "routes": [],
        "unplaced": whole["trips"],
        "warnings": [],
        **provenance(workspace),
    }
    try:
        ZONES.refresh(workspace)
        result["zones"], result["routes"], result["unplaced"] = _places(workspace, dates)
        result["fare_changes"], result["unusual_days"] = _calendar(workspace, dates)
    except InputError as error:
        lacking = "Changes of fare and unusual days were not looked for" if result["zones"] else "It has no zones"
        result["warnings"].append(f"{lacking}. {error}")
    with suppress(InputError):  # The search for unusual days has warned of it.
        require_times_of_day(scan_trips(workspace))
        result["hours"] = _hours(by_quarter, covered)
    result["weeks"] = _weeks(by_quarter, days, result["fare_changes"], result["unusual_days"])
    result["finding"] = description_finding(result)
    return result


def _calendar(workspace: Workspace, dates: DateRange) -> tuple[list[FareChange], list[UnusualDay]]:
    """As the fit finds them, whose reading of the trips is shared."""
    options = FIT.resolve(workspace, FIT.last_flags(workspace))
    days = Estimator.of(workspace, options).usable.days(dates)
    if not days.trips.any():
        return [], []
    outlook = Outlook(days, options["half_life"])
    return fare_changes(outlook), unusual_days(outlook)


def _weeks(
    by_quarter: pl.DataFrame, days: Ints, changes: list[FareChange], unusual: list[UnusualDay]
) -> list[DescribedWeek]:
    table = by_quarter.group_by(number=_QUARTER // (7 * DAY)).agg(TOTALS).sort("number")
    weeks: list[DescribedWeek] = []
    for number, figures in zip(table["number"], table.select(**FIGURES).to_dicts(), strict=True):
        own = [str(day_numbered(7 * number + day)) for day in range(7)]
        weeks.append(
            {
                "week": own[0],
                **cast(TripFigures, figures),
                "days": int((days // 7 == number).sum()),
                "fare_change": next((change["change"] for change in changes if change["date"] in own), None),
                "unusual_days": sum(day["date"] in own for day in unusual),
            }
        )
    return weeks


def _hours(by_quarter: pl.DataFrame, covered: Ints) -> list[DescribedHour]:
    hours = np.bincount(covered // HOUR % SLOTS, minlength=SLOTS) / HOUR
    is_covered = (_QUARTER // HOUR).is_in(pl.Series(np.unique(covered // HOUR)).implode())
    by_slot = by_quarter.group_by(slot=_QUARTER // HOUR % SLOTS)
    table = by_slot.agg(TOTALS, covered=pl.col("trips").filter(is_covered).sum()).sort("slot")
    rows = zip(table["slot"], table["covered"], table.select(**FIGURES).to_dicts(), strict=True)
    return [
        {
            "window": str(Window.of_slot(slot)),
            **cast(TripFigures, figures),
            "trips_per_hour": float(trips / hours[slot]) if hours[slot] else 0.0,
        }
        for slot, trips, figures in rows
    ]


def _places(workspace: Workspace, dates: DateRange) -> tuple[list[DescribedZone], list[DescribedRoute], int]:
    """The zones, the busiest routes, and the number of trips that are on none."""
    zone_map = load_zone_map(workspace)
    trips = trips_to_place(workspace, zone_map).filter(dates.holds(QUARTER))
    by_pair = sums_by(trips, origin=zone_map.index_of("origin"), destination=zone_map.index_of("destination"))
    placed = by_pair.drop_nulls(["origin", "destination"])

    leaving = by_pair.group_by(row="origin").agg(TOTALS)
    arriving = by_pair.group_by(row="destination").agg(arrivals=pl.sum("trips"))
    zones = zone_map.table.with_row_index("row").cast({"row": leaving["row"].dtype})
    zones = zones.join(leaving, "row", "left").join(arriving, "row", "left").fill_null(0)
    zones = zones.sort(-pl.col("trips"), "row").select("zone", "name", **FIGURES, arrivals="arrivals")

    busiest = placed.sort(-pl.col("trips"), "origin", "destination").head(_LISTED_ROUTES)
    ends = {end: zone_map.ids.gather(busiest[end]) for end in ("origin", "destination")}
    routes = zone_map.with_names(pl.LazyFrame(ends)).collect().hstack(busiest.select(**FIGURES))
    unplaced = int(by_pair["trips"].sum()) - int(placed["trips"].sum())
    return cast(list[DescribedZone], zones.to_dicts()), cast(list[DescribedRoute], routes.to_dicts()), unplaced


def _borrowed(workspace: Workspace) -> dict[str, str]:
    has_zones = ZONES.has_run(workspace) and not ZONES.staleness(workspace)
    zones = ZONES.fingerprint(workspace) if has_zones else ""
    return {"zones": zones, "the sample's scale": str(recorded_scale(workspace)), **Measured.of(workspace).digests}


DESCRIBE = Stage("describe", DescribeOptions, _build, modules=(__name__,), borrows=_borrowed)
