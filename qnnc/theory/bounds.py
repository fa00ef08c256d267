"""The paper's bounds on the expected number of queries to O and F, as printed and as corrected.

`count` is the number of candidates (M vectors, or M′ or k clusters) and `scale` is d·r_max². Every
logarithm is natural. The corrections keep the paper's other factors: R is not rounded up to a
power of two, nor the copies to an odd number, and the search is not repeated.
"""

import math
from dataclasses import dataclass

from qnnc import checks
from qnnc.search.amplitude_model import ONE_ESTIMATE

EULER_GAMMA = 0.5772156649015329


@dataclass(frozen=True)
class Bound:
    """A number of queries, with the grid size R and the number of copies that it is built from."""

    queries: float
    grid_size: int
    copies: int

    @property
    def register_qubits(self) -> int:
        """The qubits that hold one amplitude estimate."""
        return (self.grid_size - 1).bit_length()


def inner_product_bound(
    count: float, scale: float, epsilon: float, failure_probability: float
) -> Bound:
    """Theorem 1, which stands as printed. Its `epsilon` is an error on |⟨u|v⟩|².

    Returns:
        A `Bound` on the expected queries of one search.

    >>> from qnnc.theory.bounds import inner_product_bound
    >>> inner_product_bound(count=100, scale=1, epsilon=0.1, failure_probability=0.1)
    Bound(queries=382622400.0, grid_size=521, copies=68)
    """
    scale = checks.real_number("scale", scale, strict=True)
    grid = _grid_size(4 * scale * scale, epsilon)
    return _bound(1080, count, grid, median_copies(count, failure_probability, ONE_ESTIMATE))


def euclidean_bound(
    count: float,
    scale: float,
    epsilon: float,
    failure_probability: float,
    *,
    corrected: bool = False,
) -> Bound:
    """Theorem 2. Erasing the value register makes 10R queries 12R, and so 900 becomes 1080.

    Returns:
        A `Bound` on the expected queries of one search.

    >>> from qnnc.theory.bounds import euclidean_bound
    >>> printed, ours = (euclidean_bound(100, 1, 0.1, 0.1, corrected=c) for c in (False, True))
    >>> ours.queries / printed.queries
    1.2
    """
    grid = _grid_size(8 * checks.real_number("scale", scale, strict=True), epsilon)
    copies = median_copies(count, failure_probability, ONE_ESTIMATE**2)
    return _bound(1080 if corrected else 900, count, grid, copies)


def kmeans_bound(
    n_points: int,
    n_clusters: int,
    scale: float,
    epsilon: float,
    failure_probability: float,
    *,
    corrected: bool = False,
) -> Bound:
    """The corollary: one k-means step.

    Corrected, a distance takes three queries and not two, so 360 becomes 540, and
    `failure_probability` covers the whole step and not each point.

    Returns:
        A `Bound` on the expected queries of one step, which assigns every point.

    >>> from qnnc.theory.bounds import kmeans_bound
    >>> bound = kmeans_bound(1000, n_clusters=4, scale=1, epsilon=0.1, failure_probability=0.1)
    >>> bound.grid_size, bound.register_qubits
    (1041, 11)
    """
    n_points = checks.whole_number("n_points", n_points)
    n_clusters = checks.whole_number("n_clusters", n_clusters)
    failure = _failure(failure_probability) / (n_points if corrected else 1)
    grid = _grid_size(8 * checks.real_number("scale", scale, strict=True), epsilon)
    copies = median_copies(n_clusters, failure, ONE_ESTIMATE)
    return _bound((540.0 if corrected else 360.0) * n_points, n_clusters, grid, copies)


def classical_cost(count: int, n_features: int, n_points: int = 1) -> int:
    """The entries that direct calculation reads: N·M for each point that it assigns."""
    sizes = {"count": count, "n_features": n_features, "n_points": n_points}
    return math.prod(checks.whole_number(name, size) for name, size in sizes.items())


def median_failure(count: float, failure_probability: float) -> float:
    """Δ = δ₀/(81·M·(ln M + γ)): how often the paper lets one median fail."""
    count = checks.real_number("count", count, low=1)
    return _failure(failure_probability) / (81 * count * (math.log(count) + EULER_GAMMA))


def median_copies(count: float, failure_probability: float, success: float = ONE_ESTIMATE) -> int:
    """The copies that Hoeffding's inequality asks for, if each is right with this probability."""
    success = checks.real_number("success", success, low=0.5, high=1, strict=True)
    allowed = median_failure(count, failure_probability)
    if allowed == 0:
        raise ValueError(f"failure_probability is too small to share among {count:g}; raise it")
    return math.ceil(-math.log(allowed) / (2 * (success - 0.5) ** 2))


def _failure(failure_probability: float) -> float:
    return checks.real_number("failure_probability", failure_probability, high=1, strict=True)


def _grid_size(gain: float, epsilon: float) -> int:
    size = math.pi * (math.pi + 1) * gain / checks.real_number("epsilon", epsilon, strict=True)
    if size > 1e200:
        raise ValueError("epsilon is too small for data of this size; raise it or scale the data")
    return max(1, math.ceil(size))


def _bound(factor: float, count: float, grid_size: int, copies: int) -> Bound:
    return Bound(factor * math.sqrt(count) * grid_size * copies, grid_size, copies)
