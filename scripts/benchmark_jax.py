"""The time for a Euclidean pair by qnnc and by a jitted JAX program, on one core.

    python scripts/benchmark_jax.py [--older REVISION] [--page docs/benchmarks.md]

Each simulator runs in a new process, and is timed by its CPU time once it has compiled. Both work
out the angles from the rows. The arithmetic limit is the time that the job's multiply-adds would
take at the rate of a large single-precision matrix product on this core.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
from benchmark import gap
from markdown_tables import publish, table, with_table
from threadpoolctl import threadpool_limits
from timing import in_new_process, source_folder, spread

import qnnc

JOBS = {"Euclidean 9": (9, "amplitude"), "Euclidean 16": (16, "rotation")}
ROWS = 100
TURNS, ROUNDS = 5, 5


class Timing(NamedTuple):
    """The CPU seconds of each round and of compilation, and every pair's probability."""

    seconds: list[float]
    compile_seconds: float
    probabilities: np.ndarray


def estimate(job: str, n_rows: int = ROWS) -> qnnc.DistanceResult:
    n_features, encoding = JOBS[job]
    X, Y = np.random.default_rng(0).normal(size=(2, n_rows, n_features))
    return qnnc.estimate_distances(X, Y, method="euclidean", encoding=encoding, shots=None)


def rounds(run: Callable[[], Any], count: int = ROUNDS) -> list[float]:
    seconds = []
    with threadpool_limits(1):
        for _ in range(count):
            start = time.process_time()
            run()
            seconds.append(time.process_time() - start)
    return seconds


def by_qnnc(job: str) -> Timing:
    qnnc.load_device("willow_pink")
    (compile_seconds,) = rounds(partial(estimate, job, 1), 1)
    probabilities = estimate(job).probabilities
    return Timing(rounds(partial(estimate, job)), compile_seconds, probabilities)


def by_jax(job: str) -> tuple[Timing, int]:
    """The timing of the best batch, and the multiply-adds for a pair."""
    import peer_jax

    result, timings = estimate(job), []
    for batch in peer_jax.BATCHES:
        run, compile_seconds = peer_jax.program(result, batch)
        probabilities = run()
        timings.append(Timing(rounds(run), compile_seconds, probabilities))
    return min(timings, key=lambda t: np.median(t.seconds)), peer_jax.multiply_adds(result)


def multiply_adds_per_second(size: int = 1024) -> float:
    square = np.random.default_rng(0).random((size, size), dtype=np.float32)
    return size**3 / min(rounds(lambda: square @ square, 20))


def jax_rows(older: dict[str, Path]) -> Iterator[dict[str, Any]]:
    """For each job, a row for qnnc, each older qnnc, JAX and the arithmetic limit."""
    rate = multiply_adds_per_second()
    for job in JOBS:
        timings: dict[str, Timing] = {}
        # They take turns, so that a spell in which the machine is slow falls on all of them.
        for _ in range(TURNS):
            turn = {
                name: in_new_process([partial(by_qnnc, job)], source)[0].value
                for name, source in {"qnnc": None, **older}.items()
            }
            turn["JAX"], count = in_new_process([partial(by_jax, job)])[0].value
            for name, timing in turn.items():
                timings.setdefault(name, timing._replace(seconds=[])).seconds.extend(timing.seconds)
        ours, limit = timings["qnnc"], count / rate
        for name, timing in timings.items():
            seconds = float(np.median(timing.seconds)) / ROWS**2
            own = timing is ours
            yield {
                "job": job if own else None,
                "simulator": name,
                "time for a pair (µs)": 1e6 * seconds,
                "spread": spread(timing.seconds),
                "multiple of the limit": seconds / limit,
                "compilation (s)": timing.compile_seconds,
                "largest gap": None if own else gap(timing.probabilities, ours.probabilities, name),
            }
        yield {
            "simulator": f"limit: {count:,} multiply-adds at {rate / 1e9:.0f} a nanosecond",
            "time for a pair (µs)": 1e6 * limit,
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--older", help="a git revision or a folder of qnnc, to time as well")
    parser.add_argument("--page", type=Path, help="the page that gets the table")
    args = parser.parse_args()
    # JAX starts threads of its own. New processes inherit the one core, where the system allows.
    with suppress(AttributeError):
        psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[:1])
    with ExitStack() as stack:
        older = {}
        try:
            if args.page:
                with_table(args.page.read_text("utf-8"), "jax", "")
            if args.older:
                older[f"qnnc at {args.older}"] = stack.enter_context(source_folder(args.older))
        except (OSError, ValueError) as error:
            parser.error(str(error))
        rows = list(jax_rows(older))
    if args.page:
        publish(args.page, "jax", rows)
    else:
        print(table(rows))


if __name__ == "__main__":
    main()
