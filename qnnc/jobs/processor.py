"""What a sampler tells of the processor behind it, and whether a Device describes that one."""

import hashlib
import re
import warnings
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

import cirq
import cirq_google
import numpy as np
from cirq_google.api.v2.device_pb2 import DeviceSpecification
from cirq_google.engine import abstract_processor, processor_config
from cirq_google.engine import virtual_engine_factory as factory

from qnnc.hardware.device import Device
from qnnc.jobs.program import Program, resolve

Layout = frozenset[frozenset[cirq.Qid]]
"""The qubits of a chip, each alone, and its couplers."""


@dataclass(frozen=True)
class Processor:
    """`devices` is what its service tells: first the one that jobs run on, then its latest."""

    name: str
    devices: tuple[cirq.Device, ...]

    def check_device(self, device: Device | None) -> None:
        """Raise ValueError unless `device` is this processor, or a part of it."""
        if device is None or not self._is_described_by(device):
            given = f"device is {device.name}" if device else "device=None compiles for no chip"
            raise ValueError(
                f"the sampler runs on the processor {self.name}, but {given}; "
                f"pass {self._device_to_pass()}"
            )

    @cached_property
    def _layouts(self) -> set[Layout]:
        return set(map(_layout, self.devices))

    def _is_described_by(self, device: Device) -> bool:
        layout = _layout(device.cirq_device)
        if layout in self._layouts:
            return True
        # Fitting is not enough for a chip with a name: all of rainbow's grid lies within weber's.
        origin = device.processor or device.name
        shipped = factory.list_virtual_processors()
        if not self.devices:
            return origin == self.name or not (origin in shipped and self.name in shipped)
        if origin in shipped:
            return origin == self.name or _shipped_layout(origin) in self._layouts
        return any(layout <= whole for whole in self._layouts)

    def _device_to_pass(self) -> str:
        own = "a device file of its layout and calibration (see docs/processor.md)"
        for name in factory.list_virtual_processors():
            if name == self.name or _shipped_layout(name) in self._layouts:
                return f'device="{name}", or {own}'
        return own


def processor_of(sampler: cirq.Sampler) -> Processor | None:
    """Ask the sampler's service, which costs no job. None if it takes any circuit."""
    source = _source(sampler)
    if source is None:
        return None
    devices = []
    for question in (_configured_device, _latest_device):
        try:
            devices.append(question(sampler))
        # An account may be allowed to run jobs and nothing else, which is no reason to stop.
        except Exception as error:
            warnings.warn(
                f"the processor {source.processor_id} did not give its layout ({error}), so a job "
                "that it would reject may be sent",
                stacklevel=2,
            )
    known = tuple(device for device in devices if device and device.metadata is not None)
    return Processor(str(source.processor_id), known) if known or is_remote(sampler) else None


def is_remote(sampler: cirq.Sampler) -> bool:
    """Whether the sampler holds a client of Google's Engine, and with it credentials."""
    return isinstance(_source(sampler), cirq_google.EngineProcessor)


def is_stock_simulator(sampler: object) -> bool:
    """Whether this is a simulator of Cirq or qsim, which rejects no job and charges nothing."""
    package = type(sampler).__module__.partition(".")[0]
    return isinstance(sampler, cirq.SimulatesSamples) and package in ("cirq", "qsimcirq")


def identity(sampler: Any, device: Device | None, program: Program) -> str:
    """Words for what would run `program`, which are the same in another process.

    A real processor, its noisy imitation and its noiseless one share a name, but not counts.
    """
    source = _source(sampler)
    if source is None:
        words = [
            type(sampler).__name__,
            _noise_digest(sampler, program),
            device.name if device else "",
        ]
    else:
        words = [type(source).__name__, str(source.processor_id)]
        for setting in ("device_config_name", "run_name", "snapshot_id"):
            words.append(getattr(sampler, setting, ""))
        # A virtual processor shows its simulator only through these private attributes.
        simulator = getattr(getattr(source, "_sampler", None), "_sampler", None)
        words.append(_noise_digest(simulator, program))
    return " ".join(filter(None, words))


def current_snapshot(sampler: Any) -> str:
    """The calibration snapshot that a job sent now would run under, or "" if none is told.

    A run's name, such as "current", moves on to a new snapshot when the chip is recalibrated.
    """
    if not is_remote(sampler):
        return ""
    if pinned := getattr(sampler, "snapshot_id", ""):
        return pinned
    try:
        configuration = _configuration(sampler)
    # `processor_of` has already warned of a service that does not answer.
    except Exception:
        return ""
    found = configuration and re.search("/configSnapshots/([^/]+)", configuration.name)
    return found[1] if found else ""


def _source(sampler: Any) -> Any:
    source = getattr(sampler, "processor", None)
    is_processor = isinstance(source, abstract_processor.AbstractProcessor)
    return source if is_processor and hasattr(source, "processor_id") else None


def _configuration(sampler: Any) -> Any:
    """What `get_config` asks the service, without its slow parsing of the whole calibration."""
    processor = sampler.processor
    if not getattr(sampler, "device_config_name", ""):
        sampler = processor.get_sampler()
    revision = (
        processor_config.Snapshot(sampler.snapshot_id)
        if sampler.snapshot_id
        else processor_config.Run(sampler.run_name)
    )
    return processor.context.client.get_quantum_processor_config(
        project_id=processor.project_id,
        processor_id=processor.processor_id,
        config_name=sampler.device_config_name,
        device_config_revision=revision,
    )


def _configured_device(sampler: Any) -> cirq.Device | None:
    if not (getattr(sampler, "device_config_name", "") and is_remote(sampler)):
        return None
    configuration = _configuration(sampler)
    return _grid_device(configuration.device_specification.value) if configuration else None


def _latest_device(sampler: Any) -> cirq.Device | None:
    if not is_remote(sampler):
        return sampler.processor.get_device()
    specification = sampler.processor.get_device_specification()
    return specification and _grid_device(specification.SerializeToString(deterministic=True))


@lru_cache(maxsize=8)
def _grid_device(specification: bytes) -> cirq.Device:
    return cirq_google.GridDevice.from_proto(DeviceSpecification.FromString(specification))


def _layout(device: cirq.Device) -> Layout:
    assert device.metadata is not None
    places = [*((qubit,) for qubit in device.metadata.qubit_set), *device.metadata.nx_graph.edges]
    return frozenset(map(frozenset, places))


@cache
def _shipped_layout(name: str) -> Layout:
    return _layout(factory.create_device_from_processor_id(name))


def _noise_digest(simulator: Any, program: Program) -> str:
    """Tell noise models apart by what they do to the circuit, since few can describe themselves."""
    noise = getattr(simulator, "noise", cirq.NO_NOISE)
    if not isinstance(noise, cirq.NoiseModel) or noise is cirq.NO_NOISE:
        return ""
    # Angles that no data decide, so that every job of the circuit gets the same words.
    circuit = resolve(program.circuit, program.symbols, np.full(len(program.symbols), 0.25))
    noisy = cirq.flatten_to_ops(noise.noisy_moments(circuit, sorted(circuit.all_qubits())))
    effects = [(op.qubits, _rounded_kraus(op)) for op in noisy]
    text = re.sub(r" at 0x[0-9a-fA-F]+", "", repr(effects))
    return f"noise {hashlib.sha256(text.encode()).hexdigest()[:16]}"


def _rounded_kraus(operation: cirq.Operation) -> object:
    """The channel's own matrix, to nine places: its Kraus operators are not unique."""
    kraus = cirq.kraus(operation, None) if len(operation.qubits) <= 2 else None
    if kraus is None or cirq.is_measurement(operation):
        return operation
    return (cirq.kraus_to_superoperator(kraus).round(9) + 0j).tobytes()
