import dataclasses
from types import SimpleNamespace

import cirq
import numpy as np
import pytest

from qnnc import compile_circuit, load_device
from qnnc.compiler.export import write_circuit

A, B, C = cirq.LineQubit.range(3)
BELL = [cirq.H(A), cirq.CNOT(A, B), cirq.measure(A, B, key="<i>")]


def test_a_compiled_circuit_has_a_short_repr():
    assert repr(compile_circuit(BELL, "willow_pink")) == (
        "<Template for willow_pink: qubits=2, two_qubit_gates=1, moments=4>"
    )
    assert "no device" in repr(compile_circuit(BELL, None))
    assert (
        "is long"
        in compile_circuit([cirq.H(A), cirq.CZ(A, B), cirq.CZ(A, C)] * 60, None)._repr_html_()
    )


def test_a_notebook_draws_devices_and_circuits_with_their_names_escaped():
    device = dataclasses.replace(load_device("rainbow"), name="<b>R&D")
    for thing in (device, compile_circuit(BELL, device)):
        shown = []
        thing._repr_pretty_(SimpleNamespace(text=shown.append), False)
        assert shown == [f"{thing!r}\n\n{thing.diagram()}"]
        page = thing._repr_html_()
        assert "&lt;b&gt;R&amp;D" in page
        assert page.count("<") == 2


@pytest.mark.parametrize("name", ["willow_pink", "weber", "rainbow"])
def test_qiskit_loads_the_qasm_and_finds_the_same_unitary(name, tmp_path):
    qasm2 = pytest.importorskip("qiskit.qasm2")
    from qiskit.quantum_info import Operator

    gates = [cirq.H(A), cirq.X(B) ** 0.5, cirq.CCX(A, B, C), cirq.ry(1e-9)(C), cirq.Y(A)]
    circuit = compile_circuit([gates, cirq.measure(A, B, C, key="m")], name).circuit()
    write_circuit(circuit, str(tmp_path / "out.qasm"))
    loaded = qasm2.load(tmp_path / "out.qasm", strict=True)
    assert loaded.count_ops()["measure"] == 3
    found = Operator(loaded.remove_final_measurements(inplace=False).reverse_bits()).data
    cirq.testing.assert_allclose_up_to_global_phase(np.array(found), circuit.unitary(), atol=1e-6)
