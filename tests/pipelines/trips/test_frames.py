"""`ride.ingest` on tables in memory, and `--scale` as a fact about the trips."""

import polars as pl
import pytest

import ride
from support.samples import haikou_file, write


def mixed_pandas(frame):
    table = frame.to_pandas().set_index("Trip ID")
    return table.assign(Fare=[str(fare) if row % 2 else fare for row, fare in enumerate(table["Fare"])])


@pytest.mark.parametrize("form", [pl.DataFrame.clone, pl.DataFrame.lazy, pl.DataFrame.to_arrow, mixed_pandas])
def test_a_table_gives_the_trips_that_its_file_does(cli, city_file, form):
    frame = pl.read_csv(city_file, n_rows=300)
    frame.write_csv("some.csv")
    ride.ingest("some.csv", "file")
    assert ride.ingest(form(frame), "table")["rows_kept"] == 300
    assert ride.table("trips", "table").equals(ride.table("trips", "file"))
    assert ride.ingest([form(frame)], "table")["files"][0]["already_ingested"]


@pytest.mark.parametrize("wrong", [{"start": [1]}, 5, [None], pl.DataFrame({"a": [1]}), pl.Series([1])])
def test_what_is_no_table_of_trips_is_refused(cli, wrong):
    with pytest.raises(ride.InputError):
        ride.ingest(wrong)


def test_the_scale_is_recorded_as_the_default_of_every_fit(cli):
    def trips(*flags):
        return cli.json("fit", *flags)["windows"][0]["trips_per_hour"]

    cli.json("ingest", haikou_file("h.txt"))
    whole = trips()
    cli.json("ingest", "h.txt", "--scale", 10)
    assert "1-in-10 sample" in cli.text("status")
    assert [trips(), trips("--scale", 2), trips("--smoothing", 2)] == pytest.approx([10 * whole, 2 * whole, 10 * whole])
    cli.json("ingest", "h.txt", "--again")
    assert cli.json("status")["scale"] == 10
    cli.json("run", "h.txt", "--scale", 3, "--no-compare", "--mechanism", "optimal")
    assert trips() == pytest.approx(3 * whole)
    write("ride-workspace/ride.toml", "scale = 4")
    assert trips() == pytest.approx(4 * whole)
