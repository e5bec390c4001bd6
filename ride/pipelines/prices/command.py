"""`ride price`: a price for every pair of zones in every window, under each mechanism asked for."""

from pathlib import Path
from typing import Any, Unpack

import polars as pl

from ride.errors import InputError
from ride.pipelines.engine.stage import Stage, Summary, warned
from ride.pipelines.engine.tables import Output, export, output_path, scan_table
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.mechanisms.base import price_file
from ride.pipelines.mechanisms.fair import FAIR, FIXED, sparse_warnings
from ride.pipelines.mechanisms.flow import FLOW
from ride.pipelines.mechanisms.inp import INP
from ride.pipelines.mechanisms.spacetime import MYOPIC, STP
from ride.pipelines.mechanisms.steady import OPTIMAL, SURGE
from ride.pipelines.options.declare import Values, checked, declared, layered
from ride.pipelines.options.prices import DEFAULT_MECHANISMS, PriceOptions
from ride.pipelines.prices.replay import REPLAY, REPLAY_FILE
from ride.pipelines.trips.table import provenance
from ride.pipelines.windows import window_of_each_slot
from ride.pipelines.zones.zone_map import Zoning

STEADY_STAGES = {"optimal": OPTIMAL, "surge": SURGE, "inp": INP}
"""These share one model of the market, so their welfare can be set beside the optimum's."""
PRICE_STAGES = STEADY_STAGES | {"stp": STP, "myopic": MYOPIC, "flow": FLOW, "fair": FAIR, "fixed": FIXED}
_MEANS = ("time_efficiency", "regret", "unfairness", "unfairness_before")
_RATES = ("welfare", "rider_surplus", "driver_surplus", "revenue", "net_revenue", "riders")


def price(workspace: Folder = None, output: Output = None, **options: Unpack[PriceOptions]) -> Summary:
    """Price the typical week, or one week. `output` is a CSV, Parquet or GeoJSON file to copy the prices to."""
    with open_workspace(workspace) as opened:
        path = output_path(output, opened)
        flags = checked(PriceOptions, options)
        if layered(PriceOptions, *opened.settings["price"], flags)["replay"]:
            return _replay(opened, flags, path)
        summary = price_mechanisms(opened, flags)
        if path:
            _export(opened, list(summary["totals"]), path)
        return summary | {"output": path and str(path)}


def price_mechanisms(workspace: Workspace, flags: Values) -> Summary:
    mechanisms = layered(PriceOptions, *workspace.settings["price"], flags)["mechanism"] or DEFAULT_MECHANISMS
    _refuse_idle_flags(
        flags, [PRICE_STAGES[mechanism] for mechanism in mechanisms], f"--mechanism {', '.join(mechanisms)}"
    )
    runs = {mechanism: PRICE_STAGES[mechanism].run(workspace, flags) for mechanism in mechanisms}
    for mechanism in mechanisms:  # The manifest's order tells the report which markets were asked for last.
        name = PRICE_STAGES[mechanism].name
        workspace.stages[name] = workspace.stages.pop(name)
    results = [result for run in runs.values() for result in run["results"]]
    warned({"warnings": sparse_warnings(results)})
    return {
        "results": results,
        "totals": mechanism_totals(runs),
        "week": runs[mechanisms[0]]["week"],
        **{key: run[key] for run in runs.values() for key in ("online", "price_per_km") if key in run},
        "up_to_date": all(run["up_to_date"] for run in runs.values()),
        **provenance(workspace),
    }


def _replay(workspace: Workspace, flags: Values, path: Path | None) -> Summary:
    if "inp" not in flags.get("mechanism", ["inp"]):
        raise InputError("--replay is for --mechanism inp, which it sets beside surge and the optimum.")
    # A changing market never backtracks, so asking for no backtracking asks for nothing.
    _refuse_idle_flags({name: value for name, value in flags.items() if value is not False}, [REPLAY], "--replay")
    summary = REPLAY.run(workspace, flags) | provenance(workspace)
    if path:
        export(scan_table(workspace, REPLAY_FILE).with_columns(generated=summary["generated"]), path)
    return summary | {"output": path and str(path)}


def _refuse_idle_flags(flags: Values, stages: list[Stage], chosen: str) -> None:
    """A flag that none of the chosen mechanisms reads was meant for another."""
    known = declared(PriceOptions)
    read = {"mechanism", "replay", "seed", *(name for stage in stages for name in declared(stage.options))}
    for name in sorted(flags.keys() & known.keys() - read):
        users = [
            f"--mechanism {mechanism}" for mechanism, stage in PRICE_STAGES.items() if name in declared(stage.options)
        ]
        raise InputError(
            f"{known[name].flag_for(name)} has no effect on {chosen}. It is for {' or '.join(users or ['--replay'])}."
        )


def priced_mechanisms(workspace: Workspace) -> list[str]:
    return [mechanism for mechanism, stage in PRICE_STAGES.items() if stage.name in workspace.stages]


def hours_of_windows(results: list[Summary]) -> dict[str, int]:
    """The hours of a week that each window stands for. An hour in several windows counts once."""
    owner = window_of_each_slot(result["window"] for result in results)
    return {result["window"]: sum(owner[slot] == result["window"] for slot in result["slots"]) for result in results}


def mechanism_totals(runs: dict[str, Summary]) -> dict[str, Summary]:
    totals = {mechanism: _week_totals(run["results"]) for mechanism, run in runs.items()}
    for mechanism in totals.keys() & STEADY_STAGES.keys() if "optimal" in totals else ():
        totals[mechanism]["share_of_optimum"] = totals[mechanism]["welfare"] / totals["optimal"]["welfare"]
    return totals


def _week_totals(results: list[Summary]) -> Summary:
    hours = hours_of_windows(results)
    sums = {
        name: sum(result[name] * hours[result["window"]] for result in results) for name in _RATES if name in results[0]
    }
    total = sum(hours.values())
    means = {
        name: sum(result[name] * hours[result["window"]] for result in results) / total
        for name in _MEANS
        if name in results[0]
    }
    return sums | means | {"hours": total}


def _export(workspace: Workspace, mechanisms: list[str], path: Path) -> None:
    tables = [
        scan_table(workspace, price_file(name)).select(pl.lit(name).alias("mechanism"), pl.all()) for name in mechanisms
    ]
    table = pl.concat(tables, how="diagonal_relaxed").with_columns(generated=provenance(workspace)["generated"])
    centres = {zone: [lng, lat] for zone, lat, lng in Zoning.load(workspace).table.select("zone", "lat", "lng").rows()}

    def line(row: dict[str, Any]) -> dict[str, Any] | None:
        ends = [centres[row["origin"]], centres[row["destination"]]]
        return None if None in ends[0] + ends[1] else {"type": "LineString", "coordinates": ends}

    export(table, path, line)
