"""`ride ingest --again`, and the warning that files overlap."""

import gzip
import json
import shutil
from datetime import datetime
from pathlib import Path

import polars as pl
import pytest

import ride
from support.samples import PORTAL_HEADER, WEDNESDAY_7, evenly, portal_row, stored_trips, write

STORED = Path(__file__).parents[2] / "workspaces"


def rejects():
    return pl.read_parquet("ride-workspace/rejects.parquet")["raw"].to_list()


def as_first_release_stored():
    manifest = json.loads((path := Path("ride-workspace/manifest.json")).read_text())
    for file in manifest["stages"]["ingest"]["files"]:
        del file["code"]
    path.write_text(json.dumps(manifest))


@pytest.mark.parametrize("ids", [True, False])
def test_again_replaces_one_files_trips_and_rejects(cli, ids):
    for day in (1, 2, 3):
        Path(str(day)).mkdir()
        rows = [portal_row(day if ids else "", f"2019-07-0{day} 07:15"), f"short {day}"]
        ride.ingest(write(f"{day}/trips.csv", PORTAL_HEADER, *rows))
    ride.zones()
    assert "--again" not in cli.run("ingest", "2/trips.csv").stderr
    as_first_release_stored()
    assert "--again" in cli.run("ingest", "2/trips.csv").stderr
    assert "absent.csv" in cli.refusal("ingest", "2/trips.csv", "absent.csv", "--again", "--map", "km=Tip")
    summary = ride.ingest(["2/trips.csv", "2/trips.csv"], again=True, map="km=Tip")
    assert (summary["trips"], summary["rows_kept"], summary["files"][0]["replaced"]) == (3, 1, True)
    assert stored_trips()["km"].to_list() == [3.218688, 1, 3.218688]
    assert rejects() == ["short 1", "short 2", "short 3"]
    assert [stage["state"] for stage in ride.status()["stages"][:2]] == ["up_to_date", "stale"]


def test_again_keeps_earlier_flags_and_still_rejects_other_files_trips(cli):
    header, flags = "trip_id,picked up,a,b", {"map": ["start=picked up", "fare=a"], "city": "O'Fallon"}
    ride.ingest(write("a.csv", header, "1,2019-07-01 08:00,5,6"), **flags)
    ride.ingest(write("b.csv", header, "1,2019-07-01 08:00,5,6", "2,2019-07-01 09:00,5,6"), **flags)
    assert ride.ingest("b.csv", again=True, map="fare=b")["reasons"] == {"duplicate": 1}
    assert ride.ingest(["a.csv", "b.csv"], again=True)["city"] == "O'Fallon"
    assert (stored_trips()["fare"].to_list(), len(rejects())) == ([5, 6], 1)


def test_again_knows_another_form_and_refuses_an_edited_file(cli):
    rows = [portal_row("", start) for start in evenly(WEDNESDAY_7, 1, 3)]
    ride.ingest(path := write("a.csv", PORTAL_HEADER, *rows))
    assert "Drop --again" in cli.refusal("ingest", write("a.csv", PORTAL_HEADER, *rows[1:]), "--again")
    Path("a.gz").write_bytes(gzip.compress(write(path, PORTAL_HEADER, *rows).read_bytes()))
    assert "Read again" in cli.text("ingest", "a.gz", "--again")
    assert len(stored_trips()) == 3


def test_again_in_a_released_workspace(cli):
    shutil.copytree(STORED / "format-1", "ride-workspace")
    names = {"trip_id": "Trip ID", "start": "Trip Start Timestamp"}
    stored_trips().select(*names, fare=7).rename(names).write_csv("generated.csv")
    assert ride.ingest("generated.csv", again=True)["trips"] == 540
    assert stored_trips()["fare"].to_list() == [7] * 540


@pytest.mark.parametrize(("first", "overlaps"), [(datetime(2023, 2, 1), False), (datetime(2023, 1, 31, 20), True)])
def test_stray_dates_are_no_overlap(cli, first, overlaps):
    strays = [datetime(2009, 1, 1), datetime(2023, 1, 31, 23), datetime(2023, 2, 1, 1)]
    for name, starts in (("a.csv", evenly(datetime(2023, 1, 31), 24, 5)), ("b.csv", evenly(first, 24, 5))):
        write(name, "lpep_pickup_datetime,fare_amount", *(f"{start},5" for start in [*starts, *strays]))
    assert ("b.csv overlaps a.csv" in cli.run("ingest", "a.csv", "b.csv").stderr) == overlaps
