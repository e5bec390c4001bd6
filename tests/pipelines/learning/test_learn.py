"""`ride learn`, in simulation and from a log of offers."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from support.samples import MONDAY, evenly, portal_file, write


def test_thompson_sampling_has_less_regret_over_fifty_days_in_the_generated_city(cli, city):
    cli.json("fit", "--window", "wed 08-09", "--scale", 5)
    thompson, baseline = cli.json("learn")["results"]
    assert len(thompson["revenue_by_day"]) == 50
    assert 0 < thompson["mean_regret"] < baseline["mean_regret"]
    assert "Day 50" in cli.text("learn")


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


def test_each_folder_of_offers_is_added_once(cli, city):
    for name, price in (("monday", 9), ("tuesday", 11)):
        Path(name).mkdir()
        Path(name, "log.csv").write_text(
            f"origin,destination,time,price,accepted\n8,32,2024-04-10 08:15,{price},true\n"
        )
    assert [cli.json("learn", name)["offers_added"] for name in ("monday", "tuesday", "monday")] == [1, 1, 0]


def test_a_proposal_explores_and_never_offers_a_trip_below_its_cost(cli):
    """Every trip paid 12.55, and costs 3 to drive. Riders from 6 refuse even 0.50, and one from 8 took 12."""
    cli.json("ingest", portal_file("a.csv", evenly(MONDAY, 1, 90)))
    cli.json("fit", "--smoothing", 0, "--cost-per-hour", 18)
    rows = ["6,32,2019-07-07 00:10,0.5,no"] * 50 + ["8,32,2019-07-07 00:10,12,yes"]
    write("log.csv", "origin,destination,time,price,accepted", *rows)
    explored = set()
    for seed in (0, 1):
        cli.json("learn", "log.csv", "--seed", seed, "--output", f"{seed}.csv")
        prices = {(a, b): price for a, b, price in pl.read_csv(f"{seed}.csv")["origin", "destination", "price"].rows()}
        assert (prices[6, 32], prices[32, 32]) == pytest.approx((3, 12.55))
        assert min(prices.values()) > 2.99
        explored.add(prices[8, 32])
    assert len(explored) == 2
