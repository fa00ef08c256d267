"""Loads a real vector through its Schmidt decomposition (Plesch and Brukner, arXiv:1003.5760).

The Schmidt coefficients go on one half of the register, CNOTs copy them to the other, and each
half rotates to its own basis. In the magic basis, a real two-qubit gate is two one-qubit gates.
Up to four qubits this takes 0, 1, 2 or 5 CZ; every further qubit adds a ladder.
"""

from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from qnnc.circuits.gates import undo
from qnnc.circuits.multiplexer import chain, chain_angles, register_size
from qnnc.circuits.slots import ry_matrices

_HEAD_QUBITS = 4


def into_magic_basis(a: cirq.Qid, b: cirq.Qid) -> list[cirq.Operation]:
    """The change of basis after which every real rotation of two qubits is a product A⊗B."""
    return [cirq.S(a), cirq.S(b), cirq.H(b), cirq.CNOT(b, a)]


MAGIC = cirq.Circuit(into_magic_basis(*cirq.LineQubit.range(2))).unitary()


def load(
    slots: Iterator[cirq.Gate], qubits: Sequence[cirq.Qid], length: int
) -> list[cirq.Operation]:
    """Take |0...0> to B|x>, where the slots hold `load_unitaries(x)`.

    B is a change of basis that does not depend on x, so overlaps are those of the vectors. Undoing
    it would cost a CZ for each half and is done only when ladders follow.
    """
    if len(qubits) == 1:
        return chain(slots, qubits, length)
    head = qubits[:_HEAD_QUBITS]
    left, right = head[: len(head) // 2], head[len(head) // 2 :]
    operations = chain(slots, left, 2 ** len(left))
    operations += map(cirq.CNOT, left, right[-len(left) :])
    for half in (left, right):
        enter = into_magic_basis(*half) if len(half) == 2 else []
        operations += [*enter, *(next(slots).on(qubit) for qubit in half)]
        if len(qubits) > len(head):
            operations += undo(enter)
    return operations + chain(slots, qubits, length, first=len(head))


def load_unitaries(vectors: np.ndarray) -> np.ndarray:
    """The gates that fill the slots of `load`, for each row."""
    n_qubits = register_size(vectors.shape[1])
    if n_qubits == 1:
        return ry_matrices(chain_angles(vectors, 1)[0])
    n_head = min(n_qubits, _HEAD_QUBITS)
    tail_angles, head = chain_angles(vectors, n_qubits, first=n_head)
    head = np.pad(head, ((0, 0), (0, 2**n_head - head.shape[1])))
    left, weights, right = np.linalg.svd(head.reshape(len(head), 2 ** (n_head // 2), -1))
    bases = []
    for basis in (left, right.swapaxes(1, 2)):
        # The magic basis covers rotations only, so a reflection's sign moves to a coefficient.
        sign = np.sign(np.linalg.det(basis))
        last = weights.shape[1] - 1
        basis[:, :, last] *= sign[:, None]
        weights[:, last] *= sign
        bases.append(basis[:, None] if basis.shape[1] == 2 else _magic_factors(basis))
    weight_angles, _ = chain_angles(weights, n_head // 2)
    return np.concatenate([ry_matrices(weight_angles), *bases, ry_matrices(tail_angles)], axis=1)


def _magic_factors(rotations: np.ndarray) -> np.ndarray:
    """The A and B for which each SO(4) matrix is A⊗B in the magic basis."""
    product = (MAGIC @ rotations @ MAGIC.conj().T).reshape(-1, 2, 2, 2, 2)
    outer = product.transpose(0, 1, 3, 2, 4).reshape(-1, 4, 4)
    norms = np.linalg.norm(outer, axis=2)
    b = outer[np.arange(len(outer)), norms.argmax(axis=1)] * np.sqrt(2) / norms.max(axis=1)[:, None]
    a = np.einsum("rij,rj->ri", outer, b.conj()) / 2
    return np.stack([a, b], axis=1).reshape(-1, 2, 2, 2)
