"""Exact outcome probabilities of a placed, native circuit, with nothing recompiled or cancelled."""

from collections.abc import Mapping
from os import PathLike

import cirq
import numpy as np

from qnnc import limits
from qnnc.hardware.calibration import GATE_TYPES, TWO_QUBIT_GATES
from qnnc.hardware.coverage import check_on_chip, is_calibrated, is_errorless, one_line
from qnnc.hardware.device import Device
from qnnc.hardware.device_file import load_device
from qnnc.hardware.noise import NoiseScale
from qnnc.simulate.events import check_confusion_map
from qnnc.simulate.exact import ByPair
from qnnc.simulate.timeline import timeline

_NO_DATA = np.zeros((1, 0))


def outcome_probabilities(
    circuit: cirq.AbstractCircuit | cirq.OP_TREE,
    device: Device | str | PathLike[str],
    noise_scale: float | Mapping[str, float] = 1.0,
) -> np.ndarray:
    """Return the exact probability of each outcome of `circuit` under the noise of `device`.

    The circuit runs moment by moment as written, so it must be on the device's qubits and in its
    calibrated gates: PhasedXZ, Z rotations, the two-qubit gate, waits, resets and measurements.
    Entry k of the result is the outcome whose bits, in the order measured, spell k with the first
    bit most significant. A measurement's confusion map acts before its invert mask.

    >>> import cirq, qnnc
    >>> q = cirq.GridQubit(4, 5)
    >>> flip = cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0)
    >>> circuit = cirq.Circuit(flip(q), cirq.wait(q, micros=10), cirq.measure(q))
    >>> qnnc.outcome_probabilities(circuit, "willow_pink").round(2)
    array([0.14, 0.86])
    """
    device, noise = load_device(device), NoiseScale.of(noise_scale)
    try:
        written = circuit if isinstance(circuit, cirq.AbstractCircuit) else cirq.Circuit(circuit)
    except TypeError:
        raise ValueError(
            f"circuit is a {type(circuit).__name__}; give a cirq.Circuit, such as the .circuit() "
            "of what qnnc.compile_circuit returns"
        ) from None
    check_on_chip(written.all_qubits(), device.name, device.calibration)
    measurements = []
    for operation in written.all_operations():
        _check_operation(operation, device)
        if isinstance(operation.gate, cirq.MeasurementGate):
            check_confusion_map(operation.gate)
            measurements.append(operation.gate)
    if not measurements:
        raise ValueError("the circuit measures nothing; append cirq.measure")
    plan = ByPair(timeline(written, device, noise), {})
    limits.require_memory(
        plan.memory_bytes,
        f"exact simulation of this {len(written.all_qubits())}-qubit circuit",
        "use fewer qubits or measurements, or sample it on qsim with device.noise_model()",
    )
    probabilities = np.clip(plan.probabilities(_NO_DATA, _NO_DATA, 1).ravel(), 0, None)
    return _as_reported(probabilities / probabilities.sum(), measurements)


def _check_operation(operation: cirq.Operation, device: Device) -> None:
    gate = operation.gate
    if isinstance(operation.untagged, cirq.CircuitOperation):
        fault = "is a subcircuit; call cirq.unroll_circuit_op with deep=True, tags_to_check=None"
    elif isinstance(operation.untagged, cirq.ClassicallyControlledOperation):
        fault = "is classically controlled, which the noise model does not cover; remove it"
    elif cirq.is_parameterized(operation):
        fault = "has free symbols; call cirq.resolve_parameters first"
    elif is_errorless(operation) or (
        is_calibrated(operation, device.calibration) and not _is_other_power(gate)
    ):
        return
    elif not cirq.has_unitary(operation):
        fault = (
            f"is not an operation of {device.name}; use only gates, cirq.wait, cirq.reset and "
            "cirq.measure, and leave the noise to the device"
        )
    elif len(operation.qubits) == 1:
        fault = (
            f"has no calibration on {device.name}; write it as a cirq.PhasedXZGate, or pass the "
            "circuit through qnnc.compile_circuit"
        )
    else:
        fault = (
            f"has no calibration on {device.name}; pass the circuit through qnnc.compile_circuit"
        )
    raise ValueError(f"{one_line(operation)} {fault}")


def _is_other_power(gate: cirq.Gate | None) -> bool:
    """Google's model would lend CZ's errors to CZ**0.3, which the chip has no pulse for."""
    return any(
        isinstance(gate, GATE_TYPES[name])
        and gate != native
        and not any(cirq.equal_up_to_global_phase(gate, one) for one in (native, native**-1))
        for name, native in TWO_QUBIT_GATES.items()
    )


def _as_reported(probabilities: np.ndarray, measurements: list[cirq.MeasurementGate]) -> np.ndarray:
    """Apply each measurement's confusion map and invert mask to its bits."""
    table, first = probabilities.reshape([2] * (len(probabilities).bit_length() - 1)), 0
    for gate in measurements:
        for group, matrix in gate.confusion_map.items():
            confusion = np.transpose(matrix).reshape([2] * 2 * len(group))
            table = cirq.targeted_left_multiply(confusion, table, [first + k for k in group])
        inverted = tuple(first + k for k, flip in enumerate(gate.invert_mask) if flip)
        table = np.flip(table, inverted)
        first += gate.num_qubits()
    return table.ravel()
