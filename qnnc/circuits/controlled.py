"""Phases and bit flips under many controls, in elementary gates.

`spare` qubits are borrowed in any state and `clean` ones in |0⟩; both come back unchanged.

    qubits n    CNOTs
    2, 3        one CZ, one CCZ
    4, 5        2ⁿ − 2
    6 or more   6n − 11 with a clean qubit, 12n − 28 with a spare one
                with neither, 2ⁿ − 2 up to n = 7 and O(n²) beyond
"""

from collections.abc import Iterable, Mapping

import cirq
import numpy as np

from qnnc.circuits.gates import Ops, Register, on_each, within
from qnnc.circuits.lookup import phase_lookup

Pattern = Mapping[cirq.Qid, int]
"""The basis states in which each listed qubit has the given bit."""

_MOST_WITHOUT_LADDER = 5
_MOST_BY_LOOKUP = 7


def multi_controlled_z(
    qubits: Register, exponent: float = 1, *, spare: Register = (), clean: Register = ()
) -> Ops:
    """Multiply |1…1⟩ by exp(iπ·exponent). A spare qubit helps only at exponent 1."""
    count = len(qubits)
    if count == 0:
        return []
    if count <= 2:
        return [((cirq.Z if count == 1 else cirq.CZ) ** exponent).on(*qubits)]
    if count == 3 and exponent == 1:
        return [cirq.CCZ(*qubits)]
    if count > _MOST_WITHOUT_LADDER:
        a, b = qubits[:2]
        for helper in (qubit for qubit in clean if qubit not in qubits):
            return within(_and(a, b, helper), _phase_of_rest(qubits, helper, exponent))
        for helper in (qubit for qubit in spare if qubit not in qubits and exponent == 1):
            # The helper's unknown value adds the same sign on both passes, which cancels.
            return (_and(a, b, helper) + _phase_of_rest(qubits, helper, 1)) * 2
    if count <= _MOST_BY_LOOKUP:
        return phase_lookup(np.pi * exponent * (np.arange(2**count) == 2**count - 1), qubits)
    *rest, a, b = qubits
    flip = flip_if([dict.fromkeys(rest, 1)], a, spare=[b])
    half = exponent / 2
    ops = [cirq.CZ(a, b) ** half, *flip, cirq.CZ(a, b) ** -half, *flip]
    return ops + multi_controlled_z([*rest, b], half)


def phase_if(
    patterns: Iterable[Pattern], exponent: float = 1, *, spare: Register = (), clean: Register = ()
) -> Ops:
    """Multiply by exp(iπ·exponent) each basis state that matches one of disjoint patterns."""
    ops: Ops = []
    for pattern in patterns:
        zeros = on_each(cirq.X, (qubit for qubit, bit in pattern.items() if not bit))
        phase = multi_controlled_z(list(pattern), exponent, spare=spare, clean=clean)
        ops += zeros + phase + zeros
    return ops


def flip_if(
    patterns: Iterable[Pattern], target: cirq.Qid, *, spare: Register = (), clean: Register = ()
) -> Ops:
    """Flip `target` in each basis state that matches one of disjoint patterns."""
    phase = phase_if(({**pattern, target: 1} for pattern in patterns), spare=spare, clean=clean)
    return [cirq.H(target), *phase, cirq.H(target)] if phase else []


def equal_to(qubits: Register, value: int) -> Pattern:
    """The pattern in which a register holds `value`."""
    return {qubit: (value >> shift) & 1 for shift, qubit in enumerate(reversed(qubits))}


def in_range(qubits: Register, start: int, stop: int) -> list[Pattern]:
    """Disjoint patterns, at most two for each qubit, that cover start ≤ register < stop."""
    size = 2 ** len(qubits)
    if max(start, 0) >= min(stop, size):
        return []
    if start <= 0 and stop >= size:
        return [{}]
    return [
        {qubits[0]: bit, **rest}
        for bit in (0, 1)
        for rest in in_range(qubits[1:], start - bit * size // 2, stop - bit * size // 2)
    ]


def both(first: Iterable[Pattern], second: Iterable[Pattern]) -> list[Pattern]:
    """The conjunction of two conditions on separate qubits."""
    others = list(second)
    return [{**a, **b} for a in first for b in others]


def _and(a: cirq.Qid, b: cirq.Qid, target: cirq.Qid) -> Ops:
    """A Toffoli up to signs, in 3 CNOTs. It is its own inverse, and undoing it undoes the signs."""
    up, down = cirq.ry(np.pi / 4).on(target), cirq.ry(-np.pi / 4).on(target)
    outer = cirq.CNOT(b, target)
    return [up, outer, up, cirq.CNOT(a, target), down, outer, down]


def _phase_of_rest(qubits: Register, helper: cirq.Qid, exponent: float) -> Ops:
    """Phase on helper AND qubits[2:], right wherever the first two qubits are 1."""
    first, second = qubits[:2]
    ladder = [cirq.X(first), cirq.X(second), *_and_all(qubits[2:], first, second)]
    return within(ladder, [cirq.CZ(helper, first) ** exponent])


def _and_all(qubits: Register, target: cirq.Qid, scratch: cirq.Qid) -> Ops:
    """AND of two or more qubits into `target`; it and `scratch` start at 0."""
    a, b, *rest = qubits
    if not rest:
        return _and(a, b, target)
    if len(rest) == 1:
        return _and(a, b, scratch) + _and(scratch, rest[0], target)
    # The rest matters only where a = b = 1, and there they can serve as clean workspace.
    inner = [cirq.X(a), cirq.X(b), *_and_all(rest, a, b)]
    return _and(a, b, scratch) + inner + _and(scratch, a, target)
