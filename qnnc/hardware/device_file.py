"""Finds a device by name or path, and loads it."""

import dataclasses
import tomllib
from functools import cache
from pathlib import Path

import cirq
from cirq_google.engine import virtual_engine_factory as factory

import qnnc
from qnnc import checks
from qnnc.hardware.calibration import GATE_TYPES, Calibration, CouplerFigures, QubitFigures
from qnnc.hardware.device import Device


def device_folder() -> Path:
    """Where the shipped device files are: inside an installed package, beside a cloned one."""
    package = Path(qnnc.__file__).parent
    return package / "devices" if (package / "devices").is_dir() else package.parent / "devices"


def device_names() -> list[str]:
    """The names that `load_device` knows."""
    return sorted(path.stem for path in device_folder().glob("*.toml"))


def load_device(device: str | Path | Device, *, two_qubit_gate: str | None = None) -> Device:
    """Load a device by name. `two_qubit_gate` replaces the file's choice."""
    if not isinstance(device, Device):
        device = _load(checks.one_of("device", device, device_names()))
    if two_qubit_gate is None:
        return device
    return dataclasses.replace(device, gate_name=two_qubit_gate)


@cache
def _load(name: str) -> Device:
    settings = tomllib.loads((device_folder() / f"{name}.toml").read_text(encoding="utf-8"))
    noise = factory.load_device_noise_properties(settings["processor"])
    qubits = {
        q: QubitFigures(
            noise.t1_ns[q],
            noise.tphi_ns[q],
            noise.gate_pauli_errors[cirq.OpIdentifier(cirq.PhasedXZGate, q)],
            *noise.readout_errors[q],
        )
        for q in sorted(noise.t1_ns)
    }
    couplers = {}
    for gate, gate_type in GATE_TYPES.items():
        table = {
            key.qubits: CouplerFigures(
                noise.gate_pauli_errors[key], f.theta, f.phi, f.zeta, f.gamma
            )
            for key, f in noise.fsim_errors.items()
            if key.gate_type is gate_type and key.qubits[0] < key.qubits[1]
        }
        if table:
            couplers[gate] = dict(sorted(table.items()))
    return Device(
        name,
        settings["description"],
        settings["two_qubit_gate"],
        Calibration(dict(noise.gate_times_ns), qubits, couplers),
        factory.create_device_spec_from_processor_id(settings["processor"]).SerializeToString(),
    )
