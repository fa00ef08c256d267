"""The inner product of two sparse vectors, from their flagged states (proof of Theorem 1).

Row 0 of the data is u, and row m + 1 is v_m, where the register `select` holds m. Each state has
its flag in the slot where the other has a constant 1, so only the flagged parts overlap:
⟨φ|ψ⟩ = ⟨u|v_m⟩/(d·r_max²).
"""

import cirq

from qnnc.circuits.gates import Ops, Register, register, swap_if, undo
from qnnc.circuits.subroutines.loading import load_vector
from qnnc.circuits.subroutines.oracles import SparseVectors
from qnnc.circuits.subroutines.preparation import Preparation


def swap_test(data: SparseVectors, select: Register = (), value: Register = ()) -> Preparation:
    """P(good) = (1 + |⟨φ|ψ⟩|²)/2. Six queries. The address stays out of the swap."""
    left, right = (register(name, data.index_bits + 2) for name in ("left", "right"))
    test = cirq.NamedQubit("test")
    ops = _flagged(data, select, 0, left, value) + _flagged(data, select, 1, right, value)
    ops += [cirq.H(test), *swap_if(test, left, right), cirq.H(test)]
    return Preparation(ops, [test, *left, *right], [test])


def inversion_test(data: SparseVectors, select: Register = (), value: Register = ()) -> Preparation:
    """P(good) = |⟨φ|ψ⟩|², by preparing one state and un-preparing the other. Six queries."""
    state = register("state", data.index_bits + 2)
    ops = _flagged(data, select, 0, state, value) + undo(_flagged(data, select, 1, state, value))
    return Preparation(ops, state, state)


def _flagged(
    data: SparseVectors, select: Register, j: int, state: Register, value: Register
) -> Ops:
    index, flag, constant = state[:-2], state[-2 + j], state[-1 - j]
    # The address of u is a classical constant, so it picks the oracles' row and takes no qubit.
    vectors, address = (data.part(slice(1, None)), select) if j else (data.part(slice(1)), ())
    return [cirq.X(constant), *load_vector(vectors, address, index, flag, value)]
