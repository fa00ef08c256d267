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
    (4000, 2000, 9, {}),
    (1200, 400, 60, {}),
    (5000, 2500, 9, {"device": "weber", "noise_scale": 0}),
    (4000, 2000, 7, {"method": "swap_test"}),
    (900, 300, 4, {"method": "swap_test", "encoding": "rotation"}),
    (390, 130, 9, {"method": "euclidean"}),
    (390, 130, 9, {"method": "euclidean", "device": None}),
    (300, 100, 16, {"method": "euclidean", "encoding": "rotation", "device": "rainbow"}),
    (4500, 1500, 15, {"encoding": "rotation"}),
    (1200, 400, 63, {"encoding": "shallow"}),
    (9, 3, 2, {"method": "euclidean", "encoding": "oracle", "value_bits": 3}),
    (9, 3, 9, {"simulator": "trajectories"}),
    (300, 100, 9, {"mitigation": "twirl"}),
    (15, 5, 9, {"mitigation": "twirl+zne"}),
    (45, 15, 9, {"mitigation": "twirl", "method": "euclidean"}),
    (3000, 1000, 9, {"mitigation": "compensate"}),
    (75, 25, 9, {"mitigation": "compensate", "method": "euclidean", "device": "weber"}),
    (15, 5, 9, {"mitigation": "twirl+compensate+zne", "twirls": 4}),
    (60, 20, 9, {"mitigation": "twirl+compensate+readout+rescale", "twirls": 16}),
    (2100, 700, 9, {"mitigation": "compensate+rescale", "recalibrate": True}),
    (2400, 800, 9, {"mitigation": "readout"}),
    (1200, 400, 60, {"mitigation": "rescale"}),
    (4200, 1400, 9, {"mitigation": "zne"}),
    (1200, 400, 9, {"mitigation": "all"}),
    (180, 60, 3, {"estimation": "likelihood"}),
    (270, 90, 3, {"estimation": "phase", "precision_bits": 2}),
    (2400, 800, 9, {"allocation": "adaptive", "shots": 10_000}),
    (210, 24, 5, {"centroid": "superposition", "device": "willow_pink"}),
    (300, 100, 5, {"centroid": "fixed_members", "device": "willow_pink"}),
    (1200, 300, 9, {"source": "coherent"}),
    (3600, 300, 9, {"source": "coherent", "logical_error": 1e-9, "max_preparations": 200}),
    (18, 2, 1, TOY | {"precision_bits": 1}),
    (6, 4, 2, TOY | {"precision_bits": 2}),
    (72, 4, 2, TOY | {"precision_bits": 2, "device": None}),
    (18000, 9000, 9, {"source": "gaussian"}),
    (4000, 2000, 9, {"source": "amplitude_model"}),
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
