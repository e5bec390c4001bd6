"""The steady model's figures in words and tables."""

from ride.pipelines.results.report import MechanismTotals
from ride.pipelines.wording.common import Table, amount, titled

STEADY_TITLE = "Background: the steady model"
STEADY_MODEL = (
    "This is the papers' own model, in which each hour is a steady flow of riders and cars, with no pickups or shifts. "
    "Its figures do not compare with those of the simulated market, and play no part in any recommendation."
)


def totals_table(totals: list[MechanismTotals]) -> Table:
    """A row for each mechanism, over the hours priced."""
    rows = [
        [
            titled(total["mechanism"]),
            amount(total["welfare"]),
            f"{total['share_of_optimum']:.1%}" if "share_of_optimum" in total else "-",
            *(amount(total[key]) for key in ("rider_surplus", "driver_surplus", "riders")),
            amount(total["revenue"] / total["riders"]) if total["riders"] else "-",
        ]
        for total in totals
    ]
    return ["Mechanism", "Welfare", "Of optimum", "To riders", "To drivers", "Trips", "Mean price"], rows
