"""Every mechanism in the table works in every command, and one more needs only its module and its line."""

from pathlib import Path

import pytest

from ride.pipelines.mechanisms.base import mechanism_named
from ride.pipelines.options.declare import declared
from ride.pipelines.options.mechanism_table import MECHANISMS
from ride.pipelines.options.prices import PriceOptions
from support.package import EditablePackage

WINDOW = ("--window", "wed 08-09")
THROWAWAY = '''
"""Today's fares and a tenth more."""

import numpy as np
import polars as pl

from ride.pipelines.mechanisms.base import Mechanism
from ride.pipelines.mechanisms.by_window import PricedWindow, price_each_window
from ride.pipelines.options.demand import MarketOptions
from ride.solvers.street.behaviour import standing


class Dearer(Mechanism):
    options = MarketOptions
    model = "steady"
    parts = {"fare": pl.col("observed_price"), "extra_tenth": pl.col("price") - pl.col("observed_price")}

    def price(self, workspace, options):
        return price_each_window(workspace, self.name, options, lambda window: _price)

    def behaviour(self, inputs):
        return standing(np.array([1.1 * market.price for market in inputs.forecast.hours]))


def _price(fitted, zone_map):
    market = fitted.market
    price = 1.1 * market.price
    riders = market.demand * np.exp(-price / market.mean_value)
    surplus, revenue, cost = (float(np.vdot(riders, each)) for each in (market.mean_value, price, market.cost))
    figures = {"welfare": surplus + revenue - cost, "rider_surplus": surplus, "driver_surplus": revenue - cost}
    origin, destination = np.indices(price.shape)
    columns = {"origin": origin, "destination": destination, "price": price, "riders": riders, "drivers": riders}
    columns |= {"duration": market.duration, "observed_price": market.price}
    rows = pl.DataFrame({name: column.ravel() for name, column in columns.items()})
    return PricedWindow(figures | {"revenue": revenue, "riders": float(riders.sum())}, rows)
'''


def check_every_command(ride, name):
    assert f"`{name}`" in ride.text("price", "--help")
    assert ride.json("price", "--mechanism", name, *WINDOW)["totals"][name]["riders"] > 0
    (quote,) = ride.json("quote", 8, 32, "--at", "wed 08:15")["quotes"]
    assert (quote["mechanism"], sum(quote["parts"].values())) == (name, pytest.approx(quote["price"]))
    assert name in ride.text("quote", 8, 32, "--at", "wed 08:15")
    scored = ride.json("compare", "--mechanism", name, *WINDOW, "--seeds", 1, "--horizon", 1)["results"]
    assert {row["mechanism"]: row["served"] for row in scored}[name] > 0
    assert {stage["stage"]: stage["state"] for stage in ride.json("status")["stages"]}[f"price:{name}"] == "up_to_date"
    assert name in ride.text("report")
    assert f"ride price --mechanism {name}" in Path("ride-workspace/report.html").read_text()


@pytest.mark.parametrize("name", MECHANISMS)
def test_each_mechanism_works_in_every_command(cli, city, name):
    cli.json("fit", *WINDOW, "--scale", 20)
    check_every_command(cli, name)


@pytest.mark.parametrize("name", MECHANISMS)
def test_price_has_a_flag_for_each_option_of_each_mechanism(name):
    assert declared(mechanism_named(name).options).items() <= declared(PriceOptions).items()


def test_a_new_mechanism_is_one_module_and_one_line(city, tmp_path):
    package = EditablePackage(tmp_path / "edited")
    package.append("pipelines/mechanisms/dearer.py", THROWAWAY)
    line = '    "dearer": Listing("dearer:Dearer", "a tenth more"),\n'
    package.replace("pipelines/options/mechanism_table.py", "MECHANISMS = {\n", "MECHANISMS = {\n" + line)
    check_every_command(package, "dearer")
    assert "Extra tenth" in package.text("quote", 8, 32, "--at", "wed 08:15")
