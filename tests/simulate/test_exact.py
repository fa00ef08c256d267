import numpy as np
import pytest

from qnnc import load_device, workers
from qnnc.circuits.distance.shape import Shape
from qnnc.circuits.slots import fill_pair
from qnnc.estimate.tasks import shared_circuit, task_for
from qnnc.execute.executor import Executor
from qnnc.hardware.noise import NoiseScale
from qnnc.simulate import evolution, exact

X, Y = np.random.default_rng(0).normal(size=(2, 5, 3))


def plans(method, encoding, scale, all_outcomes=True):
    logical = shared_circuit(Shape(method, encoding, 3))
    template = Executor(0, load_device("willow_pink")).compile(task_for(logical, 0, 0))
    found = exact.exact_plans(template, logical.fillers, NoiseScale.of(scale), all_outcomes)
    return list(found), template.circuit(fill_pair(logical.fillers, X[3], Y[1]))


@pytest.mark.parametrize("small", [1, 2**11], ids=["wires come and go", "one stage"])
@pytest.mark.parametrize(
    ("method", "encoding", "scale", "n_plans"),
    [
        ("inversion", "rotation", 3, 2),
        ("inversion", "amplitude", 0, 4),
        ("swap_test", "amplitude", 3, 3),
        ("swap_test", "amplitude", 0, 4),
        ("euclidean", "rotation", 3, 1),
    ],
)
def test_every_plan_equals_cirq(
    method, encoding, scale, n_plans, small, monkeypatch, reference_outcomes
):
    monkeypatch.setattr(evolution, "_SMALL", small)
    found, circuit = plans(method, encoding, scale)
    expected = reference_outcomes(circuit, load_device("willow_pink").noise_model(scale))
    assert len(found) == n_plans
    for plan in found:
        np.testing.assert_allclose(plan.probabilities(X, Y, None)[3, 1], expected, atol=2e-6)


def test_streaming_and_workers_do_not_change_the_result(monkeypatch):
    held = [plan.probabilities(X, Y, None) for plan in plans("inversion", "amplitude", 1)[0]]
    monkeypatch.setattr(exact, "_HELD_BYTES", 1)
    monkeypatch.setattr(exact, "_TASK_SECONDS", 1e-3)
    monkeypatch.setattr(workers, "WORTH_FORKING_SECONDS", 0)
    for plan, expected in zip(plans("inversion", "amplitude", 1)[0], held, strict=True):
        alone = plan.probabilities(X, Y, 1)
        np.testing.assert_allclose(alone, expected, atol=1e-7)
        np.testing.assert_array_equal(plan.probabilities(X, Y, 2), alone)
