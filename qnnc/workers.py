"""Spreads independent jobs over local cores.

A new process takes seconds to import Cirq, and needs a copy of all that its jobs read. On Linux the
workers are therefore forked, which takes milliseconds and shares this process's memory. Elsewhere,
from another thread, or under a backend that the user chose, joblib starts them.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from functools import cache
from itertools import islice
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import LokyBackend, get_active_backend
from threadpoolctl import threadpool_limits

Result = TypeVar("Result")

WORTH_FORKING_SECONDS, WORTH_NEW_PROCESSES_SECONDS = 0.5, 6.0
# These bound the memory held by jobs that wait for a worker, and by results that wait for a reader.
_JOBS_PER_FORK, _RESULTS_PER_WORKER = 4096, 4

_inherited: list[Callable[[], Any]] = []


def gather(
    jobs: Iterable[Callable[[], Result]], seconds: float, n_jobs: int | None
) -> Iterator[Result]:
    """The results in order. `seconds` is the estimated time of all the jobs on one core."""
    workers, waiting = effective_n_jobs(n_jobs), iter(jobs)
    forks = workers > 1 and _may_fork()
    if workers == 1 or seconds < (WORTH_FORKING_SECONDS if forks else WORTH_NEW_PROCESSES_SECONDS):
        yield from (job() for job in waiting)
        return
    while batch := list(
        islice(waiting, _JOBS_PER_FORK if forks else 2 * workers * _RESULTS_PER_WORKER)
    ):
        if len(batch) == 1:
            yield batch[0]()
        elif forks:
            yield from _forked(batch, min(workers, len(batch)))
        else:
            yield from Parallel(n_jobs, return_as="generator")(delayed(job)() for job in batch)


@cache
def serve(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and stop if it is killed, as nobody would listen."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _may_fork() -> bool:
    backend = get_active_backend()[0]
    own_choice = isinstance(backend, LokyBackend) and not backend.nesting_level
    return (
        own_choice
        and sys.platform == "linux"
        and threading.current_thread() is threading.main_thread()
    )


def _forked(jobs: list[Callable[[], Result]], workers: int) -> Iterator[Result]:
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(workers, context, _inherit, (jobs, os.getpid()))
    numbers, running = iter(range(len(jobs))), deque[Future[Result]]()
    try:
        # Python warns of any fork beside the idle threads of BLAS or of a progress bar.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            running += (
                pool.submit(_run, n) for n in islice(numbers, workers * _RESULTS_PER_WORKER)
            )
        while running:
            result = running.popleft().result()
            running += (pool.submit(_run, n) for n in islice(numbers, 1))
            yield result
    finally:
        if running:  # After Ctrl-C or an error, a job under way is not worth waiting for.
            for process in pool._processes.values():
                process.kill()
        pool.shutdown(cancel_futures=True)


def _inherit(jobs: list[Callable[[], Any]], parent: int) -> None:
    _inherited[:] = jobs
    threadpool_limits(1)
    serve(parent)


def _run(number: int) -> Any:
    return _inherited[number]()
