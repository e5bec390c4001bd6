"""`ride run` and `ride demo`."""

from datetime import timedelta
from pathlib import Path

import polars as pl

import ride
from ride.pipelines import run
from support.samples import (
    MONDAY,
    PORTAL_HEADER,
    evenly,
    haikou_file,
    portal_row,
    write,
)


def test_run_needs_no_options_and_python_gets_what_json_prints(cli):
    printed = cli.json("run", haikou_file("h.txt"))
    assert printed["zones"]["kind"] == "h3"
    assert 0.5 < printed["report"]["mechanisms"][1]["share_of_optimum"] < 1
    assert ride.report() == printed["report"]
    assert {row["mechanism"] for row in printed["compare"]["results"]} == {"observed", "planned", "card"}
    assert "no days to hold out" in printed["report"]["finding"]
    assert "yuan" in cli.text("run", "h.txt")


def test_the_demo_is_labelled_everywhere_and_keeps_apart_from_real_trips(cli, monkeypatch):
    monkeypatch.setattr(run, "_DEMO_WEEKS", (400, 400))
    Path("ride-workspace").mkdir()
    Path("ride-workspace/ride.toml").write_text('window = "all 08-10"')
    assert "generated" in cli.text("demo")
    for words in (["zones"], ["fit"], ["price"], ["report"], ["status"], ["quote", 6, 32, "--at", "wed 08:00"]):
        assert cli.json(*words)["generated"] is True
        assert "generated" in cli.text(*words)
    Path("real.csv").write_text(next(Path("ride-workspace").glob("*.csv")).read_text().replace("generated-", ""))
    assert "holds generated" in cli.refusal("ingest", "real.csv")
    assert "other trips" in cli.refusal("demo", "--seed", 5)


def test_run_says_when_pairs_are_few_and_goes_on(cli):
    rows = [
        portal_row(n, start, origin=7 * n % 77 + 1, destination=n % 5 + 1, seconds=2400)
        for n, start in enumerate(evenly(MONDAY + timedelta(hours=7), 2, 8))
    ]
    result = cli.run("run", write("a.csv", PORTAL_HEADER, *rows))
    assert (result.exit_code, "too few shareable pairs" in result.stderr, "today's fares" in result.stdout) == (
        0,
        True,
        True,
    )


def test_run_keeps_rules_and_refuses_contradictory_ones_at_once(cli, city_file):
    assert "is above --max-price" in cli.refusal("run", city_file, "--min-price", 9, "--max-price", 8)
    priced = cli.json("run", city_file, "--max-zones", 5, "--window", "wed 07-09", "--max-price", 20, "--round", 0.5)
    assert priced["price"]["totals"].keys() == {"optimal", "planned", "card"}
    for name in ("optimal", "planned", "card"):
        prices = pl.read_parquet(f"ride-workspace/prices/{name}.parquet")["price"]
        assert (prices.max(), (prices % 0.5).max()) == (20, 0)
