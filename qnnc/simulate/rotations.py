"""A quicker evolution of density matrices, for circuits whose slots all hold rotations about y.

In a small circuit, handing qsim each row's own matrices costs more than the arithmetic. In its
eigenbasis a rotation is only a pair of phases, and qsim takes those of four rows as one gate. The
changes of basis are the same for every row, so they merge into the fixed maps on either side.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from qnnc.circuits.slots import Slot
from qnnc.simulate.evolution import Evolution, FusedGate
from qnnc.simulate.kernel import Gate, PhaseRotation, apply_with_phases
from qnnc.simulate.transfer_matrices import LinearMap, TransferCircuit

_HALF = np.sqrt(0.5)
# Left eigenvectors of Ry(angle) in the Pauli basis: I and Y, which stay, then exp(∓i angle).
_BASIS = np.array(
    [[1, 0, 0, 0], [0, 0, 1, 0], [0, -1j * _HALF, 0, _HALF], [0, 1j * _HALF, 0, _HALF]]
)
_SMALL = 2**8
_ROWS_PER_CHUNK = 2**9


def are_rotations(filled: Mapping[str, np.ndarray]) -> bool:
    """Whether every filled slot is exactly [[cos, -sin], [sin, cos]] of a real angle."""
    return all(
        not (np.iscomplexobj(values) and values.imag.any())
        and np.array_equal(values[..., 0, 0], values[..., 1, 1])
        and np.array_equal(values[..., 0, 1], -values[..., 1, 0])
        for values in filled.values()
    )


class Rotations(Evolution):
    """A whole circuit on a density matrix. `run` takes only slots that pass `are_rotations`."""

    def __init__(self, circuit: TransferCircuit) -> None:
        self._rotations = Counter(w[0] for w, matrix in circuit.steps if isinstance(matrix, Slot))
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
        self.rows_per_chunk = min(self.rows_per_chunk, _ROWS_PER_CHUNK)

    def _value(self, filled: Mapping[str, np.ndarray], slot: Slot) -> np.ndarray:
        """Each row's angle, from the cosine and sine of its half."""
        matrices = slot.pick(filled).real
        cos, sin = matrices[:, 0, 0], matrices[:, 1, 0]
        return np.arctan2(2 * sin * cos, cos**2 - sin**2)

    def _place(self, wire: int, legs: list[int]) -> int:
        """Keep the wire with most rotations on top, since one on qsim's low bits costs double."""
        return int(bool(legs) and self._rotations[legs[0]] > self._rotations[wire])

    def _apply(
        self,
        blocks: list[FusedGate],
        bits: Mapping[int, range],
        value: Callable[[Slot], np.ndarray],
        state: np.ndarray,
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
        return self._merge([LinearMap(b.wires, _slot(b) or b.core) for b in blocks if b.wires])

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
        return 4e-6 * n_rotations + 4.5e-9 * size * passes


def _slot(block: FusedGate) -> Slot | None:
    return next((factor for factor in block.before[0] if isinstance(factor, Slot)), None)
