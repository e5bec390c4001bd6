"""Cars' routes, compiled: where a car is, what it would earn by taking orders, and the route that it would then drive.

A plan is a small table. Row 0 is where and when it was made, and each later row is a stop, until one with no order. A
car takes the quickest way from stop to stop. After the last it wanders, or on roads it waits there. Places are those of
`travel`, times are seconds, and `table` is `Orders.table`.
"""

import numpy as np

from ride.solvers.arrays import Floats, Ints
from ride.solvers.compiled import compiled, inner
from ride.solvers.pooling.city import Rules
from ride.solvers.pooling.pairs import LINE_ERROR, ROAD_ERROR, shared_route
from ride.solvers.pooling.roads import SECONDS
from ride.solvers.pooling.travel import along_roads, leg

X, Y, TIME, ORDER, IS_PICKUP, MARK, POOLED = range(7)
"""A plan's columns. `MARK` is a pickup's deadline, and at a drop-off the time at which its rider boards."""
PLAN_COLUMNS = 7
KM, FARE = 4, 5
"""The columns of `Orders.table` after its two places."""
NOBODY = -1
OFF_DUTY = -1
WANDER_LEG_SECONDS = 120.0
_SLACK = 1e-7


@compiled
def locate(cars: tuple[Floats, Floats, Ints, Floats], chosen: Ints, now: float, rules: Rules) -> None:
    """Bring the places and loads of the `chosen` cars up to `now`. `cars` is `Fleet.arrays`."""
    plans, places, loads, wander = cars
    for car in chosen:
        plan = plans[car]
        passed = _last_passed(plan, now)
        x = plan[passed, X]
        y = plan[passed, Y]
        since = plan[passed, TIME]
        loads[car] = OFF_DUTY if now < since else 0
        if plan[passed + 1, ORDER] != NOBODY:
            for stop in range(passed + 1, _stops(plan) + 1):
                loads[car] += not plan[stop, IS_PICKUP]
            if not len(rules.roads):
                share = (now - since) / (plan[passed + 1, TIME] - since)
                x = x + share * (plan[passed + 1, X] - x)
                y = y + share * (plan[passed + 1, Y] - y)
            elif rules.in_trip:  # Otherwise no order can go to a busy car, and following its way is wasted.
                x, y = along_roads(x, plan[passed + 1, X], plan[passed + 1, TIME] - now, rules)
        elif now > since and not len(rules.roads):
            path = car % len(wander)
            x += _along(wander, path, now, X) - _along(wander, path, since, X)
            y += _along(wander, path, now, Y) - _along(wander, path, since, Y)
        places[X, car], places[Y, car] = x, y


@compiled
def exchange(
    cars: tuple[Floats, Floats, Ints, Floats],
    side_plans: tuple[Ints, Floats],
    group: int,
    back: bool,
    now: float,
    rules: Rules,
) -> None:
    """Swap the cars' plans with a group's side plans, or swap them `back`."""
    plans = cars[0]
    owners, tried = side_plans
    for number in range(len(owners)):
        # A car may have several side plans, of which the last counts. Undoing the swaps in reverse restores all.
        entry = len(owners) - 1 - number if back else number
        if owners[entry, 0] == group:
            car = owners[entry, 1]
            for row in range(plans.shape[1]):
                for column in range(PLAN_COLUMNS):
                    real = plans[car, row, column]
                    plans[car, row, column] = tried[entry, row, column]
                    tried[entry, row, column] = real
            locate(cars, owners[entry, 1:], now, rules)


@compiled
def pair_gains(table: Floats, these: Ints, those: Ints, first: Ints, last: Ints, rules: Rules) -> tuple[Ints, Floats]:
    """The pairs of orders that earn more pooled than apart, as rows of (i, j), and the money that each gains.

    Order `these[i]` is tried with each `those[j]` for which `first[i] <= j < last[i]`.
    """
    ends = []
    gains = []
    reach = min(rules.max_wait, rules.max_pickup)
    roads = rules.roads
    for i, a in enumerate(these):
        x, y = table[a, X], table[a, Y]
        for j in range(first[i], last[i]):
            b = those[j]
            if len(roads):
                if min(roads[int(x), int(table[b, X]), SECONDS], roads[int(table[b, X]), int(x), SECONDS]) > reach:
                    continue
            elif (x - table[b, X]) ** 2 + (y - table[b, Y]) ** 2 > (reach * rules.km_per_second) ** 2:
                continue
            shared = min(_pair_route(table, a, b, reach, rules)[0], _pair_route(table, b, a, reach, rules)[0])
            saved = table[a, KM] + table[b, KM] - shared
            gain = rules.pay_per_route + rules.pay_per_km * saved - rules.discount * (table[a, FARE] + table[b, FARE])
            if shared < np.inf and gain > 0:
                ends.append(i)
                ends.append(j)
                gains.append(gain)
    return np.array(ends, dtype=np.int64).reshape(-1, 2), np.array(gains, dtype=np.float64)


@compiled
def best_offers(
    table: Floats, jobs: Ints, plans: Floats, places: Floats, loads: Ints, now: float, rules: Rules
) -> tuple[Ints, Floats]:
    """The best cars for each job (an order or a pair), best first: rows of (job, car), and their profits.

    A job needs only as many offers as there are jobs competing for cars: one of them is then always free.
    """
    able = np.empty(len(loads), np.int64)
    fullest = rules.seats - 1 if rules.in_trip else 0
    xs = np.empty(len(loads))
    ys = np.empty(len(loads))
    count = 0
    for car in range(len(loads)):
        able[count] = car
        xs[count] = places[X, car]
        ys[count] = places[Y, car]
        count += (loads[car] >= 0) & (loads[car] <= fullest)
    able = able[:count]
    keep = min(len(jobs), count)
    roads = rules.roads
    found = np.empty((keep * len(jobs), 2), np.int64)
    profits = np.empty(keep * len(jobs))
    near = np.empty(count, np.int64)
    draft = np.empty((2, *plans.shape[1:]))
    reach_squared = (rules.km_per_second * (rules.max_pickup + _SLACK)) ** 2
    start = 0
    for job in range(len(jobs)):
        a, b = jobs[job, 0], jobs[job, 1]
        at_x = table[a, X]
        at_y = table[a, Y]
        count = 0
        end = start
        for k in range(len(able)):
            near[count] = able[k]
            if len(roads):
                count += roads[int(at_x), int(xs[k]), SECONDS] + ys[k] <= rules.max_pickup + _SLACK
            else:
                count += (xs[k] - at_x) ** 2 + (ys[k] - at_y) ** 2 <= reach_squared
        routes = _idle_routes(table, a, b, rules)
        for car in near[:count]:
            if not loads[car]:
                profit = _from_idle(table, a, b, routes, places[X, car], places[Y, car], rules)[0]
            elif b == NOBODY:
                profit = _insert(table, a, plans[car], places[X, car], places[Y, car], now, rules, draft)
            else:
                continue
            if profit == -np.inf or (end - start == keep and profit <= profits[end - 1]):
                continue
            end = min(end + 1, start + keep)
            slot = end - 1
            while slot > start and profits[slot - 1] < profit:
                profits[slot] = profits[slot - 1]
                found[slot, 1] = found[slot - 1, 1]
                slot -= 1
            profits[slot] = profit
            found[slot, 1] = car
            found[end - 1, 0] = job
        start = end
    return found[:start], profits[:start]


@compiled
def replan(
    table: Floats,
    taken: Ints,
    plans: Floats,
    places: Floats,
    loads: Ints,
    now: float,
    rules: Rules,
    new: Floats,
    profits: Floats,
) -> None:
    """Write the `new` plan and added profit of each row of (car, order, order or NOBODY): -inf if a rule breaks."""
    draft = np.empty((2, *plans.shape[1:]))
    for row in range(len(taken)):
        car = taken[row, 0]
        a = taken[row, 1]
        b = taken[row, 2]
        x = places[X, car]
        y = places[Y, car]
        profits[row] = -np.inf
        if loads[car] == 0 and (b == NOBODY or rules.seats > 1):
            profits[row], swapped = _from_idle(table, a, b, _idle_routes(table, a, b, rules), x, y, rules)
            _write_route(table, b if swapped else a, a if swapped else b, x, y, now, rules, new[row])
        elif 0 < loads[car] < rules.seats and rules.in_trip and b == NOBODY:
            profits[row] = _insert(table, a, plans[car], x, y, now, rules, draft)
            _copy_rows(draft[1], 0, new[row], 0, draft.shape[1])


@inner
def _idle_routes(table: Floats, a: int, b: int, rules: Rules) -> tuple[float, float, float, float]:
    """The km from the first pickup on, and the seconds between the pickups: with `a` first, and then with `b` first."""
    if b == NOBODY:
        return table[a, KM], 0.0, np.inf, 0.0
    a_first = _pair_route(table, a, b, np.inf, rules)
    b_first = _pair_route(table, b, a, np.inf, rules)
    return a_first[0], a_first[1], b_first[0], b_first[1]


@inner
def _from_idle(
    table: Floats, a: int, b: int, routes: tuple[float, float, float, float], x: float, y: float, rules: Rules
) -> tuple[float, bool]:
    """The profit of an idle car at (x, y), and whether it fetches `b` first."""
    seconds, km = leg(x, y, table[a, X], table[a, Y], rules)
    income = table[a, FARE]
    by_a = km + routes[0] if seconds + routes[1] <= rules.max_pickup else np.inf
    by_b = np.inf
    if b != NOBODY:
        seconds, km = leg(x, y, table[b, X], table[b, Y], rules)
        income = (income + table[b, FARE]) * (1 - rules.discount)
        by_b = km + routes[2] if seconds + routes[3] <= rules.max_pickup else np.inf
    if min(by_a, by_b) == np.inf:
        return -np.inf, False
    return income - rules.pay_per_route - rules.pay_per_km * min(by_a, by_b), by_b < by_a


@inner
def _pair_route(table: Floats, a: int, b: int, reach: float, rules: Rules) -> tuple[float, float, bool]:
    """The quicker allowed route that fetches `a`, and within `reach` seconds `b`.

    Returns its km, which are infinite if there is none, the seconds between the pickups, and whether `b` leaves first.
    """
    pickups = leg(table[a, X], table[a, Y], table[b, X], table[b, Y], rules)
    across = leg(table[b, X], table[b, Y], table[a, 2], table[a, 3], rules)
    onward = leg(table[a, 2], table[a, 3], table[b, 2], table[b, 3], rules)
    back = leg(table[b, 2], table[b, 3], table[a, 2], table[a, 3], rules) if len(rules.roads) else onward
    first = _direct_seconds(table, a, rules)
    second = _direct_seconds(table, b, rules)
    stretch = 1 + rules.max_detour
    error = ROAD_ERROR if len(rules.roads) else LINE_ERROR
    seconds, nested = shared_route(pickups[0], across[0], onward[0], back[0], first, second, stretch, error)
    km = pickups[1] + (table[b, KM] + back[1] if nested else across[1] + onward[1])
    return km if seconds < np.inf and pickups[0] <= reach else np.inf, pickups[0], nested


@inner
def _direct_seconds(table: Floats, order: int, rules: Rules) -> float:
    if len(rules.roads):
        return float(rules.roads[int(table[order, 2]), int(table[order, X]), SECONDS])
    return float(table[order, KM] / rules.km_per_second)


@inner
def _write_route(table: Floats, a: int, b: int, x: float, y: float, now: float, rules: Rules, plan: Floats) -> None:
    """An idle car's plan: fetch `a`, then `b` if there is one, and drop them in the quicker order that is allowed."""
    _begin(plan, x, y, now)
    _put(plan, 1, table, a, True, now + rules.max_pickup)
    if b == NOBODY:
        _put(plan, 2, table, a, False, 0.0)
    else:
        b_leaves_first = _pair_route(table, a, b, np.inf, rules)[2]
        _put(plan, 2, table, b, True, now + rules.max_pickup)
        _put(plan, 3, table, b if b_leaves_first else a, False, 0.0)
        _put(plan, 4, table, a if b_leaves_first else b, False, 0.0)
    _schedule(table, plan, rules)
    _mark_pooled(table, plan, NOBODY)


@inner
def _insert(
    table: Floats, order: int, plan: Floats, x: float, y: float, now: float, rules: Rules, draft: Floats
) -> float:
    """The most profit from pooling an order into a trip under way. Its plan is left in `draft[1]`."""
    passed = _last_passed(plan, now)
    last = _stops(plan)
    ahead = last - passed
    best = -np.inf
    candidate = draft[0]
    spare = 0.0
    km_left = 0.0
    for stop in range(passed + 1, last + 1):
        spare = max(spare, rules.max_detour * _direct_seconds(table, int(plan[stop, ORDER]), rules))
        spare = max(spare, (plan[stop, MARK] - plan[stop, TIME]) * plan[stop, IS_PICKUP])
        from_x, from_y = (plan[stop - 1, X], plan[stop - 1, Y]) if stop > passed + 1 else (x, y)
        km_left += leg(from_x, from_y, plan[stop, X], plan[stop, Y], rules)[1]
    for before in range(ahead):
        stop = passed + before
        from_x = x
        from_y = y
        leaves = now
        if before:
            from_x = plan[stop, X]
            from_y = plan[stop, Y]
            leaves = plan[stop, TIME]
        by_pickup = leg(from_x, from_y, table[order, X], table[order, Y], rules)[0]
        by_pickup += leg(table[order, X], table[order, Y], plan[stop + 1, X], plan[stop + 1, Y], rules)[0]
        # Most cars fail here: the pickup alone delays the next stop by more than any rider has to spare.
        if leaves + by_pickup - plan[stop + 1, TIME] > spare + _SLACK:
            continue
        for until in range(before, ahead + 1):
            _begin(candidate, x, y, now)
            _copy_rows(plan, passed + 1, candidate, 1, before)
            _put(candidate, before + 1, table, order, True, now + rules.max_pickup)
            _copy_rows(plan, passed + 1 + before, candidate, before + 2, until - before)
            _put(candidate, until + 2, table, order, False, 0.0)
            _copy_rows(plan, passed + 1 + until, candidate, until + 3, ahead - until)
            km = _schedule(table, candidate, rules)
            if km == np.inf:
                continue
            discounted = _mark_pooled(table, candidate, order)
            profit = table[order, FARE] - rules.discount * discounted - rules.pay_per_km * (km - km_left)
            if candidate[until + 2, POOLED] and profit > best:
                best = profit
                _copy_rows(candidate, 0, draft[1], 0, len(candidate))
    return best


@inner
def _schedule(table: Floats, plan: Floats, rules: Rules) -> float:
    """Fill in the times. Returns the plan's km, or infinity if a pickup is late or a rider is carried too long."""
    allowed = True
    total = 0.0
    for stop in range(1, _stops(plan) + 1):
        seconds, km = leg(plan[stop - 1, X], plan[stop - 1, Y], plan[stop, X], plan[stop, Y], rules)
        plan[stop, TIME] = plan[stop - 1, TIME] + seconds
        total = total + km
        if plan[stop, IS_PICKUP]:
            allowed &= plan[stop, TIME] <= plan[stop, MARK] + _SLACK
            continue
        for earlier in range(1, stop):
            if plan[earlier, ORDER] == plan[stop, ORDER]:
                plan[stop, MARK] = plan[earlier, TIME]
        longest = (1 + rules.max_detour) * _direct_seconds(table, int(plan[stop, ORDER]), rules)
        allowed &= plan[stop, TIME] - plan[stop, MARK] <= longest + _SLACK
    return total if allowed else np.inf


@inner
def _mark_pooled(table: Floats, plan: Floats, newcomer: int) -> float:
    """Mark, at their drop-offs, the riders who share the car. Returns the fares of those not marked before."""
    fares = 0.0
    last = _stops(plan)
    for stop in range(1, last + 1):
        if plan[stop, IS_PICKUP] or plan[stop, POOLED]:
            continue
        for other in range(1, last + 1):
            together = plan[other, MARK] < plan[stop, TIME] and plan[stop, MARK] < plan[other, TIME]
            if other != stop and not plan[other, IS_PICKUP] and (together or newcomer == NOBODY):
                plan[stop, POOLED] = True
        fares += plan[stop, POOLED] * table[int(plan[stop, ORDER]), FARE]
    return fares


@inner
def _begin(plan: Floats, x: float, y: float, now: float) -> None:
    for stop in range(len(plan)):
        plan[stop, ORDER] = NOBODY
    plan[0, X] = x
    plan[0, Y] = y
    plan[0, TIME] = now


@inner
def _put(plan: Floats, stop: int, table: Floats, order: int, is_pickup: bool, mark: float) -> None:
    column = 0 if is_pickup else 2
    plan[stop, X], plan[stop, Y] = table[order, column], table[order, column + 1]
    plan[stop, ORDER] = order
    plan[stop, IS_PICKUP] = is_pickup
    plan[stop, MARK] = mark
    plan[stop, POOLED] = False


@inner
def _copy_rows(source: Floats, first: int, target: Floats, at: int, count: int) -> None:
    for row in range(count):
        for column in range(PLAN_COLUMNS):
            target[at + row, column] = source[first + row, column]


@inner
def _stops(plan: Floats) -> int:
    count = 0
    while plan[count + 1, ORDER] != NOBODY:
        count += 1
    return count


@inner
def _last_passed(plan: Floats, now: float) -> int:
    stop = 0
    while plan[stop + 1, ORDER] != NOBODY and plan[stop + 1, TIME] <= now:
        stop += 1
    return stop


@inner
def _along(wander: Floats, path: int, time: float, axis: int) -> float:
    legs = min(max(time, 0.0) / WANDER_LEG_SECONDS, wander.shape[1] - 1.001)
    leg = int(legs)
    return float(wander[path, leg, axis] + (legs - leg) * (wander[path, leg + 1, axis] - wander[path, leg, axis]))
