"""`ride price --output`."""

import polars as pl

from ride.pipelines.engine import tables
from support.stored import prices


def test_top_keeps_the_busiest_pairs_with_names_and_todays_price(cli, city):
    cli.json("price", "--top", 3, "--output", "top.parquet")
    hours = pl.col("window").replace_strict({"wed 07-08": 1, "wed 08-09": 1, "fri,sat 22-02": 8})
    trips = prices("optimal").group_by("origin", "destination").agg(trips=(hours * pl.col("observed_trips")).sum())
    top = pl.read_parquet("top.parquet")
    assert top["origin", "destination"].unique(maintain_order=True).equals(trips.sort(-pl.col("trips"))[:3, :2])
    assert len(top) == 3 * 3 * 2
    assert not top["origin_name", "destination_name", "observed_price"].null_count().sum_horizontal().item()
    assert "--output" in cli.refusal("price", "--top", 3)


def test_a_csv_too_long_for_a_spreadsheet_is_warned_of(cli, city, monkeypatch):
    monkeypatch.setattr(tables, "SPREADSHEET_ROWS", 2 * 3 * 12**2)
    assert "864 rows" in cli.run("price", "--output", "all.csv").stderr
    assert "spreadsheet" not in cli.run("price", "--output", "some.csv", "--top", 143).stderr


def test_a_name_that_looks_like_a_formula_stays_text(cli, city):
    pl.DataFrame({"zone": ["a", "b"], "name": ["=1+1", "S"], "lat": [41.95, 41.8], "lng": -87.65}).write_csv("c.csv")
    cli.json("zones", "--centres", "c.csv")
    cli.json("price", "--output", "prices.csv")
    assert set(pl.read_csv("prices.csv")["origin_name"]) == {"'=1+1", "S"}
