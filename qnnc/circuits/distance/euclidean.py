"""The paper's Euclidean method (section III): V, load, V†, and read j = 0.

The j register weights -u by 1/2 and each of M members by 1/2M. Interference between its branches
leaves (mean of the members) - u. One member gives the distance between two vectors.
"""

from itertools import islice

import cirq
import numpy as np

from qnnc.circuits.distance.shape import DistanceCircuit, Shape
from qnnc.circuits.gates import register, undo
from qnnc.circuits.multiplexer import (
    chain,
    chain_angles,
    ladder,
    ladder_angles,
    prepare_amplitudes,
    register_size,
)
from qnnc.circuits.slots import RyFiller, fresh_slots


def difference_circuit(shape: Shape) -> DistanceCircuit:
    """The Euclidean method in the amplitude or the rotation encoding."""
    j = register("j", register_size(shape.n_members + 1))
    index = register("i", register_size(shape.n_features))
    return (_rotation if shape.encoding == "rotation" else _amplitude)(shape, j, index)


def _amplitude(shape: Shape, j: list[cirq.Qid], index: list[cirq.Qid]) -> DistanceCircuit:
    """The j register carries the norms too, so P = d² / 2(|u|² + mean |v|²)."""
    weights, width = _weights(shape), 2 ** len(index)
    length = shape.n_members * width + shape.n_features

    def angles(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        entries = (_branches(X, Y, width) * weights[:, None]).reshape(len(X), -1)[:, :length]
        return chain_angles(entries, len(j) + len(index))[0]

    load = chain(fresh_slots("uv"), [*j, *index], length)
    operations = (*load, *undo(prepare_amplitudes(weights, j)))
    return DistanceCircuit(operations, tuple(j), {"uv": RyFiller(angles)}, amplitude_gain)


def amplitude_gain(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """2(|u|² + mean |v|²), for each row of X and each cluster of Y."""
    n_members = Y.shape[1] // X.shape[1]
    return 2 * ((X**2).sum(axis=1)[:, None] + (Y**2).sum(axis=1) / n_members)


def _rotation(shape: Shape, j: list[cirq.Qid], index: list[cirq.Qid]) -> DistanceCircuit:
    """The flag reads 0 with amplitude v_i/r, so P = d² / 4Dr² over D index values."""
    flag = cirq.NamedQubit("flag")
    # Only the top controls can skip their padding. For a pair that is the index, which pays when
    # its uneven superposition costs fewer gates than the ladder saves.
    trimmed = shape.n_members == 1 and shape.n_features <= 0.65 * 2 ** len(index)
    width = shape.n_features if trimmed else 2 ** len(index)
    spread = prepare_amplitudes(np.ones(width), index) if trimmed else cirq.H.on_each(index)
    controls = [*index, *j] if trimmed else [*j, *index]

    def angles(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        branches = _branches(X, Y, width)
        entries = (branches.swapaxes(1, 2) if trimmed else branches).reshape(len(X), -1)
        peaks = np.abs(entries).max(axis=1, keepdims=True)
        return ladder_angles(2 * np.arccos(entries / np.where(peaks > 0, peaks, 1)))

    def gain(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        return 4 * width * np.maximum.outer(np.abs(X).max(axis=1), np.abs(Y).max(axis=1)) ** 2

    weigh = prepare_amplitudes(_weights(shape), j)
    rungs = islice(fresh_slots("uv"), (shape.n_members + 1) * width)
    operations = (*weigh, *spread, *ladder(rungs, controls, flag), *undo(weigh))
    return DistanceCircuit(operations, (*j, flag), {"uv": RyFiller(angles)}, gain)


def _weights(shape: Shape) -> np.ndarray:
    """The first column of V, up to its norm."""
    return np.sqrt([shape.n_members] + [1] * shape.n_members)


def _branches(X: np.ndarray, Y: np.ndarray, width: int) -> np.ndarray:
    """For each row, -u and then the members, padded with zeros to `width` entries."""
    n_rows, n_features = X.shape
    branches = np.zeros((n_rows, 1 + Y.shape[1] // n_features, width))
    branches[:, 0, :n_features] = -X
    branches[:, 1:, :n_features] = Y.reshape(n_rows, -1, n_features)
    return branches
