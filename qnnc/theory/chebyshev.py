"""Chebyshev's bound on class membership, the paper's reason to divide distance² by variance."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from qnnc import checks


def chebyshev_bound(squared_distances: ArrayLike, variance: float) -> np.ndarray:
    """min(1, variance/distance²): the largest share of a class that lies so far from its centroid.

    It holds for any distribution. It is a tail probability given the class, not the probability
    of the class given the point, and it is seldom tight.

    Returns:
        The bound for each squared distance, in an array of the same shape.

    >>> from qnnc.theory.chebyshev import chebyshev_bound
    >>> chebyshev_bound([1, 4, 8], variance=2).tolist()
    [1.0, 0.5, 0.25]
    """
    variance = checks.real_number("variance", variance)
    squared = np.asarray(squared_distances, dtype=float)
    if not np.all(squared >= 0):
        raise ValueError("squared_distances must be numbers of at least 0; clip estimates at 0")
    return np.divide(variance, squared, out=np.ones_like(squared), where=squared > variance)


def membership_bound(X: ArrayLike, members: ArrayLike) -> np.ndarray:
    """For each row of X, Chebyshev's bound for the class whose rows are `members`.

    Returns:
        An array with a bound, between 0 and 1, for each row of X.

    >>> from qnnc.theory.chebyshev import membership_bound
    >>> membership_bound([[0.5], [2]], members=[[-1], [1]]).tolist()
    [1.0, 0.25]
    """
    squared, spread = _from_centroid(X, members)
    return chebyshev_bound(squared, float(spread.mean()))


def membership_tail(X: ArrayLike, members: ArrayLike) -> np.ndarray:
    """What `membership_bound` bounds: the share of members at least as far out as each row of X.

    Returns:
        An array with a share, between 0 and 1, for each row of X.

    >>> from qnnc.theory.chebyshev import membership_tail
    >>> membership_tail([[0.5], [2]], members=[[-3], [-1], [1], [3]]).tolist()
    [1.0, 0.5]
    """
    squared, spread = _from_centroid(X, members)
    return (len(spread) - np.searchsorted(np.sort(spread), squared)) / len(spread)


def _from_centroid(X: ArrayLike, members: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    points, cluster = checks.vectors("X", X), checks.vectors("members", members)
    if points.shape[1] != cluster.shape[1]:
        raise ValueError(
            f"X has {points.shape[1]} features and members {cluster.shape[1]}; give equal numbers"
        )
    centroid = cluster.mean(axis=0, keepdims=True)
    squared, spread = (cdist(rows, centroid, "sqeuclidean")[:, 0] for rows in (points, cluster))
    return squared, spread
