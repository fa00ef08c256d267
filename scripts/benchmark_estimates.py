"""Sets the time that qnnc estimates for a job beside the time that it takes, on one core.

    python scripts/benchmark_estimates.py [--page docs/benchmarks.md]

It prints every job, and the page gets their summary. All of them take about three minutes.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from markdown_tables import publish, table
from threadpoolctl import threadpool_limits

import qnnc

TOY = {"source": "coherent", "engine": "circuit", "method": "euclidean", "copies": 1}
# The test rows, the training rows, the features, and the classifier's keywords.
JOBS: list[tuple[int, int, int, dict[str, Any]]] = [
    (2000, 2000, 9, {}),
    (400, 400, 60, {}),
    (2500, 2500, 9, {"device": "weber", "noise_scale": 0}),
    (2000, 2000, 7, {"method": "swap_test"}),
    (300, 300, 4, {"method": "swap_test", "encoding": "rotation"}),
    (130, 130, 9, {"method": "euclidean"}),
    (130, 130, 9, {"method": "euclidean", "device": None}),
    (100, 100, 16, {"method": "euclidean", "encoding": "rotation", "device": "rainbow"}),
    (1500, 1500, 15, {"encoding": "rotation"}),
    (400, 400, 63, {"encoding": "shallow"}),
    (3, 3, 2, {"method": "euclidean", "encoding": "oracle", "value_bits": 3}),
    (3, 3, 9, {"simulator": "trajectories"}),
    (100, 100, 9, {"mitigation": "twirl"}),
    (5, 5, 9, {"mitigation": "twirl+zne"}),
    (15, 15, 9, {"mitigation": "twirl", "method": "euclidean"}),
    (1000, 1000, 9, {"mitigation": "compensate"}),
    (25, 25, 9, {"mitigation": "compensate", "method": "euclidean", "device": "weber"}),
    (5, 5, 9, {"mitigation": "twirl+compensate+zne", "twirls": 4}),
    (20, 20, 9, {"mitigation": "twirl+compensate+readout+rescale", "twirls": 16}),
    (700, 700, 9, {"mitigation": "compensate+rescale", "recalibrate": True}),
    (800, 800, 9, {"mitigation": "readout"}),
    (400, 400, 60, {"mitigation": "rescale"}),
    (1400, 1400, 9, {"mitigation": "zne"}),
    (400, 400, 9, {"mitigation": "all"}),
    (60, 60, 3, {"estimation": "likelihood"}),
    (90, 90, 3, {"estimation": "phase", "precision_bits": 2}),
    (800, 800, 9, {"allocation": "adaptive", "shots": 10_000}),
    (70, 24, 5, {"centroid": "superposition", "device": "willow_pink"}),
    (100, 100, 5, {"centroid": "fixed_members", "device": "willow_pink"}),
    (400, 300, 9, {"source": "coherent"}),
    (1200, 300, 9, {"source": "coherent", "logical_error": 1e-9, "max_preparations": 200}),
    (6, 2, 1, TOY | {"precision_bits": 1}),
    (2, 4, 2, TOY | {"precision_bits": 2}),
    (24, 4, 2, TOY | {"precision_bits": 2, "device": None}),
    (9000, 9000, 9, {"source": "gaussian"}),
    (2000, 2000, 9, {"source": "amplitude_model"}),
]


def measured() -> Iterator[dict[str, Any]]:
    for n_test, n_train, n_features, keywords in JOBS:
        rows = np.random.default_rng(0).normal(size=(n_test + n_train, n_features))
        kind = (
            qnnc.QuantumNearestCentroid
            if "centroid" in keywords
            else qnnc.QuantumKNeighborsClassifier
        )
        model = kind(random_state=0, **keywords)
        # The estimate is given once the circuit is compiled, and is of what remains.
        told = model.prepare(rows[n_test:], np.arange(n_train) % 2, n_test).seconds
        start = time.process_time()
        model.complete().predict(rows[:n_test])
        real = time.process_time() - start
        shown = ", ".join(f"{name}={value}" for name, value in keywords.items())
        job = f"{n_test} x {n_train} x {n_features} {shown}"
        yield {"job": job, "estimate (s)": told, "real (s)": real, "real / estimate": real / told}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--page", type=Path, help="a page whose table to replace")
    page = parser.parse_args().page
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        rows = list(measured())
    print(table(rows))
    ratios = np.array([row["real / estimate"] for row in rows if row["real (s)"] > 1])
    summary = {
        "jobs of over a second": len(ratios),
        "within three times": int(np.sum((ratios >= 1 / 3) & (ratios <= 3))),
        "least real / estimate": ratios.min(),
        "median": np.median(ratios),
        "greatest": ratios.max(),
    }
    if page:
        publish(page, "estimates", [summary])
    else:
        print(table([summary]))


if __name__ == "__main__":
    main()
