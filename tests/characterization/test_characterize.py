import json
import pickle
from dataclasses import replace

import cirq
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import qnnc
from qnnc.hardware.calibration import CouplerCalibration, label

ANGLES = ["theta", "phi", "zeta", "gamma"]
X, Y = np.random.default_rng(0).normal(size=(2, 6, 3))
STALE = {"device": "weber", "drift": 0.5, "mitigation": "compensate+readout+rescale"}


class Planted(cirq.Sampler):
    """Cirq's own simulator, with an unwanted rotation after each two-qubit gate."""

    def __init__(self, error, misread=0.03, seed=0):
        self.error, self.misread, self.shots = error, misread, 0
        self.rng = np.random.default_rng(seed)
        self.simulator = cirq.Simulator(seed=seed, split_untangled_states=False)

    def run_sweep(self, program, params, repetitions=1):
        faulty = cirq.map_operations_and_unroll(
            program, lambda op, _: [op, self.error.on(*op.qubits)] if self.is_pair(op) else op
        )
        results = self.simulator.run_sweep(faulty, params, repetitions)
        self.shots += repetitions * len(results)
        return list(map(self.misread_ones, results))

    def is_pair(self, op):
        return len(op.qubits) == 2 and not cirq.is_measurement(op)

    def misread_ones(self, result):
        draw = self.rng.random
        records = {k: v * (draw(v.shape) >= self.misread) for k, v in result.records.items()}
        return cirq.ResultDict(params=result.params, records=records)


def coupler(device):
    return next(iter(device.graph.edges))


def values(learnt, quantities):
    rows = learnt.estimates[learnt.estimates["quantity"].isin(quantities)]
    return rows["value"].to_numpy(), rows["std_error"].to_numpy()


def test_planted_angles_come_back_through_a_plain_sampler_on_every_gate():
    rng, inside = np.random.default_rng(0), []
    for seed, name in enumerate(["willow_pink", "weber", "rainbow"] * 2):
        device, planted = qnnc.load_device(name), rng.uniform(-0.2, 0.2, 4)
        chip = Planted(CouplerCalibration(0, *planted).error_gate, seed=seed)
        learnt = qnnc.characterize(device, coupler(device), simulator=chip, random_state=seed)
        found, errors = values(learnt, ANGLES)
        np.testing.assert_allclose(found, planted, atol=0.02)
        np.testing.assert_allclose(values(learnt, ["readout_error_1"])[0], 0.03, atol=0.012)
        assert learnt.spent.shots == chip.shots == 64_000 and learnt.spent.chip_seconds > 0
        inside += list(np.abs(found - planted) < 1.96 * errors)
    assert np.mean(inside) >= 0.9


def test_it_learns_the_chip_that_runs_and_keeps_all_else(tmp_path):
    old = qnnc.load_device("rainbow")
    key, table = coupler(old), old.calibration.couplers["sycamore"]
    worse = {"sycamore": {**table, key: CouplerCalibration(0.04, 0.1, -0.1, 0.05, 0.02)}}
    true = replace(old, calibration=replace(old.calibration, couplers=worse))
    learnt = qnnc.characterize(old, key, run_on=true, shots=20_000, random_state=0)
    new = learnt.calibration.couplers["sycamore"]
    np.testing.assert_allclose(new[key], worse["sycamore"][key], atol=0.006)
    assert new[key].gate_error == pytest.approx(0.04, rel=0.06)
    for qubit in key:
        misreadings = (chip.calibration.qubits[qubit][3:] for chip in (learnt, old))
        np.testing.assert_allclose(*misreadings, atol=0.004)
    assert {k: v for k, v in new.items() if v != table[k]}.keys() == {key}
    learnt.save(tmp_path / "chip.toml")
    assert qnnc.load_device(tmp_path / "chip.toml") == learnt
    copy = pickle.loads(pickle.dumps(learnt))
    assert (copy, copy.record, copy.spent) == (learnt, learnt.record, learnt.spent)
    assert learnt.drifted(0.1, 0).estimates.empty


@pytest.mark.parametrize(
    ("chip", "cause"),
    [
        (Planted(cirq.XX**0.3), "no angles explain|uncertain"),
        (Planted(cirq.CZ**0, misread=1), "cannot be read"),
    ],
)
def test_a_poor_fit_says_so_and_keeps_the_old_values(chip, cause):
    old = qnnc.load_device("willow_pink")
    with pytest.warns(UserWarning, match="keeps its old calibration") as said:
        learnt = qnnc.characterize(old, coupler(old), simulator=chip, shots=200, random_state=0)
    assert said[-1].message.args[0].startswith(label(*coupler(old)))
    assert learnt.estimates["fault"].iloc[-5:].str.contains(cause).all()
    assert learnt.calibration.couplers == old.calibration.couplers


@pytest.mark.parametrize(
    ("device", "qubits", "message"),
    [
        (None, "4_4", "needs a device"),
        ("weber", "best", "give GridQubits"),
        ("weber", [], "give GridQubits"),
        ("weber", "4_4+99_1", "weber has no qubit 99_1"),
    ],
)
def test_bad_input(device, qubits, message):
    with pytest.raises(ValueError, match=message):
        qnnc.characterize(device, qubits)


def test_recalibrating_mends_a_stale_calibration_and_counts_its_shots():
    def error(result):
        return np.sqrt(np.mean((result.squared_distances - cdist(X, Y, "sqeuclidean")) ** 2))

    options = {**STALE, "shots": 10**6, "noise_scale": 0.5, "random_state": 1}
    stale, fresh = (qnnc.estimate_distances(X, Y, recalibrate=r, **options) for r in (False, True))
    assert error(fresh) < error(stale) / 2
    assert fresh.qubits == stale.qubits and stale.learnt is None
    assert fresh.spent.shots - stale.spent.shots == fresh.learnt.spent.shots == 64_000
    assert pickle.loads(pickle.dumps(fresh)).circuit(0, 0) == fresh.circuit(0, 0)


def test_an_estimator_learns_once_when_it_is_fitted():
    model = qnnc.QuantumKNeighborsClassifier(recalibrate=True, **STALE, random_state=0)
    planned = (model.prepare(Y, [0, 1] * 3) and model).estimated_cost(len(X))
    assert model.complete().spent_.shots == 64_000
    labels = model.predict(X)
    assert model.spent_ == planned
    model = pickle.loads(pickle.dumps(model))
    assert (model.predict(X) == labels).all() and model.spent_.shots == 2 * planned.shots - 64_000


def test_a_checkpoint_pays_for_the_learning_once(tmp_path):
    chips = [Planted(cirq.CZ**0.05, seed=seed) for seed in (0, 1)]
    options = {"mitigation": "compensate", "recalibrate": True, "checkpoint": tmp_path}
    first, again = (qnnc.estimate_distances(X[0], Y[0], simulator=c, **options) for c in chips)
    assert [chip.shots for chip in chips] == [first.spent.shots, 0]
    assert first.learnt == again.learnt


def test_the_commands_and_sweeps_take_it(qnnc_command, tmp_path):
    words = ["characterize", "weber", "4_4+4_5", "--drift", 0.3, "--json"]
    status, out, _ = qnnc_command(*words, "--out", tmp_path / "chip.toml")
    assert status == 0 and qnnc.load_device(tmp_path / "chip.toml").name == "weber_learnt"
    assert json.loads(out)["shots"] == json.loads(qnnc_command(*words, "--dry-run")[1])["shots"]
    words = ["distance", "1,2", "2,1", "--mitigation", "compensate", "--recalibrate", "--json"]
    assert json.loads(qnnc_command(*words)[1])["shots"] == 65_000
    assert json.loads(qnnc_command(*words, "--dry-run")[1])["shots"] == 65_000
    small = {"n_train": 3, "n_test": 3, "pca": 2, "repeats": 1, "noise_scales": 1}
    rows = qnnc.sweep("iris", mitigations="compensate", recalibrate=[False, True], **small)
    assert rows["shots_spent"].diff().iloc[1] == 64_000
