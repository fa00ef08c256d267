"""A quicker evolution of density matrices, for circuits whose slots all hold rotations about y.

In a small circuit, handing qsim each row's own matrices costs more than the arithmetic. In its
eigenbasis a rotation is only a pair of phases, and qsim takes those of four rows as one gate. The
changes of basis are the same for every row, so they merge into the fixed maps on either side.

The state is real, with an axis for the rows and then one for each wire. A wire's axis has four
entries only between its first and its last two-qubit gate, which are called *edges*. Before them it
has one entry, and after them one for each outcome. qsim cannot change a state's size, so NumPy
applies each edge, multiplied out with the start, effect and one-qubit maps next to it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import reduce
from math import prod
from typing import NamedTuple

import numpy as np

from qnnc.circuits.slots import Slot
from qnnc.simulate.evolution import FusedGate, kron_by_row
from qnnc.simulate.kernel import Gate, PhaseRotation, apply_with_phases
from qnnc.simulate.transfer_matrices import LinearMap, TransferCircuit

_HALF = np.sqrt(0.5)
# Left eigenvectors of Ry(angle) in the Pauli basis: I and Y, which stay, then exp(∓i angle).
_BASIS = np.array(
    [[1, 0, 0, 0], [0, 0, 1, 0], [0, -1j * _HALF, 0, _HALF], [0, 1j * _HALF, 0, _HALF]]
)
_IDENTITY = np.eye(4, dtype=np.float32)
# Larger chunks lose time to the system, which maps their memory afresh at every stage.
_CHUNK_ENTRIES = 2**18
_ROWS_PER_CHUNK = 2**9


def are_rotations(filled: Mapping[str, np.ndarray]) -> bool:
    """Whether every filled slot is exactly [[cos, -sin], [sin, cos]] of a real angle."""
    return all(
        not (np.iscomplexobj(values) and values.imag.any())
        and np.array_equal(values[..., 0, 0], values[..., 1, 1])
        and np.array_equal(values[..., 0, 1], -values[..., 1, 0])
        for values in filled.values()
    )


class _Stage(NamedTuple):
    """The steps of one qsim run, which starts and ends in the Pauli basis, and then an edge."""

    steps: list[LinearMap]
    edge: FusedGate


class Rotations:
    """A whole circuit on a density matrix. `run` takes only slots that pass `are_rotations`."""

    def __init__(self, circuit: TransferCircuit) -> None:
        # The most rotated wire comes first, since a rotation on qsim's low bits costs double.
        rotations = Counter(w[0] for w, matrix in circuit.steps if isinstance(matrix, Slot))
        order = sorted(range(circuit.n_wires), key=lambda wire: -rotations[wire])
        starts = [LinearMap((n,), circuit.zero) for n in range(len(order))]
        effects = [LinearMap((n,), circuit.effects[wire].T) for n, wire in enumerate(order)]
        steps = _merged(_renumbered(step, order) for step in circuit.steps)
        self.stages = _plan([*starts, *steps, *effects])
        unread = [wire for wire in order if wire not in circuit.measured]
        self._axes = [1 + order.index(wire) for wire in (*unread, *circuit.measured)]
        self.peak, self.seconds_per_row = _price(self.stages)
        self.rows_per_chunk = min(max(_CHUNK_ENTRIES // self.peak, 8), _ROWS_PER_CHUNK)

    def run(self, filled: Mapping[str, np.ndarray]) -> np.ndarray:
        """The outcomes' probabilities for a chunk of filled slots, as (rows, 1, outcomes)."""
        n_rows = max(len(values) for values in filled.values())
        state = np.ones((n_rows, *[1] * len(self._axes)), dtype=np.float32)
        for steps, edge in self.stages:
            if steps:
                state = _evolved(state, steps, filled)
            state = _resized(state, edge, filled)
        return state.transpose(0, *self._axes).astype(float).reshape(n_rows, 1, -1)


def _plan(steps: list[LinearMap]) -> list[_Stage]:
    """Cut the steps at the edges, each of which takes the one-wire maps next to it along."""
    uses = [(wire, n) for n, (wires, _) in enumerate(steps) if len(wires) == 2 for wire in wires]
    edges = {*dict(uses).values(), *dict(reversed(uses)).values()}
    stages: list[_Stage] = []
    run: list[LinearMap] = []
    pending: dict[int, list[np.ndarray | Slot]] = defaultdict(list)
    after_edge: dict[int, list[np.ndarray | Slot]] = {}
    for n, (wires, matrix) in enumerate(steps):
        if len(wires) == 1:
            after_edge.get(wires[0], pending[wires[0]]).append(matrix)
            continue
        assert not isinstance(matrix, Slot)
        before = [pending.pop(wire, []) for wire in wires]
        if n in edges:
            stages.append(_Stage(_merged(run), FusedGate(wires, before, matrix, [[], []])))
            after_edge.update(zip(wires, stages[-1].edge.after, strict=True))
            run = []
            continue
        for wire, maps in zip(wires, before, strict=True):
            after_edge.pop(wire, None)
            for one in maps:
                factors = (_BASIS, one, _BASIS.conj().T) if isinstance(one, Slot) else (one,)
                run += [LinearMap((wire,), factor) for factor in factors]
        run.append(LinearMap(wires, matrix))
    for wire, maps in pending.items():
        if maps:  # A wire without two-qubit gates joins and leaves at once.
            stages.append(_Stage([], FusedGate((wire,), [maps[:1]], _IDENTITY, [maps[1:]])))
    return stages


def _price(stages: list[_Stage]) -> tuple[int, float]:
    """The most entries held at once, and a rough time for one row on one core."""
    sizes: dict[int, int] = {}
    peak, seconds = 1, 0.0
    for steps, edge in stages:
        n_rotations = sum(isinstance(step.matrix, Slot) for step in steps)
        seconds += 1e-6 * (2 + n_rotations) + 1.5e-9 * prod(sizes.values()) * (2 + len(steps))
        for wire, maps in zip(edge.wires, edge.after, strict=True):
            sizes[wire] = min((len(m) for m in maps if not isinstance(m, Slot)), default=4)
        peak = max(peak, prod(sizes.values()))
    return peak, seconds


def _resized(state: np.ndarray, edge: FusedGate, filled: Mapping[str, np.ndarray]) -> np.ndarray:
    """The state after an edge. Products are taken row by row, to round alike in any batch."""
    after, before = ([_product(maps, filled) for maps in end] for end in (edge.after, edge.before))
    matrix = edge.core.astype(np.float32)[None]
    # Each product takes the core's last index and puts the new one first.
    for side in reversed([*after, *(side.mT for side in before)]):
        matrix = side @ matrix.reshape(len(matrix), -1, side.shape[-1]).mT
    axes, front = [1 + wire for wire in edge.wires], range(1, 1 + len(edge.wires))
    state = np.moveaxis(state, axes, front)
    shape = len(state), *(side.shape[-2] for side in after), *state.shape[front.stop :]
    size = prod(state.shape[1 : front.stop])
    state = matrix.reshape(len(matrix), -1, size) @ state.reshape(len(state), size, -1)
    return np.moveaxis(state.reshape(shape), front, axes)


def _evolved(
    state: np.ndarray, steps: list[LinearMap], filled: Mapping[str, np.ndarray]
) -> np.ndarray:
    """The state after one qsim run.

    qsim's numbers are complex, but the steps multiply out to a real map. If they leave a wire
    alone, half of its entries travel as the imaginary parts of the others, which halves the work.
    """
    used = {wire for step in steps for wire in step.wires}
    widths = [size.bit_length() - 1 for size in state.shape[1:]]
    spare = next((wire for wire, width in enumerate(widths) if width and wire not in used), None)
    bits, top = {}, sum(widths) - (spare is not None)
    for wire, width in enumerate(widths):
        if wire != spare:
            bits[wire], top = [top - 1, top - 2], top - width
    gates: list[Gate | PhaseRotation] = []
    for wires, matrix in steps:
        own = [bit for wire in wires for bit in bits[wire]]
        if isinstance(matrix, Slot):
            gates.append(PhaseRotation(own[1], own[0], np.angle(_phases(matrix, filled))))
        else:
            gates.append((own, matrix))
    if spare is None:
        return apply_with_phases(gates, state.reshape(len(state), -1)).real.reshape(state.shape)
    state = np.ascontiguousarray(np.moveaxis(state, 1 + spare, -1))
    packed = apply_with_phases(gates, state.reshape(len(state), -1).view(np.complex64))
    return np.moveaxis(packed.view(np.float32).reshape(state.shape), -1, 1 + spare)


def _phases(slot: Slot, filled: Mapping[str, np.ndarray]) -> np.ndarray:
    """Each row's exp(i angle), from the cosine and sine of half the angle."""
    cos, sin = slot.pick(filled).real[:, :, 0].T
    return cos**2 - sin**2 + 2j * sin * cos


def _product(maps: list[np.ndarray | Slot], filled: Mapping[str, np.ndarray]) -> np.ndarray:
    """One wire's maps multiplied out, with a matrix for each row if any is a slot."""
    factors = []
    for matrix in maps or [_IDENTITY]:
        if isinstance(matrix, Slot):
            phases = _phases(matrix, filled)
            matrix = np.tile(_IDENTITY, (len(phases), 1, 1))
            matrix[:, 1, 1] = matrix[:, 3, 3] = phases.real
            matrix[:, 1, 3], matrix[:, 3, 1] = phases.imag, -phases.imag
        factors.append(matrix.astype(np.float32, copy=False))
    return reduce(np.matmul, reversed(factors))


def _renumbered(step: LinearMap, order: list[int]) -> LinearMap:
    """The step on its wires' places in `order`, listed from the lowest place up."""
    wires = tuple(order.index(wire) for wire in step.wires)
    if isinstance(step.matrix, Slot) or wires[0] <= wires[-1]:
        return LinearMap(wires, step.matrix)
    swapped = step.matrix.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2)
    return LinearMap(wires[::-1], swapped.reshape(16, 16))


def _merged(steps: Iterable[LinearMap]) -> list[LinearMap]:
    """Multiply together the fixed maps that no slot or other wire separates."""
    merged: dict[int, LinearMap] = {}
    latest: dict[int, int] = {}
    for n, (wires, matrix) in enumerate(steps):
        for k in dict.fromkeys(latest[wire] for wire in wires if wire in latest):
            held, earlier = merged[k]
            if isinstance(matrix, Slot) or isinstance(earlier, Slot):
                continue
            if all(latest.get(wire) == k for wire in wires):
                merged[k] = LinearMap(held, _on(held, wires, matrix) @ earlier)
                break
            if len(held) == 1:
                matrix = matrix @ _on(wires, held, earlier)
                del merged[k]
        else:
            merged[n] = LinearMap(wires, matrix)
            latest |= dict.fromkeys(wires, n)
    return list(merged.values())


def _on(target: tuple[int, ...], wires: tuple[int, ...], matrix: np.ndarray) -> np.ndarray:
    """A map on `wires`, written on `target`, which holds them all."""
    if wires == target:
        return matrix
    return kron_by_row(*(matrix if wire in wires else _IDENTITY for wire in target))
