"""`ride quote`."""

import pytest

from support.stored import prices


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
