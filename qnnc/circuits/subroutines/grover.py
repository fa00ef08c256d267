"""The Grover operator of amplitude estimation (proof of Theorem 1)."""

from collections.abc import Iterable

import cirq

from qnnc.circuits.controlled import equal_to, phase_if
from qnnc.circuits.gates import Ops, Register, undo


def grover_operator(
    prepare_ops: Iterable[cirq.Operation],
    zero_register: Register,
    good_register: Register,
    control: cirq.Qid | None = None,
    *,
    spare: Register = (),
    clean: Register = (),
) -> Ops:
    """Q = −A·S₀·A†·Sχ, applied only where `control` is 1 if there is one.

    A is `prepare_ops`. S₀ negates the state in which all of `zero_register` reads 0, and Sχ those
    in which all of `good_register` does. If A|0⟩ is good with probability sin²θ, then after Qᵏ it
    is good with probability sin²((2k + 1)θ). Only the reflections carry the control. The paper
    omits the minus sign, which under a control turns an estimate of a into one of 1 − a.

    No ancilla is needed. Reflections over many qubits are cheaper given `spare` qubits, in any
    state, or `clean` ones, which are |0⟩ before and after A.
    """
    prepare = list(prepare_ops)
    switch = {} if control is None else {control: 1}
    borrowed = [*zero_register, *spare]
    sign = [] if control is None else [cirq.Z(control)]
    s_good, s_zero = (
        phase_if([{**equal_to(qubits, 0), **switch}], spare=borrowed, clean=clean)
        for qubits in (good_register, zero_register)
    )
    return [*s_good, *undo(prepare), *s_zero, *prepare, *sign]
