"""`ride adjust`."""

from pathlib import Path

import polars as pl
import pytest
from numpy.testing import assert_allclose

import ride
from support.forms import FORMS


@pytest.fixture
def observed(cli, city):
    cli.json("fit", "--window", "wed 07-08")
    cli.json("price", "--mechanism", "surge", "--output", "week.csv")
    return pl.read_csv("week.csv")


@pytest.mark.parametrize("direction", ["newton", "simple"])
def test_adjust_in_a_loop_walks_the_path_of_inp(cli, observed, direction):
    cli.json("price", "--mechanism", "inp", "--no-backtrack", "--weeks", 4, "--direction", direction)
    path, weeks = (pl.read_parquet(f"ride-workspace/details/inp_{name}.parquet") for name in ("zones", "weeks"))
    for week in range(1, 5):
        shuffled = pl.read_csv("week.csv").sample(fraction=1, shuffle=True, seed=week)
        (shuffled if direction == "newton" else shuffled.drop("slope")).write_parquet("seen.parquet")
        step = cli.json("adjust", "seen.parquet", "--output", "next.csv")
        assert (step["direction"], step["expected_changes"] is None) == (direction, direction == "simple")
        assert step["bound"] == pytest.approx(weeks["bound"][week - 1])
        assert_allclose(step["adjustments"], path.filter(week=week)["adjustment"], atol=1e-6)
        cli.json("price", "--mechanism", "inp", "--adjustments", "next.csv", "--weeks", 0, "--output", "week.csv")
    assert ("no slopes" in cli.run("adjust", "seen.parquet").stderr) == (direction == "simple")


def test_a_small_steps_expected_change_comes_true(cli, observed):
    step = cli.json("adjust", "week.csv", "--max-step", 0.01, "--output", "next.csv")
    cli.json("price", "--mechanism", "inp", "--adjustments", "next.csv", "--weeks", 0)
    after = pl.read_parquet("ride-workspace/details/inp_zones.parquet")["multiplier"].to_numpy()
    assert_allclose(after - step["multipliers"], step["expected_changes"], atol=1e-4)
    assert "Expected change" in cli.text("adjust", "week.csv")


def in_row(row, **values):
    return lambda table: table.with_columns(
        pl.when(pl.int_range(pl.len()) == row).then(value).otherwise(name).alias(name) for name, value in values.items()
    )


@pytest.mark.parametrize(
    ("damage", "named"),
    [
        (in_row(5, slope=0.5), "line 7 (0.5): slope is above 0"),
        (in_row(1, drivers=9000), "lines 3, "),
        (in_row(2, riders=9000), "line 4"),
        (in_row(3, multiplier=999), "line 5 (999.0): multiplier"),
        (in_row(4, price=None), "line 6"),
        (lambda table: table.head(-12), "missing as an origin"),
        (lambda table: table.head(-1), "1 pairs of zones are missing"),
        (lambda table: pl.concat([table, table.head(1)]), "lines 2, 146"),
        (lambda table: table.drop("duration"), "no column duration"),
    ],
)
def test_a_bad_observed_file_is_refused_by_row(cli, observed, damage, named):
    damage(observed).write_csv("bad.csv")
    assert named in cli.refusal("adjust", "bad.csv", "--output", "next.csv")


def test_adjust_reads_the_same_forms(cli):
    columns = {
        "origin": [1, 1, 2, 2],
        "destination": [1, 2, 1, 2],
        "duration": 0.25,
        "price": 1200.5,
        "riders": 3.0,
        "drivers": 4.0,
    }
    table = pl.DataFrame(columns | {"multiplier": [9.5, 9.5, 2.5, 2.5], "adjustment": 0.0})
    for name in ("decimal commas", "titles, blanks and a total", "UTF-16 with tabs", "xlsx", "JSON Lines", "Feather"):
        content = FORMS[name](table)
        Path("week").write_bytes(content if isinstance(content, bytes) else content.encode())
        assert ride.adjust("week")["adjustments"] == pytest.approx([0.04 * 0.25 * 7, 0]), name
