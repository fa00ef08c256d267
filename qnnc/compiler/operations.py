"""Readies a user's operations for the compiler: subcircuits, fresh qubits, controls, matrices."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from itertools import chain, zip_longest
from typing import Any

import cirq
import numpy as np
from scipy.linalg import cossin, polar, schur

from qnnc.circuits.multiplexer import multiplexed_ry, multiplexed_rz, prepare_amplitudes
from qnnc.hardware.coverage import one_line

# Products of gates in double precision stay far closer to a unitary than this.
_ROUNDING = 1e-11
_MOST_QUBITS_CHECKED = 8


def unrolled(circuit: cirq.OP_TREE, keep: Collection[Hashable] = ()) -> Iterator[cirq.Operation]:
    """Every operation in order. A subcircuit hands its tags on, unless one is in `keep`."""
    for op in cirq.flatten_to_ops(circuit):
        inner = op.untagged
        if isinstance(inner, cirq.CircuitOperation) and not has_tag(op, keep):
            yield from (part.with_tags(*op.tags) for part in unrolled(inner.mapped_circuit(), keep))
        else:
            yield op


def by_moment(
    circuit: cirq.AbstractCircuit, keep: Collection[Hashable]
) -> Iterator[list[cirq.Operation]]:
    """The operations of `unrolled`, by moment. The subcircuits of one moment start together."""

    def moments_of(op: cirq.Operation) -> Iterator[list[cirq.Operation]]:
        if not isinstance(op.untagged, cirq.CircuitOperation) or has_tag(op, keep):
            yield [op]
            return
        for moment in by_moment(op.untagged.mapped_circuit(), keep):
            yield [part.with_tags(*op.tags) for part in moment]

    for moment in circuit:
        for parts in zip_longest(*map(moments_of, moment), fillvalue=()):
            yield list(chain(*parts))


def waits(operation: cirq.Operation) -> bool:
    """Whether the operation is a wait, or a subcircuit that holds one."""
    return any(isinstance(part.gate, cirq.WaitGate) for part in unrolled(operation))


def has_tag(operation: cirq.Operation, tags: Collection[Hashable]) -> bool:
    """Whether the operation carries any of these tags."""
    return any(tag in tags for tag in operation.tags)


def with_preparations_as_gates(
    operations: Iterable[cirq.Operation], keep: Collection[Hashable] = ()
) -> Iterator[cirq.Operation]:
    """Replace each reset and state preparation, which on qubits still in |0> are unitary."""
    used: set[cirq.Qid] = set()
    for op in operations:
        gate = op.gate
        prepares = isinstance(gate, cirq.ResetChannel | cirq.StatePreparationChannel)
        if not prepares or has_tag(op, keep):
            yield op
        elif used.intersection(op.qubits):
            raise ValueError(
                f"{one_line(op)} follows a gate on its qubit, so it is not a unitary gate; put "
                "it first, or use a fresh qubit"
            )
        else:
            # The identity keeps the qubits in the layouts, whatever the state.
            yield from map(cirq.identity_each, op.qubits)
            if isinstance(gate, cirq.StatePreparationChannel):
                yield from _preparation(gate.state, op.qubits)
        if not isinstance(gate, cirq.ResetChannel):
            used.update(op.qubits)


def nearest_unitary(matrix: np.ndarray) -> np.ndarray:
    """The matrix in double precision, with any rounding to single precision taken out."""
    matrix = np.asarray(matrix, dtype=complex)
    error = np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max()
    return matrix if error < _ROUNDING else polar(matrix)[0]


def with_plain_controls(operation: cirq.Operation) -> cirq.Operation:
    """The operation with integers for control values. Cirq takes True and False for array masks."""
    op: Any = operation.untagged
    if isinstance(op.gate, cirq.ControlledGate):
        op = op.gate.on(*op.qubits)
    if not isinstance(op, cirq.ControlledOperation):
        return operation
    kind: Any = type(op.control_values)
    values = kind([[int(value) for value in group] for group in op.control_values])
    return cirq.ControlledOperation(op.controls, op.sub_operation, values)


def decomposable(gate: cirq.Gate) -> cirq.Gate:
    """The same gate, in a form that Cirq's decompositions accept and get right."""
    if isinstance(gate, cirq.MatrixGate):
        return _as_matrix(gate)
    if isinstance(gate, cirq.ControlledGate) and (
        isinstance(gate.sub_gate, cirq.MatrixGate) or _loses_phase(gate.sub_gate)
    ):
        return cirq.ControlledGate(_as_matrix(gate.sub_gate), None, gate.control_values)
    return gate


def _as_matrix(gate: cirq.Gate) -> cirq.MatrixGate:
    return cirq.MatrixGate(nearest_unitary(cirq.unitary(gate)))


def _loses_phase(gate: cirq.Gate) -> bool:
    """Whether Cirq controls a decomposition of `gate` that is right only up to a global phase."""
    if not 0 < gate.num_qubits() <= _MOST_QUBITS_CHECKED:
        return False
    qubits = cirq.LineQubit.range(gate.num_qubits() + 1)
    whole = cirq.ControlledGate(gate).on(*qubits)
    parts = cirq.Circuit(cirq.decompose_once(whole, [whole]))
    return parts.all_qubits() <= set(qubits) and not cirq.allclose_up_to_global_phase(
        parts.unitary(qubits, qubits), cirq.unitary(whole), rtol=0, atol=1e-7
    )


def shannon(unitary: np.ndarray, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """A unitary on three or more qubits as smaller gates, by the quantum Shannon decomposition."""
    try:
        return list(cirq.quantum_shannon_decomposition(list(qubits), unitary))
    except ValueError:
        # Cirq's eigenvectors are not orthogonal where rounding has split equal eigenvalues.
        half = len(unitary) // 2
        (after_0, after_1), angles, (before_0, before_1) = cossin(
            unitary, half, half, separate=True
        )
        middle = multiplexed_ry(2 * angles, qubits[1:], qubits[0])
        return [*_either(before_0, before_1, qubits), *middle, *_either(after_0, after_1, qubits)]


def _either(
    if_zero: np.ndarray, if_one: np.ndarray, qubits: Sequence[cirq.Qid]
) -> list[cirq.Operation]:
    """One of two unitaries on the other qubits, chosen by the first."""
    triangle, after = schur(if_zero @ if_one.conj().T, output="complex")
    angles = np.angle(np.diag(triangle))
    before = np.exp(0.5j * angles)[:, None] * after.conj().T @ if_one
    return [
        cirq.MatrixGate(before).on(*qubits[1:]),
        *multiplexed_rz(-angles, qubits[1:], qubits[0]),
        cirq.MatrixGate(after).on(*qubits[1:]),
    ]


def _preparation(state: np.ndarray, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """Gates that take |0...0> to `state`: its sizes, then its phases if signs will not do."""
    occupied = np.flatnonzero(state)
    if len(occupied) == 1:
        bits = cirq.big_endian_int_to_bits(int(occupied[0]), bit_count=len(qubits))
        return [cirq.X(qubit) for qubit, bit in zip(qubits, bits, strict=True) if bit]
    if not state.imag.any():
        return prepare_amplitudes(state.real, qubits)
    phases = cirq.DiagonalGate(np.angle(state).tolist())
    return [*prepare_amplitudes(np.abs(state), qubits), phases.on(*qubits)]
