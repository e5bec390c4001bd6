"""Every ordinary form of a file gives the same trips as the clean one, and damage gives only clear errors."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import ride
from support.forms import FORMS, text
from support.samples import PORTAL_HEADER, orders, portal_row, stored_trips, write

START = pl.col("start")
CHINESE = [
    "订单ID",
    "开始计费时间",
    "结束计费时间",
    "上车位置经度",
    "上车位置纬度",
    "下车位置经度",
    "下车位置纬度",
    "reward",
]


def typed_sample(source):
    """Twenty days of a publisher's columns, with their proper types."""
    centre = {"chengdu": (30.66, 104.07), "haikou": (20.02, 110.33), "nyc": (40.75, -73.98)}.get(
        source, (41.88, -87.63)
    )
    table = orders(3, 30, datetime(2019, 7, 1), 24, centre, days=20).with_columns(
        START.dt.truncate("1m"),
        pl.col("fare") * 50.25,
        seconds=pl.col("minutes") * 60,
        miles=(pl.col("metres") / 1600).round(2),
        area=pl.col("id") % 77 + 1,
    )
    key, end = pl.format("a{}", "id"), START + pl.duration(seconds="seconds")
    chicago = {
        "Trip ID": key,
        "Trip Start Timestamp": START,
        "Trip Seconds": "seconds",
        "Trip Miles": "miles",
        "Fare": "fare",
    }
    chicago |= {
        "Pickup Community Area": "area",
        "Pickup Centroid Latitude": "lat0",
        "Pickup Centroid Longitude": "lng0",
    }
    columns = {
        "tnp": chicago | {"Additional Charges": pl.lit(2.55), "Shared Trip Authorized": pl.col("area") > 40},
        "taxi": chicago | {"Company": pl.lit("Caf\xe9, Cab"), "Extras": pl.lit(1.5)},
        "chengdu": dict(zip(CHINESE, [key, START, end, "lng0", "lat0", "lng1", "lat1", "fare"], strict=True)),
        "haikou": {
            "order_id": "id",
            "departure_time": START,
            "normal_time": "minutes",
            "start_dest_distance": "metres",
            "pre_total_fee": "fare",
            "starting_lng": "lng0",
            "starting_lat": "lat0",
        },
        "nyc": {
            "tpep_pickup_datetime": START,
            "tpep_dropoff_datetime": end,
            "trip_distance": "miles",
            "PULocationID": "area",
            "fare_amount": "fare",
        },
    }
    return table.select(**columns[source])


@pytest.mark.parametrize("source", ["tnp", "taxi", "chengdu", "haikou", "nyc"])
def test_every_form_gives_the_same_trips(cli, source):
    table = typed_sample(source)
    Path("clean").write_text(text(table), encoding="utf-8")
    assert ride.ingest("clean", "clean-workspace")["rows_kept"] == 30
    for name, form in FORMS.items():
        content = form(table)
        Path(f"[{name}].dat").write_bytes(content if isinstance(content, bytes) else content.encode())
        summary = ride.ingest(f"[{name}].dat", name)
        assert summary["unreadable"] == {}, name
        assert set(summary["reasons"]) <= {"total_row", "repeated_header"}, name
        assert_frame_equal(stored_trips(name), stored_trips("clean-workspace"), rel_tol=1e-9)


def test_bigquerys_utc_is_chicagos_local_time_but_chengdus_is_not(cli):
    for source, hours in (("taxi", 0), ("chengdu", 8)):
        table = typed_sample(source)
        ride.ingest(write(source + ".csv", text(table, "%Y-%m-%d %H:%M:%S UTC")), source)
        assert stored_trips(source)["start"].equals(table.to_series(1) + timedelta(hours=hours))


def test_a_folder_is_read_whole(cli):
    Path("July [2019]/more").mkdir(parents=True)
    for name, rows in (("a.csv", "a"), ("more/b", "bc"), (".hidden", "d")):
        write(f"July [2019]/{name}", PORTAL_HEADER, *map(portal_row, rows))
    write("July [2019]/notes.md", "# Notes")
    result = cli.run("ingest", "July [2019]")
    assert (len(stored_trips()), "notes.md" in result.stderr) == (3, True)


def test_what_the_file_leaves_open_is_asked_and_not_guessed(cli):
    write("dates.csv", "departure_time,starting_lng", "05/01/2017 08:00,110.3", "05/02/2017 08:00,110.3")
    assert "--date-order" in cli.refusal("ingest", "dates.csv")
    assert (
        cli.json("ingest", "dates.csv", "--date-order", "dmy", "-w", "a")["files"][0]["last"] == "2017-02-05 08:00:00"
    )
    write("numbers.csv", "Trip Start Timestamp;Trip Seconds", "2019-07-01;1,250")
    assert "--decimal" in cli.refusal("ingest", "numbers.csv")
    cli.json("ingest", "numbers.csv", "--decimal", "comma")
    assert stored_trips()["seconds"].item() == 1.25
    write(
        "both.csv",
        "Trip Start Timestamp,Fare",
        *(f"{day}/01/2019,1" for day in (13, 14, 15)),
        *(f"01/{day}/2019,1" for day in (13, 14, 15)),
    )
    assert "some the month" in cli.refusal("ingest", "both.csv")


def test_other_layouts_under_one_header_are_refused(cli):
    rows, swapped = [portal_row(n) for n in range(250)], PORTAL_HEADER.replace("Fare,Tip", "Tip,Fare")
    for other in ([row + ",7" for row in rows], [portal_row(n, miles="N") for n in range(250)], [swapped, *rows[:3]]):
        assert "line 5" in (message := cli.refusal("ingest", write("a.csv", PORTAL_HEADER, *rows[:3], *other)))
        assert "different layouts" in message


@pytest.mark.parametrize(
    "form",
    [
        "all quoted",
        "decimal commas",
        "UTF-16 with tabs",
        "gzip",
        "zip",
        "Parquet",
        "Feather",
        "xlsx",
        "JSON",
        "JSON Lines",
    ],
)
def test_damage_gives_a_clear_error_or_counts_that_add_up(cli, form):
    clean = FORMS[form](typed_sample("taxi"))
    clean, rng = clean if isinstance(clean, bytes) else clean.encode(), np.random.default_rng(0)
    for trial in range(15):
        at, length = rng.integers(len(clean)), rng.integers(1, 40)
        patch = [rng.bytes(length), b"", b'"', b"\n", b",\0"][trial % 5]
        Path("a").write_bytes(clean[:at] + patch + (clean[at + length :] if trial % 7 else b""))
        result = cli.run("ingest", "a", "-w", trial, "--json")
        assert result.exit_code in (0, 2), result.stderr
        if result.exit_code == 0:
            summary, rejects = json.loads(result.stdout), pl.read_parquet(f"{trial}/rejects.parquet")
            assert (summary["rows_kept"], summary["rows_rejected"]) == (len(stored_trips(str(trial))), len(rejects))
            assert summary["rows_read"] == summary["rows_kept"] + sum(summary["reasons"].values())
        else:
            assert result.stderr.startswith("Error: Cannot read a")


def test_a_guessed_code_page_is_told_and_a_stray_byte_spoils_only_itself(cli):
    Path("a.csv").write_bytes("start,origin_area\n2019-07-01 08:00,Арбат\n".encode("cp1251"))
    assert "--again --encoding" in cli.run("ingest", "a.csv").stderr
    assert cli.run("ingest", "a.csv", "--again", "--encoding", "cp1251").stderr.count("--encoding") == 0
    Path("b.csv").write_bytes("start,origin_area,note\n2019-07-02 08:00,Belém,".encode() + b"\xe9\n")
    ride.ingest("b.csv")
    assert stored_trips()["origin_area"].to_list() == ["Арбат", "Belém"]
