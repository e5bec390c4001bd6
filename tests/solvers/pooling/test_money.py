"""What a pair, an insertion and a wait are worth, against sums by hand and plain twins."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ride.solvers.pooling.city import Orders, Rules, Shift
from ride.solvers.pooling.dispatchers import best_pairs
from ride.solvers.pooling.lookahead import Lookahead
from ride.solvers.pooling.patience import Patience
from ride.solvers.pooling.policies import FixedInterval, PolicyView
from ride.solvers.pooling.simulator import Rhythm, simulate

# A car covers a km a minute. Its driver gets 4 a route and 2 a km, and riders who share get 20% off.
RULES = Rules(1 / 60, 300.0, 400.0, 0.4, 3, False, 0.2, 4.0, 2.0)
RHYTHM = Rhythm(15.0, 2)


def along_a_road(*rows):
    """Orders from rows of (time, origin's km, destination's km, fare)."""
    time, origin, destination, fare = np.array(rows, dtype=float).T
    return Orders(time, np.outer(origin, [1, 0]), np.outer(destination, [1, 0]), fare, np.zeros(len(rows), int))


def shift_of(orders, *cars):
    """Cars are (time, km). One that starts work as it is dispatched has not wandered."""
    times, km = np.array(cars, dtype=float).T
    return Shift(orders, np.full(len(orders), np.inf), times, np.outer(km, [1, 0]), 1, (0,))


@pytest.mark.parametrize(("discount", "gains"), [(0.0, [10]), (0.2, [3.2]), (0.3, [])])
def test_a_pair_gains_the_pay_that_it_saves_less_both_discounts(discount, gains):
    """One route and 3 km are saved, which is 10, and the fares are 34."""
    table = along_a_road((0, 1, 6, 20), (0, 2, 5, 14)).table
    assert best_pairs(table, np.arange(2), np.zeros(2, int), RULES._replace(discount=discount))[1] == pytest.approx(
        gains
    )


@pytest.mark.parametrize(("destination", "added_km"), [(5, 0), (9, 3)])
def test_joining_a_trip_pays_for_the_added_distance_and_discounts_both_riders(destination, added_km):
    shift = shift_of(along_a_road((1, 0, 6, 20), (70, 2, destination, 25)), (15, 0))
    ledger = simulate(shift, RULES._replace(in_trip=True), RHYTHM, FixedInterval(1))
    assert_allclose(ledger.income, [16, 20])
    assert_allclose(ledger.pay, [4 + 2 * 6, 2 * added_km], atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_with_insertions_a_driver_is_paid_for_one_route_and_every_km_of_it(seed):
    rng = np.random.default_rng(seed)
    ends = np.array([[[0.0, 0], [2, 0], [4, 0]], [[9, 0], [11, 0], [13, 0]]]) + rng.normal(0, 0.3, (2, 3, 2))
    shift = shift_of(Orders(np.array([1.0, 40, 100]), *ends, np.full(3, 40.0), np.zeros(3, int)), (15, 0))
    ledger = simulate(shift, RULES._replace(in_trip=True), RHYTHM, FixedInterval(1))
    assert ledger.pooled.all()
    assert ledger.pay.sum() == pytest.approx(4 + 2 * (ledger.dropoff.max() - 15) / 60)


def test_each_interval_has_its_own_increment():
    """The same two orders come in each of three intervals, far apart, with a car starting beside each order.

    At every step they earn (20 - 4 - 10) + (14 - 4 - 6) = 10. Together they earn 27.2 - 4 - 10 = 13.2.
    """
    starts = [(30 * interval, 100 * interval) for interval in range(3)]
    rows = [row for time, km in starts for row in ((time + 1, km, km + 5, 20), (time + 16, km + 1, km + 4, 14))]
    cars = [car for time, km in starts for car in ((time + 15, km), (time + 30, km), (time + 30, km + 1))]
    ledger = simulate(shift_of(along_a_road(*rows), *cars), RULES, RHYTHM, FixedInterval(2, True))
    assert_allclose(ledger.intervals, [[[0, 3.2]]] * 3, atol=1e-5)


def test_an_unchanged_increment_is_no_record():
    """After one pair, each order is alone and adds the same to both sides, so only rounding could make a record."""
    lone = [(31 + 5 * n, 100 * (n + 1), 100 * (n + 1) + 1, 7 + n / 7) for n in range(15)]
    orders = along_a_road((1, 0, 5, 20), (16, 1, 4, 14), *lone)
    shift, rules = (
        shift_of(orders, *((0, km) for km in orders.origin[:, 0])),
        RULES._replace(pay_per_km=0.0, discount=0.1),
    )
    seen = []
    simulate(shift, rules, Rhythm(15.0, 7), lambda view: bool(seen.append(view.increment[0])))
    assert seen[:7] == [0] + [0.6] * 6


def test_a_dispatch_frees_the_shadows_cars():
    """The shadow's car takes the first order, but really that is cancelled, and so the car is free for the second."""
    shift = shift_of(along_a_road((1, 0, 5, 20), (31, 0, 5, 30)), (15, 0))
    ledger = simulate(
        replace(shift, patience=np.array([20, np.inf])), RULES._replace(pay_per_km=0.0), RHYTHM, FixedInterval(2, True)
    )
    assert_allclose(ledger.intervals, [[[0, -16]], [[0, 0]]])


def test_an_order_left_waiting_is_new_to_the_next_shadow():
    """The shadow's only car takes the first order, and the real one the dearer second. Another car then starts."""
    shift = shift_of(along_a_road((1, 0, 5, 20), (16, 0, 5, 30)), (15, 0), (45, 0))
    ledger = simulate(shift, RULES._replace(pay_per_km=0.0, seats=1), RHYTHM, FixedInterval(2, True))
    assert_allclose(ledger.intervals, [[[0, 10]], [[0, 0]]])


@pytest.mark.parametrize(
    ("waiting", "partner", "hope", "margin"),
    [
        # Alone, the order earns 6, and a partner like the second would add 3.2.
        ([(0, 1, 6, 20)], (0, 2, 5, 14), 3.2, 6),
        # Each of a pair stands to lose its 3.2. The new partner would add 6 to the first, and 3.2 to the second.
        ([(0, 1, 6, 20), (0, 2, 5, 14)], (0, 1, 6, 20), 6 - 3.2, 6 + 4 + 2 * 3.2),
    ],
)
@pytest.mark.parametrize("share", [0.95, 1.05])
def test_lookahead_waits_while_the_hope_of_a_partner_outweighs_the_risk(waiting, partner, hope, margin, share):
    """A tenth of riders cancel in a step, and partners come at `share` of the rate that just makes up for it."""
    patience, orders = Patience(np.array([0.0, 150]), np.array([0, -10 * np.log(0.9)])), along_a_road(*waiting)
    policy = Lookahead(along_a_road(partner).table, share * 0.1 * margin / hope / 15, RULES, patience)
    view = PolicyView(15, 15, 6, np.array([1]), np.zeros((1, 6)), orders, np.arange(len(orders)))
    assert policy(view).tolist() == [share < 1]
