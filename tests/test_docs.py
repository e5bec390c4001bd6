"""The docs describe the product as it is."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import reference

import ride
from ride.data.schema import TRIP_COLUMNS

ROOT = Path(__file__).parents[1]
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
