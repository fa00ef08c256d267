"""A compiled circuit as a diagram or as a file."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import cirq
from cirq.circuits.qasm_output import QasmUGate

from qnnc.hardware.kak import cz_operations, kak_decomposition
from qnnc.hardware.template import Template

FORMATS = {".json": "Cirq JSON", ".qasm": "OpenQASM 2"}


def diagram(template: Template, encoding: str | None = None) -> str:
    """The template's diagram, in ASCII if `encoding` lacks the characters that draw lines."""
    drawing = template.diagram()
    try:
        drawing.encode(encoding or "utf-8")
    except UnicodeEncodeError:
        return template.diagram(ascii_only=True)
    return drawing


def check_circuit_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise ValueError unless `write_circuit` can write here without replacing an input."""
    if path.suffix.lower() not in FORMATS:
        choices = " or ".join(f"{suffix} ({name})" for suffix, name in FORMATS.items())
        raise ValueError(f"cannot tell the format of {path}; end its name in {choices}")
    if not path.parent.is_dir():
        raise ValueError(f"the folder {path.parent} does not exist; create it first")
    if path.is_dir():
        raise ValueError(f"{path} is a folder; give the name of a file")
    for source in inputs:
        if path.exists() and path.samefile(source):
            raise ValueError(
                f"writing {path} would replace the input {source}; choose another name"
            )


def write_circuit(circuit: cirq.Circuit, path: str | PathLike[str]) -> None:
    """Write Cirq JSON, or OpenQASM, which keeps the circuit's action but not its moments."""
    path = Path(path)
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
