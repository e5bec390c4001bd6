"""`ride solve fair` and `ride reproduce fair`: the paper's examples and tables."""

import json

import numpy as np
import pytest

from ride import solve_fair
from support.paths import EXAMPLES

EXAMPLE = EXAMPLES / "fair.json"
TWO_RIDERS = json.loads(EXAMPLE.read_text())


def test_two_drivers_net_six_each_and_three_net_four(cli):
    result = cli.json("solve", "fair", EXAMPLE)
    assert (result["revenue"], result["revenue_bound"]) == (12, 12)
    assert [arc["pay"] for arc in result["arcs"]] == pytest.approx([16, 14])
    assert [driver["net"] for driver in result["drivers"]] == pytest.approx([6, 6])
    three = solve_fair(TWO_RIDERS | {"drivers": [{"zone": 0, "time": 0}] * 3})
    assert [driver["net"] for driver in three["drivers"]] == pytest.approx([4, 4, 4])
    assert [driver["net"] for driver in solve_fair(TWO_RIDERS, commission=0.2)["drivers"]] == pytest.approx([3, 3])
    assert "most here is 0.400" in cli.refusal("solve", "fair", EXAMPLE, "--commission", 0.5)
    assert "16.000" in cli.text("solve", "fair", EXAMPLE)


@pytest.mark.parametrize(("drivers", "unfairness"), [(2, 0.053), (5, 0.177)])
def test_the_unfairness_of_paying_straight_through(drivers, unfairness):
    riders = [{"origin": 0, "destination": zone, "time": 0, "value": 10 - zone} for zone in range(5)]
    result = solve_fair(
        {"periods": 1, "duration": np.ones((5, 5)), "drivers": [{"zone": 0}] * drivers, "riders": riders}
    )
    assert (result["unfairness_before"], result["unfairness"]) == pytest.approx((unfairness, 0), abs=5e-4)


def test_the_papers_tables(cli):
    half, usual, twice, narrow, wide = results = cli.json("reproduce", "fair", "--side", 3)["results"]
    assert all(row["fair_revenue"] > row["fixed_revenue"] and row["unfairness"] < 1e-6 for row in results)
    assert half["fair_revenue"] < usual["fair_revenue"] < twice["fair_revenue"]
    assert half["unfairness_before"] < twice["unfairness_before"]
    assert narrow["fair_revenue"] > wide["fair_revenue"]
