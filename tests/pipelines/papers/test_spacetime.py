"""`ride solve spacetime` and `ride reproduce spacetime`: the paper's examples and scenarios, and bad markets."""

import json
from pathlib import Path

import pytest

from ride import solve_spacetime
from support.spacetime import SUPER_BOWL, SUPER_BOWL_FILE, A, B, C, column, deviating


def problem(periods, duration, drivers, riders):
    return {
        "periods": periods,
        "duration": duration,
        "drivers": [{"zone": zone, "time": 0} for zone in drivers],
        "riders": [dict(zip(("origin", "destination", "time", "value"), rider, strict=True)) for rider in riders],
    }


EXAMPLE_1 = problem(2, [[1, 2], [2, 1]], [A], [(A, A, 0, 5), (A, A, 1, 6), (A, B, 0, 8)])
EXAMPLE_3 = problem(2, [[1, 1], [1, 1]], [B, A], [(B, B, 1, 8), (A, A, 1, 6), (A, A, 1, 5), (A, A, 1, 4)])
EXAMPLE_4 = problem(3, [[1, 2, 2], [2, 1, 1], [2, 1, 1]], [B, B], [(C, C, 1, 1), (C, C, 2, 5), (A, A, 2, 1)])


def test_example_one():
    result = solve_spacetime(EXAMPLE_1, vcg=True)
    assert (result["welfare"], column(result, "riders", "price"), column(result, "drivers", "pay")) == (
        11,
        [5, 3, 8],
        [8],
    )
    assert column(result, "riders", "served") == [True, True, False]
    assert column(result, "riders", "vcg_price") == [2, 3, 0]
    assert result["driver_value"] == [[8, 3, 0], [0, 0, 0]]
    assert column(solve_spacetime(EXAMPLE_1, mechanism="driver-optimal"), "drivers", "pay") == [11]
    assert solve_spacetime(EXAMPLE_1, mechanism="myopic")["welfare"] == 8


def test_the_super_bowl(cli):
    result = cli.json("solve", "spacetime", SUPER_BOWL_FILE)
    assert (result["welfare"], column(result, "drivers", "pay"), result["time_efficiency"]) == (300, [80] * 3, 6 / 9)
    myopic = cli.json("solve", "spacetime", SUPER_BOWL_FILE, "--mechanism", "myopic", "--regret")
    assert (myopic["welfare"], myopic["drivers"][0]["regret"]) == (60, 100)
    assert "2 - 2 (rider 5) 1 - 1" in cli.text("solve", "spacetime", SUPER_BOWL_FILE)


def test_the_super_bowl_when_driver_three_stays():
    replanned, static = (solve_spacetime(deviating(SUPER_BOWL, 2, 0, B), mechanism=name) for name in ("stp", "static"))
    assert column(replanned, "riders", "price")[4:] == [0, 90, 90, 90, 90]
    assert (replanned["welfare"], column(replanned, "drivers", "pay")) == (220, [90, 90, 0])
    assert column(static, "riders", "price")[5:] == [80] * 4
    assert (static["welfare"], column(static, "drivers", "pay")) == (200, [80, 80, 0])
    assert column(static, "drivers", "net_if_followed") == [80] * 3


def test_example_three_is_not_planned_again_while_all_follow():
    for base in (EXAMPLE_3, deviating(EXAMPLE_3, 0, 0, B)):  # Driver 0 was to wait at B anyway.
        result = solve_spacetime(base)
        assert (result["welfare"], column(result, "riders", "price")) == (14, [5] * 4)
    assert column(solve_spacetime(deviating(EXAMPLE_3, 0, 0, A)), "drivers", "pay") == [4, 4]


def test_example_four_pays_a_deviation_only_under_driver_optimal_prices():
    assert solve_spacetime(EXAMPLE_4)["welfare"] == 7
    optimal, pessimal = (
        solve_spacetime(deviating(EXAMPLE_4, 0, 0, B), mechanism=name)["drivers"][0]
        for name in ("driver-optimal", "stp")
    )
    assert (optimal["net_if_followed"], optimal["net"]) == (1, 5)
    assert pessimal["net"] <= pessimal["net_if_followed"]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"riders": [{"origin": 0, "destination": 1, "time": 1, "value": 1}]}, "riders[0] would end at time 3"),
        ({"riders": [{"origin": 0, "destination": 2, "time": 0, "value": 1}]}, "riders[0].destination is 2"),
        ({"drivers": [{"zone": "A"}]}, 'drivers[0].zone is "A"'),
        ({"duration": [[1, 0.5], [2, 1]]}, "duration[0][1] is 0.5"),
        ({"duration": [[[1, 1], [1, 1]]]}, "one for each of the 2 periods"),
        ({"cost": [[0, -1], [0, 0]]}, "cost[0][1] is -1"),
        ({"periods": 10**10}, "fewer, longer periods"),
        ({"deviations": [{"driver": 0, "time": 1, "to": 1}]}, "deviations[0] would end at time 3"),
        ({"deviations": [{"driver": 0, "time": t, "to": 1} for t in (0, 1)]}, "deviations[1]: driver 0 is on the road"),
    ],
)
def test_a_bad_market_is_refused_by_entry(cli, change, named):
    Path("bad.json").write_text(json.dumps(EXAMPLE_1 | change))
    assert named in cli.refusal("solve", "spacetime", "bad.json")


@pytest.mark.parametrize("mechanism", ["stp", "myopic", "static", "driver-optimal"])
def test_markets_with_no_riders_or_no_drivers(mechanism):
    for change in ({"riders": []}, {"drivers": []}):
        assert solve_spacetime(EXAMPLE_1 | change, mechanism=mechanism, regret=True, vcg=True)["welfare"] == 0


def test_the_three_scenarios_show_what_the_paper_reports(cli):
    results = cli.json("reproduce", "spacetime", "--economies", 4)["results"]
    assert all(row["stp_welfare"] >= row["myopic_welfare"] for row in results)
    for scenario in ("event", "rush"):
        calm, *_, crowded = (row for row in results if row["scenario"] == scenario)
        assert crowded["stp_welfare"] > 1.2 * crowded["myopic_welfare"]
        assert crowded["myopic_regret"] > 2 * calm["myopic_regret"]
    assert "The airport" in cli.text("reproduce", "spacetime", "--economies", 1, "--scenario", "airport")
