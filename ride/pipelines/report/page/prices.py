"""The page's sections on prices and pay."""

import numpy as np
import polars as pl

from ride.pipelines.compare.command import COMPARE
from ride.pipelines.engine.tables import read_table, scan_table
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import mechanism_named, price_file
from ride.pipelines.mechanisms.failures import describe_failures
from ride.pipelines.mechanisms.fair import DRIVERS_FILE, sparse_warnings
from ride.pipelines.mechanisms.inp import WEEKS_FILE
from ride.pipelines.mechanisms.totals import best_welfare, in_common, result_of_each_slot, week_totals
from ride.pipelines.report.page import charts
from ride.pipelines.report.page.section import NothingToShowError, Section, current
from ride.pipelines.report.page.shapes import zone_outlines
from ride.pipelines.report.welfare import zone_imbalances
from ride.pipelines.results.prices import WindowResult
from ride.pipelines.results.report import ReportResult
from ride.pipelines.status import command_of
from ride.pipelines.wording.common import count
from ride.pipelines.wording.compare import (
    SENSITIVITY_KEY,
    calibration,
    failed_rows,
    scope,
    scoreboard_key,
    scoreboard_table,
    sensitivity_failures,
    sensitivity_gains,
    sensitivity_table,
)
from ride.pipelines.zones.command import load_zone_map

_DIVERGING = {"scheme": "blueorange", "domainMid": 0}
_PAY_STEPS = 20


def scoreboard(workspace: Workspace, report: ReportResult) -> Section:
    """Each mechanism's score in the simulated market."""
    comparison = current(workspace, COMPARE)
    rows = [
        {"name": row["mechanism"], "value": row["gain"]}
        | (dict(zip(("low", "high"), row["intervals"]["gain"], strict=True)) if row["intervals"] else {})
        for row in comparison["results"]
    ]
    return Section(
        f"Every mechanism meets the same riders and drivers in one simulated market. {scope(comparison)} "
        f"{calibration(comparison)}",
        [charts.bars(rows, "Gain in welfare over today's fares", "+.1~%")] if rows else [],
        [scoreboard_table(comparison)],
        [*scoreboard_key(comparison), *failed_rows(comparison), *comparison["warnings"]],
    )


def sensitivity(workspace: Workspace, report: ReportResult) -> Section:
    """How those scores move with the assumptions."""
    comparison = current(workspace, COMPARE)
    gains = sensitivity_gains(comparison)
    return Section(
        "The optimum against surge in the steady model, with one assumption changed."
        + f" The second table is from the simulated market. {SENSITIVITY_KEY}" * bool(gains[1]),
        tables=[sensitivity_table(comparison), *([gains] if gains[1] else [])],
        notes=sensitivity_failures(comparison),
    )


def maps(workspace: Workspace, report: ReportResult) -> Section:
    """Maps of each zone's imbalance, surge multiplier and optimal adjustment, for any window."""
    zone_map = load_zone_map(workspace)
    if not (outlines := zone_outlines(zone_map)):
        raise NothingToShowError("The zones have no coordinates. To map them:", "ride zones --boundaries FILE")
    windows = [
        result["window"] for result in in_common(_results(workspace, "optimal"), _results(workspace, "surge"))[0]
    ]
    values = zone_imbalances(workspace).select("window", "zone", "imbalance")
    for mechanism, name in (("surge", "multiplier"), ("optimal", "adjustment")):
        own = scan_table(workspace, price_file(mechanism)).filter(pl.col("origin") == pl.col("destination"))
        values = values.join(own.select("window", name, zone="origin"), ["window", "zone"])
    # Only differences between adjustments matter, so the median zone is put at 0.
    values = values.with_columns(pl.col("adjustment") - pl.median("adjustment").over("window"))
    lists = values.sort(pl.col("window").cast(pl.Enum(windows))).group_by("zone")
    table = lists.agg(pl.col("imbalance").round(2), pl.col("multiplier", "adjustment").round_sig_figs(3)).collect()
    names, currency = zone_map.names, report["currency"]
    zones = {row["zone"]: row | {"name": names[row["zone"]]} for row in table.to_dicts()}
    layers: dict[str, tuple[str, charts.Chart]] = {
        "imbalance": ("Imbalance (share of trip ends)", _DIVERGING),
        "multiplier": (f"Surge multiplier ({currency} an hour)", {"scheme": "viridis"}),
        "adjustment": (f"Optimal adjustment ({currency})", _DIVERGING),
    }
    return Section(
        "Where more trips leave than arrive (orange), cars run short. Surge raises the price of all trips from there. "
        "The optimum adds the origin's adjustment and takes off the destination's, so trips toward a shortage cost "
        "less.",
        [charts.zone_map(outlines, zones, field, *layer) for field, layer in layers.items()],
        notes=[
            "Each map's colours are rescaled for the window shown."
            + " Remote cells are left off." * (zone_map.kind == "h3")
        ],
        windows=windows,
        picked=windows.index(report["worst_windows"][0]["window"]),
    )


def week(workspace: Workspace, report: ReportResult) -> Section:
    """Surge's share of the optimum in each hour of the week."""
    surge = {result["window"]: result["welfare"] for result in _results(workspace, "surge")}
    rows = [
        {"day": charts.DAYS[slot // 24], "hour": slot % 24, "window": optimal["window"]}
        | {"share": round(surge[optimal["window"]] / best_welfare(optimal), 4)}
        for slot, optimal in sorted(result_of_each_slot(_results(workspace, "optimal")).items())
        if slot in optimal["slots"] and optimal["window"] in surge
    ]
    worst = report["worst_windows"][0]
    return Section(
        f"Surge loses most in {worst['window']}, where it reaches {worst['share_of_optimum']:.1%} of the optimum. "
        "Darker hours have more to gain, and blank ones were not priced.",
        [charts.week_heat_map(rows)],
    )


def convergence(workspace: Workspace, report: ReportResult) -> Section:
    """How Iterative Network Pricing nears the optimum."""
    results = _results(workspace, "inp")
    shares = read_table(workspace, WEEKS_FILE).pivot("window", index="week", values="share_of_optimum").sort("week")
    paths = shares.drop("week").fill_null(strategy="forward").to_numpy()
    lines = {"Median window": np.median(paths, axis=1), "Worst window": paths.min(axis=1)}
    rows = [
        {"week": number, "share": round(share, 5), "line": line}
        for line in list(lines)[: len(results)]
        for number, share in enumerate(lines[line].tolist())
    ]
    return Section(
        "Iterative Network Pricing starts from surge, and adjusts prices from each week's outcome with no demand "
        "model. "
        f"It converged in {sum(result['converged'] for result in results)} of {count(len(results), 'window')}, "
        f"in {np.median([result['weeks'] for result in results]):g} weeks at the median.",
        [charts.convergence(rows)],
        notes=["A dip is a week whose step went too far, and was taken back."],
    )


def driver_pay(workspace: Workspace, report: ReportResult) -> Section:
    """How far like drivers' incomes differ, with fair pay and without."""
    results = _results(workspace, "fair")
    total = week_totals(results)
    incomes = pl.col("net_before", "net")
    gaps = read_table(workspace, DRIVERS_FILE).select(incomes - incomes.mean().over("window", "zone", "minute"))
    step = float(np.quantile(np.abs(gaps["net_before"].to_numpy()), 0.99)) / _PAY_STEPS or 0.01
    centres, rows = np.arange(-_PAY_STEPS, _PAY_STEPS + 1), []
    for column, label in (("net", "Fair pay"), ("net_before", "Own fares")):
        steps = np.rint(gaps[column].to_numpy() / step).clip(-_PAY_STEPS, _PAY_STEPS)
        rows += [{"gap": float(at * step), "share": float((steps == at).mean()), "pay": label} for at in centres]
    return Section(
        "When drivers keep their own fares, luck sets apart those who start in the same zone and period: their incomes "
        f"differ by {total['unfairness_before']:.0%} of the mean. Fair pay shares out the same money, and leaves "
        f"{total['unfairness']:.0%}.",
        [charts.pay_gaps(rows, report["currency"])],
        notes=sparse_warnings(results),
    )


def _results(workspace: Workspace, name: str) -> list[WindowResult]:
    stage = mechanism_named(name).stage
    run = current(workspace, stage)
    if not run["results"]:
        raise NothingToShowError(describe_failures(run["failed"]), command_of(workspace, stage))
    return run["results"]
