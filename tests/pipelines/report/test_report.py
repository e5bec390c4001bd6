"""`ride report`: its summary and its text."""

import polars as pl
import pytest

from support.stored import prices


def test_the_report_weighs_each_window_by_its_hours(cli, city):
    report = cli.json("report")
    hours = pl.col("window").replace_strict({"wed 07-08": 1, "wed 08-09": 1, "fri,sat 22-02": 8})
    tables = {name: prices(name).with_columns(pl.col("welfare") * hours) for name in ("optimal", "surge")}
    assert report["hours"] == 10
    for row in report["mechanisms"]:
        assert row["welfare"] == pytest.approx(tables[row["mechanism"]]["welfare"].sum())
    losses = (
        tables["optimal"]
        .with_columns(pl.col("welfare") - tables["surge"]["welfare"])
        .group_by("origin")
        .agg(pl.sum("welfare"))
    )
    worst = losses.sort("welfare").row(-1, named=True)
    assert (report["worst_zones"][0]["zone"], report["worst_zones"][0]["loss"]) == (
        worst["origin"],
        pytest.approx(worst["welfare"]),
    )
    assert report["price_changes"][0]["change"] < 0 < report["price_changes"][-1]["change"]
    text = cli.text("report")
    assert all(word in text for word in ("generated", "elasticity", "--relocation-scale", "To drivers"))


def test_the_report_never_compares_different_markets(cli, city):
    cli.json("price")
    cli.json("price", "--mechanism", "surge", "--week", "2024-04-15", "--window", "wed 08-09")
    report = cli.json("report")
    assert (report["week"], report["windows"]) == ("2024-04-15", 1)
    assert prices("optimal")["observed_trips"].equals(prices("surge")["observed_trips"])


def test_the_report_says_when_surge_loses_to_a_fleet_too_large(cli, city):
    cli.json("fit", "--window", "wed 07-08", "--fleet", 5000)
    assert "drivers stay home" in cli.text("report")
