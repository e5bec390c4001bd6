"""The page's section on the stored prices."""

import base64
import zlib

import numpy as np

from ride.pipelines.report.page import charts, maps
from ride.pipelines.report.page.section import Section
from ride.pipelines.report.page.shapes import map_notes, zone_outlines
from ride.pipelines.report.page.svg import Diverging, Figure
from ride.pipelines.report.proposal import WeekOfPrices
from ride.pipelines.results.report import ReportResult
from ride.pipelines.windows import DAY_NAMES
from ride.pipelines.wording.common import trip_name
from ride.pipelines.wording.report import (
    busiest_table,
    changes_anything,
    movers,
    price_label,
    prices_in_brief,
    where_and_when,
)

_CHARTED_PAIRS = 6
_FEWEST_HOURS = 3


def prices_section(report: ReportResult, week: WeekOfPrices) -> Section:
    """The busiest trips, where and when prices change, and a way to look up a trip."""
    proposal = report["proposal"]
    day = int(np.bincount(np.array(week.slots) // 24, week.trips).argmax())
    parts = []
    if curves := _through_the_day(week, day, price_label(report)):
        parts.append(Section("day", f"Through a {DAY_NAMES[day].capitalize()}, the busiest day", figures=curves))
    if changes_anything(proposal):
        figures = _changes(week)
        notes = map_notes(week.zone_map)
        parts.append(
            Section("maps", "Where and when prices change", where_and_when(proposal), figures=figures, notes=notes)
        )
    else:
        parts.append(Section("maps", "Where trips cost more", figures=_today(week), notes=map_notes(week.zone_map)))
    every = len(week.pairs) == len(week.zone_map.ids) ** 2
    routes = "" if every else f", for the {len(week.pairs):,} busiest routes"
    note = f"Prices are those at the start of each hour{routes}. For any trip at any minute, use ride quote."
    parts.append(
        Section("lookup", "Look up a trip", lookup={**_lookup(week, day), "label": price_label(report)}, notes=[note])
    )
    return Section("prices", "The prices", prices_in_brief(report), tables=[busiest_table(report)], parts=parts)


def _through_the_day(week: WeekOfPrices, day: int, label: str) -> list[Figure]:
    """The day's longest unbroken run of priced hours."""
    own = np.flatnonzero(np.array(week.slots) // 24 == day)
    columns = max(np.split(own, np.flatnonzero(np.diff(np.array(week.slots)[own]) > 1) + 1), key=len)
    if len(columns) < _FEWEST_HOURS:
        return []
    hours = [week.slots[column] % 24 for column in columns]
    figures = []
    for row, pair in enumerate(week.summary["busiest"][:_CHARTED_PAIRS]):
        series = {"Today": week.today[row, columns].tolist()}
        if changes_anything(week.summary):
            series[label] = week.proposed[row, columns].tolist()
        figures.append(charts.lines(trip_name(pair), hours, series, ("{:02}:00", ",.6g"), small=True))
    return figures


def _changes(week: WeekOfPrices) -> list[Figure]:
    zones = week.summary["zones"]
    hours = [hour["change"] for hour in week.summary["hours"]]
    change = {zone["zone"]: zone["change"] for zone in zones}
    rising, falling = movers(week.summary)
    # Labels go to the busiest zones first, and then to those that the text names.
    names = {zone["zone"]: zone["name"] for zone in (*zones[:4], *rising, *falling, *zones)}
    figures = []
    if outlines := zone_outlines(week.zone_map):
        scale = Diverging.covering(change.values(), "+z.0%", 0.04)
        figures.append(maps.zone_map("Change from today's fares, by where trips start", outlines, change, names, scale))
    if len(hours) > 1:
        by_slot = dict(zip(week.slots, hours, strict=True))
        scale = Diverging.covering(hours, "+z.0%", 0.04)
        figures.append(charts.week_grid("Change from today's fares, by hour of the week", by_slot, scale))
    return figures


def _today(week: WeekOfPrices) -> list[Figure]:
    zones = week.summary["zones"]
    outlines = zone_outlines(week.zone_map)
    mean = np.average([zone["observed_price"] for zone in zones], weights=[zone["trips"] for zone in zones])
    above = {zone["zone"]: float(zone["observed_price"] / mean - 1) for zone in zones}
    names = {zone["zone"]: zone["name"] for zone in zones}
    scale = Diverging.covering(above.values(), "+z.0%", 0.04)
    caption = f"Mean fare by where trips start, against the city's {mean:,.2f}"
    return [maps.zone_map(caption, outlines, above, names, scale)] if outlines else []


def _lookup(week: WeekOfPrices, day: int) -> dict[str, object]:
    """What `page.js` reads. Prices are in hundredths, as 4 planes of bytes, lowest first, which compress well."""
    cents = np.rint(100 * np.array([week.today, week.proposed])).clip(0, 2**32 - 1).astype("<u4")
    planes = cents.ravel().view(np.uint8).reshape(-1, 4).T
    return {
        "names": week.zone_map.table["name"].to_list(),
        "pairs": week.pairs.tolist(),
        "slots": week.slots,
        "days": [name.capitalize() for name in DAY_NAMES],
        "day": day,
        "prices": base64.b64encode(zlib.compress(planes.tobytes())).decode(),
    }
