"""Tables written for `--output`."""

import polars as pl

from ride.pipelines.engine.tables import export


def test_a_formula_stays_text_in_csv(tmp_path):
    export(pl.LazyFrame({"zone": ["=1+1", "@x", "-2+3", "-7", "a=b"], "n": [-1] * 5}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().split() == ["zone,n", "'=1+1,-1", "'@x,-1", "'-2+3,-1", "-7,-1", "a=b,-1"]
