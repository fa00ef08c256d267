"""A compiled circuit as a diagram or as a file."""

from pathlib import Path

import cirq
import numpy as np

from qnnc.circuits.slots import Slot
from qnnc.hardware.template import OneQubitGate, Template, TwoQubitGate

FORMATS = {".json": "Cirq JSON", ".qasm": "OpenQASM 2"}
_MOMENTS_PER_LINE = 12


def diagram(template: Template) -> str:
    """The circuit, a few moments to a line. One-qubit gates read u or v where data set them."""

    def operation(gate: OneQubitGate | TwoQubitGate) -> cirq.Operation:
        qubits = [template.qubits[wire] for wire in gate.wires]
        if isinstance(gate, TwoQubitGate):
            return template.native_gate(gate).on(*qubits)
        sides = {side for f in gate.factors if isinstance(f, Slot) for side in f.side}
        return cirq.MatrixGate(np.eye(2), name="".join(sorted(sides)) or "XZ").on(*qubits)

    moments = [cirq.Moment(map(operation, layer)) for layer in template.layers]
    moments += [cirq.Moment(template.measurements)] * bool(template.measurements)
    lines = (
        cirq.Circuit.from_moments(*moments[start : start + _MOMENTS_PER_LINE])
        for start in range(0, len(moments), _MOMENTS_PER_LINE)
    )
    return "\n\n\n".join(line.to_text_diagram(qubit_order=template.qubits) for line in lines)


def check_circuit_path(path: Path) -> None:
    """Raise ValueError unless `write_circuit` knows the format and the folder exists."""
    if path.suffix.lower() not in FORMATS:
        choices = " or ".join(f"{suffix} ({name})" for suffix, name in FORMATS.items())
        raise ValueError(f"cannot tell the format of {path}; end its name in {choices}")
    if not path.parent.is_dir():
        raise ValueError(f"the folder {path.parent} does not exist; create it first")


def write_circuit(circuit: cirq.Circuit, path: Path) -> None:
    """Write Cirq JSON, or OpenQASM, which keeps the circuit's action but not its moments."""
    check_circuit_path(path)
    text = cirq.to_json(circuit) if path.suffix.lower() == ".json" else circuit.to_qasm()
    path.write_text(text, encoding="utf-8")
