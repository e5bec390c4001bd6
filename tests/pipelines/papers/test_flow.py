"""`ride solve flow`, `match` and `online`: the examples, and bad markets."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from ride import solve_flow
from support.paths import EXAMPLES


def test_the_papers_example(cli):
    result = cli.json("solve", "flow", EXAMPLES / "flow.json")
    assert result["cost"] == pytest.approx(1)
    assert_allclose(result["prices"], [0, 0, 1, 4, 3, 2])
    for name, shown in (("flow", "cost of 1.000"), ("match", "Welfare is 11.000"), ("online", "composite")):
        assert shown in cli.text("solve", name, EXAMPLES / f"{name}.json")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"supply": [0.5, 0.7]}, "--normalise"),
        ({"supply": [1.5, -0.5]}, "supply[1] is -0.5"),
        ({"demand": [1]}, "a list of 2 shares"),
        ({"demand": [1, 0], "target": [0.5, 0.5]}, "target[1] is 0.5"),
        ({"distance": [[0, 1]]}, "square"),
        ({"distance": [[0, -1], [1, 0]]}, "distance[0][1] is -1"),
    ],
)
def test_a_bad_market_is_refused(cli, change, named):
    Path("bad.json").write_text(json.dumps({"distance": [[0, 1], [1, 0]], "supply": [1, 0], "demand": [0, 1]} | change))
    assert named in cli.refusal("solve", "flow", "bad.json")


def test_counts_are_normalised_on_request_and_a_shortcut_is_pointed_out():
    result = solve_flow(
        {"distance": [[0, 1, 5], [1, 0, 1], [5, 1, 0]], "supply": [7, 0, 0], "demand": [0, 0, 2]}, normalise=True
    )
    assert result["cost"] == 5
    assert "zone 0 to 2 is longer than by way of 1" in result["warnings"][0]
