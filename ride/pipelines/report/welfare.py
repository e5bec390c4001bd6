"""What the optimal prices are worth against surge pricing, to whom, where and when."""

import logging
from statistics import median
from typing import cast

import polars as pl

from ride.errors import SolverError
from ride.pipelines.demand.command import FIT
from ride.pipelines.engine.tables import scan_table
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import Model, mechanism_named, price_file, priced_mechanisms
from ride.pipelines.mechanisms.failures import describe_failures
from ride.pipelines.mechanisms.inp import WEEKS_FILE
from ride.pipelines.mechanisms.rules import rules_in
from ride.pipelines.mechanisms.totals import best_welfare, hours_of_windows, in_common, totals_by_mechanism
from ride.pipelines.options.declare import declared, only
from ride.pipelines.options.demand import MarketOptions
from ride.pipelines.options.mechanisms import given_commission
from ride.pipelines.report.assumptions import assumptions
from ride.pipelines.results.common import subset
from ride.pipelines.results.prices import InpWeek, MechanismResult, Totals, TripOutcome, WindowResult
from ride.pipelines.results.report import (
    Convergence,
    Imbalance,
    MechanismTotals,
    PriceChange,
    WelfareFigures,
    WindowLoss,
    ZoneImbalance,
    ZoneLoss,
)
from ride.pipelines.zones.command import load_zone_map

_TOP = 5
_NOISE = 1e-6
log = logging.getLogger("ride")


def welfare_report(workspace: Workspace) -> WelfareFigures:
    """The optimum against surge on the markets that were priced last. Either is priced now if it is missing."""
    runs = _comparable_runs(workspace)
    failed = [failure for run in runs.values() for failure in run["failed"]]
    runs = _on_shared_windows(runs)
    totals = totals_by_mechanism(runs)
    optimal = runs["optimal"]["results"]
    surge = runs["surge"]["results"]
    pairs = _side_by_side(workspace, hours_of_windows(optimal))
    names = load_zone_map(workspace).names
    gain = subset(TripOutcome, totals["optimal"])
    for key in ("welfare", "rider_surplus", "driver_surplus", "revenue", "riders"):
        gain[key] -= totals["surge"][key]
    worst = _worst_windows(optimal, surge)
    fitted = FIT.stored_result(workspace)
    return {
        "zones": fitted["zones"],
        "first_day": fitted["first_day"],
        "last_day": fitted["last_day"],
        "trips_used": fitted["trips_used"],
        "trips_left_out": fitted["trips_left_out"],
        "week": runs["optimal"]["week"],
        "windows": len(optimal),
        "thin_windows": sum(result["thin"] for result in optimal),
        "hours": totals["optimal"]["hours"],
        "mechanisms": _in_model(totals, "steady"),
        "over_time": _in_model(totals, "periods"),
        "online": next((run["online"] for run in runs.values() if "online" in run), None),
        "fair_pay": _in_model(totals, "revenue"),
        "gain": gain,
        "steady_finding": _finding(totals, gain, rules_in(mechanism_named("optimal").stage.stored_options(workspace))),
        "worst_windows": worst,
        "worst_zones": _worst_zones(pairs, names),
        "price_changes": _price_changes(pairs, names),
        "imbalance": _imbalance(workspace, worst[0]["window"], names),
        "convergence": _convergence(workspace, runs["inp"]["results"], worst[0]["window"]) if "inp" in runs else None,
        "failed": failed,
        "assumptions": assumptions(workspace, optimal, failed),
    }


def _in_model(totals: dict[str, Totals], model: Model) -> list[MechanismTotals]:
    return [{"mechanism": name, **total} for name, total in totals.items() if mechanism_named(name).model == model]


def _finding(totals: dict[str, Totals], gain: TripOutcome, rules: list[str]) -> str:
    def change(amount: float) -> str:
        return f"{'gain' if amount > -0.5 else 'lose'} {abs(amount):,.0f}"

    best = best_welfare(totals["optimal"])
    added = gain["welfare"]
    share = totals["surge"]["welfare"] / best
    effect = f"Prices that also count where the trip leaves its driver would add {added:z,.0f}"
    if "free_welfare" in totals["optimal"]:
        effect = (
            f"The optimal prices in this report are under rules ({', '.join(rules)}), which surge does not keep, and "
            f"reach {totals['optimal']['welfare'] / best:.1%}. Against surge they would {change(added)}"
        )
    return (
        f"Surge pricing, which looks only at where a trip starts, reaches {share:.1%} of the best possible welfare. "
        f"{effect} over these hours: "
        f"riders would {change(gain['rider_surplus'])} and drivers would {change(gain['driver_surplus'])}."
    )


def _comparable_runs(workspace: Workspace) -> dict[str, MechanismResult]:
    """The optimum and surge on one set of markets, and any other stored mechanism that was priced on it."""
    market = _latest_market(workspace)
    runs = {}
    for name in dict.fromkeys(["optimal", "surge", *(mechanism.name for mechanism in priced_mechanisms(workspace))]):
        stage = mechanism_named(name).stage
        flags = stage.last_flags(workspace)
        if only(MarketOptions, flags) == market:
            runs[name] = stage.refresh(workspace)
        elif name in ("optimal", "surge"):
            log.info(
                "Working out %s for the report's background, on the windows and the week that were priced last.", name
            )
            own = {key: value for key, value in flags.items() if key not in declared(MarketOptions)}
            runs[name] = stage.run(workspace, {**own, **market})
    optimal, surge = (mechanism_named(name).stage for name in ("optimal", "surge"))
    commission = given_commission(optimal.stored_options(workspace))
    if commission != given_commission(surge.stored_options(workspace)):
        log.info("Working out surge again with the commission of optimal, so that drivers' incomes compare.")
        runs["surge"] = surge.run(workspace, {**surge.last_flags(workspace), "commission": commission})
    return runs


def _on_shared_windows(runs: dict[str, MechanismResult]) -> dict[str, MechanismResult]:
    """Only the windows that both the optimum and surge solved count, and only the mechanisms that solved them all."""
    shared = in_common(runs["optimal"]["results"], runs["surge"]["results"])[0]
    if not shared:
        raise SolverError(describe_failures([*runs["optimal"]["failed"], *runs["surge"]["failed"]]))
    kept = {name: in_common(run["results"], shared)[0] for name, run in runs.items()}
    return {name: {**run, "results": kept[name]} for name, run in runs.items() if len(kept[name]) == len(shared)}


def _latest_market(workspace: Workspace) -> MarketOptions:
    stages = {mechanism.stage.name: mechanism.stage for mechanism in priced_mechanisms(workspace)}
    priced = [stages[name] for name in workspace.stage_names if name in stages]
    return only(MarketOptions, priced[-1].last_flags(workspace)) if priced else {}


def _side_by_side(workspace: Workspace, hours: dict[str, int]) -> pl.LazyFrame:
    """The two tables hold the same pairs in the same order, so they need no join."""
    optimal, surge = (
        scan_table(workspace, price_file(name)).filter(pl.col("window").is_in(list(hours)))
        for name in ("optimal", "surge")
    )
    surge = surge.select(surge_price="price", surge_welfare="welfare", surge_riders="riders")
    weight = pl.col("window").replace_strict(hours, return_dtype=pl.Int32)
    return pl.concat([optimal, surge], how="horizontal").with_columns(hours=weight)


def _worst_windows(optimal: list[WindowResult], surge: list[WindowResult]) -> list[WindowLoss]:
    hours = hours_of_windows(optimal)
    windows: list[WindowLoss] = [
        {
            "window": best["window"],
            "loss": best_welfare(best) - cleared["welfare"],
            "share_of_optimum": cleared["welfare"] / best_welfare(best),
            "thin": best["thin"],
        }
        for best, cleared in zip(optimal, surge, strict=True)
        if hours[best["window"]]
    ]
    return sorted(windows, key=lambda window: -window["loss"])[:_TOP]


def _worst_zones(pairs: pl.LazyFrame, names: dict[str, str]) -> list[ZoneLoss]:
    def total(column: pl.Expr) -> pl.Expr:
        return (column * pl.col("hours")).sum()

    by_origin = pairs.group_by(zone="origin").agg(
        loss=total(pl.col("welfare") - pl.col("surge_welfare")),
        welfare=total(pl.col("welfare")),
        optimal_riders=total(pl.col("riders")),
        surge_riders=total(pl.col("surge_riders")),
    )
    worst = (
        by_origin.filter(pl.col("loss") > _NOISE * pl.col("welfare").sum())
        .sort("loss", "zone", descending=True)
        .head(_TOP)
        .drop("welfare")
    )
    rows = _repeatable(worst.collect(engine="streaming")).to_dicts()
    return [cast(ZoneLoss, {"name": names[row["zone"]], **row}) for row in rows]


def _price_changes(pairs: pl.LazyFrame, names: dict[str, str]) -> list[PriceChange]:
    """The largest cuts and rises, weighed by the trips they touch. Each pair of zones is listed once, at its peak."""
    change = pl.col("price") - pl.col("surge_price")
    trips = pairs.filter(change.abs() > 1e3 * _NOISE * pl.col("observed_price"), pl.col("hours") > 0).select(
        *("window", "origin", "destination", "surge_price", "observed_trips", "thin"),
        optimal_price="price",
        change=change,
        weight=change * pl.col("observed_trips"),
    )
    rows = []
    for weight in (-pl.col("weight"), pl.col("weight")):
        ranked = (
            trips.filter(weight > 0).sort(weight, "window", "origin", "destination", descending=True).head(_TOP * 168)
        )
        largest = ranked.unique(["origin", "destination"], keep="first", maintain_order=True).head(_TOP)
        rows += largest.drop("weight").collect(engine="streaming").to_dicts()
    return [
        cast(PriceChange, row | {"origin_name": names[row["origin"]], "destination_name": names[row["destination"]]})
        for row in rows
    ]


def _imbalance(workspace: Workspace, window: str, names: dict[str, str]) -> Imbalance:
    trips = scan_table(workspace, price_file("optimal")).filter(window=pl.lit(window))
    out, back = (
        trips.group_by(zone=end).agg(pl.sum("observed_trips").round_sig_figs(9).alias(name))
        for end, name in (("origin", "departures"), ("destination", "arrivals"))
    )
    imbalance = (pl.col("departures") - pl.col("arrivals")) / (pl.col("departures") + pl.col("arrivals"))
    zones = out.join(back, "zone").with_columns(imbalance=imbalance.fill_nan(0))
    rows = zones.sort(pl.col("arrivals") - pl.col("departures"), "zone").collect().to_dicts()
    return {"window": window, "zones": [cast(ZoneImbalance, {"name": names[row["zone"]], **row}) for row in rows]}


def _convergence(workspace: Workspace, results: list[WindowResult], window: str) -> Convergence:
    path = scan_table(workspace, WEEKS_FILE).filter(window=pl.lit(window)).drop("window").collect()
    weeks = [result["weeks"] for result in results]
    converged = sum(result["converged"] for result in results)
    return {
        "window": window,
        "path": cast(list[InpWeek], path.to_dicts()),
        "converged": converged,
        "median_weeks": median(weeks),
        "most_weeks": max(weeks),
    }


def _repeatable(sums: pl.DataFrame) -> pl.DataFrame:
    """Rounded, because the last digits of a parallel sum vary from run to run."""
    return sums.with_columns(pl.col(pl.Float64).round_sig_figs(9))
