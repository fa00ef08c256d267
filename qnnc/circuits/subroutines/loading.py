"""Loading a sparse vector beside a flag qubit, in three queries (the lemma on state loading)."""

import cirq
import numpy as np

from qnnc.circuits.gates import Ops, Register, within
from qnnc.circuits.multiplexer import multiplexed_ry, multiplexed_rz
from qnnc.circuits.subroutines.oracles import SparseVectors, position_oracle, value_oracle
from qnnc.circuits.subroutines.queries import Query
from qnnc.circuits.subroutines.uniform import uniform_state

LOAD_QUERIES = 3


def load_vector(
    data: SparseVectors, address: Register, index: Register, flag: cirq.Qid, value: Register = ()
) -> Ops:
    """|j⟩|0⟩|0⟩ → |j⟩ Σ_i |i⟩(√(1 − |z|²)·e^(−iφ)|0⟩ + z|1⟩)/√d, with z = v_ji/r_max = |z|·e^(iφ).

    The sum is over the d positions that F lists. The steps are F, O, a rotation by the value, and
    O† to erase it, so `value` starts and ends in |0⟩. If the data have no `value_bits`, one
    uniformly controlled rotation does the work of the last three, and counts as their two queries.
    """
    ops = uniform_state(index, data.sparsity) + position_oracle(data, address, index, flag)
    if data.value_bits is None:
        query = Query("O").on(flag)
        return [*ops, query, *_rotate_by_table(data, address, index, flag), query]
    rotate = _rotate_by_value(value[: data.phase_bits], value[data.phase_bits :], flag)
    return ops + within(value_oracle(data, address, index, value), rotate)


def loading_gates(address_bits: int, data: SparseVectors) -> int:
    """Roughly the most gates that `load_vector` builds, to refuse a size before building it."""
    table = 2 ** (address_bits + data.index_bits + 1)
    positions = 0 if data.sparsity == data.rows.shape[1] else 2 * data.index_bits * table
    if data.value_bits is None:
        return positions + table
    return positions + 2 * (data.value_bits + 1) * table + 2**data.value_bits


def _rotate_by_value(phase: Register, magnitude: Register, flag: cirq.Qid) -> Ops:
    ops = multiplexed_ry(2 * np.arcsin(np.linspace(0, 1, 2 ** len(magnitude))), magnitude, flag)
    # Rz(2φ) on the flag, bit by bit. For the sign bit that is Rz(2π) = −1.
    ops.append(cirq.Z(phase[0]))
    for position, qubit in enumerate(phase[1:], start=1):
        half_turns = 0.5**position
        ops += [cirq.Z(qubit) ** -half_turns, cirq.CZ(qubit, flag) ** (2 * half_turns)]
    return ops


def _rotate_by_table(
    data: SparseVectors, address: Register, index: Register, flag: cirq.Qid
) -> Ops:
    entries = data.table(address).ravel()
    angles = 2 * np.arcsin(np.abs(entries) / data.r_max)
    controls = [*address, *index]
    if not entries.imag.any():
        return multiplexed_ry(angles + 2 * np.pi * (entries.real < 0), controls, flag)
    phases = multiplexed_rz(2 * np.angle(entries), controls, flag)
    return multiplexed_ry(angles, controls, flag) + phases
