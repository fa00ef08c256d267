"""Whatever becomes of a job, the service is paid once for its counts."""

import logging
import pickle
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import cirq
import cirq_google
import duet
import numpy as np
import pytest
from cirq_google.engine import EngineException
from google.api_core import exceptions

import qnnc
from qnnc.jobs import batching, checkpoint
from qnnc.jobs.dispatcher import Dispatcher

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
each_mode = pytest.mark.parametrize("streaming", [False, True], ids=["polling", "streaming"])
BOTH_JOBS = [(1, 100), (1, 50)]


@pytest.fixture(autouse=True)
def _impatient_client_and_small_jobs(monkeypatch):
    """The client's time runs out whenever it would have to wait, and `run` takes two jobs."""

    async def time_out(seconds):
        raise TimeoutError

    monkeypatch.setattr(duet, "sleep", time_out)
    monkeypatch.setattr(batching, "MAX_JOB_SHOTS", 100)


@pytest.fixture
def chip(service):
    return service("rainbow")


@cache
def coin():
    return qnnc.compile_circuit([cirq.H(cirq.q(0)), cirq.measure(cirq.q(0))], "rainbow")


def toss(dispatcher):
    return dispatcher.counts(coin(), lambda rows: {}, 1, 150, True)


def run(sampler, folder=None):
    return toss(Dispatcher(sampler, coin().device, checkpoint=folder))


def after_each_job(chip, action):
    create = chip.create_quantum_job

    async def create_and_act(request):
        job = await create(request)
        action()
        return job

    chip.create_quantum_job = create_and_act


@each_mode
@pytest.mark.parametrize("folder", [None, "kept"])
@pytest.mark.parametrize(
    ("state", "kind", "message", "sent_when_stopped", "sent_in_all"),
    [
        ("READY", TimeoutError, "is still queued, and no other was sent", 2, 2),
        ("RUNNING", TimeoutError, "is still running, and no other was sent", 2, 2),
        ("SUCCESS", EngineException, "is done, but could not be downloaded", 2, 2),
        ("FAILURE", RuntimeError, "the fridge warmed up", 5, 6),
        ("CANCELLED", RuntimeError, "was cancelled, so the run stops", 2, 3),
    ],
)
def test_a_job_left_in_any_state_is_paid_for_once(
    chip, streaming, folder, state, kind, message, sent_when_stopped, sent_in_all
):
    chip.stops_in = dict.fromkeys(range(1, sent_when_stopped), state)
    if state == "SUCCESS":
        after_each_job(chip, lambda: setattr(chip, "bad_downloads", 9 * (chip.received - 1)))
    with pytest.raises(kind, match=f"{message}.*run again with checkpoint=") as stop:
        run(chip.sampler(streaming), folder)
    assert chip.received == sent_when_stopped

    chip.finish()
    chip.bad_downloads, folder = 0, stop.value.checkpoint
    assert run(chip.sampler(streaming), folder).sum() == 150
    assert (chip.received, chip.paid) == (sent_in_all, BOTH_JOBS)
    assert [job.shots for job in qnnc.read_checkpoint(folder)] == [100, 50]
    assert not list(folder.glob("*.sent"))


@each_mode
@pytest.mark.parametrize("state", ["READY", "RUNNING", "SUCCESS"])
def test_a_run_outlasts_a_time_out_and_a_failed_download(chip, streaming, state, monkeypatch):
    chip.stops_in, chip.bad_downloads = {0: state}, 2
    monkeypatch.setattr("qnnc.jobs.engine_job.time.sleep", lambda seconds: chip.finish())
    assert run(chip.sampler(streaming)).sum() == 150
    assert (chip.received, chip.paid) == (2, BOTH_JOBS)


@each_mode
@pytest.mark.parametrize(("end", "sent"), [("SUCCESS", 2), ("FAILURE", 3), ("CANCELLED", 3)])
def test_a_job_that_ends_between_two_runs_is_sent_again_only_if_it_was_lost(
    chip, streaming, end, sent
):
    chip.stops_in, dispatcher = {0: "READY"}, Dispatcher(chip.sampler(streaming), coin().device)
    with pytest.raises(TimeoutError, match="the job's name is saved"):
        toss(dispatcher)
    chip.finish(end)
    assert toss(dispatcher).sum() == 150 and chip.received == sent


@each_mode
def test_a_job_that_is_cancelled_in_the_queue_stops_the_run(chip, streaming, monkeypatch, tmp_path):
    chip.stops_in = {0: "READY"}
    monkeypatch.setattr("qnnc.jobs.engine_job.time.sleep", lambda _: chip.finish("CANCELLING"))
    with pytest.raises(RuntimeError, match=r"was cancelled, so the run stops$"):
        run(chip.sampler(streaming))
    assert chip.received == 1 and not list(tmp_path.iterdir())


@each_mode
def test_a_jobs_name_is_on_disk_before_the_job_is_sent(chip, streaming, tmp_path):
    """So a process that is killed at any moment leaves no job that a rerun cannot find."""
    receipts = []
    after_each_job(chip, lambda: receipts.extend(p.read_text() for p in tmp_path.glob("*.sent")))
    run(chip.sampler(streaming), tmp_path)
    for name, receipt in zip(chip.jobs, receipts, strict=True):
        assert name.rpartition("/")[2] in receipt


@pytest.mark.parametrize("arrives", [False, True])
def test_a_request_without_an_answer_makes_one_job(chip, arrives):
    create = chip.create_quantum_job

    async def lose_the_first(request):
        chip.create_quantum_job = create
        if arrives:
            await create(request)
        raise exceptions.ServiceUnavailable("no answer")

    chip.create_quantum_job = lose_the_first
    assert run(chip.sampler(streaming=False)).sum() == 150 and chip.paid == BOTH_JOBS


@each_mode
def test_a_job_whose_state_is_not_told_is_not_sent_again(chip, streaming):
    async def down(request):
        raise exceptions.ServiceUnavailable("down")

    chip.stops_in, chip.get_quantum_job = {0: "READY"}, down
    with pytest.raises(TimeoutError, match="may still be on the Engine"):
        run(chip.sampler(streaming))
    assert chip.received == 1


@each_mode
def test_an_invalid_program_is_not_sent_again(chip, streaming):
    chip.device = qnnc.load_device("example_grid").cirq_device
    with pytest.raises(RuntimeError, match="INVALID_PROGRAM"):
        run(chip.sampler(streaming))
    assert (chip.received, chip.paid) == (1, [])


def test_a_damaged_receipt_is_warned_of(chip, tmp_path):
    chip.stops_in = {0: "READY"}
    with pytest.raises(TimeoutError):
        run(chip.sampler(), tmp_path)
    next(tmp_path.glob("*.sent")).write_text("[")
    with pytest.warns(UserWarning, match="damaged, so its job is sent again"):
        assert run(chip.sampler(), tmp_path).sum() == 150


@each_mode
@pytest.mark.parametrize("state", ["READY", "SUCCESS", "CANCELLED", "FAILURE"])
def test_behind_a_wrapper_only_a_failed_job_is_sent_again(chip, streaming, state):
    chip.stops_in, chip.bad_downloads = dict.fromkeys(range(9), state), 1
    with pytest.raises((TimeoutError, RuntimeError, EngineException, exceptions.DeadlineExceeded)):
        run(cirq_google.ValidatingSampler(sampler=chip.sampler(streaming)))
    assert chip.received == (4 if state == "FAILURE" else 1)


def test_two_runs_at_once_on_one_checkpoint_pay_once(chip, tmp_path, caplog):
    def wait_for_the_other_run():
        deadline = time.monotonic() + 30
        while "waiting for its counts" not in caplog.text and time.monotonic() < deadline:
            time.sleep(0.005)

    class Queued(cirq.Sampler):
        def run_sweep(self, program, params, repetitions=1):
            wait_for_the_other_run()
            paid.append(repetitions)
            return cirq.Simulator().run_sweep(program, params, repetitions)

    paid = []
    # The locks are the file system's, which holds two threads apart just as two processes.
    with caplog.at_level(logging.WARNING, "qnnc"), ThreadPoolExecutor(2) as pool:
        first, second = pool.map(run, [Queued(), Queued()], [tmp_path] * 2)
    assert paid == [100, 50] and (first == second).all() and "waiting for" in caplog.text
    assert [path.suffix for path in tmp_path.iterdir()] == [".npz"] * 2


def test_a_resume_after_a_recalibration_warns_before_it_pays(chip):
    chip.stops_in = {1: "CANCELLED"}
    with pytest.raises(RuntimeError):
        run(chip.sampler(), "kept")
    chip.snapshot, mixed = "tuesday", "was recalibrated.*monday to tuesday.*new checkpoint"
    with pytest.raises(UserWarning, match=mixed):
        run(chip.sampler(), "kept")
    assert chip.paid == BOTH_JOBS[:1]
    # The second time, the folder is complete, and is a mixture all the same.
    for _ in range(2):
        with pytest.warns(UserWarning, match=mixed) as said:
            run(chip.sampler(), "kept")
        assert len(said) == 1 and chip.paid == BOTH_JOBS
    assert [job.snapshots for job in qnnc.read_checkpoint("kept")] == [["monday"], ["tuesday"]]


def test_counts_of_one_calibration_are_read_in_silence_after_another(chip):
    first = run(chip.sampler(), "kept")
    chip.snapshot = "tuesday"
    assert (run(chip.sampler(), "kept") == first).all() and chip.received == 2


def test_a_job_that_waits_through_a_recalibration_is_warned_of(chip):
    chip.stops_in = {1: "READY"}
    with pytest.raises(TimeoutError):
        run(chip.sampler(), "kept")
    chip.snapshot = "tuesday"
    chip.finish()
    with pytest.warns(UserWarning, match="monday to tuesday"):
        run(chip.sampler(), "kept")
    assert qnnc.read_checkpoint("kept")[1].snapshots == ["monday", "tuesday"]


def test_a_pickle_remembers_the_calibration_of_its_counts(chip):
    unconfigured = cirq_google.ProcessorSampler(processor=chip.processor())
    toss(dispatcher := Dispatcher(unconfigured, coin().device))
    chip.snapshot, loaded = "tuesday", pickle.loads(pickle.dumps(dispatcher))
    loaded.sampler = unconfigured
    with pytest.warns(UserWarning, match="monday to tuesday"):
        toss(loaded)


def test_counts_saved_without_a_snapshot_resume_with_a_doubt(chip, tmp_path):
    chip.stops_in = {1: "CANCELLED"}
    with pytest.raises(RuntimeError):
        run(chip.sampler(), tmp_path)
    (file,), (job,) = tmp_path.glob("*.npz"), qnnc.read_checkpoint(tmp_path)
    del vars(job)["snapshots"]  # As release 0.2.0 wrote it.
    file.unlink()
    checkpoint.save(tmp_path, file.stem, job)
    with pytest.warns(UserWarning, match="may have been recalibrated.*unknown to monday"):
        run(chip.sampler(), tmp_path)
    assert chip.paid == BOTH_JOBS


def test_a_configurations_own_sampler_keeps_to_its_snapshot(chip, capsys):
    sampler = chip.processor().get_config().sampler()
    chip.snapshot = "tuesday"
    assert np.sum(run(sampler, "kept")) == 150 and not capsys.readouterr().out
    for job in chip.jobs.values():
        selector = job.scheduling_config.processor_selector.device_config_selector
        assert (selector.snapshot_id, selector.config_alias) == ("monday", "default")
