"""The uniform superposition over any number of indices (the lemma on uniform superpositions)."""

import math
from collections.abc import Sequence

import cirq
import numpy as np

from qnnc.circuits.controlled import equal_to, flip_if, in_range, phase_if
from qnnc.circuits.gates import Ops, Register, on_each
from qnnc.circuits.lookup import state_lookup
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.comparator import greater_than


def uniform_state(qubits: Register, count: int, *, from_one: bool = False) -> Ops:
    """|0⟩ → Σ|j⟩/√count over j = 0 … count − 1, or 1 … count, exactly and with no ancilla.

    Hadamards land in range with probability p ≥ 1/2. A plain Grover round overshoots; one whose
    reflections are both the phase acos(1 − 1/2p) lands on 1.
    """
    stop = count + from_one
    if count < 1 or stop > 2 ** len(qubits):
        raise ValueError(f"{len(qubits)} qubits cannot hold {count} indices; add qubits")
    used = qubits[len(qubits) - register_size(stop) :]
    if count == 1:
        return on_each(cirq.X, used)
    spread = on_each(cirq.H, used)
    if count == 2 ** len(used):
        return spread
    t = math.acos(1 - 2 ** len(used) / (2 * count)) / math.pi
    # Up to a global phase, a phase on the states in range is its inverse on the others.
    outside = [*in_range(used, 0, int(from_one)), *in_range(used, stop, 2 ** len(used))]
    return spread + phase_if(outside, -t) + spread + phase_if([equal_to(used, 0)], t) + spread


def postselected_uniform_state(qubits: Register, count: int | Register, failed: Register) -> Ops:
    """The paper's first form: the state is uniform over 1 … M where both `failed` qubits read 0.

    That happens with probability M/2ᵐ. M is a number or a register.
    """
    is_zero, too_large = failed
    ops = on_each(cirq.H, qubits) + flip_if([equal_to(qubits, 0)], is_zero, spare=failed)
    return ops + greater_than(qubits, count, too_large, spare=failed)


def selected_uniform_state(qubits: Register, sizes: Sequence[int], select: Register) -> Ops:
    """|m⟩|0⟩ → |m⟩ Σ|j⟩/√M over j = 1 … M, with the size M = sizes[m] a quantum input."""
    if len(set(sizes)) == 1:
        return uniform_state(qubits, sizes[0], from_one=True)
    return state_lookup(member_weights(sizes, select, qubits), select, qubits)


def member_weights(sizes: Sequence[int], select: Register, qubits: Register) -> np.ndarray:
    """A row for each value of `select`: 1/M in columns 1 … M. Unused rows take M = 1."""
    if min(sizes) < 1 or max(sizes) >= 2 ** len(qubits) or len(sizes) > 2 ** len(select):
        raise ValueError(f"the registers cannot hold clusters of sizes {list(sizes)}; add qubits")
    weights = np.zeros((2 ** len(select), 2 ** len(qubits)))
    for row, size in enumerate([*sizes, *[1] * (len(weights) - len(sizes))]):
        weights[row, 1 : size + 1] = 1 / size
    return weights
