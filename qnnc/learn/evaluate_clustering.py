"""Scores k-means beside the same k-means on exact distances."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

from qnnc.learn.evaluate import spent_record, told_of_unused
from qnnc.learn.kmeans import QuantumKMeans
from qnnc.learn.settings import without_unused_device


def evaluate_clustering(
    X: np.ndarray, y: np.ndarray | None, params: Mapping[str, Any], seed: int
) -> dict[str, Any]:
    """Run k-means, and again from the same starts on exact distances.

    Agreements are adjusted Rand indices. Given labels, `n_clusters` defaults to their number.
    """
    keywords: dict[str, Any] = {} if y is None else {"n_clusters": len(np.unique(y))}
    model = QuantumKMeans(**keywords | without_unused_device(params), random_state=seed)
    told_of_unused(model, params).fit(X)
    own = {name: getattr(model, name) for name in ("n_clusters", "init", "n_init", "max_iter")}
    classical = QuantumKMeans(**own, source="gaussian", epsilon=0, random_state=seed).fit(X)

    def agreement(first: np.ndarray, second: np.ndarray | None) -> float:
        return math.nan if second is None else float(adjusted_rand_score(second, first))

    return {
        "n_rows": len(X),
        "n_features": X.shape[1],
        "n_clusters": model.n_clusters,
        "sizes": np.bincount(model.labels_, minlength=model.n_clusters).tolist(),
        "n_iter": model.n_iter_,
        "inertia": model.inertia_,
        "classical_inertia": classical.inertia_,
        "agreement_with_classical": agreement(model.labels_, classical.labels_),
        "agreement_with_labels": agreement(model.labels_, y),
        "classical_agreement_with_labels": agreement(classical.labels_, y),
        **spent_record(model.spent_),
        "labels": model.labels_.tolist(),
        "ran": model.settings_,
    }
