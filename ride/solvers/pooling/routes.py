"""Cars' routes, compiled: where a car is, what it would earn by taking orders, and the route that it would then drive.

A plan is a small table. Row 0 is where and when it was made, and each later row is a stop, until one with no order. A
car drives straight from stop to stop at one speed, and wanders after the last. Places are km, times are seconds, and
`table` is `Orders.table`.
"""

import numpy as np

from ride.solvers.arrays import Floats, Ints
from ride.solvers.compiled import compiled
from ride.solvers.pooling.city import Rules
from ride.solvers.pooling.pairs import shared_route

X, Y, TIME, ORDER, IS_PICKUP, MARK, POOLED = range(7)
"""A plan's columns. `MARK` is a pickup's deadline, and at a drop-off the time at which its rider boards."""
PLAN_COLUMNS = 7
KM, FARE = 4, 5
"""The columns of `Orders.table` after its two places."""
NOBODY, OFF_DUTY = -1, -1
WANDER_LEG_SECONDS = 120.0
_SLACK = 1e-9


@compiled
def locate(plans: Floats, cars: Ints, now: float, wander: Floats, places: Floats, loads: Ints) -> None:
    """Write these cars' places at `now` into `places`, and their counts of unfinished orders into `loads`."""
    for car in cars:
        plan = plans[car]
        passed = _last_passed(plan, now)
        x, y, since = plan[passed, X], plan[passed, Y], plan[passed, TIME]
        loads[car] = OFF_DUTY if now < since else 0
        if plan[passed + 1, ORDER] != NOBODY:
            share = (now - since) / (plan[passed + 1, TIME] - since)
            x, y = x + share * (plan[passed + 1, X] - x), y + share * (plan[passed + 1, Y] - y)
            for stop in range(passed + 1, _stops(plan) + 1):
                loads[car] += not plan[stop, IS_PICKUP]
        elif now > since:
            path = car % len(wander)
            x += _along(wander, path, now, X) - _along(wander, path, since, X)
            y += _along(wander, path, now, Y) - _along(wander, path, since, Y)
        places[X, car], places[Y, car] = x, y


@compiled
def pair_gains(table: Floats, these: Ints, those: Ints, first: Ints, last: Ints, rules: Rules) -> tuple[Ints, Floats]:
    """The pairs of orders that earn more pooled than apart, as rows of (i, j), and the money that each gains.

    Order `these[i]` is tried with each `those[j]` for which `first[i] <= j < last[i]`.
    """
    ends, gains = [], []
    reach = rules.km_per_second * min(rules.max_wait, rules.max_pickup)
    for i, a in enumerate(these):
        for j in range(first[i], last[i]):
            b = those[j]
            if (table[a, X] - table[b, X]) ** 2 + (table[a, Y] - table[b, Y]) ** 2 > reach**2:
                continue
            saved = table[a, KM] + table[b, KM] - min(_pair_km(table, a, b, rules), _pair_km(table, b, a, rules))
            gain = rules.pay_per_route + rules.pay_per_km * saved - rules.discount * (table[a, FARE] + table[b, FARE])
            if saved > 0 and gain > 0:
                ends.append(i)
                ends.append(j)
                gains.append(gain)
    return np.array(ends, dtype=np.int64).reshape(-1, 2), np.array(gains, dtype=np.float64)


@compiled
def best_offers(
    table: Floats, jobs: Ints, keep: Ints, plans: Floats, places: Floats, loads: Ints, now: float, rules: Rules
) -> tuple[Ints, Floats]:
    """Up to `keep[job]` cars for each job (an order or a pair), best first: rows of (job, car), and their profits."""
    found, profits = np.empty((keep.sum(), 2), np.int64), np.empty(keep.sum())
    near, draft = np.empty(len(loads), np.int64), np.empty((2, *plans.shape[1:]))
    reach_squared, fullest = (
        (rules.km_per_second * rules.max_pickup + _SLACK) ** 2,
        rules.seats - 1 if rules.in_trip else 0,
    )
    start = 0
    for job in range(len(jobs)):
        a, b = jobs[job]
        at_x, at_y, count, end = table[a, X], table[a, Y], 0, start
        for car in range(len(loads)):
            near[count] = car
            free = (loads[car] >= 0) & (loads[car] <= (fullest if b == NOBODY else 0))
            count += free & ((places[X, car] - at_x) ** 2 + (places[Y, car] - at_y) ** 2 <= reach_squared)
        a_first, b_first = _idle_routes(table, a, b, rules)
        for car in near[:count]:
            if loads[car]:
                profit = _insert(table, a, plans[car], places[X, car], places[Y, car], now, rules, draft)
            else:
                profit = _from_idle(table, a, b, a_first, b_first, places[X, car], places[Y, car], rules)[0]
            if profit == -np.inf or (end - start == keep[job] and profit <= profits[end - 1]):
                continue
            end = min(end + 1, start + keep[job])
            slot = end - 1
            while slot > start and profits[slot - 1] < profit:
                profits[slot], found[slot, 1] = profits[slot - 1], found[slot - 1, 1]
                slot -= 1
            profits[slot], found[slot, 1], found[end - 1, 0] = profit, car, job
        start = end
    return found[:start], profits[:start]


@compiled
def replan(
    table: Floats, taken: Ints, plans: Floats, places: Floats, loads: Ints, now: float, rules: Rules
) -> tuple[Floats, Floats]:
    """The new plan and added profit for each row of (car, order, order or NOBODY). Profit is -inf if a rule breaks."""
    new, profits = np.empty((len(taken), *plans.shape[1:])), np.full(len(taken), -np.inf)
    draft = np.empty((2, *plans.shape[1:]))
    for row in range(len(taken)):
        car, a, b = taken[row]
        x, y = places[X, car], places[Y, car]
        if loads[car] == 0 and (b == NOBODY or rules.seats > 1):
            a_first, b_first = _idle_routes(table, a, b, rules)
            profits[row], swapped = _from_idle(table, a, b, a_first, b_first, x, y, rules)
            _write_route(table, b if swapped else a, a if swapped else b, x, y, now, rules, new[row])
        elif 0 < loads[car] < rules.seats and rules.in_trip and b == NOBODY:
            profits[row] = _insert(table, a, plans[car], x, y, now, rules, draft)
            _copy_rows(draft[1], 0, new[row], 0, draft.shape[1])
    return new, profits


@compiled
def _idle_routes(table: Floats, a: int, b: int, rules: Rules) -> tuple[float, float]:
    """The km from the first pickup on, with `a` first and with `b` first."""
    if b == NOBODY:
        return table[a, KM], np.inf
    return _pair_km(table, a, b, rules), _pair_km(table, b, a, rules)


@compiled
def _from_idle(
    table: Floats, a: int, b: int, a_first: float, b_first: float, x: float, y: float, rules: Rules
) -> tuple[float, bool]:
    """The profit of an idle car at (x, y), and whether it fetches `b` first."""
    reach = rules.km_per_second * rules.max_pickup
    income, to_a, to_b = table[a, FARE], _km(x, y, table[a, X], table[a, Y]), np.inf
    if b != NOBODY:
        income, to_b = (income + table[b, FARE]) * (1 - rules.discount), _km(x, y, table[b, X], table[b, Y])
        reach -= _km(table[a, X], table[a, Y], table[b, X], table[b, Y])
    by_a, by_b = to_a + a_first if to_a <= reach else np.inf, to_b + b_first if to_b <= reach else np.inf
    if min(by_a, by_b) == np.inf:
        return -np.inf, False
    return income - rules.pay_per_route - rules.pay_per_km * min(by_a, by_b), by_b < by_a


@compiled
def _pair_km(table: Floats, a: int, b: int, rules: Rules) -> float:
    pickups, dropoffs = (
        _km(table[a, X], table[a, Y], table[b, X], table[b, Y]),
        _km(table[a, 2], table[a, 3], table[b, 2], table[b, 3]),
    )
    across = _km(table[b, X], table[b, Y], table[a, 2], table[a, 3])
    return shared_route(pickups, dropoffs, across, table[a, KM], table[b, KM], 1 + rules.max_detour)


@compiled
def _write_route(table: Floats, a: int, b: int, x: float, y: float, now: float, rules: Rules, plan: Floats) -> None:
    """An idle car's plan: fetch `a`, then `b` if there is one, and drop them in the shorter order that is allowed."""
    _begin(plan, x, y, now)
    _put(plan, 1, table, a, True, now + rules.max_pickup)
    if b == NOBODY:
        _put(plan, 2, table, a, False, 0.0)
    else:
        _put(plan, 2, table, b, True, now + rules.max_pickup)
        pickups, dropoffs = (
            _km(table[a, X], table[a, Y], table[b, X], table[b, Y]),
            _km(table[a, 2], table[a, 3], table[b, 2], table[b, 3]),
        )
        nested = pickups + table[b, KM] + dropoffs
        b_leaves_first = nested == _pair_km(table, a, b, rules) and nested <= (1 + rules.max_detour) * table[a, KM]
        _put(plan, 3, table, b if b_leaves_first else a, False, 0.0)
        _put(plan, 4, table, a if b_leaves_first else b, False, 0.0)
    _schedule(table, plan, rules)
    _mark_pooled(table, plan, NOBODY)


@compiled
def _insert(
    table: Floats, order: int, plan: Floats, x: float, y: float, now: float, rules: Rules, draft: Floats
) -> float:
    """The most profit from pooling an order into a trip under way. Its plan is left in `draft[1]`."""
    passed, last = _last_passed(plan, now), _stops(plan)
    ahead, best, trial = last - passed, -np.inf, draft[0]
    spare_km = 0.0
    for stop in range(passed + 1, last + 1):
        spare_km = max(spare_km, rules.max_detour * table[int(plan[stop, ORDER]), KM])
        spare_km = max(spare_km, (plan[stop, MARK] - plan[stop, TIME]) * rules.km_per_second * plan[stop, IS_PICKUP])
    for before in range(ahead):
        from_x, from_y = (plan[passed + before, X], plan[passed + before, Y]) if before else (x, y)
        to_x, to_y = plan[passed + before + 1, X], plan[passed + before + 1, Y]
        by_pickup = _km(from_x, from_y, table[order, X], table[order, Y]) + _km(
            table[order, X], table[order, Y], to_x, to_y
        )
        # Most cars fail here: the pickup alone delays the next stop by more than any rider has to spare.
        if by_pickup - _km(from_x, from_y, to_x, to_y) > spare_km + _SLACK:
            continue
        for until in range(before, ahead + 1):
            _begin(trial, x, y, now)
            _copy_rows(plan, passed + 1, trial, 1, before)
            _put(trial, before + 1, table, order, True, now + rules.max_pickup)
            _copy_rows(plan, passed + 1 + before, trial, before + 2, until - before)
            _put(trial, until + 2, table, order, False, 0.0)
            _copy_rows(plan, passed + 1 + until, trial, until + 3, ahead - until)
            if not _schedule(table, trial, rules):
                continue
            discounted = _mark_pooled(table, trial, order)
            added_km = (trial[ahead + 2, TIME] - plan[last, TIME]) * rules.km_per_second
            profit = table[order, FARE] - rules.discount * discounted - rules.pay_per_km * added_km
            if trial[until + 2, POOLED] and profit > best:
                best = profit
                _copy_rows(trial, 0, draft[1], 0, len(trial))
    return best


@compiled
def _schedule(table: Floats, plan: Floats, rules: Rules) -> bool:
    """Fill in the times. False if a pickup is late or a rider is carried too far."""
    allowed = True
    for stop in range(1, _stops(plan) + 1):
        km = _km(plan[stop - 1, X], plan[stop - 1, Y], plan[stop, X], plan[stop, Y])
        plan[stop, TIME] = plan[stop - 1, TIME] + km / rules.km_per_second
        if plan[stop, IS_PICKUP]:
            allowed &= plan[stop, TIME] <= plan[stop, MARK] + _SLACK
            continue
        for earlier in range(1, stop):
            if plan[earlier, ORDER] == plan[stop, ORDER]:
                plan[stop, MARK] = plan[earlier, TIME]
        carried_km = (plan[stop, TIME] - plan[stop, MARK]) * rules.km_per_second
        allowed &= carried_km <= (1 + rules.max_detour) * table[int(plan[stop, ORDER]), KM] + _SLACK
    return allowed


@compiled
def _mark_pooled(table: Floats, plan: Floats, newcomer: int) -> float:
    """Mark, at their drop-offs, the riders who share the car. Returns the fares of those not marked before."""
    fares, last = 0.0, _stops(plan)
    for stop in range(1, last + 1):
        if plan[stop, IS_PICKUP] or plan[stop, POOLED]:
            continue
        for other in range(1, last + 1):
            together = plan[other, MARK] < plan[stop, TIME] and plan[stop, MARK] < plan[other, TIME]
            if other != stop and not plan[other, IS_PICKUP] and (together or newcomer == NOBODY):
                plan[stop, POOLED] = True
        fares += plan[stop, POOLED] * table[int(plan[stop, ORDER]), FARE]
    return fares


@compiled
def _begin(plan: Floats, x: float, y: float, now: float) -> None:
    for stop in range(len(plan)):
        plan[stop, ORDER] = NOBODY
    plan[0, X], plan[0, Y], plan[0, TIME] = x, y, now


@compiled
def _put(plan: Floats, stop: int, table: Floats, order: int, is_pickup: bool, mark: float) -> None:
    column = 0 if is_pickup else 2
    plan[stop, X], plan[stop, Y] = table[order, column], table[order, column + 1]
    plan[stop, ORDER], plan[stop, IS_PICKUP], plan[stop, MARK], plan[stop, POOLED] = order, is_pickup, mark, False


@compiled
def _copy_rows(source: Floats, first: int, target: Floats, at: int, count: int) -> None:
    for row in range(count):
        for column in range(PLAN_COLUMNS):
            target[at + row, column] = source[first + row, column]


@compiled
def _stops(plan: Floats) -> int:
    count = 0
    while plan[count + 1, ORDER] != NOBODY:
        count += 1
    return count


@compiled
def _last_passed(plan: Floats, now: float) -> int:
    stop = 0
    while plan[stop + 1, ORDER] != NOBODY and plan[stop + 1, TIME] <= now:
        stop += 1
    return stop


@compiled
def _along(wander: Floats, path: int, time: float, axis: int) -> float:
    legs = min(max(time, 0.0) / WANDER_LEG_SECONDS, wander.shape[1] - 1.001)
    leg = int(legs)
    return float(wander[path, leg, axis] + (legs - leg) * (wander[path, leg + 1, axis] - wander[path, leg, axis]))


@compiled
def _km(from_x: float, from_y: float, to_x: float, to_y: float) -> float:
    return float(np.sqrt((to_x - from_x) ** 2 + (to_y - from_y) ** 2))
