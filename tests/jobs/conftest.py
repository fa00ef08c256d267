"""cirq-google's own Engine, client and serializer, over a service that lives in this process."""

from functools import cache
from typing import ClassVar

import cirq
import cirq_google
import numpy as np
import pytest
from cirq_google.api import v2
from cirq_google.cloud import quantum
from cirq_google.engine import engine_client, engine_validator, util
from cirq_google.engine import virtual_engine_factory as factory
from cirq_google.engine.engine import EngineContext
from google.api_core import exceptions

from qnnc.jobs import sending

State = quantum.ExecutionStatus.State


@pytest.fixture
def service():
    """Makes a `FakeService`."""
    yield FakeService
    FakeService.hang_up()


@pytest.fixture(autouse=True)
def _no_waits_and_no_litter(monkeypatch, tmp_path):
    monkeypatch.setattr(sending, "RETRY_WAITS_S", (0.0,) * len(sending.RETRY_WAITS_S))
    monkeypatch.chdir(tmp_path)


def noiseless_results(circuit, sweep, shots, rng):
    """Sample every row of a sweep from one batch of state vectors, kept by NumPy."""
    rows = list(sweep)
    measured = [q for op in circuit[-1] for q in op.qubits]
    qubits = [*measured, *sorted(circuit.all_qubits() - set(measured))]
    state = np.zeros((len(rows), *[2] * len(qubits)), dtype=complex)
    state[(slice(None), *[0] * len(qubits))] = 1
    for op in circuit[:-1].all_operations():
        axes = [1 + qubits.index(q) for q in op.qubits]
        front = list(range(1, 1 + len(axes)))
        moved = np.moveaxis(state, axes, front)
        evolved = _unitaries(op.gate, rows) @ moved.reshape(len(rows), 2 ** len(axes), -1)
        state = np.moveaxis(evolved.reshape(moved.shape), front, axes)
    probabilities = (np.abs(state) ** 2).reshape(len(rows), 2 ** len(measured), -1).sum(axis=2)
    results = []
    for row, p in zip(rows, probabilities, strict=True):
        drawn = np.arange(len(p)).repeat(rng.multinomial(shots, p / p.sum()))
        table = (np.arange(len(p))[:, None] >> np.arange(len(measured))[::-1]) & 1
        bits = table.astype(bool)[drawn]
        records = {
            op.gate.key: bits[:, None, [measured.index(q) for q in op.qubits]]
            ^ np.array(op.gate.full_invert_mask())
            for op in circuit[-1]
        }
        results.append(cirq.ResultDict(params=row, records=records))
    return results


def _unitaries(gate, rows):
    if not cirq.is_parameterized(gate):
        return cirq.unitary(gate)
    x, z, a = (
        np.pi * np.array([row.param_dict[symbol.name] for row in rows])
        for symbol in (gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent)
    )
    cos, sin = np.cos(x / 2), -1j * np.sin(x / 2)
    entries = [cos, sin * np.exp(-1j * a), sin * np.exp(1j * (z + a)), cos * np.exp(1j * z)]
    return np.stack(entries, axis=1).reshape(-1, 2, 2)


@cache
def _shipped(name):
    specification = factory.create_device_spec_from_processor_id(name)
    return specification, cirq_google.GridDevice.from_proto(specification)


class FakeService:
    """Stands where the gRPC client would. It rejects what Google's validators reject.

    `paid` lists the (rows, shots) of each job that ran, or will run unless it is cancelled.
    `fails(n)` says whether to fail the n-th job received, counted from 0, and `stops_in[n]` is a
    state in which that job stays until `finish`. The next `bad_downloads` downloads fail.
    `configured`, `calibration` and `snapshot` make up the device configuration.
    """

    # A client that is collected with its stream open reconnects for ever, so all are held here.
    clients: ClassVar[list] = []

    @classmethod
    def hang_up(cls):
        while cls.clients:
            cls.clients.pop()._stream_manager.stop()

    def __init__(self, name="willow_pink", configured=None, fails=lambda n: False, seed=0):
        self.name, self.fails, self.rng = name, fails, np.random.default_rng(seed)
        self.latest, self.device = _shipped(name)
        self.configured = configured or self.latest
        if configured:
            self.device = cirq_google.GridDevice.from_proto(configured)
        self.calibration, self.snapshot = v2.metrics_pb2.MetricsSnapshot(), "monday"
        self.received, self.paid, self.rejected, self.message_bytes = 0, [], [], []
        self.stops_in, self.bad_downloads = {}, 0
        self.programs, self.jobs, self.results = {}, {}, {}

    @property
    def shots(self):
        return sum(rows * shots for rows, shots in self.paid)

    def processor(self, streaming=True):
        client = engine_client.EngineClient(verbose=False, max_retry_delay_seconds=0)
        client.grpc_client = self
        self.clients.append(client)
        context = EngineContext(client=client, enable_streaming=streaming)
        return cirq_google.Engine("project", context=context).get_processor(self.name)

    def sampler(self, streaming=True, **configuration):
        return self.processor(streaming).get_sampler(**configuration)

    def finish(self, state="SUCCESS"):
        """Move every job that is queued or running on to `state`."""
        for job in self.jobs.values():
            if job.execution_status.state in (State.READY, State.RUNNING):
                job.execution_status.state = State[state]

    async def get_quantum_processor(self, request):
        key = quantum.DeviceConfigKey(run="current", config_alias="default")
        specification = self.latest and util.pack_any(self.latest)
        return quantum.QuantumProcessor(
            name=request.name, device_spec=specification, default_device_config_key=key
        )

    async def get_quantum_processor_config(self, request):
        if request.name.endswith("/unknown"):
            raise exceptions.NotFound("no such configuration")
        return quantum.QuantumProcessorConfig(
            name=request.name.replace("AutomationRuns/current", f"Snapshots/{self.snapshot}"),
            device_specification=util.pack_any(self.configured),
            characterization=util.pack_any(self.calibration),
        )

    async def create_quantum_program(self, request):
        return _add(self.programs, request.quantum_program)

    async def create_quantum_job(self, request):
        job = _add(self.jobs, request.quantum_job)
        number, self.received = self.received, self.received + 1
        state = self.stops_in.get(number, "FAILURE" if self.fails(number) else "SUCCESS")
        job.execution_status.state = State[state]
        if state == "FAILURE":
            job.execution_status.failure.error_message = "the fridge warmed up"
        elif state != "CANCELLED":
            self._run(job, self.programs[job.name.partition("/jobs/")[0]])
        return job

    async def get_quantum_job(self, request):
        if request.name not in self.jobs:
            raise exceptions.NotFound("no such job")
        return quantum.QuantumJob(self.jobs[request.name])

    async def get_quantum_result(self, request):
        if self.bad_downloads:
            self.bad_downloads -= 1
            raise exceptions.DeadlineExceeded("the download broke off")
        return self.results[request.parent]

    async def cancel_quantum_job(self, request):
        self.jobs[request.name].execution_status.state = State.CANCELLED

    async def quantum_run_stream(self, requests, timeout=None):
        async def responses():
            async for request in requests:
                answer = await self._answer(request)
                yield quantum.QuantumRunStreamResponse(message_id=request.message_id, **answer)

        return responses()

    async def _answer(self, request):
        order = request.create_quantum_program_and_job
        self.message_bytes.append(quantum.QuantumRunStreamRequest.pb(request).ByteSize())
        await self.create_quantum_program(order)
        job = await self.create_quantum_job(order)
        if job.execution_status.state in (State.READY, State.RUNNING):
            raise exceptions.DeadlineExceeded("the stream was open for too long")
        if job.execution_status.state != State.SUCCESS:
            return {"job": job}
        download = quantum.GetQuantumResultRequest(parent=job.name)
        return {"result": await self.get_quantum_result(download)}

    def _run(self, job, program):
        serializer = cirq_google.CIRCUIT_SERIALIZER
        circuit = serializer.deserialize(util.unpack_any(program.code, v2.program_pb2.Program()))
        context = util.unpack_any(job.run_context, v2.run_context_pb2.RunContext())
        sweeps = [v2.sweep_from_proto(entry.sweep) for entry in context.parameter_sweeps]
        shots = context.parameter_sweeps[0].repetitions
        try:
            engine_validator.validate_for_engine([circuit], sweeps, shots)
            engine_validator.validate_program([circuit], sweeps, shots, serializer)
            self.device.validate_circuit(circuit)
            if max(self.message_bytes, default=0) > engine_validator.MAX_MESSAGE_SIZE:
                raise RuntimeError("the message is too long")
        except (RuntimeError, ValueError) as error:
            self.rejected.append(str(error))
            failure = {"error_code": "INVALID_PROGRAM", "error_message": str(error)}
            job.execution_status = quantum.ExecutionStatus(state=State.FAILURE, failure=failure)
            return
        results = [noiseless_results(circuit, sweep, shots, self.rng) for sweep in sweeps]
        self.paid.append((sum(map(len, results)), shots))
        packed = util.pack_any(v2.results_to_proto(results, v2.find_measurements(circuit)))
        self.results[job.name] = quantum.QuantumResult(parent=job.name, result=packed)


def _add(table, item):
    if item.name in table:
        raise exceptions.AlreadyExists(item.name)
    table[item.name] = item
    return item
