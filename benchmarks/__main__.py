import os
import platform
import sys
from importlib import import_module

from threadpoolctl import threadpool_limits

SUITES = (
    "ingest",
    "describe",
    "forecast",
    "network",
    "pooling",
    "spacetime",
    "flow",
    "fair",
    "street",
    "planned",
    "what_if",
    "experiment",
    "whole_run",
    "weight",
    "growth",
)


def main(names: list[str]) -> None:
    if unknown := set(names) - set(SUITES):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(SUITES)}.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in names or SUITES:
        print(f"\n{name}")
        suite = import_module(f"benchmarks.{name}")
        with threadpool_limits(1, "blas"):
            suite.run()


if __name__ == "__main__":
    main(sys.argv[1:])
