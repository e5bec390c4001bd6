"""The optimum beside cvxpy with Clarabel, on generated markets and on a generated week of 77 zones."""

import shutil
import statistics
from functools import partial
from pathlib import Path

from benchmarks.measure import generated_city, python, ride, scratch, seconds, show_memory, show_speedup
from ride.pipelines.demand.markets import requested_markets
from ride.pipelines.engine.workspace import open_workspace
from ride.pipelines.mechanisms.steady import network_market
from ride.solvers.network.iteration import Backtracking, iterate
from ride.solvers.network.market import Market
from ride.solvers.network.optimum import solve_optimum
from ride.solvers.network.reference import solve_reference
from ride.solvers.network.update import StepRule
from tests.support.markets import random_market

_THOUSAND_ZONES = """
from ride.solvers.network.optimum import solve_optimum
from tests.support.markets import random_market
solve_optimum(random_market(0, zones=1000))
"""


def run() -> None:
    solve_reference(random_market(0))  # Its first solve loads solvers.
    for zones in (77, 200):
        markets = [random_market(seed, zones) for seed in range(3)]
        ours = sum(seconds(partial(solve_optimum, market), repeats=9) for market in markets) / len(markets)
        peer = sum(seconds(partial(solve_reference, market)) for market in markets) / len(markets)
        show_speedup(f"Optimum, {zones} zones", ours, "cvxpy", peer, least=40)
    show_memory("Optimum, 1,000 zones", python("-c", _THOUSAND_ZONES), most_gigabytes=1)
    with scratch() as folder:
        ride("fit", "-w", workspace := generated_city(folder, [170_000] * 3))
        markets = fitted_markets(workspace)

        def price() -> None:
            shutil.rmtree(workspace / "prices", ignore_errors=True)
            times.append(ride("price", "--mechanism", "optimal", "-w", workspace).seconds)

        # The command runs between the peer's solves, so that a slow spell of the machine falls on both.
        times = []
        peer = 0.0
        for first in range(4):
            price()
            peer += sum(seconds(partial(solve_reference, market)) for market in markets[first::4])
    ours = statistics.median(times)
    sample = markets[::8]
    iterated = seconds(lambda: [iterate(market, StepRule(), Backtracking()) for market in sample]) / len(sample)
    show_speedup(f"ride price --mechanism optimal, {len(markets)} windows", ours, "cvxpy's solves", peer, least=50)
    show_speedup("A whole convergence of inp, 77 zones", iterated, "one cvxpy solve", peer / len(markets), least=1)


def fitted_markets(workspace: Path) -> list[Market]:
    with open_workspace(workspace) as opened:
        tasks = requested_markets(opened, {"window": None, "week": None}).tasks
        return [network_market(task().market, {}) for task in tasks]
