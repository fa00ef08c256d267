"""A kernel from measured distances, for scikit-learn's kernel methods."""

import logging
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from qnnc import limits
from qnnc.learn.base import QuantumEstimator
from qnnc.learn.exact_distances import exact_squared_distances
from qnnc.learn.precision_loss import PrecisionLossCheck
from qnnc.learn.targets import Targets
from qnnc.options.table import read

_log = logging.getLogger(__name__)
# The distances with their errors and probabilities, and then the matrix with its eigenvectors.
_MATRICES_HELD = 6
_SECONDS_PER_CUBED_ROW = 2e-10
# qsim's single precision alone moves a matrix by less than this share of its norm.
_ROUNDING = 1e-5
# The most that the tolerated share of a squared distance moves exp(−γd²) is that share of 1/e.
_RBF_SCALE = float(np.exp(-1))


@dataclass(eq=False, repr=False)
class QuantumKernel(ClassNamePrefixFeaturesOutMixin, TransformerMixin, QuantumEstimator):
    """Turns rows into their kernel with the training rows, from distances that circuits measure.

    Put it before an estimator with kernel="precomputed", such as `SVC`, `KernelRidge` or
    `KernelPCA`. By default each pair takes 1,000 shots of the inversion test under willow_pink's
    noise. The other keywords are those of `QuantumKNeighborsClassifier`.

    Args:
        kind: "rbf" is exp(−gamma·d²). "linear" is x·y = (|x|² + |y|² − d²)/2, with exact norms.
        gamma: A number, "scale" for 1/(n_features·X.var()), or "auto" for 1/n_features.

    Attributes:
        matrix_: The training matrix: the positive semi-definite matrix nearest to the measured one.
        psd_correction_: How far that moved it, as a share of its Frobenius norm.
        least_eigenvalue_: The least eigenvalue of the matrix as measured.
        gamma_: The value of gamma, or None for the linear kernel.

    >>> import qnnc
    >>> kernel = qnnc.QuantumKernel(gamma=1, device=None, shots=None)
    >>> kernel.fit_transform([[1, 0], [1, 1]]).round(3)
    array([[1.   , 0.368],
           [0.368, 1.   ]])
    >>> kernel.spent_.circuits, kernel.psd_correction_
    (1, 0.0)
    """

    kind: str = "rbf"
    gamma: float | str = "scale"

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Measure each pair of rows once, and return the fitted kernel. y is ignored."""
        X = self._rows(X, reset=True)
        self._start_fit(X)
        self._source.require_distances("a kernel", "use source='sampled'")
        limits.require_memory(
            8 * _MATRICES_HELD * len(X) ** 2, f"the kernel of {len(X):,} rows", "train on fewer"
        )
        self._targets, self._n_features_out, self.gamma_ = Targets(X), len(X), self._gamma(X)
        seconds = self._source.plan(len(X), self._targets)[0]
        self._source.announce(seconds + _SECONDS_PER_CUBED_ROW * len(X) ** 3, self._targets)
        measured = self._entries(self._source.among(X), X, self._precision_check(X))
        values, vectors = eigh(measured, driver="evd")
        self.matrix_, self.psd_correction_ = _nearest_psd(measured, values, vectors)
        self.least_eigenvalue_ = float(values[0])
        self._signal = self._above_noise(values, vectors)
        if self._signal is not None:
            _log.info(
                "the kernel moved by %.2g%% to become positive semi-definite; new rows keep the "
                "%d of its %d directions that stand above the noise",
                100 * self.psd_correction_,
                self._signal.shape[1],
                len(X),
            )
        self._fitted = True
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """The kernel of each row of X with each training row.

        Each row is projected on the eigenvectors of `matrix_` that stand above the noise.
        The training rows, all of them and in their order, give `matrix_` and run no circuit.
        """
        X, training = self._rows(X), self._targets.centres
        if np.array_equal(X, training):
            return self.matrix_.copy()
        kernel, precision = self._result_for(X), self._precision_check(X)
        with self._running(X):
            for rows, squared, _ in self._source.distances(X, self._targets):
                kernel[rows] = self._entries(squared, X[rows], precision)
                if self._signal is not None:
                    kernel[rows] = kernel[rows] @ self._signal @ self._signal.T
        return kernel

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        # A pickle of release 0.2.0 holds the matrix without its eigenvectors.
        if "matrix_" in state and "_signal" not in state:
            self._signal = self._above_noise(*eigh(self.matrix_, driver="evd"))

    def _above_noise(self, values: np.ndarray, vectors: np.ndarray) -> np.ndarray | None:
        """The eigenvectors that noise cannot account for, or None if the matrix shows no noise.

        Noise spreads eigenvalues about as far above 0 as below. A kernel method divides by them,
        and so would amplify the noise that a new row has along their eigenvectors.
        """
        if self.psd_correction_ < _ROUNDING:
            return None
        return vectors[:, values > -self.least_eigenvalue_]

    def _gamma(self, X: np.ndarray) -> float | None:
        gamma = read("gamma", self.gamma)
        if self.kind == "linear":
            return None
        if gamma == "scale":
            return 1 / (X.shape[1] * float(X.var())) if X.var() else 1.0
        return 1 / X.shape[1] if gamma == "auto" else gamma

    def _entries(
        self, squared: np.ndarray, X: np.ndarray, precision: PrecisionLossCheck
    ) -> np.ndarray:
        training = self._targets.centres
        if self.gamma_ is None:
            # Far out, a product has many right digits even when all that tells rows apart is lost.
            if precision.on:
                precision.check_values(
                    "kernel entries", squared, exact_squared_distances(X, training)
                )
            return (np.add.outer((X**2).sum(axis=1), (training**2).sum(axis=1)) - squared) / 2
        kernel = np.exp(-self.gamma_ * squared)
        if precision.on:
            true = np.exp(-self.gamma_ * exact_squared_distances(X, training))
            precision.check_values("kernel entries", kernel, true, _RBF_SCALE)
        return kernel


def _nearest_psd(
    matrix: np.ndarray, values: np.ndarray, vectors: np.ndarray
) -> tuple[np.ndarray, float]:
    """The matrix with its negative eigenvalues set to 0, and that change as a share of its norm."""
    if not (negative := values < 0).any():
        return matrix, 0.0
    roots = vectors[:, negative] * np.sqrt(-values[negative])
    moved = matrix + roots @ roots.T
    return (moved + moved.T) / 2, float(np.linalg.norm(values[negative]) / np.linalg.norm(values))
