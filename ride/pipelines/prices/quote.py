"""`ride quote`: one trip's price, and what it is made of."""

import logging
from datetime import date
from typing import Unpack

import polars as pl

from ride.errors import InputError
from ride.pipelines.engine.stage import Summary
from ride.pipelines.engine.tables import scan_table
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.mechanisms.base import price_file
from ride.pipelines.options.declare import checked
from ride.pipelines.options.prices import DEFAULT_MECHANISMS, QuoteOptions
from ride.pipelines.prices.command import PRICE_STAGES, priced_mechanisms
from ride.pipelines.trips.table import provenance
from ride.pipelines.windows import Window, monday_of, parse_moment, window_of_each_slot
from ride.pipelines.zones.command import ZONES
from ride.pipelines.zones.lookup import find_zone
from ride.pipelines.zones.zone_map import Zoning

_FACTS = ("window", "minute", "price", "pay", "duration", "multiplier", "observed_price", "riders", "thin")
_COST = pl.col("cost")
_STEADY = {
    "cost": _COST,
    "driver_time": pl.col("duration") * pl.col("multiplier"),
    "adjustment": pl.col("adjustment") - pl.col("destination_adjustment"),
}
_PARTS = {
    **dict.fromkeys(("optimal", "surge", "inp"), _STEADY),
    "stp": {"cost": _COST, "fall_in_driver_value": pl.col("price") - _COST},
    "flow": {"fare": pl.col("observed_price"), "surge": pl.col("surge")},
    **{name: {"pay": pl.col("pay"), "not_paid_out": pl.col("price") - pl.col("pay")} for name in ("fair", "fixed")},
    "myopic": {"cost": _COST, "surge": pl.col("surge")},
}
log = logging.getLogger("ride")


def quote(
    origin: str | int, destination: str | int, at: str, workspace: Folder = None, **options: Unpack[QuoteOptions]
) -> Summary:
    """The price of a trip between two zones (ids, names or `lat,lng`) at a time such as `wed 07:30`."""
    minute, day = parse_moment(at)
    with open_workspace(workspace) as opened:
        ZONES.refresh(opened)
        zoning = Zoning.load(opened)
        ends = {"origin": find_zone(zoning, str(origin)), "destination": find_zone(zoning, str(destination))}
        named = checked(QuoteOptions, options).get("mechanism")
        runs = {
            name: PRICE_STAGES[name].refresh(opened)
            for name in named or priced_mechanisms(opened) or DEFAULT_MECHANISMS
        }
        trip = {end: zone["zone"] for end, zone in ends.items()}
        quotes = {name: _quote(opened, name, run, trip, minute) for name, run in runs.items()}
        for name, found in quotes.items():
            if found is None and (named or not any(quotes.values())):
                raise _not_priced(name, runs[name], Window.of_slot(minute // 60))
        _warn_of_other_weeks(day, runs)
        return {**ends, "at": at, "quotes": [found for found in quotes.values() if found], **provenance(opened)}


def _quote(workspace: Workspace, mechanism: str, run: Summary, trip: dict[str, str], minute: int) -> Summary | None:
    window = window_of_each_slot(result["window"] for result in run["results"]).get(minute // 60)
    if window is None:
        return None
    rows = scan_table(workspace, price_file(mechanism)).filter(window=pl.lit(window), **trip).collect()
    if "minute" in rows.columns:
        rows = rows.filter(pl.col("minute") <= (minute - 60 * Window.parse(window).first_hour) % (24 * 60)).tail(1)
    facts = rows.select(name for name in _FACTS if name in rows.columns).row(0, named=True)
    return {
        "mechanism": mechanism,
        "week": run["week"],
        **facts,
        "parts": rows.select(**_PARTS[mechanism]).row(0, named=True),
    }


def _not_priced(mechanism: str, run: Summary, hour: Window) -> InputError:
    first, last = run["results"][0]["window"], run["results"][-1]["window"]
    priced = f'only for "{first}"' if first == last else f'from "{first}" to "{last}"'
    week = f" --week {run['week']}" if run["week"] else ""
    return InputError(
        f'No {mechanism} prices cover "{hour}": there are some {priced}. If the data has trips then, run: '
        f'ride price --mechanism {mechanism} --window "{hour}"{week}'
    )


def _warn_of_other_weeks(day: date | None, runs: dict[str, Summary]) -> None:
    for week in {run["week"] for run in runs.values()}:
        if day and week and week != str(monday_of(day)):
            log.warning(
                "These prices are for the week of %s. For that of %s, run: ride price --week %s", week, day, day
            )
