"""A compiled circuit as a diagram or as a file."""

import codecs
from os import PathLike
from pathlib import Path

import cirq
from cirq.circuits.qasm_output import QasmUGate

from qnnc import guard
from qnnc.compiler.kak import cz_operations, kak_decomposition
from qnnc.compiler.template import Template

FORMATS = {".json": "Cirq JSON", ".qasm": "OpenQASM 2"}


def diagram(template: Template, encoding: str | None = None) -> str:
    """The template's diagram, in ASCII unless `encoding` has narrow characters that draw lines."""
    drawing = template.diagram()
    if encoding is None or codecs.lookup(encoding).name.startswith("utf"):
        return drawing
    # East Asian code pages have the lines in two bytes, and show them two columns wide.
    if len(drawing.encode(encoding, "backslashreplace")) == len(drawing):
        return drawing
    return template.diagram(ascii_only=True)


def check_circuit_path(path: Path) -> None:
    """Raise ValueError unless `write_circuit` can write here. Load the device first."""
    if path.suffix.lower() not in FORMATS:
        choices = " or ".join(f"{suffix} ({name})" for suffix, name in FORMATS.items())
        raise ValueError(f"cannot tell the format of {path}; end its name in {choices}")
    guard.check_file(path)


def write_circuit(circuit: cirq.Circuit, path: str | PathLike[str]) -> None:
    """Write Cirq JSON, or OpenQASM, which keeps the circuit's action but not its moments."""
    path = Path(path).expanduser()
    check_circuit_path(path)
    text = cirq.to_json(circuit) if path.suffix.lower() == ".json" else _qasm(circuit)
    path.write_text(text, encoding="utf-8")


def _qasm(circuit: cirq.Circuit) -> str:
    """Only u3, cz and measurements. Cirq's own choice of gates goes beyond the standard library."""

    def standard(op: cirq.Operation) -> cirq.OP_TREE:
        if op.gate == cirq.CZ or len(op.qubits) not in (1, 2) or not cirq.has_unitary(op):
            return op
        if len(op.qubits) == 1:
            return QasmUGate.from_matrix(cirq.unitary(op)).on(*op.qubits)
        return list(map(standard, cz_operations(kak_decomposition(cirq.unitary(op)), op.qubits)))

    return cirq.Circuit(map(standard, circuit.all_operations())).to_qasm()
