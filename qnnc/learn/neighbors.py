"""k nearest neighbours (Theorem 1 of the paper, and its search by exclusion)."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from qnnc.learn.base import QuantumClassifier, at_most_rows
from qnnc.learn.ranking import count_votes


@dataclass(eq=False, repr=False)
class QuantumKNeighborsClassifier(QuantumClassifier):
    """The majority label of the nearest training rows, by distances that circuits measure.

    By default each pair takes 1,000 shots of the inversion test under willow_pink's noise.

    Args:
        n_neighbors: How many neighbours vote. Ties in distance and in votes break at random.
        allocation: "uniform" gives every pair `shots`. "adaptive" measures in rounds, with `shots`
            as the cap, and stops on a pair once it is surely in or out of the nearest.
        source: "sampled" runs a circuit for each pair, and takes every keyword of
            `estimate_distances`. "coherent" runs `find_nearest` for each row. "gaussian" and
            "amplitude_model" are models of the error, and run no circuit.
        epsilon: The error in d² of every source but "sampled".
        failure_probability, engine, copies: As in `find_nearest`.
        gaussian_on: Whether the Gaussian error falls on the "squared" distance or the "distance".
        random_state: A seed or a NumPy generator. With None, `fit` draws a seed.

    Attributes:
        spent_: Circuits, shots and oracle queries so far.
        settings_: What really runs. `fit` warns of a keyword that has no effect.
    """

    n_neighbors: int = 1
    _: KW_ONLY
    allocation: str = "uniform"

    def kneighbors(
        self, X: ArrayLike, n_neighbors: int | None = None, return_distance: bool = True
    ) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
        """The estimated distances (not squared) and the indices of each row's neighbours."""
        X = self._rows(X)
        asked = self._voters if n_neighbors is None else n_neighbors
        count = at_most_rows("n_neighbors", asked, self.n_samples_fit_)
        if return_distance and self._source.searches:
            raise ValueError("the coherent search measures no distance; pass return_distance=False")
        self._source.announce(self._source.plan(len(X), self._targets, count)[0], self._targets)
        indices, squared = np.empty((len(X), count), dtype=np.intp), np.empty((len(X), count))
        for block in self._source.nearest(X, self._targets, count):
            indices[block.rows] = block.nearest
            if block.estimated is not None:
                squared[block.rows] = np.take_along_axis(block.estimated, block.nearest, axis=1)
        return (np.sqrt(squared), indices) if return_distance else indices

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Each class's share of the votes, in the order of `classes_`."""
        nearest = self.kneighbors(X, return_distance=False)
        return count_votes(self._codes[nearest], len(self.classes_)) / self._voters

    def _choose_targets(self, X: np.ndarray, codes: np.ndarray) -> None:
        super()._choose_targets(X, codes)
        self._voters = at_most_rows("n_neighbors", self.n_neighbors, len(X))
        self.n_samples_fit_ = len(X)
