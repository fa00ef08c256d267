"""Scores k-means beside the same k-means on exact distances."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, cast

import cirq
import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score

from qnnc.compiler.template import Template
from qnnc.data.split import Split
from qnnc.estimate.plan import DistancePlan
from qnnc.learn.base import at_most_rows
from qnnc.learn.evaluate import DistanceErrors, spent_record, told_of_unused
from qnnc.learn.exact_distances import exact_squared_distances, norm_gaps
from qnnc.learn.kmeans import QuantumKMeans
from qnnc.learn.ranking import least, ties_or_beats
from qnnc.learn.settings import without_unused_device
from qnnc.learn.sources.search import SearchSource
from qnnc.learn.targets import Targets
from qnnc.options.table import declared

_TYPICAL_STEPS = 6


def evaluate_clustering(
    X: np.ndarray, y: np.ndarray | None, params: Mapping[str, Any], seed: int
) -> dict[str, Any]:
    """Run k-means, and again from the same starts on exact distances.

    Agreements are adjusted Rand indices. Given labels, `n_clusters` defaults to their number.
    """
    model = _kmeans(y, params, seed).fit(X)
    classical = _control(QuantumKMeans, model, X)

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


def check_kmeans(split: Split, params: Mapping[str, Any]) -> float:
    """Roughly the seconds that `evaluate_kmeans` takes. Raises ValueError if it cannot start."""
    return _kmeans(split.y_train, params, 0).seconds_for(split)


def evaluate_kmeans(split: Split, params: Mapping[str, Any], seed: int) -> dict[str, Any]:
    """Score k-means as a classifier, with the measures and the controls of `evaluate`.

    It clusters the training rows, each cluster gets a label by `match_labels`, and each test row
    gets that of its nearest cluster. The controls cluster from the same start, on exact distances
    and on (|x| − |y|)² alone. The inertias and `adjusted_rand` are those of the training rows.
    """
    X, y = split.X_test, np.asarray(split.y_test)
    model = _kmeans(split.y_train, params, seed).fit(split.X_train)
    classical, by_norms = (_control(k, model, split.X_train) for k in (QuantumKMeans, _ByNorms))
    clusters, measures = model.measure(X)

    def labels(fitted: QuantumKMeans, found: np.ndarray) -> np.ndarray:
        return match_labels(fitted.labels_, split.y_train, fitted.n_clusters)[found]

    ours, theirs = labels(model, clusters), labels(classical, classical.predict(X))
    if model.source == "coherent":
        with warnings.catch_warnings(action="ignore"):
            blind = _WithoutGrover(**model.get_params()).fit(split.X_train)
            guessed, scores = blind.measure(X)
        measures["no_grover_accuracy"] = float(np.mean(labels(blind, guessed) == y))
        measures["no_grover_nearest_found"] = scores["nearest_found"]
    classes, sizes = np.unique(split.y_train, return_counts=True)
    return {
        "accuracy": float(np.mean(ours == y)),
        "classical_accuracy": float(np.mean(theirs == y)),
        "norm_only_accuracy": float(np.mean(labels(by_norms, by_norms.predict(X)) == y)),
        "majority_accuracy": float(np.mean(y == classes[sizes.argmax()])),
        "label_agreement": float(np.mean(ours == theirs)),
        "adjusted_rand": float(adjusted_rand_score(classical.labels_, model.labels_)),
        "inertia": model.inertia_,
        "classical_inertia": classical.inertia_,
        "iterations": model.n_iter_,
        "n_train": len(split.X_train),
        "n_test": len(X),
        **measures,
        **spent_record(model.spent_),
        "ran": model.settings_,
    }


def match_labels(clusters: np.ndarray, y: np.ndarray, n_clusters: int) -> np.ndarray:
    """The label of each cluster, by the one-to-one matching that gets the most rows right.

    With more clusters than labels, each that is left over gets its commonest label.
    """
    classes, codes = np.unique(y, return_inverse=True)
    counts = np.zeros((n_clusters, len(classes)))
    np.add.at(counts, (clusters, codes), 1)
    chosen = counts.argmax(axis=1)
    # The clusters that are left over score too, so the matching weighs what a pairing loses.
    losses = counts.max(axis=1, keepdims=True) * (n_clusters > len(classes)) - counts
    matched, own = linear_sum_assignment(losses)
    chosen[matched] = own
    return np.asarray(classes[chosen])


class _Measured(QuantumKMeans):
    """k-means that also tells what its distances cost, and how wrong they are."""

    def seconds_for(self, split: Split) -> float:
        X = self._rows(split.X_train, reset=True)
        self._start_fit(X)
        self._source.check(split.X_test)
        clusters = np.array_split(X, at_most_rows("n_clusters", self.n_clusters, len(X)))
        even = Targets.of_clusters(clusters, self.centroid)
        steps = self.n_init * min(self.max_iter + 1, _TYPICAL_STEPS)
        return self._source.plan(len(X), even)[0] * (steps + len(split.X_test) / len(X))

    def measure(self, X: np.ndarray) -> tuple[np.ndarray, dict[str, Any]]:
        """`predict`, and the errors of its distances to this model's own centres."""
        true = exact_squared_distances(X, self.cluster_centers_)
        errors, nearest = DistanceErrors.sampling(true.size, self._source.seed), []
        for block in self._source.nearest(self._rows(X), self._targets):
            nearest.append(block.nearest[:, 0])
            if block.estimated is not None:
                errors.add(true[block.rows].ravel(), block.estimated.ravel())
        clusters = np.concatenate(nearest)
        found = ties_or_beats(true[np.arange(len(X)), clusters], true.min(axis=1))
        source = self._source
        largest: DistancePlan | Template | None = source.plan(len(X), self._targets)[1]
        if isinstance(source, SearchSource) and source.largest_circuit:
            largest = source.executor.compile(source.largest_circuit)
        qubits = largest.qubits if largest else ()
        return clusters, {
            "pairs": errors.count,
            **errors.summary(),
            "nearest_found": float(found.mean()),
            "sample": errors.sample,
            "costs": largest.costs() if largest else None,
            "qubits": [[q.row, q.col] for q in qubits if isinstance(q, cirq.GridQubit)],
        }


class _WithoutGrover(_Measured):
    """k-means whose searches spend the same budget with no Grover iteration."""

    def _start_fit(self, X: np.ndarray) -> None:
        super()._start_fit(X)
        self._source = cast(SearchSource, self._source).without_grover()


class _ByNorms(QuantumKMeans):
    """k-means that sees only the lengths of the rows and the centres, as a dead chip does."""

    def _assign(
        self, X: np.ndarray, targets: Targets, *_: Any, **__: Any
    ) -> tuple[np.ndarray, bool]:
        return least(norm_gaps(X, targets.centres), 1, X, self._source.seed)[:, 0], False


def _kmeans(y: np.ndarray | None, params: Mapping[str, Any], seed: int) -> _Measured:
    keywords: dict[str, Any] = {} if y is None else {"n_clusters": len(np.unique(y))}
    model = _Measured(**keywords | without_unused_device(params), random_state=seed)
    return told_of_unused(model, params)


def _control(kind: type[QuantumKMeans], model: QuantumKMeans, X: np.ndarray) -> QuantumKMeans:
    """Another k-means without circuits, fitted from the same starts."""
    own = {name: getattr(model, name) for name in declared("kmeans")}
    # The model itself warns of all that concerns the user.
    with warnings.catch_warnings(action="ignore"):
        return kind(**own, source="gaussian", epsilon=0, random_state=model.random_state).fit(X)
