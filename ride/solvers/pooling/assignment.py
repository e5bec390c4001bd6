"""Which car takes which job, compiled. A job is what one car is given: a single order, or a pair.

A day has thousands of dispatches of a few orders each, so a call to a library for each would cost more than the work.
"""

import numpy as np

from ride.solvers.arrays import Floats, Ints
from ride.solvers.compiled import compiled
from ride.solvers.pooling.city import Rules
from ride.solvers.pooling.routes import NOBODY, OFF_DUTY, best_offers, exchange, replan


@compiled
def assign_groups(
    table: Floats,
    orders: Ints,
    groups: Ints,
    pairs: Ints,
    cars: tuple[Floats, Floats, Ints, Floats],
    side_plans: tuple[Ints, Floats],
    now: float,
    rules: Rules,
) -> tuple[Ints, Floats, Floats]:
    """Rows of (car, order, order or NOBODY), with the plan and the profit of each. The cars are left as they were.

    `pairs` holds positions in `orders`. Each group is given the cars as if it were alone, with its own `side_plans`.
    """
    plans, places, loads, _ = cars
    partner = np.full(len(orders), NOBODY)
    for pair in range(len(pairs)):
        partner[pairs[pair, 0]] = pairs[pair, 1]
        partner[pairs[pair, 1]] = pairs[pair, 0]
    taken = np.empty((len(orders), 3), np.int64)
    jobs = np.empty((len(orders), 2), np.int64)
    new = np.empty((len(orders), *plans.shape[1:]))
    profits = np.empty(len(orders))
    count = 0
    done = 0
    for at in range(len(orders)):
        if partner[at] == NOBODY or partner[at] > at:
            jobs[count, 0] = orders[at]
            jobs[count, 1] = NOBODY if partner[at] == NOBODY else orders[partner[at]]
            count += 1
        if at + 1 == len(orders) or groups[at + 1] != groups[at]:
            exchange(cars, side_plans, groups[at], False, now, rules)
            end = done + _assign(table, jobs[:count], plans, places, loads, now, rules, taken[done:])
            replan(table, taken[done:end], plans, places, loads, now, rules, new[done:end], profits[done:end])
            exchange(cars, side_plans, groups[at], True, now, rules)
            count = 0
            done = end
    return taken[:done], new[:done], profits[:done]


@compiled
def _assign(
    table: Floats, jobs: Ints, plans: Floats, places: Floats, loads: Ints, now: float, rules: Rules, taken: Ints
) -> int:
    """Write into `taken` the cars that serve the most riders and, among such ways, earn most. Returns how many."""
    free = loads.copy()
    count = 0
    while len(jobs):
        offers, profits = best_offers(table, jobs, plans, places, free, now, rules)
        bonus = 1.0
        for profit in profits:
            bonus = max(bonus, 2 * len(jobs) * abs(profit) + 1)
        for offer in range(len(offers)):
            profits[offer] += bonus * (1 if jobs[offers[offer, 0], 1] == NOBODY else 2)
        chosen = best_assignment(offers, profits, len(jobs), len(loads))
        singles = np.full((2 * len(jobs), 2), NOBODY)
        stranded = 0
        for job, car in enumerate(chosen):
            if car != NOBODY:
                taken[count, 0] = car
                taken[count, 1] = jobs[job, 0]
                taken[count, 2] = jobs[job, 1]
                free[car] = OFF_DUTY
                count += 1
            elif jobs[job, 1] != NOBODY:
                # A car too far away to fetch both may still fetch one.
                singles[stranded, 0] = jobs[job, 0]
                singles[stranded + 1, 0] = jobs[job, 1]
                stranded += 2
        jobs = singles[:stranded]
    return count


@compiled
def best_assignment(offers: Ints, profits: Floats, jobs: int, cars: int) -> Ints:
    """Each job's car, or NOBODY, for the largest sum of `profits`. `offers` has rows of (job, car), sorted by job.

    It adds one job at a time along a shortest augmenting path (Jonker and Volgenant). Column `cars + job` stands for
    leaving that job undone, which is worth 0.
    """
    firsts = np.zeros(jobs + 1, np.int64)
    for offer in range(len(offers)):
        firsts[offers[offer, 0] + 1] += 1
    for job in range(jobs):
        firsts[job + 1] += firsts[job]
    holder = np.full(cars + jobs, NOBODY)
    held = np.full(jobs, NOBODY)
    price = np.zeros(cars + jobs)
    surplus = np.zeros(jobs)
    loss = np.full(cars + jobs, np.inf)
    asker = np.empty(cars + jobs, np.int64)
    seen = np.empty(cars + jobs, np.int64)
    for newcomer in range(jobs):
        # `seen` lists the columns reached. The first `settled` of them have their final `loss`.
        job = newcomer
        least = 0.0
        settled = 0
        reached = 0
        while job != NOBODY:
            for offer in range(firsts[job], firsts[job + 1] + 1):
                column, value = (offers[offer, 1], profits[offer]) if offer < firsts[job + 1] else (cars + job, 0.0)
                lost = least + surplus[job] + price[column] - value
                if loss[column] == np.inf:
                    seen[reached] = column
                    reached += 1
                if lost < loss[column] and (job == newcomer or loss[column] > least):
                    loss[column] = lost if job == newcomer else max(lost, least)
                    asker[column] = job
            for at in range(settled + 1, reached):
                if loss[seen[at]] < loss[seen[settled]]:
                    seen[at], seen[settled] = seen[settled], seen[at]
            job = holder[seen[settled]]
            least = loss[seen[settled]]
            settled += 1
        surplus[newcomer] -= least
        for column in seen[: settled - 1]:
            price[column] += least - loss[column]
            surplus[holder[column]] -= least - loss[column]
        column = seen[settled - 1]
        while column != NOBODY:
            job = asker[column]
            given_up = held[job]
            holder[column] = job
            held[job] = column
            column = given_up
        for column in seen[:reached]:
            loss[column] = np.inf
    for job in range(jobs):
        held[job] = held[job] if held[job] < cars else NOBODY
    return held
