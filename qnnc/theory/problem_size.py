"""The size of a search that is to be priced, from data or from numbers alone."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qnnc import checks
from qnnc.circuits.distance.records import method_named
from qnnc.circuits.subroutines.oracles import SparseVectors

MAX_SIZE = 10**30
_MOST_SCALE_FOR_OVERLAPS = 10**6
_ROUNDING = 1e-9


@dataclass(frozen=True)
class ProblemSize:
    """`unit_vectors` is None if there are no data, and unit vectors of this size exist."""

    n_train: int
    n_features: int
    sparsity: int
    r_max: float
    unit_vectors: bool | None

    @property
    def scale(self) -> float:
        return self.sparsity * self.r_max**2


def given_size(n_train: Any, n_features: Any, sparsity: Any, r_max: Any) -> ProblemSize:
    """The checked numbers, with the defaults for dense unit vectors."""
    if n_train is None or n_features is None:
        raise ValueError("give data, or both n_train and n_features")
    n_train = checks.whole_number("n_train", n_train, low=2, high=MAX_SIZE)
    n_features = checks.whole_number("n_features", n_features, high=MAX_SIZE)
    sparsity = n_features if sparsity is None else sparsity
    sparsity = checks.whole_number("sparsity", sparsity, high=n_features)
    r_max = sparsity**-0.5 if r_max is None else checks.real_number("r_max", r_max, 1e-30, 1e30)
    fits = r_max <= 1 and sparsity * r_max**2 > 1 - _ROUNDING
    return ProblemSize(n_train, n_features, sparsity, r_max, None if fits else False)


def data_size(u: ArrayLike | None, V: ArrayLike | None) -> tuple[ProblemSize, np.ndarray]:
    """The size, and the rows: u, and then V."""
    if u is None or V is None:
        raise ValueError("give both the test vector u and the training vectors V, or neither")
    members = checks.vectors("V", V)
    count, length = members.shape
    point = checks.one_vector("u", u, length)
    if count == 1:
        raise ValueError("one training vector needs no search; give at least two")
    data = SparseVectors(np.vstack([point, members]))
    if not 1e-30 <= data.r_max <= 1e30:
        raise ValueError(f"the largest entry is {data.r_max:g}; scale the data to nearer 1")
    unit = np.allclose(np.linalg.norm(data.rows, axis=1), 1, rtol=0, atol=1e-6)
    return ProblemSize(count, length, data.sparsity, float(data.r_max), bool(unit)), data.rows


def by_overlap(method: str) -> bool:
    """Whether the method ranks by an overlap, so that its precision depends on the lengths."""
    return method_named(method).search_form().contrast is not None


def stand_in(size: ProblemSize, method: str) -> np.ndarray:
    """Two short vectors for which `build_problem` chooses the precision that it would at full size.

    That choice depends on d·r_max² and, for the overlap methods, on the lengths.
    """
    if not by_overlap(method):
        return np.full((2, 1), math.sqrt(size.scale))
    if size.unit_vectors is False or size.scale > _MOST_SCALE_FOR_OVERLAPS:
        low = size.sparsity**-0.5
        high = min(1, low * math.sqrt(_MOST_SCALE_FOR_OVERLAPS))
        raise ValueError(
            f"without data, {method} is priced for unit vectors; give r_max from {low:.10g} to "
            f"{high:.10g}, or data, or method='euclidean'"
        )
    length = math.ceil(size.scale - _ROUNDING)
    largest = size.scale / length
    squares = np.full(length, max(1 - largest, _ROUNDING) / max(length - 1, 1))
    squares[0] = largest
    return np.tile(np.sqrt(squares), (2, 1))
