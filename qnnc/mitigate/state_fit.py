"""Solves for the one-qubit gates with which faulty two-qubit gates reach the ideal states.

A sweep visits each one-qubit gate in turn and replaces it by the unitary that maximises the overlap
with the target, which is the polar factor of its environment. No visit can lower that overlap.
States have the shape (amplitudes, inputs, rows), and gates the shape (2, 2, rows).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_ROUND_TRIPS = 16
# A pull towards the present gate, which settles the directions that the states leave free.
_INERTIA = 1e-3


class Coupling(NamedTuple):
    """A two-qubit gate as designed, and as calibrated."""

    a: int
    b: int
    ideal: np.ndarray
    actual: np.ndarray


Operation = int | Coupling
"""A coupling, or the wire of the next one-qubit gate."""


def evolve(
    operations: Sequence[Operation], gates: Sequence[np.ndarray], state: np.ndarray
) -> np.ndarray:
    """The states after these gates and the ideal couplings."""
    remaining = iter(gates)
    for operation in operations:
        if isinstance(operation, Coupling):
            state = _two_qubit(operation.ideal, operation, state)
        else:
            state = _one_qubit(next(remaining), operation, state)
    return state


def fit(operations: Sequence[Operation], gates: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """New `gates`, with which the actual couplings do to `inputs` what the ideal ones did.

    `gates` is (gates, 2, 2, rows), and each row is fitted alone. `inputs` is (amplitudes, inputs).
    """
    gates = gates.astype(complex)
    start = np.repeat(inputs[..., None], gates.shape[-1], axis=2).astype(complex)
    target = evolve(operations, list(gates), start)
    numbers = np.cumsum([not isinstance(operation, Coupling) for operation in operations]) - 1
    steps = list(zip(operations, numbers, strict=True))
    faulty = [op._replace(ideal=op.actual) if isinstance(op, Coupling) else op for op in operations]
    reached = evolve(faulty, list(gates), start)
    for _ in range(_ROUND_TRIPS):
        wanted = _sweep(steps[::-1], gates, target, reached, backwards=True)
        reached = _sweep(steps, gates, start, wanted, backwards=False)
    return gates


def _sweep(
    steps: Sequence[tuple[Operation, int]],
    gates: np.ndarray,
    near: np.ndarray,
    far: np.ndarray,
    backwards: bool,
) -> np.ndarray:
    """Update each gate in place, and return `near` carried through all the new gates.

    `near` is the state at this end, and `far` the state of the other end, carried to this one.
    """
    for operation, n in steps:
        if isinstance(operation, Coupling):
            matrix = operation.actual.conj().T if backwards else operation.actual
            near, far = _two_qubit(matrix, operation, near), _two_qubit(matrix, operation, far)
            continue
        gate = _dagger(gates[n]) if backwards else gates[n]
        far = _one_qubit(gate, operation, far)
        environment = np.einsum(
            "aibr,ajbr->ijr", _halves(far, operation), _halves(near, operation).conj()
        )
        gate = _polar(environment + _INERTIA * near.shape[1] * gate)
        near = _one_qubit(gate, operation, near)
        gates[n] = _dagger(gate) if backwards else gate
    return near


def _halves(state: np.ndarray, wire: int) -> np.ndarray:
    return state.reshape(2**wire, 2, -1, state.shape[-1])


def _one_qubit(gate: np.ndarray, wire: int, state: np.ndarray) -> np.ndarray:
    halves = _halves(state, wire)
    new = gate[:, 0, None] * halves[:, :1] + gate[:, 1, None] * halves[:, 1:]
    return new.reshape(state.shape)


def _two_qubit(matrix: np.ndarray, coupling: Coupling, state: np.ndarray) -> np.ndarray:
    low, high = sorted(coupling[:2])
    old = state.reshape(2**low, 2, 2 ** (high - low - 1), 2, -1)
    new = np.zeros_like(old)
    tensor = matrix.reshape(2, 2, 2, 2)
    tensor = tensor if coupling.a == low else tensor.transpose(1, 0, 3, 2)
    # These gates conserve the number of ones, so ten of the sixteen entries are 0.
    for i, j, k, m in np.argwhere(tensor).tolist():
        new[:, i, :, j] += tensor[i, j, k, m] * old[:, k, :, m]
    return new.reshape(state.shape)


def _dagger(gate: np.ndarray) -> np.ndarray:
    return gate.conj().swapaxes(0, 1)


def _polar(matrix: np.ndarray) -> np.ndarray:
    """The nearest unitary to each 2x2 matrix, in closed form."""
    (a, b), (c, d) = matrix
    phase = np.exp(1j * np.angle(a * d - b * c))
    total = matrix + phase * np.array([[d, -c], [-b, a]]).conj()
    return total / np.sqrt((np.abs(total) ** 2).sum(axis=(0, 1)) / 2)
