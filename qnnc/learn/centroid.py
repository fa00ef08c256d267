"""Nearest centroid, with or without normalisation (Theorem 2 of the paper)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.cluster import KMeans
from sklearn.utils.metaestimators import available_if

from qnnc import checks
from qnnc.estimate.plan import DistancePlan
from qnnc.execute.spent import Spent
from qnnc.learn.base import CentroidEstimator, QuantumClassifier
from qnnc.learn.exact_distances import norm_gaps
from qnnc.learn.precision_loss import PrecisionLossCheck
from qnnc.learn.randomness import derive_seed
from qnnc.learn.targets import Targets, check_searchable, exact_variance

# Few shots can make every estimate 0 although the members differ, and σ is a divisor.
_LEAST_VARIANCE_SHARE = 1e-12
# Enough to survive a softmax, and far below any error of a circuit.
_TIE_BREAK = 1e-9


def _has_scores(model: "QuantumNearestCentroid") -> bool:
    if model.source == "coherent":
        raise AttributeError("the coherent search measures no distance; use source='sampled'")
    return True


@dataclass(eq=False, repr=False)
class QuantumNearestCentroid(CentroidEstimator, QuantumClassifier):
    """The label of the cluster with the least d²/σ, where σ is the cluster's variance.

    The default is NOISELESS (device=None, shots=None), because a superposition over a large
    cluster is too deep for a chip. For noise, give a device, and try centroid="mean".
    The other keywords are those of `QuantumKNeighborsClassifier`.

    Args:
        normalize: Whether to divide by σ. One point, or several equal ones, has σ = 1.
        n_subclusters: Classical k-means divides each class into at most this many clusters.
        centroid: "superposition" loads all members into one Euclidean circuit. "fixed_members"
            does so after loading the row, so that one noisy simulation serves all rows. "mean"
            averages them classically, and measures the distance to that vector by `method`.

    Attributes:
        centroids_, centroid_labels_: The mean and the label of each cluster.
        variances_: Each σ as measured by `fit`; ones without `normalize`. The coherent search
            estimates σ anew inside each search, so it leaves NaN.

    >>> import qnnc
    >>> model = qnnc.QuantumNearestCentroid().fit([[-3], [-1], [1], [5]], ["a", "a", "b", "b"])
    >>> model.variances_.round(3)
    array([1., 4.])
    >>> model.predict([[0]]).tolist(), model.decision_function([[0]]).round(3)
    (['b'], array([1.75]))
    """

    normalize: bool = True
    n_subclusters: int = 1

    @available_if(_has_scores)
    def decision_function(self, X: ArrayLike) -> np.ndarray:
        """For each row and class, minus the least d²/σ among the class's clusters.

        With two classes it is one column, the second class's value less the first's.
        """
        merits = self._merits(X)
        return merits[:, 1] - merits[:, 0] if len(self.classes_) == 2 else merits

    @available_if(_has_scores)
    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """The softmax of minus each class's least d²/σ. It ranks rows, but is not calibrated."""
        return softmax(self._merits(X), axis=1)

    def _merits(self, X: ArrayLike) -> np.ndarray:
        X = self._rows(X)
        self._source.require_distances("a score", "use source='sampled'")
        merits, precision = self._result_for(X)[:, : len(self.classes_)], self._precision_check(X)
        # The clusters of a class lie side by side.
        starts = np.searchsorted(self._codes, range(len(self.classes_)))
        with self._running(X):
            for rows, nearest, estimated, _ in self._blocks(X):
                assert estimated is not None
                scores = np.minimum.reduceat(estimated / self.variances_, starts, axis=1)
                if precision.on:
                    true = np.minimum.reduceat(self._true_scores(X, rows), starts, axis=1)
                    precision.check_values("scores", scores, true)
                merits[rows] = -_with_winners_least(scores, self._codes[nearest[:, 0]])
        return merits

    def _choose_targets(self, X: np.ndarray, codes: np.ndarray) -> None:
        if self._source.searches:
            check_searchable(self.centroid)
        if self.normalize and self._source.searches and self.centroid == "mean":
            raise ValueError(
                "the coherent search takes the variance from the superposed members; "
                "use centroid='superposition', or normalize=False"
            )
        count = checks.whole_number("n_subclusters", self.n_subclusters)
        seed = derive_seed(self._source.seed, "subclusters") % 2**32
        parts = [_divide(X[codes == code], count, seed) for code in range(len(self.classes_))]
        self._clusters = [members for part in parts for members in part]
        self._targets = Targets.of_clusters(self._clusters, self.centroid)
        self._codes = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        self._exact_variances = None
        if self.normalize:
            self._exact_variances = np.array([exact_variance(c) or 1.0 for c in self._clusters])
        self.centroids_, self.centroid_labels_ = self._targets.centres, self.classes_[self._codes]

    def _plan(self, n_rows: int) -> tuple[float, DistancePlan | None]:
        """Before fitting ends, this counts the variances too: each member against one cluster."""
        if self.normalize and not self._fitted:
            n_rows += sum(map(len, self._clusters)) // len(self._clusters)
        return super()._plan(n_rows)

    def estimated_cost(self, n_rows: int) -> Spent | None:
        """After `prepare`: what the variances, unless measured, and `n_rows` labels will spend."""
        total = super().estimated_cost(n_rows)
        for members in self._clusters if self.normalize and not self._fitted else ():
            if total is not None and exact_variance(members):
                own = Targets.of_clusters([members], self.centroid)
                total += self._source.estimated_cost(len(members), own) or Spent()
        return total

    def _norm_variances(self) -> np.ndarray | float:
        if not self.normalize:
            return 1.0
        pairs = zip(self._clusters, self.centroids_, strict=True)
        return np.array(
            [norm_gaps(members, centre[None]).mean() or 1.0 for members, centre in pairs]
        )

    def complete(self) -> Self:
        """The rest of `fit`, after `prepare`: it measures the variances."""
        self.variances_ = np.array([self._variance(members) for members in self._clusters])
        self._variances = self.variances_ if self.normalize else None
        precision = PrecisionLossCheck(self._source, np.vstack(self._clusters))
        if precision.on and self._exact_variances is not None and not self._source.searches:
            precision.check_values("variances", self.variances_, self._exact_variances, 0)
        return super().complete()

    def _variance(self, members: np.ndarray) -> float:
        """The mean distance of the members to their own centroid.

        The paper's variance circuit picks the member by a register that it only traces out, so its
        probability is this same mean.
        """
        exact = exact_variance(members)
        if not (self.normalize and exact):
            return 1.0
        if self._source.searches:
            return np.nan
        own = Targets.of_clusters([members], self.centroid)
        blocks = self._source.distances(members, own, "variance")
        total = sum(float(estimated.sum()) for _, estimated, _ in blocks)
        return max(total / len(members), _LEAST_VARIANCE_SHARE * exact)


def _with_winners_least(scores: np.ndarray, winners: np.ndarray) -> np.ndarray:
    """Where `predict` broke a tie at random, move its choice just ahead, so that argmax agrees."""
    rows, least = np.arange(len(scores)), scores.min(axis=1)
    tied = np.count_nonzero(scores <= scores[rows, winners][:, None], axis=1) > 1
    scores[rows[tied], winners[tied]] = (least - _TIE_BREAK * (1 + least))[tied]
    return scores


def _divide(members: np.ndarray, count: int, seed: int) -> list[np.ndarray]:
    if count == 1:
        return [members]
    distinct, labels = np.unique(members, axis=0, return_inverse=True)
    if len(distinct) > count:
        labels = KMeans(count, n_init=1, random_state=seed).fit_predict(members)
    return [members[labels.ravel() == label] for label in np.unique(labels)]
