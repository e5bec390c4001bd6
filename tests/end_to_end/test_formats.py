"""A workspace of each released format still opens. They hold generated trips, and are never rewritten."""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest

STORED = Path(__file__).parents[1] / "workspaces"


def test_format_1_opens_whole(cli):
    shutil.copytree(STORED / "format-1", "ride-workspace")
    prices = pl.read_parquet("ride-workspace/prices/optimal.parquet")
    status = cli.json("status")
    assert status["trips"] == len(pl.read_parquet(STORED / "format-1/trips")) > 0
    stored = {stage["stage"] for stage in status["stages"] if stage["state"] in ("up_to_date", "stale")}
    assert stored == {"ingest", "zones", "fit", "price:optimal", "price:surge", "compare", "cluster"}
    assert not any("missing" in reason for stage in status["stages"] for reason in stage["reasons"])
    assert cli.json("report")["windows"] == 1
    row = prices.row(1, named=True)
    quoted = cli.json("quote", row["origin"], row["destination"], "--at", "wed 08:00", "--mechanism", "optimal")
    assert quoted["quotes"][0]["price"] == pytest.approx(row["price"], rel=0.01)


def test_format_1_keeps_every_stage_and_all_that_cannot_be_made_again(cli):
    stored = STORED / "format-1-all-stages"
    shutil.copytree(stored, "ride-workspace")
    stages = {stage["stage"]: stage for stage in cli.json("status")["stages"]}
    for name in json.loads((stored / "manifest.json").read_text())["stages"].keys() - {"offers"}:
        assert stages[name]["state"] in ("up_to_date", "stale"), name
        assert not any("missing" in reason for reason in stages[name]["reasons"])
    # The file of centres is gone, so the zones are made again from the workspace's own copy.
    quotes = {
        quote["mechanism"]: quote for quote in cli.json("quote", "North", "Centre", "--at", "wed 08:00")["quotes"]
    }
    assert quotes.keys() == {path.stem for path in (stored / "prices").iterdir()}
    old = pl.read_parquet(stored / "prices/surge.parquet").filter(origin="n", destination="c")
    assert quotes["surge"]["price"] == pytest.approx(old["price"].item(), rel=0.01)
    Path("more.csv").write_text("origin,destination,time,price,accepted\nn,c,2024-04-10 08:15:00,9,true\n")
    assert cli.json("learn", "more.csv")["offers"] == len(pl.read_parquet(stored / "learning/offers.parquet")) + 1
    assert cli.json("report")["priced"]
    assert pl.read_parquet("ride-workspace/trips").equals(pl.read_parquet(stored / "trips"))
