"""Rules on prices, in every command that takes them."""

import numpy as np
import polars as pl
import pytest

import ride
from support.paths import ROOT
from support.stored import prices

EXAMPLE = ROOT / "examples/network.json"
WINDOW = ("--window", "wed 08-09")


@pytest.mark.parametrize(
    ("flags", "welfare", "price", "riders"),
    [
        (["--max-price", 30], 451.421, [30, 13.654], [4.724, 5.105]),
        (["--min-price", 12], 456.066, [31.993, 12], [4.494, 6.024]),
        (["--max-price", 8], 341.919, [8, 8], [3.753, 8.987]),
        (["--objective", "profit"], 441.455, [40, 10], [3.679, 7.358]),
    ],
)
def test_the_papers_example_under_rules(cli, flags, welfare, price, riders):
    result = cli.json("solve", "network", EXAMPLE, *flags)
    found = [result["welfare"], *np.array(result["prices"])[:, 1], *np.array(result["riders"])[:, 1]]
    assert found == pytest.approx([welfare, *price, *riders], abs=1e-3)


@pytest.mark.parametrize("command", ["price", "compare"])
@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--min-price", 9, "--max-price", 8], "--min-price 9 is above --max-price 8"),
        (["--min-price", 6, "--max-price", 9, "--round", 5], "No multiple of --round 5 lies between"),
        (["--mechanism", "planned", "--round", 50], "No multiple of --round 50 lies --within 0.25"),
        (["--mechanism", "optimal", "--within", 0, "--round", 1], "No multiple of --round 1 lies --within 0"),
        (["--mechanism", "surge", "--max-price", 8], "keep --max-price"),
    ],
)
def test_bad_rules_are_refused_by_name(cli, city, command, flags, named):
    assert named in cli.refusal(command, *WINDOW, *flags)


def test_solvers_that_cannot_keep_a_rule_refuse_it(cli):
    assert "surge cannot keep" in cli.refusal("solve", "network", EXAMPLE, "--mechanism", "surge", "--min-price", 1)
    assert "cvxpy cannot keep" in cli.refusal("solve", "network", EXAMPLE, "--solver", "cvxpy", "--min-price", 1)


def test_lifting_the_bound_is_no_rule(cli, city):
    assert list(cli.json("price", *WINDOW, "--within", "inf")["totals"]) == ["optimal", "surge"]


def test_win_win_against_the_row_of_todays_fares(cli, city):
    totals = ride.price(mechanism=["observed", "optimal"], objective="win-win", commission=0.2)["totals"]
    today, new = totals["observed"], totals["optimal"]
    assert new["driver_surplus"] >= today["driver_surplus"] - 1e-6 * today["revenue"]
    assert today["share_of_optimum"] < new["share_of_optimum"] <= 1 + 1e-6
    assert new["rider_surplus"] + new["driver_surplus"] + new["platform_margin"] == pytest.approx(new["welfare"])
    assert today["platform_margin"] == pytest.approx(0.2 * today["revenue"])
    assert prices("observed")["price"].equals(prices("observed")["observed_price"])


def test_todays_trips_get_no_share_of_an_optimum_with_too_few_cars_for_them(cli, city):
    ride.fit(window="wed 08-09", fleet=5)
    assert "share_of_optimum" not in ride.price(mechanism=["observed", "optimal"])["totals"]["observed"]


def test_rounding_is_a_small_part_of_a_quote(cli, city):
    ride.price(mechanism="optimal", window="wed 08-09", round=1)
    zones = prices("optimal")["origin"].unique().sort()
    for destination in zones[:4]:
        (quote,) = ride.quote(zones[0], destination, at="wed 08:15")["quotes"]
        assert sum(quote["parts"].values()) == pytest.approx(quote["price"])
        assert abs(quote["parts"]["rounding"]) <= 0.5 + 1e-6


def test_the_report_says_when_its_optimum_is_under_rules(cli, city):
    free = ride.report()
    assert list(cli.json("price", "--max-price", 6, "--commission", 0.2)["totals"]) == ["optimal"]
    ruled = ride.report()
    assert ("under rules (--max-price)" in ruled["steady_finding"], "under rules" in free["steady_finding"]) == (
        True,
        False,
    )
    optimal, surge = ruled["mechanisms"]
    assert optimal["share_of_optimum"] == pytest.approx(optimal["welfare"] / free["mechanisms"][0]["welfare"])
    assert surge["share_of_optimum"] == pytest.approx(free["mechanisms"][1]["share_of_optimum"])
    assert ruled["worst_windows"] == free["worst_windows"]
    assert surge["platform_margin"] == pytest.approx(0.2 * surge["revenue"])
    assert "keep 80% of the fare" in str(ruled["assumptions"])


def test_rules_in_the_file_hold_for_price_and_compare(cli, city):
    (city / "ride.toml").write_text("within = 0.1\nmax-price = 20\n")
    cli.json("price", *WINDOW, "--output", "mine.csv")
    assert (
        prices("optimal")
        .select(pl.col("price") <= pl.min_horizontal(20, 1.1001 * pl.col("observed_price")))["price"]
        .all()
    )
    quick = ("compare", *WINDOW, "--seeds", 1, "--mechanism")
    assert "scored without: surge." in cli.json(*quick, "optimal", "--mechanism", "surge")["warnings"][-1]
    assert "scored without: mine." in str(cli.json(*quick, "observed", "--prices", "mine.csv")["warnings"])
