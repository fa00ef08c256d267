"""The time and memory of the two superposed centroids, on all test rows of one split.

    python scripts/benchmark_centroid.py [--data breast_cancer] [--rows 2]

Each job runs in a new process on one core, and is timed by its CPU time. "fixed_members" measures
every test row against each class. "superposition" takes a simulation for each row, so it runs a few
rows, and the time for each is multiplied out. Its planning and compiling are counted once.
"""

import argparse
import time
from functools import partial
from typing import Any

import numpy as np
from markdown_tables import table
from threadpoolctl import threadpool_limits
from timing import in_new_process

import qnnc
from qnnc.data.split import split_dataset
from qnnc.estimate.blocks import run_whole
from qnnc.estimate.options import start
from qnnc.estimate.plan import DistancePlan

OPTIONS = {"device": "willow_pink", "method": "euclidean", "shots": 10_000}


def measured(X: np.ndarray, classes: list[np.ndarray], centroid: str, n_rows: int) -> dict:
    """The seconds for all rows of X, from those for the first `n_rows`, and the largest circuit."""
    seconds, costs = 0.0, []
    for members in classes:
        shape = X.shape[1], *start(OPTIONS), len(members), centroid == "fixed_members"
        began = time.process_time()
        with threadpool_limits(1):
            plan = DistancePlan(len(X), 1, *shape)
            planned = time.process_time()
            run_whole(plan, X[:n_rows], members.reshape(1, -1), seed=0)
        seconds += planned - began + (time.process_time() - planned) * len(X) / n_rows
        costs.append(plan.costs())
    return {"seconds": seconds, **max(costs, key=lambda cost: cost["two_qubit_gates"])}


def centroid_rows(data: str, n_rows: int) -> list[dict[str, Any]]:
    split = split_dataset(qnnc.load_dataset(data), seed=0)
    X, y = split.X_test, split.y_train
    classes = [split.X_train[y == label] for label in np.unique(y)]
    rows = []
    for centroid, count in (("superposition", min(n_rows, len(X))), ("fixed_members", len(X))):
        (run,) = in_new_process([partial(measured, X, classes, centroid, count)])
        seconds = run.value["seconds"]
        rows.append(
            {
                "centroid": f"`{centroid}`",
                "members": " and ".join(str(len(members)) for members in classes),
                "qubits": run.value["qubits"],
                "CZ gates": run.value["two_qubit_gates"],
                "rows run": count,
                f"seconds for {len(X):,} rows": seconds,
                "times faster": rows[0][f"seconds for {len(X):,} rows"] / seconds if rows else None,
                "memory (GiB)": round(run.peak_gib, 2),
            }
        )
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", default="breast_cancer", help="the data set")
    parser.add_argument("--rows", type=int, default=2, help="the rows that 'superposition' runs")
    args = parser.parse_args()
    print(table(centroid_rows(args.data, args.rows)))
