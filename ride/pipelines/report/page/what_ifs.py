"""The page's section on what-ifs: side by side, each with a map, and then each in full."""

from ride.pipelines.report.page import maps
from ride.pipelines.report.page.section import Section
from ride.pipelines.report.page.shapes import zone_outlines
from ride.pipelines.report.page.svg import Diverging, Figure
from ride.pipelines.results.what_if import WhatIfResult
from ride.pipelines.wording import what_if as wording
from ride.pipelines.wording.common import money_note
from ride.pipelines.wording.compare import calibration, scope
from ride.pipelines.zones.zone_map import ZoneMap


def what_ifs_section(results: list[WhatIfResult], zone_map: ZoneMap, is_in_headline: bool) -> Section:
    """`is_in_headline` says that the page has given their findings already."""
    figures = _maps(results, zone_map)
    notes = [*wording.what_ifs_differ(results), money_note(results[0]["currency"])]
    if figures:
        notes.insert(0, "The maps share one scale. A zone whose change may be chance is left white.")
    return Section(
        "whatif",
        "What if",
        points=[]
        if is_in_headline
        else [(one["name"] or "The change", wording.what_if_in_brief(one)) for one in results],
        tables=[wording.what_ifs_side_by_side(results)],
        figures=figures,
        notes=[" ".join(notes), *dict.fromkeys(warning for one in results for warning in one["warnings"])],
        parts=[_in_full(result, number, len(results) > 1) for number, result in enumerate(results, 1)],
    )


def _maps(results: list[WhatIfResult], zone_map: ZoneMap) -> list[Figure]:
    if not (outlines := zone_outlines(zone_map)):
        return []
    changes = [
        {zone["zone"]: (zone["share_change"] or 0.0) if zone["beyond_chance"] else 0.0 for zone in result["zones"]}
        for result in results
    ]
    scale = Diverging.covering((share for own in changes for share in own.values()), "+z.0%", 0.04)
    figures = []
    for result, shares in zip(results, changes, strict=True):
        names = {zone["zone"]: zone["name"] for zone in (*result["hardest_hit"][:3], *result["zones"])}
        caption = f"{wording.what_if_title(result)}: change in trips, by where they start"
        figures.append(maps.zone_map(caption, outlines, shares, names, scale, small=len(results) > 2))
    return figures


def _in_full(result: WhatIfResult, number: int, folded: bool) -> Section:
    tables = [
        wording.what_if_table(result),
        wording.what_if_zones(result),
        wording.what_if_hardest_hit(result),
        wording.what_if_elasticities(result),
    ]
    return Section(
        f"whatif-{number}",
        f"{wording.what_if_title(result)}, in full",
        result["finding"],
        tables=[table for table in tables if table[1]],
        notes=[f"In the simulated market: {scope(result)} {calibration(result)}{wording.what_if_margins(result)}"],
        folded=folded,
    )
