"""`ride price`."""

import json
import re
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest
from numpy.testing import assert_allclose

import ride
from ride.pipelines.engine import disk
from support.samples import PORTAL_HEADER, portal_row, write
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


def test_a_window_that_cannot_clear_is_named_and_all_else_is_kept(cli):
    """On Monday at 8 riders leave area 6, and nobody arrives there. At 9 every trip has its return."""
    ends = [(0, 6, 32), (0, 8, 32), (0, 32, 8), (1, 8, 32), (1, 32, 8)] * 12
    rows = [portal_row(n, f"2019-07-01 0{8 + hour}:{n:02}:00", 600, 2, *pair) for n, (hour, *pair) in enumerate(ends)]
    cli.json("ingest", write("trips.csv", PORTAL_HEADER, *rows))
    cli.json("fit", "--smoothing", 0, "--fleet", 1)
    for _ in range(2):  # The second time, every stage is up to date.
        done = cli.run("price", "--json", "--output", "out.csv")
        result = json.loads(done.stdout)
        assert (done.exit_code, '"mon 08-09"' in done.stderr, "in zone" in done.stderr) == (1, True, True)
        assert [(one["mechanism"], one["window"]) for one in result["failed"]] == [("surge", "mon 08-09")]
    kept = {("optimal", "mon 08-09"), ("optimal", "mon 09-10"), ("surge", "mon 09-10")}
    assert set(pl.read_csv("out.csv").select("mechanism", "window").rows()) == kept
    best, surge = (one["welfare"] for one in result["results"] if one["window"] == "mon 09-10")
    assert result["totals"]["surge"]["share_of_optimum"] == pytest.approx(surge / best)
    report = cli.json("report")
    assert (report["windows"], report["failed"]) == (1, result["failed"])
    with pytest.raises(ride.SolverError) as raised:
        ride.price(mechanism="surge", window="mon 08-09")
    assert raised.value.result["results"] == []


def test_a_thin_city_is_told_how_many_zones_it_can_bear(cli, city):
    cli.json("zones")
    warning = cli.run("price").stderr
    assert "most prices come from smoothing" in warning
    cli.json("zones", "--max-zones", re.search(r"--max-zones (\d+)", warning)[1])
    assert "smoothing" not in cli.run("price").stderr


def test_the_disk_that_a_stage_needs_is_told_before_it_is_taken(cli, city, monkeypatch):
    assert "GB" not in cli.run("price", "--mechanism", "surge").stderr
    size = (city / "prices/surge.parquet").stat().st_size
    monkeypatch.setattr(disk, "NOTICE_BYTES", size / 2)
    assert "The prices of optimal will take about" in cli.run("price", "--mechanism", "optimal").stderr
    monkeypatch.setattr(disk.shutil, "disk_usage", lambda folder: SimpleNamespace(free=0))
    done = cli.run("price", "--mechanism", "inp")
    assert (done.exit_code, "is free" in done.stderr, (city / "prices/inp.parquet").exists()) == (1, True, False)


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
