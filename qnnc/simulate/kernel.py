"""Hands matrices and state vectors to qsim, through its compiled interface.

Going around `QSimSimulator` saves the translation of a Cirq circuit for every run. qsim does not
ask that a matrix be unitary, which is what lets it evolve density matrices.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import qsimcirq
from qsimcirq import qsim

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


def apply_gates(gates: Sequence[Gate], states: np.ndarray, fused_qubits: int = 2) -> np.ndarray:
    """Evolve each row of `states` through `gates`, in place where the array allows it."""
    states = np.ascontiguousarray(states, dtype=np.complex64)
    n_qubits = states.shape[1].bit_length() - 1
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
    varies = any(size for _, _, size in prepared)
    options = run_options(None, fused_qubits)
    add = qsim.add_matrix_gate
    for row, state in enumerate(states.view(np.float32)):
        if varies or row == 0:
            circuit = options["c"] = qsim.Circuit()
            circuit.num_qubits = n_qubits
            for time, (bits, data, size) in enumerate(prepared):
                add(time, bits, data[row * size : (row + 1) * size] if size else data, circuit)
        state[:] = qsim.qsim_simulate_fullstate(options, state)
    return states
