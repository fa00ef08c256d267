"""Exact squared distances, and two models of their error. No circuit runs here."""

import numpy as np
from scipy.spatial.distance import cdist

from qnnc.learn.randomness import row_generators
from qnnc.search.amplitude_model import draw_amplitude_estimates, precision_bits_for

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


def with_gaussian_error(
    squared: np.ndarray, X: np.ndarray, epsilon: float, on: str, seed: int
) -> np.ndarray:
    """The paper's model: N(0, ε²) added to each d², or to each d, and clipped at 0."""
    if epsilon == 0:
        return squared
    noisy = np.empty_like(squared)
    for row, rng in zip(noisy, row_generators(X, seed, "gaussian"), strict=True):
        rng.standard_normal(out=row)
    noisy *= epsilon
    noisy += squared if on == "squared" else np.sqrt(squared)
    np.maximum(noisy, 0, out=noisy)
    return noisy if on == "squared" else np.square(noisy, out=noisy)


def with_amplitude_error(
    squared: np.ndarray, X: np.ndarray, loaded: np.ndarray, epsilon: float, copies: int, seed: int
) -> np.ndarray:
    """What amplitude estimation of the Euclidean circuit reports, if the oracles hold `loaded`.

    Each value is within `epsilon` with probability at least 8/π², or more given copies. The gain
    4d·r_max² of a row of X covers that row and `loaded`, so other rows do not change it.
    """
    if epsilon == 0:
        return squared
    sparsity = np.maximum(np.count_nonzero(X, axis=1), np.count_nonzero(loaded, axis=1).max())
    gains = 4 * sparsity * np.maximum(np.abs(X).max(axis=1), np.abs(loaded).max()) ** 2
    noisy = np.zeros_like(squared)
    for i, rng in enumerate(row_generators(X, seed, "amplitude")):
        if gain := float(gains[i]):
            bits = precision_bits_for(epsilon, gain)
            noisy[i] = gain * draw_amplitude_estimates(squared[i] / gain, bits, copies, rng)
    return noisy
