"""Timing, peak memory, and one line for each result."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ride.data.generated import generate_city

# A child forked from this process would report this process's peak as its own, so a small one stands between.
_WATCH = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Usage:
    seconds: float
    gigabytes: float


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median of several runs."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def in_turns(ours: Callable[[], object], peer: Callable[[], object], rounds: int) -> tuple[float, float]:
    """The best time of each, taking turns, so that a slow spell of the machine falls on both."""
    times = [(seconds(ours), seconds(peer)) for _ in range(rounds)]
    return min(pair[0] for pair in times), min(pair[1] for pair in times)


def agreeing(peer: Callable[[], float], expected: float) -> Callable[[], None]:
    """A peer that stops the run unless it reaches the same optimum."""

    def checked() -> None:
        if abs((found := peer()) - expected) > 1e-6 * abs(expected):
            raise SystemExit(f"The peer found {found}, and ride {expected}.")

    return checked


def python(*words: object, **environment: str) -> Usage:
    """Run Python in a new process. The memory is the peak of its largest process."""
    command = [sys.executable, "-c", _WATCH, sys.executable, *map(str, words)]
    elapsed, peak = subprocess.check_output(command, text=True, env=os.environ | environment).split()
    return Usage(float(elapsed), int(peak) / (1e9 if sys.platform == "darwin" else 1e9 / 1024))


def ride(*words: object) -> Usage:
    return python("-m", "ride", *words)


def generated_city(folder: Path, weekly_trips: list[int]) -> Path:
    """A workspace that holds generated trips in Chicago's 77 areas."""
    generate_city(0, weekly_trips).write_csv(folder / "trips.csv")
    ride("ingest", folder / "trips.csv", "-w", folder / "workspace")
    return folder / "workspace"


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="ride-bench-") as folder:
        yield Path(folder)


def show(what: str, figure: str, target: str = "", met: bool = True) -> None:
    verdict = f"  [{target}: {'met' if met else 'MISSED'}]" if target else ""
    print(f"  {what}: {figure}{verdict}", flush=True)


def show_speedup(what: str, ours: float, peer_name: str, peer: float, least: float) -> None:
    figure = f"{ours:.3g} s against {peer:.3g} s for {peer_name}, {peer / ours:.3g} times as fast"
    show(what, figure, f"at least {least:.3g}", peer / ours >= least)


def show_memory(what: str, usage: Usage, most_gigabytes: float) -> None:
    figure = f"{usage.seconds:.3g} s, {usage.gigabytes:.2f} GB"
    show(what, figure, f"under {most_gigabytes:g} GB", usage.gigabytes < most_gigabytes)
