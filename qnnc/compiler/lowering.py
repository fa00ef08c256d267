"""Lowering and scheduling: routed steps become moments of native gates."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import cirq
import numpy as np

from qnnc.circuits.slots import Slot
from qnnc.compiler.flatten import (
    Factor,
    KeptStep,
    OneQubitStep,
    Step,
    TwoQubitStep,
    is_diagonal,
    needs_coupler,
    wires_of,
)
from qnnc.compiler.synthesis import synthesize
from qnnc.compiler.template import Layer, OneQubitGate, TwoQubitGate

_CZ, _SWAP = cirq.unitary(cirq.CZ), cirq.unitary(cirq.SWAP)


@dataclass
class _Block:
    """A run of fixed gates on one pair, and the one-qubit gates that wait in front of it."""

    wires: tuple[int, int]
    before: tuple[list[Factor], list[Factor]]
    unitary: np.ndarray


def lower(
    steps: Sequence[OneQubitStep | TwoQubitStep],
    n_wires: int,
    gate_name: str,
    measured: Collection[int],
) -> tuple[Layer, ...]:
    """Merge, synthesise and schedule. The result does not depend on what fills the slots."""
    blocks, trailing = _blocks(steps, n_wires)
    pending: list[list[Factor]] = [[] for _ in range(n_wires)]
    gates: list[OneQubitGate | TwoQubitGate] = []
    for block in blocks:
        for wire, waiting in zip(block.wires, block.before, strict=True):
            pending[wire] += waiting
        for position, pair in enumerate(synthesize(block.unitary, gate_name)):
            if position:
                for wire in block.wires:
                    factors = merged(pending[wire])
                    # A phase passes through a CZ for free, and joins the next gate instead.
                    waits = gate_name == "cz" and all(map(is_diagonal, factors))
                    pending[wire] = list(factors) if waits else []
                    if factors and not waits:
                        gates.append(OneQubitGate(wire, factors))
                gates.append(TwoQubitGate(*block.wires))
            for wire, unitary in zip(block.wires, pair, strict=True):
                pending[wire].append(unitary)
    for wire in range(n_wires):
        factors = merged(pending[wire] + trailing[wire])
        unseen = measured and (wire not in measured or all(map(is_diagonal, factors)))
        if factors and not unseen:
            gates.append(OneQubitGate(wire, factors))
    return tuple(_as_late_as_possible(gates, n_wires))


def lower_around_kept(
    steps: Sequence[Step], n_wires: int, gate_name: str, measured: Collection[int]
) -> tuple[tuple[Layer, ...], dict[int, list[KeptStep]]]:
    """Lower the stretches between kept operations, which get moments of their own.

    Returns the layers and, by layer number, the kept operations. In those layers native gates
    stand in for each, so that placement gives it its qubits or a coupler.
    """
    layers: list[Layer] = []
    kept: dict[int, list[KeptStep]] = {}
    stretches = _stretches(steps, n_wires)
    for opening, rest in stretches:
        first = len(layers)
        for coupled in (False, True):
            if alike := [step for step in opening if needs_coupler(step) == coupled]:
                # A layer has one size of gate, so a pause may need two. It is still one moment.
                kept[len(layers)] = []
                kept[len(layers) if alike[0].pause is None else first] += alike
                layers.append(tuple(gate for step in alike for gate in _stand_ins(step)))
        layers += lower(rest, n_wires, gate_name, measured if rest is stretches[-1][1] else ())
    return tuple(layers), kept


def _stretches(
    steps: Sequence[Step], n_wires: int
) -> list[tuple[list[KeptStep], list[OneQubitStep | TwoQubitStep]]]:
    """Kept operations that can run at once, each time with the steps up to the next such."""
    stretches: list[tuple[list[KeptStep], list[OneQubitStep | TwoQubitStep]]] = [([], [])]
    reached = [0] * n_wires
    for pause, group in groupby(steps, lambda step: getattr(step, "pause", None)):
        if pause is not None:
            # Every qubit idles through a wait, so no gate on any wire may cross it.
            stretches.append(([step for step in group if isinstance(step, KeptStep)], []))
            reached = [len(stretches) - 1] * n_wires
            continue
        for step in group:
            wires = wires_of(step)
            number = max(reached[wire] for wire in wires) + isinstance(step, KeptStep)
            if number == len(stretches):
                stretches.append(([], []))
            if isinstance(step, KeptStep):
                stretches[number][0].append(step)
            else:
                stretches[number][1].append(step)
            for wire in wires:
                reached[wire] = number
    return stretches


def merged(factors: Iterable[Factor]) -> tuple[Factor, ...]:
    """Multiply neighbouring fixed factors together, and drop those that do nothing."""
    products: list[Factor] = []
    for factor in factors:
        if products and isinstance(factor, np.ndarray) and isinstance(products[-1], np.ndarray):
            products[-1] = factor @ products[-1]
        else:
            products.append(factor)
    return tuple(
        factor
        for factor in products
        if isinstance(factor, Slot) or abs(factor[0, 1]) + abs(factor[0, 0] - factor[1, 1]) > 1e-10
    )


def _stand_ins(step: KeptStep) -> Layer:
    if needs_coupler(step):
        return (TwoQubitGate(step.wires[0], step.wires[1]),)
    return tuple(OneQubitGate(wire, ()) for wire in step.wires)


def _blocks(
    steps: Sequence[OneQubitStep | TwoQubitStep], n_wires: int
) -> tuple[list[_Block], list[list[Factor]]]:
    blocks: list[_Block] = []
    latest: list[_Block | None] = [None] * n_wires
    pending: list[list[Factor]] = [[] for _ in range(n_wires)]
    for step in steps:
        if isinstance(step, OneQubitStep):
            pending[step.wire].append(step.factor)
            continue
        block = latest[step.a]
        if block is None or block is not latest[step.b] or not _absorb(block, step, pending):
            wires = (step.a, step.b)
            block = _Block(
                wires, (pending[step.a], pending[step.b]), _SWAP if step.is_swap else _CZ
            )
            blocks.append(block)
            latest[step.a] = latest[step.b] = block
            pending[step.a], pending[step.b] = [], []
    return blocks, pending


def _absorb(block: _Block, step: TwoQubitStep, pending: list[list[Factor]]) -> bool:
    """Merge `step` into the block just before it on the same pair, unless a slot is in the way."""
    a, b = block.wires
    if step.is_swap:
        block.unitary = _SWAP @ block.unitary
        pending[a], pending[b] = pending[b], pending[a]
        return True
    if block.unitary is _SWAP:
        block.before[0].extend(pending[b])
        block.before[1].extend(pending[a])
    else:
        between = [np.eye(2), np.eye(2)]
        for side, wire in enumerate(block.wires):
            for factor in pending[wire]:
                if isinstance(factor, Slot):
                    return False
                between[side] = factor @ between[side]
        block.unitary = np.kron(*between) @ block.unitary
    block.unitary = _CZ @ block.unitary
    pending[a], pending[b] = [], []
    return True


def _as_late_as_possible(
    gates: Sequence[OneQubitGate | TwoQubitGate], n_wires: int
) -> Iterator[Layer]:
    """Alternate one- and two-qubit moments. A qubit that still rests in |0> does not decay."""
    layers: dict[int, list[OneQubitGate | TwoQubitGate]] = {}
    free = [0] * n_wires
    for gate in reversed(gates):
        depth = max(free[wire] for wire in gate.wires)
        depth += (depth + len(gate.wires) + 1) % 2
        layers.setdefault(depth, []).append(gate)
        for wire in gate.wires:
            free[wire] = depth + 1
    return (tuple(layers[depth][::-1]) for depth in sorted(layers, reverse=True))
