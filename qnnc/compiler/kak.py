"""A KAK decomposition that rounding does not steer.

CZ, SWAP and their like have a continuum of decompositions, which meet the noise differently. Cirq's
takes whichever the eigensolver returns, and that differs between processors. This one makes each
free choice by a fixed rule, so that a circuit compiles alike on every machine.
"""

from collections.abc import Sequence
from typing import cast

import cirq
import numpy as np

_MAGIC = np.array([[1, 0, 0, 1j], [0, 1j, 1, 0], [0, 1j, -1, 0], [1, 0, 0, -1j]]) / np.sqrt(2)
# The eigenvalues of XX, YY and ZZ, which are diagonal in the magic basis.
_SIGNS = np.array(
    [np.diag(_MAGIC.conj().T @ cirq.unitary(p) @ _MAGIC) for p in (cirq.XX, cirq.YY, cirq.ZZ)]
).real.round()
# Phases wrap around here, not at π, where common gates have theirs.
_TILT = 0.1234
_SAME = 1e-9


def kak_decomposition(unitary: np.ndarray) -> cirq.KakDecomposition:
    """The canonical decomposition of a two-qubit unitary, up to a global phase."""
    matrix = _MAGIC.conj().T @ unitary @ _MAGIC
    matrix = matrix * np.exp(-0.25j * _phase(np.linalg.det(matrix)))
    square = matrix.T @ matrix
    basis = _real_eigenbasis(square)
    angles = _phase(np.diag(basis.T @ square @ basis)) / 2
    angles[0] -= angles.sum()  # A multiple of π.
    after = matrix @ basis * np.exp(-1j * angles)
    x, y, z = np.pi * (_SIGNS @ angles / (4 * np.pi)).round(11) + 0.0
    inner = cirq.kak_canonicalize_vector(x, y, z)
    (a0, a1), (b0, b1) = _factors(after), _factors(basis.T)
    # Cirq lists these with the second qubit's gate first.
    (c1, c0), (d1, d0) = inner.single_qubit_operations_after, inner.single_qubit_operations_before
    return cirq.KakDecomposition(
        single_qubit_operations_before=(d0 @ b0, d1 @ b1),
        interaction_coefficients=inner.interaction_coefficients,
        single_qubit_operations_after=(a0 @ c0, a1 @ c1),
    )


def cz_operations(kak: cirq.KakDecomposition, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """The fewest CZ gates, with one-qubit gates around them."""
    # Given a decomposition in place of a matrix, Cirq does not make its own.
    a, b = qubits
    return cirq.two_qubit_matrix_to_cz_operations(
        a, b, cast(np.ndarray, kak), allow_partial_czs=False, clean_operations=False
    )


def _phase(values: np.ndarray) -> np.ndarray:
    return np.angle(values * np.exp(-1j * _TILT)) + _TILT


def _real_eigenbasis(symmetric: np.ndarray) -> np.ndarray:
    """A rotation that diagonalises a symmetric unitary, with columns as near the axes as can be."""
    tilted = symmetric * np.exp(-1j * _TILT)
    # The Cayley transform is real, and keeps different eigenvalues apart.
    values, vectors = np.linalg.eigh(np.linalg.solve(np.eye(4) + tilted, np.eye(4) - tilted).imag)
    columns = []
    for space in np.split(vectors, np.flatnonzero(np.diff(values) > _SAME) + 1, axis=1):
        projector = space @ space.T
        for _ in space.T:
            # The diagonal adds up to the rank, so one of its four entries is at least 1/4.
            axis = np.flatnonzero(np.diag(projector) > 0.1234)[0]
            columns.append(projector[axis] / np.linalg.norm(projector[axis]))
            projector = projector - np.outer(columns[-1], columns[-1])
    basis = np.array(columns).T
    basis[:, -1] *= np.sign(np.linalg.det(basis))
    return basis


def _factors(rotation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The one-qubit gates whose product is this rotation in the magic basis."""
    _, first, second = cirq.kron_factor_4x4_to_2x2s(_MAGIC @ rotation @ _MAGIC.conj().T)
    return first, second
