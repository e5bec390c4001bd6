"""`ride price`."""

import json
from pathlib import Path

import polars as pl
import pytest
from numpy.testing import assert_allclose

from support.stored import prices


def test_every_pair_in_every_window_has_a_price_and_the_table_adds_up_to_the_summary(cli, city):
    results = cli.json("price")["results"]
    assert [result["mechanism"] for result in results] == ["optimal"] * 3 + ["surge"] * 3
    for result in results:
        table = prices(result["mechanism"]).filter(window=result["window"])
        assert table.select("origin", "destination").n_unique() == len(table) == 144
        assert table["price"].min() >= 0
        assert (table["price"] * table["riders"]).sum() == pytest.approx(result["revenue"])
        assert table["welfare"].sum() == pytest.approx(result["rider_surplus"] + result["driver_surplus"])
        assert result.get("gap", 0) < 1e-6
    assert all(best["welfare"] > surge["welfare"] for best, surge in zip(results[:3], results[3:], strict=True))


def test_cvxpy_gives_the_same_prices(cli, city):
    cli.json("price", "--mechanism", "optimal")
    ours = prices("optimal")["price"]
    assert not cli.json("price", "--mechanism", "optimal", "--solver", "cvxpy")["up_to_date"]
    assert_allclose(prices("optimal")["price"], ours, atol=0.02)


def test_workers_give_the_same_bytes(cli, city):
    tables = []
    for jobs in (1, 2):
        cli.json("price", "--mechanism", "surge", "--jobs", jobs)
        tables.append((city / "prices/surge.parquet").read_bytes())
        (city / "prices/surge.parquet").unlink()
    assert tables[0] == tables[1]


def test_a_week_has_its_own_market(cli, city):
    quiet, busy = (cli.json("price", "--week", day) for day in ("2024-04-03", "2024-04-21"))
    assert (quiet["week"], busy["week"]) == ("2024-04-01", "2024-04-15")
    assert busy["totals"]["optimal"]["riders"] / quiet["totals"]["optimal"]["riders"] == pytest.approx(2, rel=0.12)
    assert "2024-04-01 to 2024-04-21" in cli.refusal("price", "--week", "2023-01-01")


def test_a_window_that_was_not_fitted_is_priced_as_if_it_had_been(cli, city):
    unfitted = cli.json("price", "--window", "Mon-Fri 17-19")["results"]
    cli.json("fit", "--window", "mon-fri 17-19")
    assert cli.json("price")["results"] == unfitted


def test_a_market_that_cannot_clear_fails_by_window_and_publishes_nothing(cli, city):
    cli.json("zones")
    cli.json("fit", "--smoothing", 0, "--window", "wed 07-08", "--fleet", 1)
    result = cli.run("price")
    assert result.exit_code == 1
    assert '"wed 07-08"' in result.stderr
    assert not (city / "prices").exists()


def test_output_in_each_format(cli, city):
    for ending in ("csv", "parquet", "geojson"):
        cli.json("price", "--window", "wed 07-08", "--output", f"out.{ending}")
    expected = pl.concat([prices("optimal")["price"], prices("surge")["price"]])
    features = json.loads(Path("out.geojson").read_text())["features"]
    assert_allclose(pl.read_csv("out.csv")["price"], expected)
    assert_allclose(pl.read_parquet("out.parquet")["price"], expected)
    assert_allclose([feature["properties"]["price"] for feature in features], expected)
    assert all(-88 < lng < -87 for lng, _ in features[1]["geometry"]["coordinates"])
    assert "must end in" in cli.refusal("price", "--output", "out.xls")
    assert "own files" in cli.refusal("price", "--output", city / "zones.parquet")
