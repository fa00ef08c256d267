"""A written circuit under Google's noise model, moment by moment, as a `TransferCircuit`."""

from collections.abc import Iterator
from typing import Any

import cirq
import numpy as np

from qnnc.hardware.calibration import Calibration
from qnnc.hardware.coverage import is_errorless, is_virtual_z
from qnnc.hardware.device import Device
from qnnc.hardware.noise import Channels, NoiseScale
from qnnc.simulate.events import Event, depolarizing, misreading, thermal
from qnnc.simulate.transfer_matrices import TransferCircuit, from_events


def timeline(circuit: cirq.AbstractCircuit, device: Device, noise: NoiseScale) -> TransferCircuit:
    """The maps of a circuit whose operations are all calibrated or errorless.

    Each qubit has a wire. A measurement whose qubit is used again copies its bit to a further wire.
    """
    qubits: list[Any] = sorted(circuit.all_qubits())
    wire_of = {qubit: wire for wire, qubit in enumerate(qubits)}
    last_use = {qubit: number for number, moment in enumerate(circuit) for qubit in moment.qubits}
    resets = any(isinstance(op.gate, cirq.ResetChannel) for op in circuit.all_operations())
    pure = noise.is_zero and not resets
    channels, n_wires = device.channels(noise), len(qubits)
    events: list[Event] = []
    measured: list[int] = []
    # A qubit's decays compose exactly, so they wait for its next operation. |0> does not decay.
    owed_ns: dict[cirq.Qid, float] = {}
    for number, moment in enumerate(circuit):
        for op in moment:
            wires = tuple(wire_of[qubit] for qubit in op.qubits)
            for wire in wires:
                if not pure and (duration_ns := owed_ns.get(qubits[wire])):
                    events.append(
                        Event((wire,), thermal(*channels.decay(qubits[wire], duration_ns)))
                    )
                owed_ns[qubits[wire]] = 0.0
            if not isinstance(op.gate, cirq.MeasurementGate):
                events += (Event(wires, kraus) for kraus in _channels(op, channels, pure))
                continue
            for wire in wires:
                del owed_ns[qubits[wire]]
                if not pure:
                    events.append(Event((wire,), misreading(*channels.readout(qubits[wire]))))
                if last_use[qubits[wire]] == number:
                    measured.append(wire)
                else:
                    events.append(Event((wire, n_wires), cirq.unitary(cirq.CNOT)[None]))
                    measured.append(n_wires)
                    n_wires += 1
        length_ns = max((_duration_ns(op, device.calibration) for op in moment), default=0.0)
        for qubit in owed_ns:
            owed_ns[qubit] += length_ns
        # A qubit does not decay while it is measured, but it does afterwards.
        owed_ns |= {qubit: 0.0 for qubit in moment.qubits if qubit not in owed_ns}
    return from_events(events, n_wires, dict.fromkeys(measured, np.eye(2)), pure)


def _duration_ns(operation: cirq.Operation, calibration: Calibration) -> float:
    if isinstance(operation.gate, cirq.WaitGate):
        return float(operation.gate.duration.total_nanos())
    if is_virtual_z(operation) or not operation.qubits:
        return 0.0
    return calibration.moment_ns(type(operation.gate))


def _channels(operation: cirq.Operation, channels: Channels, pure: bool) -> Iterator[np.ndarray]:
    """The Kraus operators of the gate, then of its depolarising noise and its coherent error."""
    gate = operation.gate
    if isinstance(gate, cirq.WaitGate) or not operation.qubits:
        return
    yield np.array(cirq.kraus(gate))
    if pure or is_errorless(operation):
        return
    qubits: tuple[Any, ...] = operation.qubits
    probability, error_gate = channels.after_gate(type(gate), qubits)
    yield depolarizing(probability, len(qubits))
    if error_gate is not None:
        yield cirq.unitary(error_gate)[None]
