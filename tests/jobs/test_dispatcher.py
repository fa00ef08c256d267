import copy
import pickle
from dataclasses import replace
from functools import cache

import cirq
import numpy as np
import pytest
import qsimcirq
from cirq_google.engine import engine_validator
from cirq_google.engine import virtual_engine_factory as factory
from google.api_core import exceptions
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import unitary_group

import qnnc
from qnnc.circuits.slots import Slot
from qnnc.jobs import batching, checkpoint, sending
from qnnc.jobs.checkpoint import read_checkpoint, seed_for
from qnnc.jobs.dispatcher import Dispatcher
from qnnc.jobs.instances import count_jobs
from qnnc.jobs.program import exponents
from qnnc.mitigate.zne import fold

UNITARIES = unitary_group.rvs(2, size=24, random_state=0).reshape(12, 2, 2, 2)
PAIR = cirq.LineQubit.range(2)


@cache
def template_on(name, slots=True):
    a, b = PAIR
    turns = [Slot("uv", 0)(a), Slot("uv", 1, inverted=True)(b)] if slots else [cirq.X(a)]
    gates = [cirq.H(b), *turns, cirq.CNOT(a, b), cirq.ry(0.4)(a), cirq.measure(b, a, key="m")]
    return qnnc.compile_circuit(cirq.Circuit(gates), name and qnnc.load_device(name))


def fill(rows):
    return {"uv": UNITARIES[rows]}


def run(sampler, name="willow_pink", shots=100, n_rows=12, **settings):
    template = template_on(name)
    dispatcher = Dispatcher(sampler, template.device, **settings)
    return dispatcher.counts(template, fill, n_rows, shots, True)


@pytest.fixture
def small_jobs(monkeypatch):
    """Three rows of 100 shots fill a job, so twelve rows take four."""
    monkeypatch.setattr(batching, "MAX_JOB_SHOTS", 300)


@given(st.tuples(*[st.sampled_from([0, 1, -1, 0.5, 1e-12]) | st.floats(-2, 2)] * 4))
def test_exponents_give_back_the_gate(values):
    def gate(x, z, axis):
        return cirq.unitary(cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis))

    unitary = gate(*values[:3]) * np.exp(1j * np.pi * values[3])
    found = exponents(unitary)
    cirq.testing.assert_allclose_up_to_global_phase(gate(*found), unitary, atol=1e-6)
    assert (found.astype(np.float32) == found).all()


@pytest.mark.parametrize("gate", [cirq.I, cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.S])
def test_exponents_ignore_phase_and_rounding(gate):
    rng = np.random.default_rng(0)
    copies = cirq.unitary(gate) * np.exp(1j * rng.uniform(0, 7, (50, 1, 1)))
    copies += 1e-15 * rng.normal(size=copies.shape)
    assert len({row.tobytes() for row in exponents(copies)}) == 1


@pytest.mark.parametrize("kind", ["engine", "virtual", "cirq", "qsim"])
def test_counts_follow_each_rows_circuit(kind, service, reference_outcomes):
    template = template_on("weber")
    sampler = {
        "engine": lambda: service("weber").sampler(),
        "virtual": lambda: factory.create_noiseless_virtual_engine_from_device(
            "mine", template.device.cirq_device
        ).get_sampler("mine"),
        "cirq": lambda: cirq.Simulator(seed=0),
        "qsim": lambda: qsimcirq.QSimSimulator(seed=0),
    }[kind]()
    expected = [reference_outcomes(template.circuit({"uv": row})) for row in UNITARIES[:4]]
    np.testing.assert_allclose(run(sampler, "weber", 4000, 4) / 4000, expected, atol=0.04)


def test_rows_without_slots_get_shots_of_their_own(service):
    chip, template = service(), template_on("willow_pink", slots=False)
    counts = Dispatcher(chip.sampler(), template.device).counts(
        template, lambda _: {}, 5, 9000, False
    )
    assert counts.shape == (5, 1) and len(set(counts[:, 0])) > 1 and chip.paid == [(5, 9000)]


def test_the_limits_are_googles():
    assert batching.MAX_MOMENTS == engine_validator.MAX_MOMENTS
    assert batching.MAX_JOB_SHOTS == engine_validator.MAX_TOTAL_REPETITIONS
    assert batching.MAX_MESSAGE_BYTES == engine_validator.MAX_MESSAGE_SIZE


@given(st.integers(0, 40), st.integers(1, 30_000_000))
def test_every_row_gets_its_shots_in_jobs_that_fit(n_rows, shots):
    template, given_shots = template_on(None), np.zeros(n_rows, dtype=int)
    jobs = list(batching.batches(template, n_rows, shots))
    for rows, part in jobs:
        given_shots[rows] += part
        assert 0 < (rows.stop - rows.start) * part <= 5_000_000
    assert (given_shots == shots).all() and len(jobs) == count_jobs(template, n_rows, shots)


def test_a_row_of_more_shots_than_a_job_allows_is_split(service):
    chip = service()
    assert run(chip.sampler(), shots=5_000_010, n_rows=1).sum() == 5_000_010
    assert chip.paid == [(1, 5_000_000), (1, 10)]


def test_the_bound_on_a_message_holds(service):
    chip, template = service("weber"), fold(template_on("weber"), 41)
    Dispatcher(chip.sampler(), template.device).counts(template, fill, 12, 1, False)
    size = batching.message_size(template)
    assert chip.message_bytes[0] < size.circuit_bytes + 12 * size.row_bytes
    rows, _ = next(batching.batches(template, 10**6, 1))
    assert 9e6 < size.circuit_bytes + rows.stop * size.row_bytes <= 1e7


@pytest.mark.parametrize(
    ("processor", "device"),
    [("weber", "willow_pink"), ("weber", "rainbow"), ("rainbow", "weber"), ("weber", None)],
)
def test_another_chip_is_refused(service, processor, device):
    chip = service(processor)
    with pytest.raises(ValueError, match=f'processor {processor}, but .*device="{processor}"'):
        run(chip.sampler(), device)
    assert chip.received == 0


def test_a_part_of_the_processor_is_accepted(service):
    assert run(service().sampler(), "example_overrides").sum() == 1200


def test_the_configuration_decides_which_qubits_there_are(service, tmp_path):
    qubit = template_on("rainbow").qubits[0]
    file = tmp_path / "less.toml"
    file.write_text(
        f'processor = "rainbow"\ntwo_qubit_gate = "sqrt_iswap"\n'
        f'exclude_qubits = ["{qubit.row}_{qubit.col}"]'
    )
    less = qnnc.load_device(file)
    chip = service("rainbow", configured=less.cirq_device.to_proto())
    with pytest.raises(ValueError, match=r"rainbow, as configured, cannot run .*exclude_qubits"):
        run(chip.sampler(), "rainbow")
    assert chip.received == 0
    assert run(chip.sampler(), less).sum() == 1200
    with pytest.raises(ValueError, match="processor weber, but device is less"):
        run(service("weber").sampler(), less)


def test_a_missing_inverse_is_refused(service):
    specification = factory.create_device_spec_from_processor_id("weber")
    (inverse,) = [gate for gate in specification.valid_gates if gate.HasField("sqrt_iswap_inv")]
    specification.valid_gates.remove(inverse)
    chip, template = service("weber", configured=specification), template_on("weber")
    dispatcher = Dispatcher(chip.sampler(), template.device)
    dispatcher.check([template])
    with pytest.raises(ValueError, match=r"inverse of sqrt-iSWAP.*leave out zne"):
        dispatcher.check([template, fold(template, 3)])


def test_depth_is_refused_from_the_first_moment_too_many(service):
    template = template_on("willow_pink")
    fits, deep = (replace(template, layers=template.layers[:1] * n) for n in (9_999, 10_000))
    dispatcher = Dispatcher(service().sampler(), template.device)
    with pytest.warns(UserWarning, match="Program too long"):
        dispatcher.check([fits])
    with pytest.raises(ValueError, match="10,001 moments"):
        dispatcher.check([deep])
    with pytest.warns(UserWarning, match="would reject this: a circuit has 10,001 moments"):
        Dispatcher(cirq.Simulator(), template.device).check([deep])


@pytest.mark.filterwarnings("error")
def test_a_circuit_of_over_40_us_is_warned_of_once_and_before_any_job(service):
    chip, template = service(), template_on("willow_pink")
    fits, long, longer = (
        replace(template, layers=template.layers[:1] * n) for n in (1600, 1604, 1700)
    )
    assert fits.costs()["duration_ns"] == 40_000
    dispatcher = Dispatcher(chip.sampler(), template.device)
    dispatcher.check([fits])
    Dispatcher(cirq.Simulator(), template.device).check([long])
    with pytest.raises(UserWarning, match=r"lasts 40\.1 µs.*about 40 µs.*leave out zne"):
        dispatcher.counts(long, fill, 1, 1, False)
    with pytest.warns(UserWarning, match="40.1 µs") as said:
        dispatcher.check([long, longer])
    assert (len(said), chip.received) == (1, 0)


def test_a_message_that_is_too_long_is_refused(service, monkeypatch):
    monkeypatch.setattr("qnnc.jobs.preflight.MAX_MESSAGE_BYTES", 1100)
    with pytest.raises(ValueError, match="makes a message of"):
        run(service().sampler())


def test_a_failed_job_is_tried_again(service, small_jobs):
    chip = service(fails=lambda n: n in (1, 2, 3))
    assert (run(chip.sampler()).sum(axis=1) == 100).all()
    assert (chip.received, len(chip.paid)) == (7, 4)


@pytest.mark.parametrize(("folder", "n_done"), [(None, 3), ("kept", 1)])
def test_a_rerun_sends_only_what_is_missing(service, small_jobs, folder, n_done):
    chip, seed = service(fails=lambda n: n >= n_done), seed_for(folder, None)
    with pytest.raises(RuntimeError, match=r"fridge.*checkpoint=") as failure:
        run(chip.sampler(), checkpoint=folder, seed=seed)
    assert chip.received == n_done + 1 + len(sending.RETRY_WAITS_S)
    folder, chip = failure.value.checkpoint, service(seed=1)
    assert str(folder) in str(failure.value) and seed_for(folder, None) == seed
    first = run(chip.sampler(), checkpoint=folder, seed=seed)
    again = run(chip.sampler(), checkpoint=folder, seed=seed)
    assert chip.received == 4 - n_done and (first == again).all()
    saved = np.vstack([job.counts for job in read_checkpoint(folder)])
    assert sorted(saved.tolist()) == sorted(first.tolist())


def test_trying_again_on_one_dispatcher_resumes(service, small_jobs):
    chip, template = service(fails=lambda n: 2 <= n < 6), template_on("willow_pink")
    dispatcher = Dispatcher(chip.sampler(), template.device)
    with pytest.raises(RuntimeError):
        dispatcher.counts(template, fill, 12, 100, True)
    dispatcher.counts(template, fill, 12, 100, True)
    assert len(chip.paid) == 4


def test_counts_that_outgrow_memory_go_to_a_folder(service, small_jobs, monkeypatch, tmp_path):
    monkeypatch.setattr("qnnc.jobs.dispatcher._MOST_HELD_BYTES", 500)
    chip = service()
    with pytest.warns(UserWarning, match="too many to hold"):
        first = run(chip.sampler())
    (folder,) = tmp_path.iterdir()
    assert (run(chip.sampler(), checkpoint=folder) == first).all() and chip.received == 4


def test_counts_that_the_checkpoint_cannot_take_are_saved_elsewhere(service, monkeypatch, tmp_path):
    write = checkpoint.write_atomically

    def write_unless_full(path, content):
        if path.parent.name == "full":
            raise OSError(28, "No space left on device")
        write(path, content)

    monkeypatch.setattr(checkpoint, "write_atomically", write_unless_full)
    with pytest.raises(OSError, match="the last counts are in") as failure:
        run(service().sampler(), checkpoint="full")
    assert read_checkpoint(failure.value.checkpoint)[0].counts.sum() == 1200


def test_a_service_that_tells_no_layout_still_runs_its_own_chip(service):
    async def forbidden(request):
        raise exceptions.PermissionDenied("jobs only")

    chip = service("weber")
    chip.get_quantum_processor_config, chip.latest = forbidden, None
    with pytest.warns(UserWarning, match="did not give its layout"):
        assert run(chip.sampler(), "weber").sum() == 1200
        with pytest.raises(ValueError, match='pass device="weber"'):
            run(chip.sampler(), "willow_pink")


def test_repeats_share_no_counts(service):
    chip, template = service(), template_on("willow_pink")

    def twice():
        dispatcher = Dispatcher(chip.sampler(), template.device, checkpoint="kept")
        return [dispatcher.counts(template, fill, 12, 100, True).tolist() for _ in range(2)]

    first, second = twice()
    assert first != second and twice() == [first, second] and chip.received == 2


def test_whatever_changes_the_counts_changes_the_file(service):
    device = qnnc.load_device("rainbow")
    noisy = factory.create_default_noisy_quantum_virtual_machine("rainbow", cirq.Simulator)
    clean = factory.create_noiseless_virtual_engine_from_device("rainbow", device.cirq_device)
    runs = [
        {"sampler": service("rainbow").sampler()},
        {"sampler": service("rainbow").sampler(device_config_name="unknown")},
        {"sampler": noisy.get_sampler("rainbow")},
        {"sampler": clean.get_sampler("rainbow")},
        {"sampler": cirq.Simulator(noise=cirq.depolarize(0.1))},
        {"sampler": cirq.Simulator(noise=cirq.depolarize(0.2))},
        {},
        {"shots": 2},
        {"seed": 1},
        {"n_rows": 2},
        {"data": [np.ones(2)]},
    ]
    usual = {"sampler": cirq.Simulator(), "name": "rainbow", "shots": 1, "n_rows": 1}
    for changes in runs * 2:
        run(**usual | changes, checkpoint="kept")
    assert len(read_checkpoint("kept")) == len(runs)


def _edited(file, other):
    stored = dict(np.load(file))
    stored["tallies"][:, 1] = 3 - stored["tallies"][:, 1]
    np.savez(file, **stored)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda file, other: file.write_bytes(b""),
        lambda file, other: file.write_bytes(file.read_bytes()[:-30]),
        lambda file, other: file.write_bytes(
            file.read_bytes()[:99] + b"?" + file.read_bytes()[100:]
        ),
        lambda file, other: file.write_bytes(other.read_bytes()),
        lambda file, other: file.write_bytes(pickle.dumps([1])),
        _edited,
    ],
)
def test_a_spoilt_file_is_neither_used_nor_overwritten(service, small_jobs, tmp_path, spoil):
    chip = service()
    run(chip.sampler(), n_rows=6, checkpoint=tmp_path)
    file, other = tmp_path.glob("*.npz")
    spoil(file, other)
    spoilt = file.read_bytes()
    with pytest.warns(UserWarning, match="sent again"):
        mended = run(chip.sampler(), n_rows=6, checkpoint=tmp_path)
    assert chip.received == 3 and file.read_bytes() == spoilt
    file.unlink()
    assert (run(chip.sampler(), n_rows=6, checkpoint=tmp_path) == mended).all()
    assert chip.received == 3


def test_a_saved_job_holds_its_circuits(service):
    run(service().sampler(), checkpoint="kept")
    (job,) = read_checkpoint("kept")
    meant = template_on("willow_pink").circuit({"uv": UNITARIES[7]})
    cirq.testing.assert_allclose_up_to_global_phase(
        job.circuit(7).unitary(), meant.unitary(), atol=1e-6
    )


@pytest.mark.parametrize("folder", ["file", "file/inside", True, ""])
def test_a_checkpoint_that_cannot_be_written_is_refused_first(service, tmp_path, folder):
    (tmp_path / "file").write_text("mine")
    chip = service()
    with pytest.raises(ValueError, match="checkpoint"):
        run(chip.sampler(), checkpoint=folder)
    assert chip.received == 0


def test_a_read_only_checkpoint_is_read_and_refuses_only_a_new_job(
    service, small_jobs, monkeypatch
):
    def read_only(**_):
        raise PermissionError(13, "Permission denied")

    chip = service()
    first = run(chip.sampler(), n_rows=3, checkpoint="kept")
    # A folder's mode would not stop root.
    monkeypatch.setattr(checkpoint.tempfile, "TemporaryFile", read_only)
    assert (run(chip.sampler(), n_rows=3, checkpoint="kept") == first).all()
    with pytest.raises(
        ValueError, match=r"denied; .* allow writing, or pass a writable copy$"
    ) as stop:
        run(chip.sampler(), n_rows=6, checkpoint="kept")
    assert "resume" not in str(stop.value) and chip.received == 1


def test_a_sampler_that_ignores_its_sweep_gets_one_circuit_at_a_time():
    class HomeMade(cirq.Sampler):
        simulator = cirq.Simulator(seed=0)

        def run_sweep(self, program, params, repetitions=1):
            return [self.simulator.run(program, repetitions=repetitions)]

    with pytest.warns(UserWarning, match="sent alone"):
        assert (run(HomeMade()) == run(cirq.Simulator(seed=0))).all()


def test_too_few_shots_are_refused():
    class Capped(cirq.Sampler):
        def run_sweep(self, program, params, repetitions=1):
            return cirq.Simulator().run_sweep(program, params, 10)

    with pytest.raises(ValueError, match="returned 10 shots where 100"):
        run(Capped())


def test_a_live_client_is_shared_by_copies_and_left_out_of_pickles(service):
    template = template_on("willow_pink")
    dispatcher = Dispatcher(service().sampler(), template.device)
    dispatcher.counts(template, fill, 1, 1, False)
    assert copy.deepcopy(dispatcher).sampler is dispatcher.sampler
    with pytest.raises(ValueError, match="set simulator again"):
        pickle.loads(pickle.dumps(dispatcher)).check([template])
