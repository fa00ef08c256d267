import cirq
import numpy as np

from qnnc.simulate.state_vector import logical_probabilities


def test_controlled_operations_each_get_their_own_matrix():
    """Such an operation makes a new gate whenever it is asked, and a freed gate's id is reused."""
    a, b, c = qubits = cirq.LineQubit.range(3)
    controlled = [
        cirq.ry(angle)(target).controlled_by(a, control_values=[value])
        for angle, target, value in zip(
            range(1, 9), [b, c] * 4, [1, 0, True, False] * 2, strict=True
        )
    ]
    circuit = cirq.Circuit(cirq.H(a), controlled, cirq.H(a))
    found = logical_probabilities(circuit.all_operations(), qubits, 3, "")
    np.testing.assert_allclose(found, abs(circuit.final_state_vector()) ** 2, atol=1e-6)
