"""The compiler's first pass: any Cirq circuit becomes one-qubit gates and CZs on numbered wires."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import cirq
import numpy as np

from qnnc import limits
from qnnc.circuits.slots import Slot
from qnnc.hardware.kak import cz_operations, kak_decomposition

Factor = np.ndarray | Slot
"""A fixed one-qubit unitary, or one that the data will fill in."""


class Turn(NamedTuple):
    """A one-qubit gate."""

    wire: int
    factor: Factor


class Link(NamedTuple):
    """A CZ, or a SWAP that routing has added."""

    a: int
    b: int
    is_swap: bool = False


@dataclass(frozen=True)
class Flat:
    """A flat circuit. Its own SWAPs are gone: a qubit just ends on another wire."""

    steps: list[Turn | Link]
    starts: dict[cirq.Qid, int]
    ends: dict[cirq.Qid, int]
    measurements: tuple[cirq.Operation, ...]


def flatten(circuit: cirq.OP_TREE) -> Flat:
    """Decompose `circuit`. If it measures, drop the gates that no measurement can see."""
    gates, measurements = split_measurements(circuit)
    qubits = sorted({qubit for op in (*gates, *measurements) for qubit in op.qubits})
    starts = {qubit: wire for wire, qubit in enumerate(qubits)}
    ends = dict(starts)
    steps: list[Turn | Link] = []
    for op in gates:
        if op.gate == cirq.SWAP:
            a, b = op.qubits
            ends[a], ends[b] = ends[b], ends[a]
        else:
            steps += _renumber(_steps_of(op), [ends[qubit] for qubit in op.qubits])
        if len(steps) > limits.MAX_GATES:
            raise ValueError(
                f"the circuit has over {limits.MAX_GATES:,} gates; compile a smaller instance"
            )
    if not measurements:
        return Flat(steps, starts, ends, ())
    measured = {ends[qubit] for op in measurements for qubit in op.qubits}
    steps = _light_cone(steps, measured)
    kept = sorted(measured.union(*(wires_of(step) for step in steps)))
    number = {wire: new for new, wire in enumerate(kept)}
    return Flat(
        list(_renumber(steps, number)),
        {qubit: number[wire] for qubit, wire in starts.items() if wire in number},
        {qubit: number[wire] for qubit, wire in ends.items() if wire in number},
        tuple(measurements),
    )


def split_measurements(circuit: cirq.OP_TREE) -> tuple[list[cirq.Operation], list[cirq.Operation]]:
    """The gates and the final measurements of a circuit, each in order."""
    gates: list[cirq.Operation] = []
    measurements: list[cirq.Operation] = []
    measured: set[cirq.Qid] = set()
    for op in _unrolled(circuit):
        if measured.intersection(op.qubits):
            raise ValueError(f"{op} follows a measurement of its qubit; measure only at the end")
        if isinstance(op.gate, cirq.MeasurementGate):
            measurements.append(op)
            measured.update(op.qubits)
        elif op.qubits:
            gates.append(op)
    return gates, measurements


def wires_of(step: Turn | Link) -> tuple[int, ...]:
    """The wires that a step acts on."""
    return (step.wire,) if isinstance(step, Turn) else (step.a, step.b)


def is_diagonal(factor: Factor) -> bool:
    """Whether a gate is fixed and only a phase, so that it commutes with CZ and measurement."""
    return isinstance(factor, np.ndarray) and abs(factor[0, 1]) < 1e-10


def _unrolled(circuit: cirq.OP_TREE) -> Iterator[cirq.Operation]:
    for tagged in cirq.flatten_to_ops(circuit):
        op = tagged.untagged
        if isinstance(op, cirq.CircuitOperation):
            yield from _unrolled(op.mapped_circuit(deep=True))
        else:
            yield op


def _renumber(
    steps: Iterable[Turn | Link], wires: list[int] | dict[int, int]
) -> Iterator[Turn | Link]:
    for step in steps:
        if isinstance(step, Turn):
            yield Turn(wires[step.wire], step.factor)
        else:
            yield Link(wires[step.a], wires[step.b])


def _steps_of(op: cirq.Operation) -> tuple[Turn | Link, ...]:
    """The steps of one operation, on wires that number its own qubits."""
    gate = op.gate
    if isinstance(gate, Slot):
        return (Turn(0, gate),)
    if gate is None:
        return _decompose(op)
    try:
        hash(gate)
    except TypeError:
        return _decompose(op)
    return _steps_of_gate(gate)


@lru_cache(maxsize=4096)
def _steps_of_gate(gate: cirq.Gate) -> tuple[Turn | Link, ...]:
    return _decompose(gate.on(*cirq.LineQid.for_gate(gate)))


def _decompose(op: cirq.Operation) -> tuple[Turn | Link, ...]:
    if any(qubit.dimension != 2 for qubit in op.qubits):
        raise ValueError(f"{op} acts on a qudit; the devices have qubits only")
    if cirq.is_parameterized(op):
        raise ValueError(f"{op} has free symbols; call cirq.resolve_parameters first")
    if isinstance(op.gate, cirq.WaitGate):
        raise ValueError("the compiler sets the schedule itself; remove cirq.wait from the circuit")
    if op.gate == cirq.CZ:
        return (Link(0, 1),)
    if op.gate == cirq.CNOT:
        hadamard = Turn(1, cirq.unitary(cirq.H))
        return (hadamard, Link(0, 1), hadamard)
    if len(op.qubits) == 1 and cirq.has_unitary(op):
        return (Turn(0, cirq.unitary(op)),)
    position = {qubit: wire for wire, qubit in enumerate(op.qubits)}
    steps: list[Turn | Link] = []
    for part in _parts(op):
        if not position.keys() >= set(part.qubits):
            raise ValueError(f"{op} borrows ancillas; call cirq.decompose on the circuit first")
        if part.qubits:
            steps += _renumber(_steps_of(part), [position[qubit] for qubit in part.qubits])
    return tuple(steps)


def _parts(op: cirq.Operation) -> Iterable[cirq.Operation]:
    if not cirq.has_unitary(op):
        raise ValueError(
            f"{op} is not a unitary gate; the compiler takes gates and final measurements only"
        )
    if len(op.qubits) == 2:
        return cz_operations(kak_decomposition(cirq.unitary(op)), op.qubits)
    parts = cirq.decompose_once(op, None)
    if parts is None:
        parts = list(cirq.quantum_shannon_decomposition(list(op.qubits), cirq.unitary(op)))
    return parts


def _light_cone(steps: list[Turn | Link], measured: set[int]) -> list[Turn | Link]:
    """Walk back from the measurements. A phase matters only before a gate that mixes its wire."""
    seen, mixed = set(measured), set[int]()
    kept = []
    for step in reversed(steps):
        wires = wires_of(step)
        if isinstance(step, Link) or is_diagonal(step.factor):
            if mixed.isdisjoint(wires):
                continue
            seen.update(wires)
        elif step.wire in seen:
            mixed.add(step.wire)
        else:
            continue
        kept.append(step)
    return kept[::-1]
