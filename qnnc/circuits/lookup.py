"""Classical tables read by a quantum address, with no ancilla.

All three are built from uniformly controlled rotations, so the two-qubit gates of a table depend
on its size, not on its entries.
"""

import cirq
import numpy as np

from qnnc.circuits.gates import Ops, Register
from qnnc.circuits.multiplexer import multiplexed_ry, multiplexed_rz


def phase_lookup(phases: np.ndarray, address: Register) -> Ops:
    """|a⟩ → exp(i·phases[a])|a⟩, in 2ⁿ − 2 CNOTs."""
    ops: Ops = []
    for last in reversed(range(len(address))):
        pairs = np.reshape(phases, (-1, 2))
        ops += multiplexed_rz(pairs[:, 1] - pairs[:, 0], address[:last], address[last])
        phases = pairs.mean(axis=1)
    return ops


def xor_lookup(table: np.ndarray, address: Register, target: Register) -> Ops:
    """|a⟩|z⟩ → |a⟩|z ⊕ table[a]⟩, in 2ⁿ CNOTs for each target bit in use and 2ⁿ − 2 more."""
    ops: Ops = []
    flips = np.zeros(2 ** len(address))
    for shift, qubit in enumerate(reversed(target)):
        column = (np.ravel(table) >> shift) & 1
        if column.any():
            ops += [cirq.H(qubit), *multiplexed_rz(np.pi * column, address, qubit), cirq.H(qubit)]
            flips += column
    # Each flip above is −iX, and the factors of −i would tell the addresses apart.
    return ops + phase_lookup(np.pi / 2 * flips, address) if ops else ops


def state_lookup(weights: np.ndarray, address: Register, target: Register) -> Ops:
    """|a⟩|0⟩ → |a⟩ Σ_x √p(x)|x⟩, where p is row a of `weights` scaled to sum to 1."""
    ops: Ops = []
    for level, qubit in enumerate(target):
        halves = np.reshape(weights, (2 ** (len(address) + level), 2, -1)).sum(axis=2)
        angles = 2 * np.arctan2(np.sqrt(halves[:, 1]), np.sqrt(halves[:, 0]))
        ops += multiplexed_ry(angles, [*address, *target[:level]], qubit)
    return ops
