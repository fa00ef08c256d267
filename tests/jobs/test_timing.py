import pickle
from pathlib import Path

import cirq
import numpy as np
import pytest
from cirq_google.engine import estimate_run_sweep_time

import qnnc
from qnnc.jobs.timing import chip_seconds

WILLOW = 'name = "willow_pink"\nprocessor = "willow_pink"\ntwo_qubit_gate = "cz"\n'
A, B = cirq.LineQubit.range(2)
BELL = cirq.Circuit(cirq.H(A), cirq.CNOT(A, B), cirq.measure(A, B))


def googles_setup_s(template, rows_of_each_job):
    """With no shots and no latency, Google's estimator charges the set-up alone."""
    circuit = template.circuit()
    return sum(
        estimate_run_sweep_time(circuit, cirq.Linspace("t", 0, 1, rows), repetitions=0, latency=0)
        for rows in rows_of_each_job
    )


@pytest.fixture
def willow_with(tmp_path):
    def load(text):
        (tmp_path / "chip.toml").write_text(WILLOW + text)
        return qnnc.load_device(tmp_path / "chip.toml")

    return load


@pytest.mark.parametrize(
    ("text", "extra_ns", "overhead_s"),
    [
        ("", 600 + 160, 1.5),
        ("readout_ns = 1000", 1000 + 160, 1.5),
        ("reset_ns = 0", 600, 1.5),
        ("job_overhead_s = 0", 600 + 160, 0),
    ],
)
def test_chip_time_adds_up_the_shots_and_the_jobs(willow_with, text, extra_ns, overhead_s):
    device, usual = pickle.loads(pickle.dumps(willow_with(text))), qnnc.load_device("willow_pink")
    template = qnnc.compile_circuit(BELL, device)
    shot_ns = template.costs()["duration_ns"] + extra_ns
    expected = 0.036 * shot_ns + 8 * overhead_s + googles_setup_s(template, [500] * 7 + [100])
    assert chip_seconds(template, 3600, 10_000) == pytest.approx(expected)
    assert device.calibration == usual.calibration
    assert (device.fingerprint == usual.fingerprint) == (not text)


@pytest.mark.parametrize(
    ("n_rows", "shots", "n_instances", "jobs"),
    [
        (1, 1, 1, [1]),
        (7, 1_000_000, 1, [5, 2]),
        (2, 6_000_000, 1, [1, 1, 2]),
        (30, 100_000, 4, [50, 50, 20]),
        (0, 10, 1, []),
    ],
)
def test_each_job_is_charged_googles_setup_for_its_rows(n_rows, shots, n_instances, jobs):
    template = qnnc.compile_circuit(BELL, "willow_pink")
    shots_s = n_instances * n_rows * shots * (template.costs()["duration_ns"] + 760) * 1e-9
    expected = shots_s + 1.5 * len(jobs) + googles_setup_s(template, jobs)
    assert chip_seconds(template, n_rows, shots, n_instances) == pytest.approx(expected)


@pytest.mark.parametrize(("shots", "jobs"), [(100, [3600]), (10_000, [500] * 7 + [100])])
def test_the_manuals_times_are_the_models_and_googles(willow_with, shots, jobs):
    X = np.random.default_rng(0).normal(size=(60, 7))
    usual, slow = (
        qnnc.estimate_distances(X, X[::-1] + 1, shots=shots, device=device)
        for device in ("willow_pink", willow_with("reset_ns = 40000"))
    )
    circuit = usual.circuit(0, 0)
    googles = sum(
        estimate_run_sweep_time(circuit, cirq.Linspace("t", 0, 1, n), shots) for n in jobs
    )
    cells = [f"{x:,.0f}" for x in (shots, usual.chip_seconds, slow.chip_seconds, googles)]
    page = Path(__file__).parents[2] / "docs" / "processor.md"
    assert f"| {' | '.join(cells)} |" in page.read_text("utf-8")


def test_there_is_no_chip_time_without_a_device_or_shots():
    assert chip_seconds(qnnc.compile_circuit(BELL, None), 10, 10) == 0
    assert chip_seconds(qnnc.compile_circuit(BELL, "willow_pink"), 10, None) == 0


@pytest.mark.parametrize("key", ["readout_ns", "reset_ns", "job_overhead_s"])
def test_a_negative_time_is_refused(willow_with, key):
    with pytest.raises(ValueError, match=f"{key} must be a finite number of at least 0"):
        willow_with(f"{key} = -1")
