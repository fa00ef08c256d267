"""Hands matrices and state vectors to qsim, through its compiled interface.

Going around `QSimSimulator` saves the translation of a Cirq circuit for every run. qsim does not
ask that a matrix be unitary, which is what lets it evolve density matrices.
"""

from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np
import qsimcirq
from qsimcirq import qsim

ROWS_TOGETHER = 16

Gate = tuple[list[int], np.ndarray]
"""Bit positions, most significant first, and one matrix or a stack with one for each state."""


def run_options(circuit: Any, fused_qubits: int, threads: int = 1) -> dict[str, Any]:
    """The settings of one qsim run."""
    options = qsimcirq.QSimOptions(max_fused_gate_size=fused_qubits, cpu_threads=threads)
    return {**options.as_dict(), "c": circuit, "s": 0}


def as_floats(matrix: np.ndarray) -> np.ndarray:
    """Each matrix as the run of single-precision real and imaginary parts that qsim reads."""
    flat = np.ascontiguousarray(matrix, dtype=np.complex64).reshape(*matrix.shape[:-2], -1)
    return flat.view(np.float32)


def apply_gates(
    gates: Sequence[Gate], states: np.ndarray, fused_qubits: int = 2, together: bool = False
) -> np.ndarray:
    """Evolve each row of `states` through `gates`, in place where the array allows it.

    With `together`, up to `ROWS_TOGETHER` rows form one qsim state, whose top qubits number them. A
    fixed gate is then handed over once for them all, and a row's own gate is controlled on its
    number. For short rows, handing over a gate costs far more than applying it.
    """
    n_rows, n_qubits = len(states), states.shape[1].bit_length() - 1
    n_top = (min(max(n_rows, 2), ROWS_TOGETHER) - 1).bit_length() if together else 0
    top, numbers = list(range(n_qubits, n_qubits + n_top)), _numbers(n_top)
    states = np.ascontiguousarray(states, dtype=np.complex64)
    if spare := -n_rows % len(numbers):
        states = np.pad(states, ((0, spare), (0, 0)))
    prepared = _prepared(gates)
    varies = any(size for _, _, size in prepared)
    options = run_options(None, fused_qubits)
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
        state[:] = qsim.qsim_simulate_fullstate(options, state)
    return states[:n_rows]


def _numbers(n_bits: int) -> list[list[int]]:
    """Every number of that many bits, least significant bit first."""
    return [[number >> bit & 1 for bit in range(n_bits)] for number in range(2**n_bits)]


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
