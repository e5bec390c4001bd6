"""Spatio-Temporal Pricing: the paper's examples, brute force, and every single deviation."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import ride
from ride import solve_spacetime
from ride.pipelines.papers.economy_file import read_economy
from ride.pipelines.papers.json_input import Entry
from ride.solvers.spacetime.plan import certify, optimal_plan
from support.markets import random_economy
from support.paths import EXAMPLES

A, B, C = range(3)
SUPER_BOWL_FILE = EXAMPLES / "spacetime.json"
SUPER_BOWL = json.loads(SUPER_BOWL_FILE.read_text())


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


def column(result, table, key):
    return [entry[key] for entry in result[table]]


def deviating(base, driver, time, to):
    return base | {"deviations": [{"driver": driver, "time": time, "to": to}]}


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


def brute_force(given):
    """The best welfare, by trying every action of every driver."""
    periods, cost, riders = given["periods"], given["cost"], given["riders"]
    duration = np.broadcast_to(given["duration"], (periods, len(cost), len(cost))).tolist()

    @cache
    def best(drivers, taken):
        if not drivers or drivers[0][0] == periods:
            return 0
        (time, zone), others = drivers[0], drivers[1:]
        options = [(1, zone, 0, None)] + [
            (duration[time][zone][to], to, -cost[zone][to], None) for to in range(len(cost))
        ]
        for index, rider in enumerate(riders):
            if (rider["time"], rider["origin"]) == (time, zone) and index not in taken:
                to = rider["destination"]
                options.append((duration[time][zone][to], to, rider["value"] - cost[zone][to], index))
        return max(
            gain + best(tuple(sorted([*others, (time + length, to)])), taken | {index} - {None})
            for length, to, gain, index in options
            if time + length <= periods
        )

    return best(tuple(sorted((driver["time"], driver["zone"]) for driver in given["drivers"])), frozenset())


def varied(seed):
    return random_economy(seed, costly=seed % 2, changing=seed % 3 == 0)


@pytest.mark.parametrize("seed", range(18))
def test_welfare_is_the_best_and_each_value_is_the_gain_from_one_more_driver(seed):
    given = varied(seed)
    result = solve_spacetime(given)
    assert result["welfare"] == pytest.approx(brute_force(given))
    for zone, time in np.ndindex(3, 5):
        more = solve_spacetime(given | {"drivers": [*given["drivers"], {"zone": zone, "time": time}]})
        assert result["driver_value"][zone][time] == pytest.approx(more["welfare"] - result["welfare"])
    for index, driver in enumerate(solve_spacetime(given, mechanism="driver-optimal")["drivers"]):
        fewer = solve_spacetime(given | {"drivers": given["drivers"][:index] + given["drivers"][index + 1 :]})
        assert driver["net"] == pytest.approx(result["welfare"] - fewer["welfare"])


def gains_from_every_single_deviation(given, mechanism):
    gains = np.zeros(len(given["drivers"]))
    for driver, time, to in np.ndindex(len(gains), given["periods"], 3):
        try:
            after = solve_spacetime(deviating(given, driver, time, to), mechanism=mechanism)["drivers"][driver]
        except ride.InputError:
            continue
        gains[driver] = max(gains[driver], after["net"] - after["net_if_followed"])
    assert_allclose(
        column(solve_spacetime(given, mechanism=mechanism, regret=True), "drivers", "regret"), gains, atol=1e-9
    )
    return gains.max()


def test_no_single_deviation_pays_under_stp_and_some_do_under_myopic():
    markets = [varied(seed) for seed in range(18)]
    for mechanism in ("stp", "static"):
        assert max(gains_from_every_single_deviation(given, mechanism) for given in markets) == 0
    assert sum(gains_from_every_single_deviation(given, "myopic") > 0 for given in markets) >= 6


def test_the_certificate_refuses_a_tampered_plan():
    plan = optimal_plan(read_economy(Entry(SUPER_BOWL, ""), 1).economy, tidy=True)
    late, stadium = replace(plan.moves, end=plan.moves.end + 1), np.zeros_like(plan.values)
    stadium[1, C] = 1
    for change, fault in [
        ({"prices": plan.prices + 11}, "above their value"),
        ({"prices": plan.prices - 1}, "would pay the price is left"),
        ({"prices": plan.prices + np.eye(9, dtype=int)[5]}, "budget does not balance; a driver envies"),
        ({"values": plan.values + stadium}, "price is negative.*empty move has a price"),
        ({"values": 2 * plan.values}, "better path"),
        ({"moves": replace(late, end=np.minimum(late.end, 3))}, "path is broken"),
    ]:
        with pytest.raises(ride.SolverError, match=fault):
            certify(replace(plan, **change))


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


def test_a_fitted_week_is_priced_by_period(cli, city):
    cli.json("fit", "--window", "wed 07-08", "--window", "wed 08-09", "--window", "fri,sat 22-02", "--scale", 10)
    summary = cli.json("price", "--mechanism", "stp", "--mechanism", "myopic", "--mechanism", "optimal")
    stp, myopic, steady = summary["totals"].values()
    assert stp["welfare"] > myopic["welfare"]
    assert stp["welfare"] == pytest.approx(steady["welfare"], rel=0.15)
    assert stp["regret"] == 0 < myopic["regret"]
    for result in summary["results"][:6]:
        table = pl.read_parquet(city / f"prices/{result['mechanism']}.parquet").filter(window=result["window"])
        hours = 4 if "fri" in result["window"] else 1
        assert table["minute"].unique().sort().to_list() == list(range(0, 60 * hours, 10))
        assert (len(table), table["price"].min() >= 0) == (144 * 6 * hours, True)
        assert (table["price"] * table["riders"]).sum() == pytest.approx(result["revenue"] * hours)
        assert result["rider_surplus"] + result["driver_surplus"] == pytest.approx(result["welfare"])
    table = pl.read_parquet(city / "prices/stp.parquet")
    assert table.filter(pl.col("drivers") > pl.col("riders"))["price"].abs().max() == 0
    by_minute = table.filter(window="wed 08-09").group_by("minute").agg(pl.mean("driver_value")).sort("minute")
    assert by_minute["driver_value"][-1] > 0.3 * by_minute["driver_value"][0]
    quote = cli.json("quote", 6, 32, "--at", "sun 01:25", "--mechanism", "stp")["quotes"][0]
    assert (quote["minute"], quote["price"]) == (200, pytest.approx(sum(quote["parts"].values())))
    assert "Surge at the origin" in cli.text("quote", 6, 32, "--at", "wed 07:59")
    assert "Time with a rider" in cli.text("report")


def test_the_seed_decides_the_riders_and_a_market_too_large_is_refused(cli, city):
    words = ["price", "--mechanism", "stp", "--window", "wed 08-09"]
    first, other, again = (cli.json(*words, "--seed", seed)["results"] for seed in (0, 1, 0))
    assert first == again != other
    assert "does not divide an hour" in cli.refusal(*words, "--period", 7)
    cli.json("fit", "--scale", 1e6, "--window", "wed 08-09")
    assert "--period" in cli.refusal(*words)
