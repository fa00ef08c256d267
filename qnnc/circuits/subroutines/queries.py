"""Counting calls to the oracles O and F in a circuit as built."""

from collections.abc import Iterable
from dataclasses import dataclass

import cirq
import numpy as np


@dataclass(frozen=True)
class Query(cirq.Gate):
    """An identity that marks one call to an oracle or its inverse.

    It is a gate because `cirq.inverse` drops tags. It decomposes to nothing.
    """

    oracle: str

    def _num_qubits_(self) -> int:
        return 1

    def _unitary_(self) -> np.ndarray:
        return np.eye(2)

    def _decompose_(self, qubits: tuple[cirq.Qid, ...]) -> list[cirq.Operation]:
        return []

    def __pow__(self, exponent: float) -> "Query":
        return self

    def __str__(self) -> str:
        return f"query {self.oracle}"


def count_queries(ops: cirq.AbstractCircuit | Iterable[cirq.Operation]) -> int:
    """The number of calls to O, F and their inverses."""
    if isinstance(ops, cirq.AbstractCircuit):
        ops = ops.all_operations()
    return sum(type(op.gate) is Query for op in ops)
