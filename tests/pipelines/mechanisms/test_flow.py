"""`ride price --mechanism flow`."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose


def test_the_fitted_week_gets_a_surge_that_moves_last_hours_drivers(cli, city):
    online = cli.json("price", "--mechanism", "flow")["online"]
    table = pl.read_parquet(city / "prices/flow.parquet").filter(window="wed 08-09")
    before = pl.read_parquet(city / "demand/wed_07-08.parquet")["trips_per_hour"].to_numpy().reshape(12, 12)
    riders, moves, surge = (table[name].to_numpy().reshape(12, 12) for name in ("riders", "moves", "surge"))
    supply = before.sum(axis=0) * riders.sum() / before.sum()
    assert_allclose(supply + moves.sum(axis=0) - moves.sum(axis=1), riders.sum(axis=1))
    assert surge.min() == 0
    assert all(surge[b, 0] > surge[a, 0] for a, b in np.argwhere(moves > 1e-9))
    assert (online["held_out_week"], online["steps"]) == ("2024-04-15", 10)
    assert max(online["fitted"]["share_of_hindsight"].values()) == pytest.approx(1)
    (quote,) = cli.json("quote", 6, 32, "--at", "wed 08:15")["quotes"]
    assert quote["price"] == pytest.approx(quote["parts"]["fare"] + quote["parts"]["surge"])
    assert "Guaranteed" in cli.text("report")
