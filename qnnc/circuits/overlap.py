"""The two circuits that measure an overlap: the paper's swap test, and the inversion test."""

from collections.abc import Sequence
from itertools import islice

import cirq
import numpy as np

from qnnc.circuits import schmidt
from qnnc.circuits.embedding import embed
from qnnc.circuits.gates import undo
from qnnc.circuits.multiplexer import ladder, ladder_angles, register_size
from qnnc.circuits.shape import DistanceCircuit, Shape
from qnnc.circuits.slots import fresh_slots, ry_matrices

_FLIP_IF_BOTH = ladder_angles(np.array([0, 0, 0, np.pi]))


def swap_test(
    ancilla: cirq.Qid, first: Sequence[cirq.Qid], second: Sequence[cirq.Qid]
) -> list[cirq.Operation]:
    """Leave `ancilla` in |0> with probability (1 + |<first|second>|²)/2 (paper, figure "swap").

    This is H, CSWAP, H without the gates that the ancilla cannot see. Each pair turns to the Bell
    basis, where a swap is a sign on |11>, and a relative-phase Toffoli records that sign.
    """
    operations = []
    for a, b in zip(first, second, strict=True):
        operations += [cirq.CNOT(a, b), cirq.H(a)]
        operations += ladder(map(cirq.ry, _FLIP_IF_BOTH), [b, a], ancilla)
    return operations


def embedded(shape: Shape, vectors: np.ndarray) -> np.ndarray:
    """The unit vectors that the circuit loads.

    A flagged state pays for its largest entry, so there the constant spreads over all the padding.
    """
    padding = 2 ** register_size(shape.n_features + 1) - shape.n_features
    return embed(vectors, shape.embedding_weight, 1 if shape.encoding == "amplitude" else padding)


def overlap_circuit(shape: Shape) -> DistanceCircuit:
    """The swap test or the inversion test, in the amplitude or the rotation encoding."""
    n_index = register_size(shape.n_features + 1)
    flagged = shape.encoding == "rotation"

    def register(name: str) -> list[cirq.Qid]:
        return list(cirq.NamedQubit.range(n_index + 2 * flagged, prefix=name))

    def load(side: str, qubits: list[cirq.Qid]) -> list[cirq.Operation]:
        if not flagged:
            return schmidt.load(fresh_slots(side), qubits, shape.n_features + 1)
        # Each side has a flag of its own, so only the branches that hold data overlap.
        index, flag = qubits[:n_index], qubits[n_index + (side == "v")]
        return [*cirq.H.on_each(index), *ladder(islice(fresh_slots(side), 2**n_index), index, flag)]

    def filler(vectors: np.ndarray) -> np.ndarray:
        entries = embedded(shape, vectors)
        if not flagged:
            return schmidt.load_unitaries(entries)
        return ry_matrices(ladder_angles(2 * np.arccos(entries / _peaks(entries))))

    def gain(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        if not flagged:
            return np.ones((len(X), len(Y)))
        return 2**n_index * _peaks(embedded(shape, X)) * _peaks(embedded(shape, Y)).T

    if shape.method == "inversion":
        measured = register("q")
        operations = [*load("u", measured), *undo(load("v", measured))]
    else:
        u, v, measured = register("u"), register("v"), [cirq.NamedQubit("test")]
        operations = [*load("u", u), *load("v", v), *swap_test(measured[0], u, v)]
    return DistanceCircuit(tuple(operations), tuple(measured), {"u": filler, "v": filler}, gain)


def _peaks(vectors: np.ndarray) -> np.ndarray:
    return np.abs(vectors).max(axis=1, keepdims=True)
