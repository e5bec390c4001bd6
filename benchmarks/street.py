"""A day of the simulated market beside its plain twin, and a default `ride compare` on a generated city."""

import runpy
from functools import partial
from pathlib import Path

from benchmarks.measure import agreeing, in_turns, ride, scratch, seconds, show, show_memory, show_speedup
from ride.data.generated import generate_city
from ride.solvers.arrays import Floats
from ride.solvers.street.accounts import settle
from ride.solvers.street.behaviour import standing
from ride.solvers.street.play import play
from ride.solvers.street.world import World

_SUPPORT = runpy.run_path(str(Path(__file__).parents[1] / "tests/support/street.py"))
_ZONES = 77
_RIDERS = 480_000
_WEEKLY_TRIPS = 1_000_000


def _served(world: World, prices: Floats) -> float:
    return settle(world, play(world, standing(prices))).served


def run() -> None:
    trial, _ = _SUPPORT["random_world"](0, _ZONES, hours=24, trips=5000)
    trips = 1.005 * 5000 * _RIDERS / len(trial.riders)
    world, today = _SUPPORT["random_world"](0, _ZONES, hours=24, trips=trips)
    _served(world, today)  # This compiles the loop.
    day = seconds(partial(_served, world, today), 5)
    show(f"A day of {len(world.riders):,} potential riders, {_ZONES} zones", f"{day:.3g} s", "0.5 s", day <= 0.5)

    hour, today = _SUPPORT["random_world"](0, _ZONES, hours=1, trips=trips)
    peer = agreeing(lambda: len(_SUPPORT["plain_play"](hour, today)[0]), _served(hour, today))
    ours, theirs = in_turns(partial(_served, hour, today), peer, 2)
    show_speedup("An hour of such a day", ours, "the plain twin", theirs, least=10)

    with scratch() as folder:
        generate_city(0, [_WEEKLY_TRIPS] * 2).write_csv(folder / "city.csv")
        workspace = ("-w", folder / "workspace")
        ride("ingest", folder / "city.csv", *workspace)
        ride("fit", *workspace)
        usage = ride("compare", *workspace)
        what = f"ride compare, {_WEEKLY_TRIPS:,} trips a week"
        show(what, f"{usage.seconds:.3g} s", "300 s", usage.seconds <= 300)
        show_memory(what, usage, 2)
