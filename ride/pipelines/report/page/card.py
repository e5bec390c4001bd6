"""The page's section on the fare card, which prints on a page of its own."""

import shapely

from ride.pipelines.report.page import maps
from ride.pipelines.report.page.section import Section
from ride.pipelines.report.page.shapes import zone_outlines
from ride.pipelines.report.page.svg import Figure
from ride.pipelines.results.report import CardReport, Effect
from ride.pipelines.wording import card as wording
from ride.pipelines.wording.common import listed
from ride.pipelines.zones.zone_map import ZoneMap

_TITLE = "The fare card"


def card_section(card: CardReport, plan: Effect | None, zone_map: ZoneMap, currency: str) -> Section:
    """The card itself, a map of its regions, and what it gains beside the plan."""
    brief = wording.card_in_brief(card, plan)
    if card["reason"]:
        return Section("card", _TITLE, brief)
    rules = f" The price is then {listed(card['rules'])}." if card["rules"] else ""
    return Section(
        "card",
        _TITLE,
        f"{brief} {wording.FORMULA}{rules} Money is in {currency}.",
        tables=[wording.card_table(card)],
        figures=_map(card, zone_map),
        notes=[
            "; ".join(wording.region_key(card)) + ".",
            "For each zone's region: ride price --mechanism card --card-output card.csv",
        ],
    )


def _map(card: CardReport, zone_map: ZoneMap) -> list[Figure]:
    zones = zone_outlines(zone_map)
    outlines = {}
    for number, region in enumerate(card["regions"]):
        if shapes := [zones[zone] for zone in region["zones"] if zone in zones]:
            outlines[str(number)] = shapely.union_all(shapely.make_valid(shapes))
    if len(outlines) < 2:
        return []
    letters = [wording.letter(number) for number in range(len(card["regions"]))]
    labels = [f"{letter}: {region['name']}" for letter, region in zip(letters, card["regions"], strict=True)]
    return [maps.region_map("The card's regions", outlines, labels, letters)]
