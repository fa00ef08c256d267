"""The compiler: flatten, route, lower, schedule and place."""

import warnings
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import islice
from os import PathLike

import cirq
import networkx as nx
import numpy as np

from qnnc import checks
from qnnc.compiler.flatten import Flat, KeptStep, flatten
from qnnc.compiler.lowering import lower_around_kept
from qnnc.compiler.operations import has_tag, unrolled, waits
from qnnc.compiler.placement import (
    Placement,
    at_random,
    checked_placement,
    embedding,
    place,
    usable_graph,
)
from qnnc.compiler.routing import Route, coupled_pairs, routes
from qnnc.compiler.synthesis import SWAP_COSTS
from qnnc.compiler.template import Layer, Template, phased_xz
from qnnc.hardware.coverage import one_line
from qnnc.hardware.device import Device
from qnnc.hardware.device_file import load_device

_ROUTES_TRIED, _PATTERNS_PLACED, _LONG_CIRCUIT_STEPS = 24, 4, 1500
_NO_COMPILE = "no_compile"


def compile_circuit(
    circuit: cirq.OP_TREE,
    device: Device | str | PathLike[str] | None,
    *,
    placement: str | Iterable[cirq.GridQubit | str] = "best",
    random_state: int | np.random.Generator | None = None,
) -> Template:
    """Compile any circuit of unitary gates and final measurements for `device`.

    Returns a `Template`: `.circuit()` is the device-ready `cirq.Circuit`, `.costs()` counts its
    gates, and `.initial_layout` and `.final_layout` say where each qubit starts and ends.

    Among the cheapest routings, the one with the least predicted error on its best qubits wins. A
    circuit of native gates that fits the chip's couplers gains no two-qubit gate.
    `placement="random"` moves that same routed circuit to qubits drawn with `random_state`.
    Otherwise `placement` lists the qubits that may be used, as GridQubits or "3_9" strings. With no
    device, nothing is routed or placed.

    If the circuit measures, gates and qubits outside the measurements' light cone are left out;
    otherwise it keeps its unitary, up to a global phase and the two layouts. A qubit may begin with
    a reset or a state preparation. Tags are dropped; `DeviceCompiler` can keep tagged operations.

    >>> import cirq, qnnc
    >>> a, b = cirq.LineQubit.range(2)
    >>> compiled = qnnc.compile_circuit([cirq.H(a), cirq.CNOT(a, b), cirq.measure(a, b)], "weber")
    >>> compiled.costs()["two_qubit_gates"]
    2
    >>> qnnc.load_device("weber").cirq_device.validate_circuit(compiled.circuit())
    """
    placement, seed = checked_placement(placement), checks.seed_from(random_state)
    chip = None if device is None else load_device(device)
    return compile_keeping(circuit, chip, placement, seed, keep=())[0]


def compile_keeping(
    circuit: cirq.OP_TREE,
    device: Device | None,
    placement: Placement,
    seed: int,
    keep: Collection[Hashable],
) -> tuple[Template, dict[int, list[KeptStep]]]:
    """The template and, by layer, the operations with a tag in `keep` that it holds places for."""
    if not isinstance(circuit, cirq.AbstractCircuit):
        circuit = list(cirq.flatten_to_ops(circuit))
    _warn_of_no_compile(unrolled(circuit, keep), keep)
    flat = flatten(circuit, keep)
    n_wires = max([*flat.starts.values(), -1]) + 1
    if n_wires == 0:
        raise ValueError("the circuit is empty; add a gate or a measurement")
    as_written = Route(flat.steps, list(range(n_wires)), sorted(flat.starts))
    if device is None:
        layers, kept = _lower(flat, as_written, "cz")
        return _assemble(flat, as_written, layers, as_written.qubits, None), kept
    check_width(n_wires, device)
    graph = usable_graph(device, placement, n_wires)
    allowed = device.graph if isinstance(placement, str) else graph
    tried = _ROUTES_TRIED if len(flat.steps) < _LONG_CIRCUIT_STEPS else 1
    routed = islice(routes(flat.steps, n_wires, graph, SWAP_COSTS[device.gate_name]), tried)
    best, kept = _best_placed(flat, routed, device, allowed)
    # A circuit that fits must not gain gates, whether the router missed the fit or a SWAP would
    # reach qubits that promise less error.
    gained = best.costs()["two_qubit_gates"] > flat.two_qubit_gates
    if gained and (qubits := embedding(coupled_pairs(flat.steps), as_written.qubits, graph)):
        unrouted = _best_placed(flat, [replace(as_written, qubits=qubits)], device, allowed)
        if unrouted[0].costs()["two_qubit_gates"] <= flat.two_qubit_gates:
            best, kept = unrouted
    _warn_of_parted_waits(kept.values())
    check_template(best, device)
    return at_random(best, seed) if placement == "random" else best, kept


def check_width(n_qubits: int, device: Device) -> None:
    """Raise ValueError if the device has too few connected qubits."""
    room = max(map(len, nx.connected_components(device.graph)))
    if n_qubits > room:
        raise ValueError(
            f"the circuit needs {n_qubits} qubits and {device.name} has {room}; "
            "use a larger device, fewer features (PCA) or the amplitude encoding"
        )


def _best_placed(
    flat: Flat, candidates: Iterable[Route], device: Device, allowed: nx.Graph
) -> tuple[Template, dict[int, list[KeptStep]]]:
    """Place the first few routes that differ in their gates, and take the least error."""
    patterns: dict[frozenset[object], tuple[Template, dict[int, list[KeptStep]]]] = {}
    for route in candidates:
        layers, kept = _lower(flat, route, device.gate_name)
        draft = _assemble(flat, route, layers, route.qubits, device)
        pattern = frozenset(draft.usage.counts.items())
        if pattern not in patterns:
            qubits = place(draft, device, allowed)
            patterns[pattern] = _assemble(flat, route, layers, qubits, device), kept
        if len(patterns) == _PATTERNS_PLACED:
            break
    return min(patterns.values(), key=lambda found: found[0].costs()["predicted_error"])


def _warn_of_parted_waits(moments: Iterable[list[KeptStep]]) -> None:
    pauses = [steps[0].pause for steps in moments if any(waits(s.operation) for s in steps)]
    if len(set(pauses)) < len(pauses):
        warnings.warn(
            "kept subcircuits that wait in one moment need SWAPs between them, so they now run in "
            "turn; tag the waits inside them instead",
            stacklevel=8,  # Past the frames of `cirq.transformer`.
        )


def _warn_of_no_compile(operations: Iterable[cirq.Operation], keep: Collection[Hashable]) -> None:
    for op in operations:
        if _NO_COMPILE in op.tags and not has_tag(op, keep) and not cirq.is_measurement(op):
            warnings.warn(
                f"{one_line(op)} is compiled despite its tag, so it may be merged or cancelled; to "
                "keep it, call qnnc.DeviceCompiler(device) with "
                f"context=cirq.TransformerContext(tags_to_ignore=({_NO_COMPILE!r},))",
                stacklevel=4,
            )
            return


def _lower(
    flat: Flat, route: Route, gate_name: str
) -> tuple[tuple[Layer, ...], dict[int, list[KeptStep]]]:
    measured = {route.ends[flat.ends[q]] for op in flat.measurements for q in op.qubits}
    return lower_around_kept(route.steps, len(route.qubits), gate_name, measured)


def _assemble(
    flat: Flat,
    route: Route,
    layers: tuple[Layer, ...],
    qubits: Sequence[cirq.Qid],
    device: Device | None,
) -> Template:
    initial = {qubit: qubits[wire] for qubit, wire in flat.starts.items()}
    final = {qubit: qubits[route.ends[wire]] for qubit, wire in flat.ends.items()}
    measurements = tuple(op.transform_qubits(final) for op in flat.measurements)
    return Template(device, tuple(qubits), layers, measurements, initial, final)


def check_template(template: Template, device: Device) -> None:
    """Raise ValueError if `device` lacks the calibration of a qubit or coupler of the template."""
    gates = {1: phased_xz(cirq.unitary(cirq.H)), 2: device.two_qubit_gate}
    used = {tuple(template.qubits[wire] for wire in gate.wires) for gate in template.gates()}
    kinds = [gates[len(qubits)].on(*qubits) for qubits in used]
    device.check_calibrated(cirq.Circuit(kinds, template.measurements))
