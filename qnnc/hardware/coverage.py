"""Which operations a calibration covers, and a noise model that speaks up about the others."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import cirq
import cirq_google

from qnnc.hardware.calibration import GATE_TYPES, ONE_QUBIT_TYPES, Calibration, pair


def is_virtual_z(operation: cirq.Operation) -> bool:
    """Whether this is a Z rotation done in software, which takes no time and has no error."""
    physical = cirq_google.PhysicalZTag() in operation.tags
    return isinstance(operation.gate, cirq.ZPowGate) and not physical


def is_errorless(operation: cirq.Operation) -> bool:
    """Whether the operation rightly has no gate error: a wait, a virtual Z or a global phase."""
    idle = isinstance(operation.gate, cirq.WaitGate | cirq.GlobalPhaseGate)
    return idle or is_virtual_z(operation)


def is_calibrated(operation: cirq.Operation, calibration: Calibration) -> bool:
    """Whether Google's model has an error for this type of gate on these qubits."""
    gate = operation.gate
    qubits: tuple[Any, ...] = operation.qubits
    if is_virtual_z(operation) or not all(qubit in calibration.qubits for qubit in qubits):
        return False
    return isinstance(gate, ONE_QUBIT_TYPES) or any(
        isinstance(gate, GATE_TYPES[name]) and pair(*qubits) in table
        for name, table in calibration.couplers.items()
    )


def check_on_chip(qubits: Iterable[cirq.Qid], device_name: str, calibration: Calibration) -> None:
    """Raise ValueError if the chip lacks one of these qubits."""
    if absent := [qubit for qubit in qubits if qubit not in calibration.qubits]:
        raise ValueError(
            f"{min(absent)} is not a qubit of {device_name}; use those of device.graph, or pass "
            "the circuit through qnnc.compile_circuit first"
        )


class CheckedNoiseModel(cirq_google.NoiseModelFromGoogleNoiseProperties):
    """Google's model, which also refuses qubits off the chip and warns of uncalibrated gates."""

    def __init__(
        self, properties: cirq.NoiseProperties, device_name: str, calibration: Calibration
    ) -> None:
        super().__init__(properties)
        self._device_name, self._calibration = device_name, calibration

    @classmethod
    def _json_namespace_(cls) -> str:
        return "qnnc"

    def noisy_moments(
        self, moments: Iterable[cirq.Moment], system_qubits: Sequence[cirq.Qid]
    ) -> Sequence[cirq.OP_TREE]:
        moments = list(moments)
        check_on_chip(system_qubits, self._device_name, self._calibration)
        missed = [op for moment in moments for op in moment if self._misses(op)]
        if missed:
            others = f" and {len(missed) - 1} more" if len(missed) > 1 else ""
            warnings.warn(
                f"{self._device_name} has no calibration for {one_line(missed[0])}{others}, so the "
                "noise model adds no gate error there; pass the circuit through "
                "qnnc.compile_circuit first",
                stacklevel=3,
            )
        return super().noisy_moments(moments, system_qubits)

    def _misses(self, operation: cirq.Operation) -> bool:
        if is_calibrated(operation, self._calibration) or is_errorless(operation):
            return False
        gate = operation.gate
        is_noise = cirq.has_kraus(gate) and not cirq.has_unitary(gate)
        return not (is_noise or isinstance(gate, cirq.IdentityGate))


def one_line(operation: cirq.Operation) -> str:
    """The operation for a message. A matrix gate or a subcircuit would print many lines."""
    text = str(operation.untagged)
    if "\n" not in text and len(text) < 120:
        return text
    kind = type(operation.gate or operation.untagged).__name__
    return f"{kind}({', '.join(map(str, operation.qubits))})"
