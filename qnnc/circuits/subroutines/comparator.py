"""The comparator CMP: |i⟩|M⟩|z⟩ → |i⟩|M⟩|z ⊕ (i > M)⟩ (the lemma on uniform superpositions).

The paper's figure forgets that i may already be smaller in a higher bit. This one reads the carry
out of i + NOT M.
"""

import numbers

import cirq

from qnnc.circuits.controlled import flip_if, in_range
from qnnc.circuits.gates import Ops, Register, on_each, within


def greater_than(
    value: Register, bound: int | Register, target: cirq.Qid, *, spare: Register = ()
) -> Ops:
    """Flip `target` where value > bound. The bound is a number or a register of the same size.

    Neither form needs an ancilla. Two registers of n qubits take 2n − 1 Toffolis.
    """
    if isinstance(bound, int | numbers.Integral):
        above = in_range(value, int(bound) + 1, 2 ** len(value))
        return flip_if(above, target, spare=[*value, *spare])
    if len(bound) != len(value) or not value:
        raise ValueError(f"cannot compare {len(value)} qubits with {len(bound)}; use equal sizes")
    a, b = value[::-1], bound[::-1]
    top = len(a) - 1
    # Leaves a[p] ⊕ carry[p] in a[p] and a[p] ⊕ b[p] in b[p]; their product is a[p] ⊕ carry[p + 1].
    carries = on_each(cirq.X, b) + [cirq.CNOT(a[p], b[p]) for p in range(1, top + 1)]
    carries += [cirq.CNOT(a[p], a[p + 1]) for p in reversed(range(1, top))]
    carries += [cirq.TOFFOLI(a[p], b[p], a[p + 1]) for p in range(top)]
    start = [cirq.CNOT(a[top], target)] if top else []
    return start + within(carries, [cirq.TOFFOLI(a[top], b[top], target)])
