"""Applies a device file's exclusions and values to a chip, and checks the whole."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import cirq
import networkx as nx
from cirq_google.api import v2
from cirq_google.api.v2.device_pb2 import DeviceSpecification

from qnnc.hardware.calibration import (
    GATE_TYPES,
    ONE_QUBIT_TYPES,
    TWO_QUBIT_GATES,
    Calibration,
    CouplerCalibration,
    Pair,
    Place,
    QubitCalibration,
    Timing,
    label,
    pair,
)
from qnnc.hardware.device import Device
from qnnc.hardware.device_settings import CalibrationValues, DeviceSettings, check_value
from qnnc.hardware.device_sources import (
    QUBIT_METRICS,
    SPECIFICATION_GATES,
    Chip,
    any_name_of,
    coupler_metric,
)
from qnnc.hardware.noise import NoiseScale, scale_calibration


def build_device(name: str, settings: DeviceSettings, chip: Chip) -> Device:
    """Raises a ValueError that names the key to change."""
    graph = _usable_graph(settings, chip)
    qubits, pairs = sorted(graph), sorted(pair(*edge) for edge in graph.edges)
    gate_name = _chosen_gate(settings, chip)
    couplers = {gate_name: _coupler_table(pairs, gate_name, chip, settings)}
    for other in chip.couplers.keys() - couplers.keys():
        if chip.gate_times_ns.get(GATE_TYPES[other]):
            try:
                couplers[other] = _coupler_table(
                    pairs, other, chip, DeviceSettings(saved=settings.saved)
                )
            except ValueError:
                continue  # Gaps in the calibration of an unused gate only rule out that gate.
    calibration = Calibration(
        _gate_times(settings, chip, gate_name),
        _qubit_table(qubits, chip, settings),
        dict(sorted(couplers.items())),
    )
    if settings.error_scale != 1:
        calibration = scale_calibration(calibration, NoiseScale.of(settings.error_scale))
    specification = _specification(settings, chip, graph, gate_name)
    timing = Timing(settings.readout_ns, settings.reset_ns, settings.job_overhead_s)
    return Device(
        name,
        settings.description,
        gate_name,
        calibration,
        specification,
        timing,
        settings.processor,
    )


def unreachable_errors(settings: DeviceSettings, device: Device) -> list[str]:
    """Describe typed-in gate errors that are below what decay and angle errors cause alone."""
    channels, calibration = device.channels(NoiseScale()), device.calibration
    qubits = {(qubit,): entry for qubit, entry in calibration.qubits.items()}
    sections: dict[str, Any] = {
        "qubits": (qubits, channels.one_qubit_depolarizing),
        "couplers": (calibration.couplers[device.gate_name], channels.two_qubit_depolarizing),
    }
    found = []
    for section, (table, depolarizing) in sections.items():
        for place, entry in table.items():
            typed = "gate_error" in _typed(getattr(settings, section), place)
            applied = channels.pauli_error(*place) if typed and not depolarizing(*place) else 0
            if applied > entry.gate_error * 1.001 + 1e-12:
                found.append(
                    f"{section}.gate_error is {entry.gate_error:.3g} on {label(*place)}, but decay "
                    f"and angle errors alone give {applied:.3g}, and that is what applies; "
                    "lengthen t1_us and tphi_us, or shrink the angles, to go lower"
                )
                break
    return found


def _listed(places: Iterable[Place]) -> str:
    names = [f'"{label(*place)}"' for place in sorted(places)]
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def _usable_graph(settings: DeviceSettings, chip: Chip) -> nx.Graph:
    metadata = chip.grid_device.metadata
    graph = nx.Graph(metadata.nx_graph)
    graph.add_nodes_from(metadata.qubit_set)
    on_chip = {(), *((qubit,) for qubit in graph), *(pair(*edge) for edge in graph.edges)}
    for key in ("exclude_qubits", "exclude_couplers", "qubits", "couplers"):
        if unknown := set(getattr(settings, key)) - on_chip:
            raise ValueError(
                f"{key} names {_listed(unknown)}, not on this chip, whose qubits run from "
                f"{label(min(graph))} to {label(max(graph))} (row_column)"
            )
    graph.remove_edges_from(settings.exclude_couplers)
    graph.remove_nodes_from(qubit for (qubit,) in settings.exclude_qubits)
    if len(graph) < 2:
        raise ValueError("exclude_qubits leaves fewer than two qubits")
    largest = max(nx.connected_components(graph), key=lambda part: (len(part), min(part)))
    if stranded := set(graph) - largest:
        keys = [key for key in ("exclude_qubits", "exclude_couplers") if getattr(settings, key)]
        raise ValueError(
            f"the grid is disconnected: with this {' and '.join(keys) or 'specification'}, nothing "
            f"joins {_listed((qubit,) for qubit in stranded)} to the rest; "
            "add them to exclude_qubits"
        )
    return graph


def _chosen_gate(settings: DeviceSettings, chip: Chip) -> str:
    gateset = chip.grid_device.metadata.gateset
    accepted = [name for name, gate in TWO_QUBIT_GATES.items() if gate in gateset]
    one_qubit_gate = cirq.PhasedXZGate(x_exponent=0.3, z_exponent=0.2, axis_phase_exponent=0.1)
    if not accepted or one_qubit_gate not in gateset or cirq.MeasurementGate(1, "m") not in gateset:
        raise ValueError(
            "specification must list phased_xz, meas, and cz, sqrt_iswap or syc in valid_gates"
        )
    usable = [
        name
        for name in accepted
        if name in chip.couplers or any("gate_error" in item for item in settings.couplers.values())
    ]
    # With no calibration at all, the coupler table gives the more helpful error.
    choices = usable or accepted
    if settings.two_qubit_gate is None:
        if len(choices) > 1:
            raise ValueError(f"two_qubit_gate is missing; choose from {', '.join(choices)}")
        return choices[0]
    if settings.two_qubit_gate not in choices:
        fault = "has no calibration" if settings.two_qubit_gate in accepted else "is not a gate"
        raise ValueError(
            f"two_qubit_gate {settings.two_qubit_gate!r} {fault} on this chip; "
            f"choose from {', '.join(choices)}"
        )
    return settings.two_qubit_gate


def _gate_times(settings: DeviceSettings, chip: Chip, gate_name: str) -> dict[type, float]:
    times = dict(chip.gate_times_ns)
    for key, gate_type in (
        ("one_qubit_ns", cirq.PhasedXZGate),
        ("two_qubit_ns", GATE_TYPES[gate_name]),
    ):
        if typed := getattr(settings, key):
            # Superclasses too, since Google's thermal model may look the gate up by one of them.
            times |= {kind: typed for kind in (*times, gate_type) if issubclass(gate_type, kind)}
        if not times.get(gate_type, 0) > 0:
            raise ValueError(f"{key} is missing; give the gate's duration in nanoseconds")
    # Google's model wants a time for each of these, even on a chip that has no reset.
    return times | {kind: 0.0 for kind in ONE_QUBIT_TYPES if kind not in times}


def _typed(tables: Mapping[Place, CalibrationValues], place: Place) -> CalibrationValues:
    """The file's values for one place: its own, then those for all."""
    for_all, own = tables.get((), {}), tables.get(place, {})
    if "t2_us" in own or "tphi_us" in own:
        for_all = {key: item for key, item in for_all.items() if key not in ("t2_us", "tphi_us")}
    return for_all | own


def _require(
    section: str,
    table: Mapping[Place, CalibrationValues],
    metrics: Mapping[str, str],
    settings: DeviceSettings,
) -> None:
    """Every place has every key of `metrics`, and all of its values are physical."""
    # A saved chip was checked as it was read, within wider bounds.
    for place, values in () if settings.saved else table.items():
        for name, value in values.items():
            try:
                check_value(name, name, value)
            except ValueError as error:
                raise ValueError(
                    f"calibration of {label(*place)}: {error}; replace it under "
                    f"[{section}.{label(*place)}], or list it in exclude_{section}"
                ) from None
    for name, metric in metrics.items():
        if missing := [place for place, values in table.items() if name not in values]:
            key = {"t1_ns": "t1_us", "tphi_ns": "t2_us (or tphi_us)"}.get(name, name)
            cause = (
                ""
                if settings.grid or settings.saved
                else f" (calibration has no usable {any_name_of(metric)})"
            )
            raise ValueError(
                f"{section}.{key} is missing for {_listed(missing)}{cause}; "
                f"give it under [{section}], or list them in exclude_{section}"
            )


def _qubit_table(
    qubits: Sequence[cirq.GridQubit], chip: Chip, settings: DeviceSettings
) -> dict[cirq.GridQubit, QubitCalibration]:
    table: dict[Place, CalibrationValues] = {}
    for qubit in qubits:
        values = table[qubit,] = dict(chip.qubits.get((qubit,), {}))
        for key, value in _typed(settings.qubits, (qubit,)).items():
            values[key.replace("_us", "_ns")] = value * 1000 if key.endswith("_us") else value
        t2_ns = values.pop("t2_ns", None)
        if t2_ns is not None and values.get("t1_ns", 0) > 0:
            values["tphi_ns"] = _tphi_ns(qubit, values["t1_ns"], t2_ns)
    _require("qubits", table, QUBIT_METRICS, settings)
    for place, values in table.items():
        if (total := values["readout_error_0"] + values["readout_error_1"]) > 1 + 1e-12:
            raise ValueError(
                f"qubits.readout_error_0 and readout_error_1 sum to {total:g} on {label(*place)}; "
                "give the probabilities of a wrong reading, which sum to at most 1"
            )
    return {qubit: QubitCalibration(**table[qubit,]) for qubit in qubits}


def _tphi_ns(qubit: cirq.GridQubit, t1_ns: float, t2_ns: float) -> float:
    if t2_ns > 2 * t1_ns * (1 + 1e-12):
        raise ValueError(
            f"qubits.t2_us is {t2_ns / 1000:g} on {label(qubit)}, where t1_us is {t1_ns / 1000:g}; "
            "T2 cannot exceed twice T1"
        )
    rate = 1 / t2_ns - 0.5 / t1_ns
    return 1 / rate if rate > 0 else math.inf


def _coupler_table(
    pairs: Collection[Pair], gate_name: str, chip: Chip, settings: DeviceSettings
) -> dict[Pair, CouplerCalibration]:
    known = chip.couplers.get(gate_name, {})
    table: dict[Place, CalibrationValues] = {
        place: known.get(place, {}) | _typed(settings.couplers, place) for place in pairs
    }
    _require("couplers", table, {"gate_error": coupler_metric(gate_name, "gate_error")}, settings)
    return {place: CouplerCalibration(**table[place]) for place in pairs}


def _specification(settings: DeviceSettings, chip: Chip, graph: nx.Graph, gate_name: str) -> bytes:
    """The chip's specification with the file's exclusions and durations."""
    proto = DeviceSpecification()
    proto.CopyFrom(chip.specification)
    if settings.exclude_qubits or settings.exclude_couplers:
        qubit = v2.grid_qubit_from_proto_id
        for name in [name for name in proto.valid_qubits if qubit(name) not in graph]:
            proto.valid_qubits.remove(name)
            proto.qubit_attributes.pop(name, None)
        for target_set in proto.valid_targets:
            for index, target in reversed(list(enumerate(target_set.targets))):
                place = tuple(sorted(map(qubit, target.ids)))
                if place in settings.exclude_couplers or not all(map(graph.has_node, place)):
                    del target_set.targets[index]
    durations_ns: dict[str, float | None] = dict.fromkeys(
        SPECIFICATION_GATES[gate_name], settings.two_qubit_ns
    )
    durations_ns["phased_xz"] = settings.one_qubit_ns
    for gate in proto.valid_gates:
        if duration_ns := durations_ns.get(gate.WhichOneof("gate")):
            gate.gate_duration_picos = round(duration_ns * 1000)
    return proto.SerializeToString(deterministic=True)
