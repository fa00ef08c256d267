"""A device with other medians, one from a dict, and one that was saved."""

import math
from dataclasses import replace
from pathlib import Path

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qnnc
from qnnc import load_device
from qnnc.hardware.device_file import device_folder, device_names
from qnnc.hardware.noise import NoiseScale

pytestmark = pytest.mark.filterwarnings("error")

WANTED = {"two_qubit_error": 0.03, "one_qubit_error": 0.004, "readout_error": 0.02}
WANTED |= {"t1_us": 25.0, "tphi_us": 35.0}
PERFECT = {
    "grid": {"rows": 2, "columns": 2},
    "one_qubit_ns": 25,
    "two_qubit_ns": 40,
    "qubits": dict.fromkeys(("gate_error", "readout_error_0", "readout_error_1"), 0)
    | dict.fromkeys(("t1_us", "tphi_us"), math.inf),
    "couplers": {"gate_error": 0},
}


@pytest.fixture(scope="module")
def changed():
    return load_device("rainbow").with_errors(**WANTED)


def test_each_median_is_met_and_the_spread_stays(changed):
    assert changed.medians() == pytest.approx(WANTED, rel=1e-9)
    summary = changed.summary()
    assert summary["readout_error_0"] + summary["readout_error_1"] == pytest.approx(2 * 0.02)
    old, new = load_device("rainbow").calibration, changed.calibration
    ratios = np.divide(list(new.qubits.values()), list(old.qubits.values()))
    assert np.ptp(ratios, axis=0) == pytest.approx(0, abs=1e-12)
    assert ratios[0, 3] == pytest.approx(ratios[0, 4])
    before, after = (np.array(list(c.couplers["sycamore"].values())) for c in (old, new))
    factor = after[0, 0] / before[0, 0]
    np.testing.assert_allclose(after, before * [factor, *[math.sqrt(factor)] * 4])


def test_probabilities_are_cirqs_under_the_changed_noise_model(changed):
    options = {"method": "swap_test", "shots": None}
    result = qnnc.estimate_distances([0.6, -1], [1, 2], device=changed, **options)
    circuit = result.circuit(0, 0)
    noisy = circuit.with_noise(changed.noise_model())
    [qubit] = circuit[-1].qubits
    order = [qubit, *sorted(circuit.all_qubits() - {qubit})]
    gates = cirq.Circuit(op for op in noisy.all_operations() if not cirq.is_measurement(op))
    state = cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(gates, qubit_order=order)
    zero = np.diag(state.final_density_matrix).real.reshape(2, -1)[0].sum()
    assert result.probabilities.item() == pytest.approx(zero, abs=1e-5)
    plain = qnnc.estimate_distances([0.6, -1], [1, 2], device="rainbow", **options)
    assert abs(plain.probabilities.item() - zero) > 1e-3


@pytest.mark.parametrize("name", [*device_names(), PERFECT], ids=[*device_names(), "perfect"])
def test_own_medians_and_saving_change_nothing(name, tmp_path):
    device = load_device(name)
    assert device.with_errors(**device.medians()) is device.with_errors() is device
    device.save(tmp_path / "chip.toml")
    again = load_device(tmp_path / "chip.toml")
    assert again == device and vars(again.calibration) == vars(device.calibration)
    assert (again.description, again.processor) == (device.description, device.processor)


def test_a_chip_without_errors_gets_even_ones_and_loses_them_again():
    device = load_device(PERFECT).with_errors(**WANTED)
    assert device.medians() == pytest.approx(WANTED)
    assert device.with_errors(**(none := load_device(PERFECT).medians())).medians() == none


def test_the_worst_values_are_reached():
    worst = {"two_qubit_error": 15 / 16, "one_qubit_error": 3 / 4, "readout_error": 1 / 2}
    medians = load_device("example_grid").with_errors(**worst).medians()
    assert {name: medians[name] for name in worst} == pytest.approx(worst)


def test_a_value_that_decay_rules_out_gives_the_least():
    device = load_device("example_grid")
    least = device.medians(NoiseScale.of(1, ["t1", "dephasing"]))["two_qubit_error"]
    with pytest.warns(match=f"two_qubit_error=1e-05 cannot be .* decay alone gives {least:.3g}"):
        assert device.with_errors(two_qubit_error=1e-5).medians()["two_qubit_error"] == least
    longer = device.with_errors(two_qubit_error=1e-5, t1_us=1e5, tphi_us=1e5)
    assert longer.medians()["two_qubit_error"] == pytest.approx(1e-5)


@pytest.mark.parametrize(
    "errors, message",
    [
        ({"two_qubit_error": -0.1}, "two_qubit_error must be a finite number of at least 0"),
        ({"two_qubit_error": 0.95}, "0.95, above the 0.9375 of a gate that .* fully mixed"),
        ({"one_qubit_error": 0.8}, "above the 0.75"),
        ({"readout_error": 2}, "above the 0.5 .* 0.003 for 0.3%"),
        ({"readout_error": math.inf}, "readout_error must be"),
        ({"t1_us": 0}, "t1_us must be"),
        ({"tphi_us": [1, 2]}, "tphi_us must be"),
        ({"two_qubit_eror": 0.1}, "did you mean 'two_qubit_error'"),
    ],
)
def test_bad_values_are_named(errors, message):
    with pytest.raises(ValueError, match=message):
        load_device("example_grid").with_errors(**errors)


def test_a_dict_is_a_file(tmp_path):
    text = 'processor = "willow_pink"\nexclude_qubits = ["0_6"]\n[couplers.6_6-6_7]\nphi = 0.1'
    (path := tmp_path / "willow_pink_modified.toml").write_text(text)
    keys = {"processor": "willow_pink", "exclude_qubits": (cirq.q(0, 6),), "name": None}
    keys["couplers"] = {(cirq.q(6, 7), cirq.q(6, 6)): {"phi": np.float64(0.1)}}
    assert load_device(keys).fingerprint == load_device(path).fingerprint
    files = {
        "specification": device_folder() / "example_files.specification.textproto",
        "calibration": (device_folder() / "example_files.calibration.json").read_bytes(),
    }
    assert load_device(files).calibration.qubits == load_device("example_files").calibration.qubits
    for bad, message in [
        ({"qubits": {"t1_ms": 3}}, "device: unknown key 't1_ms' in .qubits.; did you mean 't1_us'"),
        ({3: 4}, "unknown key 3"),
        ({}, "exactly one of processor"),
    ]:
        with pytest.raises(ValueError, match=message):
            load_device(bad)


@settings(max_examples=12)
@given(
    gate=st.sampled_from(["cz", "sqrt_iswap", "sycamore"]),
    scale=st.sampled_from([0, 1, 0.37, 5000]),
    drift=st.sampled_from([0, 0.3, 8]),
    seed=st.integers(0, 99),
    name=st.text(min_size=1).filter(lambda text: text == text.strip()),
)
def test_any_device_is_saved_whole(tmp_path_factory, gate, scale, drift, seed, name):
    rng = np.random.default_rng(seed)
    keys = PERFECT | {"two_qubit_gate": gate, "error_scale": scale, "name": name, "reset_ns": 9}
    keys["qubits"] = {"t1_us": 99.9, "t2_us": 150, "gate_error": 0.01} | dict.fromkeys(
        ("readout_error_0", "readout_error_1"), rng.random() / 2
    )
    keys["couplers"] = {"gate_error": 0.1, "theta": rng.random() / 9}
    device = load_device(keys | {"exclude_couplers": ["0_0-0_1"]}).drifted(drift, seed)
    # As a fit leaves them: NumPy's floats, and angles that are not wrapped.
    table = device.calibration.couplers[gate]
    fitted = {
        key: entry._replace(zeta=np.float64(rng.normal(0, 3))) for key, entry in table.items()
    }
    device = replace(device, calibration=replace(device.calibration, couplers={gate: fitted}))
    device.save(path := tmp_path_factory.mktemp("saved") / "chip.toml")
    again = load_device(path)
    assert again == device and vars(again.calibration) == vars(device.calibration)


def test_only_an_unedited_saved_file_is_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path, device = Path("chip.toml"), load_device("example_grid")
    device.save(path)
    load_device(path).with_errors(t1_us=7).save(path)
    assert load_device(path).medians()["t1_us"] == pytest.approx(7)
    saved = path.read_text()
    for mine in ("my notes", saved + "\n[qubits]\nt1_us = 60\n"):
        path.write_text(mine)
        with pytest.raises(ValueError, match=r"chip\.toml is not a file that qnnc wrote"):
            device.save(path)
        assert path.read_text() == mine
    assert load_device(path).medians()["t1_us"] == 60
    for place in (tmp_path, "absent/chip.toml", 3):
        with pytest.raises(ValueError, match=r"a file"):
            device.save(place)
    for old, new, message in [
        ("t1_ns = ", "t1_ns = -", r"saved\.qubits\.0_1\.t1_ns must be"),
        ("theta", "teta", "did you mean 'theta'"),
        ('specification = "', 'specification = "A', "specification is damaged"),
        ("CZPowGate", "Circuit", "no gate of Cirq's"),
    ]:
        path.write_text(saved.replace(old, new))
        with pytest.raises(ValueError, match=message):
            load_device(path)
