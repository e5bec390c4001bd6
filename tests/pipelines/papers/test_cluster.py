"""`ride solve cluster`: the example, and bad graphs."""

import json
from pathlib import Path

import pytest

from support.paths import EXAMPLES


def test_the_example_graph(cli):
    example = EXAMPLES / "cluster.json"
    result = cli.json("solve", "cluster", example, "--max-variance", 4)
    assert result == {"clusters": [["a", "b", "c"], ["d", "e"], ["f", "g"]], "kept_share": 32 / 33}
    assert "a, b, c" in cli.text("solve", "cluster", example, "--max-variance", 4)


@pytest.mark.parametrize(
    ("edge", "named"),
    [(["a", "b", -1], "edges[0][2] is -1"), (["a", 3], "edges[0] is"), ([None, "b", 1], "edges[0][0]")],
)
def test_a_bad_edge_is_refused(cli, edge, named):
    Path("bad.json").write_text(json.dumps({"edges": [edge]}))
    assert named in cli.refusal("solve", "cluster", "bad.json")
