"""`ride quote`."""

import polars as pl
import pytest

from support.stored import prices


def test_a_quote_is_the_stored_price_and_the_sum_of_its_parts(cli, city):
    cli.json("zones")
    by_name = cli.json("quote", "lake view", "the loop", "--at", "wed 7:30am")
    assert (by_name["origin"], by_name["destination"]["zone"]) == ({"zone": "6", "name": "Lake View"}, "32")
    assert cli.json("quote", "41.944,-87.655", "32", "--at", "2024-04-10 07:59")["quotes"] == by_name["quotes"]
    assert by_name["merged"] == []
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


def test_a_quote_follows_the_mechanism_in_the_settings_file(cli, city):
    def quoted(settings, *words):
        (city / "ride.toml").write_text(settings)
        return [quote["mechanism"] for quote in cli.json("quote", 6, 32, "--at", "wed 07:00", *words)["quotes"]]

    assert quoted('[price]\nmechanism = "surge"') == ["surge"]
    assert quoted('mechanism = ["live", "optimal"]') == ["optimal"]
    assert quoted('mechanism = "optimal"\n[quote]\nmechanism = "surge"') == ["surge"]
    assert quoted('[quote]\nmechanism = "surge"', "--mechanism", "optimal") == ["optimal"]
    assert quoted('mechanism = "live"') == ["optimal", "surge"]
    (city / "ride.toml").write_text('mechanism = ["surge", "serge"]')
    assert "must be one of" in cli.refusal("quote", 6, 32, "--at", "wed 07:00")


def test_a_quote_on_merged_zones_says_that_the_zone_is_larger(cli, city):
    places = pl.read_parquet(city / "places.parquet")
    absorbed = places.filter(pl.col("place") != pl.col("zone")).row(0, named=True)
    words = ["quote", absorbed["name"], absorbed["zone"], "--at", "wed 07:00", "--mechanism", "optimal"]
    origin, destination = cli.json(*words)["merged"]
    assert (origin["end"], origin["place"], origin["zone"]) == ("origin", absorbed["name"], absorbed["zone"])
    assert destination["places"] == len(places.filter(zone=pl.lit(absorbed["zone"])))
    assert f"larger zone than the origin asked for: {absorbed['name']} is in" in cli.text(*words)


def test_prices_that_replace_another_weeks_say_so(cli, city):
    def notes(*words):
        return cli.run("price", "--mechanism", "optimal", "--window", "wed 07-08", *words).stderr

    assert "replace" not in notes()
    assert "week of 2024-04-01 replace those of the typical week" in notes("--week", "2024-04-01")
    assert "week of 2024-04-08 replace those of the week of 2024-04-01" in notes("--week", "2024-04-08")
    assert "replace" not in notes("--week", "2024-04-09")
