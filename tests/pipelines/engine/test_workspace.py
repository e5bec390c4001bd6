"""Fingerprints, the lock and the format version."""

import json
import shutil
from pathlib import Path

import pytest

import ride
from ride.pipelines.engine import stage
from ride.pipelines.engine.workspace import open_workspace
from support.samples import MONDAY, evenly, portal_file
from support.stored import snapshot


def states(cli):
    return {entry["stage"]: (entry["state"], *entry["reasons"]) for entry in cli.json("status")["stages"]}


def test_an_unchanged_stage_does_no_work_and_says_so(cli, city):
    first = cli.json("price")
    before, modified = snapshot(city), (city / "prices/optimal.parquet").stat().st_mtime_ns
    assert cli.json("price", "--jobs", 2) == first | {"up_to_date": True}
    assert "up to date" in cli.text("price")
    assert (snapshot(city), (city / "prices/optimal.parquet").stat().st_mtime_ns) == (before, modified)


def test_stale_stages_run_again_with_the_options_they_last_had(cli):
    cli.json("ingest", portal_file("a.csv", evenly(MONDAY, 1, 40)))
    cli.json("fit", "--scale", 10)
    cli.json("price")
    cli.json("ingest", portal_file("b.csv", evenly(MONDAY, 1, 20)))
    assert states(cli)["fit"] == ("stale", "the trips have changed")
    cli.json("price")
    assert cli.json("fit", "--scale", 10)["up_to_date"]
    assert cli.json("fit", "--scale", 10)["windows"][0]["trips_per_hour"] == pytest.approx(600)


def test_status_names_what_changed(cli, city, monkeypatch):
    cli.json("price")
    (city / "prices/surge.parquet").write_bytes(b"other")
    assert states(cli)["price:surge"] == ("stale", "prices/surge.parquet is missing or altered")
    (city / "ride.toml").write_text("[fit]\nscale = 3\n")
    assert states(cli)["fit"] == ("stale", "--scale has changed")
    assert states(cli)["price:optimal"] == ("stale", "fit is stale")
    monkeypatch.setattr(stage, "code_version", lambda *modules: "newer")
    assert states(cli)["zones"] == ("stale", "ride's code has changed")
    assert "--max-zones 12" in cli.text("status")


def test_a_moved_workspace_needs_no_source_file(cli, city, monkeypatch):
    first = cli.json("price")
    shutil.move(city, "else [where]")
    monkeypatch.setenv("RIDE_WORKSPACE", "else [where]")
    assert cli.json("price") == first | {"up_to_date": True}
    assert cli.json("fit", "--window", "mon 09-10")["trips_used"] > 0


def test_a_second_writer_is_told_and_a_reader_is_not_held_up(cli, city):
    cli.json("price")
    with open_workspace(city) as first:
        first.lock()
        result = cli.run("fit", "--scale", 2)
        assert (result.exit_code, "Another ride command" in result.stderr) == (1, True)
        assert cli.json("quote", 6, 32, "--at", "wed 07:00")["quotes"]


@pytest.mark.parametrize("renames", range(6))
def test_publishing_interrupted_at_any_rename_leaves_the_old_state_or_the_new(cli, city, monkeypatch, renames):
    old, replace, done = ride.status(), Path.replace, []

    def failing(path, target):
        if len(done) == renames:
            raise KeyboardInterrupt
        done.append(target)
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", failing)
        ride.fit(window=["mon 08-09", "mon 09-10", "mon 10-11", "wed 07-08"])
    assert states(cli)["fit"] == ("up_to_date",)
    assert (ride.status() == old) == (renames == 0)
    assert len(list(city.glob("demand/*"))) == (4 if renames else 3)


def test_a_newer_format_is_refused_by_name(cli, city):
    manifest = json.loads((city / "manifest.json").read_text())
    (city / "manifest.json").write_text(json.dumps(manifest | {"format": 99}))
    assert "format 99" in cli.refusal("status")


def test_a_damaged_workspace_is_refused(cli, city):
    next(city.glob("trips/*")).unlink()
    assert "missing or altered" in cli.refusal("fit")
    (city / "manifest.json").write_text("{")
    assert "damaged" in cli.refusal("status")


def test_someone_elses_folder_is_not_overwritten(cli):
    Path("prices").mkdir()
    assert "would overwrite" in cli.refusal("ingest", portal_file("a.csv", [MONDAY]), "-w", ".")


def test_an_empty_workspace_says_how_to_begin(cli):
    assert "ride ingest" in cli.refusal("price")
    assert "ride demo" in cli.text("status")


def test_stored_flags_that_this_release_would_refuse_are_still_listed(cli, city):
    manifest = json.loads((city / "manifest.json").read_text())
    manifest["stages"]["fit"]["flags"]["model"] = "of-another-release"
    (city / "manifest.json").write_text(json.dumps(manifest))
    assert states(cli)["fit"] == ("stale", "--model has changed")
