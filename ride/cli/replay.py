"""What `price --replay` prints."""

from ride.cli.tables import table
from ride.cli.terminal import heading, note_if_fresh, say
from ride.pipelines.results.prices import ReplayResult, TripOutcome
from ride.pipelines.wording.common import amount, city_label, count

_LISTED_FLAGS = 8


def show_replay(summary: ReplayResult) -> None:
    """Print each week's welfare under `inp`, beside surge and the optimum."""
    say(
        f"Iterative Network Pricing, replayed over {count(len(summary['weeks']), 'week')} in {city_label(summary)}",
        "bold",
    )
    say(
        f"Its {summary['direction']} steps use only earlier weeks. The optimum is each week's own, in hindsight.", "dim"
    )
    headers = ["Week of", "Welfare", "Of optimum", "Surge's share", "Bookings on surge", "Trips on surge"]
    rows = [_week_row(week["week"], week["inp"], week["surge"], week["optimal"]) for week in summary["weeks"]]
    totals = summary["totals"]
    table(headers, [*rows, _week_row("All", totals["inp"], totals["surge"], totals["optimal"])])
    if summary["flagged"]:
        heading("Unusual inflows")
        say("An event misleads the next week's adjustments. Leave its day out with --exclude DATE.", "dim")
        flags = summary["flagged"][:_LISTED_FLAGS]
        inflows = [
            (flag["week"], flag["window"], flag["name"], f"{flag['arrivals']:,}", f"{flag['usual']:,.0f}")
            for flag in flags
        ]
        table(["Week of", "Window", "Zone", "Arrivals", "Usual"], inflows)
    if thin := sum(result["thin"] for result in summary["results"] if result["mechanism"] == "inp"):
        say(
            f"\n{count(thin, 'window')} had under 100 recorded trips in some week, so chance moves their adjustments.",
            "dim",
        )
    say(f"Each window's figures are in {summary['output'] or 'the workspace, as details/replay.parquet'}.")
    note_if_fresh(summary)


def _week_row(label: str, inp: TripOutcome, surge: TripOutcome, optimal: TripOutcome) -> list[str]:
    best = optimal["welfare"]
    changes = (f"{inp[key] / surge[key] - 1:+z.1%}" if surge[key] else "-" for key in ("revenue", "riders"))
    return [label, amount(inp["welfare"]), f"{inp['welfare'] / best:.1%}", f"{surge['welfare'] / best:.1%}", *changes]
