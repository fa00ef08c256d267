"""Amplitude estimation (Brassard, Høyer, Mosca and Tapp; the paper's preliminary results)."""

from collections.abc import Iterable

import cirq

from qnnc.circuits.gates import Ops, Register, on_each
from qnnc.circuits.subroutines.fourier import inverse_fourier
from qnnc.circuits.subroutines.grover import grover_operator


def amplitude_estimation(
    prepare_ops: Iterable[cirq.Operation],
    zero_register: Register,
    good_register: Register,
    y_register: Register,
    *more_y_registers: Register,
    spare: Register = (),
    clean: Register = (),
) -> Ops:
    """|0⟩|0⟩ → Σ_y α_y|ψ_y⟩|y⟩, where sin²(πy/R) estimates the probability of the good outcome.

    R = 2^len(y_register); y is big-endian and unfolded, so y and R − y are equally likely. The
    other arguments are those of `grover_operator`. A runs once and Q runs R − 1 times.

    Each further y register takes another estimate from the same work qubits. The first leaves
    them in the two eigenstates of Q, whose outcomes mirror each other, so once folded the
    estimates are independent, exactly as if each had its own copy of A|0⟩.
    """
    prepare = list(prepare_ops)
    registers = [y_register, *more_y_registers]
    borrowed = [*(qubit for y in registers for qubit in y), *spare]
    ops = list(prepare)
    for y in registers:
        ops += on_each(cirq.H, y)
        for position, control in enumerate(y):
            step = grover_operator(
                prepare, zero_register, good_register, control, spare=borrowed, clean=clean
            )
            ops += step * 2**position
        ops += inverse_fourier(y)
    return ops
