"""The dispatch simulator: what must hold on any day, and its parts against brute force."""

from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linear_sum_assignment

from ride.solvers.pooling.assignment import best_assignment
from ride.solvers.pooling.city import Orders, Rules, Shift
from ride.solvers.pooling.dispatchers import best_pairs, match_and_assign
from ride.solvers.pooling.fleet import Fleet
from ride.solvers.pooling.lookahead import Lookahead
from ride.solvers.pooling.patience import Patience
from ride.solvers.pooling.policies import BackwardInduction, FixedInterval, PolicyView, one_over_e
from ride.solvers.pooling.routes import NOBODY
from ride.solvers.pooling.simulator import CANCELLED, SERVED, UNSERVED, Rhythm, simulate

RULES = Rules(20 / 3600, 200.0, 400.0, 0.4, 3, False, 0.2, 3.75, 2.25)
RHYTHM = Rhythm(15.0, 6)
PATIENCE = Patience.stated(200)


def random_shift(seed, count=250, cars=60, clusters=5, seconds=1200):
    rng = np.random.default_rng(seed)
    origin, destination = rng.normal(0, 1.2, (count, 2)), rng.normal((2, 0), 1.5, (count, 2))
    origin[:20], destination[10:25] = origin[0], origin[10:25]  # Orders that coincide, and some that go nowhere.
    fare = 5 + 3 * np.linalg.norm(destination - origin, axis=1)
    orders = Orders(
        np.sort(rng.uniform(0, seconds, count)), origin, destination, fare, rng.integers(0, clusters, count)
    )
    starts = rng.choice([0, 0, seconds / 3], cars)
    return Shift(orders, PATIENCE.draw(count, rng), starts, rng.normal(0, 1.5, (cars, 2)), clusters, (seed,))


def policy_named(name, rules):
    past = random_shift(99)
    if name == "backward-induction":
        return BackwardInduction.learnt(np.array(simulate(past, rules, RHYTHM, FixedInterval(6, True)).intervals))
    lookahead = Lookahead.learnt([past.orders], rules, PATIENCE)
    return {"uniform": FixedInterval(1), "never": lambda view: False, "one-over-e": one_over_e, "lookahead": lookahead}[
        name
    ]


POLICIES = ["uniform", "never", "one-over-e", "backward-induction", "lookahead"]


@pytest.mark.parametrize("name", POLICIES)
@pytest.mark.parametrize(("seed", "in_trip", "seats"), [(0, False, 3), (1, True, 2), (2, True, 4), (3, False, 1)])
def test_every_limit_holds(name, seed, in_trip, seats):
    rules, shift = RULES._replace(in_trip=in_trip, seats=seats), random_shift(seed)
    orders, ledger = shift.orders, simulate(shift, rules, RHYTHM, policy_named(name, rules))
    waited, served = ledger.ended - orders.time, ledger.outcome == SERVED
    assert set(ledger.outcome) <= {SERVED, CANCELLED, UNSERVED}
    assert_allclose(waited[ledger.outcome == CANCELLED], shift.patience[ledger.outcome == CANCELLED])
    assert (waited[ledger.outcome == UNSERVED] >= rules.max_wait).all()
    assert ((waited >= 0) & (waited <= shift.patience + 1e-9) & (waited <= rules.max_wait + 90)).all()
    assert ledger.longest_steps.max() <= RHYTHM.longest
    assert served.sum() > 60
    assert ledger.pooled.any() == (seats > 1)
    to_pickup = (ledger.pickup - ledger.ended)[served]
    assert 0 <= to_pickup.min() <= to_pickup.max() <= rules.max_pickup + 1e-6
    assert ((ledger.dropoff - ledger.pickup)[served] * rules.km_per_second <= 1.4 * orders.km[served] + 1e-6).all()
    assert_allclose(ledger.income, orders.fare * served * np.where(ledger.pooled, 0.8, 1))
    for car in np.unique(ledger.car[served]):
        riders = np.flatnonzero(ledger.car == car)
        times = np.concatenate([[shift.car_times[car]], ledger.pickup[riders], ledger.dropoff[riders]])
        places = np.concatenate([[shift.car_places[car]], orders.origin[riders], orders.destination[riders]])
        apart = np.linalg.norm(places[:, None] - places, axis=2)
        assert (apart <= np.abs(times[:, None] - times) * rules.km_per_second + 1e-6).all()
        assert ledger.ended[riders].min() >= shift.car_times[car]
        aboard = (ledger.pickup[riders] <= times[:, None]) & (times[:, None] < ledger.dropoff[riders])
        assert aboard.sum(axis=1).max() <= (seats if in_trip else min(seats, 2))
        assert ledger.pooled[riders[aboard[aboard.sum(axis=1) > 1].any(axis=0)]].all()


@pytest.mark.parametrize("name", POLICIES)
@pytest.mark.parametrize("in_trip", [False, True])
def test_no_policy_sees_the_future(name, in_trip):
    rules, shift, other = RULES._replace(in_trip=in_trip), random_shift(4), random_shift(5)
    later = shift.orders.time > 600
    destination = np.where(later[:, None], other.orders.destination, shift.orders.destination)
    orders = replace(shift.orders, destination=destination, time=shift.orders.time + 500 * later)
    # Nor may it know who is about to cancel.
    patience = np.where(shift.orders.time + shift.patience > 600, 1e6, shift.patience)
    first, second = (
        simulate(day, rules, RHYTHM, policy_named(name, rules))
        for day in (shift, replace(shift, orders=orders, patience=patience))
    )
    early = first.ended < 600
    assert early.sum() > 50
    assert_array_equal(first.ended[early], second.ended[early])
    assert_array_equal(first.car[early], second.car[early])
    assert first.profit != second.profit


@pytest.mark.parametrize("in_trip", [False, True])
def test_shadows_change_nothing_real(in_trip):
    rules = RULES._replace(in_trip=in_trip)
    plain, shadowed = (simulate(random_shift(6), rules, RHYTHM, FixedInterval(4, shadows)) for shadows in (False, True))
    assert_array_equal(plain.dropoff, shadowed.dropoff)


@pytest.mark.parametrize("seed", range(6))
def test_the_increment_is_the_difference_of_two_whole_simulations(seed):
    rules = RULES._replace(in_trip=bool(seed % 2), max_wait=1000.0)
    shift = random_shift(seed, count=40, cars=25, clusters=1, seconds=90)
    increments = simulate(shift, rules, RHYTHM, FixedInterval(6, True)).intervals[0][0]
    for steps in range(1, 7):
        # Everyone still waiting after this step cancels, so that nothing is earned later.
        cut = replace(shift, patience=np.minimum(shift.patience, steps * RHYTHM.step + 1e-6 - shift.orders.time))
        waited, uniform = (simulate(cut, rules, RHYTHM, FixedInterval(every)).profit for every in (steps, 1))
        assert increments[steps - 1] == pytest.approx(waited - uniform, abs=1e-3)
    assert np.abs(increments).max() > 1


def test_the_money_of_one_pooled_pair():
    orders = Orders(
        np.array([1.0, 2]),
        np.array([[1.0, 0], [2, 0]]),
        np.array([[6.0, 0], [5, 0]]),
        np.array([20.0, 14]),
        np.zeros(2, int),
    )
    # The car starts work as it is dispatched, so it has not wandered.
    ledger = simulate(
        Shift(orders, np.full(2, np.inf), np.array([15.0]), np.zeros((1, 2)), 1, (0,)), RULES, RHYTHM, FixedInterval(1)
    )
    assert ledger.profit == pytest.approx(0.8 * 34 - 3.75 - 2.25 * 6)
    assert_allclose([*ledger.pickup, *ledger.dropoff], 15 + 180 * np.array([1, 2, 6, 5]))


def best_matching(gains, free):
    if len(free) < 2:
        return 0
    first, *rest = free
    with_partner = [
        gains[first, b] + best_matching(gains, [c for c in rest if c != b]) for b in rest if (first, b) in gains
    ]
    return max([best_matching(gains, rest), *with_partner])


@pytest.mark.parametrize("seed", range(10))
def test_pairing_is_a_maximum_weight_matching(seed):
    table, rules = random_shift(seed).orders.table[30:40], RULES._replace(max_wait=400.0, max_detour=1.0)
    alone = {pair: best_pairs(table, np.array(pair), np.zeros(2, int), rules)[1] for pair in combinations(range(10), 2)}
    gains = {pair: gain[0] for pair, gain in alone.items() if len(gain)}
    pairs, chosen = best_pairs(table, np.arange(10), np.zeros(10, int), rules)
    assert len(set(pairs.ravel())) == pairs.size > 0
    assert chosen.sum() == pytest.approx(best_matching(gains, list(range(10))))


@pytest.mark.parametrize("seed", range(10))
def test_cars_go_to_the_most_riders_and_then_for_the_most_profit(seed):
    fleet, orders = Fleet(random_shift(seed, cars=4), RULES._replace(seats=1)), np.arange(30, 35)
    fleet.move_to(500.0)

    def score(taken):
        profits = fleet.replan(np.array(taken)).profits
        return np.isfinite(profits).sum(), profits[np.isfinite(profits)].sum()

    best = max(score([(car, order, NOBODY) for car, order in enumerate(chosen)]) for chosen in permutations(orders, 4))
    assert score(match_and_assign(fleet, orders, np.zeros(5, int), fleet.no_side_plans).taken) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(40))
def test_the_assignment_is_worth_as_much_as_scipys(seed):
    rng = np.random.default_rng(seed)
    jobs, cars = rng.integers(1, 25, 2)
    # Whole numbers make ties.
    worth = rng.uniform(1, 9, (jobs, cars)).round(seed % 3) * (rng.random((jobs, cars)) < rng.uniform(0.1, 1))
    chosen = best_assignment(np.ascontiguousarray(np.argwhere(worth)), worth[worth > 0], int(jobs), int(cars))
    done = np.flatnonzero(chosen != NOBODY)
    assert len(set(chosen[done])) == len(done)
    assert worth[done, chosen[done]].all()
    assert worth[done, chosen[done]].sum() == pytest.approx(worth[linear_sum_assignment(worth, maximize=True)].sum())


def test_every_cluster_dispatches_as_the_window_closes():
    shift = replace(random_shift(7, count=40, seconds=100), closing=120.0)
    deadlines = []

    def never(view):
        deadlines.append(view.deadline[0])
        return False

    ledger = simulate(shift, RULES, RHYTHM, never)
    assert set(ledger.ended[(ledger.outcome == SERVED) & (ledger.ended < 200)]) == {90, 120}
    assert deadlines == [6] * 6 + [2, 2]


def test_one_over_e_looks_for_a_share_of_the_time_that_is_left():
    rising = np.array([[0.0, 1, 0, 0, 0, 0, 0, 0, 0]])
    answers = [one_over_e(PolicyView(0, 1, 9, np.array([2]), rising, None, None, left))[0] for left in (7, 3)]
    assert answers == [False, True]


def first_dispatch(policy, increments):
    for steps in range(1, len(increments)):
        seen = np.where(np.arange(len(increments)) < steps, increments, 0.0)[None]
        if policy(PolicyView(0, 1, len(increments), np.array([steps]), seen, None, None))[0]:
            return steps
    return len(increments)


@pytest.mark.parametrize(
    ("increments", "steps"),
    [
        ([0, 1, 2, 3, 4, 5, 6, 7, 8], 4),
        ([0, 5, 1, 2, 5, 6, 9, 0, 0], 6),
        ([0, 9, 1, 2, 3, 4, 5, 6, 7], 9),
        ([0] * 9, 9),
    ],
)
def test_one_over_e_takes_the_first_record_from_the_threshold_on(increments, steps):
    assert first_dispatch(one_over_e, increments) == steps


def test_backward_induction_follows_definition_4_2():
    policy = BackwardInduction.learnt(np.array([[[0.0, 6, 1]], [[0, 0, 3]]]))
    assert_allclose(policy.thresholds, [[4, 2, -np.inf]])
    assert [first_dispatch(policy, increments) for increments in ([4, 0, 0], [0, 2, 0], [3, 1, 0])] == [1, 2, 3]


def test_a_planted_patience_is_recovered_from_orders_that_were_mostly_dispatched_first():
    rng = np.random.default_rng(0)
    patience, dispatched = PATIENCE.draw(100_000, rng), rng.exponential(150, 100_000)
    assert np.median(patience) == pytest.approx(200, rel=0.02)
    estimated = Patience.estimated(np.minimum(patience, dispatched), patience < dispatched, 5)
    assert np.median(estimated.draw(100_000, rng)) == pytest.approx(200, rel=0.04)
