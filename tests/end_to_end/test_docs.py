"""The docs describe the product as it is."""

import re
import shlex
from datetime import date
from pathlib import Path

import pytest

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


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_commands_shown_work(cli, monkeypatch, page):
    monkeypatch.setattr(run, "_DEMO_WEEKS", (2000, 2000))
    monkeypatch.setattr(run, "_DEMO_ZONES", 8)
    generate_city(0, [3000, 3000], date(2019, 7, 8)).write_csv("trips.csv")
    Path("my-city").mkdir()
    Path("my-city/ride.toml").write_text('window = "wed 08-09"')
    script = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(), re.S)).replace("make demo", "ride demo")
    commands = [shlex.split(line, comments=True)[1:] for line in script.splitlines() if line.startswith("ride ")]
    assert len(commands) > 5
    for words in commands:
        assert cli.text(*words)
