"""The plan beside cvxpy with Clarabel, a generated city's week with its tuning, and a step of `live`."""

from dataclasses import replace
from functools import partial

import polars as pl

from benchmarks.measure import in_turns, ride, scratch, seconds, show, show_memory, show_speedup
from ride import live
from ride.data.generated import generate_city
from ride.solvers.planning.interior import solve_plan
from tests.support.planning import by_cvxpy, dual_value, random_program

_ZONES = 77
_WEEKLY_TRIPS = 1_000_000


def run() -> None:
    _against_cvxpy()
    with scratch() as folder:
        generate_city(0, [_WEEKLY_TRIPS] * 2).write_csv(folder / "city.csv")
        workspace = folder / "workspace"
        ride("ingest", folder / "city.csv", "-w", workspace)
        ride("fit", "-w", workspace)
        usage = ride("price", "--mechanism", "planned", "-w", workspace)
        what = f"ride price --mechanism planned, {_WEEKLY_TRIPS:,} trips a week"
        show(what, f"{usage.seconds:.3g} s", "90 s", usage.seconds <= 90)
        show_memory(what, usage, 2)

        rows = pl.scan_parquet(workspace / "prices/planned.parquet").filter(window=pl.lit("wed 08-09"), minute=15)
        if not rows.select(pl.max("driver_value") > 0).collect().item():
            raise SystemExit("planned advised no change, so live has no plan to correct.")
        leaving = dict(rows.group_by("origin").agg(pl.sum("riders")).collect().rows())
        arriving = [(zone, car % 30) for zone, cars in leaving.items() for car in range(round(cars))]
        requests = {zone: 2.2 * riders for zone, riders in leaving.items()}
        step = partial(live(workspace), "wed 08:15", leaving, arriving, requests)
        step()  # This solves the day's plan.
        taken = seconds(step, 15)
        show(f"A step of live, {len(leaving)} zones", f"{1000 * taken:.3g} ms", "50 ms", taken <= 0.05)


def _against_cvxpy() -> None:
    program = random_program(0, _ZONES, periods=8)
    by_cvxpy(random_program(0))  # Its first solve loads solvers.
    optimum = dual_value(solve_plan(program))

    def peer() -> None:
        if abs((found := by_cvxpy(program)[0]) - optimum) > 1e-4 * abs(optimum):
            raise SystemExit(f"cvxpy found {found}, and ride {optimum}.")

    ours, theirs = in_turns(lambda: solve_plan(replace(program)), peer, 2)
    show_speedup(f"Two hours of {_ZONES} zones", ours, "cvxpy", theirs, least=50)
