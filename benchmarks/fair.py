"""At the paper's size: phase 1 beside HiGHS on the same LP, phase 2, and 50 days of learning."""

from functools import partial

from benchmarks.measure import agreeing, in_turns, python, seconds, show, show_memory, show_speedup
from benchmarks.spacetime import by_highs, unpruned
from ride.solvers.fair.pay import fair_pay
from ride.solvers.fair.revenue import unit_arcs
from ride.solvers.fair.scenarios import square_city
from ride.solvers.spacetime.economy import Economy

_EVERYTHING = """
from ride.solvers.fair.learning import learn
from ride.solvers.fair.pay import fair_pay
from ride.solvers.fair.scenarios import square_city
market, km = square_city(10, 0)
fair_pay(market.plan())
list(learn(market, 70 * km.ravel(), 50, None, [0]))
"""


def run() -> None:
    market = square_city(10, 0)[0]
    plan = market.plan()
    network = unpruned(Economy(market.grid, market.drivers, unit_arcs(market.rewards())[0]))
    ours, theirs = in_turns(market.plan, agreeing(partial(by_highs, network), plan.bound), 1)
    show_speedup("Phase 1, 100 zones, 20 slots, 13,411 drivers", ours, "HiGHS", theirs, least=10)
    fair_pay(square_city(2, 0)[0].plan())  # Loads cvxpy.
    show("Phase 2", f"{seconds(partial(fair_pay, plan)):.2g} s")
    show_memory("Both phases, and 50 days of Thompson sampling", python("-c", _EVERYTHING), most_gigabytes=2)
