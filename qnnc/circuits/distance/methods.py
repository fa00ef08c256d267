"""The three methods. Each record holds all that is particular to its method."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from qnnc.circuits.distance.euclidean import difference_circuit
from qnnc.circuits.distance.fixed_members import fixed_members_circuit
from qnnc.circuits.distance.overlap import inversion_circuit, swap_test_circuit
from qnnc.circuits.distance.records import CostForm, Method, OracleForm, SearchForm, register
from qnnc.circuits.distance.shape import DistanceCircuit, Shape
from qnnc.circuits.gates import Register
from qnnc.circuits.subroutines import flagged_overlap
from qnnc.circuits.subroutines.centroid_distance import centroid_distance, cluster_rows
from qnnc.circuits.subroutines.oracles import SparseVectors
from qnnc.circuits.subroutines.preparation import Preparation

Decode = Callable[[np.ndarray], np.ndarray]


def _overlap_method(
    name: str,
    summary: str,
    circuit: Callable[[Shape], DistanceCircuit],
    test: Callable[[SparseVectors, Register, Register], Preparation],
    contrast: float,
    work_qubits: Callable[[int], int],
    cost: CostForm,
) -> Method:
    """A method whose probability is 1 − contrast × (1 − overlap²)."""

    def prepare(
        data: SparseVectors, sizes: Sequence[int], select: Register, value: Register
    ) -> Preparation:
        return test(data, select, value)

    return Method(
        name,
        summary,
        circuits=dict.fromkeys(("amplitude", "rotation", "shallow"), circuit),
        decoder=partial(_overlap_decoder, contrast),
        probability=partial(_overlap_probability, contrast),
        queries=6,
        reads=("embedding_weight",),
        steepness=lambda shape, gain, X, Y: gain**2 * shape.distance_line(X, Y)[1] / 2,
        oracle=OracleForm(lambda u, clusters: np.vstack([u, *clusters]), prepare, 1, embeds=True),
        search=SearchForm(work_qubits, contrast),
        cost=cost,
    )


def _overlap_decoder(
    contrast: float, shape: Shape, gain: np.ndarray, X: np.ndarray, Y: np.ndarray
) -> Decode:
    offset, slope = shape.distance_line(X, Y)
    slope = slope * gain

    def decode(probability: np.ndarray) -> np.ndarray:
        signal = (probability - (1 - contrast)) / contrast
        return np.maximum(offset - slope * np.sqrt(np.maximum(signal, 0)), 0)

    return decode


def _overlap_probability(
    contrast: float,
    shape: Shape,
    squared: np.ndarray,
    gain: np.ndarray,
    X: np.ndarray,
    Y: np.ndarray,
) -> np.ndarray:
    offset, slope = shape.distance_line(X, Y)
    return 1 - contrast + contrast * ((offset - squared) / (slope * gain)) ** 2


def _euclidean_circuit(shape: Shape) -> DistanceCircuit:
    return fixed_members_circuit(shape) if shape.fixed_members else difference_circuit(shape)


def _difference_decoder(shape: Shape, gain: np.ndarray, X: np.ndarray, Y: np.ndarray) -> Decode:
    return lambda probability: gain * np.maximum(probability, 0)


register(
    _overlap_method(
        "inversion",
        "a distance: prepare u, un-prepare v, and read all zeros",
        inversion_circuit,
        flagged_overlap.inversion_test,
        contrast=1,
        work_qubits=lambda state: state,
        cost=CostForm(good_qubits=lambda work: work, toffolis=lambda work: 0),
    )
)
register(
    _overlap_method(
        "swap_test",
        "a distance by the paper's swap test",
        swap_test_circuit,
        flagged_overlap.swap_test,
        contrast=0.5,
        work_qubits=lambda state: 2 * state + 1,
        cost=CostForm(good_qubits=lambda work: 1, toffolis=lambda work: work // 2),
    )
)
register(
    Method(
        "euclidean",
        "a distance by the paper's Euclidean method; several vectors form a cluster",
        circuits=dict.fromkeys(("amplitude", "rotation"), _euclidean_circuit),
        decoder=_difference_decoder,
        probability=lambda shape, squared, gain, X, Y: squared / gain,
        queries=3,
        superposes=True,
        oracle=OracleForm(cluster_rows, centroid_distance, 4, embeds=False),
        search=SearchForm(lambda state: state, contrast=None),
        cost=CostForm(good_qubits=lambda work: 2, toffolis=lambda work: 0),
    )
)
