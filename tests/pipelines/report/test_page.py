"""`report.html`, as a browser with no network draws it."""

import json
import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import pytest
from click.testing import CliRunner

import ride
from ride.cli import main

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


def looked_up(page):
    return [row.split("\t") for row in page.locator("#lookup tr:has(td)").all_inner_texts()]


def test_the_demos_report_has_every_section_in_order_and_its_lookup_agrees_with_quote(cli):
    demo = ride.demo()
    assert demo["compare"]["calibration"]["served_share"] >= 0.95
    assert (demo["report"]["recommendation"]["outcome"], demo["report"]["further"]) == ("change", [])
    path = Path("ride-workspace/report.html")
    assert path.stat().st_size < 2e6
    with opened(path) as page:
        assert page.inner_text(".finding").split() == demo["report"]["finding"].split()
        assert page.inner_text(".verdict") == "Change to the weekly plan."
        sections = page.locator("body > section").evaluate_all("all => all.map(one => one.id)")
        assert sections[:8] == ["prices", "card", "trust", "scoreboard", "whatif", "market", "clusters", "dispatch"]
        assert not page.is_visible("#steady table")
        assert page.locator("#steady #convergence, #steady #pay").count() == 2
        assert min(figure.locator(".mark").count() for figure in page.locator("figure").all()) >= 2
        assert page.locator("#maps .area").count() == 20
        assert "Loop" in page.locator("#maps .place").all_text_contents()
        assert "--boundaries" in page.inner_text("#maps")
        for name, label in {"origin": "Lake View (2 merged areas)", "destination": "Loop", "day": "Wednesday"}.items():
            page.select_option(f"#lookup [name={name}]", label=label)
        (quote,) = ride.quote("Lake View", "Loop", at="wed 08:00", mechanism="planned")["quotes"]
        assert looked_up(page)[8][:3] == ["08:00", f"{quote['observed_price']:.2f}", f"{quote['price']:.2f}"]
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 680, "height": 1000})
        page.wait_for_function("document.documentElement.scrollWidth <= 680")
        page.emulate_media(media="screen")
        page.set_viewport_size({"width": 380, "height": 800})
        page.wait_for_function("document.documentElement.scrollWidth <= 380")
        assert page.locator("#scoreboard .table").first.evaluate("table => table.scrollWidth <= table.clientWidth")
    for words in (["report"], ["status"], ["quote", 6, 32, "--at", "wed 08:15"], ["--help"]):
        printed = CliRunner().invoke(main, list(map(str, words)), env={"COLUMNS": "80"}).output
        assert 60 < max(map(len, printed.splitlines())) <= 80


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
        assert MARKUP in page.locator("#maps .area title").first.text_content()
        assert MARKUP in page.locator("#lookup option").all_text_contents()
        assert MARKUP in page.inner_text("h1")
        assert f"ride ingest '{name}' --city '" in page.text_content("#commands")
        assert page.locator("img, b").count() == 0


def section(name):
    return re.search(
        f'<section id="{name}">.*?</section>', Path("ride-workspace/report.html").read_text("utf-8"), re.S
    )[0]


def test_only_sections_with_a_current_result_are_shown_and_one_line_lists_the_rest(cli, city):
    def page():
        return Path("ride-workspace/report.html").read_text("utf-8")

    assert [step["command"] for step in cli.json("report")["further"]] == [
        "ride compare",
        "ride whatif --fee X",
        "ride cluster",
        "ride dispatch",
    ]
    assert not re.search('id="(scoreboard|whatif|clusters|dispatch|pay)"', page())
    assert "(ride dispatch)" in page()
    cli.json("compare", "--mechanism", "myopic", "--seeds", 1, "--window", "wed 08-09")
    cli.json("report")
    assert "Zone-by-zone rule (myopic)" in section("scoreboard")
    cli.json("fit", "--window", "wed 07-08")
    assert cli.json("report")["comparison"] is None
    assert "the scoreboard, now out of date" in page()
    assert 'id="scoreboard"' not in page()


def test_maps_use_h3_outlines_or_the_users_own(cli, city):
    def outlines():
        cli.json("report")
        areas = re.findall(r'<path d="M([^"]*)Z"[^>]*area"><title>(.*?):', section("maps"))
        return {
            name: [tuple(map(float, point)) for point in re.findall(r"([\d.]+),([\d.]+)", path)] for path, name in areas
        }

    cli.json("zones", "--h3", 6, "--max-zones", 5)
    assert outlines().keys() == {f"Zone {number}" for number in range(1, 6)}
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
    assert {name: {y for _, y in corners} for name, corners in outlines().items()} == {"n": {2, 202}, "s": {202, 402}}
    assert "--boundaries" not in section("maps")


def test_trips_with_no_fares_get_a_report_on_pooling(cli, city_file):
    pl.read_csv(city_file, n_rows=3000).drop("Fare", "Trip Total", "Additional Charges").write_csv("bare.csv")
    cli.json("ingest", "bare.csv")
    assert "no fares" in cli.text("report")
    cli.json("cluster")
    assert "pooling alone" in cli.text("report")
    assert "Region 0" in section("clusters")
