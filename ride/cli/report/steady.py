"""The figures of the papers' own models, in the terminal."""

import math
from collections.abc import Mapping
from typing import Final

from ride.cli.tables import THIN_NOTE, table, window_label
from ride.cli.terminal import heading, say
from ride.pipelines.results.prices import InpWeek, OnlineScores
from ride.pipelines.results.report import Convergence, Imbalance, MechanismTotals, PriceChange, ReportResult
from ride.pipelines.wording.common import amount, count, titled
from ride.pipelines.wording.steady import STEADY_MODEL, STEADY_TITLE, totals_table

_EXTREME_ZONES = 3
_LISTED_WEEKS = 10


def show_steady_model(report: ReportResult) -> None:
    """Print the optimum against surge, and what each other priced mechanism shows in its own model."""
    heading(STEADY_TITLE)
    say(STEADY_MODEL, "dim")
    say(f"{report['steady_finding']}\n")
    table(*totals_table(report["mechanisms"]))
    _show_losses(report)
    _show_imbalance(report["imbalance"])
    _show_price_changes(report["price_changes"])
    _show_convergence(report["convergence"], report["windows"])
    _show_over_time(report["over_time"])
    _show_online(report["online"])
    _show_fair_pay(report["fair_pay"])
    if report["thin_windows"]:
        say(f"\n{THIN_NOTE} That is {report['thin_windows']} of {count(report['windows'], 'window')}.", "dim")


def _show_losses(report: ReportResult) -> None:
    heading("When surge loses most")
    rows = [
        (window_label(row), amount(row["loss"]), f"{row['share_of_optimum']:.1%}") for row in report["worst_windows"]
    ]
    table(["Window", "Welfare lost an hour", "Surge's share of optimum"], rows)
    heading("Where surge loses most")
    say("By where trips start. Surge prices riders out where cars are short, and sends too few cars there.", "dim")
    keys: Final = ("loss", "surge_riders", "optimal_riders")
    rows_by_zone = [(row["name"], *(amount(row[key]) for key in keys)) for row in report["worst_zones"]]
    table(["Zone", "Welfare lost", "Trips under surge", "Trips at optimum"], rows_by_zone)


def _show_price_changes(changes: list[PriceChange]) -> None:
    heading("Trips whose prices change most")
    say("The largest cuts, then the largest rises, weighed by how many people make the trip.", "dim")
    rows = [
        (
            row["origin_name"],
            row["destination_name"],
            window_label(row),
            amount(row["surge_price"]),
            amount(row["optimal_price"]),
            amount(row["change"], signed=True),
        )
        for row in changes
    ]
    table(["From", "To", "Window", "Surge", "Optimal", "Change"], rows)


def _show_imbalance(imbalance: Imbalance) -> None:
    heading(f"Where cars run short and pile up, in {imbalance['window']}")
    say(
        "Observed trips an hour. Imbalance is departures less arrivals, over their sum. --json lists every zone.", "dim"
    )
    zones = imbalance["zones"]
    extremes = zones[:_EXTREME_ZONES] + zones[_EXTREME_ZONES:][-_EXTREME_ZONES:]
    rows = [
        (row["name"], amount(row["departures"]), amount(row["arrivals"]), f"{row['imbalance']:+z.2f}")
        for row in extremes
    ]
    table(["Zone", "Departures", "Arrivals", "Imbalance"], rows)


def _show_convergence(convergence: Convergence | None, windows: int) -> None:
    if not convergence:
        return
    heading("Getting there with no demand model")
    say(
        f"Adjusting prices from each week's outcome (inp) converged in {convergence['converged']} of "
        f"{count(windows, 'window')}, taking {convergence['median_weeks']:g} weeks at the median and "
        f"{convergence['most_weeks']} at most. In {convergence['window']}:"
    )
    show_path(convergence["path"])


def show_path(path: list[InpWeek]) -> None:
    """Print some evenly spaced weeks of Iterative Network Pricing, and the last."""
    every = math.ceil(len(path) / _LISTED_WEEKS)
    shown = [*path[:-1:every], path[-1]]
    shares = ["Of optimum"] if "share_of_optimum" in path[0] else []
    rows = [
        [
            str(week["week"]),
            amount(week["welfare"]),
            *(f"{week['share_of_optimum']:.1%}" for _ in shares),
            amount(week["bound"]),
            f"{week['spread']:.3g}",
        ]
        for week in shown
    ]
    table(["Week", "Welfare", *shares, "Loss at most", "Spread of multipliers"], rows)


def _show_over_time(totals: list[MechanismTotals]) -> None:
    if not totals:
        return
    heading("Period by period")
    say(
        "Riders are drawn one by one, so these compare with each other and not with the figures above. stp plans "
        "ahead; myopic clears each zone as it stands. Regret is what a driver could gain by ignoring one dispatch.",
        "dim",
    )
    keys: Final = ("welfare", "rider_surplus", "driver_surplus", "riders")
    rows = [
        (
            titled(total["mechanism"]),
            *(amount(total[key]) for key in keys),
            f"{total['time_efficiency']:.1%}" if "time_efficiency" in total else "-",
            amount(total["regret"]) if "regret" in total else "-",
        )
        for total in totals
    ]
    table(["Mechanism", "Welfare", "To riders", "To drivers", "Trips", "Time with a rider", "Regret"], rows)


def _show_online(online: OnlineScores | None) -> None:
    if not online:
        return
    heading("Moving drivers as demand moves")
    week = online["held_out_week"]
    scored = f"the held-out week of {week}" if week else "the fitted week itself, so pattern's score is in-sample"
    fitted = online["fitted"]
    say(
        f"Each policy's share of the best in hindsight, over {count(online['steps'], 'hour')} of {scored}. "
        f"A served trip is worth {amount(online['served_value'])} of driving. Demand drifts by "
        f"{fitted['drift']:.1%} an hour, and the busiest zone has up to {1 / fitted['concentration']:.0%} of it.",
        "dim",
    )
    kinds = [online[kind] for kind in ("fitted", "recorded") if kind in online]
    rows = [
        [
            name,
            *(
                f"{kind[key][name]:.1%}" if name in kind[key] else "-"
                for kind in kinds
                for key in ("share_of_hindsight", "guarantees")
            ),
        ]
        for name in fitted["share_of_hindsight"]
        if name != "offline"
    ]
    table(["Policy", "On fitted demand", "Guaranteed", "On raw counts", "Guaranteed"][: len(rows[0])], rows)


def _show_fair_pay(totals: list[MechanismTotals]) -> None:
    if not totals:
        return
    heading("Revenue, and fair pay")
    say(
        "Here riders' values are fitted to the fares paid, which are only a floor on them. Unfairness is how far the "
        "incomes of drivers who start alike differ, as a share of the mean.",
        "dim",
    )
    rows = []
    for total in totals:
        name = total["mechanism"]
        net = amount(total.get("net_revenue", total["driver_surplus"]))
        phases: Mapping[str, float | None] = (
            {f"{name}, phase 1": total["unfairness_before"], f"{name}, both phases": total["unfairness"]}
            if "unfairness_before" in total
            else {name: total.get("unfairness")}
        )
        rows += [
            (label, net, amount(total["riders"]), "-" if unfairness is None else f"{unfairness:.3f}")
            for label, unfairness in phases.items()
        ]
    table(["Mechanism", "Revenue less cost", "Trips", "Unfairness"], rows)
