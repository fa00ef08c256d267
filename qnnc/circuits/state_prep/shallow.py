"""Loads a real vector approximately, with a few staircases of two-qubit gates on a line.

The skeleton is fixed, and its gates are fitted to each vector alone (`shallow_fit`). A real
two-qubit gate takes two CZ: into the magic basis, a slot on each qubit, and out again. From four
qubits up, n qubits and L layers take 2L(n - 1) - 3 CZ. Three qubits or fewer, and four with several
layers, are loaded exactly by `schmidt`, which is no dearer there.
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import cirq
import numpy as np
from joblib import effective_n_jobs

from qnnc import progress
from qnnc.circuits.gates import undo
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.state_prep import schmidt, shallow_fit
from qnnc.circuits.state_prep.shallow_cache import FITS
from qnnc.workers import gather

_CHUNK_AMPLITUDES, _CHUNK_ROWS = 2**15, 512
_WORTH_A_BAR_SECONDS = 2.0


def load(
    slots: Iterator[cirq.Gate], qubits: Sequence[cirq.Qid], layers: int
) -> list[cirq.Operation]:
    """Take |0...0> to nearly ±B|x>, where the slots hold `load_unitaries(x, layers)`.

    B is a change of basis that does not depend on x, so overlaps are those of the fitted vectors:
    the last gate at each end of the line stays in the magic basis. No qubits take no gates.
    """
    if is_exact(len(qubits), layers):
        return schmidt.load(slots, qubits, 2 ** len(qubits)) if qubits else []
    first, *bonds = shallow_fit.staircase(len(qubits)) * layers
    # The first gate sees only |00>, and any state of two qubits takes one CZ.
    operations = schmidt.load(slots, qubits[first : first + 2], 4)
    for position, bond in enumerate(bonds):
        pair = qubits[bond : bond + 2]
        enter = schmidt.into_magic_basis(*pair)
        operations += [*enter, *(next(slots).on(qubit) for qubit in pair)]
        if any(abs(later - bond) <= 1 for later in bonds[position + 1 :]):
            operations += undo(enter)
    return operations


def load_unitaries(vectors: np.ndarray, layers: int, n_jobs: int | None = None) -> np.ndarray:
    """The gates that fill the slots of `load`, as (rows, slots, 2, 2).

    Rows are padded with zeros to a power of two, and to at least one qubit.
    """
    targets = _padded(vectors)
    if is_exact(register_size(targets.shape[1]), layers):
        return schmidt.load_unitaries(targets)
    quaternions = _fits(targets, layers, n_jobs)[0]
    first = schmidt.load_unitaries(shallow_fit.first_state(quaternions))
    return np.concatenate([first, shallow_fit.one_qubit_unitaries(quaternions[:, 1:])], axis=1)


def fidelities(vectors: np.ndarray, layers: int, n_jobs: int | None = None) -> np.ndarray:
    """The squared overlap of each unit row with the vector that is loaded in its place."""
    targets = _padded(vectors)
    if is_exact(register_size(targets.shape[1]), layers):
        return np.ones(len(targets))
    return _fits(targets, layers, n_jobs)[1]


def loaded(vectors: np.ndarray, layers: int, n_jobs: int | None = None) -> np.ndarray:
    """The unit vectors that are loaded in place of the rows, padding included."""
    targets = _padded(vectors)
    if is_exact(register_size(targets.shape[1]), layers):
        return targets
    states = shallow_fit.states(_fits(targets, layers, n_jobs)[0], targets.shape[1])
    return states * np.sign((states * targets).sum(axis=1, keepdims=True))


def fit_seconds(n_rows: int, length: int, layers: int) -> float:
    """Roughly how long one core takes to fit rows that it has not seen."""
    n_qubits = register_size(length)
    if is_exact(n_qubits, layers):
        return 0.0
    updates = shallow_fit.SWEEPS * (n_qubits - 1) * layers * (layers + 1) / 2
    chunks = -(-n_rows // _rows_per_chunk(2**n_qubits))
    return updates * (4e-5 * chunks + n_rows * (1e-6 + 8e-9 * 2**n_qubits))


@dataclass(frozen=True)
class Filler:
    """`load_unitaries` as a filler. A copy sent to a worker process finds the sender's fits."""

    layers: int

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        return load_unitaries(vectors, self.layers)

    def __reduce__(self) -> tuple[Callable[..., "Filler"], tuple[Any, ...]]:
        return _arrive, (self.layers, FITS.share())


def _arrive(layers: int, folder: str | None) -> Filler:
    FITS.join(folder)
    return Filler(layers)


def is_exact(n_qubits: int, layers: int) -> bool:
    if layers < 1:
        raise ValueError(f"layers must be at least 1, not {layers}")
    return n_qubits <= (3 if layers == 1 else 4)


def _padded(vectors: np.ndarray) -> np.ndarray:
    vectors = np.asarray(vectors, dtype=float)
    unfit = np.flatnonzero(~(np.abs(np.linalg.norm(vectors, axis=1) - 1) < 1e-5))
    if len(unfit):
        raise ValueError(f"row {unfit[0]} is not a unit vector; divide each row by its length")
    targets = np.zeros((len(vectors), max(2, 2 ** register_size(vectors.shape[1]))))
    # Adding makes -0.0 into 0.0, so that equal rows have equal bytes.
    targets[:, : vectors.shape[1]] += vectors
    return targets


def _fits(targets: np.ndarray, layers: int, n_jobs: int | None) -> tuple[np.ndarray, np.ndarray]:
    """Each row's quaternions and fidelity. Only rows that the cache lacks are fitted."""
    keys, length = _keys(targets, layers), targets.shape[1]
    known = FITS.get(keys)
    rows = list({key: row for row, key in enumerate(keys) if key not in known}.values())
    if rows:
        size, seconds = _rows_per_chunk(length), fit_seconds(len(rows), length, layers)
        chunks = (targets[rows[start : start + size]] for start in range(0, len(rows), size))
        shared = FITS.share() if effective_n_jobs(n_jobs) > 1 else None
        done = gather(
            (partial(_fit_chunk, chunk, layers, shared) for chunk in chunks), seconds, n_jobs
        )
        quick = seconds < _WORTH_A_BAR_SECONDS
        with progress.bar(
            total=len(rows), desc="fitting", unit="row", leave=False, disable=quick
        ) as bar:
            for entries in done:
                FITS.put(entries)
                known.update(entries)
                bar.update(len(entries))
    return _unpacked([known[key] for key in keys], layers * (register_size(length) - 1))


def _fit_chunk(targets: np.ndarray, layers: int, folder: str | None = None) -> dict[bytes, bytes]:
    """The cache's entries for distinct rows. Every depth on the way is looked up, and kept."""
    FITS.join(folder)
    gates_per_layer = register_size(targets.shape[1]) - 1
    quaternions = np.empty((len(targets), 0, 2, 4))
    with FITS.claim(_keys(targets[:1], 0)[0]):
        for depth in range(1, layers + 1):
            keys = _keys(targets, depth)
            known = FITS.get(keys)
            if rows := [row for row, key in enumerate(keys) if key not in known]:
                fitted = shallow_fit.add_layer(targets[rows], quaternions[rows])
                fidelity = shallow_fit.fidelity(targets[rows], fitted)
                records = np.column_stack([fitted.reshape(len(rows), -1), fidelity])
                new = {keys[row]: fit.tobytes() for row, fit in zip(rows, records, strict=True)}
                FITS.put(new)
                known.update(new)
            quaternions = _unpacked([known[key] for key in keys], depth * gates_per_layer)[0]
    return known


def _unpacked(records: list[bytes], n_gates: int) -> tuple[np.ndarray, np.ndarray]:
    table = np.frombuffer(b"".join(records)).reshape(len(records), 8 * n_gates + 1)
    return table[:, :-1].reshape(len(records), n_gates, 2, 4), table[:, -1].copy()


def _keys(targets: np.ndarray, layers: int) -> list[bytes]:
    return [hashlib.sha256(row.tobytes()).digest() + b"%d" % layers for row in targets]


def _rows_per_chunk(length: int) -> int:
    return max(1, min(_CHUNK_ROWS, _CHUNK_AMPLITUDES // length))
