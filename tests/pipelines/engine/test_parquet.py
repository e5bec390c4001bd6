"""The large tables, whole and to six figures."""

from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import ride
from ride.pipelines.engine import parquet
from ride.pipelines.engine.workspace import open_workspace
from support.stored import prices


def test_a_large_citys_tables_keep_their_types_and_six_figures_in_less_room(cli, city, monkeypatch):
    def stored():
        for path in [*city.glob("demand/*"), *city.glob("prices/*")]:
            path.unlink()
        ride.price()
        tables = {name: ride.table(name) for name in ("demand", "prices/optimal", "prices/surge")}
        return tables, sum(path.stat().st_size for path in city.glob("prices/*"))

    ride.zones()
    whole, size = stored()
    monkeypatch.setattr(parquet, "MOST_EXACT_ZONES", 10)
    compact, smaller = stored()
    assert smaller < 0.5 * size
    assert whole["demand"].schema["origin"] == whole["prices/surge"].schema["window"] == pl.String
    assert not compact["demand"].equals(whole["demand"])
    assert_frame_equal(compact["demand"], whole["demand"], rel_tol=5e-7, abs_tol=0)
    for name in ("prices/optimal", "prices/surge"):
        assert compact[name].schema == whole[name].schema
        assert_frame_equal(compact[name]["price", "riders"], whole[name]["price", "riders"], rel_tol=1e-5, abs_tol=1e-4)


def test_prices_that_keep_rules_are_stored_exactly(cli, city, monkeypatch):
    monkeypatch.setattr(parquet, "MOST_EXACT_ZONES", 10)
    ride.price(mechanism="optimal", max_price=12.305)
    assert prices("optimal")["price"].max() == 12.305


def test_a_flat_fare_stays_a_whole_number_of_cents(cli, city_file, monkeypatch):
    monkeypatch.setattr(parquet, "MOST_EXACT_ZONES", 1)
    ride.ingest(pl.read_csv(city_file, n_rows=3000).drop("Trip Total", "Additional Charges").with_columns(Fare=10.4))
    ride.zones(max_zones=4)
    ride.fit(window="all 07-10", smoothing=0)
    ride.price(mechanism="optimal", within=0, round=0.1)
    assert prices("optimal")["price"].to_list() == pytest.approx([10.4] * 16, abs=1e-9)


def test_a_failure_in_the_writing_thread_fails_the_stage(cli, city):
    with (
        pytest.raises(ValueError, match="schema"),
        open_workspace(None) as workspace,
        parquet.table_writer(workspace) as append,
    ):
        append("details/odd.parquet", pl.DataFrame({"a": [1.0]}))
        append("details/odd.parquet", pl.DataFrame({"b": ["x"]}))
    assert not Path(city, "details").exists()
