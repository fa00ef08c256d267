"""Zero-noise extrapolation (ZNE): folds gates to multiply the noise, and extrapolates to none."""

from dataclasses import replace
from functools import lru_cache

import cirq

from qnnc.circuits.slots import Slot
from qnnc.compiler.flatten import Factor
from qnnc.compiler.synthesis import synthesize
from qnnc.compiler.template import Layer, OneQubitGate, Template, TwoQubitGate

FOLDS = (1, 3, 5)
"""The multiples of the noise at which each pair is measured."""


def fold_weights(n_folds: int) -> tuple[float, ...]:
    """What the frequencies of one circuit, or of each of the `FOLDS`, add to the estimate."""
    # The value at zero noise of the parabola through the three points (Richardson).
    return (15 / 8, -10 / 8, 3 / 8) if n_folds > 1 else (1.0,)


@lru_cache(maxsize=64)
def fold(template: Template, factor: int) -> Template:
    """Replace each moment L by L (L† L)^k, for an odd `factor` = 2k + 1.

    Folding whole moments stretches the waits by the same factor as the gates.
    """
    layers: list[Layer] = []
    for layer in template.layers:
        one_qubit = [gate for gate in layer if isinstance(gate, OneQubitGate)]
        two_qubit = [gate for gate in layer if isinstance(gate, TwoQubitGate)]
        extra = _undo_and_redo(one_qubit) if one_qubit else [*_inverse(two_qubit, template), layer]
        layers += [layer, *extra * (factor // 2)]
    return template if factor == 1 else replace(template, layers=tuple(layers))


def fold_apart(template: Template, factor: int) -> Template:
    """`fold` for a circuit whose one-qubit gates will be rewritten.

    The added one-qubit moments go between the repeats of the two-qubit moment after them, so every
    repeat has gates before it to carry a twirl or a correction, and the noise still grows by
    `factor`.
    """
    layers: list[Layer] = []
    idle: list[Layer] = []
    for layer in template.layers:
        layers.append(layer)
        if isinstance(layer[0], OneQubitGate):
            idle = [tuple(OneQubitGate(gate.wires[0], ()) for gate in layer)]
            continue
        inverse = _inverse([gate for gate in layer if isinstance(gate, TwoQubitGate)], template)
        # The inverse of a Sycamore gate brings both of its one-qubit moments with it.
        extra = [*inverse, layer] if len(inverse) > 1 else [*idle, *inverse, *idle, layer]
        layers += extra * (factor // 2)
        idle = []
    if idle:
        last = [gate for gate in layers[-1] if isinstance(gate, OneQubitGate)]
        layers += _undo_and_redo(last) * (factor // 2)
    return template if factor == 1 else replace(template, layers=tuple(layers))


def _undo_and_redo(gates: list[OneQubitGate]) -> list[Layer]:
    redo = tuple(OneQubitGate(gate.wire, _last_side(gate.factors)) for gate in gates)
    undo = tuple(OneQubitGate(g.wire, tuple(map(_inverted, g.factors[::-1]))) for g in redo)
    return [undo, redo]


def _inverted(factor: Factor) -> Factor:
    return factor**-1 if isinstance(factor, Slot) else factor.conj().T


def _last_side(factors: tuple[Factor, ...]) -> tuple[Factor, ...]:
    """The part to fold. A gate that holds both vectors folds its later one, which keeps the cut."""
    slots = [(n, factor.side) for n, factor in enumerate(factors) if isinstance(factor, Slot)]
    others = [n for n, side in slots if side != slots[-1][1]]
    return factors[others[-1] + 1 :] if others else factors


def _inverse(gates: list[TwoQubitGate], template: Template) -> list[Layer]:
    gate_name = "cz" if template.device is None else template.device.gate_name
    if gate_name != "sycamore":
        return [tuple(gate._replace(inverted=gate_name == "sqrt_iswap") for gate in gates)]
    # The inverse of a Sycamore gate is not native, but it is one Sycamore gate between others.
    undo = cirq.unitary(template.native_gate(gates[0])).conj().T
    before, after = (
        tuple(OneQubitGate(wire, (pair[side],)) for g in gates for side, wire in enumerate(g.wires))
        for pair in synthesize(undo, gate_name)
    )
    return [before, tuple(gates), after]
