"""Figures and intervals, against sums worked out by hand."""

import pytest

from ride.pipelines.street.figures import figures, intervals, margins, total
from ride.solvers.street.accounts import Sums

STUDENT = {2: 12.7062, 3: 4.30265}


def runs(*days):
    return [[Sums(welfare=welfare) for welfare in seeds] for seeds in days]


def test_an_interval_is_students_of_the_paired_difference_over_days():
    own, today = runs([100, 102], [204, 200], [306, 306]), runs([100, 100], [200, 200], [300, 300])
    values, halves = figures(total(own), total(today)), margins(own, today)
    assert (values["welfare"], values["gain"]) == pytest.approx((609, 0.015))
    half = STUDENT[3] * (3 * 7) ** 0.5  # The days gain 1, 2 and 6, whose variance is 7.
    assert intervals(values, halves)["welfare"] == pytest.approx([609 - half, 609 + half], rel=1e-5)
    left_out = [8 / 500, 7 / 400, 3 / 300]
    variance = 2 / 3 * sum((gain - sum(left_out) / 3) ** 2 for gain in left_out)
    assert halves["gain"] == pytest.approx(STUDENT[3] * variance**0.5, rel=1e-5)
    assert not any(margins(today, today).values())


def test_one_day_has_an_interval_over_its_seeds_and_one_run_has_none():
    assert margins(runs([101, 205]), runs([100, 200]))["welfare"] == pytest.approx(STUDENT[2] * 2, rel=1e-5)
    assert margins(runs([101]), runs([100])) is None
