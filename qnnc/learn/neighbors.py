"""k nearest neighbours (Theorem 1 of the paper, and its search by exclusion)."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix

from qnnc import checks, limits
from qnnc.learn.base import QuantumClassifier, at_most_rows
from qnnc.learn.precision_loss import TOLERANCE
from qnnc.learn.ranking import count_votes
from qnnc.options.table import read


@dataclass(eq=False, repr=False)
class QuantumKNeighborsClassifier(QuantumClassifier):
    """The majority label of the nearest training rows, by distances that circuits measure.

    By default each pair takes 1,000 shots of the inversion test under willow_pink's noise. Equal
    distances are ordered at random, and equal votes go to the class that is first in `classes_`.
    Given None for X, each method takes the training rows, none of which is its own neighbour.

    Args:
        n_neighbors: How many neighbours vote. It may change after `fit`, and so may `weights`.
        weights: "uniform", "distance" for the inverse of the measured distance, or a function from
            an array of distances to their weights.
        allocation: "uniform" gives every pair `shots`. "adaptive" measures in rounds, with `shots`
            as the cap, and stops on a pair once more shots would not change the answer.
        source: "sampled" runs a circuit for each pair, and takes every keyword of
            `estimate_distances`. "coherent" runs `find_nearest` for each row. "gaussian" and
            "amplitude_model" are models of the error, and run no circuit.
        epsilon: The error in d² of every source but "sampled".
        failure_probability, engine, copies, logical_error, max_preparations: As in `find_nearest`.
        gaussian_on: Whether the Gaussian error falls on the "squared" distance or the "distance".
        random_state: A seed or a NumPy generator. With None, `fit` draws a seed.

    Attributes:
        spent_: Circuits, shots, oracle queries and modelled chip time so far.
        settings_: What really runs. `fit` warns of a keyword that has no effect.

    >>> import qnnc
    >>> model = qnnc.QuantumKNeighborsClassifier(random_state=0)
    >>> model = model.fit([[1, 0], [0, 1], [-1, 0]], ["east", "north", "west"])
    >>> model.predict([[0.1, 0.9]]).tolist()
    ['north']
    >>> model.spent_.shots
    3000
    """

    n_neighbors: int = 1
    _: KW_ONLY
    allocation: str = "uniform"
    weights: str | Callable[[np.ndarray], np.ndarray] | None = "uniform"

    _READ_AFTER_FIT = (*QuantumClassifier._READ_AFTER_FIT, "n_neighbors", "weights")

    def kneighbors(
        self,
        X: ArrayLike | None = None,
        n_neighbors: int | None = None,
        return_distance: bool = True,
    ) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
        """The estimated distances (not squared) and the indices of each row's neighbours.

        The nearest comes first. With adaptive allocation, each of them has had all its shots.
        """
        X, leave_out = self._asked(X)
        count = self._count(n_neighbors, leave_out)
        if return_distance:
            self._source.require_distances("kneighbors", "pass return_distance=False")
        limits.require_memory(
            24 * len(X) * count, f"{count:,} neighbours of {len(X):,} rows", "ask for fewer"
        )
        indices, squared = np.empty((len(X), count), dtype=np.intp), np.empty((len(X), count))
        precision, finish = self._precision_check(X), return_distance or count > 1
        with self._running(X, count):
            for rows, nearest, estimated, _ in self._source.nearest(
                X, self._targets, count, finish=finish, leave_out=leave_out
            ):
                indices[rows] = nearest
                if return_distance and estimated is not None:
                    squared[rows] = self._squared_to(nearest, estimated, X[rows])
                if precision.on:
                    true = self._true_scores(X, rows, leave_out)
                    precision.check("neighbours", precision.misranked(true, nearest))
                    if return_distance:
                        true = np.take_along_axis(true, nearest, axis=1)
                        precision.check_values("distances", squared[rows], true)
        return (np.sqrt(squared), indices) if return_distance else indices

    def kneighbors_graph(
        self,
        X: ArrayLike | None = None,
        n_neighbors: int | None = None,
        mode: str = "connectivity",
    ) -> csr_matrix:
        """A sparse matrix with a row for each row of X, and an entry for each of its neighbours.

        The entries are ones, or with mode="distance" the estimated distances.
        """
        if checks.one_of("mode", mode, ("connectivity", "distance")) == "distance":
            self._check_fitted()
            self._source.require_distances("mode='distance'", "use mode='connectivity'")
            entries, indices = self.kneighbors(X, n_neighbors)
        else:
            indices = np.asarray(self.kneighbors(X, n_neighbors, return_distance=False))
            entries = np.ones(indices.shape)
        starts = np.arange(0, indices.size + 1, indices.shape[1])
        shape = (len(indices), self.n_samples_fit_)
        return csr_matrix((entries.ravel(), indices.ravel(), starts), shape=shape)

    def predict_proba(self, X: ArrayLike | None) -> np.ndarray:
        """Each class's share of the votes, in the order of `classes_`."""
        return np.concatenate(list(self._shares(*self._asked(X))))

    def _shares(self, X: np.ndarray, leave_out: bool) -> Iterator[np.ndarray]:
        precision = self._precision_check(X)
        with self._running(X, self._count(None, leave_out)):
            for rows, nearest, estimated, _ in self._blocks(X, leave_out):
                shares = self._votes(nearest, estimated, X[rows])
                if precision.on:
                    true = self._true_scores(X, rows, leave_out)
                    exact = self._votes(self._least(true, X[rows]), true, X[rows])
                    differ = (np.abs(shares - exact) > TOLERANCE).any(axis=1)
                    self._check_vote(precision, "probabilities", differ, true, nearest)
                yield shares

    def _votes(self, nearest: np.ndarray, squared: np.ndarray | None, X: np.ndarray) -> np.ndarray:
        weights = None
        if self._weighs and squared is not None:
            weights = self._weights_at(np.sqrt(self._squared_to(nearest, squared, X)))
        votes = count_votes(self._codes[nearest], len(self.classes_), weights)
        return votes / votes.sum(axis=1, keepdims=True)

    def _weights_at(self, distances: np.ndarray) -> np.ndarray:
        if not callable(self.weights):
            # As in scikit-learn, neighbours at distance 0 share the whole vote.
            at_zero = distances == 0
            inverse = 1 / np.where(at_zero, 1, distances)
            return np.where(at_zero.any(axis=1, keepdims=True), at_zero, inverse)
        weights = np.asarray(self.weights(distances), dtype=float)
        usable = weights.shape == distances.shape and (np.isfinite(weights) & (weights >= 0)).all()
        if not (usable and weights.any(axis=1).all()):
            raise ValueError(
                "the weights function must return a finite weight of at least 0 for each "
                "distance, and not only zeros for a row; a measured distance may be 0"
            )
        return weights

    def _squared_to(self, nearest: np.ndarray, squared: np.ndarray, X: np.ndarray) -> np.ndarray:
        chosen = np.take_along_axis(squared, nearest, axis=1)
        if self._source.rounding_only:
            # Rounding leaves equal rows 1e-3 apart, and a weight is the inverse of that.
            for place, column in enumerate(nearest.T):
                chosen[(self._targets.centres[column] == X).all(axis=1), place] = 0
        return chosen

    @property
    def _weighs(self) -> bool:
        self._check_weights()
        return self.weights not in ("uniform", None)

    def _check_weights(self) -> None:
        if self.weights is None:
            return
        if callable(self.weights) or read("weights", self.weights) == "distance":
            self._source.require_distances("a weighted vote", "use weights='uniform'")

    def _count(self, asked: int | None = None, leave_out: bool = False) -> int:
        asked = self.n_neighbors if asked is None else asked
        count = at_most_rows("n_neighbors", asked, self.n_samples_fit_)
        if leave_out and count == self.n_samples_fit_:
            raise ValueError(
                f"n_neighbors={count:,} is more than the {count - 1:,} other training rows; "
                "ask for fewer"
            )
        return count

    def _asked(self, X: ArrayLike | None) -> tuple[np.ndarray, bool]:
        if X is not None:
            return super()._asked(X)
        self._check_fitted()
        return self._targets.centres, True

    def _choose_targets(self, X: np.ndarray, codes: np.ndarray) -> None:
        super()._choose_targets(X, codes)
        self.n_samples_fit_ = len(X)
        self._check_weights()
