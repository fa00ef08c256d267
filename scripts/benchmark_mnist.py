"""One nearest neighbour on whole MNIST images under Willow's noise, on two cores.

    python scripts/benchmark_mnist.py [--page docs/methods.md]

It needs the extra `digits`, and takes about ten minutes.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from markdown_tables import publish, table
from sklearn.neighbors import KNeighborsClassifier
from timing import in_new_process

import qnnc
from qnnc.data.split import split_dataset
from qnnc.study.paper.same_gates import components_within

DEVICE = "willow_pink"
SHALLOW = {"encoding": "shallow", "layers": 5, "embedding_weight": 0}
SPLIT = {"n_train": 2000, "n_test": 500, "standardize": False, "unit_length": True}


def classified(pca: int | None = None, **options: Any) -> tuple[np.ndarray, int]:
    """Whether each test row gets its label, and the circuit's two-qubit gates."""
    split = split_dataset(qnnc.load_dataset("mnist"), pca=pca, **SPLIT)
    model = qnnc.QuantumKNeighborsClassifier(
        device=DEVICE, shots=10_000, n_jobs=2, random_state=0, **options
    ).fit(split.X_train, split.y_train)
    return model.predict(split.X_test) == split.y_test, model.costs()["two_qubit_gates"]


def rows() -> list[dict[str, Any]]:
    split = split_dataset(qnnc.load_dataset("mnist"), **SPLIT)
    classical = KNeighborsClassifier(1).fit(split.X_train, split.y_train)
    exact = classical.predict(split.X_test) == split.y_test
    components = components_within(DEVICE, split.X_train.shape[1], **SHALLOW)
    jobs = {
        "shallow, best qubits": partial(classified, **SHALLOW),
        "shallow, random qubits": partial(classified, placement="random", **SHALLOW),
        f"{components} principal components, best qubits": partial(classified, components),
    }
    found = [{"circuit": "none: exact distances", "accuracy": f"{exact.mean():.1%}"}]
    for name, job in jobs.items():
        (run,) = in_new_process([job])
        right, gates = run.value
        lost = 100 * (exact.astype(float) - right)
        found.append(
            {
                "circuit": name,
                "accuracy": f"{right.mean():.1%}",
                "points lost": f"{lost.mean():.1f} ± {lost.std(ddof=1) / np.sqrt(len(lost)):.1f}",
                "CZ": gates,
                "minutes": round(run.seconds / 60, 1),
                "memory (GiB)": round(run.peak_gib, 1),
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
