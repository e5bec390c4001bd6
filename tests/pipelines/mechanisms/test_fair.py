"""`ride price --mechanism fair`, and the model that it is fitted with."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from ride.pipelines.mechanisms.fair import trip_km
from ride.solvers.spacetime import routing
from support.samples import MONDAY, evenly, portal_file


def test_a_fitted_window_has_prices_and_pay(cli, city):
    assert "floor" in cli.run("fit", "--model", "gaussian-poisson", "--window", "wed 08-09", "--scale", 10).stderr
    summary = cli.json("price", "--mechanism", "fair", "--mechanism", "fixed", "--commission", 0.1)
    fair, fixed = summary["results"]
    assert fair["net_revenue"] > fixed["net_revenue"] > 0
    assert fair["unfairness"] < 1e-6 < fair["unfairness_before"]
    table, drivers = (
        pl.read_parquet(city / "prices/fair.parquet"),
        pl.read_parquet(city / "details/fair_drivers.parquet"),
    )
    assert (table["price"] * table["riders"]).sum() == pytest.approx(fair["revenue"])
    assert drivers["net"].sum() == pytest.approx(fair["net_revenue"] - 0.1 * fair["revenue"]) == fair["driver_surplus"]
    assert table.filter(pl.col("drivers") > 0, pl.col("pay") < pl.col("cost") - 1e-6).is_empty()
    assert all("pay" in quote for quote in cli.json("quote", 6, 32, "--at", "wed 08:25")["quotes"])
    assert "fair, phase 1" in cli.text("report")


def test_fares_that_are_all_equal_still_fit(cli):
    cli.json("ingest", portal_file("a.csv", evenly(MONDAY, 1, 90)))
    cli.json("fit", "--model", "gaussian-poisson")
    market = pl.read_parquet("ride-workspace/demand/*.parquet").filter(origin="8", destination="32").row(0, named=True)
    assert (market["mu"], market["sigma"]) == pytest.approx((12.55, 0.05 * 12.55))
    assert pl.read_parquet("ride-workspace/demand/*.parquet")["arrivals"].sum() == pytest.approx(90)
    assert cli.json("price", "--mechanism", "fair")["results"][0]["net_revenue"] > 0


@pytest.mark.parametrize("cost_per_hour", [6, 54])
def test_pairs_with_no_recorded_trip_have_a_price_that_covers_their_cost_and_pay(cli, cost_per_hour):
    """Every trip ends in area 32, takes ten minutes and pays about 12.55. Driving it costs 1, or 9."""
    cli.json("ingest", portal_file("a.csv", evenly(MONDAY, 1, 90)))
    cli.json("fit", "--smoothing", 0, "--cost-per-hour", cost_per_hour)
    results = cli.json("price", "--mechanism", "fair", "--mechanism", "fixed", "--commission", 0.05)["results"]
    fair, fixed = (pl.read_parquet(f"ride-workspace/prices/{name}.parquet") for name in ("fair", "fixed"))
    assert (fair["price"] > 0.7 * fair["observed_price"]).all()
    assert (fixed["price"] > 0).all()
    undriven = fair.filter(drivers=0)
    assert len(undriven) > len(fair) / 3
    assert (undriven.select(pl.max_horizontal("cost", "pay")).to_series() <= 0.95 * undriven["price"] + 1e-9).all()
    assert (fair["price"] * fair["riders"]).sum() == pytest.approx(results[0]["revenue"])
    # Riders pay no more than their values, which barely vary here.
    assert all(0 < result["rider_surplus"] < result["riders"] * 12.55 for result in results)
    for quote in cli.json("quote", 6, 8, "--at", "mon 00:25")["quotes"]:
        assert min(quote["parts"].values()) >= 0
        assert sum(quote["parts"].values()) == pytest.approx(quote["price"])


def test_zones_with_one_centre_are_not_zero_km_apart():
    zone_map = SimpleNamespace(km=np.array([[0.0, 0, 4], [0, 0, 4], [4, 4, 0]]))
    km = trip_km(zone_map, SimpleNamespace(duration=np.full((3, 3), 0.25)))
    assert km.tolist() == [[5, 5, 4], [5, 5, 4], [4, 4, 2]]


def test_the_seed_decides_which_driver_gets_a_rider(cli, monkeypatch):
    seeds, paths = [], routing._paths
    monkeypatch.setattr(routing, "_paths", lambda *given: seeds.append(given[-1][0]) or paths(*given))
    cli.json("ingest", portal_file("a.csv", evenly(MONDAY, 1, 90)))
    cli.json("price", "--mechanism", "fair", "--mechanism", "fixed", "--price-per-km", 3, "--seed", 7, "--jobs", 1)
    assert seeds == [7, 7]
