"""Evolves a batch of vectors through steps on qsim, holding only the wires that are in play.

A wire joins the vector when a gate first needs it and leaves after its last one, so most gates act
on a fraction of the register. A leg of the vector is a wire k, or ~k for that wire's outcome bit.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import accumulate
from math import prod

import numpy as np

from qnnc.circuits.slots import Slot
from qnnc.simulate.kernel import ROWS_TOGETHER, Gate, apply_gates
from qnnc.simulate.transfer_matrices import LinearMap, TransferCircuit

# Below this many entries a call to qsim costs more than a smaller vector saves.
_SMALL = 2**11
# Up to this many entries it pays to put several rows in one qsim state.
_SHORT = 2**12
_CHUNK_BYTES = 2**24
# The vector, its copies inside and out of qsim, and the result in double precision.
_BYTES_PER_ENTRY = 40

_Product = list[np.ndarray | Slot]
SlotValues = Callable[[Slot], np.ndarray]


@dataclass
class FusedGate:
    """One qsim gate: a fixed map, with the one-wire maps before and after it on each wire."""

    wires: tuple[int, ...]
    before: list[_Product]
    core: np.ndarray
    after: list[_Product]


@dataclass
class _Stage:
    """Wires that join, then one qsim run, then wires that leave."""

    joins: list[int] = field(default_factory=list)
    blocks: list[FusedGate] = field(default_factory=list)
    leaves: list[int] = field(default_factory=list)


class Evolution:
    """`steps`, planned once for any number of rows.

    Forwards, the `wires` start in |0> and close with their effects. Backwards, they start as their
    effects and close with |0>. Those in `keep` stay open, and lead the result's legs in that order;
    outcome bits follow, in the order measured.
    """

    def __init__(
        self,
        circuit: TransferCircuit,
        steps: Sequence[LinearMap],
        wires: Iterable[int],
        keep: Sequence[int] = (),
        backwards: bool = False,
    ) -> None:
        self.circuit, self.backwards, self.keep = circuit, backwards, list(keep)
        zeros = dict.fromkeys(wires, circuit.zero)
        effects = {wire: circuit.effects[wire] for wire in zeros if wire in circuit.effects}
        self.starts, self.ends = (effects, zeros) if backwards else (zeros, effects)
        self._n_slots = sum(isinstance(step.matrix, Slot) for step in steps)
        self.stages = self._plan(self._fuse(steps[::-1] if backwards else steps))
        self.peak, self.seconds_per_row = self._price()
        slot_entries = circuit.dimension ** (2 if self._together(self.peak) else 4)
        rows = max(1, _CHUNK_BYTES // (8 * self.peak + 24 * slot_entries * self._n_slots))
        self.rows_per_chunk = rows - rows % ROWS_TOGETHER or rows
        self.memory_bytes = _BYTES_PER_ENTRY * self.peak

    def run(self, filled: Mapping[str, np.ndarray], threads: int = 1) -> np.ndarray:
        """The final vectors for a chunk of filled slots, as (rows, kept entries, outcomes)."""
        n_rows = max((len(values) for values in filled.values()), default=1)
        value = cache(partial(self._value, filled))
        legs: list[int] = []
        state = np.ones((n_rows, 1), dtype=np.complex64)
        for stage in self.stages:
            for wire in stage.joins:
                state = self._join(wire, state, legs, value)
            if stage.blocks:
                state = self._apply(stage.blocks, self._bits(legs), value, state, threads)
            for wire in stage.leaves:
                end, axis = self.ends[wire].astype(np.complex64), legs.index(wire)
                outer = n_rows * self._size(legs[:axis])
                state = _contract(state.reshape(outer, len(end), -1), end).reshape(n_rows, -1)
                legs[axis : axis + 1] = _legs(wire, end)[1:]
        order = [*self.keep, *(~wire for wire in self.circuit.measured if ~wire in legs)]
        state = state.reshape(n_rows, *(self._size([leg]) for leg in legs))
        state = state.transpose(0, *(1 + legs.index(leg) for leg in order))
        result = state.astype(complex) if self.circuit.pure else state.real.astype(float)
        return result.reshape(n_rows, self._size(self.keep), -1)

    def _value(self, filled: Mapping[str, np.ndarray], slot: Slot) -> np.ndarray:
        matrix = self.circuit.lift(slot.pick(filled))
        return matrix.swapaxes(1, 2) if self.backwards else matrix

    def _join(self, wire: int, state: np.ndarray, legs: list[int], value: SlotValues) -> np.ndarray:
        """The state with one more wire, which is added to `legs`."""
        legs[:0] = _legs(wire, self.starts[wire])
        return spread(state, 1, self.starts[wire].reshape(1, -1))

    def _apply(
        self,
        blocks: list[FusedGate],
        bits: Mapping[int, range],
        value: SlotValues,
        state: np.ndarray,
        threads: int,
    ) -> np.ndarray:
        together = self._together(state.shape[1])
        gates = [gate for block in blocks for gate in self._gates(block, bits, value, together)]
        return apply_gates(gates, state, together=together, threads=threads)

    def _worth_a_stage(self, size: int) -> bool:
        return size > _SMALL

    def _together(self, size: int) -> bool:
        return self._n_slots > 0 and not self.circuit.pure and size <= _SHORT

    def _gates(
        self,
        block: FusedGate,
        bits: Mapping[int, range],
        value: SlotValues,
        apart: bool,
    ) -> list[Gate]:
        """The block as one gate or, `apart`, as its core between the maps on each wire."""
        all_bits, matrix = [bit for wire in block.wires for bit in bits[wire]], block.core
        before, after = (
            [[value(f) if isinstance(f, Slot) else f for f in product] for product in end]
            for end in (block.before, block.after)
        )
        if apart:
            first, last = (
                [
                    (list(bits[wire]), self._tensor([product]))
                    for wire, product in zip(block.wires, end, strict=True)
                    if product
                ]
                for end in (before, after)
            )
            return [*first, (all_bits, matrix), *last]
        if any(before):
            matrix = matrix @ self._tensor(before)
        if any(after):
            matrix = self._tensor(after) @ matrix
        return [(all_bits, matrix)]

    def _fuse(self, steps: Sequence[LinearMap]) -> list[FusedGate]:
        """Fold every one-wire map into a neighbouring two-wire one, and fixed maps together."""
        blocks: list[FusedGate] = []
        latest: dict[int, FusedGate] = {}
        pending: dict[int, _Product] = {}
        for wires, matrix in steps:
            if self.backwards and not isinstance(matrix, Slot):
                matrix = matrix.T
            if len(wires) == 1:
                product = pending.setdefault(wires[0], [])
                if product and not isinstance(product[-1], Slot) and not isinstance(matrix, Slot):
                    product[-1] = matrix @ product[-1]
                else:
                    product.append(matrix)
                continue
            assert not isinstance(matrix, Slot)
            before = [pending.pop(wire, []) for wire in wires]
            fixed = [[f for f in product if not isinstance(f, Slot)] for product in before]
            if sum(map(len, fixed)) == sum(map(len, before)):
                matrix = matrix @ self._tensor(fixed) if any(fixed) else matrix
                before = [[], []]
                block = latest.get(wires[0])
                if block and block is latest.get(wires[1]) and block.wires == wires:
                    block.core = matrix @ block.core
                    continue
            blocks.append(FusedGate(wires, before, matrix, [[], []]))
            latest[wires[0]] = latest[wires[1]] = blocks[-1]
        for wire, product in pending.items():
            if wire in latest:
                latest[wire].after[latest[wire].wires.index(wire)] = product
            else:
                blocks.insert(
                    0, FusedGate((wire,), [product], np.eye(self.circuit.dimension), [[]])
                )
        return blocks

    def _plan(self, blocks: list[FusedGate]) -> list[_Stage]:
        last_use = {wire: n for n, block in enumerate(blocks) for wire in block.wires}
        untouched = [wire for wire in self.starts if wire not in last_use]
        stages = [_Stage([wire], [], [wire]) for wire in untouched if wire not in self.keep]
        stage, live = _Stage(), list[int]()
        for number, block in enumerate(blocks):
            joins = [wire for wire in block.wires if wire not in live]
            done = [wire for wire in live if last_use[wire] < number and wire not in self.keep]
            if (joins or done) and self._worth_a_stage(self._size(live + joins)):
                stage.leaves = done
                stages.append(stage)
                stage, live = _Stage(), [wire for wire in live if wire not in done]
            stage.joins += joins
            stage.blocks.append(block)
            live += joins
        stage.leaves = [wire for wire in live if wire not in self.keep]
        return [*stages, stage, _Stage([wire for wire in untouched if wire in self.keep])]

    def _price(self) -> tuple[int, float]:
        """The most entries held at once, and a rough time for one row on one core."""
        size, peak, seconds = 1, 1, 0.0
        for stage in self.stages:
            size *= prod(self.starts[wire].size for wire in stage.joins)
            peak = max(peak, size)
            seconds += self._seconds(stage.blocks, size)
            for wire in stage.leaves:
                size = size // self.circuit.dimension * self.ends[wire].shape[1]
        return peak, seconds

    def _seconds(self, blocks: list[FusedGate], size: int) -> float:
        per_gate, per_entry = (5e-6, 4e-10) if self.circuit.pure else (3.5e-5, 4e-9)
        if self._together(size):
            per_gate = 1e-5
        return 1e-5 + 6e-9 * size + len(blocks) * (per_gate + per_entry * size)

    def _size(self, legs: Iterable[int]) -> int:
        return prod(self.circuit.dimension if leg >= 0 else 2 for leg in legs)

    def _bits(self, legs: list[int]) -> dict[int, range]:
        """qsim's qubits for each leg. It counts from the least significant end."""
        widths = [self._size([leg]) // 2 for leg in reversed(legs)]
        return {
            leg: range(top - 1, top - 1 - width, -1)
            for leg, width, top in zip(reversed(legs), widths, accumulate(widths), strict=True)
        }

    def _tensor(self, products: list[list[np.ndarray]]) -> np.ndarray:
        """Multiply out each wire's maps, then take the Kronecker product row by row."""
        sides = []
        for product in products:
            total = product[0] if product else np.eye(self.circuit.dimension)
            for factor in product[1:]:
                total = factor @ total
            sides.append(total)
        if len(sides) == 1:
            return sides[0]
        both = sides[0][..., :, None, :, None] * sides[1][..., None, :, None, :]
        return both.reshape(*both.shape[:-4], self.circuit.dimension**2, -1)


def spread(state: np.ndarray, above: int, start: np.ndarray) -> np.ndarray:
    """Each row times a new leg, under legs of `above` entries. `start` has one row, or one each."""
    others = state.reshape(len(state), above, 1, -1)
    return (start.astype(np.complex64)[:, None, :, None] * others).reshape(len(state), -1)


def _legs(wire: int, end: np.ndarray) -> list[int]:
    return [wire, ~wire] if end.shape[1] == 2 else [wire]


def _contract(state: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Close the middle axis with each column of `end`, skipping its many zeros."""
    if np.array_equal(end, np.eye(*end.shape)):
        return state[:, : end.shape[1]]
    closed = np.zeros((len(state), end.shape[1], state.shape[2]), dtype=state.dtype)
    for entry, outcome in np.argwhere(end):
        closed[:, outcome] += end[entry, outcome] * state[:, entry]
    return closed
