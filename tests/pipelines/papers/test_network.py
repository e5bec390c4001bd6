"""`ride solve network`: the paper's Example 1, and bad markets."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from support.paths import EXAMPLES

EXAMPLE = EXAMPLES / "network.json"


@pytest.mark.parametrize("solver", ["dual", "cvxpy"])
def test_example_one_at_the_optimum(cli, solver):
    result = cli.json("solve", "network", EXAMPLE, "--solver", solver)
    assert result["welfare"] == pytest.approx(459.910, abs=1e-3)
    assert_allclose(result["multipliers"], [0.9163, 0.9163], atol=1e-4)
    assert_allclose(result["adjustments"], [18.326, 0], atol=2e-3)
    assert_allclose(result["prices"], [[9.163, 36.652], [0, 9.163]], atol=2e-3)
    assert_allclose(result["riders"], [[0, 4], [0, 8]], atol=1e-3)
    assert_allclose(result["drivers"], [[0, 4], [4, 8]], atol=1e-3)


def test_example_one_under_surge(cli):
    result = cli.json("solve", "network", EXAMPLE, "--mechanism", "surge")
    assert result["welfare"] == pytest.approx(268.927, abs=1e-3)
    assert_allclose(result["multipliers"], [6.2979, 0.1586], atol=1e-4)
    assert result["adjustments"] == [0, 0]
    assert "268.927" in cli.text("solve", "network", EXAMPLE, "--mechanism", "surge")


def test_example_one(cli):
    result = cli.json("solve", "network", EXAMPLE, "--mechanism", "inp", "--max-step", 1)
    history = result["history"]
    assert (history[0]["welfare"], result["welfare"]) == pytest.approx((268.927, 459.86), abs=5e-3)
    assert_allclose(result["multipliers"], 0.946, atol=5e-4)
    assert_allclose(result["adjustments"], [17.13, 0], atol=5e-3)
    assert history[8]["spread"] < 1e-6 < history[7]["spread"]
    assert not any(week["backtracked"] for week in history)
    assert "Converged" in cli.text("solve", "network", EXAMPLE, "--mechanism", "inp", "--max-step", "inf")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"demand": [[0, -10], [0, 20]]}, "demand[0][1] is -10"),
        ({"duration": [[10, 20], [0, 10]]}, "duration[1][0] is 0"),
        ({"cost": [[0, 0], [0]]}, "cost[1] is [0]"),
        ({"mean_value": [[1]]}, "mean_value is 1 by 1, but must be 2 by 2"),
        ({"demand": [[0, "ten"], [0, 20]]}, 'demand[0][1] is "ten"'),
        ({"demand": [[0, float("nan")], [0, 20]]}, "demand[0][1] is NaN"),
        ({"demand": [[0, 0], [0, 0]]}, "nothing to price"),
        ({"fleet": -1}, "fleet is -1"),
        ({"fleet": None}, "fleet is null"),
        ({"relocation": {"scale": 24}}, "relocation.cutoff is missing"),
        ({"flete": 3}, "Did you mean fleet"),
    ],
)
def test_a_bad_market_is_refused_by_entry(cli, change, named):
    Path("bad.json").write_text(json.dumps(json.loads(EXAMPLE.read_text()) | change))
    message = cli.refusal("solve", "network", "bad.json")
    assert named in message
    assert "bad.json" in message


def test_a_file_that_is_not_json_is_refused_by_line(cli):
    Path("bad.json").write_text('{"fleet": 1,\n oops}')
    assert "line 2" in cli.refusal("solve", "network", "bad.json")
