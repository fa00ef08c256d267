"""A task: what is to run."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import cirq

from qnnc.circuits.slots import Fillers


@dataclass(frozen=True, eq=False)
class Task:
    """A logical circuit, the qubits that it measures, and the fillers of any slots in it.

    An outcome is the measured bits as a big-endian number. A task is compiled once, and is known by
    its identity, since Cirq calls some different circuits equal: keep it to run it again.
    """

    operations: tuple[cirq.Operation, ...]
    measured: tuple[cirq.Qid, ...]
    fillers: Fillers = field(default_factory=dict)
    queries: int = 0
    """The calls to the oracles in one run."""
    hint: str = "run a smaller instance"
    """What to do if the circuit is too large."""

    @classmethod
    def of(cls, operations: Iterable[cirq.Operation], measured: Iterable[cirq.Qid]) -> "Task":
        """The task of gates without slots, moment by moment as a `cirq.Circuit` holds them."""
        return cls(tuple(cirq.Circuit(operations).all_operations()), tuple(measured))

    @cached_property
    def qubits(self) -> list[cirq.Qid]:
        """The measured qubits in their order, and then the others."""
        touched = {qubit for op in self.operations for qubit in op.qubits}
        return [*self.measured, *sorted(touched - set(self.measured))]
