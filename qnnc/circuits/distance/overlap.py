"""The two circuits that measure an overlap: the paper's swap test, and the inversion test."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from qnnc.circuits.distance.records import encoding_named
from qnnc.circuits.distance.shape import DistanceCircuit, Shape
from qnnc.circuits.gates import register, undo
from qnnc.circuits.multiplexer import ladder, ladder_angles

_FLIP_IF_BOTH = ladder_angles(np.array([0, 0, 0, np.pi]))


def _no_gain(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    return np.ones((len(X), len(Y)))


class Loader(NamedTuple):
    """One register: `load(side, qubits)` gives its gates, and `filler` their slots for each row."""

    n_qubits: int
    load: Callable[[str, list[cirq.Qid]], list[cirq.Operation]]
    filler: Callable[[np.ndarray], np.ndarray]
    gain: Callable[[np.ndarray, np.ndarray], np.ndarray] = _no_gain
    loaded: Callable[..., np.ndarray] | None = None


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


def inversion_circuit(shape: Shape) -> DistanceCircuit:
    """Load u, un-load v, and read every qubit."""
    loader = _loader(shape)
    qubits = register("q", loader.n_qubits)
    return _circuit(loader, [*loader.load("u", qubits), *undo(loader.load("v", qubits))], qubits)


def swap_test_circuit(shape: Shape) -> DistanceCircuit:
    """Load u and v into a register each, and read the ancilla of a swap test."""
    loader, test = _loader(shape), cirq.NamedQubit("test")
    u, v = (register(side, loader.n_qubits) for side in "uv")
    operations = [*loader.load("u", u), *loader.load("v", v), *swap_test(test, u, v)]
    return _circuit(loader, operations, [test])


def _loader(shape: Shape) -> Loader:
    build = encoding_named(shape.encoding).loader
    assert build, "an encoding without a loader goes through the method's oracle form"
    return build(shape)


def _circuit(
    loader: Loader, operations: list[cirq.Operation], measured: Sequence[cirq.Qid]
) -> DistanceCircuit:
    fillers = dict.fromkeys("uv", loader.filler)
    return DistanceCircuit(tuple(operations), tuple(measured), fillers, loader.gain, loader.loaded)
