"""The three starting points of a device file: a shipped processor, Google's files, a bare grid."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import cirq
import cirq_google
import networkx as nx
from cirq_google.api import v2
from cirq_google.api.v2.device_pb2 import DeviceSpecification, TargetSet
from cirq_google.api.v2.metrics_pb2 import MetricsSnapshot
from cirq_google.engine import calibration_to_noise_properties as google_conversion
from cirq_google.engine import virtual_engine_factory as factory
from google.protobuf import json_format, message, text_format

from qnnc import checks, limits
from qnnc.hardware.calibration import GATE_TYPES, CouplerCalibration, label
from qnnc.hardware.device_settings import CalibrationValues, DeviceSettings, Place, decode

# The fields of a DeviceSpecification that each gate needs. Gate folding uses the inverse.
SPECIFICATION_GATES = {
    "cz": ("cz",),
    "sqrt_iswap": ("sqrt_iswap", "sqrt_iswap_inv"),
    "sycamore": ("syc",),
}
QUBIT_METRICS = {
    "t1_ns": "single_qubit_idle_t1_micros",
    "tphi_ns": "single_qubit_rb_incoherent_error_per_gate",
    "gate_error": "single_qubit_rb_pauli_error_per_gate",
    "readout_error_0": "single_qubit_p00_error",
    "readout_error_1": "single_qubit_p11_error",
}
_COUPLER_METRICS = {
    "gate_error": "xeb_pauli_error_per_cycle",
    "theta": "xeb_entangler_theta_error_per_cycle",
    "phi": "xeb_entangler_phi_error_per_cycle",
}
# From the names that the Engine's documentation lists to those that Google's noise model reads.
_FORMER_NAMES = {
    "sq_rb_pauli_error": QUBIT_METRICS["gate_error"],
    "zero_error": QUBIT_METRICS["readout_error_0"],
    "one_error": QUBIT_METRICS["readout_error_1"],
    "cz_inferred_gate_error_pauli": "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle",
}
# What Google takes for Tφ when T1 alone explains the incoherent error.
_NO_DEPHASING_NS = 1e10

_Metrics = dict[str, dict[Place, float]]


@dataclass
class Chip:
    """A layout, with whatever calibration its source holds, even if incomplete or unphysical."""

    specification: DeviceSpecification
    grid_device: cirq_google.GridDevice
    gate_times_ns: dict[type, float] = field(default_factory=dict)
    qubits: dict[Place, CalibrationValues] = field(default_factory=dict)
    couplers: dict[str, dict[Place, CalibrationValues]] = field(default_factory=dict)


def coupler_metric(gate_name: str, quantity: str) -> str:
    """The name of a coupler's metric in a Calibration."""
    prefix = google_conversion.GATE_PREFIX_PAIRS[GATE_TYPES[gate_name]]
    return f"{prefix}_{_COUPLER_METRICS[quantity]}"


def any_name_of(metric: str) -> str:
    """For a message: the metric, and the name that the Engine gives it today if there is one."""
    return " or ".join([metric, *(new for new, old in _FORMER_NAMES.items() if old == metric)])


def config_keys(config: Any) -> dict[str, Any]:
    """A configuration of the Engine as the keys of a device file, with its two files' contents."""
    if not isinstance(config, cirq_google.engine.ProcessorConfig):
        raise ValueError(
            f"config must be what processor.get_config() returns, not {type(config).__name__}; "
            "that gives None for a configuration that does not exist"
        )
    layout: Any = config.effective_device
    return {
        "name": "_".join(filter(None, [config.processor_id, config.snapshot_id])),
        "description": f"The configuration {config.config_name} of {config.processor_id}.",
        "specification": layout.to_proto().SerializeToString(deterministic=True),
        "calibration": config.calibration.to_proto().SerializeToString(deterministic=True),
    }


def shipped_chip(processor: str) -> Chip:
    """A processor of cirq-google, with the calibration of its `load_device_noise_properties`."""
    checks.one_of("processor", processor, factory.list_virtual_processors())
    chip = _bare_chip(factory.create_device_spec_from_processor_id(processor))
    # Plain JSON is several times quicker than cirq-google's way, through a protocol buffer.
    folder = Path(cirq_google.__file__).parent / "devices" / "calibrations"
    stored = json.loads((folder / factory.MEDIAN_CALIBRATIONS[processor]).read_bytes())
    metrics = _index(stored["metrics"]["metrics"])
    if processor not in factory.ZPHASE_DATA:
        return _with_metrics(chip, metrics)

    # The older processors take gate times and some angles from outside their calibration.
    properties = factory.load_device_noise_properties(processor)
    chip.gate_times_ns = dict(properties.gate_times_ns)
    chip = _with_metrics(chip, metrics)
    for gate_name, table in chip.couplers.items():
        for place, values in table.items():
            error = properties.fsim_errors[cirq.OpIdentifier(GATE_TYPES[gate_name], *place)]
            values.update(
                {angle: getattr(error, angle) for angle in CouplerCalibration._fields[1:]}
            )
    return chip


def chip_from_files(specification: bytes, calibration: bytes, settings: DeviceSettings) -> Chip:
    """A DeviceSpecification and a Calibration, each as JSON or a text or binary protocol buffer."""
    proto = _read_proto("specification", specification, DeviceSpecification, "valid_qubits")
    checks.whole_number(
        "the number of qubits in specification",
        len(proto.valid_qubits),
        2,
        limits.MAX_DEVICE_QUBITS,
    )
    try:
        chip = _bare_chip(proto)
    except ValueError as error:
        raise ValueError(f"specification: {error.__cause__ or error}") from None
    snapshot = _read_proto("calibration", calibration, MetricsSnapshot, "metrics")
    try:
        metrics = _index(json_format.MessageToDict(snapshot)["metrics"])
    except ValueError as error:
        raise ValueError(f"calibration: {error}") from None
    is_typed = any("t1_us" in table for table in settings.qubits.values())
    if not is_typed and not metrics[QUBIT_METRICS["t1_ns"]]:
        raise ValueError(
            "the calibration holds no lifetimes, and the noise model needs them; add t1_us and "
            't2_us under [qubits] in a device file, or "qubits": {"t1_us": 70, "t2_us": 90} to a '
            "dict of its keys, with this chip's own microseconds"
        )
    return _with_metrics(chip, metrics, settings.one_qubit_ns)


def grid_chip(rows: int, columns: int, gate_name: str) -> Chip:
    """A rectangle of qubits, each coupled to its neighbours, with no calibration."""
    proto = DeviceSpecification()
    grid = nx.relabel_nodes(nx.grid_2d_graph(rows, columns), lambda at: label(cirq.GridQubit(*at)))
    proto.valid_qubits.extend(grid)
    targets = proto.valid_targets.add(name="2_qubit_targets", target_ordering=TargetSet.SYMMETRIC)
    for edge in grid.edges:
        targets.targets.add(ids=edge)
    for gate in (*SPECIFICATION_GATES[gate_name], "phased_xz", "virtual_zpow", "meas", "wait"):
        getattr(proto.valid_gates.add(), gate).SetInParent()
    return _bare_chip(proto)


def _bare_chip(proto: DeviceSpecification) -> Chip:
    device = cirq_google.GridDevice.from_proto(proto)
    return Chip(proto, device, dict(factory.extract_gate_times_ns_from_device(device)))


def _read_proto(key: str, content: bytes, kind: Any, required_field: str) -> Any:
    text = decode(content)
    try:
        if text.lstrip().startswith("{"):
            proto = _from_json(text, kind)
        else:
            proto = text_format.Parse(text, kind())
        reason = f"it has no {required_field}"
    # cirq.read_json hands the fields to constructors, which can raise nearly anything.
    except Exception as error:
        reason = " ".join(str(error).split())[:200] if "\ufffd" not in text else "it is not text"
        try:
            proto = kind.FromString(content)
        except message.DecodeError:
            proto = kind()
    if not getattr(proto, required_field):
        raise ValueError(
            f"{key} is not a {kind.__name__} in JSON, text or binary form "
            f"({reason if reason.isprintable() else 'it is not text'})"
        )
    return proto


def _from_json(text: str, kind: Any) -> Any:
    stored = json.loads(text)
    if "cirq_type" not in stored:
        return json_format.ParseDict(stored, kind())
    proto = cirq.read_json(json_text=text).to_proto()
    if not isinstance(proto, kind):
        raise ValueError(f"it holds a {stored['cirq_type']}")
    return proto


@lru_cache(maxsize=limits.MAX_DEVICE_QUBITS)
def _qubit(target: str) -> cirq.GridQubit:
    return v2.grid_qubit_from_proto_id(target)


def _index(entries: Iterable[dict[str, Any]]) -> _Metrics:
    """The metrics that the noise model reads, by name and place."""
    wanted = {*QUBIT_METRICS.values()}
    wanted |= {
        coupler_metric(gate, quantity) for gate in GATE_TYPES for quantity in _COUPLER_METRICS
    }
    metrics: _Metrics = defaultdict(dict)
    for entry in entries:
        if (name := entry.get("name", "")) in wanted or name in _FORMER_NAMES:
            place = tuple(sorted(map(_qubit, entry.get("targets", ()))))
            numbers = [float(x) for value in entry.get("values", ()) for x in value.values()]
            # A failed fit is an error only if its qubit is used, which is settled later.
            metrics[name][place] = numbers[0] if numbers else math.nan
    for new, old in _FORMER_NAMES.items():
        metrics[old] = metrics.pop(new, {}) | metrics[old]
    return metrics


def _with_metrics(chip: Chip, metrics: _Metrics, typed_gate_ns: float | None = None) -> Chip:
    """Convert as `noise_properties_from_calibration` does, but leave gaps for the file to fill."""
    for quantity, metric in QUBIT_METRICS.items():
        for place, value in metrics[metric].items():
            chip.qubits.setdefault(place, {})[quantity] = value
    # The errors were measured with the specified gates, so a typed duration only fills a gap.
    gate_ns = chip.gate_times_ns.get(cirq.PhasedXZGate) or typed_gate_ns
    for values in chip.qubits.values():
        incoherent_error = values.pop("tphi_ns", None)
        if "t1_ns" in values:
            values["t1_ns"] *= 1000
            if incoherent_error is not None and gate_ns and values["t1_ns"] > 0:
                dephasing = incoherent_error - gate_ns / (3 * values["t1_ns"])
                values["tphi_ns"] = (
                    _NO_DEPHASING_NS if dephasing <= 0 else gate_ns / (3 * dephasing)
                )
    for gate_name in GATE_TYPES:
        for quantity in _COUPLER_METRICS:
            for place, value in metrics[coupler_metric(gate_name, quantity)].items():
                chip.couplers.setdefault(gate_name, {}).setdefault(place, {})[quantity] = value
    return chip
