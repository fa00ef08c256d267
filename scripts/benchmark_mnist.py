"""One nearest neighbour on whole MNIST images under Willow's noise, on two cores.

    python scripts/benchmark_mnist.py [--page docs/methods.md]

It needs the extra `digits`, and takes about half an hour.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from markdown_tables import mean_and_deviation, publish, table
from sklearn.neighbors import KNeighborsClassifier
from timing import in_new_process, peak_gib

import qnnc
from qnnc.data.split import Split, split_dataset
from qnnc.study.paper.same_gates import components_within

DEVICE = "willow_pink"
SHALLOW = {"encoding": "shallow", "layers": 5, "embedding_weight": 0}
SPLIT = {"n_train": 2000, "n_test": 500, "standardize": False, "unit_length": True}
SEEDS = range(5)


def split_for(seed: int, pca: int | None = None) -> Split:
    return split_dataset(qnnc.load_dataset("mnist"), pca=pca, seed=seed, **SPLIT)


def exact_accuracy(seed: int) -> float:
    split = split_for(seed)
    classical = KNeighborsClassifier(1).fit(split.X_train, split.y_train)
    return 100 * classical.score(split.X_test, split.y_test)


def classified(seed: int, pca: int | None = None, **options: Any) -> tuple[float, int]:
    """The accuracy in percent, and the circuit's two-qubit gates."""
    split = split_for(seed, pca)
    model = qnnc.QuantumKNeighborsClassifier(
        device=DEVICE, shots=10_000, n_jobs=2, random_state=seed, **options
    ).fit(split.X_train, split.y_train)
    return 100 * model.score(split.X_test, split.y_test), model.costs()["two_qubit_gates"]


def rows() -> list[dict[str, Any]]:
    exact = np.array([exact_accuracy(seed) for seed in SEEDS])
    components = components_within(DEVICE, split_for(0).X_train.shape[1], **SHALLOW)
    circuits = {
        "shallow, best qubits": SHALLOW,
        "shallow, random qubits": SHALLOW | {"placement": "random"},
        f"{components} principal components, best qubits": {"pca": components},
    }
    found = [{"circuit": "none: exact distances", "accuracy (%)": mean_and_deviation(exact)}]
    for name, options in circuits.items():
        runs = [in_new_process([partial(classified, seed, **options)])[0] for seed in SEEDS]
        accuracy, gates = np.array([run.value for run in runs]).T
        found.append(
            {
                "circuit": name,
                "accuracy (%)": mean_and_deviation(accuracy),
                "points lost": mean_and_deviation(exact - accuracy),
                "on each split": ", ".join(f"{lost:.1f}" for lost in exact - accuracy),
                "CZ": int(gates.max()),
                "minutes": round(max(run.seconds for run in runs) / 60, 1),
                "memory (GiB)": round(peak_gib(runs), 1),
            }
        )
        print(found[-1], flush=True)
    return [dict.fromkeys(found[-1]) | row for row in found]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--page", type=Path, help="a page whose table to replace")
    if page := parser.parse_args().page:
        publish(page, "mnist", rows())
    else:
        print(table(rows()))
