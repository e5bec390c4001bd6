"""`ride price --mechanism stp` and `myopic`."""

import polars as pl
import pytest


def test_a_fitted_week_is_priced_by_period(cli, city):
    cli.json("fit", "--window", "wed 07-08", "--window", "wed 08-09", "--window", "fri,sat 22-02", "--scale", 10)
    summary = cli.json("price", "--mechanism", "stp", "--mechanism", "myopic", "--mechanism", "optimal")
    stp, myopic, steady = summary["totals"].values()
    assert stp["welfare"] > myopic["welfare"]
    assert stp["welfare"] == pytest.approx(steady["welfare"], rel=0.15)
    assert stp["regret"] == 0 < myopic["regret"]
    for result in summary["results"][:6]:
        table = pl.read_parquet(city / f"prices/{result['mechanism']}.parquet").filter(window=result["window"])
        hours = 4 if "fri" in result["window"] else 1
        assert table["minute"].unique().sort().to_list() == list(range(0, 60 * hours, 10))
        assert (len(table), table["price"].min() >= 0) == (144 * 6 * hours, True)
        assert (table["price"] * table["riders"]).sum() == pytest.approx(result["revenue"] * hours)
        assert result["rider_surplus"] + result["driver_surplus"] == pytest.approx(result["welfare"])
    table = pl.read_parquet(city / "prices/stp.parquet")
    assert table.filter(pl.col("drivers") > pl.col("riders"))["price"].abs().max() == 0
    by_minute = table.filter(window="wed 08-09").group_by("minute").agg(pl.mean("driver_value")).sort("minute")
    assert by_minute["driver_value"][-1] > 0.3 * by_minute["driver_value"][0]
    quote = cli.json("quote", 6, 32, "--at", "sun 01:25", "--mechanism", "stp")["quotes"][0]
    assert (quote["minute"], quote["price"]) == (200, pytest.approx(sum(quote["parts"].values())))
    assert "Surge at the origin" in cli.text("quote", 6, 32, "--at", "wed 07:59")
    assert "Time with a rider" in cli.text("report")


def test_the_seed_decides_the_riders_and_a_market_too_large_is_refused(cli, city):
    words = ["price", "--mechanism", "stp", "--window", "wed 08-09"]
    first, other, again = (cli.json(*words, "--seed", seed)["results"] for seed in (0, 1, 0))
    assert first == again != other
    assert "does not divide an hour" in cli.refusal(*words, "--period", 7)
    cli.json("fit", "--scale", 1e6, "--window", "wed 08-09")
    assert "--period" in cli.refusal(*words)
