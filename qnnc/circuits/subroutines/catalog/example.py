"""The data and the sizes from which the catalogue builds a subroutine."""

from collections.abc import Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from qnnc import checks, limits
from qnnc.circuits.gates import Register, register
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.loading import loading_gates
from qnnc.circuits.subroutines.oracles import SparseVectors

# Two-sparse, and exact in two bits: a sign and a magnitude of 0 or 1.
U = (1, 1, 0, 0)
VECTORS = (
    (1, -1, 0, 0),
    (0, 1, -1, 0),
    (-1, 0, 0, 1),
    (0, 0, 1, 1),
    (0, -1, 0, -1),
    (1, 0, -1, 0),
    (-1, -1, 0, 0),
)
OUT, ANCILLA, FLAG = map(cirq.NamedQubit, ("out", "ancilla", "flag"))

Data = tuple[Sequence[float], Sequence[Sequence[float]]]
"""The vector u, and the others."""


@dataclass(frozen=True)
class Example:
    """One instance of a subroutine."""

    u: np.ndarray
    vectors: np.ndarray
    size: int = 3
    bits: int = 2
    copies: int = 1

    @property
    def j(self) -> Register:
        return register("j", register_size(len(self.vectors) + 1))

    @property
    def index(self) -> Register:
        return register("i", register_size(len(self.u)))

    @property
    def value(self) -> Register:
        return self.number("value")

    def number(self, name: str) -> Register:
        return register(name, self.bits)

    def rows(self, sign: int = 1) -> np.ndarray:
        """sign·u at address 0, then the vectors."""
        return np.vstack([sign * self.u, self.vectors])

    def oracles(self, sign: int = 1) -> SparseVectors:
        """The `rows`, stored in `bits` bits: one for the sign, and the rest for the magnitude."""
        bits = checks.whole_number("bits", self.bits, low=2)
        return affordable(SparseVectors(self.rows(sign), bits), 4)

    @property
    def scale(self) -> float:
        """The paper's x = d·r_max²."""
        return SparseVectors(self.rows()).scale


def repeated(vectors: Sequence[Sequence[float]], count: int) -> list[Sequence[float]]:
    """So many of the vectors, starting again when they run out."""
    return [vectors[n % len(vectors)] for n in range(count)]


def affordable(data: SparseVectors, loads: int) -> SparseVectors:
    """The data, or ValueError if loading them so many times takes too many gates."""
    gates = loads * loading_gates(register_size(len(data.rows)), data)
    if gates > limits.MAX_GATES:
        raise ValueError(
            f"the circuit needs about {gates:,} gates, over the limit of {limits.MAX_GATES:,}; "
            "use fewer vectors, features, bits or copies"
        )
    return data
