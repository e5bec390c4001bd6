"""Compressed files, archives, and data sets in parts."""

import gzip
import io
import shutil
import tarfile
from pathlib import Path

import pyarrow as pa
import pytest

import ride
from support.samples import PORTAL_HEADER, portal_row, stored_trips, write


def trips(*ids):
    return "".join(f"{line}\n" for line in [PORTAL_HEADER, *map(portal_row, ids)]).encode()


def tarred():
    members = {"./a.csv": trips("a"), "./b/c.gz": gzip.compress(trips("b", "c")), "none.csv": trips(), "._a.csv": b"\0"}
    with tarfile.open(fileobj=(out := io.BytesIO()), mode="w") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return out.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        tarred(),
        gzip.compress(tarred()),
        pa.compress(tarred(), "zstd", asbytes=True),
        pa.compress(trips(*"abc"), "zstd", asbytes=True),
        pa.compress(trips(*"abc"), "lz4", asbytes=True),
    ],
    ids=["tar", "tar.gz", "tar.zst", "zst", "lz4"],
)
def test_a_packed_file_is_read_whole_or_refused(cli, content):
    Path("cut").write_bytes(content[: min(len(content) - 10, 2560)])
    assert "cut off" in cli.refusal("ingest", "cut")
    Path("whole").write_bytes(content)
    ride.ingest("whole")
    assert stored_trips()["trip_id"].to_list() == ["a", "b", "c"]


def test_a_packing_that_is_not_read_is_named(cli):
    Path("a").write_bytes(b"7z\xbc\xaf\x27\x1c" + bytes(40))
    assert "7-Zip" in cli.refusal("ingest", "a")


def test_a_part_with_no_rows_is_passed_over_unless_all_are(cli):
    Path("out").mkdir()
    write("out/part-0.csv", PORTAL_HEADER)
    assert "empty below its header" in cli.refusal("ingest", "out")
    write("out/part-1.csv", PORTAL_HEADER, portal_row())
    assert ride.ingest("out")["rows_kept"] == 1


@pytest.mark.parametrize("archive", [None, "zip", "gztar"])
def test_a_partitions_folder_gives_its_column(cli, archive):
    for area in ("48", "79", "__HIVE_DEFAULT_PARTITION__"):
        (folder := Path(f"out/PULocationID={area}/year=2019")).mkdir(parents=True)
        write(folder / "part-0.csv", "pickup_datetime,fare_amount", "2019-07-03 07:15,5", "2019-07-03 07:45,5")
    path = shutil.make_archive("packed", archive, "out") if archive else "out"
    assert "overlaps" not in cli.run("ingest", path).stderr
    assert ride.ingest(path, again=True)["trips"] == 6
    assert stored_trips()["origin_area"].sort().to_list() == [None, None, "48", "48", "79", "79"]
