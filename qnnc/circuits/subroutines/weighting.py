"""The weighting V, with |V₀₀|² = 1/2 and |V_j0|² = 1/2M for j = 1 … M (the lemma on V)."""

import math
from collections.abc import Sequence
from itertools import pairwise

import cirq

from qnnc.circuits.gates import Ops, Register, on_each, within
from qnnc.circuits.lookup import state_lookup
from qnnc.circuits.subroutines.uniform import member_weights


def weighting(qubits: Register, sizes: Sequence[int], select: Register = ()) -> Ops:
    """V for M = sizes[m], where the register `select` holds m; a single size needs no register.

    The paper's exp(−itH⊗ᵐ) has the right first column only if M + 1 fills the register. Any other
    M, and a size that is a quantum input, takes a tree of rotations with the same weights.
    """
    weights = member_weights(sizes, select, qubits)
    weights[:, 0] = 1
    if len(set(sizes)) > 1:
        return state_lookup(weights, select, qubits)
    size = sizes[0]
    if size + 1 != 2 ** len(qubits):
        return state_lookup(weights[0], (), qubits)
    if size == 1:
        return [cirq.H(qubits[0])]
    time = math.asin(math.sqrt((size + 1) / (2 * size)))
    parity = on_each(cirq.ry(-math.pi / 4), qubits) + [cirq.CNOT(*ab) for ab in pairwise(qubits)]
    return within(parity, [cirq.rz(2 * time).on(qubits[-1])])
