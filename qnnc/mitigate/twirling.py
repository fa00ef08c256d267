"""Randomised compiling for CZ (Wallman and Emerson, arXiv:1512.01098).

Each CZ gets random Paulis before it, and after it the Paulis that undo them. The circuit's action
stays the same, but a coherent error of the gate changes its sign from one instance to the next.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import cirq
import numpy as np

from qnnc.compiler.lowering import merged
from qnnc.compiler.template import Layer, OneQubitGate, Template, TwoQubitGate
from qnnc.execute.lazy import Lazy

# A Pauli is the number x + 2z, for X^x Z^z. Phases do not matter.
_PAULIS = [cirq.unitary(gate).astype(complex) for gate in (cirq.I, cirq.X, cirq.Z, cirq.Y)]


@lru_cache(maxsize=64)
def with_carriers(template: Template) -> Template:
    """Put a one-qubit gate right before and after each CZ, wherever there is none.

    Those gates are in every instance and get their noise, so all instances have the same moments.
    No qubit then waits with a Pauli on it, which would expose one that rests in |0> to T1.
    """
    if template.device is not None and template.device.gate_name != "cz":
        raise ValueError(
            f"twirl needs a gate that maps Paulis to Paulis, and {template.device.name} runs "
            f"{template.device.gate_name}; use mitigation 'compensate' instead"
        )
    layers: list[Layer] = []
    owed: set[int] = set()
    for layer in template.layers:
        if isinstance(layer[0], OneQubitGate):
            layers.append(_padded(layer, owed))
            owed = set()
            continue
        wires = {wire for gate in layer for wire in gate.wires}
        one_qubit = layers.pop() if layers and not owed else ()
        layers += [_padded(one_qubit, owed | wires), layer]
        owed = wires
    return replace(template, layers=(*layers, *([_padded((), owed)] if owed else [])))


def _padded(one_qubit: Layer, wires: set[int]) -> Layer:
    missing = sorted(wires - {gate.wires[0] for gate in one_qubit})
    return (*one_qubit, *(OneQubitGate(wire, ()) for wire in missing))


@lru_cache(maxsize=16)
def twirled(template: Template, count: int, seed: int) -> Sequence[Template]:
    """`count` random instances of a template.

    Each gate takes each of the 16 pairs of Paulis equally often over the instances, in an order of
    its own. That cancels the first order of its error, which independent draws would only shrink.
    """
    template, rng = with_carriers(template), np.random.default_rng(seed)
    n_gates = sum(isinstance(gate, TwoQubitGate) for gate in template.gates())
    decks = np.tile(np.arange(16), (n_gates, -(-count // 16), 1))
    draws = rng.permuted(decks, axis=2).reshape(n_gates, 16 * decks.shape[1])[:, :count]
    return Lazy(count, lambda k: _instance(template, draws[:, k].tolist()))


def _instance(template: Template, draws: list[int]) -> Template:
    layers: list[Layer] = []
    after, paulis = dict[int, int](), iter(draws)
    for layer in template.layers:
        if isinstance(layer[0], OneQubitGate):
            layers.append(_dressed(layer, after, {}))
            after = {}
            continue
        before = {}
        for a, b in (gate.wires for gate in layer):
            before[a], before[b] = first, second = divmod(next(paulis), 4)
            # A CZ turns an X on one qubit into that X with a Z on the other.
            after[a], after[b] = first ^ (2 * (second & 1)), second ^ (2 * (first & 1))
        layers[-1:] = [_dressed(layers[-1], {}, before), layer]
    return replace(template, layers=tuple(layers))


def _dressed(layer: Layer, first: dict[int, int], last: dict[int, int]) -> Layer:
    def dressed(gate: OneQubitGate) -> OneQubitGate:
        before, after = (_PAULIS[paulis.get(gate.wire, 0)] for paulis in (first, last))
        return OneQubitGate(gate.wire, merged([before, *gate.factors, after]))

    return tuple(dressed(gate) for gate in layer if isinstance(gate, OneQubitGate))
