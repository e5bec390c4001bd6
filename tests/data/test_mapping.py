"""Any table, read through `--map`."""

from pathlib import Path

import polars as pl

from support.samples import stored_trips, write

START = pl.col("start")


def test_any_table_through_map_with_units_and_a_time_zone(cli):
    write(
        "a.csv",
        "when,took,far,paid,from,to",
        "1562137200,12,2,9.5,N1,S2",
        "2019-07-03T03:00:00-04:00,6,1,5,S2,N1",
        "2019-07-03 10:00,6,1,5,S2,N1",
    )
    names = {
        "start": "when",
        "seconds": "took",
        "km": "far",
        "fare": "paid",
        "origin_area": "from",
        "destination_area": "to",
    }
    words = [
        "ingest",
        "a.csv",
        *(f"--map={column}={name}" for column, name in names.items()),
        "--duration-unit",
        "minutes",
        "--distance-unit",
        "miles",
    ]
    assert "--map start=" in cli.refusal("ingest", "a.csv")
    assert "--timezone" in cli.refusal(*words)
    assert "'nowhere'" in cli.refusal(*words, "--map", "fees=nowhere")
    assert "Paris/Europe" in cli.refusal(*words, "--timezone", "Paris/Europe")
    preview = cli.json(*words, "--timezone", "Europe/Paris", "--dry-run")["files"][0]
    assert (preview["columns"]["minutes"], preview["rows"][0]["seconds"], Path("ride-workspace").exists()) == (
        "took",
        720,
        False,
    )
    assert "minutes = took" in cli.text(*words, "--timezone", "Europe/Paris", "--dry-run")
    cli.json(*words, "--timezone", "Europe/Paris")
    assert stored_trips().select(START.dt.hour(), "km").rows() == [(9, 3.218688), (9, 1.609344), (10, 1.609344)]
    assert cli.json("price", "--window", "wed")["results"][0]["riders"] > 0
    assert cli.json("quote", "n1", "S2", "--at", "wed 09:00")["origin"]["zone"] == "N1"
