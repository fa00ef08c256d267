import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qnnc import load_device


def figures(device):
    couplers = device.calibration.couplers[device.gate_name]
    return np.array([*device.calibration.qubits.values()]), np.array([*couplers.values()])


def draws(device, sigma, seed):
    """The N behind each qubit's figures, and behind each coupler's error, θ and φ."""
    (qubits, couplers), (later, moved) = figures(device), figures(device.drifted(sigma, seed))
    rms = np.sqrt(np.mean(couplers[:, 1:3] ** 2, axis=0))
    steps = np.column_stack(
        [np.log(moved[:, 0] / couplers[:, 0]), (moved - couplers)[:, 1:3] / rms]
    )
    return np.log(later / qubits) / sigma, steps / sigma


def test_each_figure_moves_by_a_standard_normal_that_depends_on_the_seed_alone():
    device = load_device("willow_pink")
    for small, large, other in zip(
        draws(device, 0.1, 0), draws(device, 0.5, 0), draws(device, 0.1, 1), strict=True
    ):
        np.testing.assert_allclose(small, large, atol=1e-9)
        np.testing.assert_allclose(small.mean(axis=0), 0, atol=0.3)
        np.testing.assert_allclose(small.std(axis=0), 1, atol=0.25)
        assert abs(np.corrcoef(small.ravel(), other.ravel())[0, 1]) < 0.15


def test_no_drift_is_the_same_device():
    device = load_device("weber")
    assert device.drifted(0) == device != device.drifted(0.1, 0) == device.drifted(0.1, 0)
    with pytest.raises(ValueError, match="drift must be a finite number of at least 0"):
        device.drifted(-1)


@given(st.floats(0, 1000), st.integers(0, 99))
def test_any_drift_stays_physical(sigma, seed):
    device = load_device("rainbow")
    later = device.drifted(sigma, seed)
    later.check_stands_in_for(device)
    assert later.graph.edges == device.graph.edges
    qubits, couplers = figures(later)
    assert (qubits[:, :2] > 0).all() and (qubits[:, 3:].sum(axis=1) <= 1 + 1e-15).all()
    assert (abs(couplers[:, 1:]) <= math.pi).all()
    assert (qubits[:, 2] <= 3 / 4).all() and (couplers[:, 0] <= 15 / 16).all()
    assert math.isfinite(later.summary()["two_qubit_error"])


def test_a_stand_in_needs_the_same_gate_and_may_lack_a_qubit(tmp_path):
    weber = load_device("weber")
    (tmp_path / "later.toml").write_text(
        'processor = "weber"\ntwo_qubit_gate = "sqrt_iswap"\nexclude_qubits = ["4_5"]'
    )
    load_device(tmp_path / "later.toml").check_stands_in_for(weber)
    with pytest.raises(ValueError, match="load it with two_qubit_gate='sqrt_iswap'"):
        load_device("rainbow").check_stands_in_for(weber)
    with pytest.raises(ValueError, match="willow_pink runs cz gates, and circuits for weber use"):
        load_device("willow_pink").check_stands_in_for(weber)
