"""`ride adjust`: next week's adjustments from last week's outcome, with no demand model and no workspace."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import polars as pl

from ride.data.files.records import Kind, Reading, Records, read_records
from ride.errors import InputError
from ride.pipelines.engine.stage import warn
from ride.pipelines.engine.tables import Output, export, output_path
from ride.pipelines.options.declare import resolved
from ride.pipelines.options.learning import AdjustOptions
from ride.pipelines.results.learning import AdjustedWindow, AdjustResult
from ride.solvers.network.update import Observation, StepRule, next_step

_NUMBERS = ("duration", "price", "riders", "drivers", "multiplier", "adjustment")
_COLUMNS: dict[str, Kind] = {"origin": "labels", "destination": "labels", **dict.fromkeys(_NUMBERS, "numbers")}
_SMALL_SHARE_OF_FLOW = 1e-3
_ROUNDING = 1e-6


def adjust(observed: str | os.PathLike[str], output: Output = None, **options: Unpack[AdjustOptions]) -> AdjustResult:
    """One step of Iterative Network Pricing from a table of one week's outcome. `output` is a CSV or Parquet file.

    Returns each zone's next adjustment, in the table's money, and a bound on the welfare that the week lost.
    """
    settings = resolved(AdjustOptions, options)
    path = output_path(output, None, (".csv", ".parquet"))
    records = read_records(Path(observed), _COLUMNS, {"slope": "numbers", "window": "labels"}, Reading.of(settings))
    sloped = "slope" in records.table.columns and records.table["slope"].count() > 0
    if not sloped and settings["direction"] in ("newton", "gradient"):
        raise InputError(
            f"--direction {settings['direction']} needs slopes, and {observed} has none. Add a column slope."
        )
    _check_rows(records, sloped)
    direction = settings["direction"] = settings["direction"] or ("newton" if sloped else "simple")
    table = (
        records.table
        if "window" in records.table.columns
        else records.table.with_columns(window=pl.lit(None, pl.String))
    )
    results = [_step(replace(records, table=rows), sloped, settings) for rows in table.partition_by("window")]
    if path:
        export(_as_table(results).lazy(), path)
    warnings = [] if sloped else ["The file has no slopes, so the step is the simple one, and predicts nothing."]
    warn(warnings)
    result: AdjustResult = {
        "direction": direction,
        "results": results,
        "warnings": warnings,
        "output": str(path) if path else None,
    }
    return {**result, **results[0]} if len(results) == 1 else result


def _step(records: Records, sloped: bool, settings: AdjustOptions) -> AdjustedWindow:
    zones, seen = _observation(records, sloped)
    _check_balance(records, zones, seen, settings["balance_tolerance"])
    step = next_step(seen, StepRule.of(settings["direction"], settings["max_step"], settings["gain"]))
    return {
        "window": records.table["window"][0],
        "zones": zones,
        "adjustments": (seen.adjustments + step.change).tolist(),
        "changes": step.change.tolist(),
        "multipliers": seen.multipliers.tolist(),
        "expected_changes": None if step.expected is None else step.expected.tolist(),
        "bound": seen.loss_bound,
        "spread": seen.spread,
    }


def _check_rows(records: Records, sloped: bool) -> None:
    records.refuse(pl.col("duration") <= 0, "duration must be above 0.", "duration")
    for name in ("price", "riders", "drivers"):
        records.refuse(pl.col(name) < 0, f"{name} cannot be negative.", name)
    fault = "drivers is below riders. It counts every car on the route, with a rider or without."
    records.refuse(pl.col("drivers") < pl.col("riders") * (1 - _ROUNDING), fault, "drivers")
    if sloped:
        records.refuse(pl.col("slope").is_null(), "slope is blank. Give every pair one, 0 if it has no flow, or none.")
        records.refuse(pl.col("slope") > 0, "slope is above 0, but drivers cannot rise with the price.", "slope")


def _observation(records: Records, sloped: bool) -> tuple[list[str], Observation]:
    fault = "the same pair is given twice. Keep one row for each, from one week and one mechanism."
    records.refuse(pl.struct("origin", "destination").is_duplicated(), fault)
    for name in ("multiplier", "adjustment"):
        usual = pl.col(name).median().over("origin")
        fault = f"{name} is the origin's, so it must be the same in all of that origin's rows."
        records.refuse((pl.col(name) - usual).abs() > _ROUNDING * pl.col(name).abs().max(), fault, name)
    table = records.table
    zones = sorted(
        {*table["origin"], *table["destination"]}, key=lambda zone: (zone.zfill(20) if zone.isdigit() else zone, zone)
    )
    _require_every_pair(records, zones)
    ordered = table.sort(pl.col("origin", "destination").cast(pl.Enum(zones)))
    duration, *flows, multipliers, adjustments = (ordered[name].to_numpy().reshape(len(zones), -1) for name in _NUMBERS)
    slopes = ordered["slope"].to_numpy().reshape(duration.shape) if sloped else None
    prices, riders, drivers = flows
    return zones, Observation(duration, prices, riders, drivers, multipliers[:, 0], adjustments[:, 0], slopes)


def _require_every_pair(records: Records, zones: list[str]) -> None:
    fault = "this destination is missing as an origin. Add its rows, one for every destination."
    records.refuse(~pl.col("destination").is_in(pl.col("origin").implode()), fault, "destination")
    if (absent := len(zones) ** 2 - len(records.table)) > 0:
        given = set(records.table.select("origin", "destination").rows())
        missing = (f"{a} to {b}" for a in zones for b in zones if (a, b) not in given)
        listed = ", ".join(pair for pair, _ in zip(missing, range(8), strict=False))
        raise InputError(
            f"In {records.path}, {absent:,} pairs of zones are missing, among them {listed}. Every pair needs a row, "
            "with 0 riders and drivers if nobody made the trip."
        )


def _check_balance(records: Records, zones: list[str], seen: Observation, tolerance: float) -> None:
    leaving = seen.drivers.sum(axis=1)
    arriving = seen.drivers.sum(axis=0)
    if not seen.riders.any():
        raise InputError(
            f"In {records.path}, no pair has riders, so there is nothing to learn from. Give a week that has."
        )
    allowed = np.maximum(tolerance * np.maximum(leaving, arriving), _SMALL_SHARE_OF_FLOW * leaving.sum())
    excess = np.abs(leaving - arriving) / allowed
    if excess.max() > 1:
        worst = int(excess.argmax())
        busiest_first = replace(records, table=records.table.sort("drivers", descending=True, maintain_order=True))
        busiest_first.refuse(
            (pl.col("origin") == zones[worst]) != (pl.col("destination") == zones[worst]),
            f"the flows of zone {zones[worst]} are far from balance: {leaving[worst]:,.4g} drivers leave it and "
            f"{arriving[worst]:,.4g} arrive. Count empty moves among drivers, or raise --balance-tolerance.",
        )


def _as_table(results: Sequence[Mapping[str, object]]) -> pl.DataFrame:
    names = {"zones": "zone", "adjustments": "adjustment", "changes": "change", "multipliers": "multiplier"}
    names |= {"expected_changes": "expected_change", "bound": "bound"}
    keys = [key for key in ("window", *names) if results[0][key] is not None]
    return pl.concat(pl.DataFrame({key: result[key] for key in keys}) for result in results).rename(names, strict=False)
