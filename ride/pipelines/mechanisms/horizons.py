"""For mechanisms that price period by period: a window cut into stretches that are each planned at once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ride.errors import InputError
from ride.pipelines.options.mechanisms import HorizonOptions, PeriodOptions, period_of
from ride.pipelines.windows import Window
from ride.solvers.arrays import Ints
from ride.solvers.spacetime.economy import Grid, Moves
from ride.solvers.spacetime.sampling import Clock

SHRINK_ADVICE = "Shrink it with a longer --period, a shorter --horizon, or fewer zones (ride zones --max-zones N)."


@dataclass(frozen=True)
class Horizon:
    """A stretch of a window that is planned at once."""

    first_minute: int
    """Counted from the start of the window."""
    published: int
    """The periods whose prices are kept."""
    seed: tuple[int, ...]


def require_whole_periods(options: PeriodOptions) -> None:
    """Refuse a `--period` that does not divide an hour."""
    if 60 % period_of(options):
        raise InputError(
            f"--period {options['period']} does not divide an hour. Give 5, 10, 15 or another number that does."
        )


def horizons(window: Window, options: HorizonOptions) -> Iterator[Horizon]:
    """The window's stretches, each of at most `--horizon` hours."""
    require_whole_periods(options)
    for hour in range(0, window.hours, options["horizon"]):
        published = min(options["horizon"], window.hours - hour) * 60 // period_of(options)
        yield Horizon(hour * 60, published, (options["seed"], hour, *window.slots))


def one_hour(slot: int, options: PeriodOptions) -> Horizon:
    """The only stretch of the window of this hour of the week."""
    require_whole_periods(options)
    return Horizon(0, 60 // period_of(options), (options["seed"], 0, slot))


def trip_table(grid: Grid, moves: Moves, horizon: Horizon, clock: Clock) -> tuple[dict[str, Ints], Ints]:
    """Columns with a row for each published period and pair, counting riders and drivers; and each row's period."""
    shape = (horizon.published, grid.zones, grid.zones)
    time, origin, destination = np.indices(shape).reshape(3, -1)
    moves = moves.take((moves.time < horizon.published) & (moves.carrying | (moves.origin != moves.destination)))
    rows = np.ravel_multi_index((moves.time, moves.origin, moves.destination), shape)
    counts = {
        "riders": np.bincount(rows[moves.carrying], minlength=len(time)),
        "drivers": np.bincount(rows, minlength=len(time)),
    }
    return {
        "origin": origin,
        "destination": destination,
        "minute": horizon.first_minute + time * clock.minutes,
        **counts,
    }, time
