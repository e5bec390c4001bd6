"""`ride compare`."""

from pathlib import Path

import polars as pl
import pytest

import ride
from ride.pipelines.options.compare import CONTESTANTS

QUICK = ("compare", "--window", "wed 07-08", "--seeds", 2, "--mechanism", "optimal")


def own_prices():
    ride.price(mechanism="optimal", window="wed 07-08")
    return pl.read_parquet("ride-workspace/prices/optimal.parquet").select("origin", "destination", "price")


def test_every_mechanism_is_scored_on_the_last_week(cli, city):
    summary = cli.json("compare", "--seeds", 3, "--output", "board.csv")
    assert {row["mechanism"] for row in summary["results"]} == set(CONTESTANTS)
    assert (summary["held_out_week"], summary["hours"], summary["in_sample"]) == ("2024-04-15", 10, False)
    for row in summary["results"]:
        assert row["share_of_optimum"] == pytest.approx(row["welfare"] / summary["hindsight"]["welfare"])
        assert row["intervals"]["welfare"][0] < row["welfare"] < row["intervals"]["welfare"][1]
    assert pl.read_csv("board.csv")["welfare"].to_list() == [row["welfare"] for row in summary["results"]]
    assert "up to date" in cli.text("compare", "--seeds", 3)


def test_weeks_after_the_held_out_one_are_not_learnt_from(cli, city):
    before = cli.json(*QUICK, "--week", "2024-04-10")
    cli.json("fit", "--to", "2024-04-14")
    assert cli.json(*QUICK)["results"] == before["results"]
    assert "later --week" in cli.refusal(*QUICK, "--week", "2024-04-01")
    assert "has no trips" in cli.refusal(*QUICK, "--week", "2023-04-01")


def test_a_week_cut_short_is_not_the_one_held_out(cli, city):
    cli.json("fit", "--to", "2024-04-17", "--window", "wed 07-08")
    assert cli.json("compare", "--seeds", 1, "--mechanism", "myopic")["held_out_week"] == "2024-04-08"


def test_a_single_week_is_said_to_be_in_sample(cli, city):
    cli.json("fit", "--to", "2024-04-07", "--window", "wed 07-08")
    assert "in-sample" in cli.text(*QUICK)


def test_the_unchanged_cases_of_the_sensitivity_equal_the_main_results(cli, city):
    cli.json("fit", "--to", "2024-04-07", "--window", "wed 07-08")
    summary, totals = cli.json(*QUICK, "--sensitivity"), cli.json("price")["totals"]
    cases = {(case["assumption"], case["value"]): case for case in summary["sensitivity"]}
    for same in (cases["fleet", 1], cases["relocation_scale", 1]):
        assert same["surge_share"] == pytest.approx(totals["surge"]["share_of_optimum"])
        assert same["shares"]["optimal"] == summary["results"][0]["share_of_optimum"]
    assert cases["elasticity", -0.3]["optimum"] > cases["elasticity", -1.4]["optimum"]
    assert cases["fleet", 0.8]["optimum"] < cases["fleet", 1]["optimum"]


def test_a_users_table_is_a_row_and_its_name_stays_text(cli, city):
    prices = own_prices()
    prices.reverse().with_columns(window=pl.lit("Mon-Fri 07-10")).write_csv("=[red]mine.csv")
    prices.write_csv("optimal.csv")
    prices.with_columns(price=1e6).write_parquet("dear.parquet")
    words = (*QUICK, "--prices", "=[red]mine.csv", "--prices", "optimal.csv", "--prices", "dear.parquet")
    welfare = {row["mechanism"]: row["welfare"] for row in cli.json(*words, "--output", "out.csv")["results"]}
    assert welfare["=[red]mine"] == welfare["optimal.csv (table)"] > 0
    assert welfare["dear"] == 0
    assert "=[red]mine" in cli.text(*words)
    assert "\n'=[red]mine," in Path("out.csv").read_text()


def test_a_table_with_missing_or_unknown_zones_is_refused_with_the_list(cli, city):
    prices = own_prices()
    zone = prices["origin"][0]
    for table, named in [
        (prices.with_columns(pl.col("origin").replace(zone, "Atlantis")), "unknown zones: Atlantis"),
        (prices.filter(pl.col("origin") != zone, pl.col("destination") != zone), f"for zones {zone}."),
        (prices[1:], f"for trips {zone} to {zone}."),
        (pl.concat([prices, prices[:1]]), "only one price"),
        (prices.with_columns(price=-1), "negative"),
        (prices.with_columns(price=1e308), "over a trillion"),
        (prices.with_columns(window=pl.lit("rush")), "mine.csv"),
        (prices.with_columns(window=pl.lit("sun 01-02")), 'no prices for "wed 07-08"'),
    ]:
        table.write_csv("mine.csv")
        assert named in cli.refusal(*QUICK, "--prices", "mine.csv")


def test_a_table_that_prices_only_part_of_a_window_is_refused(cli, city):
    prices = own_prices()
    pl.concat([prices, prices.with_columns(window=pl.lit("wed 07-08"))], how="diagonal").write_csv("mine.csv")
    assert "alike" in cli.refusal("compare", "--window", "wed 07-09", "--prices", "mine.csv")


def test_the_scoreboard_outlives_its_table_but_not_a_change_to_it(cli, city):
    (prices := own_prices()).write_csv("mine.csv")
    cli.json(*QUICK, "--prices", "mine.csv")
    Path("mine.csv").unlink()
    assert cli.json("report")["comparison"]
    prices.with_columns(price=5).write_csv("mine.csv")
    assert cli.json("report")["comparison"] is None


def test_hours_with_no_data_are_not_counted(cli, city):
    cli.json("fit", "--to", "2024-04-02", "--window", "all 08-09")
    assert cli.json("compare", "--mechanism", "myopic", "--seeds", 1)["hours"] == 2


def test_long_periods_are_warned_of_and_change_no_cost(cli, city):
    short, long = (cli.json(*QUICK, "--period", period, "--horizon", 1) for period in (5, 60))
    assert [any("shorter --period" in warning for warning in run["warnings"]) for run in (short, long)] == [False, True]
    assert long["hindsight"]["welfare"] > 0.8 * short["hindsight"]["welfare"]
