"""The docs describe the product as it is."""

import re
import shlex
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest
from click.testing import CliRunner

import ride
from ride.data.generated import generate_city
from ride.data.schema import TRIP_COLUMNS
from ride.pipelines import run
from support import reference
from support.paths import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def test_the_command_reference_is_current():
    assert reference.PAGE.read_text() == reference.page(), "run `make docs`"


def test_the_trip_table_is_documented_as_declared():
    page = (ROOT / "docs" / "workspace.md").read_text()
    for name, (_, meaning) in TRIP_COLUMNS.items():
        assert re.search(rf"\| `{name}` \|.*\| {re.escape(meaning)} \|", page), name


def test_every_public_name_loads_and_is_documented():
    page = (ROOT / "docs" / "python.md").read_text()
    for name in ride.__all__:
        assert getattr(ride, name).__doc__
        assert re.search(rf"`(ride\.)?{name}\b", page), name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_help_imports_no_numeric_library():
    command = [sys.executable, "-X", "importtime", "-m", "ride", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in result.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "scipy", "polars", "pyarrow", "cvxpy", "numba", "h3", "ortools", "pandas"}


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_commands_shown_work(cli, monkeypatch, page):
    monkeypatch.setattr(run, "_DEMO_WEEKS", (2000, 2000))
    generate_city(0, [3000, 3000], date(2019, 7, 8)).write_csv("trips.csv")
    Path("my-city").mkdir()
    Path("my-city/ride.toml").write_text('window = "mon-fri 08-09"')
    script = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(), re.S)).replace("make demo", "ride demo")
    commands = [shlex.split(line, comments=True)[1:] for line in script.splitlines() if line.startswith("ride ")]
    assert len(commands) > 5
    for words in commands:
        assert cli.text(*words)


def test_help_lists_every_command_with_an_example(cli):
    listed = cli.text("--help")
    for name in reference.main.commands:
        assert re.search(rf"^  {name} .*\n +.*ride {name}", listed, re.M), name


def test_the_shell_completes_commands_and_choices(cli):
    script = cli.text("completion", "bash")
    assert "_RIDE_COMPLETE=bash_complete" in script
    assert subprocess.run(["bash", "-n"], input=script, text=True, check=False).returncode == 0
    asked = {"_RIDE_COMPLETE": "bash_complete", "COMP_WORDS": "ride compare --mechanism my", "COMP_CWORD": "3"}
    assert CliRunner().invoke(reference.main, prog_name="ride", env=asked).stdout == "plain,myopic\n"
