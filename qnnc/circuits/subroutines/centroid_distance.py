"""The distance from u to a centroid, by a linear combination of states (proof of Theorem 2)."""

from collections.abc import Sequence

import cirq
import numpy as np

from qnnc.circuits.gates import Register, register, within
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.loading import load_vector
from qnnc.circuits.subroutines.oracles import SparseVectors
from qnnc.circuits.subroutines.preparation import Preparation
from qnnc.circuits.subroutines.weighting import weighting


def cluster_rows(u: np.ndarray, clusters: Sequence[np.ndarray]) -> np.ndarray:
    """The oracles' rows for the address (m, j): −u at j = 0, and cluster m's members from j = 1."""
    slots = 2 ** register_size(max(map(len, clusters)) + 1)
    rows = np.zeros((len(clusters), slots, len(u)), dtype=np.result_type(u, *clusters))
    rows[:, 0] = -u
    for m, members in enumerate(clusters):
        rows[m, 1 : len(members) + 1] = members
    return rows.reshape(-1, len(u))


def centroid_distance(
    data: SparseVectors, sizes: Sequence[int], select: Register = (), value: Register = ()
) -> Preparation:
    """V, load, V†: P(good) = |u − centroid of cluster m|²/(4d·r_max²), where `select` holds m.

    `data` holds `cluster_rows`, and cluster m has sizes[m] members. Three queries: the paper's
    two leave the value register holding v_ji, which stops the branches from interfering.
    """
    j, index = register("j", register_size(max(sizes) + 1)), register("i", data.index_bits)
    flag = cirq.NamedQubit("flag")
    load = load_vector(data, [*select, *j], index, flag, value)
    ops = [*within(weighting(j, sizes, select), load), cirq.X(flag)]
    return Preparation(ops, [*j, *index, flag], [*j, flag])
