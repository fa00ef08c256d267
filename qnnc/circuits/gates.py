"""The vocabulary of the subroutines: registers of qubits in, lists of operations out.

Registers are big-endian. A subroutine may add a global phase, so none is ever put under a
control from outside: those that need a control take it as an argument.
"""

from collections.abc import Iterable, Sequence

import cirq

Register = Sequence[cirq.Qid]
Ops = list[cirq.Operation]


def register(name: str, size: int) -> list[cirq.Qid]:
    """The qubits name0, name1, ..., most significant first."""
    return list(cirq.NamedQubit.range(size, prefix=name))


def undo(ops: Iterable[cirq.Operation]) -> Ops:
    """The inverse of a list of operations."""
    return [cirq.inverse(op) for op in reversed(list(ops))]


def within(outer: Ops, inner: Ops) -> Ops:
    """Compute `outer`, apply `inner`, uncompute `outer`."""
    return [*outer, *inner, *undo(outer)]


def on_each(gate: cirq.Gate, qubits: Iterable[cirq.Qid]) -> Ops:
    """The one-qubit gate on every qubit."""
    return [gate.on(qubit) for qubit in qubits]


def swap_if(control: cirq.Qid, left: Register, right: Register) -> Ops:
    """Exchange two registers where `control` is 1."""
    return [cirq.CSWAP(control, a, b) for a, b in zip(left, right, strict=True)]
