"""The tables of docs/mitigation.md: the RMS error of d² by inversion, over all test/train pairs."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.stats import gmean

import qnnc
from qnnc.data.split import split_dataset

NAMES = ("iris", "breast_cancer", "heart", "thyroid")
PARTS = {name: split_dataset(qnnc.load_dataset(name)) for name in NAMES}
MITIGATIONS = ("none", "readout", "rescale", "zne", "readout+zne", "readout+rescale+zne")


def rmse(name: str, mitigation: str, shots: int | None = None, **options: object) -> float:
    X, Y = PARTS[name].X_test, PARTS[name].X_train
    steps = None if mitigation == "none" else mitigation.split("+")
    result = qnnc.estimate_distances(X, Y, mitigation=steps, shots=shots, random_state=0, **options)
    return float(np.sqrt(np.mean((result.squared_distances - cdist(X, Y, "sqeuclidean")) ** 2)))


def show(title: str, rows: dict[object, dict[object, float]]) -> None:
    print(title, pd.DataFrame(rows).T.to_string(float_format="{:.3f}".format), "", sep="\n")


show(
    "Exact probabilities",
    {
        (name, device): {steps: rmse(name, steps, device=device) for steps in MITIGATIONS}
        for name in NAMES[:2]
        for device in ("willow_pink", "weber", "rainbow")
    },
)
show(
    "By the shots spent on a pair, which zne shares among its three circuits",
    {
        (name, steps): {
            shots: rmse(name, steps, shots // (3 if "zne" in steps else 1))
            for shots in (300, 1000, 3000, 10_000, 30_000, 100_000, 300_000, 1_000_000)
        }
        for name in NAMES[:2]
        for steps in ("none", "readout", "readout+zne")
    },
)
show(
    "By embedding weight, as the geometric mean over four data sets",
    {
        (steps, shots or "exact"): {
            weight: gmean([rmse(name, steps, shots, embedding_weight=weight) for name in NAMES])
            for weight in (0.5, 0.6, 0.7, 0.8)
        }
        for steps, shots in [("none", None), ("none", 1000), ("readout+zne", None)]
    },
)
