"""Hands matrices and state vectors to qsim, through its compiled interface.

Going around `QSimSimulator` saves the translation of a Cirq circuit for every run. qsim does not
ask that a matrix be unitary, which is what lets it evolve density matrices.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import qsimcirq
from qsimcirq import qsim

ROWS_TOGETHER = 16
# A qsim state of this many entries stays in a core's cache.
_CACHED_ENTRIES = 2**16
# qsim silently skips a controlled gate with more targets than this.
_MOST_CONTROLLED_TARGETS = 4
# From four rows' angles to their gate's phases. qsim reorders the entries of a gate whose bits are
# not listed from the lowest up, so the lowest is the most significant here.
_DIAGONAL = np.kron([-1, 1], np.eye(4)[[0, 2, 1, 3]]).astype(np.float32)

Gate = tuple[list[int], np.ndarray]
"""Bit positions, most significant first, and one matrix or a stack with one for each state."""


class PhaseRotation(NamedTuple):
    """The phases exp(∓i angle) for `bit` = 0 and 1, where all `controls` are 1. An angle a row."""

    bit: int
    controls: list[int]
    angles: np.ndarray


def run_options(circuit: Any, fused_qubits: int, threads: int = 1) -> dict[str, Any]:
    """The settings of one qsim run."""
    options = qsimcirq.QSimOptions(max_fused_gate_size=fused_qubits, cpu_threads=threads)
    return {**options.as_dict(), "c": circuit, "s": 0}


def as_floats(matrix: np.ndarray) -> np.ndarray:
    """Each matrix as the run of single-precision real and imaginary parts that qsim reads."""
    flat = np.ascontiguousarray(matrix, dtype=np.complex64).reshape(*matrix.shape[:-2], -1)
    return flat.view(np.float32)


def apply_gates(
    gates: Sequence[Gate],
    states: np.ndarray,
    fused_qubits: int = 2,
    together: bool = False,
    threads: int = 1,
) -> np.ndarray:
    """Evolve each row of `states` through `gates`, in place where the array allows it.

    With `together`, up to `ROWS_TOGETHER` rows form one qsim state, whose top qubits number them. A
    fixed gate is then handed over once for them all, and a row's own gate is controlled on its
    number. For short rows, handing over a gate costs far more than applying it. Long rows are
    shared among the `threads`, which changes no digit.
    """
    own_targets = (len(bits) for bits, matrix in gates if matrix.ndim == 3)
    together = together and max(own_targets, default=0) <= _MOST_CONTROLLED_TARGETS
    n_rows, n_qubits = len(states), states.shape[1].bit_length() - 1
    n_top = (min(max(n_rows, 2), ROWS_TOGETHER) - 1).bit_length() if together else 0
    top, numbers = list(range(n_qubits, n_qubits + n_top)), _numbers(n_top)
    states = _padded(states, len(numbers), np.complex64)
    prepared = _prepared(gates)
    varies = any(size for _, _, size in prepared)
    threads = threads if states.shape[1] > _CACHED_ENTRIES else 1
    options = run_options(None, fused_qubits, threads)
    simulate = _in_own_thread if threads > 1 else qsim.qsim_simulate_fullstate
    add, control = qsim.add_matrix_gate, qsim.control_last_gate
    groups = states.view(np.float32).reshape(len(states) // len(numbers), -1)
    for first, state in zip(range(0, n_rows, len(numbers)), groups, strict=True):
        if varies or first == 0:
            circuit, time = qsim.Circuit(), count()
            circuit.num_qubits, options["c"] = n_qubits + n_top, circuit
            for bits, data, size in prepared:
                if not size:
                    add(next(time), bits, data, circuit)
                    continue
                for row, number in zip(range(first, n_rows), numbers, strict=False):
                    add(next(time), bits, data[row * size : (row + 1) * size], circuit)
                    if top:
                        control(top, number, circuit)
        state[:] = simulate(options, state)
    return states[:n_rows]


def apply_with_phases(gates: Sequence[Gate | PhaseRotation], states: np.ndarray) -> np.ndarray:
    """Evolve each row of `states` through fixed gates and its own rotations.

    Rows form one qsim state, as in `apply_gates`. The rotations of four rows are one diagonal gate
    of eight numbers, on the rotated bit and the two lowest bits of the row's number.
    """
    n_rows, size = states.shape
    n_qubits = size.bit_length() - 1
    # Three bits give every rotation a control, so qsim fuses the same gates whatever the rows.
    n_top = max(3, (min(n_rows, _CACHED_ENTRIES // size, 256) - 1).bit_length())
    states = _padded(states, 2**n_top, np.complex64)
    top = list(range(n_qubits, n_qubits + n_top))
    prepared: list[tuple[list[int], Any, list[int] | None]] = []
    for gate in gates:
        if isinstance(gate, PhaseRotation):
            angles = _padded(gate.angles[:, None], 2**n_top, np.float32)
            phases = angles.reshape(-1, 2**n_top // 4, 4) @ _DIAGONAL
            prepared.append(([gate.bit, *top[:2]], phases, [*gate.controls, *top[2:]]))
        else:
            prepared.append((gate[0], as_floats(gate[1]).tolist(), None))
    options = run_options(None, fused_qubits=2)
    add, control = qsim.add_diagonal_gate, qsim.control_last_gate
    for group, state in enumerate(states.view(np.float32).reshape(len(states) >> n_top, -1)):
        circuit, time = qsim.Circuit(), count()
        circuit.num_qubits, options["c"] = n_qubits + n_top, circuit
        for bits, data, controls in prepared:
            if controls is None:
                qsim.add_matrix_gate(next(time), bits, data, circuit)
                continue
            eights = data[group].tolist()
            for eight, value, now in zip(
                eights, _numbers(n_top - 2, len(controls)), time, strict=False
            ):
                add(now, bits, eight, circuit)
                control(controls, value, circuit)
        state[:] = qsim.qsim_simulate_fullstate(options, state)
    return states[:n_rows]


def _in_own_thread(options: dict[str, Any], state: np.ndarray) -> np.ndarray:
    """OpenMP's threads end with the one that starts them. If they stayed, a fork could hang."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(qsim.qsim_simulate_fullstate, options, state).result()


def _padded(rows: np.ndarray, multiple: int, dtype: type) -> np.ndarray:
    """The rows in one piece of memory, with rows of zeros up to a multiple of that many."""
    rows = np.ascontiguousarray(rows, dtype=dtype)
    spare = -len(rows) % multiple
    return np.concatenate([rows, np.zeros((spare, rows.shape[1]), dtype)]) if spare else rows


@cache
def _numbers(n_bits: int, length: int = 0) -> list[list[int]]:
    """Every number of that many bits, least significant bit first, after ones up to `length`."""
    ones = [1] * (length - n_bits)
    return [ones + [number >> bit & 1 for bit in range(n_bits)] for number in range(2**n_bits)]


def _prepared(gates: Sequence[Gate]) -> list[tuple[list[int], Any, int]]:
    """Each gate's bits, its floats, and how many of them make one row's matrix; 0 if fixed."""
    # qsim reads a list or a memoryview two or three times as fast as an array.
    listed: dict[int, list[float]] = {}
    prepared: list[tuple[list[int], Any, int]] = []
    for bits, matrix in gates:
        if matrix.ndim == 3:
            floats = as_floats(matrix)
            prepared.append((bits, floats.ravel().data, floats.shape[1]))
        else:
            if id(matrix) not in listed:
                listed[id(matrix)] = as_floats(matrix).tolist()
            prepared.append((bits, listed[id(matrix)], 0))
    return prepared
