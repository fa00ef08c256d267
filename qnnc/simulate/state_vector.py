"""Runs a logical circuit on qsim, with its own gates and without noise."""

from collections.abc import Iterable, Iterator, Sequence

import cirq
import numpy as np

from qnnc import limits
from qnnc.compiler.operations import with_plain_controls
from qnnc.simulate.kernel import Gate, apply_gates


def check_state_fits(n_qubits: int, hint: str) -> None:
    """Raise ValueError if not even one state vector of this width can be simulated."""
    if n_qubits > limits.MAX_STATE_QUBITS:
        raise ValueError(
            f"the circuit has {n_qubits} qubits and the simulator's limit is "
            f"{limits.MAX_STATE_QUBITS}; {hint}"
        )
    limits.require_memory(32 * 2**n_qubits, f"a state of {n_qubits} qubits", hint)


def logical_probabilities(
    operations: Iterable[cirq.Operation], qubits: Sequence[cirq.Qid], n_measured: int, hint: str
) -> np.ndarray:
    """The probability of each outcome of the first `n_measured` of the circuit's `qubits`."""
    check_state_fits(len(qubits), hint)
    position = {qubit: bit for bit, qubit in enumerate(reversed(qubits))}
    # By identity, since Cirq calls some different gates equal. Holding a gate keeps its id unique.
    known: dict[int, tuple[cirq.Gate | None, np.ndarray | None]] = {}

    def matrices(op: cirq.Operation) -> Iterator[Gate]:
        op = with_plain_controls(op)
        # A controlled operation makes a new gate each time that it is asked, so ask only once.
        gate = op.gate
        if id(gate) not in known:
            small = gate is not None and len(op.qubits) <= 4
            known[id(gate)] = gate, cirq.unitary(gate, None) if small else None
        if (matrix := known[id(gate)][1]) is not None:
            yield [position[qubit] for qubit in op.qubits], matrix
        elif (parts := cirq.decompose_once(op, None)) is not None:
            yield from (gate for part in parts if part.qubits for gate in matrices(part))
        else:
            raise ValueError(f"{op} is not a unitary gate that decomposes; replace it")

    state = np.eye(1, 2 ** len(qubits), dtype=np.complex64)
    state = apply_gates([gate for op in operations for gate in matrices(op)], state, fused_qubits=4)
    probabilities = (np.abs(state) ** 2).reshape(2**n_measured, -1).sum(axis=1, dtype=float)
    return probabilities / probabilities.sum()
