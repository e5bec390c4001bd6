"""The most revenue, and pay that is fair, against brute force and Monte Carlo."""

from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import optimize, stats

import ride
from ride import solve_fair
from ride.solvers.fair.gaussian import best_rate
from ride.solvers.fair.pay import certify, fair_pay
from ride.solvers.fair.scenarios import square_city
from support.markets import random_economy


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


def test_an_arc_counts_in_the_least_squares_once_for_each_of_its_cars():
    """As above, but with three riders and three drivers on the first trip, so that three cars then wait."""
    riders = [{"origin": 0, "destination": 1, "time": 0, "value": 12}] * 3
    riders += [{"origin": 1, "destination": 0, "time": 1, "value": 2}]
    drivers = [{"zone": 0}] * 3 + [{"zone": 1, "time": 1}]
    result = solve_fair({"periods": 2, "duration": np.ones((2, 2)), "drivers": drivers, "riders": riders})
    # 3(x - 12)^2 + (y - 2)^2 + 3y^2 is least, given 3x + 4y = 38, at y = 0.5 and x = 12.
    assert [driver["net"] for driver in result["drivers"]] == pytest.approx([12.5] * 3 + [0.5], abs=1e-5)


def test_drivers_at_one_node_draw_lots_anew_in_each_period():
    """Half of 200 drivers get a rider in each of 16 periods, so each one's riders are binomial: 8, give or take 2."""
    riders = [{"origin": 0, "destination": 0, "time": time, "value": 1} for time in range(16)] * 100
    given = {"periods": 16, "duration": [[1]], "drivers": [{"zone": 0}] * 200, "riders": riders}
    first, again, other = (solve_fair(given, seed=seed) for seed in (0, 0, 1))
    assert first == again
    assert first["unfairness_before"] != other["unfairness_before"]
    assert (first["unfairness_before"], other["unfairness_before"]) == pytest.approx((2 / 8, 2 / 8), abs=0.04)
    assert first["arcs"] == other["arcs"]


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


@pytest.mark.parametrize("arrivals", [0, 1e-20, 1e-4])
def test_a_pair_with_next_to_no_riders_has_the_best_price_for_a_lone_one(arrivals):
    market = replace(square_city(2, 0)[0], arrivals=np.full((4, 4), float(arrivals)))
    plan, mu, sigma = market.plan(), market.mu[0, 0], market.sigma[0, 0]
    best = optimize.minimize_scalar(lambda price: -price * stats.norm.sf(price, mu, sigma), bounds=(0, 2 * mu))
    assert plan.price[0] == pytest.approx(best.x, rel=0.01)
    assert not plan.cars.any()


def test_the_riders_value_is_the_mean_of_the_values_above_each_price():
    market = square_city(2, 0)[0]
    plan = market.plan()
    mu, sigma = (np.tile(matrix.ravel(), market.grid.periods) for matrix in (market.mu, market.sigma))
    values = mu + sigma * stats.norm.ppf((np.arange(4000) + 0.5) / 4000)[:, None]
    assert market.rider_value(plan) == pytest.approx(values.mean(axis=0, where=values > plan.price) @ plan.riders, 1e-3)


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
