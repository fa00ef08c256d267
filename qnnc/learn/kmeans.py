"""k-means with centroids given by labels (the paper's corollary)."""

import math
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
from sklearn.cluster import kmeans_plusplus
from sklearn.exceptions import ConvergenceWarning

from qnnc import checks, names
from qnnc.learn.base import CentroidEstimator, at_most_rows
from qnnc.learn.exact_distances import exact_squared_distances
from qnnc.learn.precision_loss import PrecisionLossCheck
from qnnc.learn.sources.base import Memo
from qnnc.learn.targets import Targets, check_searchable
from qnnc.options.table import declared

# Exact steps always lower the inertia. Under noise the labels never settle, so a run ends after
# this many steps without a new low.
_PATIENCE = 3
_TYPICAL_STEPS = 10


class _Clustering(NamedTuple):
    inertia: float
    labels: np.ndarray
    targets: Targets
    steps: int
    misled: bool


@dataclass(eq=False, repr=False)
class QuantumKMeans(
    ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, CentroidEstimator
):
    """Lloyd's algorithm, in which circuits assign each row to its nearest cluster.

    The default is NOISELESS (device=None, shots=None), because a superposition over a large
    cluster is too deep for a chip. For noise, give a device, and try centroid="mean".
    The first centres, the inertia and the refilling of an empty cluster are classical. The other
    keywords are those of `QuantumNearestCentroid`.

    Args:
        n_clusters: How many clusters to form.
        init: "k-means++", "random", or an array with a row for each cluster.
        n_init: How many starts to try. The one with the least inertia is kept.
        max_iter: The most steps from one start.

    Attributes:
        labels_, cluster_centers_, n_iter_: As in scikit-learn's `KMeans`.
        inertia_: The exact sum of squared distances from each row to the centre it was assigned.

    >>> import qnnc
    >>> model = qnnc.QuantumKMeans(2, init=[[-1], [1]]).fit([[-3], [-1], [1], [5]])
    >>> model.labels_.tolist(), model.cluster_centers_.tolist()
    ([0, 0, 1, 1], [[-2.0], [3.0]])
    """

    n_clusters: int = 8
    init: str | ArrayLike = "k-means++"
    n_init: int = 1
    max_iter: int = 300

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Cluster the rows of X, and return self. y is ignored."""
        X = self._rows(X, reset=True)
        self._start_fit(X)
        if self._source.searches:
            check_searchable(self.centroid)
        count = at_most_rows("n_clusters", self.n_clusters, len(X))
        max_iter = checks.whole_number("max_iter", self.max_iter)
        starts = self._starts(X, count)
        even = Targets.of_clusters(np.array_split(X, count), self.centroid)
        step_seconds = self._source.plan(len(X), even)[0]
        self._source.announce(step_seconds * len(starts) * min(max_iter, _TYPICAL_STEPS), even)
        precision = PrecisionLossCheck(self._source, X)
        with self._source.protected():
            runs = [self._lloyd(X, centres, max_iter, precision) for centres in starts]
        best = min(runs, key=lambda run: run.inertia)
        self.inertia_, self.labels_, self._targets, self.n_iter_, _ = best
        precision.check("clusters", any(run.misled for run in runs) and not self._ends_right(X))
        self.cluster_centers_, self._n_features_out = best.targets.centres, count
        self._fitted = True
        if (filled := len(np.unique(best.labels))) < count:
            warnings.warn(
                f"only {filled} of the {count} clusters have rows: there are too few distinct "
                "rows, or too much noise",
                ConvergenceWarning,
                stacklevel=2,
            )
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The nearest cluster of each row. For the rows of `fit` this is `labels_`."""
        return self._nearest(self._rows(X))

    def transform(self, X: ArrayLike) -> np.ndarray:
        """The estimated distance (not squared) from each row to each cluster."""
        X = self._rows(X)
        self._source.require_distances("transform", "use predict, or source='sampled'")
        distances, precision = self._result_for(X), self._precision_check(X)
        with self._running(X):
            for rows, squared, _ in self._source.distances(X, self._targets):
                distances[rows] = np.sqrt(squared)
                if precision.on:
                    true = exact_squared_distances(X[rows], self.cluster_centers_)
                    precision.check_values("distances", squared, true)
        return distances

    def score(self, X: ArrayLike, y: Any = None) -> float:
        """Minus the exact inertia of X under the clusters that `predict` gives it."""
        X = self._rows(X)
        return -float(_misfits(X, self._targets, self._nearest(X)).sum())

    def _ends_right(self, X: np.ndarray) -> bool:
        """Whether each row has the centre that exact distances give it from the same starts."""
        own = {name: getattr(self, name) for name in declared("kmeans")}
        exact = QuantumKMeans(**own, source="gaussian", epsilon=0, random_state=self._source.seed)
        with warnings.catch_warnings(action="ignore"):
            exact.fit(X)
        ours = self._targets.centres[self.labels_]
        return np.array_equal(ours, exact.cluster_centers_[exact.labels_])

    def _starts(self, X: np.ndarray, count: int) -> list[np.ndarray]:
        """The first centres of each run: those of scikit-learn's `KMeans` for the same seed."""
        n_init = checks.whole_number("n_init", self.n_init)
        if not isinstance(self.init, str):
            centres = checks.vectors("init", self.init)
            if centres.shape != (count, X.shape[1]):
                raise ValueError(
                    f"init has shape {centres.shape}; give {count} rows of {X.shape[1]} features"
                )
            if n_init > 1:
                warnings.warn(
                    "n_init has no effect; it needs init 'k-means++' or 'random'", stacklevel=3
                )
            return [centres]
        rng = np.random.RandomState(self._source.seed % 2**32)
        if checks.one_of("init", self.init, names.INITS) == "random":
            even = np.full(len(X), 1 / len(X))
            return [X[rng.choice(len(X), count, replace=False, p=even)] for _ in range(n_init)]
        centred = X - X.mean(axis=0)
        return [X[kmeans_plusplus(centred, count, random_state=rng)[1]] for _ in range(n_init)]

    def _lloyd(
        self, X: np.ndarray, centres: np.ndarray, max_iter: int, precision: PrecisionLossCheck
    ) -> _Clustering:
        targets, count = Targets(centres), len(centres)
        # A cluster that keeps its members keeps its measured distances.
        memo: Memo = {}
        members, lowest, stalled = np.full(len(X), -1), math.inf, 0
        misled = False
        for step in range(1, max_iter + 2):
            labels, wrong = self._assign(X, targets, precision, memo)
            settled = np.array_equal(labels, members)
            misled |= wrong
            misfits = _misfits(X, targets, labels)
            inertia = float(misfits.sum())
            lowest, stalled = (inertia, 0) if inertia < lowest else (lowest, stalled + 1)
            if step > max_iter or stalled == _PATIENCE or settled:
                break
            members = _without_empty(labels, misfits, count)
            targets = Targets.of_clusters([X[members == m] for m in range(count)], self.centroid)
        return _Clustering(inertia, labels, targets, min(step, max_iter), misled)

    def _assign(
        self,
        X: np.ndarray,
        targets: Targets,
        precision: PrecisionLossCheck,
        memo: Memo | None = None,
    ) -> tuple[np.ndarray, bool]:
        """The nearest cluster of each row, and whether `precision` found one to be wrong."""
        labels, wrong = [], False
        for block in self._source.nearest(X, targets, memo=memo):
            labels.append(block.nearest[:, 0])
            if precision.on:
                true = exact_squared_distances(X[block.rows], targets.centres)
                wrong |= bool(precision.misranked(true, block.nearest).any())
        return np.concatenate(labels), wrong

    def _nearest(self, X: np.ndarray) -> np.ndarray:
        precision = self._precision_check(X)
        with self._running(X):
            labels, wrong = self._assign(X, self._targets, precision)
        precision.check("labels", wrong)
        return labels


def _misfits(X: np.ndarray, targets: Targets, labels: np.ndarray) -> np.ndarray:
    return ((X - targets.centres[labels]) ** 2).sum(axis=1)


def _without_empty(labels: np.ndarray, misfits: np.ndarray, count: int) -> np.ndarray:
    """Give each empty cluster the row farthest from its centre, of those not alone in theirs."""
    labels, sizes = labels.copy(), np.bincount(labels, minlength=count)
    for empty in np.flatnonzero(sizes == 0):
        row = np.where(sizes[labels] > 1, misfits, -1).argmax()
        sizes[labels[row]] -= 1
        labels[row], sizes[empty] = empty, 1
    return labels
