"""One distance circuit from the oracles O and F: the encoding called `oracle`."""

from dataclasses import dataclass

import cirq
import numpy as np

from qnnc import checks, limits
from qnnc.circuits.distance.records import check_superposes, method_named
from qnnc.circuits.gates import register
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.loading import loading_gates
from qnnc.circuits.subroutines.oracles import SparseVectors
from qnnc.circuits.subroutines.queries import count_queries


@dataclass(frozen=True)
class OracleCircuit:
    """A circuit without measurements; its good outcome is that all of `measured` reads 0."""

    circuit: cirq.Circuit
    measured: tuple[cirq.Qid, ...]
    gain: float
    queries: int


def oracle_distance_circuit(
    method: str, u: np.ndarray, members: np.ndarray, value_bits: int
) -> OracleCircuit:
    """Build the circuit for u and the rows of `members`, each entry rounded to `value_bits` bits.

    The good outcome has probability (1 + (u·v/gain)²)/2 for `swap_test` and (u·v/gain)² for
    `inversion`, which take one member v, and |u − mean(members)|²/gain for `euclidean`.
    """
    form = method_named(method).oracle_form()
    u, members = checks.vectors("u", u), checks.vectors("members", members)
    if u.shape != (1, members.shape[1]):
        raise ValueError(f"u has shape {u.shape}; give one vector of {members.shape[1]} features")
    if len(members) != 1:
        check_superposes(method)
    rows = form.rows(u[0], [members])
    data = SparseVectors(rows, checks.whole_number("value_bits", value_bits, 2))
    gates = loading_gates(register_size(len(rows)), data)
    if gates > limits.MAX_GATES:
        raise ValueError(
            f"the oracle circuit needs about {gates:,} gates, over the limit of "
            f"{limits.MAX_GATES:,}; lower value_bits or use the rotation encoding"
        )
    value = register("value", int(value_bits))
    built, gain = form.prepare(data, [len(members)], (), value), form.gain * data.scale
    return OracleCircuit(cirq.Circuit(built.ops), tuple(built.good), gain, count_queries(built.ops))
