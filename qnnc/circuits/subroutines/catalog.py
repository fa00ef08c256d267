"""Every subroutine by name, each with a small example circuit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import cirq
import numpy as np
from numpy.typing import ArrayLike

from qnnc import checks, limits
from qnnc.circuits.controlled import both
from qnnc.circuits.gates import Ops, Register, register
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.amplitude_estimation import amplitude_estimation
from qnnc.circuits.subroutines.centroid_distance import centroid_distance, cluster_rows
from qnnc.circuits.subroutines.comparator import greater_than
from qnnc.circuits.subroutines.durr_hoyer import one_of, search_round, search_state
from qnnc.circuits.subroutines.flagged_overlap import inversion_test, swap_test
from qnnc.circuits.subroutines.folding import fold, folded_below
from qnnc.circuits.subroutines.fourier import inverse_fourier
from qnnc.circuits.subroutines.grover import grover_operator
from qnnc.circuits.subroutines.loading import load_vector, loading_gates
from qnnc.circuits.subroutines.median import median, median_network
from qnnc.circuits.subroutines.oracles import SparseVectors, position_oracle, value_oracle
from qnnc.circuits.subroutines.preparation import Preparation
from qnnc.circuits.subroutines.queries import Query
from qnnc.circuits.subroutines.ratio import compare_ratio
from qnnc.circuits.subroutines.uniform import postselected_uniform_state, uniform_state
from qnnc.circuits.subroutines.variance import cluster_variance, w_oracle
from qnnc.circuits.subroutines.weighting import weighting

# Two-sparse, and exact in two bits: a sign and a magnitude of 0 or 1.
_U = (1, 1, 0, 0)
_VECTORS = ((1, -1, 0, 0), (0, 1, -1, 0), (-1, 0, 0, 1))
_OUT, _ANCILLA = cirq.NamedQubit("out"), cirq.NamedQubit("ancilla")


class Subroutine(NamedTuple):
    """A one-line summary, and a builder of a circuit without measurements.

    Every builder takes the same optional keywords and uses those that concern it: the vector `u`,
    the matrix `vectors`, `size` (the M of a uniform state or of V), `bits` (of a number, a stored
    value or an estimate) and `copies` (under a median).
    """

    summary: str
    build: Callable[..., cirq.Circuit]


@dataclass(frozen=True)
class _Example:
    u: np.ndarray
    vectors: np.ndarray
    size: int
    bits: int
    copies: int | None

    @property
    def j(self) -> Register:
        return register("j", register_size(len(self.vectors) + 1))

    @property
    def index(self) -> Register:
        return register("i", register_size(len(self.u)))

    @property
    def value(self) -> Register:
        return register("value", self.bits)

    def number(self, name: str) -> Register:
        return register(name, self.bits)

    def data(self, sign: int = 1) -> SparseVectors:
        """sign·u at address 0, then the vectors."""
        return _affordable(SparseVectors(np.vstack([sign * self.u, self.vectors]), self.bits), 4)

    def overlap(self, test: Callable[..., Preparation]) -> Ops:
        return test(self.data().part(slice(2)), value=self.value).ops

    def cluster(self, build: Callable[..., Preparation]) -> Ops:
        return build(self.data(-1), [len(self.vectors)], value=self.value).ops

    def distances(self, select: Register, loads: int) -> Preparation:
        """The Euclidean circuit in the rotation encoding, for the vectors `select` can name."""
        chosen = self.vectors[: 2 ** len(select), None]
        data = _affordable(SparseVectors(cluster_rows(self.u, list(chosen))), loads)
        return centroid_distance(data, [1] * len(chosen), select)


SUBROUTINES: dict[str, Subroutine] = {}


def _add(name: str, summary: str, ops_of: Callable[[_Example], Ops]) -> None:
    def build(**arguments: Any) -> cirq.Circuit:
        ops = ops_of(_example(**arguments))
        # A marker alone may be all there is: F is the identity for dense data.
        return cirq.Circuit(cirq.I(*op.qubits) if type(op.gate) is Query else op for op in ops)

    SUBROUTINES[name] = Subroutine(summary, build)


def _example(
    u: ArrayLike | None = None,
    vectors: ArrayLike | None = None,
    size: int | None = None,
    bits: int | None = None,
    copies: int | None = None,
) -> _Example:
    matrix = checks.vectors("vectors", _VECTORS if vectors is None else vectors)
    point = checks.vectors("u", _U if u is None else u)
    if point.shape != (1, matrix.shape[1]):
        raise ValueError(f"give u as one vector of {matrix.shape[1]} features, like the vectors")
    return _Example(
        point[0],
        matrix,
        checks.whole_number("size", 5 if size is None else size, 2, 2**14),
        checks.whole_number("bits", 2 if bits is None else bits, 1, 10),
        None if copies is None else checks.whole_number("copies", copies, 1, 101),
    )


def _affordable(data: SparseVectors, loads: int) -> SparseVectors:
    gates = loads * loading_gates(register_size(len(data.rows)), data)
    if gates > limits.MAX_GATES:
        raise ValueError(
            f"the circuit needs about {gates:,} gates, over the limit of {limits.MAX_GATES:,}; "
            "use fewer vectors, features, bits or copies"
        )
    return data


def _grover(e: _Example) -> Ops:
    part = e.distances((), 2)
    return grover_operator(part.ops, part.work, part.good, cirq.NamedQubit("control"))


def _estimation(e: _Example) -> Ops:
    part = e.distances((), 2 ** (e.bits + 1))
    return amplitude_estimation(part.ops, part.work, part.good, e.number("y"))


def _median(e: _Example) -> Ops:
    copies = e.copies or 3
    numbers = [e.number(f"y{copy}_") for copy in range(copies)]
    return median(numbers, register("record", len(median_network(copies))))


def _search(e: _Example) -> Ops:
    count, copies = len(e.vectors), e.copies or 1
    select = register("m", register_size(count))
    part = e.distances(select, 3 * copies * 2 ** (e.bits + 1))
    state = search_state(select, count, [part], e.bits, copies)
    marked = both(one_of(select, range(count)), folded_below(state.values[0], 1))
    return search_round(state, marked, 1)


_add(
    "value_oracle",
    "the paper's O, which writes entry i of vector j in fixed point",
    lambda e: value_oracle(e.data(), e.j, e.index, e.value),
)
_add(
    "position_oracle",
    "the paper's F, which finds the l-th non-zero entry of vector j",
    lambda e: position_oracle(e.data(), e.j, e.index),
)
_add(
    "comparator",
    "a test of whether one register holds a larger number than another",
    lambda e: greater_than(e.number("a"), e.number("b"), _OUT),
)
_add(
    "constant_comparator",
    "a test of whether a register exceeds the number M (--size)",
    lambda e: greater_than(register("a", register_size(e.size + 2)), e.size, _OUT),
)
_add(
    "uniform",
    "the exact uniform superposition of M indices (--size)",
    lambda e: uniform_state(register("j", register_size(e.size)), e.size),
)
_add(
    "postselected_uniform",
    "the paper's uniform superposition of 1 to M, made where two flag qubits read 0",
    lambda e: postselected_uniform_state(
        register("j", register_size(e.size + 1)), e.size, register("failed", 2)
    ),
)
_add(
    "weighting",
    "the paper's V, which weights u by a half and shares the rest among M vectors",
    lambda e: weighting(register("j", register_size(e.size + 1)), [e.size]),
)
_add(
    "loading",
    "a sparse vector, loaded by three queries where a flag qubit reads 1",
    lambda e: load_vector(e.data(), e.j, e.index, cirq.NamedQubit("flag"), e.value),
)
_add(
    "oracle_swap_test",
    "the swap test of u and one vector, both loaded by the oracles",
    lambda e: e.overlap(swap_test),
)
_add(
    "oracle_inversion",
    "the inversion test of u and one vector, both loaded by the oracles",
    lambda e: e.overlap(inversion_test),
)
_add(
    "centroid_distance",
    "the squared distance from u to the mean of the vectors",
    lambda e: e.cluster(centroid_distance),
)
_add(
    "w_oracle",
    "the paper's W, which writes entries of vectors j and p and swaps them if j = 0",
    lambda e: w_oracle(
        e.data(), e.j, register("p", len(e.j)), e.index, (e.value, e.number("other")), _ANCILLA
    ),
)
_add(
    "variance",
    "the mean squared distance of the vectors from their centroid",
    lambda e: e.cluster(cluster_variance),
)
_add("grover", "the controlled Grover operator of a Euclidean distance", _grover)
_add("fourier", "the inverse Fourier transform", lambda e: inverse_fourier(e.number("y")))
_add("amplitude_estimation", "amplitude estimation of a Euclidean distance", _estimation)
_add(
    "fold",
    "the lesser of an amplitude estimate y and its mirror image, 2^bits - y",
    lambda e: fold(e.number("y"), _OUT),
)
_add("median", "the reversible median of an odd number of registers", _median)
_add(
    "ratio",
    "a test of whether an estimated squared distance is below an estimated variance",
    lambda e: compare_ratio(e.number("y"), e.number("z"), 1.0, _OUT, spare=[_ANCILLA]),
)
_add("search", "one Grover iteration of the Dürr-Høyer search over the vectors", _search)
