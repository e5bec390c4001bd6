"""Runs independent tasks here, in worker processes or on a Dask cluster, with the same results in the same order.

Tasks are made and results handed on a few at a time, so that neither is held all at once.
"""

import logging
import os
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from functools import partial
from typing import Generic, TypeVar

from threadpoolctl import threadpool_limits

from ride.errors import InputError, RideError
from ride.pipelines.engine.progress import tracked
from ride.pipelines.options.common import Jobs

T = TypeVar("T")
# Workers take a second or two to start, so they are started only for work that is well longer than that.
_PARALLEL_FROM_SECONDS = 5.0
_TIMED_SECONDS = 0.3
_CONNECT_SECONDS = 10
log = logging.getLogger("ride")


def run_tasks(
    tasks: Iterable[Callable[[], T]], total: int, label: str, options: Jobs, long: bool = False
) -> Iterator[T]:
    """Each task's result, in order, with progress shown under `label`. There are `total` tasks.

    `long` says that the work is known to be worth other processes. Otherwise the first tasks are timed to find out.
    """
    if scheduler := options.get("scheduler"):
        return tracked(_on_cluster(iter(tasks), scheduler), label, total)
    return tracked(_in_processes(iter(tasks), total, options.get("jobs"), long), label, total)


def run_threaded(tasks: Iterable[Callable[[], T]], options: Jobs) -> Generator[T, None, None]:
    """Each task's result, in order. It uses threads, for tasks that spend their time outside Python."""
    if scheduler := options.get("scheduler"):
        yield from _on_cluster(iter(tasks), scheduler)
        return
    threads = options.get("jobs") or min(os.cpu_count() or 1, 8)
    with ThreadPoolExecutor(threads) as pool:
        yield from _in_order(pool.submit, iter(tasks), threads)


def _in_order(
    submit: Callable[[Callable[[], T]], Future[T]], tasks: Iterator[Callable[[], T]], ahead: int
) -> Iterator[T]:
    pending: deque[Future[T]] = deque()
    for task in tasks:
        pending.append(submit(task))
        if len(pending) > ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _in_processes(tasks: Iterator[Callable[[], T]], total: int, jobs: int | None, long: bool) -> Iterator[T]:
    done = 0
    spent = 0.0
    _keep_freed_memory()
    # The matrices are small: one BLAS thread is faster, and rounds as the workers do.
    with threadpool_limits(1, "blas"):
        while total - done < 2 or jobs == 1 or (jobs is None and not (long or _looks_long(spent, done, total))):
            if (task := next(tasks, None)) is None:
                return
            started = time.perf_counter()
            result = task()
            done = done + 1
            spent = spent + time.perf_counter() - started
            yield result
        yield from _in_workers(tasks, total - done, jobs)


def _keep_freed_memory() -> None:
    """glibc gives large blocks back to the system as they are freed, up to the size of the largest that it has freed.

    Solvers free many matrices, and fetching their pages again takes a third of their time. So one large block is freed.
    """
    bytes(30 << 20)


def _looks_long(spent: float, done: int, total: int) -> bool:
    return spent > _TIMED_SECONDS and spent / done * (total - done) > _PARALLEL_FROM_SECONDS


class _Backlog(Generic[T]):
    """Tasks that are kept until their results have come, so that a new pool can take over from a broken one."""

    def __init__(self, tasks: Iterator[Callable[[], T]]) -> None:
        self._tasks = tasks
        self._unfinished = deque[Callable[[], T]]()
        self._pools = 0
        self._lock = threading.Lock()  # A pool draws tasks from a thread of its own, even as it breaks.

    def results(self, workers: int) -> Iterator[T]:
        """The results that have not come yet, in order, from a new pool."""
        with self._lock:
            self._pools += 1
            tasks = self._draw(self._pools, deque(self._unfinished))
        for result in _in_pool(tasks, workers):
            self._unfinished.popleft()
            yield result

    def _draw(self, pool: int, again: deque[Callable[[], T]]) -> Iterator[Callable[[], T]]:
        while again:
            yield again.popleft()
        while True:
            with self._lock:
                if pool != self._pools or (task := next(self._tasks, None)) is None:
                    return
                self._unfinished.append(task)
            yield task


def _in_workers(tasks: Iterator[Callable[[], T]], total: int, jobs: int | None) -> Iterator[T]:
    from joblib import cpu_count

    backlog = _Backlog(tasks)
    workers = min(jobs or cpu_count(), total)
    try:
        yield from backlog.results(workers)
        return
    except BrokenExecutor:
        log.warning("A worker process was killed, perhaps for lack of memory. Its tasks are being run again.")
    try:
        # Fewer need less memory. With only one, Joblib would put this process at risk.
        yield from backlog.results(max(workers // 2, 2))
    except BrokenExecutor as error:
        raise RideError(
            "A worker process was killed twice, perhaps for lack of memory. Use fewer at once with --jobs, such as "
            "--jobs 1, or put jobs = 1 at the top of the workspace's ride.toml."
        ) from error


def _in_pool(tasks: Iterator[Callable[[], T]], workers: int) -> Iterator[T]:
    from joblib import Parallel, delayed, parallel_config

    with (
        parallel_config("loky", inner_max_num_threads=1, initializer=_start_worker, initargs=(os.getpid(),)),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", module="joblib")  # It warns of tasks that a failure leaves undone.
        pool = Parallel(workers, return_as="generator", max_nbytes=None)
        yield from pool(delayed(task)() for task in tasks)


def _start_worker(parent: int) -> None:
    """A killed command cannot stop its workers, which would keep its output pipes open. So they watch for that."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    _keep_freed_memory()
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _on_cluster(tasks: Iterator[Callable[[], T]], address: str) -> Iterator[T]:
    """The scheduler runs a task again elsewhere if its worker is lost."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "ride-toolkit[dask]"') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RideError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or drop --scheduler."
        ) from error
    with client, threadpool_limits(1, "blas"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
            yield from _in_order(
                partial(client.submit, _on_one_thread, pure=False), tasks, 2 * sum(client.nthreads().values())
            )
        except (KilledWorker, TimeoutError) as error:
            raise RideError(
                f"The cluster at {address} has no worker that stays up. Start some with `dask worker {address}`."
            ) from error


def _on_one_thread(task: Callable[[], T]) -> T:
    threadpool_limits(1, "blas")
    return task()
