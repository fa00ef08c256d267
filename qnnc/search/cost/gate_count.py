"""The gates that cost something, by class, and their count in a circuit as built."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass

import cirq

from qnnc.circuits.subroutines.queries import Query


@dataclass(frozen=True)
class GateCount:
    """Logical gates, before routing. Counts add, and multiply by a whole number.

    `toffoli` is Toffoli, CCZ and CSWAP. `rotations` is Ry and Rz, whatever the angle, and
    fractional powers of Z. `two_qubit` is CNOT, CZ and its powers. The other one-qubit gates are
    Cliffords and are left out. `queries` is the calls to O and F, whose gates are included.
    """

    toffoli: int = 0
    rotations: int = 0
    two_qubit: int = 0
    queries: int = 0

    @property
    def total(self) -> int:
        """The gates of all three classes."""
        return self.toffoli + self.rotations + self.two_qubit

    def __add__(self, other: "GateCount") -> "GateCount":
        return GateCount(
            self.toffoli + other.toffoli,
            self.rotations + other.rotations,
            self.two_qubit + other.two_qubit,
            self.queries + other.queries,
        )

    def __rmul__(self, times: int) -> "GateCount":
        return GateCount(*(times * count for count in vars(self).values()))


NO_GATES = GateCount()


def most_of_each(counts: Iterable[GateCount]) -> GateCount:
    """The largest count in each class."""
    return GateCount(*map(max, zip(*map(astuple, counts), strict=True)))


def count_gates(ops: cirq.AbstractCircuit | Iterable[cirq.Operation]) -> GateCount:
    """Count the gates of a logical circuit from `qnnc.circuits`, one by one.

    Returns:
        A `GateCount`. Measurements and one-qubit Cliffords count for nothing.

    >>> from qnnc.search.cost.gate_count import count_gates
    >>> import cirq
    >>> a, b, c = cirq.LineQubit.range(3)
    >>> count_gates([cirq.H(a), cirq.ry(0.3)(b), cirq.CNOT(a, b), cirq.TOFFOLI(a, b, c)])
    GateCount(toffoli=1, rotations=1, two_qubit=1, queries=0)
    """
    toffoli = rotations = two_qubit = queries = 0
    for op in ops.all_operations() if isinstance(ops, cirq.AbstractCircuit) else ops:
        gate, width = op.gate, len(op.qubits)
        if isinstance(gate, cirq.MeasurementGate):
            continue
        if width > 3:
            raise ValueError(f"{op} acts on {width} qubits; decompose the circuit first")
        toffoli += width == 3
        two_qubit += width == 2
        queries += isinstance(gate, Query)
        rotations += isinstance(gate, cirq.Ry | cirq.Rz) or (
            isinstance(gate, cirq.ZPowGate) and gate.exponent % 1 != 0
        )
    return GateCount(toffoli, rotations, two_qubit, queries)
