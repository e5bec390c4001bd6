"""Damage to stored tables, and to the manifest's records."""

import json
import shutil
from pathlib import Path

import pytest

import ride
from ride.errors import InputError
from ride.pipelines.engine import checksums
from ride.pipelines.engine.stored_inputs import offer_digests, record_offers
from ride.pipelines.engine.workspace import open_workspace
from support.samples import MONDAY, evenly, portal_file

LOST = object()
KEYS = ["options", "inputs", "code", "fingerprint", "outputs", "summary", "flags"]


def states():
    return {entry["stage"]: entry["state"] for entry in ride.status()["stages"]}


def flip_an_early_byte(path):
    content = bytearray(path.read_bytes())
    assert len(content) > 17_000  # So the byte lies before all that a stamp covers.
    content[100] ^= 1
    path.write_bytes(content)


def edit_manifest(keys, value):
    path = Path("ride-workspace/manifest.json")
    manifest = json.loads(path.read_text())
    holder = manifest["stages"]
    for key in keys[:-1]:
        holder = holder[key]
    if value is LOST:
        del holder[keys[-1]]
    else:
        holder[keys[-1]] = value
    path.write_text(json.dumps(manifest))


def store_offers():
    with open_workspace(None) as workspace:
        workspace.create("learning/offers.parquet").write_bytes(bytes(20_000))
        record_offers(workspace, "digest", ["learning/offers.parquet"], None)


def test_a_table_damaged_in_its_middle_is_made_again(cli, city):
    ride.price(mechanism="optimal")
    whole = (table := city / "prices/optimal.parquet").read_bytes()
    flip_an_early_byte(table)
    assert states()["price:optimal"] == "stale"
    assert not ride.price(mechanism="optimal")["up_to_date"]
    assert (table.read_bytes(), states()["price:optimal"]) == (whole, "up_to_date")


def test_damage_to_trips_and_offers_is_seen_even_after_a_later_commit(cli, city):
    store_offers()
    flip_an_early_byte(next(city.glob("trips/*")))
    flip_an_early_byte(city / "learning/offers.parquet")
    with open_workspace(city) as workspace:
        workspace.lock()
    assert states()["ingest"] == "damaged"
    assert "missing or altered" in cli.refusal("fit", "--scale", 2)
    with open_workspace(city) as workspace:
        assert workspace.damaged_outputs("offers")


def test_each_file_is_hashed_once_in_a_process(cli, monkeypatch):
    hashed, hasher = [], checksums.xxhash.xxh3_64
    monkeypatch.setattr(checksums.xxhash, "xxh3_64", lambda: hashed.append(1) or hasher())
    ride.ingest(portal_file("a.csv", evenly(MONDAY, 1, 40)))
    ride.zones()
    ride.status()
    assert len(hashed) == len(list(Path("ride-workspace").rglob("*.parquet")))


@pytest.mark.parametrize("value", [LOST, None, 7, ["x"]], ids=["lost", "null", "number", "list"])
def test_a_stage_with_a_damaged_record_is_stale_and_keeps_its_flags(cli, city, value):
    whole, before = (city / "manifest.json").read_text(), ride.status()
    for key in KEYS:
        edit_manifest(["zones", key], value)
        zones = ride.status()["stages"][1]
        assert (zones["state"], zones["command"]) == ("stale", "ride zones --max-zones 12"), key
        (city / "manifest.json").write_text(whole)
    edit_manifest(["zones", "flags"], value)
    edit_manifest(["fit", "summary", "windows"], value)
    assert ride.quote(6, 32, "wed 07:00", mechanism="optimal")["quotes"]
    assert ride.status()["stages"][:3] == before["stages"][:3]


@pytest.mark.parametrize(
    ("keys", "value"),
    [(["zones"], LOST), (["zones"], 3), (["fit", "flags", "window"], [7.5]), (["fit", "flags", "scale"], "x")],
)
def test_a_lost_record_or_an_unreadable_flag_is_no_crash(cli, city, keys, value):
    edit_manifest(keys, value)
    assert states()["ingest"] == "up_to_date"


def test_a_damaged_record_stays_stale_when_another_is_saved(cli, city):
    edit_manifest(["fit", "fingerprint"], LOST)
    store_offers()
    assert (states()["fit"], len(list(city.glob("demand/*")))) == ("stale", 3)


def test_a_damaged_record_of_the_trips_is_refused(cli, city):
    shutil.copy(city / "manifest.json", "whole.json")
    portal_file("a.csv", [MONDAY])
    parts = [
        [],
        ["files"],
        ["fingerprint"],
        ["outputs"],
        ["files", 0, "city"],
        ["outputs", "trips/00000-00000.parquet"],
    ]
    for keys in parts:
        for value in (LOST, 7):
            edit_manifest(["ingest", *keys], value)
            assert "record of the ingested trips is damaged" in cli.refusal("ingest", "a.csv")
            shutil.copy("whole.json", city / "manifest.json")


def test_a_damaged_record_of_the_offers_stops_only_what_would_lose_them(cli, city):
    store_offers()
    edit_manifest(["offers", "digests"], LOST)
    ride.zones(max_zones=5)
    assert (city / "learning/offers.parquet").exists()
    with open_workspace(city) as workspace, pytest.raises(InputError, match="offers is damaged"):
        offer_digests(workspace)
