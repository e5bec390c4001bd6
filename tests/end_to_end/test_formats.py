"""A workspace of each released format still opens. They hold generated trips, and are never rewritten."""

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
