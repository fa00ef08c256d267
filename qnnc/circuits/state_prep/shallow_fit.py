"""Fits staircases of real two-qubit gates to real unit vectors, each row alone.

A new layer goes in front of the others. It starts as the matrix product state of bond dimension 2
that approximates what they leave unexplained, and then sweeps improve every gate in turn.

A gate is a pair of unit quaternions (p, q), which are its two one-qubit factors in the magic
basis. The overlap with the target is linear in each of them, so the best one has a closed form.
Every product is a stack of one small product for each row, so no row's rounding depends on another.
"""

from functools import lru_cache

import numpy as np

from qnnc.circuits.state_prep.schmidt import MAGIC

SWEEPS = 24
# Stepping past each gate's best value speeds the sweeps up, and below 2 it never loses overlap.
_OVERSHOOT = 1.6
_PLAIN_SWEEPS = (0, SWEEPS - 2, SWEEPS - 1)

_UNITS = np.array([[[1, 0], [0, 1]], [[0, 1j], [1j, 0]], [[0, 1], [-1, 0]], [[1j, 0], [0, -1j]]])
_PRODUCTS = np.array([MAGIC.conj().T @ np.kron(a, b) @ MAGIC for a in _UNITS for b in _UNITS])
_TO_GATE = _PRODUCTS.real.round().reshape(16, 16)
_FROM_GATE = _TO_GATE.T.copy()

# These settle the eigenvectors and the signs that rounding would otherwise choose.
_TIE_BREAK = 1e-6 * np.diag([0.0, 1.0, 2.3, 3.7])
_POSITIVE = np.eye(4) + 0.01 * np.sqrt([[2], [3], [5], [7]])


def staircase(n_qubits: int) -> list[int]:
    """The bonds of one layer in order, from the middle outwards. Bond k joins k and k + 1."""
    middle = (n_qubits - 2) // 2
    return [*range(middle, -1, -1), *range(middle + 1, n_qubits - 1)]


def add_layer(targets: np.ndarray, quaternions: np.ndarray) -> np.ndarray:
    """Fit one more layer. `quaternions` holds those so far, as (rows, gates, 2, 4)."""
    left_over = _pulled_back(targets, _gates(quaternions))[1]
    deeper = _swept(targets, np.concatenate([_truncated_layer(left_over), quaternions], axis=1))
    # A layer that does nothing is the fallback, so that depth never costs fidelity.
    worse = fidelity(targets, deeper) < left_over[:, 0] ** 2
    deeper[worse] = [1, 0, 0, 0]
    deeper[worse, deeper.shape[1] - quaternions.shape[1] :] = quaternions[worse]
    return deeper


def fidelity(targets: np.ndarray, quaternions: np.ndarray) -> np.ndarray:
    """The squared overlap of each target with the state that its gates make of |0...0>."""
    return np.minimum(_pulled_back(targets, _gates(quaternions))[1][:, 0] ** 2, 1)


def states(quaternions: np.ndarray, length: int) -> np.ndarray:
    """The state that each row's gates make of |0...0>."""
    state, front = np.eye(1, length).repeat(len(quaternions), axis=0), 0
    n_qubits, bonds = _line(state, quaternions.shape[1])
    for gate, bond in zip(_gates(quaternions), bonds, strict=True):
        state, front = gate @ _moved(state, n_qubits, front, bond), bond
    return _moved(state, n_qubits, front, 0).reshape(len(quaternions), length)


def first_state(quaternions: np.ndarray) -> np.ndarray:
    """The two-qubit state that each row's first gate makes of |00>."""
    return _gates(quaternions[:, :1])[0][:, :, 0]


def one_qubit_unitaries(quaternions: np.ndarray) -> np.ndarray:
    """The two factors of every gate, as (rows, 2 × gates, 2, 2)."""
    factors = quaternions.reshape(len(quaternions), 2 * quaternions.shape[1], 4)
    return np.einsum("rsk,kij->rsij", factors, _UNITS)


def _swept(targets: np.ndarray, quaternions: np.ndarray) -> np.ndarray:
    n_qubits, bonds = _line(targets, quaternions.shape[1])
    gates = _gates(quaternions)
    ps, qs = (list(quaternions[:, :, side, :, None].swapaxes(0, 1).copy()) for side in (0, 1))
    for sweep in range(SWEEPS):
        step = 1.0 if sweep in _PLAIN_SWEEPS else _OVERSHOOT
        wanted = _pulled_back(targets, gates)[0]
        state, front = np.zeros_like(targets), 0
        state[:, 0] = 1
        for k, bond in enumerate(bonds):
            state, front = _moved(state, n_qubits, front, bond), bond
            form = _bilinear_form(wanted[k] @ state.mT)
            ps[k] = _towards(ps[k], form @ qs[k], step)
            qs[k] = _towards(qs[k], form.mT @ ps[k], step)
            gates[k] = _gate(ps[k], qs[k])
            state = gates[k] @ state
    return np.array([ps, qs])[..., 0].transpose(2, 1, 0, 3)


def _towards(old: np.ndarray, gradient: np.ndarray, step: float) -> np.ndarray:
    best = gradient / np.sqrt(gradient.mT @ gradient)
    new = old + step * (best - old)
    return new / np.sqrt(new.mT @ new)


def _pulled_back(
    targets: np.ndarray, gates: list[np.ndarray]
) -> tuple[list[np.ndarray], np.ndarray]:
    """Undo the gates on the targets. Returns the state after each gate, and the first state."""
    n_qubits, bonds = _line(targets, len(gates))
    state, front, after = targets, 0, []
    for gate, bond in zip(gates[::-1], bonds[::-1], strict=True):
        state, front = _moved(state, n_qubits, front, bond), bond
        after.append(state)
        state = gate.mT @ state
    return after[::-1], _moved(state, n_qubits, front, 0).reshape(targets.shape)


def _truncated_layer(targets: np.ndarray) -> np.ndarray:
    """From the ends inwards, rotate each pair so that its outer qubit is nearest to |0>."""
    n_qubits = _line(targets, 0)[0]
    bonds = staircase(n_qubits)
    state, front, quaternions = targets, 0, []
    for bond in bonds[::-1]:
        state, front = _moved(state, n_qubits, front, bond), bond
        density = state @ state.mT
        density /= np.trace(density, axis1=1, axis2=2)[:, None, None]
        gate = np.linalg.eigh(_TIE_BREAK - density)[1]
        kept = [0, 2] if bond > bonds[0] else [0, 1]
        gate = gate.take([*kept, 3 - kept[1], 3], axis=2)
        gate *= np.where((gate * _POSITIVE).sum(axis=1, keepdims=True) < 0, -1, 1)
        gate[:, :, 3] *= np.sign(np.linalg.det(gate))[:, None]
        state = gate.mT @ state
        state[:, [3 - kept[1], 3]] = 0
        p, _, q = np.linalg.svd(_bilinear_form(gate))
        quaternions.append([p[:, :, 0], q[:, 0]])
    return np.array(quaternions[::-1]).transpose(2, 0, 1, 3)


def _gates(quaternions: np.ndarray) -> list[np.ndarray]:
    return [_gate(pair[:, 0, :, None], pair[:, 1, :, None]) for pair in quaternions.swapaxes(0, 1)]


def _gate(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    return (np.ascontiguousarray(p * q.mT).reshape(-1, 1, 16) @ _TO_GATE).reshape(-1, 4, 4)


def _bilinear_form(matrices: np.ndarray) -> np.ndarray:
    """The F with which pᵀFq is the inner product of each matrix with the gate (p, q)."""
    return (matrices.reshape(-1, 1, 16) @ _FROM_GATE).reshape(-1, 4, 4)


def _line(targets: np.ndarray, n_gates: int) -> tuple[int, list[int]]:
    """The number of qubits, and the bond of each gate."""
    n_qubits = targets.shape[1].bit_length() - 1
    return n_qubits, staircase(n_qubits) * (n_gates // (n_qubits - 1))


def _moved(states: np.ndarray, n_qubits: int, front: int, bond: int) -> np.ndarray:
    """States that lead with the qubits of the bond `front`, as (rows, 4, rest) for `bond`."""
    flat = states.reshape(len(states), -1)
    return flat.take(_reordering(n_qubits, front, bond), axis=1).reshape(len(states), 4, -1)


@lru_cache(maxsize=128)
def _reordering(n_qubits: int, front: int, bond: int) -> np.ndarray:
    old, new = (
        np.arange(2**n_qubits).reshape(2**k, 4, -1).swapaxes(0, 1).ravel() for k in (front, bond)
    )
    return np.argsort(old)[new]
