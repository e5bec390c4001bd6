"""The page's sections on prices and pay."""

import numpy as np
import polars as pl

from ride.pipelines import wording
from ride.pipelines.compare.command import COMPARE
from ride.pipelines.engine.stage import Summary
from ride.pipelines.engine.tables import read_table, scan_table
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import price_file
from ride.pipelines.mechanisms.fair import DRIVERS_FILE, FAIR, sparse_warnings
from ride.pipelines.mechanisms.inp import INP, WEEKS_FILE
from ride.pipelines.mechanisms.steady import OPTIMAL, SURGE
from ride.pipelines.prices.command import mechanism_totals
from ride.pipelines.report.page import charts
from ride.pipelines.report.page.section import NothingToShowError, Section, current
from ride.pipelines.report.page.shapes import zone_outlines
from ride.pipelines.report.welfare import zone_imbalances
from ride.pipelines.windows import window_of_each_slot
from ride.pipelines.zones.zone_map import Zoning

_DIVERGING = {"scheme": "blueorange", "domainMid": 0}
_PAY_STEPS = 20


def scoreboard(workspace: Workspace, report: Summary) -> Section:
    comparison = current(workspace, COMPARE)
    rows = [
        {"name": row["mechanism"], "value": row["share_of_optimum"]}
        | (dict(zip(("low", "high"), row["intervals"]["share_of_optimum"], strict=True)) if row["intervals"] else {})
        for row in comparison["results"]
    ]
    return Section(
        f"Every mechanism meets the same riders, fleet and costs in one simulated market. {wording.scope(comparison)}",
        [charts.bars(rows, "Share of the best welfare in hindsight", ".1~%")],
        [wording.scoreboard_table(comparison)],
        [*wording.scoreboard_key(comparison), *comparison["warnings"]],
    )


def sensitivity(workspace: Workspace, report: Summary) -> Section:
    comparison = current(workspace, COMPARE)
    shares = wording.sensitivity_shares(comparison)
    return Section(
        "The optimum against surge in the steady state, in the scoreboard's windows, with one assumption changed."
        + " The second table gives each mechanism's share of hindsight." * bool(shares[1]),
        tables=[wording.sensitivity_table(comparison), *([shares] if shares[1] else [])],
        notes=wording.sensitivity_failures(comparison),
    )


def maps(workspace: Workspace, report: Summary) -> Section:
    zoning = Zoning.load(workspace)
    if not (outlines := zone_outlines(zoning)):
        raise NothingToShowError("The zones have no coordinates. To map them:", "ride zones --boundaries FILE")
    windows = [result["window"] for result in current(workspace, OPTIMAL)["results"]]
    values = zone_imbalances(workspace).select("window", "zone", "imbalance")
    for mechanism, name in (("surge", "multiplier"), ("optimal", "adjustment")):
        own = scan_table(workspace, price_file(mechanism)).filter(pl.col("origin") == pl.col("destination"))
        values = values.join(own.select("window", name, zone="origin"), ["window", "zone"])
    # Only differences between adjustments matter, so the median zone is put at 0.
    values = values.with_columns(pl.col("adjustment") - pl.median("adjustment").over("window"))
    lists = values.sort(pl.col("window").cast(pl.Enum(windows))).group_by("zone")
    table = lists.agg(pl.col("imbalance").round(2), pl.col("multiplier", "adjustment").round_sig_figs(3)).collect()
    names, currency = zoning.names, report["currency"]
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
            + " Remote cells are left off." * (zoning.kind == "h3")
        ],
        windows=windows,
        picked=windows.index(report["worst_windows"][0]["window"]),
    )


def week(workspace: Workspace, report: Summary) -> Section:
    optimal, surge = (
        {result["window"]: result for result in current(workspace, stage)["results"]} for stage in (OPTIMAL, SURGE)
    )
    rows = [
        {"day": charts.DAYS[slot // 24], "hour": slot % 24, "window": window}
        | {"share": round(surge[window]["welfare"] / optimal[window]["welfare"], 4)}
        for slot, window in sorted(window_of_each_slot(optimal).items())
        if slot in optimal[window]["slots"]
    ]
    worst = report["worst_windows"][0]
    return Section(
        f"Surge loses most in {worst['window']}, where it reaches {worst['share_of_optimum']:.1%} of the optimum. "
        "Darker hours have more to gain, and blank ones were not priced.",
        [charts.week_heat_map(rows)],
    )


def convergence(workspace: Workspace, report: Summary) -> Section:
    results = current(workspace, INP)["results"]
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
        f"It converged in {sum(result['converged'] for result in results)} of {wording.count(len(results), 'window')}, "
        f"in {np.median([result['weeks'] for result in results]):g} weeks at the median.",
        [charts.convergence(rows)],
        notes=["A dip is a week whose step went too far, and was taken back."],
    )


def driver_pay(workspace: Workspace, report: Summary) -> Section:
    fair = current(workspace, FAIR)
    total = mechanism_totals({"fair": fair})["fair"]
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
        notes=sparse_warnings(fair["results"]),
    )
