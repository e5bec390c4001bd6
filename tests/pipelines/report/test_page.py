"""`report.html`, as a browser with no network draws it."""

import json
import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import pytest

import ride

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
MARKUP = '</script><img src=x onerror="document.title=1">{{7*7}}'


@contextmanager
def opened(path):
    """The drawn page. Any console error, and any request for another file, fails the test."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        if not (binary := CHROMIUM or playwright.chromium.executable_path) or not Path(binary).exists():
            assert not os.environ.get("RIDE_NEEDS_CHROMIUM"), "Chromium is missing"
            pytest.skip("Chromium is not installed, so the report was not opened in a browser")
        page, faults = playwright.chromium.launch(executable_path=binary).new_context(offline=True).new_page(), []
        address = Path(path).resolve().as_uri()
        page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url != address and faults.append(request.url))
        page.goto(address)
        page.wait_for_selector("body[data-drawn]")
        yield page
        assert faults == []


def fills(page):
    return [
        figure.locator(".mark-shape path").evaluate_all("all => all.map(one => one.getAttribute('fill'))")
        for figure in page.locator("#maps figure").all()
    ]


def test_the_demos_report_has_every_section_drawn_and_its_picker_works(cli):
    assert ride.demo()["compare"]["calibration"]["served_share"] >= 0.95
    assert ride.quote("Lake View", "Loop", at="wed 08:15")["quotes"]
    path = Path("ride-workspace/report.html")
    assert path.stat().st_size < 10e6
    assert not re.search("has not been run|out of date:", path.read_text("utf-8"))
    with opened(path) as page:
        drawn = [figure.locator("svg .role-mark path").count() for figure in page.locator("figure").all()]
        assert len(drawn) == 9
        assert min(drawn) >= 2
        assert page.locator("#maps option").count() == 168
        before = fills(page)
        page.select_option("#maps select", "sun 03-04")
        page.wait_for_timeout(500)
        for old, new in zip(before, fills(page), strict=True):
            assert len(old) == len(new) == 20
            assert old != new
        prices = pl.read_parquet("ride-workspace/prices/surge.parquet").filter(window=pl.lit("sun 03-04"))
        shown = page.locator("#maps figure").nth(1).locator(".mark-shape path")
        values = shown.evaluate_all("all => all.map(one => one.__data__.datum.value)")
        assert max(values) == pytest.approx(prices["multiplier"].max(), rel=0.01)
        page.set_viewport_size({"width": 380, "height": 800})
        page.wait_for_function("document.documentElement.scrollWidth <= 380")


def test_names_stay_text(cli, city_file):
    name = "<b onclick=x>$(trips).csv"
    shutil.copy(city_file, name)
    ride.ingest(name, city=MARKUP)
    centres = {"zone": ["a", "b"], "name": [MARKUP, "South"], "lat": [41.95, 41.8], "lng": [-87.66, -87.62]}
    pl.DataFrame(centres).write_csv("centres.csv")
    ride.zones(centres="centres.csv")
    ride.fit(window="wed 07-08")
    ride.report(output="copy.html")
    with opened("copy.html") as page:
        page.locator("#maps .mark-shape path").first.hover()
        assert MARKUP in page.inner_text("#vg-tooltip-element")
        assert MARKUP in page.inner_text("h1")
        assert f"ride ingest '{name}' --city '" in page.inner_text("#commands")
        assert page.locator("img, b").count() == 0


def section(name):
    return re.search(
        f'<section id="{name}">.*?</section>', Path("ride-workspace/report.html").read_text("utf-8"), re.S
    )[0]


def test_a_section_with_no_current_result_names_its_command(cli, city):
    cli.json("report")
    for name, command in {"scoreboard": "compare", "pay": "price --mechanism fair", "dispatch": "dispatch"}.items():
        assert f"<pre>ride {command}</pre>" in section(name)
    cli.json("compare", "--mechanism", "myopic", "--seeds", 1, "--window", "wed 08-09")
    assert "In the simulated market" in cli.json("report")["finding"]
    assert "<table>" in section("scoreboard")
    cli.json("fit", "--window", "wed 07-08")
    assert cli.json("report")["comparison"] is None
    assert "out of date" in section("scoreboard")


def test_maps_use_h3_outlines_or_the_users_own(cli, city):
    def outlines():
        cli.json("report")
        chart = json.loads(re.search('application/json">(.*?)</script>', section("maps"))[1])
        return {row["name"]: row["geometry"] for row in chart["data"]["values"]}

    cli.json("zones", "--h3", 6, "--max-zones", 5)
    assert len(outlines()) == 5
    rings = {
        name: [[-88, lat], [-87, lat], [-87, lat + 1], [-88, lat + 1], [-88, lat]]
        for name, lat in (("s", 40.9), ("n", 41.9))
    }
    features = [
        {"type": "Feature", "properties": {"id": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for name, ring in rings.items()
    ]
    Path("own.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    cli.json("zones", "--boundaries", "own.geojson")
    assert {round(north) for _, north in outlines()["n"]["coordinates"][0]} == {111, 222}


def test_trips_with_no_fares_get_a_report_on_pooling(cli, city_file):
    pl.read_csv(city_file, n_rows=3000).drop("Fare", "Trip Total", "Additional Charges").write_csv("bare.csv")
    cli.json("ingest", "bare.csv")
    assert "no fares" in cli.refusal("report")
    cli.json("cluster")
    assert "pooling alone" in cli.text("report")
    assert "<figure>" in section("clusters")
