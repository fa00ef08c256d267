"""Computes points in this process, or on local cores through joblib."""

import os
import threading
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any

from joblib import Parallel, delayed

from qnnc import progress
from qnnc.circuits.state_prep.shallow_cache import FITS
from qnnc.study.sweeps.base import BasePoint, library_versions
from qnnc.study.sweeps.compute import compute_point, failure
from qnnc.workers import serve

Outcomes = Generator[tuple[BasePoint, dict[str, Any]], None, None]

WORKER_DIED = "its worker process died, most likely out of memory; use fewer workers or features"


def local_outcomes(points: Sequence[BasePoint], workers: int) -> Outcomes:
    """Yield each point with its outcome as soon as it is done."""
    if workers == 1:
        yield from ((point, compute_point(point, library_versions())) for point in points)
        return
    waiting = dict.fromkeys(points)
    suspects = 0
    while waiting:
        # A dead worker takes the pool with it. The points that were under way then run one at a
        # time, so that only the one to blame fails.
        batch = [next(iter(waiting))] if suspects else list(waiting)
        try:
            for point, outcome in _in_pool(batch, workers):
                del waiting[point]
                yield point, outcome
        except BrokenExecutor:
            if not suspects:
                suspects = 2 * workers
                continue
            del waiting[batch[0]]
            yield batch[0], failure(WORKER_DIED)
        suspects = max(suspects - 1, 0)


def compute_quietly(point: BasePoint, versions: dict[str, str]) -> dict[str, Any]:
    """`compute_point` in a worker, which draws no bar and returns its warnings with the outcome."""
    with progress.hidden(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        outcome = compute_point(point, versions)
    return outcome | {"warnings": list(dict.fromkeys(str(one.message) for one in caught))}


def passing_on_warnings(outcome: dict[str, Any]) -> dict[str, Any]:
    """Give a worker's warnings in this process, and return the rest of its outcome."""
    for message in outcome.pop("warnings", ()):
        warnings.warn(message, stacklevel=1)
    return outcome


def _in_pool(points: list[BasePoint], workers: int) -> Outcomes:
    progress.mute_closed_pipes()  # Starting a worker flushes both streams.
    pool = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    fits = FITS.share()
    done = pool(
        delayed(_work)(index, point, library_versions(), os.getpid(), fits)
        for index, point in enumerate(points)
    )
    try:
        for index, outcome in done:
            yield points[index], passing_on_warnings(outcome)
    finally:
        with warnings.catch_warnings():
            # After Ctrl-C joblib would advise on the tasks that it cancels.
            warnings.simplefilter("ignore")
            done.close()


def _work(
    index: int, point: BasePoint, versions: dict[str, str], parent: int, fits: str | None
) -> tuple[int, Any]:
    if os.getppid() == parent and threading.current_thread() is threading.main_thread():
        serve(parent)
    FITS.join(fits)
    return index, compute_quietly(point, versions)
