"""`ride whatif`: its accounts, and its answers where the truth is known."""

import json
import math
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from scipy.stats import t as student

import ride
from ride.errors import SolverError
from ride.pipelines.compare.what_if import runs
from ride.pipelines.compare.what_if.differences import _beyond_chance
from ride.pipelines.demand.scenario import Scenario
from ride.pipelines.street.figures import figures, seed_margins
from ride.pipelines.wording.what_if import what_if_finding, what_if_table
from ride.solvers.street.accounts import Sums

PARTS = ("rider_surplus", "driver_surplus", "platform_margin", "existing_fees", "fees")
WINDOW = "wed 07-09"


@pytest.fixture(scope="module")
def _dense_city(_fitted_city, tmp_path_factory):
    workspace = Path(shutil.copytree(_fitted_city, tmp_path_factory.mktemp("dense") / "workspace"))
    ride.fit(workspace, window=WINDOW, scale=40)
    return workspace


@pytest.fixture
def dense(cli, _dense_city):
    """The default workspace, with about 20,000 trips on one morning."""
    return Path(shutil.copytree(_dense_city, "ride-workspace"))


def test_a_fee_of_nothing_changes_nothing(dense):
    result = ride.whatif(fee=0, supply_elasticity=0.7)
    assert result["before"] == result["after"]
    assert {value for key, value in result["change"].items() if key != "intervals"} == {0}
    assert {zone["trips_change"] for zone in result["zones"]} == {0}
    assert result["fleet_factor"] == 1


def test_a_fee_on_all_trips_raises_that_fee_for_each_and_the_parts_sum_to_welfare(dense):
    result = ride.whatif(fee=1.75, commission=0.25, min_pay=40, fleet_change=-0.1, demand_change=0.3)
    assert result["after"]["fees"] == pytest.approx(1.75 * result["after"]["served"], rel=1e-12)
    assert result["before"]["fees"] == 0
    for side in (result["before"], result["after"], result["change"]):
        assert sum(side[part] for part in PARTS) == pytest.approx(side["welfare"], rel=1e-9)
    assert sum(zone["trips_change"] for zone in result["zones"]) == pytest.approx(result["change"]["served"])


def test_before_is_the_market_of_compare(dense):
    today = ride.compare(mechanism="observed", commission=0.2)["results"][0]
    assert ride.whatif(fee=1, commission=0.2)["before"]["welfare"] == pytest.approx(today["welfare"])


def test_with_cars_to_spare_a_fee_changes_trips_as_the_demand_curve_says(dense):
    result = ride.whatif(fee=3, utilisation=0.1, seeds=4)
    ride.fit(window=WINDOW, scale=40, to_date="2024-04-14")
    market = pl.read_parquet(dense / "demand/wed_07-09.parquet")
    for case in result["elasticities"]:
        left = np.average(np.exp(-3 * case["factor"] / market["mean_value"]), weights=market["trips_per_hour"])
        assert case["served_change"] == pytest.approx(left - 1, rel=0.08)


def test_a_fee_falls_only_on_the_trips_and_hours_that_are_named(dense):
    whole = ride.whatif(fee=2, zone="Loop", utilisation=0.1)
    hour = ride.whatif(fee=2, zone="Loop", window="wed 08-09", utilisation=0.1)
    assert 0 < hour["after"]["fees"] < whole["after"]["fees"] < 2 * whole["after"]["served"]
    assert whole["change"]["charged_change"] < whole["change"]["served_change"] < 0
    zones = {zone["name"]: zone for zone in whole["zones"]}
    [lake_view] = [name for name in zones if name.startswith("Lake View (")]
    assert zones["Loop"]["price_change"] > 2 > zones[lake_view]["price_change"] > 0
    assert "No simulated trip" in ride.whatif(fee=2, window="sun 03-04")["warnings"][-1]


@pytest.mark.parametrize("floor", [45, 90])
def test_drivers_get_at_least_the_floor_on_pay(dense, floor):
    result = ride.whatif(min_pay=floor, commission=0.25)
    before, after = result["before"], result["after"]
    assert before["pay_aboard"] < floor <= after["pay_aboard"] * (1 + 1e-12)
    assert after["mean_price"] > before["mean_price"]
    assert after["platform_margin"] == pytest.approx(0.25 * (after["revenue"] - after["existing_fees"]), rel=0.1)


def test_other_numbers_of_drivers_and_riders_are_as_asked(dense):
    result = ride.whatif(fleet_change=-0.2, demand_change=0.5, utilisation=0.1)
    assert result["after"]["fleet"] / result["before"]["fleet"] == pytest.approx(0.8, abs=0.01)
    assert result["change"]["served_change"] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("change", [{"fee": 4}, {"demand_change": 0.3}, {"fleet_change": -0.2}])
def test_the_fleet_and_its_income_agree_at_the_end(dense, change):
    result = ride.whatif(**change, supply_elasticity=0.8, seeds=1, utilisation=0.4)
    before, after = result["before"], result["after"]
    drawn = (1 + change.get("fleet_change", 0)) * (after["driver_hourly"] / before["driver_hourly"]) ** 0.8
    assert after["fleet"] / before["fleet"] == pytest.approx(drawn, rel=0.01)
    assert not math.isclose(result["fleet_factor"], 1 + change.get("fleet_change", 0), abs_tol=0.02)


def test_a_search_for_the_fleet_that_does_not_settle_fails(cli, dense, monkeypatch):
    monkeypatch.setattr(runs, "_MOST_ROUNDS", 0)
    done = cli.run("whatif", "--fee", 5, "--supply-elasticity", 1)
    assert (done.exit_code, "did not settle" in done.stderr, done.stdout) == (1, True, "")


def test_a_fleet_that_nets_nothing_never_counts_as_settled(cli, dense):
    done = cli.run("whatif", "--fee", 1000, "--supply-elasticity", 0.3, "--seeds", 1)
    assert (done.exit_code, done.stdout) == (1, "")
    assert "did not settle: with" in done.stderr
    assert "net nothing" in done.stderr


def test_a_mean_over_no_trips_is_not_shown_as_a_fall_to_nothing(dense):
    rows = {label: cells for label, *cells in what_if_table(ride.whatif(fee=1e5, seeds=1))[1]}
    assert rows["Mean price, with fee"][1:] == rows["Mean wait (minutes)"][1:] == ["-", "-"]
    assert rows["Trips"][1] == "0"


def test_the_finding_says_where_the_fleet_ends_and_whose_prices_these_are(dense):
    result = ride.whatif(fee=2, supply_elasticity=1, mechanism="optimal", objective="profit", seeds=1)
    assert f"would cut trips by {-result['change']['served_change']:.1%}." in result["finding"]
    assert f"{1 - result['fleet_factor']:.1%} fewer would work" in result["finding"]
    assert "under the prices of optimal" in result["finding"]
    assert [case["factor"] for case in result["elasticities"]] == [0.5, 1, 1.5]


def test_the_finding_names_the_changes_that_may_be_chance(dense):
    result = ride.whatif(fee=0)
    assert "chance" not in result["finding"]
    result["change"]["intervals"] |= {"served": [-9, -1], "rider_surplus": [-1, 5], "driver_surplus": [-4, 2]}
    assert "for riders and drivers may be chance" in what_if_finding("A fee", result["change"], result, has_fee=True)


def test_a_very_elastic_fleet_settles_unless_its_income_jumps_far():
    incomes = {"more": 99, "fewer": 101}

    def outcomes(factor):
        income = incomes["more" if factor > 0.9 else "fewer"]
        return runs.Outcomes([[Sums(driver_surplus=income, on_duty=60)]], np.zeros(0), np.zeros(0))

    player = SimpleNamespace(play=lambda cases: {case: outcomes(case.scenario.fleet_factor) for case in cases})
    before = runs.Outcomes([[Sums(driver_surplus=100, on_duty=60)]], np.zeros(0), np.zeros(0))
    case, _ = runs.settled_fleet(player, runs.Case(Scenario(fleet_factor=0.9), range(1)), outcomes(0.9), before, 10)
    assert case.scenario.fleet_factor == pytest.approx(0.9, abs=0.01)
    incomes.update(more=80, fewer=120)
    with pytest.raises(SolverError, match="more --days or --seeds"):
        runs.settled_fleet(player, case, outcomes(case.scenario.fleet_factor), before, 10)


def test_a_table_named_like_todays_fares_is_not_taken_for_them(dense):
    ride.price(mechanism="optimal", output="observed.csv")
    theirs, today = (ride.whatif(fee=1, seeds=1, **prices) for prices in ({"prices": "observed.csv"}, {}))
    assert theirs["calibration"] == today["calibration"]


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ([], "ride whatif --fee"),
        (["--fee", 1, "--zone", "Lake Veiw"], "Did you mean Lake View"),
        (["--zone", "Loop", "--min-pay", 30], "Give --fee too"),
        (["--fleet-change", -1], "leave no drivers"),
        (["--min-pay", 5000], "No fare can cover"),
        (["--fee", -1], "0 or more"),
        (["--fee", 1, "--mechanism", "surge", "--within", 0.1], "keep --within"),
    ],
)
def test_a_change_that_cannot_be_tried_is_refused(cli, dense, words, named):
    assert named in cli.refusal("whatif", *words)


def test_other_prices_can_come_before_the_change(dense):
    ride.price(mechanism="optimal", output="mine.csv")
    optimal = ride.compare(mechanism="optimal", prices="mine.csv")
    welfare = {row["mechanism"]: row["welfare"] for row in optimal["results"]}
    for prices in ({"mechanism": "optimal"}, {"prices": "mine.csv"}):
        result = ride.whatif(fee=1, **prices)
        assert result["before"]["welfare"] == pytest.approx(welfare[result["before"]["mechanism"]])
        assert result["calibration"] == optimal["calibration"]


def test_the_answer_is_printed_first_exported_and_kept_for_status_and_the_report(cli, dense):
    words = ("whatif", "--fee", 1.75, "--zone", "Loop")
    finding = cli.json(*words, "--output", "zones.csv")["finding"]
    printed = cli.text(*words, "--output", "zones.geojson")
    assert printed.startswith(finding)
    assert max(len(line) for line in printed.splitlines() if "  " in line) <= 80
    assert "Loop" in pl.read_csv("zones.csv")["name"]
    assert json.loads(Path("zones.geojson").read_text())["features"][0]["geometry"]["type"] == "Point"
    assert finding in cli.text("status")
    assert cli.json("report")["whatif"]["finding"] in (dense / "report.html").read_text()


def test_the_top_of_the_settings_file_keeps_its_meaning_for_other_commands(cli, dense):
    (dense / "ride.toml").write_text(f'window = "{WINDOW}"\nmechanism = ["optimal", "surge"]\ndays = 50\n')
    assert cli.json("whatif", "--fleet-change", -0.1)["before"]["mechanism"] == "observed"


def test_an_interval_covers_the_seeds_and_not_the_difference_between_days():
    changes = np.array([[100.0, 104, 99], [0, 1, -1]])
    before, after = ([[Sums(welfare=500 + share * change) for change in day] for day in changes] for share in (0, 1))
    expected = student.ppf(0.975, 4) * (changes.var(axis=1, ddof=1).sum() / 3) ** 0.5
    assert seed_margins(after, before, figures)["welfare"] == pytest.approx(expected)


def test_named_what_ifs_are_kept_side_by_side_and_their_names_stay_text(cli, dense):
    hostile = '=1+1 <b onclick=x>"/..:'
    ride.whatif(fee=1, name="fee", seeds=1)
    cli.text("whatif", "--min-pay", 60, "--name", hostile, "--seeds", 1, "--output", "zones.csv")
    assert set(pl.read_csv("zones.csv")["whatif"]) == {f"'{hostile}"}
    assert ride.whatif(fee=1, name="fee", seeds=1)["up_to_date"]
    report = ride.report()
    assert (report["headline"]["lead"], [one["name"] for one in report["whatifs"]]) == ("whatifs", [hostile, "fee"])
    page = Path(report["page"]).read_text()
    assert (page.count("</figcaption>", 0, page.index('id="market"')), "<b onclick" in page) == (2, False)
    assert "Did you mean" in cli.refusal("whatif", "--drop", "fees")
    assert cli.json("whatif", "--drop", hostile)["kept"] == ["fee"]
    ride.fit(window="wed 08-09")
    stale = [step["command"] for step in ride.report()["further"] if "what-if" in step["section"] and step["stale"]]
    assert ["--name fee" in command for command in stale] == [True]


def test_a_cap_holds_the_fleet_down_and_one_that_is_never_reached_changes_nothing(dense):
    loose = ride.whatif(max_fleet=10**6)
    assert (loose["change"]["welfare"], loose["hardest_hit"]) == (0, [])
    assert "Try a lower cap" in loose["warnings"][-1]
    cap = round(0.6 * loose["before"]["fleet"])
    tight = ride.whatif(max_fleet=cap)
    assert tight["after"]["fleet"] == pytest.approx(cap, rel=0.05)
    shares = [-zone["share_change"] for zone in tight["hardest_hit"]]
    assert shares == sorted(shares, reverse=True) != []


def test_with_no_commission_known_nothing_passes_for_a_wage_and_a_stale_what_if_is_named_at_the_top(cli, dense):
    done = cli.run("whatif", "--min-pay", 40, "--name", "floor", "--seeds", 1, "--jobs", 1)
    assert "on whole fares" in " ".join(done.stderr.split())
    assert "Driver's net" not in done.stdout
    ride.zones(max_zones=3)
    top = Path(ride.report()["page"]).read_text().partition("<h2")[0]
    assert "out of date: 1 what-if" in top


def test_a_change_on_one_day_alone_is_beyond_chance_if_it_is_large():
    before = np.full((6, 2), 1000.0)
    after = before.copy()
    after[:2] -= [400, 20]
    assert _beyond_chance(before, after).tolist() == [True, False]
