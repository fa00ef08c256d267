"""All that the gates of the oracles owe to the data: which parts of their tables are not empty."""

from dataclasses import dataclass

import numpy as np

from qnnc.circuits.gates import register
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.oracles import SparseVectors
from qnnc.circuits.subroutines.permutation import fix_bit
from qnnc.search.cost import gate_formulas as formulas
from qnnc.search.cost.gate_count import GateCount

_ENTRIES_PER_BLOCK = 2**18


@dataclass(frozen=True)
class Tables:
    """The oracles for one set of vectors.

    `stages` is how many stages of F's Beneš network move anything, and `columns` how many bits of
    O's value register are ever 1. `value_bits` is None if there is no value register.
    """

    address_bits: int
    index_bits: int
    value_bits: int | None
    stages: int
    columns: int

    @classmethod
    def of(cls, data: SparseVectors, address_bits: int) -> "Tables":
        """Exactly, for real data. The order of the rows and any repeats make no difference."""
        return cls(address_bits, data.index_bits, data.value_bits, _stages(data), _columns(data))

    @classmethod
    def fullest(
        cls, address_bits: int, n_features: int, sparsity: int, value_bits: int | None
    ) -> "Tables":
        """The worst case over all data of this size. F is the identity if they are dense."""
        index_bits = register_size(n_features)
        stages = 2 * index_bits - 1 if sparsity < n_features else 0
        return cls(address_bits, index_bits, value_bits, stages, value_bits or 0)

    @property
    def position_oracle(self) -> GateCount:
        """F. Each stage flips one qubit of the index, as a function of all the others."""
        others = max(self.address_bits + self.index_bits - 1, 0)
        return formulas.QUERY + self.stages * formulas.xor_lookup(others, 1)

    @property
    def value_oracle(self) -> GateCount:
        """O or, with no value register, the one rotation that stands for O and O†."""
        controls = self.address_bits + self.index_bits
        if self.value_bits is None:
            return 2 * formulas.QUERY + formulas.multiplexed_rotation(controls)
        return formulas.QUERY + formulas.xor_lookup(controls, self.columns)

    @property
    def oracles(self) -> GateCount:
        """The three queries of one `load_vector`."""
        return self.position_oracle + (1 if self.value_bits is None else 2) * self.value_oracle


def _blocks(data: SparseVectors) -> list[SparseVectors]:
    step = max(1, _ENTRIES_PER_BLOCK // data.rows.shape[1])
    return [data.part(slice(start, start + step)) for start in range(0, len(data.rows), step)]


def _columns(data: SparseVectors) -> int:
    if data.value_bits is None:
        return 0
    used = 0
    for block in _blocks(data):
        codes = block.codes(register("j", register_size(len(block.rows))))
        used |= int(np.bitwise_or.reduce(codes, axis=None))
    return used.bit_count()


def _stages(data: SparseVectors) -> int:
    """Route each different list of positions as `permute` does, until every stage has been used."""
    # F moves nothing past the last position that it lists, so the higher bits' stages are empty.
    sparsity = data.sparsity
    length = max(sparsity, int(np.flatnonzero(data.rows.any(axis=0)).max(initial=0)) + 1)
    bits = register_size(length)
    used: set[tuple[int, int]] = set()
    seen = {np.arange(sparsity).tobytes()}
    for row in data.rows if sparsity < length else ():
        listed = np.sort(np.argsort(row == 0, kind="stable")[:sparsity])
        if listed.tobytes() in seen:
            continue
        seen.add(listed.tobytes())
        image = np.concatenate([listed, np.delete(np.arange(2**bits), listed)])
        for shift in reversed(range(bits)):
            before, after, image = fix_bit(image, 1 << shift)
            sides = (before, after) if shift else (before ^ after,)
            used.update((shift, side) for side, flips in enumerate(sides) if flips.any())
        if len(used) == 2 * bits - 1:
            break
    return len(used)
