import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qnnc import load_device, workers
from qnnc.circuits.distance.shape import Shape
from qnnc.circuits.slots import Slot, fill_pair, ry_matrices
from qnnc.estimate.tasks import shared_circuit, task_for
from qnnc.execute.executor import Executor
from qnnc.hardware.noise import NoiseScale
from qnnc.simulate import exact
from qnnc.simulate.rotations import Rotations, are_rotations
from qnnc.simulate.transfer_matrices import LinearMap, TransferCircuit

X, Y = np.random.default_rng(0).normal(size=(2, 9, 6))


def by_pair(encoding, device, change=lambda unitaries: unitaries):
    logical = shared_circuit(Shape("euclidean", encoding, 6))
    template = Executor(0, load_device(device)).compile(task_for(logical, 0, 0))
    fillers = {"uv": lambda X, Y: change(logical.fillers["uv"](X, Y))}
    (plan,) = exact.exact_plans(template, fillers, NoiseScale.of(2), all_outcomes=True)
    return plan, template.circuit(fill_pair(fillers, X[7], Y[5]))


@pytest.mark.parametrize(
    ("encoding", "device", "change", "rotates"),
    [
        ("amplitude", "weber", np.eye(2), True),
        ("rotation", "willow_pink", np.eye(2), True),
        ("amplitude", "willow_pink", cirq.unitary(cirq.Z), False),
        ("amplitude", "willow_pink", cirq.unitary(cirq.rx(1e-3)), False),
    ],
)
def test_euclidean_pairs_equal_cirq(encoding, device, change, rotates, reference_outcomes):
    plan, circuit = by_pair(encoding, device, lambda unitaries: unitaries @ change)
    expected = reference_outcomes(circuit, load_device(device).noise_model(2))
    np.testing.assert_allclose(plan.probabilities(X, Y, None)[7, 5], expected, atol=2e-6)
    assert ("_rotations" in vars(plan)) == rotates


def test_a_pair_does_not_depend_on_its_company_or_the_workers(monkeypatch):
    plan, _ = by_pair("amplitude", "willow_pink")
    whole = plan.probabilities(X, Y, None)
    np.testing.assert_array_equal(plan.probabilities(X[7:8], Y[5:6], None)[0, 0], whole[7, 5])
    monkeypatch.setattr(exact, "_TASK_SECONDS", 1e-3)
    monkeypatch.setattr(workers, "WORTH_FORKING_SECONDS", 0)
    np.testing.assert_array_equal(plan.probabilities(X, Y, 2), whole)


def test_only_rotations_about_y_count():
    slots = ry_matrices(np.array([[0.3, -4.0]]))
    assert are_rotations({"uv": slots, "u": slots.astype(complex)})
    assert not are_rotations({"uv": slots, "u": slots * 1j})


@given(st.integers(0, 2**32 - 1), st.integers(1, 5), st.integers(0, 20), st.integers(1, 70))
def test_any_maps_and_rotations_equal_numpy(seed, n_wires, n_steps, n_rows):
    rng = np.random.default_rng(seed)
    steps = []
    for index in range(n_steps):
        wires = tuple(rng.permutation(n_wires)[: rng.integers(1, 3)].tolist())
        if len(wires) == 1 and rng.random() < 0.6:
            steps.append(LinearMap(wires, Slot("uv", index, bool(rng.integers(2)))))
        else:
            steps.append(LinearMap(wires, np.linalg.qr(rng.normal(size=[4 ** len(wires)] * 2))[0]))
    effects = {wire: rng.normal(size=(4, rng.integers(1, 3))) / 2 for wire in range(n_wires)}
    view = TransferCircuit(
        False, steps, rng.normal(size=(4, 1)) / 2, effects, n_wires, list(effects)
    )
    filled = {"uv": ry_matrices(rng.uniform(-7, 7, size=(n_rows, n_steps)))}

    state = cirq.kron(*[view.zero] * n_wires).real.reshape([4] * n_wires)
    for wires, matrix in steps:
        own = view.lift(matrix.pick(filled))[-1] if isinstance(matrix, Slot) else matrix
        state = cirq.targeted_left_multiply(own.reshape([4] * 2 * len(wires)), state, wires)
    expected = state.ravel() @ cirq.kron(*effects.values()).real
    np.testing.assert_allclose(Rotations(view).run(filled)[-1, 0], expected, atol=1e-5)
