import cirq
import numpy as np
import pytest

from qnnc.circuits.subroutines.catalog import SUBROUTINES
from qnnc.compiler.pipeline import compile_circuit
from qnnc.hardware.device_file import load_device
from qnnc.simulate.kernel import apply_gates

# Shorter vectors keep the deepest circuits quick.
SHORT = {"u": [1, 0], "vectors": [[0, 1], [-1, 0]]}
ARGUMENTS = {"search": {**SHORT, "bits": 1}, "variance": SHORT, "w_oracle": SHORT}


def evolve(circuit, state, starts, ends):
    """Run on qsim with `state` on the qubits `starts` and 0 on the rest; read off `ends`."""
    qubits = [*starts, *sorted(circuit.all_qubits() - set(starts))]
    bit = {qubit: len(qubits) - 1 - place for place, qubit in enumerate(qubits)}
    gates = [([bit[q] for q in op.qubits], cirq.unitary(op)) for op in circuit.all_operations()]
    padded = np.kron(state, np.eye(1, 2 ** (len(qubits) - len(starts))))
    final = apply_gates(gates, padded).reshape([2] * len(qubits))
    final = np.moveaxis(final, [qubits.index(qubit) for qubit in ends], range(len(ends)))
    return final.reshape(len(state), -1)[:, 0]


@pytest.mark.parametrize("name", SUBROUTINES)
def test_every_subroutine_compiles_to_every_device_and_keeps_its_action(name):
    circuit = SUBROUTINES[name].build(**ARGUMENTS.get(name, {}))
    logical = sorted(circuit.all_qubits())
    state = cirq.testing.random_superposition(2 ** len(logical), random_state=0)
    expected = evolve(circuit, state, logical, logical)
    for device in map(load_device, ["willow_pink", "weber", "rainbow"]):
        template = compile_circuit(circuit, device)
        compiled = template.circuit()
        device.cirq_device.validate_circuit(compiled)
        layouts = (template.initial_layout, template.final_layout)
        actual = evolve(compiled, state, *([layout[q] for q in logical] for layout in layouts))
        assert abs(np.vdot(expected, actual)) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("name", SUBROUTINES)
def test_only_elementary_gates(name):
    three = (cirq.CCXPowGate, cirq.CCZPowGate, cirq.CSwapGate)
    two = (cirq.CXPowGate, cirq.CZPowGate, cirq.SwapPowGate)
    for gate in {op.gate for op in SUBROUTINES[name].build().all_operations()}:
        assert cirq.num_qubits(gate) == 1 or isinstance(gate, two + three)
        assert not isinstance(gate, cirq.MatrixGate)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("loading", {"u": [1, 2]}, "4 features"),
        ("median", {"copies": 4}, "odd"),
        ("uniform", {"size": 0}, "size"),
        ("search", {"bits": 10, "copies": 101}, "gates"),
    ],
)
def test_refusals(name, arguments, message):
    with pytest.raises(ValueError, match=message):
        SUBROUTINES[name].build(**arguments)
