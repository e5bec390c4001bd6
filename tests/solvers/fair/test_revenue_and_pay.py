"""Revenue with fair pay, and learning."""

import json
from collections import defaultdict
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats

import ride
from ride import solve_fair
from ride.solvers.fair.beliefs import Answers, Beliefs
from ride.solvers.fair.gaussian import best_rate
from ride.solvers.fair.learning import learn
from ride.solvers.fair.pay import certify, fair_pay
from ride.solvers.fair.scenarios import square_city
from support.markets import random_economy
from support.paths import EXAMPLES
from support.samples import MONDAY, evenly, portal_file, write

EXAMPLE = EXAMPLES / "fair.json"
TWO_RIDERS = json.loads(EXAMPLE.read_text())


def test_two_drivers_net_six_each_and_three_net_four(cli):
    result = cli.json("solve", "fair", EXAMPLE)
    assert (result["revenue"], result["revenue_bound"]) == (12, 12)
    assert [arc["pay"] for arc in result["arcs"]] == pytest.approx([16, 14])
    assert [driver["net"] for driver in result["drivers"]] == pytest.approx([6, 6])
    three = solve_fair(TWO_RIDERS | {"drivers": [{"zone": 0, "time": 0}] * 3})
    assert [driver["net"] for driver in three["drivers"]] == pytest.approx([4, 4, 4])
    assert [driver["net"] for driver in solve_fair(TWO_RIDERS, commission=0.2)["drivers"]] == pytest.approx([3, 3])
    assert "most here is 0.400" in cli.refusal("solve", "fair", EXAMPLE, "--commission", 0.5)
    assert "16.000" in cli.text("solve", "fair", EXAMPLE)


@pytest.mark.parametrize(("drivers", "unfairness"), [(2, 0.053), (5, 0.177)])
def test_the_unfairness_of_paying_straight_through(drivers, unfairness):
    riders = [{"origin": 0, "destination": zone, "time": 0, "value": 10 - zone} for zone in range(5)]
    result = solve_fair(
        {"periods": 1, "duration": np.ones((5, 5)), "drivers": [{"zone": 0}] * drivers, "riders": riders}
    )
    assert (result["unfairness_before"], result["unfairness"]) == pytest.approx((unfairness, 0), abs=5e-4)


def test_a_flow_that_stops_inside_an_ironed_stretch_reports_what_it_earns():
    riders = [{"origin": 0, "destination": 1, "time": 0, "value": value} for value in (10, 4, 4)]
    result = solve_fair({"periods": 1, "duration": np.ones((2, 2)), "drivers": [{"zone": 0}] * 2, "riders": riders})
    assert (result["regular"], result["revenue"], result["revenue_bound"]) == (False, 10, 11)


def brute_force(given):
    """The most revenue, by trying every action of every driver."""
    periods, cost, duration, values = given["periods"], given["cost"], given["duration"], defaultdict(list)
    for rider in sorted(given["riders"], key=lambda rider: -rider["value"]):
        values[rider["time"], rider["origin"], rider["destination"]].append(rider["value"])

    @cache
    def best(drivers, sent):
        if drivers[0][0] == periods:
            return 0
        (time, zone), others = drivers[0], drivers[1:]
        sent = tuple(trip for trip in sent if trip[:2] == (time, zone))
        options = [(1, zone, 0, sent)] + [(duration[zone][to], to, -cost[zone][to], sent) for to in range(len(cost))]
        for to in range(len(cost)):
            count, asked = sent.count(trip := (time, zone, to)), [0, *values[time, zone, to]]
            if count + 1 < len(asked):
                gain = (count + 1) * asked[count + 1] - count * asked[count] - cost[zone][to]
                options.append((duration[zone][to], to, gain, (*sent, trip)))
        return max(
            gain + best(tuple(sorted([*others, (time + length, to)])), now)
            for length, to, gain, now in options
            if time + length <= periods
        )

    return best(tuple(sorted((driver["time"], driver["zone"]) for driver in given["drivers"])), ())


def test_phase_one_is_exact_where_regular_and_elsewhere_lies_between_the_plan_and_its_bound():
    kinds = []
    for seed in range(40):
        given = random_economy(seed, zones=2, periods=3, drivers=4, riders=6 + seed, costly=True)
        ironed, exact, best = solve_fair(given), solve_fair(given, exact=True), brute_force(given)
        assert exact["revenue"] == pytest.approx(best)
        assert ironed["revenue"] - 1e-9 <= best <= ironed["revenue_bound"] + 1e-9
        assert not ironed["regular"] or (ironed["revenue"], ironed["revenue_bound"]) == pytest.approx((best, best))
        kinds.append((ironed["regular"], ironed["revenue"] < ironed["revenue_bound"] - 1e-3))
    assert {(True, False), (False, True)} <= set(kinds)


@pytest.mark.parametrize("seed", range(20))
def test_after_phase_two_the_income_is_spent_and_no_driver_has_a_better_route(seed):
    given = random_economy(seed, drivers=(4, 60)[seed % 2], riders=20, costly=seed % 3)
    result, cost, duration = solve_fair(given), given["cost"], given["duration"]
    pay = {(arc["time"], arc["origin"], arc["destination"], arc["waiting"]): arc["pay"] for arc in result["arcs"]}

    @cache
    def best(time, zone):
        if time == given["periods"]:
            return 0
        ends = [(to, time + duration[zone][to]) for to in range(3) if time + duration[zone][to] <= given["periods"]]
        drives = [pay.get((time, zone, to, False), 0) - cost[zone][to] + best(end, to) for to, end in ends]
        return max([pay.get((time, zone, zone, True), 0) + best(time + 1, zone), *drives])

    assert result["unfairness"] < 1e-7
    assert sum(arc["pay"] * arc["drivers"] - arc["price"] * arc["riders"] for arc in result["arcs"]) == pytest.approx(
        0, abs=1e-6
    )
    assert all(
        arc["pay"] >= cost[arc["origin"]][arc["destination"]] * (not arc["waiting"]) - 1e-7 for arc in result["arcs"]
    )
    for start, driver in zip(given["drivers"], result["drivers"], strict=True):
        assert driver["net"] == pytest.approx(best(start["time"], start["zone"]), abs=1e-5)


def test_pay_is_the_nearest_to_each_cars_takings_that_is_fair():
    """A rider worth 12 from zone 0, then one worth 2 from zone 1, where a second driver waits with no rider."""
    riders = [
        {"origin": 0, "destination": 1, "time": 0, "value": 12},
        {"origin": 1, "destination": 0, "time": 1, "value": 2},
    ]
    result = solve_fair(
        {"periods": 2, "duration": np.ones((2, 2)), "drivers": [{"zone": 0}, {"zone": 1, "time": 1}], "riders": riders}
    )
    # (x - 12)^2 + (y - 2)^2 + y^2 is least, given x + 2y = 14, at y = 1.
    assert [driver["net"] for driver in result["drivers"]] == pytest.approx([13, 1], abs=1e-5)


def test_the_certificate_refuses_unfair_pay():
    plan = square_city(2, 0)[0].plan()
    paid = fair_pay(plan)
    for pay, fault in [(1.01 * paid.pay, "budget"), (paid.arcs.income / paid.arcs.cars, "subgame-perfectness, envy")]:
        with pytest.raises(ride.SolverError, match=fault):
            certify(replace(paid, pay=pay), plan, 0)


@pytest.mark.parametrize(("arrivals", "mu", "sigma"), [(0.3, 1000, 300), (12, 1500, 75), (900, 800, 900)])
def test_each_number_of_cars_gets_the_price_that_a_scalar_search_finds(arrivals, mu, sigma):
    market = replace(
        square_city(2, 0, 2)[0],
        arrivals=np.full((4, 4), float(arrivals)),
        mu=np.full((4, 4), float(mu)),
        sigma=np.full((4, 4), float(sigma)),
    )
    rewards = market.rewards()
    for cars in {1, (rewards.starts[1] + 1) // 2, rewards.starts[1]}:

        def loss(price, cars=cars):
            return -price * stats.poisson.sf(np.arange(cars), arrivals * stats.norm.sf(price, mu, sigma)).sum()

        best = optimize.minimize_scalar(loss, bounds=(0, mu + 4 * sigma))
        assert -loss(rewards.price[cars - 1]) == pytest.approx(rewards.income[cars - 1])
        assert rewards.income[cars - 1] == pytest.approx(-best.fun, rel=2e-3)


def test_expected_revenue_matches_monte_carlo_and_beats_the_tuned_fixed_rate():
    market, km = square_city(3, 0, driver_share=0.3)
    plan, rng = market.plan(), np.random.default_rng(0)
    arrivals, mu, sigma = (
        np.tile(matrix.ravel(), market.grid.periods) for matrix in (market.arrivals, market.mu, market.sigma)
    )
    incomes = []
    for _ in range(200):
        trip = np.arange(len(mu)).repeat(rng.poisson(arrivals))
        takers = np.bincount(trip, rng.normal(mu[trip], sigma[trip]) >= plan.price[trip], len(mu))
        incomes.append(plan.price @ np.minimum(takers, plan.cars))
    assert abs(np.mean(incomes) - plan.income) < 4 * stats.sem(incomes)
    rate = best_rate([market], km, [1.0])
    assert (
        plan.revenue > market.plan(rate * km).revenue > max(market.plan(rate * km * off).revenue for off in (0.9, 1.1))
    )


def test_beliefs_recover_planted_values_and_survive_one_sided_answers():
    rng = np.random.default_rng(0)
    prices = rng.uniform(4, 22, 20_000)
    accepted = (rng.normal(14, 2.5, len(prices)) >= prices).astype(float)
    planted = Answers(np.zeros(len(prices), int), prices, accepted, 1 - accepted)
    one_sided = Answers(
        np.array([1, 2, 3, 4, 4]),
        np.array([10.0, 10, 1e4, 10, 10.01]),
        np.array([1e5, 0, 3, 1e5, 0]),
        np.array([0, 1e5, 0, 0, 1e5]),
    )
    beliefs = Beliefs.after(np.full(6, 10.0), planted.joined(one_sided))
    assert (np.abs(beliefs.mode[0] - (14, 2.5)) < 3 * np.sqrt(beliefs.covariance[0].diagonal())).all()
    assert beliefs.covariance[0].max() < 0.01
    assert beliefs.mode[1, 0] > 10 > beliefs.mode[2, 0]
    assert beliefs.mode[5].tolist() == [10, 3]
    assert beliefs.draw(rng).min() > 0


def test_thompson_sampling_finds_the_planted_market():
    market, km = square_city(2, 0)
    *_, (revenue, beliefs) = learn(market, 70 * km.ravel(), 25, None, [0])
    assert revenue > 0.97 * market.plan().revenue
    assert np.median(np.abs(beliefs.mode[:, 0] / market.mu.ravel() - 1)) < 0.05


def test_thompson_sampling_has_less_regret_over_fifty_days_in_the_generated_city(cli, city):
    cli.json("fit", "--window", "wed 08-09", "--scale", 5)
    thompson, baseline = cli.json("learn")["results"]
    assert len(thompson["revenue_by_day"]) == 50
    assert 0 < thompson["mean_regret"] < baseline["mean_regret"]
    assert "Day 50" in cli.text("learn")


def test_a_fitted_window_has_prices_and_pay(cli, city):
    assert "floor" in cli.run("fit", "--model", "gaussian-poisson", "--window", "wed 08-09", "--scale", 10).stderr
    summary = cli.json("price", "--mechanism", "fair", "--mechanism", "fixed", "--commission", 0.1)
    fair, fixed = summary["results"]
    assert fair["net_revenue"] > fixed["net_revenue"] > 0
    assert fair["unfairness"] < 1e-6 < fair["unfairness_before"]
    table, drivers = (
        pl.read_parquet(city / "prices/fair.parquet"),
        pl.read_parquet(city / "details/fair_drivers.parquet"),
    )
    assert (table["price"] * table["riders"]).sum() == pytest.approx(fair["revenue"])
    assert drivers["net"].sum() == pytest.approx(fair["net_revenue"] - 0.1 * fair["revenue"]) == fair["driver_surplus"]
    assert table.filter(pl.col("drivers") > 0, pl.col("pay") < pl.col("cost") - 1e-6).is_empty()
    assert all("pay" in quote for quote in cli.json("quote", 6, 32, "--at", "wed 08:25")["quotes"])
    assert "fair, phase 1" in cli.text("report")


def test_fares_that_are_all_equal_still_fit(cli):
    cli.json("ingest", portal_file("a.csv", evenly(MONDAY, 1, 90)))
    cli.json("fit", "--model", "gaussian-poisson")
    market = pl.read_parquet("ride-workspace/demand/*.parquet").filter(origin="8", destination="32").row(0, named=True)
    assert (market["mu"], market["sigma"]) == pytest.approx((12.55, 0.05 * 12.55))
    assert pl.read_parquet("ride-workspace/demand/*.parquet")["arrivals"].sum() == pytest.approx(90)
    assert cli.json("price", "--mechanism", "fair")["results"][0]["net_revenue"] > 0


def test_the_papers_tables(cli):
    half, usual, twice, narrow, wide = results = cli.json("reproduce", "fair", "--side", 3)["results"]
    assert all(row["fair_revenue"] > row["fixed_revenue"] and row["unfairness"] < 1e-6 for row in results)
    assert half["fair_revenue"] < usual["fair_revenue"] < twice["fair_revenue"]
    assert half["unfairness_before"] < twice["unfairness_before"]
    assert narrow["fair_revenue"] > wide["fair_revenue"]


def offer_log(name, day, count=600):
    rng = np.random.default_rng(day)
    prices, start = rng.uniform(5, 35, count).round(2), datetime(2024, 4, 22 + day, 8)
    rows = [
        f"Loop,8,{start + timedelta(seconds=5 * n)},{price},{'yes' if rng.normal(20, 3) >= price else 'no'}"
        for n, price in enumerate(prices)
    ]
    return write(name, "origin,destination,time,price,accepted", *rows)


def test_a_log_of_offers_updates_beliefs_and_proposes_tomorrows_prices(cli, city):
    cli.json("learn", offer_log("monday.csv", 0))
    assert cli.json("learn", "monday.csv")["offers_added"] == 0
    summary = cli.json("learn", offer_log("tuesday.csv", 1), "--output", "next.csv")
    assert (summary["offers"], summary["tomorrow"], summary["windows"][0]["window"]) == (
        1200,
        "2024-04-24",
        "wed 08-09",
    )
    belief = pl.read_parquet(city / "learning/beliefs.parquet").filter(pl.col("offers") > 0).row(0, named=True)
    assert (belief["mu"], belief["sigma"], belief["arrivals"]) == pytest.approx((20, 3, 600), abs=0.7)
    assert pl.read_csv("next.csv").filter(origin=32, destination=8)["price"].is_between(15, 32).all()
    assert "already stored" in cli.text("learn", "monday.csv")
    for row, named in [
        ("Atlantis,8,2024-04-24 08:00,9,no", "'Atlantis'"),
        ("8,8,2024-04-24 08:00,-9,no", "negative"),
        ("8,8,2024-04-24 08:00,9,maybe", "'maybe'"),
    ]:
        write("bad.csv", *Path("monday.csv").read_text().splitlines()[:3], row)
        message = cli.refusal("learn", "bad.csv")
        assert "line 4" in message
        assert named in message
