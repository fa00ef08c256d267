"""The compiler's first pass: any Cirq circuit becomes one-qubit gates and CZs on numbered wires."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import cirq
import numpy as np

from qnnc import limits
from qnnc.circuits.slots import Slot
from qnnc.compiler.kak import cz_operations, kak_decomposition
from qnnc.compiler.operations import (
    by_moment,
    decomposable,
    has_tag,
    nearest_unitary,
    shannon,
    unrolled,
    waits,
    with_plain_controls,
    with_preparations_as_gates,
)
from qnnc.hardware.coverage import one_line

_MOST_QUBITS_REMEMBERED = 6

Factor = np.ndarray | Slot
"""A fixed one-qubit unitary, or one that the data will fill in."""


class OneQubitStep(NamedTuple):
    """A one-qubit gate."""

    wire: int
    factor: Factor


class TwoQubitStep(NamedTuple):
    """A CZ, or a SWAP that routing has added."""

    a: int
    b: int
    is_swap: bool = False


class KeptStep(NamedTuple):
    """An operation that the compiler moves but does not change.

    If its moment holds a wait, `pause` numbers that moment, which the whole circuit keeps.
    """

    wires: tuple[int, ...]
    operation: cirq.Operation
    pause: int | None = None


@dataclass(frozen=True)
class _Pause:
    """A tag that carries `KeptStep.pause` through the passes over operations."""

    moment: int


Step = OneQubitStep | TwoQubitStep | KeptStep
_Known = dict[Hashable, tuple[Step, ...]]


@dataclass(frozen=True)
class Flat:
    """A flat circuit. Its own SWAPs are gone: a qubit just ends on another wire."""

    steps: list[Step]
    starts: dict[cirq.Qid, int]
    ends: dict[cirq.Qid, int]
    measurements: tuple[cirq.Operation, ...]
    two_qubit_gates: int  # As the circuit was written.


def flatten(circuit: cirq.OP_TREE, keep: Collection[Hashable] = ()) -> Flat:
    """Decompose `circuit`. If it measures, drop the gates that no measurement can see.

    An operation with a tag in `keep` is neither decomposed nor dropped.
    """
    operations = with_preparations_as_gates(_in_order(circuit, keep), keep)
    gates, measurements = split_measurements(operations, keep)
    qubits = sorted({qubit for op in (*gates, *measurements) for qubit in op.qubits})
    starts = {qubit: wire for wire, qubit in enumerate(qubits)}
    ends = dict(starts)
    steps: list[Step] = []
    known: _Known = {}
    for op in gates:
        if has_tag(op, keep):
            steps.append(_kept(op, tuple(ends[qubit] for qubit in op.qubits)))
        elif op.gate == cirq.SWAP:
            a, b = op.qubits
            ends[a], ends[b] = ends[b], ends[a]
        else:
            steps += _renumber(_steps_of(op, known), [ends[qubit] for qubit in op.qubits])
        if len(steps) > limits.MAX_GATES:
            raise ValueError(
                f"the circuit has over {limits.MAX_GATES:,} gates; compile a smaller instance"
            )
    written = sum(map(_is_coupled, gates))
    if not measurements:
        return Flat(steps, starts, ends, (), written)
    measured = {ends[qubit] for op in measurements for qubit in op.qubits}
    steps = _light_cone(steps, measured)
    kept = sorted(measured.union(*(wires_of(step) for step in steps)))
    number = {wire: new for new, wire in enumerate(kept)}
    return Flat(
        list(_renumber(steps, number)),
        {qubit: number[wire] for qubit, wire in starts.items() if wire in number},
        {qubit: number[wire] for qubit, wire in ends.items() if wire in number},
        tuple(measurements),
        written,
    )


def split_measurements(
    circuit: cirq.OP_TREE, keep: Collection[Hashable] = ()
) -> tuple[list[cirq.Operation], list[cirq.Operation]]:
    """The gates and the final measurements, in order. Only those to `keep` have their tags."""
    gates: list[cirq.Operation] = []
    measurements: list[cirq.Operation] = []
    measured: set[cirq.Qid] = set()
    for tagged in unrolled(circuit, keep):
        op = tagged if has_tag(tagged, keep) else tagged.untagged
        if measured.intersection(op.qubits):
            raise ValueError(f"{op} follows a measurement of its qubit; measure only at the end")
        if isinstance(op.gate, cirq.MeasurementGate):
            measurements.append(op)
            measured.update(op.qubits)
        elif op.qubits:
            gates.append(op)
    return gates, measurements


def wires_of(step: Step) -> tuple[int, ...]:
    """The wires that a step acts on."""
    if isinstance(step, KeptStep):
        return step.wires
    return (step.wire,) if isinstance(step, OneQubitStep) else (step.a, step.b)


def needs_coupler(step: Step) -> bool:
    """Whether a step's two wires must be neighbours. Those of a wait need not be."""
    if isinstance(step, KeptStep):
        return _is_coupled(step.operation)
    return isinstance(step, TwoQubitStep)


def is_diagonal(factor: Factor) -> bool:
    """Whether a gate is fixed and only a phase, so that it commutes with CZ and measurement."""
    return isinstance(factor, np.ndarray) and abs(factor[0, 1]) < 1e-10


def moved(step: Step, wires: list[int] | dict[int, int]) -> Step:
    """The step with each of its wires k replaced by `wires[k]`."""
    if isinstance(step, OneQubitStep):
        return OneQubitStep(wires[step.wire], step.factor)
    if isinstance(step, TwoQubitStep):
        return TwoQubitStep(wires[step.a], wires[step.b])
    return step._replace(wires=tuple(wires[wire] for wire in step.wires))


def _renumber(steps: Iterable[Step], wires: list[int] | dict[int, int]) -> Iterator[Step]:
    return (moved(step, wires) for step in steps)


def _is_coupled(op: cirq.Operation) -> bool:
    return len(op.qubits) == 2 and not isinstance(op.gate, cirq.WaitGate)


def _in_order(circuit: cirq.OP_TREE, keep: Collection[Hashable]) -> Iterator[cirq.Operation]:
    """Every operation. The kept ones of a moment that waits come last, together and marked."""
    operations = list(unrolled(circuit, keep))
    if not any(has_tag(op, keep) and waits(op) for op in operations):
        yield from operations
        return
    written = circuit if isinstance(circuit, cirq.AbstractCircuit) else cirq.Circuit(operations)
    for number, moment in enumerate(by_moment(written, keep)):
        kept = [op for op in moment if has_tag(op, keep) and not cirq.is_measurement(op)]
        if not any(map(waits, kept)):
            yield from moment
            continue
        yield from (op for op in moment if op not in kept)
        # Routing adds SWAPs only after a gate on a pair, so such gates come after the waits.
        kept.sort(key=lambda op: (_is_coupled(op), not waits(op)))
        yield from (op.with_tags(_Pause(number)) for op in kept)


def _kept(op: cirq.Operation, wires: tuple[int, ...]) -> KeptStep:
    too_wide = len(wires) > 2 and not isinstance(op.gate, cirq.WaitGate)
    if too_wide or set(cirq.qid_shape(op)) != {2} or cirq.control_keys(op):
        raise ValueError(
            f"{one_line(op)} has a tag to ignore, but only an operation on one or two qubits, with "
            "no classical control, can be placed whole; tag its parts instead"
        )
    if isinstance(op.tags[-1], _Pause):
        return KeptStep(wires, op.untagged.with_tags(*op.tags[:-1]), op.tags[-1].moment)
    return KeptStep(wires, op)


def _steps_of(op: cirq.Operation, known: _Known) -> tuple[Step, ...]:
    """The steps of one operation, on wires that number its own qubits."""
    if isinstance(op.gate, Slot):
        return (OneQubitStep(0, op.gate),)
    op = with_plain_controls(op)
    gate = op.gate if len(op.qubits) <= _MOST_QUBITS_REMEMBERED else None
    if gate is None or (matrix := cirq.unitary(gate, None)) is None:
        return _decompose(op, known)
    # A gate is no key: Cirq's equality ignores phases that stop being global under a control.
    key = (type(gate), cirq.qid_shape(op), matrix.tobytes())
    if key not in known:
        known[key] = _decompose(op, known)
    return known[key]


def _decompose(op: cirq.Operation, known: _Known) -> tuple[Step, ...]:
    if any(qubit.dimension != 2 for qubit in op.qubits):
        raise ValueError(f"{one_line(op)} acts on a qudit; the devices have qubits only")
    if cirq.is_parameterized(op):
        raise ValueError(f"{one_line(op)} has free symbols; call cirq.resolve_parameters first")
    if isinstance(op.gate, cirq.WaitGate):
        raise ValueError("the compiler sets the schedule itself; remove cirq.wait from the circuit")
    if op.gate == cirq.CZ:
        return (TwoQubitStep(0, 1),)
    if op.gate == cirq.CNOT:
        hadamard = OneQubitStep(1, cirq.unitary(cirq.H))
        return (hadamard, TwoQubitStep(0, 1), hadamard)
    if len(op.qubits) == 1 and cirq.has_unitary(op):
        return (OneQubitStep(0, nearest_unitary(cirq.unitary(op))),)
    position = {qubit: wire for wire, qubit in enumerate(op.qubits)}
    steps: list[Step] = []
    for part in _parts(op):
        if not position.keys() >= set(part.qubits):
            raise ValueError(
                f"{one_line(op)} borrows ancillas; call cirq.decompose on the circuit first"
            )
        if part.qubits:
            steps += _renumber(_steps_of(part, known), [position[qubit] for qubit in part.qubits])
    return tuple(steps)


def _parts(op: cirq.Operation) -> Iterable[cirq.Operation]:
    if not cirq.has_unitary(op):
        raise ValueError(
            f"{one_line(op)} is not a unitary gate; the compiler takes gates and final "
            "measurements only"
        )
    if len(op.qubits) == 2:
        return cz_operations(kak_decomposition(nearest_unitary(cirq.unitary(op))), op.qubits)
    if op.gate is not None:
        op = decomposable(op.gate).on(*op.qubits)
    parts = cirq.decompose_once(op, None)
    return shannon(nearest_unitary(cirq.unitary(op)), op.qubits) if parts is None else parts


def _light_cone(steps: list[Step], measured: set[int]) -> list[Step]:
    """Walk back from the measurements. A phase matters only before a gate that mixes its wire."""
    seen, mixed = set(measured), set[int]()
    kept = []
    for step in reversed(steps):
        wires = wires_of(step)
        if isinstance(step, KeptStep):
            seen.update(wires)
            mixed.update(wires)
        elif isinstance(step, TwoQubitStep) or is_diagonal(step.factor):
            if mixed.isdisjoint(wires):
                continue
            seen.update(wires)
        elif step.wire in seen:
            mixed.add(step.wire)
        else:
            continue
        kept.append(step)
    return kept[::-1]
