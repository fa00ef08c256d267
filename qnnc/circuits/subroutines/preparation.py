"""What amplitude estimation needs to know about the circuit that it estimates."""

from dataclasses import dataclass

from qnnc.circuits.gates import Ops, Register


@dataclass(frozen=True)
class Preparation:
    """A circuit A that takes `work` from |0…0⟩; its good outcome is that all of `good` reads 0.

    A register that only selects the data, or that A returns to |0⟩, is not part of `work`.
    """

    ops: Ops
    work: Register
    good: Register
