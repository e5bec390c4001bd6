"""What the held-out week decides, and what it must not."""

import pickle
from dataclasses import astuple
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import ride
from ride.pipelines.compare import simulation
from ride.pipelines.mechanisms import base
from ride.pipelines.options.compare import CONTESTANTS
from support.samples import MONDAY

LAST_MONDAY = MONDAY + timedelta(weeks=2)
START = "Trip Start Timestamp"
REACTING = {"surge", "inp", "myopic", "flow", "live"}


def mornings(seed, monday, per_day, dearer=1.0, drivers=20):
    """Trips among three of Chicago's areas, from 06:00 to 10:00 on a week's first two days."""
    rng, count = np.random.default_rng(seed), 2 * per_day
    seconds = np.arange(count) % 2 * 86_400 + rng.integers(6 * 3600, 10 * 3600, count)
    columns = {
        "Trip ID": [f"{seed}-{number}" for number in range(count)],
        "Taxi ID": [f"taxi-{number}" for number in rng.integers(0, drivers, count)],
        "Trip Start Timestamp": [monday + timedelta(seconds=int(second)) for second in seconds],
        "Trip Seconds": (dearer * rng.uniform(500, 900, count)).astype(int),
        "Pickup Community Area": rng.choice([8, 28, 32], count, p=rng.dirichlet([9, 9, 9])),
        "Dropoff Community Area": rng.choice([8, 28, 32], count),
        "Fare": (dearer * rng.uniform(11, 15, count)).round(2),
    }
    return pl.DataFrame(columns)


def centres():
    zones = {"zone": [*"abc"], "lat": [41.9, 41.875, 41.88], "lng": [-87.63, -87.66, -87.62]}
    pl.DataFrame(zones).write_csv("centres.csv")
    return "centres.csv"


def numbers(forecast):
    return np.hstack([forecast.fleet, *(np.ravel(field) for market in forecast.markets for field in astuple(market))])


def compared(monkeypatch, name, last_week, **options):
    """The pricing inputs of `ride compare`, and each row's world and what was played in it."""
    pl.concat([mornings(0, MONDAY, 200), mornings(1, MONDAY + timedelta(weeks=1), 200), last_week]).write_csv(name)
    ride.ingest(name, workspace := f"{name}-workspace")
    ride.zones(workspace, centres=centres())
    each_days_inputs, plays, play = [], [], simulation.play

    def briefed(row):
        class Watched:
            def behaviour(self, inputs):
                each_days_inputs.append(inputs)
                return base.contestant_named(row).behaviour(inputs)

        return Watched()

    def watched(world, behaviour):
        plays.append((world, play(world, behaviour)))
        return plays[-1][1]

    with monkeypatch.context() as patch:
        patch.setattr(simulation, "contestant_named", briefed)
        patch.setattr(simulation, "play", watched)
        ride.fit(workspace, window="tue 08-09", keep_unusual=True)
        summary = ride.compare(workspace, seeds=1, jobs=1, period=20, **options)
    assert (summary["held_out_week"], summary["failed"]) == (str(LAST_MONDAY.date()), [])
    rows = list(dict.fromkeys(["observed", *CONTESTANTS]))
    return summary, each_days_inputs[0], dict(zip(rows, plays[: len(rows)], strict=True))  # The stress cases follow.


@pytest.mark.parametrize(("utilisation", "drivers_from"), [(None, "recorded"), (0.5, "fit")])
def test_the_held_out_week_changes_no_forecast_or_standing_price(cli, monkeypatch, utilisation, drivers_from):
    weeks = mornings(2, LAST_MONDAY, 200), mornings(3, LAST_MONDAY, 300, dearer=1.3, drivers=35)
    (summary, inputs, plays), (other, other_inputs, other_plays) = (
        compared(monkeypatch, f"{number}.csv", week, utilisation=utilisation) for number, week in enumerate(weeks)
    )
    assert summary["drivers_from"] == drivers_from
    assert summary["hindsight"]["welfare"] < other["hindsight"]["welfare"]
    assert inputs.prepared == other_inputs.prepared
    assert summary["tuning"] == other["tuning"] == inputs.prepared["tuning"]
    assert np.array_equal(numbers(inputs.forecast), numbers(other_inputs.forecast))
    for name in set(CONTESTANTS) - REACTING:
        prices, other_prices = (list(both[name][1].offers.values()) for both in (plays, other_plays))
        assert np.array_equal(prices, other_prices), name
    assert b"ride.solvers.street.world" not in pickle.dumps(inputs), "the inputs hold no riders"

    (world, played), starts = plays["observed"], weeks[0]["Trip Start Timestamp"]
    assert all(plays[name][0] is world for name in CONTESTANTS)
    minutes = (starts - (LAST_MONDAY + timedelta(days=1, hours=8, minutes=-world.warm_up))).dt.total_seconds() // 60
    recorded = weeks[0].with_columns(minute=minutes).filter(pl.col("minute").is_between(0, world.street.minutes - 1))
    requests = zip(played.requests.minute, np.rint(60 * played.requests.duration), strict=True)
    assert sorted(requests) == sorted(recorded.select("minute", "Trip Seconds").rows())


def test_the_tunings_sunday_night_sees_nothing_of_the_held_out_monday(cli):
    def night(seed, monday):
        """From 22:00 on the Sunday before, to 02:00."""
        trips = mornings(seed, monday, 400, drivers=110).with_columns(pl.col(START) - timedelta(hours=8))
        return trips.filter(pl.col(START) < monday + timedelta(hours=2))

    nights = pl.concat(night(week, MONDAY + timedelta(weeks=week)) for week in range(4))
    first_hours = pl.col(START).is_between(LAST_MONDAY, LAST_MONDAY + timedelta(hours=2))
    tunings = []
    for name, trips in {"whole": nights, "cut": nights.filter(~first_hours)}.items():
        trips.write_csv(f"{name}.csv")
        ride.ingest(f"{name}.csv", name)
        ride.zones(name, centres=centres())
        ride.fit(name, window="sun 23-24")
        summary = ride.compare(name, mechanism="planned", objective="profit", week=LAST_MONDAY.date(), seeds=1, jobs=1)
        tunings.append(summary["tuning"])
    assert tunings[0]["gain"], tunings[0]["reason"]
    assert tunings[0] == tunings[1]
