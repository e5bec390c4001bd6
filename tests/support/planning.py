"""Generated programs for the plan, and their twin in cvxpy."""

import cvxpy as cp
import numpy as np
from scipy.sparse import coo_array, diags_array, eye_array

from ride.solvers.planning.program import Program


def random_program(seed, zones=3, periods=6, alpha=0.8, ending=0.0):
    """A city in periods of 15 minutes, whose trips take from under one period to over three."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 15, (zones, 2))
    km = np.linalg.norm(places[:, None] - places, axis=2)
    duration = (7 + 2 * km) * rng.uniform(0.85, 1.2, (periods, zones, zones)) / 15
    size = rng.lognormal(0, 1, (2, zones))
    demand = 8 * np.outer(*size) * np.exp(-km / 6) * rng.lognormal(0, 0.3, duration.shape)
    after, fleet = int(duration.max()) + 2, 0.4 * np.vdot(demand, duration) / periods
    share = demand.sum(axis=2) / demand.sum(axis=(1, 2))[:, None]
    return Program(
        demand,
        15 * duration * rng.lognormal(0, 0.2, duration.shape),
        alpha,
        5 * duration,
        duration,
        fleet * np.append(1, np.full(periods - 1, 0.04))[:, None] * share,
        0.3 * demand.sum(axis=2),
        rng.uniform(0.92, 0.99, periods + after),
        ending * rng.uniform(0.9, 1, (after, zones)),
    )


def incidence(program):
    """The cars that each trip, and then each idle car, takes from every node, with those of `ending`."""
    periods, zones = program.stock.shape
    nodes, survival = (periods + len(program.ending)) * zones, program.survival
    time, origin, to = np.indices(program.duration.shape).reshape(3, -1)
    whole, late = np.divmod(program.duration.ravel(), 1)
    landing, on_duty = time + whole.astype(int), np.append(1, survival.cumprod())
    rows = [time * zones + origin, landing * zones + to, (landing + 1) * zones + to]
    shares = [np.ones(len(time)), (late - 1) * on_duty[landing], -late * on_duty[landing + 1]]
    shares[1:] = [share / on_duty[time] for share in shares[1:]]
    trips = coo_array((np.hstack(shares), (np.hstack(rows), np.tile(np.arange(len(time)), 3))), (nodes, len(time)))
    staying = eye_array(nodes, periods * zones, k=-zones) @ diags_array(survival[:periods].repeat(zones))
    return trips.tocsr(), (eye_array(nodes, periods * zones) - staying).tocsr()


def by_cvxpy(program):
    """The primal, in riders, empty moves and idle cars. Returns its optimum, and the riders.

    Riders are a share of demand, and idle cars a multiple of the stock, so that all are of order one.
    """
    (trips, idling), nodes = incidence(program), program.stock.size
    demand, stock, theta = program.demand.ravel(), program.stock.ravel(), program.mean_value.ravel()
    share, empty, multiple = cp.Variable(len(demand)), cp.Variable(len(demand), nonneg=True), cp.Variable(nodes)
    riders = cp.multiply(demand, share)
    net = trips @ (riders + empty) + idling @ cp.multiply(stock, multiple)
    worth = (theta * demand) @ (program.alpha * share + cp.entr(share)) - program.cost.ravel() @ (riders + empty)
    worth += stock @ cp.log(multiple) + stock @ np.log(stock) - program.ending.ravel() @ net[nodes:]
    unit = (theta * demand).mean()
    problem = cp.Problem(cp.Maximize(worth / unit), [net[:nodes] == program.joining.ravel()])
    problem.solve(cp.CLARABEL, max_step_fraction=0.8)  # With longer steps it stalls on large markets.
    return unit * problem.value, riders.value.reshape(program.demand.shape)


def dual_value(plan):
    """The bound that a plan's values put on the primal. At the optimum the two are equal."""
    program = plan.program
    idle = program.stock / program.idle_loss(plan.values, program.ending[0])
    surplus = np.vdot(program.mean_value, program.riders(program.shadow(plan.values)))
    return float(np.vdot(program.joining, plan.values) + surplus + np.vdot(program.stock, np.log(idle) - 1))
