import cirq
import numpy as np
import pytest

from qnnc import load_device
from qnnc.estimate.options import start
from qnnc.execute.executor import Executor
from qnnc.execute.task import Task
from qnnc.hardware.noise import NoiseScale

A, B, C, D = cirq.LineQubit.range(4)


def test_probabilities_equal_cirq(reference_outcomes):
    gates = cirq.testing.random_circuit([A, B, C, D], 6, 0.9, random_state=2)
    task = Task.of(gates.all_operations(), [C, A, B])
    expected = reference_outcomes(gates + cirq.Moment(cirq.measure(C, A, B)))
    np.testing.assert_allclose(Executor(0).probabilities(task), expected, atol=1e-6)
    noisy = Executor(0, load_device("weber"), NoiseScale.of(2))
    expected = reference_outcomes(noisy.compile(task).circuit(), noisy.device.noise_model(2))
    np.testing.assert_allclose(noisy.probabilities(task), expected, atol=1e-6)


@pytest.mark.parametrize("simulator", ["exact", "trajectories", cirq.Simulator(seed=1)])
@pytest.mark.parametrize("device", [None, "willow_pink"])
def test_outcomes_have_their_bits_in_the_order_measured(simulator, device):
    _, executor = start({"simulator": simulator, "device": device, "noise_scale": 0})
    task = Task.of([cirq.X(A), cirq.X(B)], [B, C, A])
    assert executor.sample(task, 4, np.random.default_rng(0), 3).tolist() == [0b101] * 4


def test_counts_add_up_with_their_cost():
    task = start({})[1].prepare(Task.of([cirq.H(A)], [A]), 100)
    rngs = [np.random.default_rng(0)]
    total = task.run(rngs=rngs, shots=range(30)) + task.run(rngs=rngs, shots=range(30, 100))
    assert total.table.sum() == total.shots.item() == total.spent.shots == 100
    assert total.spent == task.cost() and total.frequencies.sum() == 1


def test_too_wide_a_task_is_refused():
    qubits = cirq.LineQubit.range(40)
    with pytest.raises(ValueError, match="40 qubits"):
        Executor(0).probabilities(Task.of(cirq.H.on_each(qubits), qubits[:1]))
