"""Runs independent tasks, in this process or in several, with the same results in the same order."""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from ride.pipelines.progress import tracked

T = TypeVar("T")
# Workers take a second or two to start, so they are started only for work that is well longer than that.
_WORTH_WORKERS_SECONDS = 5.0
_TRIAL_SECONDS = 0.3


def run_tasks(tasks: Iterable[Callable[[], T]], total: int, label: str, options: Mapping[str, Any]) -> Iterator[T]:
    """Tasks are made and results handed on one at a time, so neither is held all at once."""
    return tracked(_results(iter(tasks), total, options.get("jobs")), label, total)


def _results(tasks: Iterator[Callable[[], T]], total: int, jobs: int | None) -> Iterator[T]:
    done, spent = 0, 0.0
    # The matrices are small: one BLAS thread is faster, and rounds as the workers do.
    with threadpool_limits(1, "blas"):
        while total - done < 2 or jobs == 1 or (jobs is None and not _looks_long(spent, done, total)):
            if (task := next(tasks, None)) is None:
                return
            started = time.perf_counter()
            result = task()
            done, spent = done + 1, spent + time.perf_counter() - started
            yield result
        yield from _in_workers(tasks, total - done, jobs)


def _looks_long(spent: float, done: int, total: int) -> bool:
    return spent > _TRIAL_SECONDS and spent / done * (total - done) > _WORTH_WORKERS_SECONDS


def _in_workers(tasks: Iterator[Callable[[], T]], total: int, jobs: int | None) -> Iterator[T]:
    from joblib import Parallel, cpu_count, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="joblib")  # It laments the tasks that a failure leaves undone.
        pool = Parallel(min(jobs or cpu_count(), total), return_as="generator", max_nbytes=None)
        yield from pool(delayed(task)() for task in tasks)
