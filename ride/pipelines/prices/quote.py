"""`ride quote`: one trip's price, and what it is made of."""

import logging
from datetime import date
from typing import Unpack, cast

import polars as pl

from ride.errors import InputError
from ride.pipelines.engine.tables import scan_table
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.mechanisms.base import mechanism_named, price_file, priced_mechanisms
from ride.pipelines.mechanisms.failures import describe_failures
from ride.pipelines.options.common import names_of
from ride.pipelines.options.declare import checked, layered
from ride.pipelines.options.mechanism_table import DEFAULT_MECHANISMS
from ride.pipelines.options.prices import PriceOptions, QuoteOptions
from ride.pipelines.results.prices import Card, CardLookup, MechanismResult, MergedEnd, Quote, QuoteResult
from ride.pipelines.trips.table import provenance
from ride.pipelines.windows import Window, monday_of, parse_moment, window_of_each_slot
from ride.pipelines.zones.command import ZONES, load_zone_map
from ride.pipelines.zones.lookup import Found, find_zone

_FACTS = ("window", "minute", "price", "pay", "duration", "multiplier", "bound", "observed_price", "riders", "thin")
log = logging.getLogger("ride")


def quote(
    origin: str | int, destination: str | int, at: str, workspace: Folder = None, **options: Unpack[QuoteOptions]
) -> QuoteResult:
    """The price of a trip between two zones (ids, names or `lat,lng`) at a time such as `wed 07:30`.

    Returns one quote for each mechanism: the price in the city's currency, and the parts that sum to it. `merged`
    lists each end that is priced as part of a larger zone.
    """
    minute, day = parse_moment(at)
    with open_workspace(workspace) as opened:
        ZONES.refresh(opened)
        zone_map = load_zone_map(opened)
        start = find_zone(zone_map, str(origin))
        end = find_zone(zone_map, str(destination))
        named = names_of(layered(QuoteOptions, *opened.config["quote"], checked(QuoteOptions, options))["mechanism"])
        names = named or _usual_mechanisms(opened)
        runs = {name: mechanism_named(name).stage.refresh(opened) for name in names}
        pair = start.zone["zone"], end.zone["zone"]
        quotes = {name: _quote(opened, name, run, *pair, minute) for name, run in runs.items()}
        for name, found in quotes.items():
            if found is None and (named or not any(quotes.values())):
                raise _not_priced(name, runs[name], Window.of_slot(minute // 60))
        _warn_of_other_weeks(day, runs)
        return {
            "origin": start.zone,
            "destination": end.zone,
            "at": at,
            "quotes": [found for found in quotes.values() if found],
            "merged": _merged_ends(origin=start, destination=end),
            **provenance(opened),
        }


def _usual_mechanisms(workspace: Workspace) -> list[str]:
    """Those whose prices are stored, or else those that a plain `ride price` would store."""
    stored = [mechanism.name for mechanism in priced_mechanisms(workspace)]
    configured = names_of(layered(PriceOptions, *workspace.config["price"])["mechanism"])
    return stored or configured or list(DEFAULT_MECHANISMS)


def _merged_ends(**ends: Found) -> list[MergedEnd]:
    return [
        {"end": end, "place": found.place, **found.zone, "places": found.places}
        for end, found in ends.items()
        if found.places > 1
    ]


def _quote(
    workspace: Workspace, name: str, run: MechanismResult, origin: str, destination: str, minute: int
) -> Quote | None:
    """None if the mechanism has not priced that minute of the week."""
    window = window_of_each_slot(Window.parse(result["window"]) for result in run["results"]).get(minute // 60)
    if window is None:
        return None
    table = scan_table(workspace, price_file(name))
    rows = table.filter(window=pl.lit(str(window)), origin=origin, destination=destination).collect()
    if "minute" in rows.columns:
        rows = rows.filter(pl.col("minute") <= (minute - 60 * window.first_hour) % (24 * 60)).tail(1)
    facts = rows.select(column for column in _FACTS if column in rows.columns).row(0, named=True)
    known = {
        key: part for key, part in mechanism_named(name).parts.items() if {*part.meta.root_names()} <= {*rows.columns}
    }
    parts = rows.select(**known).row(0, named=True)
    found = cast(Quote, {"mechanism": name, "week": run["week"], **facts, "parts": parts})
    if "card" in run:
        found["card"] = _lookup(run["card"], origin, destination, minute // 60)
    return found


def _lookup(card: Card, origin: str, destination: str, slot: int) -> CardLookup:
    band = next(one for one in card["bands"] if any(slot in Window.parse(window).slots for window in one["windows"]))
    region_of = {zone: region["name"] for region in card["regions"] for zone in region["zones"]}
    return {
        "windows": band["windows"],
        "origin_region": region_of[origin],
        "destination_region": region_of[destination],
        "share": band["share"],
        "per_minute": band["per_minute"],
    }


def _not_priced(mechanism: str, run: MechanismResult, hour: Window) -> InputError:
    if failed := [one for one in run["failed"] if set(hour.slots) & set(Window.parse(one["window"]).slots)]:
        return InputError(describe_failures(failed))
    if not run["results"]:
        return InputError(describe_failures(run["failed"]))
    first = run["results"][0]["window"]
    last = run["results"][-1]["window"]
    priced = f'only for "{first}"' if first == last else f'from "{first}" to "{last}"'
    week = f" --week {run['week']}" if run["week"] else ""
    return InputError(
        f'No {mechanism} prices cover "{hour}": there are some {priced}. If the data has trips then, run: '
        f'ride price --mechanism {mechanism} --window "{hour}"{week}'
    )


def _warn_of_other_weeks(day: date | None, runs: dict[str, MechanismResult]) -> None:
    for week in {run["week"] for run in runs.values()}:
        if day and week and week != str(monday_of(day)):
            log.warning(
                "These prices are for the week of %s. For that of %s, run: ride price --week %s", week, day, day
            )
