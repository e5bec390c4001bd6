"""The page's sections on the simulated market: the scoreboard, and the latest what-if."""

from ride.pipelines.options.compare import TODAY
from ride.pipelines.report.page import charts
from ride.pipelines.report.page.section import Section
from ride.pipelines.results.compare import CompareResult
from ride.pipelines.results.what_if import WhatIfResult
from ride.pipelines.wording.common import titled
from ride.pipelines.wording.compare import (
    SENSITIVITY_KEY,
    calibration,
    failed_rows,
    scope,
    scoreboard_key,
    scoreboard_table,
    sensitivity_gains,
    weeks_table,
)
from ride.pipelines.wording.what_if import what_if_elasticities, what_if_margins, what_if_table, what_if_zones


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
        parts=[varied] * (len(gains[0]) > 2),
    )


def what_if_section(result: WhatIfResult) -> Section:
    """Its answer, the market before and after, the zones most affected, and the other elasticities."""
    return Section(
        "whatif",
        "What if",
        result["finding"],
        tables=[what_if_table(result), what_if_zones(result), what_if_elasticities(result)],
        notes=[
            f"In the simulated market: {scope(result)} {calibration(result)}{what_if_margins(result)}",
            *result["warnings"],
        ],
    )
