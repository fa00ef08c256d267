"""The classical controls: exact squared distances, and those that lengths alone give."""

import numpy as np
from scipy.spatial.distance import cdist

_MOST_FEATURES_SUMMED = 16


def exact_squared_distances(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """|x − y|² for every pair of rows. Equal rows give exactly 0."""
    if X.shape[1] <= _MOST_FEATURES_SUMMED:
        return cdist(X, Y, "sqeuclidean")
    centre = Y.mean(axis=0)
    U, V = X - centre, Y - centre
    lengths = np.einsum("ij,ij->i", U, U)[:, None]
    squared = (-2 * U) @ V.T
    squared += lengths
    squared += np.einsum("ij,ij->i", V, V)
    # The matrix product is ten times faster, but cancels where two rows are close.
    close = squared < 1e-6 * lengths
    for i in np.flatnonzero(close.any(axis=1)):
        squared[i, close[i]] = cdist(X[[i]], Y[close[i]], "sqeuclidean")[0]
    return squared


def norm_gaps(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """(|x| − |y|)² for every pair. Norms that differ only by rounding count as equal."""
    x, y = np.linalg.norm(X, axis=1)[:, None], np.linalg.norm(Y, axis=1)
    gaps = np.abs(x - y)
    return np.where(gaps > 1e-12 * x, gaps, 0) ** 2
