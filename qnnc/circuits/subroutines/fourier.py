"""The inverse Fourier transform that ends amplitude estimation."""

import cirq

from qnnc.circuits.gates import Ops, Register


def inverse_fourier(qubits: Register) -> Ops:
    """Σ_x exp(2πi·xy/R)|x⟩/√R → |y⟩, with x little-endian and y big-endian, so with no swaps."""
    ops: Ops = []
    for high in reversed(range(len(qubits))):
        for low in reversed(range(high + 1, len(qubits))):
            ops.append(cirq.CZ(qubits[low], qubits[high]) ** -(0.5 ** (low - high)))
        ops.append(cirq.H(qubits[high]))
    return ops
