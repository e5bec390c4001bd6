"""Steadied prices against their definition, and districts against plain cases."""

import numpy as np
import pytest

from ride.solvers.planning.districts import Districts
from ride.solvers.planning.levels import scale_for_level, steadied


@pytest.mark.parametrize("seed", range(5))
def test_steadied_ratios_are_the_middle_of_the_two_envelopes_around_a_closed_week(seed):
    ratios = np.random.default_rng(seed).uniform(0.75, 1.25, (30, 4))
    rows = np.arange(30)
    apart = 0.02 * np.minimum(abs(rows[:, None] - rows), 30 - abs(rows[:, None] - rows))[:, :, None]
    expected = ((ratios + apart).min(axis=1) + (ratios - apart).max(axis=1)) / 2
    neighbours = [(row, (row + 1) % 30) for row in rows]
    steady = steadied(ratios, neighbours, 0.02)
    assert steady == pytest.approx(expected)
    assert steadied(steady, neighbours, 0.02) == pytest.approx(steady)


@pytest.mark.parametrize("level", [0.8, 1.0, 1.2])
def test_the_scale_reaches_its_level_within_the_bounds(level):
    rng = np.random.default_rng(0)
    today, trips = rng.uniform(5, 30, (2, 200))
    wanted = today * rng.lognormal(0.3, 0.3, 200)
    scale = scale_for_level(wanted, 0.75 * today, 1.25 * today, trips, level * today @ trips)
    assert np.clip(scale * wanted, 0.75 * today, 1.25 * today) @ trips == pytest.approx(level * today @ trips, rel=1e-3)


def test_districts_join_neighbours_and_their_flows_are_shared_out_whole():
    places = np.array([0, 1, 30, 31, 2, 70.0])
    districts = Districts.grouping(abs(places[:, None] - places), np.ones(6), 3)
    assert districts.of_zone.tolist() == [0, 0, 1, 1, 0, 2]
    flows = np.arange(9.0).reshape(3, 3)
    assert districts.pair_sums(districts.spread(flows, places + 1)) == pytest.approx(flows)
