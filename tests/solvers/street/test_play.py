"""The loop against a plain twin and Erlang's formula, its accounts, and what a mechanism sees of it."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from ride.errors import SolverError
from ride.solvers.street.accounts import settle
from ride.solvers.street.behaviour import Offer, reacting, standing
from ride.solvers.street.loop import NOBODY
from ride.solvers.street.pickups import PickupSearch
from ride.solvers.street.play import play
from ride.solvers.street.world import Riders, Shifts, Street, World
from support.street import plain_play, random_world


def varied_world(seed):
    """From one zone to seven, and from far too few cars to plenty."""
    return random_world(
        seed, [1, 3, 7][seed % 3], 3, 80, [0.3, 0.6, 0.9, 1.5][seed % 4], seed % 2 * 1.5, warm_up=60 * (seed > 3)
    )


def one_zone(hours, riders, shifts, reach=0.0, fees=0.0, **settings):
    """Driving costs 0.5 a minute, and waiting 0.25. `riders` are minutes, durations and values."""
    ones, (minute, duration, value) = np.ones((hours, 1)), map(np.array, riders)
    costs = np.full(hours, 0.5), np.full(hours, 0.25)
    street = Street(ones[:, None], reach * ones, ones, *costs, fees * ones[:, None], **settings)
    start, end = np.array(shifts, np.int64).reshape(-1, 2).T.copy()
    return World(street, Riders(minute, 0 * minute, 0 * minute, duration, value), Shifts(start, end, 0 * start))


@pytest.mark.parametrize("seed", range(8))
def test_the_loop_equals_its_plain_twin_rider_for_rider(seed):
    world, today = varied_world(seed)
    played, (served, moves) = play(world, standing(0.9 * today)), plain_play(world, 0.9 * today)
    rows = zip(played.rider, played.requests.car, played.requests.matched_at, played.requests.pickup, strict=True)
    assert {rider: (car, *rest) for rider, car, *rest in rows if car != NOBODY} == served != {}
    assert list(zip(played.moves.car, played.moves.minute, strict=True)) == moves


@pytest.mark.parametrize(("cars", "load"), [(1, 1), (5, 4), (10, 12)])
def test_with_no_pickup_and_no_patience_the_share_lost_is_erlangs(cars, load):
    """Trips are long, so that whole minutes are as good as continuous time."""
    rng, hours, mean = np.random.default_rng(cars), 3000, 60
    count = rng.poisson(load / mean * 60 * hours)
    riders = np.sort(rng.integers(0, 60 * hours, count)), rng.uniform(0.5, 1.5, count) * mean, np.ones(count)
    world = one_zone(hours, riders, [(0, 60 * hours)] * cars, patience=0)
    lost = 1
    for servers in range(1, cars + 1):
        lost = load * lost / (servers + load * lost)
    played = play(world, reacting(lambda view: Offer(np.zeros((1, 1))), 60, moves_cars=True))
    assert np.mean(played.requests.car == NOBODY) == pytest.approx(lost, abs=0.015)


@pytest.mark.parametrize("seed", range(12))
def test_no_car_or_rider_is_lost_or_doubled_and_the_accounts_add_up(seed):
    (world, today), views = varied_world(seed), []
    prices = today * np.random.default_rng(seed).uniform(0, 2, today.shape)

    def watching(view):
        views.append(view)
        return Offer(prices[view.minute // 60])

    played, riders, shifts = play(world, reacting(watching, [5, 12, 30][seed % 3])), world.riders, world.shifts
    requests, moves, served = played.requests, played.moves, played.requests.car != NOBODY
    willing = riders.value >= prices[riders.minute // 60, riders.origin, riders.destination]
    assert np.array_equal(played.rider, np.flatnonzero(willing))
    assert set((requests.matched_at - requests.minute)[served]) <= set(range(6))
    assert requests.pickup.max() <= 10 + world.fixed_pickup
    car, start = np.append(requests.car[served], moves.car), np.append(requests.matched_at[served], moves.minute)
    end = start + np.maximum(np.rint(np.append((requests.pickup + requests.duration)[served], moves.duration)), 1)
    assert ((shifts.start[car] <= start) & (start < shifts.end[car]) & (end <= played.left_at[car])).all()
    order = np.lexsort((start, car))
    assert (end[order][:-1] <= start[order][1:])[np.diff(car[order]) == 0].all()
    for view in views:
        sent = np.append(requests.matched_at[served] < view.minute, moves.minute <= view.minute)
        on_duty = (shifts.start <= view.minute) & (view.minute < played.left_at)
        assert view.idle.sum() + (sent & (end > view.minute)).sum() == on_duty.sum()
        assert view.requests.sum() == (requests.minute < view.minute).sum()
    sums = settle(replace(world, commission=0.2), played)
    shares = sums.rider_surplus, sums.driver_surplus, sums.platform_margin, sums.existing_fees
    assert sum(shares) == pytest.approx(sums.welfare)
    assert sums.platform_margin == pytest.approx(0.2 * (sums.revenue - sums.existing_fees))
    assert sums.welfare < sums.hindsight
    assert sums.aboard <= sums.on_duty


def test_the_accounts_of_one_car_by_hand():
    """One rider is in the warm-up, one is served at once, one gives up, one waits 5 minutes, and one finds it dear."""
    riders = [10, 60, 66, 67, 100], [10.0, 10, 10, 20, 10], [50.0, 30, 40, 25, 4]
    world = replace(one_zone(2, riders, [(0, 120)], reach=2.0, fees=5.0), warm_up=60, commission=0.1)
    sums = settle(world, play(world, standing(np.full((2, 1, 1), 20.0))))
    assert (sums.requests, sums.served, sums.waited, sums.driven, sums.driven_empty) == (3, 2, 2 + 7, 34, 4)
    assert (sums.on_duty, sums.aboard, sums.revenue, sums.driver_surplus) == (60, 30, 40, 27 - 17)
    assert (sums.existing_fees, sums.platform_margin, sums.waiting_cost) == (10, 3, 9 / 4)
    assert (sums.welfare, sums.hindsight) == (55 - 9 / 4 - 17, 25 + 35 + 15)


def test_empty_moves_in_the_warm_up_are_not_charged():
    """The car moves empty for a minute at minutes 0, 30, 60 and 90, and has no rider."""
    world = replace(one_zone(2, ([0], [1.0], [0.0]), [(0, 120)]), warm_up=60)
    moving = reacting(lambda view: Offer(np.ones((1, 1)), np.ones((1, 1), np.int64)), 30, moves_cars=True)
    sums = settle(world, play(world, moving))
    assert (sums.driven_empty, sums.driver_surplus, sums.welfare) == (2, -1, -1)


def test_a_floor_on_pay_is_covered_by_the_fare_alone():
    world = replace(one_zone(1, ([5], [1.0], [50.0]), [(0, 60)], fees=3.0), min_pay=480, commission=0.2)
    sums = settle(world, play(world, standing(np.full((1, 1, 1), 4.0))))
    assert (sums.revenue, sums.existing_fees, sums.platform_margin) == pytest.approx((13, 3, 2))


@pytest.mark.parametrize("aim", [0.1, 6.0, 8.0])
def test_the_fixed_part_of_a_pickup_brings_the_wait_to_its_aim_and_is_never_negative(aim):
    world, today = random_world(3, trips=400, utilisation=0.4)

    def mean_wait(fixed):
        lengthened = replace(world, fixed_pickup=fixed)
        sums = settle(lengthened, play(lengthened, standing(today)))
        return sums.waited / sums.served

    fixed = PickupSearch(mean_wait).fixed_for(aim)
    assert fixed >= 0
    assert mean_wait(fixed) == pytest.approx(max(aim, mean_wait(0)), rel=0.02)


def test_a_run_with_no_drivers_or_no_riders_comes_to_nothing():
    world, today = random_world(0)
    for name, kind in [("shifts", Shifts), ("riders", Riders)]:
        bare = replace(world, **{name: kind(*(column[:0] for column in astuple(getattr(world, name))))})
        sums = settle(bare, play(bare, standing(today)))
        assert (sums.served, sums.revenue, sums.rider_surplus) == (0, 0, 0)


def test_a_rider_who_is_waiting_when_the_run_ends_can_still_be_served():
    world, _ = random_world(0, zones=1, hours=1)
    count = int((world.shifts.end >= 60).sum())
    nowhere = np.zeros(count + 1, np.int64)
    riders = Riders(nowhere + 59, nowhere, nowhere, nowhere + 1.0, nowhere + 1.0)
    played = play(replace(world, riders=riders), standing(np.zeros((1, 1, 1))))
    assert NOBODY not in played.requests.car
    assert played.requests.matched_at.max() >= 60


def test_a_mechanism_sees_no_value_and_nothing_of_the_future():
    world, today = random_world(1)
    riders = world.riders

    def seen(values):
        views = []

        def watching(view):
            views.append(np.concatenate([np.ravel(field) for field in astuple(view)]))
            return Offer(today[view.minute // 60])

        play(replace(world, riders=replace(riders, value=values)), reacting(watching, 10))
        return views

    willing = riders.value >= today[riders.minute // 60, riders.origin, riders.destination]
    usual = seen(riders.value)
    assert all(map(np.array_equal, usual, seen(1e6 * willing)))
    same = list(map(np.array_equal, usual, seen(riders.value * (riders.minute < 60))))
    assert same == [True] * 7 + [False] * 5


@pytest.mark.parametrize(("price", "moves"), [(-1, 0), (np.nan, 0), (1, 1000)])
def test_an_impossible_offer_is_refused(price, moves):
    offer = Offer(np.full((4, 4), price), np.full((4, 4), moves))
    with pytest.raises(SolverError):
        play(random_world(0)[0], reacting(lambda view: offer, 10, moves_cars=True))
