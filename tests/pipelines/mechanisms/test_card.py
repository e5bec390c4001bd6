"""`card`."""

import csv
import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import ride
from ride.pipelines.mechanisms.card.bands import bands_of
from ride.pipelines.windows import SLOTS, Window
from support.stored import prices

HOURS = [f"{day} {hour:02}-{hour + 1:02}" for day in ("tue", "wed", "thu") for hour in range(7, 11)]


@pytest.fixture
def hourly(town):
    ride.fit(window=HOURS, cost_per_hour=12)


def card(**options):
    return ride.price(mechanism="card", jobs=1, **options)["card"]


@pytest.mark.parametrize("rules", [{}, {"within": 0.15, "min_price": 6, "max_price": 70}], ids=str)
def test_the_printed_card_and_the_rules_give_every_price_to_the_cent(hourly, rules):
    card(card_output="card.csv", **rules)
    lines = list(csv.reader(Path("card.csv").read_text(encoding="utf-8-sig").splitlines()))
    blank = [any(line) for line in lines].index(False)
    bands = [dict(zip(lines[0], line, strict=True)) for line in lines[1:blank]]
    region = {line[0]: line[2] for line in lines[blank + 2 :]}
    table = prices("card")
    for row in table.iter_rows(named=True):
        [band] = [one for one in bands if Window.parse(row["window"]).slots[0] in Window.parse(one["Hours"]).slots]
        today = row["observed_price"]
        price = float(band["Share"]) * today + float(band["A minute"]) * 60 * row["duration"]
        price += float(band[f"From {region[row['origin']]}"]) + float(band[f"To {region[row['destination']]}"])
        within = rules.get("within", 0.25)
        price = np.clip(price, (1 - within) * today, (1 + within) * today)
        assert row["price"] == pytest.approx(np.clip(price, rules.get("min_price"), rules.get("max_price")), abs=0.005)
    assert (table["price"] / table["observed_price"]).std() > 0.02


def test_a_run_scores_and_shows_the_card_beside_the_plan(cli, hourly, _town):
    result = ride.run(_town.parent / "town.csv", max_zones=12, window=HOURS, cost_per_hour=12, jobs=1)
    shown = result["report"]["card"]
    gains = {row["mechanism"]: row["gain"] for row in result["compare"]["results"]}
    assert shown["effect"]["gain"] == gains["card"] > 0.3 * gains["planned"]
    assert shown["bands"] == result["price"]["card"]["bands"]
    assert all(0 <= band["share"] <= 1.5 for band in shown["bands"])
    assert sorted(zone for one in shown["regions"] for zone in one["zones"]) == sorted(ride.table("zones")["zone"])
    assert "The card&#39;s regions" in Path(result["report"]["page"]).read_text().replace("&#x27;", "&#39;")

    [quote] = ride.quote(8, 32, at="wed 08:15", mechanism="card")["quotes"]
    assert sum(quote["parts"].values()) == pytest.approx(quote["price"])
    assert f"{quote['card']['share']:.2f} x today's" in " ".join(cli.text("quote", 8, 32, "--at", "wed 08:15").split())
    before = ride.whatif(mechanism="card", fee=1, jobs=1)["before"]
    assert before["mean_price"] != pytest.approx(result["compare"]["calibration"]["mean_price"], rel=0.005)
    assert ride.experiment_plan(mechanism="card", jobs=1)["prices"] == "card"


def test_its_shape_can_be_chosen_and_saved_as_json(hourly):
    made = card(card_regions=2, band=["tue 07-11"], card_output="card.json")
    assert [band["windows"] for band in made["bands"]] == [["tue 07-11"], ["wed,thu 07-11"]]
    assert [len(made["regions"]), *(len(band["leaving"]) for band in made["bands"])] == [2, 2, 2]
    assert json.loads(Path("card.json").read_text())["bands"] == made["bands"]


def test_where_the_plan_advises_no_change_so_does_the_card(town):
    assert card(within=0)["reason"]
    assert prices("card")["price"].equals(prices("card")["observed_price"])


def test_bands_share_no_hour_and_leave_none_out():
    for given in ([], [Window.parse("fri,sat 22-02"), Window.parse("sat"), Window.parse("mon-fri 07-10")]):
        slots = [slot for band in bands_of(given, []) for window in band for slot in window.slots]
        assert sorted(slots) == list(range(SLOTS))
    assert len(bands_of([], [])) * (2 + 2 * 4) <= 120


def test_flags_that_cannot_apply_are_refused(cli, town):
    assert "--mechanism card" in cli.refusal("price", "--card-output", "card.csv")
    assert "several bands" in " ".join(cli.refusal("price", "--mechanism", "card", "--band", "tue 07-08").split())


def test_a_brief_export_of_the_busiest_pairs_can_be_scored(cli, town):
    ride.price(output="top.csv", mechanism="planned", top=5, brief=True, jobs=1)
    table = pl.read_csv("top.csv")
    ends = ["origin", "origin_name", "destination", "destination_name"]
    assert table.columns == ["window", "minute", *ends, "observed_price", "price", "generated"]
    assert table["price"].equals(table["price"].round(2))
    warnings = ride.compare(mechanism="observed", prices="top.csv", seeds=1, jobs=1)["warnings"]
    trips = pl.read_parquet("ride-workspace/demand/*.parquet")["trips_per_hour"]
    [note] = [warning for warning in warnings if "leaves out" in warning]
    assert float(note.split("have ")[1].split("%")[0]) / 100 == pytest.approx(
        1 - trips.top_k(5).sum() / trips.sum(), abs=0.03
    )
