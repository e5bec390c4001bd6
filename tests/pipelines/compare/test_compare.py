"""`ride compare`."""

from pathlib import Path

import polars as pl
import pytest

import ride
from ride.errors import SolverError
from ride.pipelines.mechanisms.steady import Surge
from ride.pipelines.options.compare import CONTESTANTS
from ride.pipelines.wording.compare import verdict

QUICK = ("compare", "--window", "wed 07-08", "--seeds", 2, "--mechanism", "optimal")


def own_prices():
    ride.price(mechanism="optimal", window="wed 07-08")
    return pl.read_parquet("ride-workspace/prices/optimal.parquet").select("origin", "destination", "price")


def test_every_mechanism_is_scored_on_the_last_week(cli, city):
    summary = cli.json("compare", "--seeds", 1, "--output", "board.csv")
    assert {row["mechanism"] for row in summary["results"]} == set(CONTESTANTS)
    assert (summary["held_out_week"], summary["hours"], summary["in_sample"]) == ("2024-04-15", 10, False)
    assert summary["tuning"]["outcome"] == "no_change", "so planned, live and card post today's fares"
    for row in summary["results"]:
        assert row["share_of_optimum"] == pytest.approx(row["welfare"] / summary["hindsight"]["welfare"])
        assert row["share_of_optimum"] < 1
        assert row["gain"] == pytest.approx(row["welfare"] / summary["calibration"]["welfare"] - 1)
        shares = [row[key] for key in ("rider_surplus", "driver_surplus", "platform_margin", "existing_fees")]
        assert sum(shares) == pytest.approx(row["welfare"])
        low, high = row["intervals"]["welfare"]
        assert (
            low == high if row["mechanism"] in ("observed", "planned", "live", "card") else low < row["welfare"] < high
        )
    assert pl.read_csv("board.csv")["welfare"].to_list() == [row["welfare"] for row in summary["results"]]
    assert "up to date" in cli.text("compare", "--seeds", 1)


def test_a_market_that_fails_its_calibration_names_no_winner(cli, city):
    summary = cli.json(*QUICK)
    assert summary["calibration"]["served_share"] < 0.95
    assert "cannot say which prices are best" in verdict(summary)
    summary["calibration"]["served_share"] = 0.95
    summary["results"] = [row | {"gain": 0.1} for row in summary["results"]]
    assert "(optimal) gains most" in verdict(summary)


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
    prices.reverse().with_columns(window=pl.lit("Mon-Fri 05-10")).write_csv("=[red]mine.csv")
    prices.write_csv("optimal.csv")
    prices.with_columns(price=1e6).write_parquet("dear.parquet")
    words = (*QUICK, "--prices", "=[red]mine.csv", "--prices", "optimal.csv", "--prices", "dear.parquet")
    welfare = {row["mechanism"]: row["welfare"] for row in cli.json(*words, "--output", "out.csv")["results"]}
    assert welfare["=[red]mine"] == welfare["optimal.csv (table)"] > 0
    assert welfare["dear"] < 0, "empty cars still move"
    assert "=[red]mine" in cli.text(*words)
    assert "\n'=[red]mine," in Path("out.csv").read_text()


def test_a_table_that_cannot_be_used_is_refused_with_the_reason(cli, city):
    prices = own_prices()
    zone = prices["origin"][0]
    for table, named in [
        (prices.with_columns(pl.col("origin").replace(zone, "Atlantis")), "unknown zones: Atlantis"),
        (pl.concat([prices, prices[:1]]), "only one price"),
        (prices.with_columns(price=-1), "negative"),
        (prices.with_columns(price=1e308), "over a trillion"),
        (prices.with_columns(window=pl.lit("rush")), "mine.csv"),
        (prices.with_columns(minute=1e30), "minute must be"),
        (prices.with_columns(minute=30), "no prices for"),
        (prices.with_columns(window=pl.lit("sun 01-02")), 'no prices for "wed 07-08"'),
    ]:
        table.write_csv("mine.csv")
        assert named in cli.refusal(*QUICK, "--prices", "mine.csv")


def test_a_tables_prices_hold_from_their_window_and_minute(cli, city):
    usual, dear = own_prices(), own_prices().with_columns(price=1e6)
    window, hour = {"window": pl.lit("wed 07-09")}, {"window": pl.lit("wed 08-09")}
    tables = {
        "plain": [usual],
        "hour": [usual, dear.with_columns(**hour)],
        "minute": [usual, usual.with_columns(**window), dear.with_columns(**window, minute=60)],
        "later": [usual, usual.with_columns(**hour), dear.with_columns(**hour, minute=25)],
    }
    for name, parts in tables.items():
        pl.concat(parts, how="diagonal").write_csv(f"{name}.csv")
    summary = ride.compare(window="wed 07-09", mechanism="observed", seeds=1, prices=[f"{name}.csv" for name in tables])
    served = {row["mechanism"]: row["served"] for row in summary["results"]}
    assert 0 < served["hour"] == served["minute"] < served["later"] < served["plain"]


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


def test_the_period_changes_only_the_rows_that_price_by_it(cli, city):
    short, long = (cli.json(*QUICK, "--mechanism", "surge", "--period", period) for period in (4, 60))
    short, long = ({row["mechanism"]: row["welfare"] for row in run["results"]} for run in (short, long))
    assert (short["optimal"] == long["optimal"], short["surge"] == long["surge"]) == (True, False)


@pytest.mark.parametrize(
    ("words", "windows"),
    [
        (["--days", 1], ["thu 00-24"]),
        (["--window", "fri 23-02"], ["fri 23-02"]),
        (["--window", "sun 23-02"], ["sun 23-24"]),
        (["--window", "wed 07-08", "--horizon", 3], ["wed 07-10"]),
        (["--max-windows", 1], ["wed 08-09"]),
    ],
)
def test_the_hours_that_are_run(cli, city, words, windows):
    assert cli.json("compare", "--mechanism", "observed", "--seeds", 1, *words)["windows"] == windows


def test_a_sample_is_scaled_up_or_drawn_from_its_fit(cli, city):
    def today(scale):
        ride.fit(window="wed 08-09", scale=scale)
        summary = ride.compare(mechanism="observed", seeds=1)
        figures = summary["calibration"]
        return summary["riders_from"], figures["served"] / figures["served_share"] / scale

    _, requests = today(1)
    for scale, source in [(0.5, "recorded"), (3, "recorded"), (50, "fit")]:
        assert today(scale) == (source, pytest.approx(requests, rel=0.15))


def test_the_fleet_follows_the_hours_of_a_wide_window(cli, city):
    def served(**windows):
        ride.fit(**windows)
        return ride.compare(mechanism="observed", seeds=1, days=1)["calibration"]["served_share"]

    assert served(window="thu 00-24") > served(window="thu 08-09") - 0.03


def test_a_fleet_that_is_too_small_is_warned_of(cli, city):
    ride.fit(window="wed 08-09", fleet=2)
    summary = ride.compare(mechanism="observed", seeds=1)
    assert 0 < summary["calibration"]["served_share"] < 0.1
    assert "serves only" in summary["warnings"][0]


def test_a_row_that_fails_is_named_and_costs_no_other(cli, city, monkeypatch):
    def fail(self, inputs):
        raise SolverError("It did not converge.")

    monkeypatch.setattr(Surge, "behaviour", fail)
    words = (*QUICK, "--mechanism", "surge", "--jobs", 1)
    assert 'surge could not be scored. In "wed 07-08": It did not converge.' in cli.text(*words, "--output", "one.csv")
    assert [row["mechanism"] for row in cli.json(*words)["results"]] == ["optimal"]
    cli.text(*QUICK[:-1], "surge", "--jobs", 1, "--output", "none.csv")
    one, none = pl.read_csv("one.csv"), pl.read_csv("none.csv")
    assert (len(one), len(none), none.columns) == (1, 0, one.columns)
