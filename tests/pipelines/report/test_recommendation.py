"""The recommendation follows the scoreboard, and its prices are the stored ones."""

import math
from copy import deepcopy

import polars as pl
import pytest

import ride
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.report.recommendation import evidence_for, recommend
from ride.pipelines.wording.finding import cautions, finding
from ride.pipelines.wording.report import trust
from support.stored import prices

TUNED = {"outcome": "tuned", "reason": None, "alpha": 1, "stock": 5, "level": 1}
TODAY = {"welfare": 1e5, "rider_surplus": 7e4, "driver_surplus": 3e4, "platform_margin": 0.0, "revenue": 8e4}
TODAY |= {"served": 5000.0, "served_share": 0.99, "mean_price": 16.0, "mean_wait": 2.0, "driver_hourly": 15.0}
TODAY |= {"existing_fees": 0.0, "waiting_cost": 5000.0}
STRESS = [
    {"case": "half_elasticity", "gains": {"planned": -0.004}, "reason": None},
    {"case": "longer_waits", "gains": {"planned": 0.041}, "reason": None},
    {"case": "shorter_waits", "gains": None, "reason": "it is out of reach"},
]
SCORE_PLAN = ("compare", "--mechanism", "planned", "--mechanism", "observed", "--seeds", 1, "--jobs", 1)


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
        comparison = deepcopy(real) | {"results": [*rows, row("observed", 0, 0)], "calibration": TODAY}
        comparison |= {
            "days": 3,
            "hours": 3,
            "weeks": [],
            "windows": ["tue-thu 08-09"],
            "stress": STRESS,
            "commission_from": "given",
        } | changes
        workspace = Workspace(city)
        workspace.records["compare"]["summary"] = comparison
        proposal = {"largest_rise": 0.25, "largest_fall": 0.1, "hours": slots}
        found = recommend(workspace, {"tuning": published, "results": [{"slots": slots}]}, proposal)
        report = {"recommendation": found, "generated": False, "evidence": evidence_for(workspace, comparison)}
        report |= {"comparison": comparison, "plan_comparison": comparison, "planned": published, "zones": 12}
        report |= {"proposal": proposal, "currency": "US dollars", "experiments": [], "trips_used": 1000}
        return found, " ".join([finding(report), *cautions(report), *(text for _, text in trust(report))])

    return judged


def test_a_clear_gain_is_given_in_money_with_who_gets_it_and_what_beats_it(judge):
    found, words = judge(row("optimal", 9000, -4000), row("planned", -300, 3300) | {"waiting_cost": 3800})
    assert (found["outcome"], found["effect"]["welfare"], found["rival"]["mechanism"]) == ("change", 3000, "optimal")
    for phrase in (
        "at most 25%",
        "3,000 US dollars a week, in the 3 hours compared",
        "Riders lose 300. Drivers gain 3,300.",
        "test it on the street: ride experiment plan",
        "Saved waiting is 40% of the gain",
        "runs from -0.4% to +4.1% (1 of 3 cases could not be run): it turns to a loss if riders react half as much",
        "Not run: if today's waits are 1.5 minutes shorter",
        "(optimal) gains more (+5.0% ± 1.0%), but drivers would net 13.00 an hour, against 15.00",
    ):
        assert phrase in words


def test_with_no_commission_known_drivers_are_not_told_from_the_platform(judge):
    assert "Drivers and the platform gain 4,000" in judge(row("planned", 0, 4000), commission_from="assumed")[1]


def test_a_side_that_loses_on_the_held_out_days_stops_the_change(judge):
    found, words = judge(row("planned", -1600, 5000))
    assert found["outcome"] == "a_side_loses"
    assert words.startswith("Keep today's fares")
    assert "riders would lose 2.0% of today's fares" in words


def test_an_interval_is_never_printed_as_a_point(judge):
    words = judge(row("planned", 1000, 210, margin=0.0002), riders_from="fit")[1]
    assert "between +1.1% and +1.3%" in words
    assert "± 0.0%" not in words
    assert "leaves out the error of so small a sample" in words


def test_nothing_is_recommended_without_a_clear_gain_on_held_out_days(judge):
    good, idle = row("planned", 2000, 1000), TUNED | {"outcome": "no_change", "reason": "Nothing beat today's fares"}
    cases = [
        ("no_clear_gain", judge(row("planned", 500, 400))),
        ("no_clear_gain", judge(row("planned", 2000, 1000, margin=None))),
        ("no_clear_gain", judge(good, published=idle)),
        ("too_few_days", judge(good, days=2)),
        ("not_calibrated", judge(good, calibration=TODAY | {"driver_surplus": -1.0})),
        ("not_held_out", judge(good, in_sample=True)),
        ("not_calibrated", judge(good, calibration=TODAY | {"served_share": 0.9})),
    ]
    for outcome, (found, words) in cases:
        assert (found["outcome"], words[:18]) == (outcome, "Keep today's fares")


def test_only_the_stored_plan_is_recommended(judge):
    found, words = judge(row("optimal", 9000, -4000))
    assert (found["outcome"], found["effect"]) == ("not_compared", None)
    assert "left out the weekly plan" in words
    assert "(optimal) gains most (+5.0% ± 1.0%), but drivers" in words


def test_some_whole_days_stand_for_the_week_for_every_side(judge):
    own = row("planned", 2000, 1000) | {"platform_margin": 30, "existing_fees": -60}
    found, words = judge(own, slots=range(168), days=3, hours=72)
    keys = ("hours", "welfare", "rider_surplus", "driver_surplus", "platform_margin", "existing_fees")
    assert [found["effect"][key] * 3 / 7 for key in keys] == pytest.approx([72, 3000, 2000, 1000, 30, -60])
    assert "US dollars a week (" in words


def test_how_far_fares_move_is_read_from_the_published_table(cli, town):
    cli.json(*SCORE_PLAN, "--min-price", 14, "--objective", "welfare")
    report = cli.json("report")
    table = prices("planned")
    rise = (table["price"] / table["observed_price"]).max() - 1
    assert rise > 0.3
    assert report["proposal"]["largest_rise"] == report["recommendation"]["within"] == pytest.approx(rise)
    report["recommendation"]["outcome"] = "change"
    assert f"by at most {math.ceil(100 * rise)}% in the 9 hours" in finding(report)


def test_the_plans_score_outlasts_other_comparisons_but_not_other_hours(cli, town):
    cli.json(*SCORE_PLAN)
    before = cli.json("report")
    assert before["recommendation"]["outcome"] == "change"
    prices("optimal").select("origin", "destination", "price").write_csv("mine.csv")
    cli.json("compare", "--prices", "mine.csv", "--mechanism", "observed", "--seeds", 1, "--window", "wed 08-09")
    after = cli.json("report")
    assert (after["finding"], after["evidence"]) == (before["finding"], before["evidence"])
    assert "mine" in [one["mechanism"] for one in after["comparison"]["results"]]
    cli.json("price", "--mechanism", "planned", "--window", "wed 08-09")
    narrowed = cli.json("report")
    assert (narrowed["recommendation"]["outcome"], narrowed["recommendation"]["effect"]) == ("not_compared", None)
    cli.json(*SCORE_PLAN)
    assert "in other hours than those that it prices" in cli.json("report")["finding"]


def test_two_days_give_an_interval_of_their_own_and_no_recommendation(cli, town):
    words = ("compare", "--mechanism", "planned", "--window", "tue,wed 07-10", "--seeds", 4, "--jobs", 1)
    assert "covers only those 2 days" in " ".join(cli.text(*words).split())
    cli.json("price", "--mechanism", "planned", "--window", "tue,wed 07-10")
    recommendation = cli.json("report")["recommendation"]
    assert recommendation["effect"]["interval"][0] > 0
    assert recommendation["outcome"] == "too_few_days"


def test_surge_is_not_both_left_unpriced_and_priced(cli, town):
    said = cli.run("price", "--within", 0.2, "--window", "wed 08-09").stderr + cli.run("report").stderr
    assert "surge cannot keep --within" in said
    assert "not priced" not in said
    assert "Working out surge for the report's background" in said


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
