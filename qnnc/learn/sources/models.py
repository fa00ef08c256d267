"""The two sources that model the error of a distance. No circuit runs here."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from qnnc.learn.exact_distances import exact_squared_distances
from qnnc.learn.randomness import derive_seed, row_generators
from qnnc.learn.sources.base import Distances, DistanceSource, Memo, row_blocks
from qnnc.learn.targets import Targets
from qnnc.search.amplitude_model import draw_amplitude_estimates, precision_bits_for


class _ModelSource(DistanceSource):
    depends_on_origin = False
    subject: ClassVar[str]
    seconds_per_row_and_pair: ClassVar[tuple[float, float]]

    @property
    def runs(self) -> str:
        return f"a model of {self.subject}, with no device noise"

    def plan(self, n_rows: int, targets: Targets, count: int = 1) -> tuple[float, None]:
        per_row, per_pair = self.seconds_per_row_and_pair
        copies = self.used.get("copies") or 1
        return n_rows * copies * (per_row + per_pair * len(targets.centres)), None

    def distances(
        self,
        X: np.ndarray,
        targets: Targets,
        purpose: str = "nearest",
        memo: Memo | None = None,
        **pairs: Any,
    ) -> Distances:
        seed = derive_seed(self.seed, purpose, targets.centres)
        for rows in row_blocks(X, targets):
            exact = exact_squared_distances(X[rows], targets.centres)
            noisy = (
                self._with_error(exact, X[rows], targets, seed) if self.used["epsilon"] else exact
            )
            yield rows, noisy, exact

    @abstractmethod
    def _with_error(
        self, squared: np.ndarray, X: np.ndarray, targets: Targets, seed: int
    ) -> np.ndarray:
        """The squared distances of the rows X, as the model reports them."""


class GaussianSource(_ModelSource):
    """The paper's model: N(0, ε²) added to each d², or to each d, and clipped at 0."""

    name, subject, seconds_per_row_and_pair = "gaussian", "Gaussian error", (1e-5, 4e-8)

    def _with_error(
        self, squared: np.ndarray, X: np.ndarray, targets: Targets, seed: int
    ) -> np.ndarray:
        noisy, on_square = np.empty_like(squared), self.used["gaussian_on"] == "squared"
        for row, rng in zip(noisy, row_generators(X, seed, "gaussian"), strict=True):
            rng.standard_normal(out=row)
        noisy *= self.used["epsilon"]
        noisy += squared if on_square else np.sqrt(squared)
        np.maximum(noisy, 0, out=noisy)
        return noisy if on_square else np.square(noisy, out=noisy)


class AmplitudeModelSource(_ModelSource):
    """What amplitude estimation of the Euclidean circuit reports, if the oracles hold the targets.

    Each value is within ε with probability at least 8/π², or more given copies. The gain 4d·r_max²
    of a row covers that row and the targets, so other rows do not change it.
    """

    name, subject = "amplitude_model", "amplitude estimation"
    seconds_per_row_and_pair = (2e-4, 3e-7)

    def _with_error(
        self, squared: np.ndarray, X: np.ndarray, targets: Targets, seed: int
    ) -> np.ndarray:
        loaded, copies = targets.loaded, self.used["copies"] or 1
        sparsity = np.maximum(np.count_nonzero(X, axis=1), np.count_nonzero(loaded, axis=1).max())
        gains = 4 * sparsity * np.maximum(np.abs(X).max(axis=1), np.abs(loaded).max()) ** 2
        noisy = np.zeros_like(squared)
        for i, rng in enumerate(row_generators(X, seed, "amplitude")):
            if gain := float(gains[i]):
                bits = precision_bits_for(self.used["epsilon"], gain)
                noisy[i] = gain * draw_amplitude_estimates(squared[i] / gain, bits, copies, rng)
        return noisy
