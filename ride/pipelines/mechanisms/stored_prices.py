"""A mechanism's stored table, read back one window at a time."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from ride.pipelines.engine.tables import scan_table
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.windows import Window
from ride.solvers.arrays import Floats, Ints


@dataclass(frozen=True)
class WindowPrices:
    """One window's rows. Pairs are in the order of `ZoneMap.pairs`."""

    window: Window
    today: Floats
    """By pair."""
    prices: Floats
    """By period and pair."""
    starts: Ints
    """The minute of the window at which each period starts."""

    @classmethod
    def read(cls, workspace: Workspace, file: str, window: Window, pairs: int) -> "WindowPrices":
        """Those of a table of prices in the workspace."""
        table = scan_table(workspace, file).filter(window=pl.lit(str(window)))
        minute = pl.col("minute") if "minute" in table.collect_schema() else pl.lit(0).alias("minute")
        rows = table.select("observed_price", "price", minute).collect()
        today = rows["observed_price"].to_numpy()[:pairs]
        starts = rows["minute"].to_numpy()[::pairs].astype(np.int64)
        return cls(window, today, rows["price"].to_numpy().reshape(-1, pairs), starts)

    @property
    def period(self) -> int:
        """The minutes for which no price changes."""
        return math.gcd(60, *self.starts.tolist())

    def in_hour(self, slot: int, period: int | None = None) -> Floats:
        """The prices in one of its hours of the week, by period and pair."""
        minutes = 60 * ((slot - self.window.first_hour) % 24) + np.arange(0, 60, period or self.period)
        return self.prices[self.starts.searchsorted(minutes, "right") - 1]
