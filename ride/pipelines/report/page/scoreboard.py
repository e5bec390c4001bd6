"""The page's section on the scoreboard."""

from ride.pipelines.options.compare import TODAY
from ride.pipelines.report.page import charts
from ride.pipelines.report.page.section import Section
from ride.pipelines.results.compare import CompareResult
from ride.pipelines.wording.common import titled
from ride.pipelines.wording.compare import (
    SENSITIVITY_KEY,
    failed_rows,
    scope,
    scoreboard_key,
    scoreboard_table,
    sensitivity_gains,
    weeks_table,
)


def scoreboard_section(comparison: CompareResult) -> Section:
    """Each mechanism's score, and how it moves with the assumptions."""
    rows = [
        charts.Bar(titled(row["mechanism"]), row["gain"], row["intervals"]["gain"] if row["intervals"] else None)
        for row in comparison["results"]
        if row["mechanism"] != TODAY
    ]
    by_week = weeks_table(comparison)
    gains = sensitivity_gains(comparison)
    varied = Section("sensitivity", "If the assumptions were different", SENSITIVITY_KEY, tables=[gains])
    return Section(
        "scoreboard",
        "Scoreboard",
        "A mechanism is a way of setting prices. Each meets the same riders and drivers in the simulated market. "
        + scope(comparison),
        tables=[scoreboard_table(comparison), *([by_week] if by_week[1] else [])],
        figures=[charts.bars("Gain in welfare over today's fares", rows, "+z.1%")] if len(rows) > 1 else [],
        notes=[*scoreboard_key(comparison), *failed_rows(comparison), *comparison["warnings"]],
        parts=[varied] if len(gains[0]) > 2 else [],
    )
