"""Times jobs in new processes, under this qnnc or another one."""

import io
import multiprocessing
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import psutil
from joblib.externals.loky import get_reusable_executor

import qnnc

_SAMPLE_SECONDS = 0.5

Job = Callable[[], Any]


class Run(NamedTuple):
    """A job's time and result, and the peak memory of its process and their workers."""

    seconds: float
    value: Any
    peak_gib: float


def in_new_process(
    jobs: Sequence[Job], source: Path | None = None, memory: bool = True
) -> list[Run]:
    """Run the jobs in turn in one new process, which imports qnnc from the folder `source`.

    Sampling the `memory` takes time from a job that uses every core.
    """
    source = source or Path(qnnc.__file__).parents[1]
    others, peak = set(psutil.Process().children(recursive=True)), 0
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        # A spawned process takes the path as it is at the moment of spawning.
        sys.path.insert(0, str(source))
        future = pool.submit(_run, jobs, source)
        sys.path.remove(str(source))
        # Sampling from outside sees peaks during which the job holds the interpreter's lock.
        while memory and wait([future], _SAMPLE_SECONDS).not_done:
            with suppress(psutil.Error):
                family = set(psutil.Process().children(recursive=True)) - others
                peak = max(peak, sum(_own_bytes(member) for member in family))
        return [Run(*timed, peak / 2**30) for timed in future.result()]


def _own_bytes(process: psutil.Process) -> int:
    """Memory that forked workers share counts once, where the system tells how much that is."""
    memory = process.memory_full_info()
    return getattr(memory, "pss", memory.rss)


def median(runs: Sequence[Run]) -> float:
    return float(np.median([run.seconds for run in runs]))


def spread(seconds: Sequence[float]) -> str | None:
    """The longest time less the shortest, as a share of the median."""
    return f"{np.ptp(seconds) / np.median(seconds):.0%}" if len(seconds) > 1 else None


def peak_gib(runs: Sequence[Run]) -> float:
    return round(max(run.peak_gib for run in runs), 2)


@contextmanager
def source_folder(name: str) -> Iterator[Path]:
    """The folder `name` if it holds qnnc, or else a temporary copy of that git revision."""
    if Path(name, "qnnc", "__init__.py").is_file():
        yield Path(name).resolve()
        return
    command = ["git", "-C", str(Path(__file__).parents[1]), "archive", "--end-of-options", name]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise ValueError(
            f"{name!r} is no folder with qnnc, and git gives no such revision; correct --older"
        ) from None
    with TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        yield Path(folder).resolve()


def _run(jobs: Sequence[Job], source: Path) -> list[tuple[float, Any]]:
    if Path(qnnc.__file__).parents[1] != source:
        raise ValueError(f"qnnc came from {qnnc.__file__}, not from {source}; correct --older")
    timed = []
    for job in jobs:
        start = time.perf_counter()
        value = job()
        timed.append((time.perf_counter() - start, value))
    get_reusable_executor().shutdown()
    return timed
