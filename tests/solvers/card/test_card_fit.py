"""A card's least squares and its regions, against planted ones."""

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from ride.solvers.card.band import Band, Tariff
from ride.solvers.card.regions import find_regions, neighbours

ZONES = 30


def city(seed, tariff, noise=0.0):
    """A band whose prices follow the tariff, with its regions as three stripes. Returns all that made it."""
    rng = np.random.default_rng(seed)
    places = np.column_stack([np.arange(ZONES) // 5, np.arange(ZONES) % 5]) + rng.uniform(-0.1, 0.1, (ZONES, 2))
    km = np.linalg.norm(places[:, None] - places, axis=2)
    region = np.arange(ZONES) // 10
    minutes = (4 + 3 * km) * rng.lognormal(0, 0.2, km.shape)
    today = 3 + 2 * km
    trips = rng.lognormal(0, 1, km.shape)
    target = tariff.prices(today, minutes, region) + rng.normal(0, noise, km.shape)
    band = Band(ZONES)
    band.add(target, today, minutes, trips, today)
    return band, km, region, (target, today, minutes, trips)


PLANTED = Tariff(0.6, 0.3, np.array([1.0, -2.0, 4.0]), np.array([-1.0, 0.0, 1.0]))


@pytest.mark.parametrize("seed", range(3))
def test_planted_regions_are_found_and_the_fit_is_that_of_a_general_solver(seed):
    band, km, region, (target, today, minutes, trips) = city(seed, PLANTED, noise=0.5)
    found = find_regions([band], neighbours(km), 3)
    assert ((found[:, None] == found) == (region[:, None] == region)).all()

    origin, destination = np.indices(km.shape).reshape(2, -1)
    design = np.column_stack(
        [today.ravel(), minutes.ravel(), np.eye(3)[region[origin]], np.eye(3)[region[destination]]]
    )
    root = np.sqrt(trips / today).ravel()
    best = design @ np.linalg.lstsq(design * root[:, None], target.ravel() * root, rcond=None)[0]
    tariff = band.fitted(region)
    assert tariff.prices(today, minutes, region).ravel() == pytest.approx(best, abs=0.01)
    assert np.average(tariff.arriving[region], weights=trips.sum(axis=0)) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("planted", "held"), [(-0.5, 0), (2.5, 1.5)])
def test_the_share_stays_readable(planted, held):
    band, _, region, _ = city(0, Tariff(planted, 1.0, PLANTED.leaving, PLANTED.arriving))
    assert band.fitted(region, unit=0.01).share == held


@pytest.mark.parametrize("most", [1, 4, 8, 50])
def test_each_region_is_in_one_piece(most):
    band, km, _, _ = city(most, PLANTED, noise=20)
    adjacent = neighbours(km)
    found = find_regions([band], adjacent, most)
    assert found.max() + 1 == min(most, ZONES)
    for number in np.unique(found):
        assert connected_components(adjacent[np.ix_(found == number, found == number)])[0] == 1
