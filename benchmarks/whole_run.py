"""`ride run` and `ride demo` beside the second release, each in a new workspace and on all cores."""

import os
import subprocess
from pathlib import Path

from benchmarks.measure import python, ride, scratch, show, show_memory, show_speedup

_RELEASE = "9e2ea95"


def run() -> None:
    with scratch() as folder:
        release = _checked_out(folder / "release")
        ride("demo", "-w", folder / "compiling")
        python("-P", "-m", "ride", "demo", "-w", folder / "compiling-release", PYTHONPATH=release)
        for number, (name, words, least) in enumerate(_cases(folder)):
            ours = ride(*words, "-w", folder / f"ours-{number}")
            again = ride(*words, "-w", folder / f"ours-{number}")
            theirs = python("-P", "-m", "ride", *words, "-w", folder / f"theirs-{number}", PYTHONPATH=release)
            show_speedup(name, ours.seconds, "the release", theirs.seconds, least)
            show_memory(name, ours, 3)
            show(f"{name}, again", f"{again.seconds:.2g} s", "5 s", again.seconds < 5)


def _checked_out(folder: Path) -> str:
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", _RELEASE, "ride"], cwd=Path(__file__).parents[1])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return str(folder)


def _cases(folder: Path) -> list[tuple[str, list[object], float]]:
    """Each one's name, its command, and how many times as fast it should be."""
    cases: list[tuple[str, list[object], float]] = [("The demo", ["demo"], 1)]
    if not (real := os.environ.get("RIDE_REAL_DATA")):
        print("  The three cities need RIDE_REAL_DATA, so they are left out.")
        return cases
    python(Path(real, "nyc/app-trips"), folder / "new-york.parquet")
    summer = [Path(real, f"chicago/tnp_2019-{month}.csv") for month in ("07", "08")]
    return [
        *cases,
        ("San Francisco", ["run", Path(real, "san_francisco/trips.parquet")], 3),
        ("Chicago's summer", ["run", *summer, "--scale", 1000], 2),
        ("New York's generated month", ["run", folder / "new-york.parquet"], 3),
    ]
