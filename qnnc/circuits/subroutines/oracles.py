"""The oracles O and F for given data (assumption 2 of the paper), as reversible circuits."""

from dataclasses import dataclass, replace

import cirq
import numpy as np

from qnnc.checks import whole_number
from qnnc.circuits.gates import Ops, Register
from qnnc.circuits.lookup import xor_lookup
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.permutation import permute
from qnnc.circuits.subroutines.queries import Query

MAX_VALUE_BITS = 52


@dataclass(frozen=True, eq=False)
class SparseVectors:
    """The vectors behind the oracles: row j of `rows` is v_j, and any further address holds zero.

    An entry is stored in `value_bits` bits: `phase_bits` for its phase, in equal steps around the
    circle (one, the sign, for real data), then its magnitude, in equal steps from 0 to r_max
    inclusive. With `value_bits` None there is no value register and nothing is rounded.

    `sparsity` (d) and `r_max` bound the number of non-zero entries in a vector and the magnitude
    of an entry. Left at 0, each becomes the tightest positive bound.
    """

    rows: np.ndarray
    value_bits: int | None = None
    phase_bits: int = 1
    sparsity: int = 0
    r_max: float = 0.0

    def __post_init__(self) -> None:
        for name, tightest in (
            ("sparsity", int(np.count_nonzero(self.rows, axis=1).max())),
            ("r_max", float(np.abs(self.rows).max())),
        ):
            bound = getattr(self, name) or tightest or 1
            if bound < tightest:
                raise ValueError(f"{name}={bound} does not bound the data; give {tightest} or more")
            object.__setattr__(self, name, bound)
        if self.value_bits is None:
            return
        whole_number("value_bits", self.value_bits, self.phase_bits + 1, MAX_VALUE_BITS)
        if self.phase_bits == 1 and self.rows.imag.any():
            raise ValueError("one phase bit holds only a sign; raise phase_bits for complex data")

    @property
    def scale(self) -> float:
        """d·r_max², the factor by which the flag qubit dilutes an inner product."""
        return self.sparsity * self.r_max**2

    @property
    def index_bits(self) -> int:
        """The size of the register that holds a position in a vector."""
        return register_size(self.rows.shape[1])

    @property
    def stored(self) -> np.ndarray:
        """The vectors as the circuits see them, after rounding."""
        if self.value_bits is None:
            return self.rows
        phases, magnitudes, top = self._fixed_point(self.rows)
        unit = np.exp(2j * np.pi * phases / 2**self.phase_bits)
        return (unit.real if self.phase_bits == 1 else unit) * (magnitudes / top * self.r_max)

    def part(self, rows: slice) -> "SparseVectors":
        """Some of the vectors, under the bounds of them all."""
        return replace(self, rows=self.rows[rows])

    def table(self, address: Register) -> np.ndarray:
        """The rows, padded with zeros to every address and position."""
        count, length = self.rows.shape
        if count > 2 ** len(address):
            raise ValueError(f"{len(address)} qubits cannot address {count} vectors; add qubits")
        return np.pad(self.rows, [(0, 2 ** len(address) - count), (0, 2**self.index_bits - length)])

    def codes(self, address: Register) -> np.ndarray:
        """The contents of the value register for every address and position."""
        phases, magnitudes, top = self._fixed_point(self.table(address))
        return phases * (top + 1) + magnitudes

    def _fixed_point(self, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        if self.value_bits is None:
            raise ValueError("the oracle O needs a value register; give value_bits")
        top, steps = 2 ** (self.value_bits - self.phase_bits) - 1, 2**self.phase_bits
        magnitudes = np.rint(np.abs(entries) / self.r_max * top).astype(np.int64)
        phases = np.rint(np.angle(entries) / (2 * np.pi) * steps).astype(np.int64) % steps
        return phases * (magnitudes > 0), magnitudes, top


def value_oracle(data: SparseVectors, address: Register, index: Register, value: Register) -> Ops:
    """O: |j⟩|i⟩|z⟩ → |j⟩|i⟩|z ⊕ v_ji⟩. One query."""
    if len(value) != data.value_bits:
        raise ValueError(f"the value register has {len(value)} qubits; give {data.value_bits}")
    return [Query("O").on(value[0]), *xor_lookup(data.codes(address), [*address, *index], value)]


def position_oracle(
    data: SparseVectors, address: Register, index: Register, marked: cirq.Qid | None = None
) -> Ops:
    """F: |j⟩|ℓ⟩ → |j⟩|f(j, ℓ)⟩, counting ℓ from 0. One query.

    To be unitary, f(j, ·) is a permutation: its first d values are the non-zero positions of v_j,
    made up to d with distinct positions that hold zero, and the other positions follow.
    `marked` carries the query's marker, for when both registers are empty.
    """
    order = np.argsort(data.table(address) == 0, axis=1, kind="stable")
    # Sorting each part makes F the identity, and so free of gates, for dense data.
    images = np.hstack([np.sort(part, axis=1) for part in np.hsplit(order, [data.sparsity])])
    return [Query("F").on(marked or [*index, *address][0]), *permute(images, address, index)]
