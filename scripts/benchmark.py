"""Gate counts and speed, beside Cirq's stock tools, Qiskit and Aer.

    pip install ".[bench,digits]"
    python scripts/benchmark.py [gates speed digits scaling search]

Each job of qnnc's runs in a new process, so it loads the device and compiles from nothing.
Imports are timed on neither side. Everything uses one core unless its row says otherwise.
"""

import argparse
import multiprocessing
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import psutil
from joblib.externals.loky import get_reusable_executor
from threadpoolctl import threadpool_limits

from qnnc import QuantumKNeighborsClassifier, estimate_distances, find_nearest, load_dataset
from qnnc.data.split import split_dataset

CELLS = [
    ("swap_test", "rotation", (2, 4, 8)),
    ("euclidean", "rotation", (4, 8, 16)),
    ("swap_test", "amplitude", (3, 7, 15)),
    ("inversion", "amplitude", (3, 7, 15)),
]
Rows = Iterator[dict[str, Any]]


def gates() -> Rows:
    """CZ gates on willow_pink."""
    import peers

    for method, encoding, sizes in CELLS:
        for n_features in sizes:
            u, v = normal(2, n_features)
            textbook = peers.textbook(method, encoding, u, v)
            ours = estimate_distances(u, v, method=method, encoding=encoding).costs()
            yield {
                "circuit": f"{method}, {encoding}",
                "features": n_features,
                "RouteCQC": peers.stock_count(textbook),
                "Qiskit": peers.qiskit_count(textbook),
                "qnnc": ours["two_qubit_gates"],
            }


def speed() -> Rows:
    """Time for one pair under willow_pink's noise."""
    import peers

    breast, iris = (split_dataset(load_dataset(name)) for name in ("breast_cancer", "iris"))
    for name, X, Y, method, encoding in [
        ("breast_cancer", breast.X_test, breast.X_train, "inversion", "amplitude"),
        ("16 features", *np.split(normal(200, 16), 2), "euclidean", "rotation"),
        ("iris", iris.X_test, iris.X_train, "swap_test", "rotation"),
    ]:
        job = partial(estimate_distances, method=method, encoding=encoding, random_state=0)
        seconds = measured(partial(job, X, Y, shots=peers.SHOTS))["seconds"]
        ours = seconds / (len(X) * len(Y))
        few = job(X[:3], Y[:3], shots=None)
        pairs = zip(few.X, few.Y, strict=True)
        stock = peers.stock_seconds([peers.textbook(method, encoding, *pair) for pair in pairs])
        aer, gap = peers.aer_seconds(few)
        yield {
            "job": f"{name}, {method}, {encoding}",
            "pairs": len(X) * len(Y),
            "seconds": seconds,
            "qnnc ms": 1e3 * ours,
            "stock ms": 1e3 * stock,
            "Aer ms": 1e3 * aer,
            "stock/qnnc": round(stock / ours),
            "Aer/qnnc": round(aer / ours),
            "gap to Aer": gap,
        }


def digits() -> Rows:
    """The paper's digit task by inversion, with exact probabilities, on two cores."""
    parts = split_dataset(load_dataset("digits16"), n_train=2000, n_test=100, unit_length=True)
    job = partial(classify, parts.X_train, parts.y_train, parts.X_test, shots=None, n_jobs=2)
    yield {"pairs": 2000 * 100} | measured(job)


def scaling() -> Rows:
    """A classifier's time and memory as the rows grow tenfold, and on two cores."""
    for method, n_train, n_test, n_jobs in [
        ("inversion", 1000, 1000, 1),
        ("inversion", 1000, 10_000, 1),
        ("inversion", 10_000, 10_000, 1),
        ("euclidean", 300, 30, 1),
        ("euclidean", 300, 300, 1),
        ("euclidean", 300, 300, 2),
    ]:
        train, test = np.split(normal(n_train + n_test, 9), [n_train])
        job = partial(classify, train, train[:, 0] > 0, test, method=method, n_jobs=n_jobs)
        yield {"method": method, "train": n_train, "test": n_test, "cores": n_jobs} | measured(job)


def search() -> Rows:
    """One search of the model engine over 2,000 unit vectors of 256 entries."""
    rows = normal(2001, 256)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    for method in ("euclidean", "swap_test"):
        job = partial(find_nearest, rows[0], rows[1:], method=method, random_state=0)
        yield {"method": method} | measured(job)


def normal(n_rows: int, n_features: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=(n_rows, n_features))


def classify(train: np.ndarray, labels: np.ndarray, test: np.ndarray, **options: Any) -> None:
    QuantumKNeighborsClassifier(random_state=0, **options).fit(train, labels).predict(test)


def measured(job: Callable[[], object]) -> dict[str, float]:
    """The time of `job` in a new process, and the peak memory of that process and its workers."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_watch, job).result()


def _watch(job: Callable[[], object]) -> dict[str, float]:
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def sample() -> None:
        while not done.wait(0.05):
            family = [process, *process.children(recursive=True)]
            sizes.append(sum(member.memory_info().rss for member in family))

    watcher = threading.Thread(target=sample, daemon=True)
    watcher.start()
    start = time.perf_counter()
    job()
    seconds = time.perf_counter() - start
    done.set()
    watcher.join()
    get_reusable_executor().shutdown()
    return {"seconds": seconds, "peak GiB": max(sizes) / 2**30}


def main() -> None:
    parts = {part.__name__: part for part in (gates, speed, digits, scaling, search)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}")
    chosen = parser.parse_args().parts or parts
    if unknown := set(chosen) - set(parts):
        parser.error(f"unknown part {min(unknown)!r}; choose from {', '.join(parts)}")
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    threadpool_limits(1)
    for name in chosen:
        table = pd.DataFrame(parts[name]()).to_string(index=False, float_format="{:.4g}".format)
        print(f"{parts[name].__doc__}\n{table}\n", flush=True)


if __name__ == "__main__":
    main()
