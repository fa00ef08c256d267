"""A written circuit under Google's noise model, as the linear maps of a `TransferCircuit`."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import cirq
import numpy as np

from qnnc.hardware.calibration import Calibration
from qnnc.hardware.coverage import is_errorless, is_virtual_z
from qnnc.hardware.device import Device
from qnnc.hardware.noise import Channels, NoiseScale
from qnnc.simulate.events import paulis
from qnnc.simulate.transfer_matrices import LinearMap, TransferCircuit

# |0><0| and |1><1| in the Pauli basis, one in each column.
_BITS = np.array([[1.0, 1.0], [0.0, 0.0], [0.0, 0.0], [1.0, -1.0]])


def timeline(circuit: cirq.AbstractCircuit, device: Device, noise: NoiseScale) -> TransferCircuit:
    """The picture of a circuit whose operations are all calibrated or errorless.

    Each qubit has a wire. A measurement whose qubit is used again copies its bit to a further wire.
    """
    qubits: list[Any] = sorted(circuit.all_qubits())
    wire_of = {qubit: wire for wire, qubit in enumerate(qubits)}
    last_use = {qubit: number for number, moment in enumerate(circuit) for qubit in moment.qubits}
    resets = any(isinstance(op.gate, cirq.ResetChannel) for op in circuit.all_operations())
    pure = noise.is_zero and not resets
    channels, n_wires = device.channels(noise), len(qubits)
    steps: list[LinearMap] = []
    measured: list[int] = []
    # A qubit's decays compose exactly, so they wait for its next operation. |0> does not decay.
    owed_ns: dict[cirq.Qid, float] = {}
    for number, moment in enumerate(circuit):
        for op in moment:
            wires = tuple(wire_of[qubit] for qubit in op.qubits)
            for wire in wires:
                if not pure and (duration_ns := owed_ns.get(qubits[wire])):
                    steps.append(
                        LinearMap((wire,), _decay(*channels.decay(qubits[wire], duration_ns)))
                    )
                owed_ns[qubits[wire]] = 0.0
            if not isinstance(op.gate, cirq.MeasurementGate):
                steps += (LinearMap(wires, matrix) for matrix in _maps(op, channels, pure))
                continue
            for wire in wires:
                del owed_ns[qubits[wire]]
                if not pure:
                    steps.append(LinearMap((wire,), _misreading(*channels.readout(qubits[wire]))))
                if last_use[qubits[wire]] == number:
                    measured.append(wire)
                else:
                    steps.append(LinearMap((wire, n_wires), _gate_map(cirq.CNOT, pure)))
                    measured.append(n_wires)
                    n_wires += 1
        length_ns = max((_duration_ns(op, device.calibration) for op in moment), default=0.0)
        for qubit in owed_ns:
            owed_ns[qubit] += length_ns
        # A qubit does not decay while it is measured, but it does afterwards.
        owed_ns |= {qubit: 0.0 for qubit in moment.qubits if qubit not in owed_ns}
    if pure:
        effects = dict.fromkeys(measured, np.eye(2))
        return TransferCircuit(pure, steps, np.eye(2, 1), effects, n_wires, measured)
    effects = dict.fromkeys(range(n_wires), np.eye(4, 1)) | dict.fromkeys(measured, _BITS / 2)
    return TransferCircuit(pure, steps, _BITS[:, :1], effects, n_wires, measured)


def _duration_ns(operation: cirq.Operation, calibration: Calibration) -> float:
    if isinstance(operation.gate, cirq.WaitGate):
        return float(operation.gate.duration.total_nanos())
    if is_virtual_z(operation) or not operation.qubits:
        return 0.0
    return calibration.moment_ns(type(operation.gate))


def _maps(operation: cirq.Operation, channels: Channels, pure: bool) -> Iterator[np.ndarray]:
    """The gate, then its depolarising noise and its coherent error."""
    gate = operation.gate
    if isinstance(gate, cirq.WaitGate) or not operation.qubits:
        return
    yield _gate_map(gate, pure)
    if pure or is_errorless(operation):
        return
    qubits: tuple[Any, ...] = operation.qubits
    probability, error_gate = channels.after_gate(type(gate), qubits)
    size = 4 ** len(qubits)
    yield np.diag([1.0] + [1 - probability * size / (size - 1)] * (size - 1))
    if error_gate is not None:
        yield _gate_map(error_gate, pure)


@lru_cache(maxsize=4096)
def _gate_map(gate: cirq.Gate, pure: bool) -> np.ndarray:
    if pure:
        return cirq.unitary(gate)
    basis = paulis(gate.num_qubits())
    images = sum(kraus @ basis @ kraus.conj().T for kraus in cirq.kraus(gate))
    return np.einsum("iab,jba->ij", basis, images).real / basis.shape[1]


def _decay(population: float, coherence: float) -> np.ndarray:
    matrix = np.diag([1.0, coherence, coherence, population])
    matrix[3, 0] = 1 - population
    return matrix


def _misreading(error_0: float, error_1: float) -> np.ndarray:
    """Google's model flips the qubit itself, so it stays in the state that was read."""
    matrix = np.diag([1.0, 0.0, 0.0, 1 - error_0 - error_1])
    matrix[3, 0] = error_1 - error_0
    return matrix
