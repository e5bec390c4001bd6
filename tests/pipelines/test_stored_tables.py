"""`ride.table`."""

import polars as pl
import pytest

import ride
from support.stored import prices


def test_tables_come_with_names(cli, city):
    ride.price(mechanism="optimal")
    table, names = ride.table("prices/optimal"), dict(ride.table("zones").select("zone", "name").rows())
    assert table.drop("origin_name", "destination_name").equals(prices("optimal"))
    assert table["destination_name"].to_list() == [names[zone] for zone in table["destination"]]
    trips = ride.table("trips")
    assert len(trips) == ride.status()["trips"]
    assert set(trips.filter(origin_area="41")["origin_name"]) == {"Hyde Park"}
    assert ride.table("demand")["window"].n_unique() == 3
    ride.zones(h3=7, max_zones=4)
    assert ride.table("zones").sort(-pl.col("trip_ends"))["name"].to_list() == ["Zone 1", "Zone 2", "Zone 3", "Zone 4"]


def test_a_missing_stale_or_damaged_table_says_so(cli, city, caplog):
    with pytest.raises(ride.InputError, match="Make it with: ride price --mechanism surge"):
        ride.table("prices/surge")
    with pytest.raises(ride.InputError, match="Did you mean zones"):
        ride.table("zone")
    ride.price(mechanism="surge")
    ride.fit(window="wed 07-08")
    assert len(ride.table("prices/surge")) == 3 * 12**2
    assert "out of date" in caplog.text
    (city / "prices/surge.parquet").write_bytes(b"PAR1")
    with pytest.raises(ride.InputError, match="missing or altered"):
        ride.table("prices/surge")
