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
from qnnc.simulate.rotations import Rotations
from qnnc.simulate.transfer_matrices import LinearMap, TransferCircuit

X, Y = np.random.default_rng(0).normal(size=(2, 9, 6))


def by_pair(encoding, device, change=None):
    logical = shared_circuit(Shape("euclidean", encoding, 6))
    template = Executor(0, load_device(device)).compile(task_for(logical, 0, 0))
    changed = {"uv": lambda X, Y: logical.fillers["uv"](X, Y) @ change}
    fillers = logical.fillers if change is None else changed
    (plan,) = exact.exact_plans(template, fillers, NoiseScale.of(2), all_outcomes=True)
    return plan, template.circuit(fill_pair(fillers, X[7], Y[5]))


@pytest.mark.parametrize(
    ("encoding", "device", "change"),
    [
        ("amplitude", "weber", None),
        ("rotation", "willow_pink", None),
        ("amplitude", "willow_pink", cirq.unitary(cirq.Z)),
        ("amplitude", "willow_pink", cirq.unitary(cirq.rx(1e-3))),
    ],
)
def test_euclidean_pairs_equal_cirq(encoding, device, change, reference_outcomes):
    plan, circuit = by_pair(encoding, device, change)
    expected = reference_outcomes(circuit, load_device(device).noise_model(2))
    np.testing.assert_allclose(plan.probabilities(X, Y, None)[7, 5], expected, atol=2e-6)
    assert (plan.speedup > 1) == (change is None)


def test_a_pair_does_not_depend_on_its_company_or_the_workers(monkeypatch):
    plan, _ = by_pair("amplitude", "willow_pink")
    whole = plan.probabilities(X, Y, None)
    np.testing.assert_array_equal(plan.probabilities(X[7:8], Y[5:6], None)[0, 0], whole[7, 5])
    monkeypatch.setattr(exact, "_TASK_SECONDS", 1e-3)
    monkeypatch.setattr(workers, "WORTH_FORKING_SECONDS", 0)
    np.testing.assert_array_equal(plan.probabilities(X, Y, 2), whole)


def agreeing_with_numpy(seed, n_wires, n_steps, n_rows):
    """The evolution of random maps and rotations, once its last row is found right."""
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
    angles = rng.uniform(-7, 7, size=(n_rows, n_steps))
    filled = {"uv": ry_matrices(angles)}

    state = cirq.kron(*[view.zero] * n_wires).real.reshape([4] * n_wires)
    for wires, matrix in steps:
        own = view.lift(matrix.pick(filled))[-1] if isinstance(matrix, Slot) else matrix
        state = cirq.targeted_left_multiply(own.reshape([4] * 2 * len(wires)), state, wires)
    expected = state.ravel() @ cirq.kron(*effects.values()).real
    evolution = Rotations(view)
    np.testing.assert_allclose(evolution.run({"uv": angles})[-1, 0], expected, atol=1e-5)
    return evolution


@given(st.integers(0, 2**32 - 1), st.integers(1, 5), st.integers(0, 20), st.integers(1, 70))
def test_any_maps_and_rotations_equal_numpy(seed, n_wires, n_steps, n_rows):
    agreeing_with_numpy(seed, n_wires, n_steps, n_rows)


def test_a_wire_that_waits_long_is_packed_and_the_result_stays():
    evolutions = [agreeing_with_numpy(seed, 6, 40, 3) for seed in range(30)]
    assert sum(6 in evolution.starts for evolution in evolutions) >= 10
