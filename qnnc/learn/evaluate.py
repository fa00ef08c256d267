"""Scores an estimator beside the same estimator on exact distances."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import cirq
import numpy as np
from sklearn.metrics import adjusted_rand_score

from qnnc import checks, names
from qnnc.data.split import Split
from qnnc.estimate.result import Spent
from qnnc.learn.base import QuantumClassifier, QuantumEstimator
from qnnc.learn.centroid import QuantumNearestCentroid
from qnnc.learn.kmeans import QuantumKMeans
from qnnc.learn.neighbors import QuantumKNeighborsClassifier
from qnnc.learn.randomness import derive_seed
from qnnc.learn.settings import checked, without_idle_device
from qnnc.options.effect import warn_of_idle

_SAMPLE_SIZE = 300

Model = TypeVar("Model", bound=QuantumEstimator)


def make_classifier(classifier: str, params: Mapping[str, Any], seed: int) -> QuantumClassifier:
    """The estimator of that name. "plain_centroid" is "centroid" with `normalize=False`."""
    checks.one_of("classifier", classifier, names.CLASSIFIERS)
    kind = QuantumKNeighborsClassifier if classifier == "neighbors" else QuantumNearestCentroid
    keywords = {**without_idle_device(params), "random_state": seed}
    allowed = [keyword.name for keyword in fields(kind)]
    for name in keywords:
        checks.one_of(f"option of the {classifier} classifier", name, allowed)
    if classifier == "plain_centroid":
        keywords["normalize"] = False
    return _told_of_idle(kind(**keywords), params)


def _told_of_idle(model: Model, params: Mapping[str, Any]) -> Model:
    """An estimator cannot tell a given value from its default, but its maker can."""
    warn_of_idle(params, checked(model.get_params(deep=False)), stacklevel=3)
    return model


def check_evaluation(split: Split, classifier: str, params: Mapping[str, Any]) -> float:
    """Roughly the seconds that `evaluate` takes. Raises ValueError at once if it cannot run.

    A search gate by gate is the exception: its size depends on the row, so it is timed, or
    refused, at the first row of `evaluate`.
    """
    model = make_classifier(classifier, params, 0)
    return model.prepare(split.X_train, split.y_train, len(split.X_test)).seconds


def evaluate(
    split: Split, classifier: str, params: Mapping[str, Any], seed: int, *, announced: bool = False
) -> dict[str, Any]:
    """Fit and test in one pass over the distances, in blocks. Errors are those of d².

    `nearest_found` is the share of test rows whose first choice is the true nearest or ties with
    it. `costs` and `qubits` are those of the largest distance circuit, and `ran` is `settings_`.
    With `announced`, a long job logs its estimated time first.
    """
    model = make_classifier(classifier, params, seed)
    X, y = split.X_test, np.asarray(split.y_test)
    _, plan, n_targets = model.prepare(split.X_train, split.y_train, len(X), announced=announced)
    errors = _Errors.sampling(len(X) * n_targets, checks.seed_from(seed))
    correct = classical = found = 0
    for block in model.complete().compare(X):
        correct += int(np.sum(block.labels == y[block.rows]))
        classical += int(np.sum(block.classical_labels == y[block.rows]))
        found += int(np.sum(block.nearest_found))
        if block.estimated is not None:
            errors.add(block.true.ravel(), block.estimated.ravel())
    qubits = plan.qubits if plan else ()
    return {
        "accuracy": correct / len(X),
        "classical_accuracy": classical / len(X),
        "n_train": len(split.X_train),
        "n_test": len(X),
        "pairs": errors.count,
        **errors.summary(),
        "nearest_found": found / len(X),
        **spent_record(model.spent_),
        "sample": errors.sample,
        "costs": plan.costs() if plan else None,
        "qubits": [[q.row, q.col] for q in qubits if isinstance(q, cirq.GridQubit)],
        "ran": model.settings_,
    }


def evaluate_clustering(
    X: np.ndarray, y: np.ndarray | None, params: Mapping[str, Any], seed: int
) -> dict[str, Any]:
    """Run k-means, and again from the same starts on exact distances.

    Agreements are adjusted Rand indices. Given labels, `n_clusters` defaults to their number.
    """
    keywords: dict[str, Any] = {} if y is None else {"n_clusters": len(np.unique(y))}
    model = QuantumKMeans(**keywords | without_idle_device(params), random_state=seed)
    _told_of_idle(model, params).fit(X)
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


def spent_record(spent: Spent) -> dict[str, int]:
    """What was spent, under names that stand beside the option `shots`."""
    return {"circuits": spent.circuits, "shots_spent": spent.shots, "queries": spent.queries}


@dataclass
class _Errors:
    """Running moments of estimated − true, and the pairs at the positions `wanted`."""

    wanted: np.ndarray
    count: int = 0
    mean: float = 0.0
    squares: float = 0.0
    sample: list[list[float]] = field(default_factory=list)

    @classmethod
    def sampling(cls, n_pairs: int, seed: int) -> "_Errors":
        rng = np.random.default_rng(derive_seed(seed, "sample"))
        return cls(np.sort(rng.choice(n_pairs, min(n_pairs, _SAMPLE_SIZE), replace=False)))

    def add(self, true: np.ndarray, estimated: np.ndarray) -> None:
        here = self.wanted - self.count
        here = here[(here >= 0) & (here < len(true))]
        self.sample += np.column_stack([true[here], estimated[here]]).tolist()
        error = estimated - true
        mean, total = float(error.mean()), self.count + len(error)
        error -= mean
        shift = mean - self.mean
        self.squares += float(error @ error) + shift * shift * self.count * len(error) / total
        self.mean += shift * len(error) / total
        self.count = total

    def summary(self) -> dict[str, float]:
        bias = self.mean if self.count else math.nan
        spread = math.sqrt(self.squares / self.count) if self.count else math.nan
        return {
            "distance_rmse": math.hypot(bias, spread),
            "distance_bias": bias,
            "distance_spread": spread,
        }
