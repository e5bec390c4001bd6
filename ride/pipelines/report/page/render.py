"""The page, put together. Every value passes through the template's escaping."""

from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files

import jinja2

import ride
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.report.page import basis
from ride.pipelines.report.page.card import card_section
from ride.pipelines.report.page.experiment import experiment_section
from ride.pipelines.report.page.market import market_section
from ride.pipelines.report.page.pooling import dispatch_section, regions_section
from ride.pipelines.report.page.prices import prices_section
from ride.pipelines.report.page.scoreboard import scoreboard_section
from ride.pipelines.report.page.section import Section
from ride.pipelines.report.page.steady import steady_section
from ride.pipelines.report.page.what_ifs import what_ifs_section
from ride.pipelines.report.proposal import WeekOfPrices
from ride.pipelines.results.report import ReportResult
from ride.pipelines.wording import report as wording
from ride.pipelines.wording.common import city_label, is_number
from ride.pipelines.wording.finding import cautions
from ride.pipelines.zones.command import load_zone_map

_TITLES = {"recommendation": "Prices", "whatifs": "Policy options", "description": "The market"}


def render(workspace: Workspace, report: ReportResult, prices: WeekOfPrices | None) -> str:
    """The whole page, as one HTML document that needs no network."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.tests["number_cell"] = is_number
    assets = {name: (files(__package__) / f"page.{name}").read_text("utf-8") for name in ("html", "css", "js")}
    lead = report["headline"]["lead"]
    recommends = lead == "recommendation"
    effect = (
        report["recommendation"]["effect"] if recommends and report["recommendation"]["outcome"] == "change" else None
    )
    return environment.from_string(assets["html"]).render(
        title=f"{_TITLES[lead]} in {city_label(report)}",
        headline=report["headline"],
        cautions=[*report["since"], *cautions(report)] if prices else [],
        effect=wording.effect_table(effect) if effect else None,
        scope=f"{wording.WELFARE} The prices cover {wording.scope_of_report(report)}" if recommends else "",
        results=list(_results(workspace, report, prices)),
        further=wording.further_line(report["further"]),
        background=[replace(section, folded=True) for section in _background(workspace, report, prices)],
        assets=assets,
        version=ride.__version__,
    )


def _results(workspace: Workspace, report: ReportResult, prices: WeekOfPrices | None) -> Iterator[Section]:
    """What the report leads with comes first."""
    lead = report["headline"]["lead"]
    zone_map = load_zone_map(workspace) if report["description"]["zones"] else None
    analysis = [market_section(report["description"], zone_map, is_in_headline=lead == "description")]
    if prices and report["whatifs"]:
        analysis.insert(0, what_ifs_section(report["whatifs"], prices.zone_map, is_in_headline=lead == "whatifs"))
    if lead != "recommendation":
        yield from analysis
    if prices:
        if report["planned"]:
            yield prices_section(report, prices)
        if card := report["card"]:
            yield card_section(card, report["recommendation"]["effect"], prices.zone_map, report["currency"])
        if lead != "description" or report["planned"]:
            yield Section("trust", "How far to trust it", points=wording.trust(report))
        yield from (experiment_section(one) for one in report["experiments"] if one["state"] != "cancelled")
        if report["comparison"]:
            yield scoreboard_section(report["comparison"])
    if lead == "recommendation":
        yield from analysis
    if report["cluster"]:
        yield regions_section(workspace, report["cluster"])
    if report["dispatch"]:
        yield dispatch_section(report["dispatch"])


def _background(workspace: Workspace, report: ReportResult, prices: WeekOfPrices | None) -> Iterator[Section]:
    if prices:
        yield steady_section(workspace, report)
        if not report["planned"]:
            yield replace(prices_section(report, prices), title="Background: that model's prices, untested")
        yield basis.assumptions(report)
    yield basis.data_quality(workspace, report)
    yield basis.commands(workspace)
