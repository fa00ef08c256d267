"""cirq-google's own Engine, client and serializer, over a service that lives in this process."""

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
        turned = _unitaries(op.gate, rows) @ moved.reshape(len(rows), 2 ** len(axes), -1)
        state = np.moveaxis(turned.reshape(moved.shape), front, axes)
    chances = (np.abs(state) ** 2).reshape(len(rows), 2 ** len(measured), -1).sum(axis=2)
    results = []
    for row, chance in zip(rows, chances, strict=True):
        drawn = np.arange(len(chance)).repeat(rng.multinomial(shots, chance / chance.sum()))
        table = (np.arange(len(chance))[:, None] >> np.arange(len(measured))[::-1]) & 1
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


class FakeService:
    """Stands where the gRPC client would. It rejects what Google's validators reject.

    `paid` lists the (rows, shots) of each job that ran. `fails(n)` says whether to fail the n-th
    job received, counted from 0. `configured` is the specification of the device configuration.
    """

    # A client that is collected with its stream open reconnects for ever, so all are held here.
    clients: ClassVar[list] = []

    @classmethod
    def hang_up(cls):
        while cls.clients:
            cls.clients.pop()._stream_manager.stop()

    def __init__(self, name="willow_pink", configured=None, fails=lambda n: False, seed=0):
        self.name, self.fails, self.rng = name, fails, np.random.default_rng(seed)
        self.latest = factory.create_device_spec_from_processor_id(name)
        self.configured = configured or self.latest
        self.device = cirq_google.GridDevice.from_proto(self.configured)
        self.received, self.paid, self.rejected, self.message_bytes = 0, [], [], []

    @property
    def shots(self):
        return sum(rows * shots for rows, shots in self.paid)

    def sampler(self, **configuration):
        client = engine_client.EngineClient(verbose=False)
        client.grpc_client = self
        self.clients.append(client)
        engine = cirq_google.Engine("project", context=EngineContext(client=client))
        return engine.get_sampler(self.name, **configuration)

    async def get_quantum_processor(self, request):
        key = quantum.DeviceConfigKey(run="current", config_alias="default")
        specification = self.latest and util.pack_any(self.latest)
        return quantum.QuantumProcessor(
            name=request.name, device_spec=specification, default_device_config_key=key
        )

    async def get_quantum_processor_config(self, request):
        if request.name.endswith("/unknown"):
            raise exceptions.NotFound("no such configuration")
        calibration = factory.load_median_device_calibration("rainbow").to_proto()
        del calibration.metrics[1:]
        return quantum.QuantumProcessorConfig(
            name=request.name,
            device_specification=util.pack_any(self.configured),
            characterization=util.pack_any(calibration),
        )

    async def cancel_quantum_job(self, request):
        return None

    async def quantum_run_stream(self, requests, timeout=None):
        async def responses():
            async for request in requests:
                answer = self._answer(request)
                yield quantum.QuantumRunStreamResponse(message_id=request.message_id, **answer)

        return responses()

    def _answer(self, request):
        order = request.create_quantum_program_and_job
        self.received += 1
        if self.fails(self.received - 1):
            return _failure(order.quantum_job, "the fridge warmed up")
        self.message_bytes.append(quantum.QuantumRunStreamRequest.pb(request).ByteSize())
        serializer = cirq_google.CIRCUIT_SERIALIZER
        code = util.unpack_any(order.quantum_program.code, v2.program_pb2.Program())
        context = util.unpack_any(order.quantum_job.run_context, v2.run_context_pb2.RunContext())
        circuit = serializer.deserialize(code)
        sweeps = [v2.sweep_from_proto(entry.sweep) for entry in context.parameter_sweeps]
        shots = context.parameter_sweeps[0].repetitions
        try:
            engine_validator.validate_for_engine([circuit], sweeps, shots)
            engine_validator.validate_program([circuit], sweeps, shots, serializer)
            self.device.validate_circuit(circuit)
            if self.message_bytes[-1] > engine_validator.MAX_MESSAGE_SIZE:
                raise RuntimeError("the message is too long")
        except (RuntimeError, ValueError) as error:
            self.rejected.append(str(error))
            return _failure(order.quantum_job, str(error))
        results = [noiseless_results(circuit, sweep, shots, self.rng) for sweep in sweeps]
        self.paid.append((sum(map(len, results)), shots))
        packed = util.pack_any(v2.results_to_proto(results, v2.find_measurements(circuit)))
        return {"result": quantum.QuantumResult(parent=order.quantum_job.name, result=packed)}


def _failure(job, message):
    status = quantum.ExecutionStatus(
        state=quantum.ExecutionStatus.State.FAILURE,
        failure=quantum.ExecutionStatus.Failure(error_message=message),
    )
    return {"job": quantum.QuantumJob(name=job.name, execution_status=status)}
