"""The public functions and estimators, through cirq-google's client to the fake service."""

import logging
import multiprocessing
import os
import re
import shutil
import signal
from pathlib import Path

import cirq
import cirq_google
import numpy as np
import pytest
from cirq_google.engine import virtual_engine_factory as factory
from scipy.spatial.distance import cdist

import qnnc
from qnnc.estimate.options import start
from qnnc.estimate.plan import DistancePlan
from qnnc.jobs import batching

X, Y = np.split(np.random.default_rng(0).normal(size=(5, 3)), [2])
EVERY_STEP = {"mitigation": "twirl+compensate+readout+rescale+zne", "twirls": 2}


def distances(chip, X=X, Y=Y, **options):
    return qnnc.estimate_distances(X, Y, device=chip.name, simulator=chip.sampler(), **options)


def todays_calibration(layout):
    """The four metrics that the Engine's documentation lists."""
    errors = {"zero_error": 0.003, "one_error": 0.009, "sq_rb_pauli_error": 0.0008}
    metrics = {key: {(q,): [x] for q in layout.metadata.qubit_set} for key, x in errors.items()}
    pairs = {tuple(pair): [0.005] for pair in layout.metadata.qubit_pairs}
    metrics["cz_inferred_gate_error_pauli"] = pairs
    return cirq_google.Calibration(metrics=metrics).to_proto()


def neighbours(sampler, **options):
    options = {"allocation": "adaptive", "shots": 64, "mitigation": "twirl", "twirls": 2} | options
    return qnnc.QuantumKNeighborsClassifier(simulator=sampler, **options).fit(Y, [0, 1, 2])


@pytest.mark.parametrize(
    "options",
    [
        {"method": "swap_test"},
        {"method": "euclidean"},
        {"encoding": "shallow"},
        {"estimation": "likelihood", "precision_bits": 1},
        {"estimation": "phase", "precision_bits": 1},
        EVERY_STEP,
    ],
    ids=str,
)
def test_a_run_is_right_and_takes_what_was_predicted(service, options):
    chip, rows = service(), (X[:, :1], Y[:, :1])
    result = distances(chip, *rows, shots=4000, random_state=0, **options)
    errors = np.abs(result.squared_distances - cdist(*rows, "sqeuclidean"))
    assert (errors <= 4 * result.std_errors + 1e-6).all() and not chip.rejected
    for spent in (result.spent, result.plan.estimated_cost()):
        assert (spent.jobs, spent.shots) == (len(chip.paid), chip.shots)


@pytest.mark.parametrize(("shots", "rows"), [(100, [16, 8]), (102, [12, 12]), (2, [12])])
def test_twirled_instances_share_jobs_and_keep_their_own_gates(service, monkeypatch, shots, rows):
    monkeypatch.setattr(batching, "MAX_JOB_SHOTS", 400)
    chip = service()
    result = distances(chip, shots=shots, mitigation="twirl", twirls=4, checkpoint="kept")
    assert [n for n, _ in chip.paid] == rows
    assert (result.spent.jobs, result.spent.shots) == (len(chip.paid), chip.shots)
    if shots == 100:
        # The third instance's six pairs are rows 12 to 17, so its last is in the second job.
        job = qnnc.read_checkpoint("kept")[1]
        sent, meant = job.circuit(1), result.circuits(1, 2)[2]
        for ours, theirs in zip(sent[:-1], meant[:-1], strict=True):
            cirq.testing.assert_allclose_up_to_global_phase(
                cirq.unitary(ours), cirq.unitary(theirs), atol=1e-6
            )


def test_3600_pairs_are_planned_as_few_jobs(service):
    started = start({"simulator": service().sampler(), "shots": 10_000})
    assert DistancePlan(60, 60, 3, *started).estimated_cost().jobs == 8


def test_folds_that_are_too_deep_are_refused_before_the_calibration(service, monkeypatch):
    chip = service()
    monkeypatch.setattr("qnnc.jobs.preflight.MAX_MOMENTS", 12)
    with pytest.raises(ValueError, match=r"moments.*leave out zne"):
        distances(chip, mitigation="readout+zne")
    with pytest.raises(ValueError, match="moments"):
        distances(chip, estimation="likelihood", precision_bits=1)
    assert chip.received == 0
    assert distances(chip, mitigation="readout").spent.jobs == 3


def test_an_estimator_is_refused_when_it_is_fitted(service):
    specification = factory.create_device_spec_from_processor_id("weber")
    (inverse,) = [gate for gate in specification.valid_gates if gate.HasField("sqrt_iswap_inv")]
    specification.valid_gates.remove(inverse)
    chip = service("weber", configured=specification)
    with pytest.raises(ValueError, match='pass device="weber"'):
        neighbours(chip.sampler())
    with pytest.raises(ValueError, match="inverse of sqrt-iSWAP"):
        neighbours(chip.sampler(), device="weber", mitigation="readout+zne", twirls=64)
    assert chip.received == 0


@pytest.mark.parametrize("random_state", [None, 3])
def test_an_adaptive_estimator_resumes_from_its_rescued_counts(service, random_state):
    broken, chip = service(fails=lambda n: n >= 2), service(seed=1)
    options = {"random_state": random_state, "mitigation": "twirl+readout"}
    with pytest.raises(RuntimeError, match="checkpoint=") as failure:
        neighbours(broken.sampler(), **options).predict(X)
    for _ in range(2):
        model = neighbours(chip.sampler(), checkpoint=failure.value.checkpoint, **options)
        model.predict(X)
        assert model.spent_.jobs == 2 + chip.received
        assert model.spent_.shots == broken.shots + chip.shots


class Stopping(cirq.Sampler):
    """Raises a signal in its own process instead of running job number `at`."""

    def __init__(self, at=None, how=None):
        self.at, self.how, self.jobs = at, how, 0

    def run_sweep(self, program, params, repetitions=1):
        if self.jobs == self.at:
            signal.raise_signal(self.how)
        self.jobs += 1
        return cirq.Simulator(seed=self.jobs).run_sweep(program, params, repetitions)


def twirled(sampler, **options):
    options |= {"mitigation": "twirl+readout", "twirls": 2, "shots": 50}
    return qnnc.estimate_distances(X[0], Y[0], simulator=sampler, **options)


def test_ctrl_c_saves_the_counts():
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as stop:
            twirled(Stopping(2, signal.SIGINT))
    finally:
        signal.signal(signal.SIGINT, handler)
    assert str(stop.value.checkpoint) in stop.value.__notes__[0]
    rest = Stopping()
    assert twirled(rest, checkpoint=stop.value.checkpoint).spent.jobs == 2 + rest.jobs


@pytest.mark.skipif(not hasattr(os, "fork"), reason="a new interpreter takes seconds to start")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_killed_run_resumes(caplog):
    child = multiprocessing.get_context("fork").Process(
        target=twirled, args=[Stopping(2, signal.SIGKILL)], kwargs={"checkpoint": "kept"}
    )
    child.start()
    child.join()
    assert child.exitcode == -signal.SIGKILL
    rest = Stopping()
    with caplog.at_level(logging.WARNING, "qnnc"):
        first, again = (twirled(rest, checkpoint="kept") for _ in range(2))
    assert (first.spent.jobs, rest.jobs) == (3, 1)
    assert first.squared_distances == again.squared_distances
    assert caplog.text.count("using the counts saved in") == 2


def test_equal_rows_and_a_second_prediction_get_shots_of_their_own(service, monkeypatch):
    monkeypatch.setattr(batching, "MAX_JOB_SHOTS", 3 * 9000)
    chip, options = service(), {"allocation": "uniform", "mitigation": None, "twirls": 64}
    model = neighbours(chip.sampler(), shots=9000, checkpoint="kept", **options)
    found = np.vstack([model.kneighbors(X[[0, 0]], 3)[0] for _ in range(2)])
    assert len(np.unique(found, axis=0)) == chip.received == 4


def test_raw_counts_keep_their_order_in_a_copy_with_a_job_sent_again(
    service, monkeypatch, tmp_path
):
    monkeypatch.setattr(batching, "MAX_JOB_SHOTS", 2000)
    chip = service()
    distances(chip, checkpoint="kept")
    first = min((tmp_path / "kept").glob("*.npz"), key=os.path.getmtime)
    first.rename(first.with_name("renamed.npz"))
    result = distances(chip, checkpoint="kept")
    shutil.copytree("kept", "copy", copy_function=shutil.copyfile)
    with pytest.warns(UserWarning, match="renamed.npz .* left out"):
        counts = np.vstack([job.counts for job in qnnc.read_checkpoint("copy")])
    assert chip.received == 4
    np.testing.assert_array_equal(counts[:, 0] / 1000, result.probabilities.ravel())


def test_the_examples_of_the_page_run(service, monkeypatch):
    chip = service()
    chip.calibration = todays_calibration(chip.device)
    monkeypatch.setattr("cirq_google.get_engine", lambda project: chip.processor().engine())
    page, names = Path(__file__).parents[2] / "docs" / "processor.md", {}
    for code in re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        exec(code, names)
    assert names["job"].counts.sum() == names["result"].spent.shots == 400
    device, sampler = names["device"], names["sampler"]
    assert device.name == "willow_pink_monday" and device == qnnc.load_device("today.toml")
    assert device.summary()["two_qubit_error"] == pytest.approx(0.005)
    assert qnnc.estimate_distances(X, Y, device=device, simulator=sampler).spent.shots == chip.shots


def test_a_configuration_without_lifetimes_asks_for_them(service):
    chip = service("rainbow")
    chip.calibration = todays_calibration(chip.device)
    with pytest.raises(ValueError, match=r"holds no lifetimes.*t1_us.*t2_us"):
        qnnc.load_device(chip.processor().get_config())
    with pytest.raises(ValueError, match=r"get_config\(\) returns, not NoneType"):
        qnnc.load_device({"config": chip.processor().get_config(config_name="unknown")})
