"""`ride price`, `quote`, `report`, `run` and `demo`."""

import json
from pathlib import Path

import polars as pl
import pytest
from numpy.testing import assert_allclose

import ride
from ride.pipelines import run
from ride.pipelines.engine.tables import export
from support.samples import haikou_file


def prices(mechanism):
    return pl.read_parquet(f"ride-workspace/prices/{mechanism}.parquet")


def test_every_pair_in_every_window_has_a_price_and_the_table_adds_up_to_the_summary(cli, city):
    results = cli.json("price")["results"]
    assert [result["mechanism"] for result in results] == ["optimal"] * 3 + ["surge"] * 3
    for result in results:
        table = prices(result["mechanism"]).filter(window=result["window"])
        assert table.select("origin", "destination").n_unique() == len(table) == 144
        assert table["price"].min() >= 0
        assert (table["price"] * table["riders"]).sum() == pytest.approx(result["revenue"])
        assert table["welfare"].sum() == pytest.approx(result["rider_surplus"] + result["driver_surplus"])
        assert result.get("gap", 0) < 1e-6
    assert all(best["welfare"] > surge["welfare"] for best, surge in zip(results[:3], results[3:], strict=True))


def test_cvxpy_gives_the_same_prices(cli, city):
    cli.json("price", "--mechanism", "optimal")
    ours = prices("optimal")["price"]
    assert not cli.json("price", "--mechanism", "optimal", "--solver", "cvxpy")["up_to_date"]
    assert_allclose(prices("optimal")["price"], ours, atol=0.02)


def test_workers_give_the_same_bytes(cli, city):
    tables = []
    for jobs in (1, 2):
        cli.json("price", "--mechanism", "surge", "--jobs", jobs)
        tables.append((city / "prices/surge.parquet").read_bytes())
        (city / "prices/surge.parquet").unlink()
    assert tables[0] == tables[1]


def test_a_week_has_its_own_market(cli, city):
    quiet, busy = (cli.json("price", "--week", day) for day in ("2024-04-03", "2024-04-21"))
    assert (quiet["week"], busy["week"]) == ("2024-04-01", "2024-04-15")
    assert busy["totals"]["optimal"]["riders"] / quiet["totals"]["optimal"]["riders"] == pytest.approx(2, rel=0.12)
    assert "2024-04-01 to 2024-04-21" in cli.refusal("price", "--week", "2023-01-01")


def test_a_window_that_was_not_fitted_is_priced_as_if_it_had_been(cli, city):
    unfitted = cli.json("price", "--window", "Mon-Fri 17-19")["results"]
    cli.json("fit", "--window", "mon-fri 17-19")
    assert cli.json("price")["results"] == unfitted


def test_a_market_that_cannot_clear_fails_by_window_and_publishes_nothing(cli, city):
    cli.json("zones")
    cli.json("fit", "--smoothing", 0, "--window", "wed 07-08", "--fleet", 1)
    result = cli.run("price")
    assert result.exit_code == 1
    assert '"wed 07-08"' in result.stderr
    assert not (city / "prices").exists()


def test_output_in_each_format(cli, city):
    for ending in ("csv", "parquet", "geojson"):
        cli.json("price", "--window", "wed 07-08", "--output", f"out.{ending}")
    expected = pl.concat([prices("optimal")["price"], prices("surge")["price"]])
    features = json.loads(Path("out.geojson").read_text())["features"]
    assert_allclose(pl.read_csv("out.csv")["price"], expected)
    assert_allclose(pl.read_parquet("out.parquet")["price"], expected)
    assert_allclose([feature["properties"]["price"] for feature in features], expected)
    assert all(-88 < lng < -87 for lng, _ in features[1]["geometry"]["coordinates"])
    assert "must end in" in cli.refusal("price", "--output", "out.xls")
    assert "own files" in cli.refusal("price", "--output", city / "zones.parquet")


def test_a_formula_stays_text_in_csv(tmp_path):
    export(pl.LazyFrame({"zone": ["=1+1", "@x", "-2+3", "-7", "a=b"], "n": [-1] * 5}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().split() == ["zone,n", "'=1+1,-1", "'@x,-1", "'-2+3,-1", "-7,-1", "a=b,-1"]


def test_a_quote_is_the_stored_price_and_the_sum_of_its_parts(cli, city):
    cli.json("zones")
    by_name = cli.json("quote", "lake view", "the loop", "--at", "wed 7:30am")
    assert (by_name["origin"], by_name["destination"]["zone"]) == ({"zone": "6", "name": "Lake View"}, "32")
    assert cli.json("quote", "41.944,-87.655", "32", "--at", "2024-04-10 07:59")["quotes"] == by_name["quotes"]
    for quote in by_name["quotes"]:
        stored = prices(quote["mechanism"]).filter(window="wed 07-08", origin="6", destination="32")["price"].item()
        assert quote["price"] == stored == pytest.approx(sum(quote["parts"].values()))
    assert cli.json("quote", 8, "ohare", "--at", "sun 01:00")["quotes"][0]["window"] == "fri,sat 22-02"
    assert f"{by_name['quotes'][0]['price']:.2f}" in cli.text("quote", 6, 32, "--at", "wed 07:00")


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["Lop", 8, "--at", "wed 07:00"], "Did you mean Loop"),
        (["Garfield", 8, "--at", "wed 07:00"], "could be"),
        ([99, 8, "--at", "wed 07:00"], "no zone '99'"),
        (["0,0", 8, "--at", "wed 07:00"], "latitude first"),
        ([6, 8, "--at", "wed 25:00"], "is not a time"),
        ([6, 8, "--at", "tue 12:00"], '--window "tue 12-13"'),
    ],
)
def test_a_quote_that_cannot_be_given_says_why(cli, city, words, named):
    assert named in cli.refusal("quote", *words)


def test_the_report_weighs_each_window_by_its_hours(cli, city):
    report = cli.json("report")
    hours = pl.col("window").replace_strict({"wed 07-08": 1, "wed 08-09": 1, "fri,sat 22-02": 8})
    tables = {name: prices(name).with_columns(pl.col("welfare") * hours) for name in ("optimal", "surge")}
    assert report["hours"] == 10
    for row in report["mechanisms"]:
        assert row["welfare"] == pytest.approx(tables[row["mechanism"]]["welfare"].sum())
    losses = (
        tables["optimal"]
        .with_columns(pl.col("welfare") - tables["surge"]["welfare"])
        .group_by("origin")
        .agg(pl.sum("welfare"))
    )
    worst = losses.sort("welfare").row(-1, named=True)
    assert (report["worst_zones"][0]["zone"], report["worst_zones"][0]["loss"]) == (
        worst["origin"],
        pytest.approx(worst["welfare"]),
    )
    assert report["price_changes"][0]["change"] < 0 < report["price_changes"][-1]["change"]
    text = cli.text("report")
    assert all(word in text for word in ("generated", "elasticity", "--relocation-scale", "To drivers"))


def test_the_report_never_compares_different_markets(cli, city):
    cli.json("price")
    cli.json("price", "--mechanism", "surge", "--week", "2024-04-15", "--window", "wed 08-09")
    report = cli.json("report")
    assert (report["week"], report["windows"]) == ("2024-04-15", 1)
    assert prices("optimal")["observed_trips"].equals(prices("surge")["observed_trips"])


def test_run_needs_no_options_and_python_gets_what_json_prints(cli):
    printed = cli.json("run", haikou_file("h.txt"))
    assert printed["zones"]["kind"] == "h3"
    assert 0.5 < printed["report"]["mechanisms"][1]["share_of_optimum"] < 1
    assert ride.report() == printed["report"]
    assert "yuan" in cli.text("run", "h.txt")


def test_the_demo_is_labelled_everywhere_and_keeps_apart_from_real_trips(cli, monkeypatch):
    monkeypatch.setattr(run, "_DEMO_WEEKS", (400, 400))
    Path("ride-workspace").mkdir()
    Path("ride-workspace/ride.toml").write_text('window = "all 08-10"')
    assert "generated" in cli.text("demo")
    for words in (["zones"], ["fit"], ["price"], ["report"], ["status"], ["quote", 6, 32, "--at", "wed 08:00"]):
        assert cli.json(*words)["generated"] is True
        assert "generated" in cli.text(*words)
    Path("real.csv").write_text(next(Path("ride-workspace").glob("*.csv")).read_text().replace("generated-", ""))
    assert "holds generated" in cli.refusal("ingest", "real.csv")
    assert "other trips" in cli.refusal("demo", "--seed", 5)


def test_the_report_says_when_surge_loses_to_a_fleet_too_large(cli, city):
    cli.json("fit", "--window", "wed 07-08", "--fleet", 5000)
    assert "drivers stay home" in cli.text("report")
