"""`report`: the recommendation, and all that stands behind it."""

from typing import Any

import click

import ride
from ride.cli.compare import show_scoreboard
from ride.cli.decorator import command
from ride.cli.report.steady import show_steady_model
from ride.cli.tables import table
from ride.cli.terminal import heading, say
from ride.pipelines.results.report import ReportResult
from ride.pipelines.wording import report as wording
from ride.pipelines.wording.card import card_in_brief
from ride.pipelines.wording.common import city_label
from ride.pipelines.wording.experiment import state_line
from ride.pipelines.wording.finding import cautions
from ride.pipelines.wording.pooling import best_policy, describe_clusters
from ride.pipelines.wording.what_if import what_ifs_side_by_side

_TITLES = {"recommendation": "Recommendation for", "whatifs": "Policy options in", "description": "The market in"}


def show_recommendation(report: ReportResult) -> None:
    """Print the headline and, if there is a plan, its prices and how far to trust them."""
    headline = report["headline"]
    say(f"{_TITLES[headline['lead']]} {city_label(report)}", "bold")
    say(f"{headline['verdict']} {headline['reason']}".strip())
    for topic, text in headline["points"]:
        say(f"  {f'{topic} {text}'.strip()}")
    for paragraph in (headline["doubt"], headline["next_step"]):
        if paragraph:
            say(paragraph)
    if not report["priced"]:
        return
    for caution in (*report["since"], *cautions(report)):
        say(caution)
    if report["recommendation"]["outcome"] == "change" and (effect := report["recommendation"]["effect"]):
        say()
        table(*wording.effect_table(effect))
    if report["planned"]:
        _show_prices(report)
    for experiment in report["experiments"]:
        if experiment["state"] != "cancelled":
            say(f"\n{state_line(experiment)}")


def _show_prices(report: ReportResult) -> None:
    say(f"\n{wording.WELFARE} The prices cover {wording.scope_of_report(report)}", "dim")
    heading("The prices")
    say(f"{wording.prices_in_brief(report)}\n")
    table(*wording.busiest_table(report))
    if wording.changes_anything(report["proposal"]):
        say(f"\n{wording.where_and_when(report['proposal'])}")
    if card := report["card"]:
        say(f"\n{card_in_brief(card, report['recommendation']['effect'])}")
    heading("How far to trust it")
    for topic, text in wording.trust(report):
        say(f"{topic}: {text}")


def show_next_steps(report: ReportResult) -> None:
    """Print where the page is, and what else it could show."""
    say(f"\nThe report, with its maps and charts, is {report['page']}")
    if line := wording.further_line(report["further"]):
        say(line, "dim")


def _show_report(report: ReportResult) -> None:
    show_recommendation(report)
    if comparison := report.get("comparison"):
        say()
        show_scoreboard(comparison)
    if what_ifs := report.get("whatifs"):
        heading("What if")
        say("\n".join(one["finding"] for one in what_ifs) + "\n")
        table(*what_ifs_side_by_side(what_ifs))
    if clusters := report["cluster"]:
        heading("Regions that pool well")
        for result in clusters["results"]:
            say(describe_clusters(result, clusters["method"]))
    if report["dispatch"]:
        heading("When to dispatch")
        say(best_policy(report["dispatch"]))
    if report["priced"]:
        if report["headline"]["lead"] != "whatifs":
            show_steady_model(report)
        heading("What this assumes")
        table(["", ""], [(entry["text"], entry["command"] or "") for entry in report["assumptions"]])
    show_next_steps(report)


@command(_show_report, "ride report")
@click.option("--output", metavar="FILE", help="Also write the page to this .html file.")
def report(**arguments: Any) -> ReportResult:
    """What to do about today's fares, here and in report.html."""
    return ride.report(**arguments)
