"""The page's section on the market as its trips record it."""

from datetime import date

from ride.pipelines.report.page import charts, maps
from ride.pipelines.report.page.section import Section
from ride.pipelines.report.page.shapes import map_notes, zone_outlines
from ride.pipelines.report.page.svg import Figure, Sequential
from ride.pipelines.results.describe import DescribedWeek, DescribeResult
from ride.pipelines.windows import Window
from ride.pipelines.wording import describe as wording
from ride.pipelines.wording.common import money_note
from ride.pipelines.zones.zone_map import ZoneMap

_FEWEST_WEEKS = 3


def market_section(market: DescribeResult, zone_map: ZoneMap | None, is_in_headline: bool) -> Section:
    """`is_in_headline` says that the page has given its sentences already."""
    weeks = wording.covered_weeks(market)
    by_week = Section("weeks", "Week by week", tables=[wording.weeks_table(weeks)], folded=len(weeks) > 6)
    places = [table for table in (wording.zones_table(market), wording.routes_table(market)) if table[1]]
    notes = [
        *wording.description_notes(market),
        money_note(market["currency"]),
        *(map_notes(zone_map) if zone_map else []),
    ]
    return Section(
        "market",
        "The market today",
        "" if is_in_headline else market["finding"],
        points=[] if is_in_headline else wording.description_points(market),
        figures=[*_by_week(weeks), *_by_hour(market), *_split(market), *_map(market, zone_map)],
        notes=[" ".join(notes), *market["warnings"]],
        parts=[by_week, *([Section("busiest", "Busiest zones and routes", tables=places)] if places else [])],
    )


def _by_week(weeks: list[DescribedWeek]) -> list[Figure]:
    if len(weeks) < _FEWEST_WEEKS:
        return []
    trips = [
        charts.Week(date.fromisoformat(week["week"]), week["trips"] / week["days"], "●" if week["unusual_days"] else "")
        for week in weeks
    ]
    key = " A dot marks a week with an unusual day." if any(week.mark for week in trips) else ""
    figures = [charts.weekly_columns(f"Trips a day, by week.{key}", trips, ",.0f")]
    prices = [
        charts.Week(own.monday, week["mean_price"], f"{week['fare_change']:+.0%}" if week["fare_change"] else "")
        for week, own in zip(weeks, trips, strict=True)
        if week["mean_price"] and week["mean_price"] > 0
    ]
    key = " A figure marks a change of fare." if any(week.mark for week in prices) else ""
    return [*figures, charts.weekly_columns(f"Mean price, by week.{key}", prices, ",.4g")] if prices else figures


def _by_hour(market: DescribeResult) -> list[Figure]:
    trips = {Window.parse(hour["window"]).slots[0]: hour["trips_per_hour"] for hour in market["hours"]}
    if len(trips) < 2:
        return []
    return [charts.week_grid("Trips in each hour of the week", trips, Sequential.covering(trips.values(), ",.0f"))]


def _split(market: DescribeResult) -> list[Figure]:
    shares = wording.split_shares(market["split"]) if market["split"] else {}
    bars = [charts.Bar(who.capitalize(), share) for who, share in shares.items() if share]
    return [charts.bars("Who gets what riders pay", bars, ".0%")] if len(bars) > 1 else []


def _map(market: DescribeResult, zone_map: ZoneMap | None) -> list[Figure]:
    if not (zone_map and (outlines := zone_outlines(zone_map))):
        return []
    shares = {zone["zone"]: zone["trips"] / market["trips"] for zone in market["zones"]}
    names = {zone["zone"]: zone["name"] for zone in market["zones"]}
    scale = Sequential.covering(shares.values(), ".1%")
    return [maps.zone_map("Share of all trips, by where they start", outlines, shares, names, scale)]
