"""Phase 2: pay that spends all the income, under which drivers who start alike earn alike and none would reroute.

Each node (a zone in a period) has a potential: what a driver there will net from then on. A move is paid its fall in
potential plus its cost. The quadratic program of the paper's Figure 1 keeps that pay as near as it can to the fares
that each car collects. All drivers stay to the horizon, where the potential is 0: that costs nothing and always allows
a fair scheme, which leaving early does not.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array

from ride.errors import InputError, SolverError
from ride.solvers.arrays import Floats, Ints
from ride.solvers.fair.revenue import Dispatch
from ride.solvers.spacetime.economy import Drivers, Grid, Moves, by_driver

_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Arcs:
    """A dispatch's moves, grouped by origin, destination and period. Waiting in a zone is not a trip within it."""

    moves: Moves
    """One move that stands for each arc."""
    cars: Ints
    income: Floats
    """The fares of all the arc's cars together."""
    of_move: Ints
    """The arc of each of the dispatch's moves."""

    @classmethod
    def of(cls, dispatch: Dispatch) -> "Arcs":
        """The arcs that a dispatch drives, with the number of cars and the fares on each."""
        moves = dispatch.moves
        zones = dispatch.grid.zones
        waits = ~moves.carrying & (moves.origin == moves.destination)
        keys = 2 * ((moves.time * zones + moves.origin) * zones + moves.destination) + waits
        riders_first = np.argsort(~moves.carrying, kind="stable")
        distinct, first, cars = np.unique(keys[riders_first], return_index=True, return_counts=True)
        of_move = distinct.searchsorted(keys)
        return cls(
            moves.take(riders_first[first]),
            cars,
            np.bincount(of_move, dispatch.takings, len(cars)).astype(float),
            of_move,
        )


@dataclass(frozen=True)
class FairPay:
    """What drivers are paid on each arc, in the grid's units of money."""

    arcs: Arcs
    potentials: Floats
    """By node: what a driver there will net from then on."""
    pay: Floats
    """By arc: what each car is paid, before its cost."""


def fair_pay(dispatch: Dispatch, commission: float = 0) -> FairPay:
    """The fair pay nearest to each car's own fares, checked by `certify`. The platform keeps the share `commission`."""
    grid = dispatch.grid
    arcs = Arcs.of(dispatch)
    tails = grid.node(arcs.moves.origin, arcs.moves.time)
    heads = grid.node(arcs.moves.destination, arcs.moves.end)
    surplus = (1 - commission) * arcs.income / arcs.cars - arcs.moves.cost
    budget = float(arcs.cars @ surplus)
    if budget < -_TOLERANCE * dispatch.income:
        most = dispatch.revenue / dispatch.income
        raise InputError(
            f"--commission {commission:g} leaves fair pay less than the cost of driving. The most here is {most:.3f}."
        )
    potentials = np.zeros(grid.sink + 1)
    if budget > 1e-12 * dispatch.income:
        unit = float(np.average(np.abs(surplus), weights=arcs.cars))
        potentials = _made_feasible(grid, _nearest(grid, tails, heads, arcs.cars, surplus, unit), tails, heads)
        potentials *= budget / (arcs.cars @ (potentials[tails] - potentials[heads]))
    return certify(
        FairPay(arcs, potentials, potentials[tails] - potentials[heads] + arcs.moves.cost), dispatch, commission
    )


def unfairness(grid: Grid, drivers: Drivers, net: Floats) -> float:
    """How unequally drivers who start at the same node earn, given each one's `net` income (section 6.3).

    It is the root mean square gap between a driver's income and their group's mean, over the mean of all. 0 is fair.
    """
    if not len(net) or not net.mean():
        return 0.0
    start = np.unique(grid.node(drivers.zone, drivers.time), return_inverse=True)[1]
    gaps = net - (np.bincount(start, net) / np.bincount(start))[start]
    return float(np.sqrt((gaps**2).mean()) / abs(net.mean()))


def net_incomes(dispatch: Dispatch, pay_by_move: Floats) -> Floats:
    """Each driver's total pay less the cost of their driving, given the pay for each of `dispatch.moves`."""
    return np.asarray(by_driver(dispatch.moves, pay_by_move - dispatch.moves.cost, len(dispatch.drivers)))


def certify(found: FairPay, dispatch: Dispatch, commission: float) -> FairPay:
    """Return `found` if its pay meets the four conditions of Definition 3, or raise `SolverError`.

    Pay adds up to the income less commission, and covers each move's cost. No driver gains by another route
    (subgame-perfectness), and drivers at one node net the same (envy-freeness). The potentials are not consulted, and
    an arc that nobody is sent on pays nothing.
    """
    grid = dispatch.grid
    arcs = found.arcs
    tails = grid.node(arcs.moves.origin, arcs.moves.time)
    heads = grid.node(arcs.moves.destination, arcs.moves.end)
    net = found.pay - arcs.moves.cost
    best = np.zeros(grid.sink + 1)
    worst = np.zeros(grid.sink + 1)
    for time in reversed(range(grid.periods)):
        here = slice(time * grid.zones, (time + 1) * grid.zones)
        now = arcs.moves.time == time
        landing, cost = _empty_moves_at(grid, time)
        best[here] = (best[landing] - cost).max(axis=1)
        worst[here] = np.inf
        np.maximum.at(best, tails[now], net[now] + best[heads[now]])
        np.minimum.at(worst, tails[now], net[now] + worst[heads[now]])
    scale = max(dispatch.income, 1) / max(len(dispatch.drivers), 1)
    faults = {
        "budget balance": abs(arcs.cars @ found.pay - (1 - commission) * dispatch.income) / max(dispatch.income, 1),
        "pay that covers cost": -net.min(initial=0) / scale,
        "subgame-perfectness": (best[tails] - net - worst[heads]).max(initial=0) / scale,
        "envy-freeness": (net + worst[heads] - worst[tails]).max(initial=0) / scale,
    }
    if broken := [name for name, size in faults.items() if not size <= _TOLERANCE]:
        raise SolverError(f"The pay failed its check of {', '.join(broken)}.")
    return found


def _empty_moves_at(grid: Grid, time: int) -> tuple[Ints, Floats]:
    """For each pair, the node where an empty move lands and its cost."""
    zones = np.arange(grid.zones)
    end, cost = grid.empty_move(zones[:, None], zones, time)
    return grid.node(zones, end), cost.astype(float)


def _nearest(grid: Grid, tails: Ints, heads: Ints, cars: Ints, surplus: Floats, unit: float) -> Floats:
    """The potentials whose falls along the driven arcs are nearest to `surplus`, in least squares.

    Along an arc that nobody drives, potential may not rise by more than the cost. Few of those constraints bind, so
    they are added only as solutions break them.
    """
    import cvxpy as cp  # It is slow to load.

    def falls(tails: Ints, heads: Ints) -> coo_array:
        rows = np.tile(np.arange(len(tails)), 2)
        return coo_array(
            (np.repeat([1.0, -1], len(tails)), (rows, np.append(tails, heads))), (len(tails), grid.sink + 1)
        ).tocsc()[:, :-1]

    landing, cost = (
        np.concatenate(part).ravel()
        for part in zip(*(_empty_moves_at(grid, time) for time in range(grid.periods)), strict=True)
    )
    leaving = np.arange(grid.sink).repeat(grid.zones)
    driven = falls(tails, heads)
    weights = cars / cars.mean()
    watched = landing == np.minimum(leaving + grid.zones, grid.sink)
    potentials = cp.Variable(grid.sink)
    watched &= cost == 0
    # Expanded by hand, the objective needs no variable for each arc.
    distortion = (
        cp.quad_form(potentials, (driven.T * weights) @ driven, assume_PSD=True)
        - 2 * (driven.T @ (weights * surplus / unit)) @ potentials
    )
    rules = [driven @ potentials >= 0, (driven.T @ weights) @ potentials == weights @ surplus / unit]
    while True:
        problem = cp.Problem(
            cp.Minimize(distortion),
            [*rules, falls(leaving[watched], landing[watched]) @ potentials >= -cost[watched] / unit],
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The certificate judges a solution that cvxpy calls inaccurate.
            try:
                problem.solve(solver=cp.CLARABEL, direct_solve_method="qdldl")
            except cp.SolverError as error:
                raise SolverError("The fair-pay program did not converge.") from error
        if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            raise SolverError(f"The fair-pay program did not converge: it is {problem.status}.")
        found = np.append(potentials.value * unit, 0)
        room = (found[leaving] - found[landing] + cost) / unit
        if not (room[~watched] < -1e-7).any():
            return found
        watched |= room < 0.1


def _made_feasible(grid: Grid, potentials: Floats, tails: Ints, heads: Ints) -> Floats:
    """Raise each potential by the tiny amount, if any, by which the solver left its constraints unmet."""
    for time in reversed(range(grid.periods)):
        here = slice(time * grid.zones, (time + 1) * grid.zones)
        now = tails // grid.zones == time
        landing, cost = _empty_moves_at(grid, time)
        potentials[here] = np.maximum(potentials[here], (potentials[landing] - cost).max(axis=1))
        np.maximum.at(potentials, tails[now], potentials[heads[now]])
    return potentials
