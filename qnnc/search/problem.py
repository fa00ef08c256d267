"""What one search is about: the vectors behind the oracles, and how finely they are estimated."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qnnc import checks
from qnnc.circuits.distance.records import SearchForm, method_named
from qnnc.circuits.subroutines.oracles import MAX_VALUE_BITS, SparseVectors
from qnnc.circuits.subroutines.ratio import grid_amplitude, grid_variance
from qnnc.search.amplitude_model import (
    MAX_PRECISION_BITS,
    check_copies,
    copies_for,
    precision_bits_for,
)

# The winner and the true nearest may each be off by half of ε. Most of that half goes to the grid
# of amplitude estimation, and the rest to rounding the entries.
_GRID_SHARE = 0.45
_ROUNDING_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Problem:
    """Row 0 of `data` is u; then come the clusters' members, `sizes` at a time.

    `fixed` is None unless the score is distance²/variance. Otherwise it has an entry for each
    cluster: the denominator where that is known to be σ = 1, and NaN where it is estimated.
    """

    method: str
    data: SparseVectors
    sizes: tuple[int, ...]
    fixed: np.ndarray | None
    precision_bits: int
    copies: int

    @property
    def form(self) -> SearchForm:
        """How the search reads the method's circuit."""
        return method_named(self.method).search_form()

    @property
    def count(self) -> int:
        """The number of candidates."""
        return len(self.sizes)

    @property
    def n_estimates(self) -> int:
        """Two if the variance is estimated beside the distance, or else one."""
        return 1 if self.fixed is None else 2

    @property
    def denominators(self) -> tuple[float | None, ...]:
        """`fixed` as plain values: None where σ is estimated, and empty without a ratio."""
        known = () if self.fixed is None else self.fixed.tolist()
        return tuple(None if math.isnan(value) else value for value in known)

    def score(self, index: int, y: int, y_variance: int = 0) -> float:
        """What the search minimises, from folded outcomes."""
        if self.fixed is None:
            return y
        denominator = self.fixed[index]
        if np.isnan(denominator):
            denominator = grid_variance(y_variance, self.precision_bits)
        return float(grid_amplitude(y, self.precision_bits) / denominator)

    def read(self, index: int, *values: int) -> tuple[int, float] | None:
        """The index and score in the measured registers, or None if the index is padding."""
        if index >= self.count:
            return None
        size = 2**self.precision_bits
        return index, self.score(index, *(min(y, size - y) for y in values))

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        arrays = (self.data.rows.tobytes(), None if self.fixed is None else self.fixed.tobytes())
        bits = (self.data.value_bits, self.precision_bits)
        return (self.method, self.sizes, self.copies, *bits, *arrays)

    def __hash__(self) -> int:
        return hash(self._identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._identity == other._identity


def checked_clusters(clusters: Any) -> list[np.ndarray]:
    """A matrix of members for each cluster."""
    listed = clusters if isinstance(clusters, Iterable) else []
    parts = [checks.vectors(f"clusters[{m}]", cluster) for m, cluster in enumerate(listed)]
    if len({part.shape[1] for part in parts}) != 1:
        raise ValueError("give at least one cluster, and the same number of features in each")
    return parts


def problem_options(values: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `build_problem` among checked options, held to the search's own limits."""
    checks.real_number("epsilon", values["epsilon"], strict=True)
    checks.one_of("search encoding", values["encoding"], ("rotation", "oracle"))
    checks.whole_number("precision_bits", values["precision_bits"] or 1, high=MAX_PRECISION_BITS)
    checks.whole_number("value_bits", values["value_bits"] or 2, 2, MAX_VALUE_BITS)
    check_copies(values["copies"] or 1)
    keywords = ("method", "epsilon", "precision_bits", "copies", "encoding", "value_bits")
    return {name: values[name] for name in keywords}


def build_problem(
    u: np.ndarray,
    members: np.ndarray,
    sizes: Sequence[int],
    *,
    method: str = "euclidean",
    normalize: bool = False,
    epsilon: float = 0.1,
    miss_probability: float = 0.01,
    precision_bits: int | None = None,
    copies: int | None = None,
    encoding: str = "rotation",
    value_bits: int | None = None,
) -> Problem:
    """Choose whatever is left as None so that the winner is within `epsilon` of the nearest."""
    rows = np.vstack([u, members])
    # Working in units of the largest entry keeps fourth powers of the data finite.
    unit = float(np.abs(rows).max()) or 1.0
    rows /= unit
    one = min(max(1 / unit / unit, 1e-200), 1e200)
    tolerance = min(max(epsilon / unit / unit, 1e-100), 1e100)
    contrast = method_named(method).search_form().contrast
    if contrast is None:
        scale = SparseVectors(rows).scale
        precision_bits = precision_bits or precision_bits_for(_GRID_SHARE * tolerance, 4 * scale)
    else:
        rows, precision_bits = _embed(rows, contrast, 2 * _GRID_SHARE * tolerance, precision_bits)
        scale = SparseVectors(rows).scale
    if encoding == "oracle" and value_bits is None:
        # With L steps of magnitude, rounding moves a squared distance by under 5d·r_max²/L.
        steps = 5 * scale / (_ROUNDING_SHARE * tolerance)
        value_bits = min(1 + math.ceil(math.log2(steps + 2)), MAX_VALUE_BITS)
    fixed = None
    if normalize:
        clusters = np.split(members, np.cumsum(sizes)[:-1])
        varied = np.array([(cluster != cluster[0]).any() for cluster in clusters])
        if varied.any():
            fixed = np.where(varied, np.nan, one / (4 * scale))
    copies = copies or copies_for(miss_probability / (1 if fixed is None else 2))
    data = SparseVectors(rows, value_bits if encoding == "oracle" else None)
    return Problem(method, data, tuple(sizes), fixed, precision_bits, copies)


def _embed(
    rows: np.ndarray, contrast: float, tolerance: float, precision_bits: int | None
) -> tuple[np.ndarray, int]:
    """Append d equal entries to each vector, so that a larger overlap means a nearer vector.

    They add K + (L² − |v|²)/2 to u·v, where L is the largest |v|. That makes the overlap a constant
    less |u − v|²/2, and K ≥ |u|L keeps it from being negative. For unit vectors, K = |u|L is the
    paper's signed embedding, spread over d entries. Its squared overlap is flat at v = −u, so a
    guarantee costs R ~ 1/ε²; a larger K brings that back to 1/ε, and is used where it is finer.
    """
    data = SparseVectors(rows)
    squares = np.einsum("ij,ij->i", rows, rows)
    shortfall = (squares[1:].max() - squares[1:]) / 2
    least = math.sqrt(squares[0] * squares[1:].max())
    offsets = np.array([least, max(2 * least, data.scale - shortfall.max())])
    floors = offsets - least
    # Two squared overlaps that are each a grid step off differ by at most `spread`·π/R.
    scales = 2 * np.maximum(data.scale, offsets + shortfall.max())
    spreads = 2 / contrast * scales**2
    if precision_bits is None:
        allowed = tolerance * (tolerance / 4 + floors)
        precision_bits = precision_bits_for(float(np.max(allowed / spreads)))
    errors = np.sqrt(floors**2 + spreads * np.pi / 2**precision_bits) - floors
    added = offsets[np.argmin(errors)] + shortfall
    height = math.sqrt(added.max() / data.sparsity)
    column = np.append(height, added / (data.sparsity * height or 1))
    return np.hstack([rows, np.repeat(column[:, None], data.sparsity, axis=1)]), precision_bits
