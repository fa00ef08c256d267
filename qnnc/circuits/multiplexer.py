"""Uniformly controlled rotations, and real amplitudes loaded with them.

A *ladder* is Ry, CZ, Ry, ..., Ry on one target, with the CZs' controls in Gray-code order
(Möttönen et al., quant-ph/0407010). On a target that starts in |0> it needs no closing CZ, and
only as many rungs as there are control values in use, so padding is free. Controls are big-endian.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import cirq
import numpy as np
from numpy.typing import ArrayLike


def register_size(values: int) -> int:
    """The qubits needed to count from 0 to `values` - 1."""
    return (values - 1).bit_length()


def ladder(
    rungs: Iterable[cirq.Gate], controls: Sequence[cirq.Qid], target: cirq.Qid
) -> list[cirq.Operation]:
    """Apply `rungs` to `target`, with one CZ between each two."""
    operations = []
    for step, rung in enumerate(rungs):
        if step:
            operations.append(cirq.CZ(controls[-(step & -step).bit_length()], target))
        operations.append(rung.on(target))
    return operations


def ladder_angles(angles: np.ndarray) -> np.ndarray:
    """Rung angles that take |x>|0> to |x> Ry(angles[..., x])|0>, for each x in range."""
    size = angles.shape[-1]
    # The missing closing CZs leave a Z on the target, and Z Ry(a)|0> = Ry(-a)|0>.
    signs = _parity_signs(size, _gray(size - 1))
    return _rung_angles(_fill_unused(angles * signs))[..., :size]


def multiplexed_ry(
    angles: ArrayLike, controls: Sequence[cirq.Qid], target: cirq.Qid
) -> list[cirq.Operation]:
    """Apply Ry(angles[x]) to `target`, in any state, where the controls hold x."""
    given = np.asarray(angles, dtype=float)
    padded = np.pad(given, (0, 2 ** len(controls) - len(given)))
    operations = ladder(map(cirq.ry, _rung_angles(padded)), controls, target)
    return [*operations, cirq.CZ(controls[0], target)] if controls else operations


def multiplexed_rz(
    angles: ArrayLike, controls: Sequence[cirq.Qid], target: cirq.Qid
) -> list[cirq.Operation]:
    """Apply Rz(angles[x]) to `target`, in any state, where the controls hold x."""
    z_to_y = cirq.rx(np.pi / 2).on(target)
    return [z_to_y**-1, *multiplexed_ry(angles, controls, target), z_to_y]


def chain(
    rungs: Iterator[cirq.Gate], qubits: Sequence[cirq.Qid], length: int, first: int = 0
) -> list[cirq.Operation]:
    """One ladder for each qubit from `first` on, to load `length` amplitudes."""
    operations = []
    for level in range(first, len(qubits)):
        used = -(-length // 2 ** (len(qubits) - level))
        operations += ladder(islice(rungs, used), qubits[:level], qubits[level])
    return operations


def chain_angles(
    vectors: np.ndarray, n_qubits: int, first: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The rung angles of `chain` for each row, and the amplitudes left to the `first` qubits."""
    levels = [np.empty((len(vectors), 0))]
    for _ in range(first, n_qubits):
        pairs = np.hstack([vectors, np.zeros((len(vectors), vectors.shape[1] % 2))])
        even, odd = pairs[:, 0::2], pairs[:, 1::2]
        levels.insert(0, ladder_angles(2 * np.arctan2(odd, even)))
        vectors = np.hypot(even, odd)
    return np.concatenate(levels, axis=1), vectors


def prepare_amplitudes(vector: ArrayLike, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """Take |0...0> to the real `vector`, normalised and padded with zeros."""
    row = np.asarray(vector, dtype=float)[None]
    if row.size > 2 ** len(qubits):
        raise ValueError(f"{row.size} amplitudes need {register_size(row.size)} qubits")
    angles, _ = chain_angles(row, len(qubits))
    return chain(map(cirq.ry, angles[0]), qubits, row.size)


def _gray(index: int) -> int:
    return index ^ (index >> 1)


def _parity_signs(size: int, mask: int) -> np.ndarray:
    return 1.0 - 2.0 * (np.bitwise_count(np.arange(size) & mask) % 2)


def _rung_angles(angles: np.ndarray) -> np.ndarray:
    """The Walsh coefficients of 2^k angles, in Gray-code order."""
    size = angles.shape[-1]
    # With the rows innermost, NumPy's loops are long.
    values = np.ascontiguousarray(angles.T)
    for _ in range(register_size(size)):
        values = np.concatenate([values[::2] + values[1::2], values[::2] - values[1::2]])
    order = np.arange(size)
    return values[order ^ (order >> 1)].T / size


def _fill_unused(angles: np.ndarray) -> np.ndarray:
    """Extend to 2^k angles, choosing the new ones so that every rung past the old count is 0."""
    size = angles.shape[-1]
    half = 2 ** (size.bit_length() - 1)
    if size == half:
        return angles
    # The rungs past `half` make the difference between the two halves. They retrace the
    # Gray code with its top bit set, which is the same problem again up to these signs.
    signs = _parity_signs(half, half // 2)
    rest = size - half
    gap = _fill_unused((angles[..., :rest] - angles[..., half:]) * signs[:rest])
    gap = np.tile(gap, half // gap.shape[-1]) * signs
    return np.concatenate([angles[..., :half], angles[..., :half] - gap], axis=-1)
