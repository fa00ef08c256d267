"""Computes points on a Dask cluster. All travels by value, and only the client writes."""

import copy
import logging
import pickle
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any

from qnnc import checks
from qnnc.study.sweeps.base import BasePoint, library_versions
from qnnc.study.sweeps.compute import failure
from qnnc.study.sweeps.local import WORKER_DIED, Outcomes, compute_quietly, passing_on_warnings

_log = logging.getLogger(__name__)

CONNECT_SECONDS = 10
CANCELLED = "its task was cancelled on the Dask cluster; run the same command to compute it"
_IN_FLIGHT = 5000


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`."""
    distributed = checks.import_extra("distributed", "dask")
    hint = "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
    if not isinstance(address, str) or not address.strip():
        raise ValueError(f"scheduler is {address!r}; {hint}")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address} ({error}); {hint}") from None
    with _without_tracebacks(), client:
        if not client.nthreads():
            _log.info("The scheduler has no workers yet; waiting for `dask worker %s`", address)
        yield client


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask logs a page of traceback on losing its scheduler, which we report in one line."""

    def plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    log = logging.getLogger("distributed.client")
    log.addFilter(plain)
    try:
        yield
    finally:
        log.removeFilter(plain)


def cluster_outcomes(points: Sequence[BasePoint], client: Any) -> Outcomes:
    """Yield each point with its outcome as soon as it is done."""
    from distributed import KilledWorker, as_completed

    # Scattered data would die with its worker. The scheduler can run a task again.
    inputs = {
        thing: client.submit(pickle.loads, pickle.dumps(thing), pure=False)
        for thing in {thing for point in points for thing in point.inputs.values()}
    }
    waiting, running, done = iter(points), {}, as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for point in islice(waiting, count):
            shared = {field: inputs[thing] for field, thing in point.inputs.items()}
            bare = pickle.dumps(_with_inputs(point, dict.fromkeys(shared)))
            future = client.submit(_work, bare, library_versions(), pure=False, **shared)
            running[future] = point
            done.add(future)

    submit(_IN_FLIGHT)
    for future in done:
        try:
            outcome = future.result()
        except KilledWorker:
            outcome = failure(WORKER_DIED)
        except (CancelledError, OSError) as error:
            if _is_disconnected(client, future, error):
                raise ConnectionError("lost the connection to the Dask scheduler") from None
            outcome = failure(CANCELLED if isinstance(error, CancelledError) else error)
        except Exception as error:
            outcome = failure(error)
        yield running.pop(future), passing_on_warnings(outcome)
        submit(1)


def _is_disconnected(client: Any, future: Any, error: BaseException) -> bool:
    """Dask cancels every task when its scheduler goes, but a person may cancel one too."""
    if isinstance(error, CancelledError):
        reason = getattr(error, "reason", None)
        return reason == "scheduler-connection-lost" or client.status != "running"
    return bool(future.status != "error")


def _with_inputs(point: BasePoint, inputs: dict[str, Any]) -> BasePoint:
    other = copy.copy(point)
    vars(other).update(inputs)
    return other


def _work(bare: bytes, versions: dict[str, str], **inputs: Any) -> dict[str, Any]:
    return compute_quietly(_with_inputs(pickle.loads(bare), inputs), versions)
