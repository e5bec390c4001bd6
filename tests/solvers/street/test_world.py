"""Riders, shifts and the rule for empty cars."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from ride.solvers.street.empty_cars import balancing_moves
from ride.solvers.street.riders import Trips, drawn_trips, potential_riders
from ride.solvers.street.shifts import allowing_for_overrun, capped_shifts, fleet_by_minute, shifts_for
from ride.solvers.street.world import Shifts, reach_minutes

PRICE = np.array([[[8.0, 20], [14, 5]], [[12, 25], [10, 5]]])
MEAN_VALUE = np.array([[[10.0, 15], [20, 4]]] * 2)


def some_trips(per_hour):
    return drawn_trips(np.full(PRICE.shape, per_hour), PRICE, np.random.default_rng(0))


def test_at_todays_prices_the_requests_are_the_trips_that_were_made():
    trips = some_trips(100)
    riders = potential_riders(trips, PRICE, MEAN_VALUE, [0])
    willing = riders.value >= PRICE[riders.minute // 60, riders.origin, riders.destination]
    requests = np.column_stack([riders.minute, riders.origin, riders.destination, riders.duration])[willing]
    made = np.column_stack([trips.start // 1, trips.origin, trips.destination, trips.duration])
    assert np.array_equal(requests, made[np.argsort(trips.start)])
    assert 0 <= riders.minute.min() <= riders.minute.max() < 120


@pytest.mark.parametrize("factor", [0.5, 1, 2.5])
def test_riders_follow_the_demand_curve(factor):
    riders = potential_riders(some_trips(10_000), PRICE[[0, 0]], MEAN_VALUE, [0], factor)
    for share in (0, 0.5, 1, 1.5):
        willing = riders.value >= share * PRICE[0, riders.origin, riders.destination]
        counts = np.bincount((2 * riders.origin + riders.destination)[willing]).reshape(2, 2)
        assert counts == pytest.approx(20_000 * factor * np.exp((1 - share) * PRICE[0] / MEAN_VALUE[0]), rel=0.04)


def test_shifts_follow_the_fleet_and_join_where_trips_start():
    fleet = fleet_by_minute(300 + 150 * np.sin(np.arange(24) / 3))
    shifts, minutes = shifts_for(fleet, np.tile([3.0, 0, 1], (24, 1)), np.random.default_rng(0)), np.arange(1440)
    on_duty = ((shifts.start <= minutes[:, None]) & (minutes[:, None] < shifts.end)).sum(axis=1)
    assert on_duty == pytest.approx(fleet, abs=1.01)
    assert np.bincount(shifts.zone) / len(shifts) == pytest.approx([0.75, 0, 0.25], abs=0.04)
    assert 300 < np.mean((shifts.end - shifts.start)[(shifts.start > 0) & (shifts.end < 1440)]) < 400


def test_reach_ignores_a_zones_own_trips_and_is_capped():
    minutes = np.array([[90.0, 4, 40], [6, 1, 50], [40, 50, 1]])
    assert reach_minutes(minutes / 60) == pytest.approx([2, 3, 6])


@pytest.mark.parametrize("seed", range(10))
def test_empty_moves_are_a_cheapest_transport_from_spare_cars_to_short_zones(seed):
    rng = np.random.default_rng(seed)
    idle, coming = rng.integers(0, [[20 if seed % 2 else 4], [10]], (2, 8))
    departures, travel = rng.exponential(size=8), rng.integers(10, 300, (8, 8)) / 10
    cars = idle + coming
    share = cars.sum() * departures / departures.sum()
    spare, short = np.clip(cars - np.ceil(1.25 * share), 0, idle), np.maximum(np.rint(0.75 * share) - cars, 0)
    moves = balancing_moves(idle, coming, departures, travel)
    assert (moves.sum(axis=1) <= spare).all()
    assert (moves.sum(axis=0) <= short).all()
    assert moves.sum() == min(spare.sum(), short.sum()) > 0
    costs = travel[np.ix_(*(np.arange(8).repeat(side.astype(int)) for side in (spare, short)))]
    assert np.vdot(moves, travel) == pytest.approx(costs[linear_sum_assignment(costs)].sum())


def test_shifts_end_early_by_the_time_that_a_trip_still_needs():
    trips = Trips(np.zeros(6), np.zeros(6, int), np.zeros(6, int), np.full(6, 20.0))
    shifts = Shifts(np.array([0, 0]), np.array([100, 500]), np.array([0, 0]))
    ends = [allowing_for_overrun(shifts, trips, 300, scale).end.tolist() for scale in (1, 2, 100)]
    assert ends == [[97, 500], [94, 500], [90, 500]]


@pytest.mark.parametrize("most", [1, 20, 60])
def test_under_a_cap_as_many_are_on_duty_as_wish_to_and_may(most):
    rng = np.random.default_rng(most)
    start = rng.integers(0, 300, 200)
    shifts = Shifts(start, start + rng.integers(1, 150, 200), np.zeros(200, int))

    def on_duty(own):
        return np.array([((own.start <= minute) & (minute < own.end)).sum() for minute in range(300)])

    assert (on_duty(capped_shifts(shifts, most, 300)) == np.minimum(on_duty(shifts), most)).all()
