"""Compiling the dispatch simulator takes a quarter of the first demo, so a spare core does it meanwhile."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import joblib

import ride
from ride.data.generated import generate_city


@contextmanager
def compiling_ahead(jobs: int | None) -> Iterator[None]:
    """The other process only fills the cache of compiled code. If it fails or is late, this one compiles as usual."""
    if (jobs or joblib.cpu_count()) < 2 or _has_been_compiled():
        yield
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        command = [sys.executable, "-P", "-m", __name__, folder]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            try:
                yield
            finally:
                process.kill()


def _has_been_compiled() -> bool:
    """Numba keeps its cache beside the source, unless it is told otherwise or cannot write there."""
    return any(Path(ride.__file__).parent.glob("solvers/pooling/__pycache__/simulator.*.nbi"))


def _dispatch_a_few_orders(folder: Path) -> None:
    generate_city(0, [5000]).write_csv(folder / "generated.csv")
    ride.ingest(folder / "generated.csv", folder / "workspace", jobs=1)
    ride.dispatch(folder / "workspace", window="wed 08-09", step=30, jobs=1)


if __name__ == "__main__":
    _dispatch_a_few_orders(Path(sys.argv[1]))
