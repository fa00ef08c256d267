import numpy as np
import pytest
from scipy.spatial.distance import cdist

from qnnc import estimate_distances, load_device, names
from qnnc.mitigate import compensation

X, Y = np.random.default_rng(2).normal(size=(2, 4, 5))
TRUE = cdist(X, Y, "sqeuclidean")
EXACT = {"shots": None, "random_state": 0}
CASES = list(zip(names.METHODS, ["rainbow", "willow_pink", "weber"], strict=True))


def error(**options):
    found = estimate_distances(X, Y, **EXACT, **options).squared_distances
    return np.sqrt(np.mean((found - TRUE) ** 2))


def couplings(circuit):
    return [[op for op in moment if len(op.qubits) == 2] for moment in circuit]


@pytest.mark.parametrize(("method", "device"), CASES)
def test_the_fitted_circuit_runs_on_a_stale_chip_as_google_says(method, device, reference_outcomes):
    chip, rows = load_device(device), (X[:2, :3], Y[:2, :3])
    later = chip.drifted(0.5, random_state=1)
    options = {"method": method, "device": chip, **EXACT}
    fresh = estimate_distances(*rows, mitigation="compensate", **options)
    stale = estimate_distances(*rows, mitigation="compensate", run_on=later, **options)
    (circuit,) = stale.circuits(1, 0)
    assert [circuit] == fresh.circuits(1, 0)
    chip.cirq_device.validate_circuit(circuit)
    assert couplings(circuit) == couplings(estimate_distances(*rows, **options).circuit(1, 0))
    for result, running in ((fresh, chip), (stale, later)):
        zeros = reference_outcomes(circuit, running.noise_model())[0]
        assert result.probabilities[1, 0] == pytest.approx(zeros, abs=1e-5)
    assert abs(fresh.probabilities - stale.probabilities).max() > 1e-3


@pytest.mark.parametrize(("method", "device"), CASES)
def test_without_noise_the_distances_stay(method, device):
    assert error(method=method, device=device, noise_scale=0, mitigation="compensate") < 3e-4


@pytest.mark.parametrize("device", ["willow_pink", "weber", "rainbow"])
def test_it_removes_the_coherent_error_at_any_scale_but_not_under_drift(device):
    options = {"device": device, "noise_sources": "coherent", "noise_scale": 0.5}
    fresh = error(mitigation="compensate", **options)
    assert fresh < error(**options) / 10
    assert error(mitigation="compensate", drift=0.5, **options) > 3 * fresh


def test_a_rows_gates_depend_on_no_other_row():
    options = {"device": "weber", "mitigation": "compensate", **EXACT}
    alone = estimate_distances(X[2], Y[1], **options).probabilities.item()
    assert estimate_distances(X, Y, **options).probabilities[2, 1] == pytest.approx(alone, abs=1e-6)


@pytest.mark.parametrize(
    ("method", "mitigation"), [("swap_test", "compensate"), ("inversion", "twirl+compensate+zne")]
)
def test_the_cut_stays_so_no_fit_sees_a_pair(method, mitigation):
    options = {"twirls": 2} if "twirl" in mitigation else {}
    result = estimate_distances(
        X[0, :3], Y[0, :3], method=method, mitigation=mitigation, **options, **EXACT
    )
    assert all(set(f) == {"u", "v"} for task in result.plan.typical.tasks for _, f in task.programs)


def test_each_fold_is_fitted_anew():
    options = {"device": "weber", "noise_sources": "coherent"}
    assert error(mitigation="compensate+zne", **options) < error(mitigation="zne", **options) / 10


def test_a_register_too_wide_to_fit_is_refused(monkeypatch):
    monkeypatch.setattr(compensation, "MAX_QUBITS", 2)
    with pytest.raises(ValueError, match="state of 3 qubits, over its limit of 2"):
        error(mitigation="compensate")
