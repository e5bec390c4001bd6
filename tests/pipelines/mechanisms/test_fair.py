"""`ride price --mechanism fair`, and the model that it is fitted with."""

import polars as pl
import pytest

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
