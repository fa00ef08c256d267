"""A quicker evolution of density matrices, for circuits whose slots all hold rotations about y.

In a small circuit, handing qsim each row's own matrices costs more than the arithmetic. In its
eigenbasis a rotation is only a pair of phases, and qsim takes those of four rows as one gate. The
changes of basis are the same for every row, so they merge into the fixed maps on either side. A
rotation that comes before all of its wire's two-wire gates is part of that wire's initial state.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from qnnc.circuits.slots import Slot
from qnnc.simulate.evolution import Evolution, FusedGate, SlotValues, spread
from qnnc.simulate.kernel import Gate, PhaseRotation, apply_with_phases
from qnnc.simulate.transfer_matrices import LinearMap, TransferCircuit

_HALF = np.sqrt(0.5)
# Left eigenvectors of Ry(angle) in the Pauli basis: I and Y, which stay, then exp(∓i angle).
_BASIS = np.array(
    [[1, 0, 0, 0], [0, 0, 1, 0], [0, -1j * _HALF, 0, _HALF], [0, 1j * _HALF, 0, _HALF]]
)
_SIGNS = np.array([0, 0, -1, 1])
# A wire's four real entries as two complex ones, and the factors whose real parts give them back.
_PACK = np.array([[1, 1j, 0, 0], [0, 0, 1, 1j], [0, 0, 0, 0], [0, 0, 0, 0]])
_UNPACK = np.array([[1], [-1j]])
_SMALL = 2**8
# Larger states go back to the system after each stage, at the cost of page faults for every row.
_CHUNK_ENTRIES = 2**19


class Rotations(Evolution):
    """A whole circuit on a density matrix. `run` takes the slots' angles, not their matrices."""

    def __init__(self, circuit: TransferCircuit) -> None:
        self._rotations = Counter(w[0] for w, matrix in circuit.steps if isinstance(matrix, Slot))
        self._first_slots: dict[int, Slot] = {}
        self._packed: int | None = None
        steps = []
        for step in circuit.steps:
            if isinstance(step.matrix, Slot):
                steps += [
                    LinearMap(step.wires, _BASIS),
                    step,
                    LinearMap(step.wires, _BASIS.conj().T),
                ]
            else:
                steps.append(step)
        super().__init__(circuit, steps, range(circuit.n_wires))
        self.rows_per_chunk = min(self.rows_per_chunk, _CHUNK_ENTRIES // self.peak)

    def _value(self, filled: Mapping[str, np.ndarray], slot: Slot) -> np.ndarray:
        return filled[slot.side][:, slot.index] * (-1 if slot.inverted else 1)

    def _join(self, wire: int, state: np.ndarray, legs: list[int], value: SlotValues) -> np.ndarray:
        start = self.starts[wire].T
        if wire in self._first_slots:
            phases = np.outer(value(self._first_slots[wire]), _SIGNS).astype(np.float32)
            start = start * (np.cos(phases) + 1j * np.sin(phases))
        if wire == self._packed:
            axis = legs.index(~self.circuit.n_wires)
            legs[axis] = wire
            return spread(state, 2 * self._size(legs[:axis]), start)
        # The wire with most rotations stays on top, since one on qsim's low bits costs double.
        axis = int(bool(legs) and self._rotations[legs[0]] > self._rotations[wire])
        legs.insert(axis, wire)
        return spread(state, self._size(legs[:axis]), start)

    def _apply(
        self,
        blocks: list[FusedGate],
        bits: Mapping[int, range],
        value: SlotValues,
        state: np.ndarray,
        threads: int,
    ) -> np.ndarray:
        gates: list[Gate | PhaseRotation] = []
        for block in blocks:
            own = [bit for wire in block.wires for bit in bits[wire]]
            slot = _slot(block)
            gates.append(
                PhaseRotation(own[-1], own[:-1], value(slot)) if slot else (own, block.core)
            )
        return apply_with_phases(gates, state)

    def _fuse(self, steps: Sequence[LinearMap]) -> list[FusedGate]:
        """Blocks that are each one slot alone or one fixed map."""
        blocks = self._merge(steps)
        for wire in self.starts:
            own = [block for block in blocks if wire in block.wires]
            if own and len(own[0].wires) == 1 and not _slot(own[0]):
                self.starts[wire] = own[0].core @ self.starts[wire]
                own[0].wires = ()
            if len(own) == 1 and len(own[0].wires) == 2:
                self._close(own[0], wire)
            first = next((block for block in own if wire in block.wires), None)
            if first and (slot := _slot(first)):
                self._first_slots[wire], first.wires = slot, ()
        blocks = self._merge([LinearMap(b.wires, _slot(b) or b.core) for b in blocks if b.wires])
        self._pack_idlest(blocks)
        return blocks

    def _pack_idlest(self, blocks: list[FusedGate]) -> None:
        """Halve the vector during the wait of one wire between two fixed maps, where that pays.

        The wire leaves packed and joins again under a new number. The circuit as a whole is a real
        map, so the real part can be taken at its end, but that serves only one such wait.
        """
        uses = {w: [n for n, b in enumerate(blocks) if w in b.wires] for w in self.starts}
        sizes = [
            0 if _slot(block) else 4 ** sum(ns[0] <= n <= ns[-1] for ns in uses.values() if ns)
            for n, block in enumerate(blocks)
        ]
        halved = [size // 2 * self._worth_a_stage(size) for size in sizes]
        waits = [
            (sum(halved[i + 1 : j]) - 2 * (sizes[i] + sizes[j]), wire, i)
            for wire, numbers in uses.items()
            for i, j in pairwise(numbers)
            if sizes[i] and sizes[j]
        ]
        saved, wire, last = max(waits, default=(0, 0, 0))
        if saved <= 0:
            return
        self._packed, early = wire, self.circuit.n_wires
        blocks[last].core = self._on(blocks[last].wires, (wire,), _PACK) @ blocks[last].core
        for block in blocks[: last + 1]:
            block.wires = tuple(early if w == wire else w for w in block.wires)
        self.starts[early], self.ends[early] = self.starts[wire], np.eye(4, 2)
        self.starts[wire] = _UNPACK
        if wire in self._first_slots:
            self._first_slots[early] = self._first_slots.pop(wire)

    def _merge(self, steps: Sequence[LinearMap]) -> list[FusedGate]:
        """Multiply together the fixed maps that no slot or other wire separates."""
        blocks: list[FusedGate] = []
        latest: dict[int, FusedGate] = {}
        for wires, matrix in steps:
            if isinstance(matrix, Slot):
                blocks.append(FusedGate(wires, [[matrix]], np.eye(4), [[]]))
                latest[wires[0]] = blocks[-1]
                continue
            last = latest.get(wires[0])
            if last and not _slot(last) and all(latest.get(wire) is last for wire in wires):
                last.core = self._on(last.wires, wires, matrix) @ last.core
                continue
            blocks.append(FusedGate(wires, [[] for _ in wires], matrix, [[] for _ in wires]))
            for wire in wires:
                last, latest[wire] = latest.get(wire), blocks[-1]
                if last and len(last.wires) == 1 and not _slot(last):
                    blocks[-1].core = blocks[-1].core @ self._on(wires, last.wires, last.core)
                    last.wires = ()
        return [block for block in blocks if block.wires]

    def _close(self, block: FusedGate, wire: int) -> None:
        """Fold a wire's start and its one outcome into its only block, so that it never joins."""
        if self.ends[wire].shape[1] == 1:
            (other,) = set(block.wires) - {wire}
            core = self._on((wire, other), block.wires, block.core)
            core = core.reshape(4, 4, 4, 4)
            block.core = np.einsum("aibj,ax,bx->ij", core, self.ends[wire], self.starts[wire])
            block.wires = (other,)
            self.starts[wire] = self.ends[wire] = np.eye(4, 1)

    def _on(
        self, target: tuple[int, ...], wires: tuple[int, ...], matrix: np.ndarray
    ) -> np.ndarray:
        """A map on `wires`, written on `target`, which holds them all."""
        if wires == target:
            return matrix
        if len(wires) == 1:
            return self._tensor([[matrix] if wire in wires else [] for wire in target])
        swapped = matrix.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2)
        return swapped.reshape(matrix.shape)

    def _worth_a_stage(self, size: int) -> bool:
        return size >= _SMALL

    def _together(self, size: int) -> bool:
        return True

    def _seconds(self, blocks: list[FusedGate], size: int) -> float:
        n_rotations = sum(_slot(block) is not None for block in blocks)
        passes = 1.5 + len(blocks) - 0.8 * n_rotations
        return 2.5e-6 * n_rotations + 3.7e-9 * size * passes


def _slot(block: FusedGate) -> Slot | None:
    return next((factor for factor in block.before[0] if isinstance(factor, Slot)), None)
