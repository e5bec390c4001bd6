"""The recommendation follows the scoreboard, and its prices are the stored ones."""

from copy import deepcopy

import polars as pl
import pytest

import ride
from ride.pipelines.engine.workspace import open_workspace
from ride.pipelines.report.recommendation import recommend
from ride.pipelines.wording.report import cautions, finding
from support.stored import prices

TUNED = {"outcome": "tuned", "reason": None}
TODAY = {"welfare": 1e5, "rider_surplus": 7e4, "driver_surplus": 3e4, "platform_margin": 0.0, "revenue": 8e4}
TODAY |= {"served": 5000.0, "served_share": 0.99, "mean_price": 16.0, "mean_wait": 2.0, "driver_hourly": 15.0}


def row(name, riders, drivers, margin=0.01):
    gain = (riders + drivers) / 1e5
    sums = {"welfare": 1e5 + riders + drivers, "rider_surplus": 7e4 + riders, "driver_surplus": 3e4 + drivers}
    intervals = {"gain": [gain - margin, gain + margin]} if margin else None
    return (
        TODAY | sums | {"mechanism": name, "gain": gain, "intervals": intervals, "driver_hourly": 15 + drivers / 2000}
    )


@pytest.fixture
def judge(city):
    """Returns the recommendation and its words for a made-up scoreboard."""
    real = ride.compare(mechanism="observed", window="wed 08-09", seeds=1)

    def judged(*rows, published=TUNED, slots=(56,), **changes):
        comparison = deepcopy(real) | {"results": [*rows, row("observed", 0, 0)], "calibration": TODAY} | changes
        with open_workspace(None) as workspace:
            found = recommend(workspace, comparison, {"tuning": published, "results": [{"slots": slots}]})
        report = {"recommendation": found, "generated": False, "evidence": {"gain_at_half_elasticity": -0.004}}
        report |= {"comparison": comparison, "planned": published}
        return found, " ".join([finding(found, "US dollars"), *cautions(report)])

    return judged


def test_a_clear_gain_is_given_in_money_with_who_gets_it_and_what_beats_it(judge):
    found, words = judge(row("optimal", 9000, -4000), row("planned", -1000, 4000))
    assert (found["outcome"], found["effect"]["welfare"], found["rival"]["mechanism"]) == ("change", 3000, "optimal")
    for phrase in (
        "at most 25%",
        "3,000 US dollars a week, in the 1 hour compared",
        "riders lose 1,000 and drivers gain 4,000",
    ):
        assert phrase in words
    assert "(optimal) gains more (+5.0% ± 1.0%), but drivers would net 13.00 an hour, against 15.00" in words
    assert "half as much to price as assumed, it loses 0.4%" in words


def test_nothing_is_recommended_without_a_clear_gain_on_held_out_days(judge):
    good, idle = row("planned", 2000, 1000), {"outcome": "no_change", "reason": "Nothing beat today's fares"}
    cases = [
        ("no_clear_gain", judge(row("planned", 500, 400))),
        ("no_clear_gain", judge(row("planned", 2000, 1000, margin=None))),
        ("no_clear_gain", judge(good, published=idle)),
        ("not_held_out", judge(good, in_sample=True)),
        ("not_calibrated", judge(good, calibration=TODAY | {"served_share": 0.9})),
    ]
    for outcome, (found, words) in cases:
        assert (found["outcome"], words[:18]) == (outcome, "Keep today's fares")


def test_only_the_stored_plan_is_recommended_and_only_for_hours_in_which_it_was_scored(judge):
    found, words = judge(row("optimal", 9000, -4000))
    assert (found["outcome"], found["effect"]) == ("not_compared", None)
    assert "left out the weekly plan" in words
    assert "(optimal) gains most (+5.0% ± 1.0%), but drivers" in words
    assert "in other hours" in judge(row("planned", 2000, 1000), slots=[140])[1]


def test_some_whole_days_stand_for_the_week(cli, judge):
    cli.json("fit")
    found, words = judge(row("planned", 2000, 1000), days=3, hours=72)
    assert found["effect"]["welfare"] == pytest.approx(3000 * found["effect"]["hours"] / 72, rel=0.01)
    assert found["effect"]["hours"] > 160
    assert "US dollars a week" in words


def test_prices_under_other_rules_than_those_scored_are_pointed_out(cli, city):
    cli.json("compare", "--mechanism", "planned", "--window", "wed 08-09", "--seeds", 1)
    assert cli.json("report")["proposal"]["mechanism"] == "planned"
    cli.json("price", "--mechanism", "planned", "--window", "wed 08-09", "--within", 0.1)
    scores, stores = cli.json("report")["recommendation"]["commands"]
    assert scores.endswith('--mechanism observed --window "wed 08-09" --within 0.1')
    assert stores == 'ride price --mechanism planned --window "wed 08-09"'
    assert "last ran with --within 0.1" in cli.run("price", "--mechanism", "planned", "--window", "wed 08-09").stderr


def test_a_plan_that_was_scored_under_ride_toml_is_priced_alike(cli, city):
    (city / "ride.toml").write_text("[compare]\nwithin = 0.1\nperiod = 30")
    cli.json("compare", "--mechanism", "planned", "--window", "wed 08-09", "--seeds", 1)
    found = cli.json("report")["recommendation"]
    assert (set(found["rules"]), found["commands"]) == ({"--within 0.1", "--period 30"}, [])
    cli.json("price", "--mechanism", "planned", "--within", 0.1)
    assert cli.json("report")["recommendation"]["outcome"] == "not_compared"


def test_the_proposal_weighs_the_stored_prices_by_todays_trips(cli, city):
    proposal = cli.json("report")["proposal"]
    hours = pl.col("window").replace_strict({"wed 07-08": 1, "wed 08-09": 1, "fri,sat 22-02": 8})
    table = prices("optimal").with_columns(trips=hours * pl.col("observed_trips"))
    means = [(pl.col(name) * pl.col("trips")).sum() / pl.sum("trips") for name in ("observed_price", "price")]
    by_pair = table.group_by("origin", "destination").agg(pl.sum("trips"), *means).sort(-pl.col("trips"))
    for shown, expected in zip(proposal["busiest"], by_pair.head(8).to_dicts(), strict=True):
        assert {key: shown[key] for key in expected} == pytest.approx(expected)
    today, proposed = table.select(means).row(0)
    assert proposal["change"] == pytest.approx(proposed / today - 1)
    dearer = table.filter(pl.col("price") > 1.01 * pl.col("observed_price"))["trips"].sum()
    assert proposal["rising_share"] == pytest.approx(dearer / table["trips"].sum())
