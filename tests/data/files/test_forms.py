"""Every ordinary form of a file gives the same trips as the clean one, and damage gives only clear errors."""

import csv
import gzip
import io
import json
import re
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import ride
from ride.data import limits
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


def text(table, times="%Y-%m-%d %H:%M:%S", number=str, name=str, **dialect):
    def cell(value):
        if isinstance(value, datetime):
            return times(value) if callable(times) else value.strftime(times)
        return number(value) if isinstance(value, float) else value

    out = io.StringIO()
    csv.writer(out, **({"lineterminator": "\n"} | dialect)).writerows(
        [map(name, table.columns), *(map(cell, row) for row in table.rows())]
    )
    return out.getvalue()


def written(method, **options):
    def form(table):
        getattr(table, method)(out := io.BytesIO(), **options)
        return out.getvalue()

    return form


def zipped(table):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a/first.csv", text(table[:10]))
        archive.writestr("a/second.csv.gz", gzip.compress(text(table[10:]).encode()))
        archive.writestr("README.txt", "Trips for July.")
        archive.writestr("__MACOSX/a/._first.csv", "\0\5")
    return out.getvalue()


def records(table):
    return json.loads(table.write_json())


def european(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


FORMS = {
    "byte-order mark": lambda table: text(table).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda table: text(table, delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda table: ("Trip export\n" + text(table)).encode("utf-16-le"),
    "GBK": lambda table: text(table).encode("gbk"),
    "Windows code page": lambda table: ("Donn\xe9es\n" + text(table)).encode("cp1252", "replace"),
    "old Mac line ends": lambda table: text(table, lineterminator="\r"),
    "no last line end": lambda table: text(table).rstrip(),
    "all quoted": lambda table: text(table, quoting=csv.QUOTE_ALL),
    "spaces after commas": lambda table: text(table, delimiter="|", quoting=csv.QUOTE_NONNUMERIC).replace("|", ", "),
    "trailing separators": lambda table: text(table, lineterminator=",\n").replace(",\n", "\n", 1),
    "decimal commas": lambda table: "sep=;\n" + text(table, "%d.%m.%Y %H:%M", european, delimiter=";"),
    "day first": lambda table: text(table, "%d/%m/%Y %H:%M"),
    "upper-case dotted names": lambda table: text(table, name=lambda name: f" {re.sub('[ _]', '.', name).upper()} "),
    "columns reversed": lambda table: text(table.select(table.columns[::-1])),
    "titles, blanks and a total": lambda table: "Trips of July\n\nExported,today\n" + text(table) + ",,,\n\nTotal,30",
    "files joined": lambda table: text(table[:10]) + "\ufeff" + text(table[10:]),
    "Excel in America": lambda table: text(
        table, lambda t: f"{t.month}/{t.day}/{t:%y} {t.hour % 12 or 12}:{t:%M %p}", "{:,}".format
    ),
    "Excel's day numbers": lambda table: text(table, lambda t: f"{(t - datetime(1899, 12, 30)) / timedelta(1):.8f}"),
    "month names": lambda table: text(table, "%d-%b-%Y %H:%M"),
    "R": lambda table: "".join(
        f"{n}," * (n > 0) + line for n, line in enumerate(text(table, number="{:.9e}".format).splitlines(True))
    ),
    "pandas": lambda table: text(table.with_row_index(""), "%Y-%m-%dT%H:%M:%S.000"),
    "gzip": lambda table: gzip.compress(text(table).encode("utf-16")),
    "zip": zipped,
    "Parquet": written("write_parquet"),
    "Feather": written("write_ipc"),
    "xlsx": written("write_excel", position="B3"),
    "JSON": lambda table: json.dumps(records(table), indent=1),
    "JSON Lines": written("write_ndjson"),
    "JSON by columns": lambda table: json.dumps(
        {name: {n: row[name] for n, row in enumerate(records(table))} for name in table.columns}
    ),
    "JSON split": lambda table: json.dumps(
        {"columns": table.columns, "data": [list(row.values()) for row in records(table)]}
    ),
}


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


def test_any_table_through_map_with_units_and_a_time_zone(cli):
    write(
        "a.csv",
        "when,took,far,paid,from,to",
        "1562137200,12,2,9.5,N1,S2",
        "2019-07-03T03:00:00-04:00,6,1,5,S2,N1",
        "2019-07-03 10:00,6,1,5,S2,N1",
    )
    names = {
        "start": "when",
        "seconds": "took",
        "km": "far",
        "fare": "paid",
        "origin_area": "from",
        "destination_area": "to",
    }
    words = [
        "ingest",
        "a.csv",
        *(f"--map={column}={name}" for column, name in names.items()),
        "--duration-unit",
        "minutes",
        "--distance-unit",
        "miles",
    ]
    assert "--map start=" in cli.refusal("ingest", "a.csv")
    assert "--timezone" in cli.refusal(*words)
    assert "'nowhere'" in cli.refusal(*words, "--map", "fees=nowhere")
    assert "Paris/Europe" in cli.refusal(*words, "--timezone", "Paris/Europe")
    preview = cli.json(*words, "--timezone", "Europe/Paris", "--dry-run")["files"][0]
    assert (preview["columns"]["minutes"], preview["rows"][0]["seconds"], Path("ride-workspace").exists()) == (
        "took",
        720,
        False,
    )
    assert "minutes = took" in cli.text(*words, "--timezone", "Europe/Paris", "--dry-run")
    cli.json(*words, "--timezone", "Europe/Paris")
    assert stored_trips().select(START.dt.hour(), "km").rows() == [(9, 3.218688), (9, 1.609344), (10, 1.609344)]
    assert cli.json("price", "--window", "wed")["results"][0]["riders"] > 0
    assert cli.json("quote", "n1", "S2", "--at", "wed 09:00")["origin"]["zone"] == "N1"


def test_each_limit_is_refused_by_name(cli):
    row = (portal_row() + "\n").encode()
    for content, named in [
        (PORTAL_HEADER.encode() + b"\n" + row + b"x" * (limits.LINE_BYTES + 9) + b"\n" + row, "a line is over"),
        (",".join(map(str, range(limits.COLUMNS + 1))).encode(), "2,000 columns"),
        (b"[" * 100_000, "nested over"),
        (b'[{"trip_start_timestamp": ' + b"[" * 40 + b"]" * 40 + b"}, {}]", "nested over"),
        (gzip.compress(PORTAL_HEADER.encode() + b"\n" * (limits.EXPANSION_FREE_BYTES + 1)).ljust(99), "times its size"),
    ]:
        Path("big").write_bytes(content)
        assert named in cli.refusal("ingest", "big", "--dry-run" if named != "times its size" else "--jobs=2")
    cli.json(
        "ingest",
        write("a.csv", "start,origin_area,destination_area", *(f"2019-07-03,{n},{n}" for n in range(limits.ZONES + 1))),
    )
    assert "the limit is 2,000" in cli.refusal("zones")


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


def square(name, west):
    ring = [[west, 41], [west + 1, 41], [west + 1, 42], [west, 42], [west, 41]]
    return {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}


@pytest.mark.parametrize("kind", ["boundaries", "centres", "tracts"])
def test_a_users_own_zones_are_kept_in_the_workspace(cli, kind):
    header = "trip_start_timestamp,trip_seconds,fare," + ",".join(
        f"{end}_{part}" for end in ("pickup", "dropoff") for part in ("latitude", "longitude", "census_tract")
    )
    rows = [
        "2019-07-03 "
        f"07:{n:02},3000,10,41.5,{-88.02 if n < 6 else -87.98},{17031000100 + (n >= 6)}.0,41.5,-87.98,17031000101"
        for n in range(10)
    ]
    cli.json("ingest", write("a.csv", header, *rows, "2019-07-03 07:30,3000,10,45,-80,5,45,-80,5"))
    content = {
        "boundaries": json.dumps({"type": "FeatureCollection", "features": [square("West", -89), square("East", -88)]}),
        "centres": "Zone;Latitude;Lon\nWest;41,5;-88,03\nEast;41,5;-87,97",
        "tracts": "GEOID,area\n17031000100,West\n17031000101,East",
    }
    zones = cli.json("zones", f"--{kind}", write("zones.dat", content[kind]))["busiest"]
    assert [(zone["name"], zone["trip_ends"]) for zone in zones] == [("East", 14), ("West", 6)]
    assert "zones.dat" in cli.refusal("zones", f"--{kind}", write("zones.dat", "{}"))
    Path("zones.dat").unlink()
    cli.json("ingest", write("b.csv", header, rows[0].replace("07:00", "07:45")))
    summary = cli.json("fit")
    assert (summary["zones"], summary["trips_used"], summary["trips_left_out"]) == (2, 11, {"no_zone": 1})
    assert "no such file" in cli.refusal("zones", f"--{kind}", "absent")


def test_adjust_reads_the_same_forms(cli):
    columns = {
        "origin": [1, 1, 2, 2],
        "destination": [1, 2, 1, 2],
        "duration": 0.25,
        "price": 1200.5,
        "riders": 3.0,
        "drivers": 4.0,
    }
    table = pl.DataFrame(columns | {"multiplier": [9.5, 9.5, 2.5, 2.5], "adjustment": 0.0})
    for name in ("decimal commas", "titles, blanks and a total", "UTF-16 with tabs", "xlsx", "JSON Lines", "Feather"):
        content = FORMS[name](table)
        Path("week").write_bytes(content if isinstance(content, bytes) else content.encode())
        assert ride.adjust("week")["adjustments"] == pytest.approx([0.04 * 0.25 * 7, 0]), name
