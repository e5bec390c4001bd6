"""The page's section on the papers' own models. Their figures do not compare with the simulated market's."""

import numpy as np
import polars as pl

from ride.pipelines.engine.tables import read_table, scan_table
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import mechanism_named, price_file
from ride.pipelines.mechanisms.fair import DRIVERS_FILE, sparse_warnings
from ride.pipelines.mechanisms.inp import WEEKS_FILE
from ride.pipelines.mechanisms.totals import week_totals
from ride.pipelines.report.page import charts, maps
from ride.pipelines.report.page.section import Section
from ride.pipelines.report.page.shapes import zone_outlines
from ride.pipelines.report.page.svg import Diverging, Figure
from ride.pipelines.results.prices import WindowResult
from ride.pipelines.results.report import ReportResult
from ride.pipelines.wording.common import count, titled
from ride.pipelines.wording.compare import sensitivity_failures, sensitivity_table
from ride.pipelines.wording.steady import STEADY_MODEL, STEADY_TITLE, totals_table
from ride.pipelines.zones.command import load_zone_map

_PAY_STEPS = 20


def steady_section(workspace: Workspace, report: ReportResult) -> Section:
    """The optimum against surge, and what the other mechanisms that were priced show in their own models."""
    parts = []
    if figures := _maps(workspace, report):
        text = (
            f"In {report['imbalance']['window']}, where surge loses most. Where more trips leave than arrive, cars run "
            "short. The optimum adds the origin's adjustment to a price and takes off the destination's, so trips "
            "toward a shortage cost less."
        )
        parts.append(Section("shortage", "Where cars run short", text, figures=figures))
    if (comparison := report["comparison"]) and len(comparison["results"]) > 2:
        table = sensitivity_table(comparison)
        notes = sensitivity_failures(comparison)
        parts.append(Section("steady-sensitivity", "With one assumption changed", tables=[table], notes=notes))
    for name, section in (("inp", _convergence), ("fair", _driver_pay)):
        if (run := mechanism_named(name).stage.current_result(workspace)) and run["results"]:
            parts.append(section(workspace, run["results"]))
    text = f"{STEADY_MODEL} {report['steady_finding']}"
    return Section("steady", STEADY_TITLE, text, tables=[totals_table(report["mechanisms"])], parts=parts)


def _maps(workspace: Workspace, report: ReportResult) -> list[Figure]:
    if not (outlines := zone_outlines(load_zone_map(workspace))):
        return []
    zones = sorted(report["imbalance"]["zones"], key=lambda zone: -zone["departures"] - zone["arrivals"])
    names = {zone["zone"]: zone["name"] for zone in zones}
    imbalance = {zone["zone"]: zone["imbalance"] for zone in zones}
    rows = scan_table(workspace, price_file("optimal")).filter(
        pl.col("origin") == pl.col("destination"), window=pl.lit(report["imbalance"]["window"])
    )
    # Only differences between adjustments matter, so the median zone is put at 0.
    adjustment = dict(rows.select("origin", pl.col("adjustment") - pl.median("adjustment")).collect().rows())
    layers = (
        ("Departures less arrivals, as a share of both", imbalance, "+z.0%"),
        (f"The optimum's adjustment ({report['currency']})", adjustment, "+z,.3g"),
    )
    return [
        maps.zone_map(caption, outlines, values, names, Diverging.covering(values.values(), form, 0.04))
        for caption, values, form in layers
    ]


def _convergence(workspace: Workspace, results: list[WindowResult]) -> Section:
    shares = read_table(workspace, WEEKS_FILE).pivot("window", index="week", values="share_of_optimum").sort("week")
    paths = shares.drop("week").fill_null(strategy="forward").to_numpy()
    series = {"Worst window": paths.min(axis=1).tolist(), "Median window": np.median(paths, axis=1).tolist()}
    chart = charts.lines("Share of the optimum's welfare", range(len(paths)), series, ("Week {}", ".1%"))
    return Section(
        "convergence",
        titled("inp"),
        "It starts from surge, and adjusts prices from each week's outcome with no demand model. It converged in "
        f"{sum(result['converged'] for result in results)} of {count(len(results), 'window')}, in "
        f"{np.median([result['weeks'] for result in results]):g} weeks at the median. "
        "A dip is a week whose step went too far, and was taken back.",
        figures=[chart] if len(paths) > 1 else [],
    )


def _driver_pay(workspace: Workspace, results: list[WindowResult]) -> Section:
    total = week_totals(results)
    incomes = pl.col("net_before", "net")
    gaps = read_table(workspace, DRIVERS_FILE).select(incomes - incomes.mean().over("window", "zone", "minute"))
    step = float(np.quantile(np.abs(gaps["net_before"].to_numpy()), 0.99)) / _PAY_STEPS or 0.01
    centres = np.arange(-_PAY_STEPS, _PAY_STEPS + 1)
    series = {}
    for column, label in (("net_before", "Own fares"), ("net", "Fair pay")):
        steps = np.rint(gaps[column].to_numpy() / step).clip(-_PAY_STEPS, _PAY_STEPS)
        series[label] = [float((steps == at).mean()) for at in centres]
    caption = "Share of drivers, by income against that of drivers who start alike"
    return Section(
        "pay",
        titled("fair"),
        "When drivers keep their own fares, luck sets apart those who start in the same zone and period: their incomes "
        f"differ by {total['unfairness_before']:.0%} of the mean. Fair pay shares out the same money, and leaves "
        f"{total['unfairness']:.0%}.",
        figures=[charts.lines(caption, (centres * step).tolist(), series, ("{:+z,.3g}", ".0%"))],
        notes=sparse_warnings(results),
    )
