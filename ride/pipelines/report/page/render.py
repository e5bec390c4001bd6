"""The page, put together. Every value passes through the template's escaping."""

from collections.abc import Iterator
from importlib.resources import files

import jinja2

import ride
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.report.page import basis
from ride.pipelines.report.page.card import card_section
from ride.pipelines.report.page.experiment import experiment_section
from ride.pipelines.report.page.pooling import dispatch_section, regions_section
from ride.pipelines.report.page.prices import prices_section
from ride.pipelines.report.page.section import Section
from ride.pipelines.report.page.simulated import scoreboard_section, what_if_section
from ride.pipelines.report.page.steady import steady_section
from ride.pipelines.report.proposal import WeekOfPrices
from ride.pipelines.results.report import ReportResult
from ride.pipelines.wording import report as wording
from ride.pipelines.wording.common import city_label, is_number
from ride.pipelines.wording.finding import cautions


def render(workspace: Workspace, report: ReportResult, prices: WeekOfPrices | None) -> str:
    """The whole page, as one HTML document that needs no network."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.tests["number_cell"] = is_number
    assets = {name: (files(__package__) / f"page.{name}").read_text("utf-8") for name in ("html", "css", "js")}
    effect = report["recommendation"]["effect"] if prices and report["recommendation"]["outcome"] == "change" else None
    return environment.from_string(assets["html"]).render(
        title=f"{'Prices' if prices else 'Pooling'} in {city_label(report)}",
        finding=report["finding"],
        cautions=cautions(report) if prices else [],
        effect=wording.effect_table(effect) if effect else None,
        scope=f"{wording.WELFARE} The prices cover {wording.scope_of_report(report)}" if prices else "",
        results=list(_results(workspace, report, prices)),
        further=wording.further_line(report["further"]),
        background=[
            *([steady_section(workspace, report), basis.assumptions(report)] if prices else []),
            basis.data_quality(workspace, report),
            basis.commands(workspace),
        ],
        assets=assets,
        version=ride.__version__,
    )


def _results(workspace: Workspace, report: ReportResult, prices: WeekOfPrices | None) -> Iterator[Section]:
    if prices:
        yield prices_section(report, prices)
        if card := report["card"]:
            yield card_section(card, report["recommendation"]["effect"], prices.zone_map, report["currency"])
        yield Section("trust", "How far to trust it", points=wording.trust(report))
        yield from (experiment_section(one) for one in report["experiments"] if one["state"] != "cancelled")
        if report["comparison"]:
            yield scoreboard_section(report["comparison"])
        if report["whatif"]:
            yield what_if_section(report["whatif"])
    if report["cluster"]:
        yield regions_section(workspace, report["cluster"])
    if report["dispatch"]:
        yield dispatch_section(report["dispatch"])
