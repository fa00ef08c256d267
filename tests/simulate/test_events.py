import cirq
import numpy as np
import pytest

from qnnc import compile_circuit, load_device
from qnnc.execute.compiled import CompiledTask
from qnnc.execute.executor import Executor
from qnnc.hardware.noise import NoiseScale
from qnnc.simulate.events import confusions
from qnnc.simulate.transfer_matrices import transfer_circuit

A, B = cirq.LineQubit.range(2)
SKEWED = np.array([[0.7, 0.3], [0.1, 0.9]])


def frequencies(executor, shots, **measurement):
    gates = [cirq.ry(0.8).on(A), cirq.CNOT(A, B), cirq.measure(A, B, key="m", **measurement)]
    task = CompiledTask(executor, [(compile_circuit(gates, executor.device), {})], shots)
    return task.run(rngs=[np.random.default_rng(0)]).frequencies.reshape(2, 2)


@pytest.mark.parametrize(("simulator", "shots"), [("exact", None), ("trajectories", 3000)])
@pytest.mark.parametrize(("device", "scale"), [(None, 0), ("weber", 0), ("weber", 3)])
def test_a_confusion_map_follows_readout_and_precedes_the_mask(device, scale, simulator, shots):
    device, noise = device and load_device(device), NoiseScale.of(scale)
    plain = frequencies(Executor(0, device, noise), None)
    asked = {"confusion_map": {(1,): SKEWED}, "invert_mask": (False, True)}
    got = frequencies(Executor(0, device, noise, simulator), shots, **asked)
    np.testing.assert_allclose(got, (plain @ SKEWED)[:, ::-1], atol=0.03 if shots else 1e-6)


@pytest.mark.parametrize(
    ("maps", "message"),
    [
        ({(0, 1): np.eye(4)}, "joins several qubits"),
        ({(0,): SKEWED.T}, "sum to 1"),
        ({(0,): np.eye(3)}, "2x2"),
    ],
)
def test_other_confusion_maps_are_refused(maps, message):
    template = compile_circuit([cirq.H(A), cirq.measure(A, B, confusion_map=maps)], None)
    with pytest.raises(ValueError, match=message):
        confusions(template, NoiseScale())


def test_a_pure_state_refuses_a_confusion_map():
    template = compile_circuit([cirq.H(A), cirq.measure(A, confusion_map={(0,): SKEWED})], None)
    with pytest.raises(ValueError, match="pure state"):
        transfer_circuit(template, NoiseScale.of(0), pure=True, all_outcomes=True)
