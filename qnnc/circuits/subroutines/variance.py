"""The oracle W and the variance of a cluster (proof of Theorem 2)."""

from collections.abc import Sequence

import cirq

from qnnc.circuits.controlled import equal_to, flip_if
from qnnc.circuits.gates import Ops, Register, register, swap_if, within
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.loading import load_vector
from qnnc.circuits.subroutines.oracles import SparseVectors, value_oracle
from qnnc.circuits.subroutines.preparation import Preparation
from qnnc.circuits.subroutines.uniform import selected_uniform_state
from qnnc.circuits.subroutines.weighting import weighting

ON_P = cirq.NamedQubit("on_p")
"""The variance circuit's ancilla: 1 while j = 0 stands for v_p, and 0 before and after."""


def w_oracle(
    data: SparseVectors,
    j: Register,
    p: Register,
    index: Register,
    values: tuple[Register, Register],
    ancilla: cirq.Qid,
) -> Ops:
    """W: |j⟩|p⟩|i⟩|0⟩|0⟩ → |j⟩|p⟩|i⟩|v_ji⟩|v_pi⟩, the values exchanged if j = 0. Two queries."""
    first, second = values
    ops = value_oracle(data, j, index, first) + value_oracle(data, p, index, second)
    return ops + within(flip_if([equal_to(j, 0)], ancilla, spare=p), swap_if(ancilla, *values))


def cluster_variance(
    data: SparseVectors, sizes: Sequence[int], select: Register = (), value: Register = ()
) -> Preparation:
    """P(good) = mean over p of |v_p − centroid|², over 4d·r_max², for the cluster in `select`.

    The arguments are those of `centroid_distance`. W's choice between v_p and v_j is made on the
    address instead of the values, so this takes three queries where W and W† would take five.
    """
    j, p = (register(name, register_size(max(sizes) + 1)) for name in ("member", "p"))
    index = register("position", data.index_bits)
    flag = cirq.NamedQubit("spread")
    choose = flip_if([equal_to(j, 0)], ON_P, spare=p)
    choose += [cirq.TOFFOLI(ON_P, source, target) for source, target in zip(p, j, strict=True)]
    # The Z makes that branch −v_p, a sign that W does not supply.
    load = [*load_vector(data, [*select, *j], index, flag, value), cirq.Z(ON_P)]
    combine = within(weighting(j, sizes, select), within(choose, load))
    ops = [*selected_uniform_state(p, sizes, select), *combine, cirq.X(flag)]
    return Preparation(ops, [*j, *p, *index, flag], [*j, flag])
