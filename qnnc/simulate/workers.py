"""Spreads independent jobs over local cores."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs

Result = TypeVar("Result")

# A worker process takes a few seconds to import Cirq.
WORTH_WORKERS_SECONDS = 6.0
_JOBS_PER_WORKER = 8


def gather(
    jobs: Iterable[Callable[[], Result]], seconds: float, n_jobs: int | None
) -> Iterator[Result]:
    """The results in order. `seconds` is the estimated time of all the jobs on one core."""
    workers = effective_n_jobs(n_jobs)
    if workers == 1 or seconds < WORTH_WORKERS_SECONDS:
        yield from (job() for job in jobs)
        return
    # Working in rounds bounds the memory held by results that wait for their reader.
    waiting = iter(jobs)
    while batch := list(islice(waiting, workers * _JOBS_PER_WORKER)):
        yield from Parallel(n_jobs, return_as="generator")(delayed(job)() for job in batch)
