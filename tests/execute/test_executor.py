import cirq
import numpy as np

from qnnc.execute.executor import outcome_probabilities, sample_outcomes

A, B = cirq.LineQubit.range(2)


def test_a_measurement_keeps_its_confusion_map_and_its_invert_mask():
    misread = {(0,): np.array([[0.7, 0.3], [0.1, 0.9]])}
    circuit = cirq.Circuit(cirq.measure(A, B, confusion_map=misread, invert_mask=(False, True)))
    np.testing.assert_allclose(outcome_probabilities(circuit), [0, 0.7, 0, 0.3], atol=1e-6)


def test_a_sampler_gives_outcomes_in_the_order_measured():
    circuit = cirq.Circuit(cirq.X(B), cirq.measure(B, A))
    assert sample_outcomes(circuit, 3, simulator=cirq.Simulator()).tolist() == [2, 2, 2]
