"""A market over zones and periods, written by hand, and drivers' paths in the form that is printed for it."""

from dataclasses import dataclass

import numpy as np

from ride.errors import InputError
from ride.pipelines.papers.json_input import Entry, money_scale
from ride.pipelines.results.papers import Move
from ride.solvers.arrays import Floats, Ints, require, require_square
from ride.solvers.spacetime.economy import EMPTY, Drivers, Economy, Grid, Moves, Riders
from ride.solvers.spacetime.myopic import Deviation
from ride.solvers.spacetime.sampling import require_room


@dataclass(frozen=True)
class EconomyFile:
    """A hand-written economy, in whole units of money, and the deviations that its file lists."""

    economy: Economy
    scale: float
    """Whole units in one of the file's units of money."""
    deviations: list[Deviation]


def read_economy(document: Entry, gigabytes: float) -> EconomyFile:
    """The economy in a document. One that would need more than `gigabytes` of memory is refused."""
    fields = document.fields("periods", "duration", "drivers", "riders", optional=("cost", "deviations"))
    periods = fields["periods"].whole(1, "a whole number, 1 or more")
    duration = _duration(fields["duration"], periods)
    zones = duration.shape[-1]
    cost = fields["cost"].matrix() if "cost" in fields else np.zeros((zones, zones))
    require_square("cost", cost, zones)
    require("cost", cost, cost >= 0, "0 or more")
    drivers = fields["drivers"].items()
    riders = fields["riders"].items()
    require_room(zones, periods, len(riders), len(drivers), gigabytes, "Use fewer, longer periods, or fewer zones.")
    starts = [entry.fields("zone", optional=("time",)) for entry in drivers]
    placed = [
        (one["zone"].index(zones, "zone"), one["time"].index(periods + 1, "time") if "time" in one else 0)
        for one in starts
    ]
    trips = np.array([_rider(entry, np.broadcast_to(duration, (periods, zones, zones))) for entry in riders]).reshape(
        -1, 4
    )
    scale = money_scale(np.append(trips[:, 3], cost))
    columns = *trips[:, :3].T.astype(np.int64), np.rint(trips[:, 3] * scale).astype(np.int64)
    grid = Grid(periods, duration, np.rint(cost * scale).astype(np.int64))
    economy = Economy(grid, Drivers(*np.array(placed, dtype=np.int64).reshape(-1, 2).T), Riders(*columns))
    deviations = (
        [_deviation(entry, economy) for entry in fields["deviations"].items()] if "deviations" in fields else []
    )
    return EconomyFile(economy, scale, deviations)


def paths(moves: Moves, drivers: int, pay: Floats, with_riders: bool = True) -> list[list[Move]]:
    """Each driver's moves in order. `pay` has an amount for each move."""
    listed: list[list[Move]] = [[] for _ in range(drivers)]
    columns = (moves.driver, moves.origin, moves.destination, moves.time, moves.end, moves.rider, pay)
    for driver, origin, destination, time, end, rider, paid in zip(*(one.tolist() for one in columns), strict=True):
        move: Move = {"origin": origin, "destination": destination, "time": time, "end": end, "pay": paid}
        listed[driver].append({**move, "rider": None if rider == EMPTY else rider} if with_riders else move)
    return listed


def _duration(entry: Entry, periods: int) -> Ints:
    rows = entry.items()
    by_period = bool(rows and rows[0].items() and isinstance(rows[0].items()[0].value, list | tuple))
    if by_period and len(rows) != periods:
        raise InputError(f"duration has {len(rows)} matrices, but must have one for each of the {periods} periods.")
    layers = [layer.matrix() for layer in rows] if by_period else [entry.matrix()]
    for layer in layers:
        require_square("duration", layer, len(layers[0]))
    duration = np.array(layers) if by_period else layers[0]
    require("duration", duration, (duration >= 1) & (duration % 1 == 0), "a whole number of periods, 1 or more")
    return np.asarray(np.minimum(duration, 2**40), dtype=np.int64)


def _rider(entry: Entry, durations: Ints) -> tuple[int, int, int, float]:
    periods, zones = durations.shape[:2]
    rider = entry.fields("origin", "destination", "time", "value")
    origin = rider["origin"].index(zones, "zone")
    destination = rider["destination"].index(zones, "zone")
    time = rider["time"].whole(0, "a whole number, 0 or more")
    value = rider["value"].amount()
    if (end := time + int(durations[min(time, periods - 1), origin, destination])) > periods:
        raise InputError(
            f"{entry.where} would end at time {end}, past the horizon of {periods}. Start it earlier, or raise periods."
        )
    return origin, destination, time, value


def _deviation(entry: Entry, economy: Economy) -> Deviation:
    given = entry.fields("driver", "time", "to")
    grid = economy.grid
    driver = given["driver"].index(len(economy.drivers), "driver")
    return Deviation(driver, given["time"].index(grid.periods, "time"), given["to"].index(grid.zones, "zone"))
