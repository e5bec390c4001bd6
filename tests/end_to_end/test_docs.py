"""The docs describe the product as it is."""

import json
import re
from datetime import date
from pathlib import Path

import pytest

import ride
from ride.data.generated import generate_city
from ride.data.schema import TRIP_COLUMNS
from ride.pipelines import run
from support import json_reference, reference, tutorial
from support.paths import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.mark.parametrize("generator", [reference, json_reference], ids=["commands", "json"])
def test_the_references_are_current(generator):
    assert generator.PAGE.read_text() == generator.page(), "run `make docs`"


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
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in {re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings}, file


@pytest.mark.parametrize("page", ["README.md", "docs/questions.md"])
def test_the_commands_shown_work(cli, monkeypatch, page):
    monkeypatch.setattr(run, "_DEMO_WEEKS", (2000, 2000))
    monkeypatch.setattr(run, "_DEMO_ZONES", 8)
    generate_city(0, [30_000, 30_000], date(2019, 7, 8)).write_csv("trips.csv")
    corners = [[[-88, lat], [-87, lat], [-87, lat + 1], [-88, lat + 1], [-88, lat]] for lat in (40.9, 41.9)]
    features = [{"geometry": {"type": "Polygon", "coordinates": [ring]}} for ring in corners]
    Path("districts.geojson").write_text(json.dumps({"features": features}))
    Path("my-city").mkdir()
    Path("my-city/ride.toml").write_text('window = "tue-thu 08-10"\nmax-zones = 12\nutilisation = 0.3')
    text = (ROOT / page).read_text().replace("make demo", "ride demo")
    commands = [words for script in re.findall(r"```sh\n(.*?)```", text, re.S) for words in tutorial.commands(script)]
    assert len(commands) >= 2
    for words in commands:
        assert cli.text(*words)
    for program in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(program, {})


def test_the_tutorial_shows_what_each_command_prints(tmp_path):
    shown = tutorial.PAGE.read_text()
    assert len(tutorial.STEP.findall(shown)) == shown.count("```sh") > 5
    printed = tutorial.page(tmp_path)
    assert tutorial.words(shown) == tutorial.words(printed), "run `make tutorial`"
    # Another processor may round a last digit the other way, and a simulation then takes another path.
    assert tutorial.numbers(shown) == pytest.approx(tutorial.numbers(printed), rel=0.1, abs=0.5), "run `make tutorial`"


def test_the_readme_says_that_san_franciscos_fares_are_generated():
    [row] = [line for line in (ROOT / "README.md").read_text().splitlines() if line.startswith("| San Francisco")]
    assert "fares generated from distance" in row
