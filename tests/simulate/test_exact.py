import cirq
import numpy as np
import pytest

from qnnc import compile_circuit, load_device
from qnnc.circuits.distance.shape import Shape
from qnnc.circuits.slots import fill_pair
from qnnc.estimate.tasks import Variant, shared_circuit, template_for
from qnnc.execute.executor import outcome_probabilities, sample_outcomes
from qnnc.hardware.noise import NoiseScale
from qnnc.simulate import evolution, exact, workers

X, Y = np.random.default_rng(0).normal(size=(2, 5, 3))


def plans(method, encoding, scale, all_outcomes=True):
    logical = shared_circuit(Shape(method, encoding, 3))
    template = template_for(logical, load_device("willow_pink"), Variant())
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
    monkeypatch.setattr(workers, "WORTH_WORKERS_SECONDS", 0)
    for plan, expected in zip(plans("inversion", "amplitude", 1)[0], held, strict=True):
        alone = plan.probabilities(X, Y, 1)
        np.testing.assert_allclose(alone, expected, atol=1e-7)
        np.testing.assert_array_equal(plan.probabilities(X, Y, 2), alone)


@pytest.fixture
def plain():
    a, b, c = cirq.LineQubit.range(3)
    gates = [cirq.ry(0.9).on(a), cirq.ry(2.0).on(b), cirq.CCX(a, b, c), cirq.rx(0.4).on(a)]
    return cirq.Circuit(gates, cirq.Moment(cirq.measure(c, a, key="x"), cirq.measure(b, key="y")))


def test_plain_circuits_equal_cirq(plain, reference_outcomes):
    np.testing.assert_allclose(outcome_probabilities(plain), reference_outcomes(plain), atol=1e-6)
    device = load_device("weber")
    expected = reference_outcomes(compile_circuit(plain, device).circuit(), device.noise_model(2))
    actual = outcome_probabilities(plain, device=device, noise=NoiseScale.of(2))
    np.testing.assert_allclose(actual, expected, atol=1e-6)


@pytest.mark.parametrize("simulator", ["exact", "trajectories", cirq.Simulator(seed=1)])
@pytest.mark.parametrize("device", [None, "willow_pink"])
def test_bit_order_and_invert_masks(simulator, device):
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.X(a), cirq.measure(b, c, a, invert_mask=(True,)))
    outcomes = sample_outcomes(
        circuit,
        4,
        device=device and load_device(device),
        noise=NoiseScale.of(0),
        simulator=simulator,
    )
    assert outcomes.tolist() == [0b101] * 4


def test_too_wide_and_unmeasured_circuits_are_refused():
    qubits = cirq.LineQubit.range(40)
    with pytest.raises(ValueError, match="40 qubits"):
        outcome_probabilities(cirq.Circuit(cirq.H.on_each(qubits), cirq.measure(qubits[0])))
    with pytest.raises(ValueError, match="measures nothing"):
        outcome_probabilities(cirq.Circuit(cirq.H(qubits[0])))
