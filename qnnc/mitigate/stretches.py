"""Divides a template into stretches that each depend on one vector, on the pair, or on no data."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qnnc.circuits.slots import Slot
from qnnc.compiler.flatten import Factor
from qnnc.compiler.template import OneQubitGate, Template, TwoQubitGate

SHARED = ""


class Piece(NamedTuple):
    """A two-qubit gate, or some neighbouring factors of the `number`-th gate of a template."""

    number: int
    gate: OneQubitGate | TwoQubitGate


class Stretch(NamedTuple):
    """Pieces in the order of time. `side` names the rows that they load, or is `SHARED`."""

    side: str
    pieces: list[Piece]
    backwards: bool = False
    """Whether it un-loads its row, and so is a state only as seen from the measurement."""

    @property
    def wires(self) -> set[int]:
        return {wire for piece in self.pieces for wire in piece.gate.wires}

    @property
    def slot_sides(self) -> set[str]:
        return _sides(self.pieces)


def stretches(template: Template) -> list[Stretch]:
    """The stretches in the order in which they may run. A gate at a border lies partly in each."""
    pieces = list(_pieces(template))
    # The row of a circuit with fixed members depends on the cluster too, and still comes first.
    side = "uv" if _sides(pieces) == {"uv", "v"} else "u"
    first, rest = _take(pieces, {side})
    if _sides(first) != {side}:
        loading, rest = _take(pieces, {"u", "v", "uv"})
        found = [Stretch("uv", loading), Stretch(SHARED, rest)]
    elif side == "u" and set(template.final_layout.values()) == set(template.measured):
        found = [Stretch("u", first), Stretch("v", rest, backwards=True)]
    else:
        second, rest = _take(rest, {"v"})
        found = [Stretch(side, first), Stretch("v", second), Stretch(SHARED, rest)]
    return [stretch._replace(pieces=_joined(stretch.pieces)) for stretch in found]


def _pieces(template: Template) -> Iterator[Piece]:
    for number, gate in enumerate(template.gates()):
        if isinstance(gate, TwoQubitGate):
            yield Piece(number, gate)
            continue
        # The empty piece lets the stretch before this gate end with a one-qubit gate of its own.
        for factors in [(), *((factor,) for factor in gate.factors)]:
            yield Piece(number, OneQubitGate(gate.wire, factors))


def _take(pieces: Sequence[Piece], sides: set[str]) -> tuple[list[Piece], list[Piece]]:
    """All that precedes the slots of these sides, with a last gate on each wire; and the rest."""
    needed: set[int] = set()
    inside = [False] * len(pieces)
    for n in reversed(range(len(pieces))):
        wires = pieces[n].gate.wires
        if _sides([pieces[n]]) & sides or needed.intersection(wires):
            inside[n] = True
            needed.update(wires)
    after_coupling: set[int] = set()
    for n, (_, gate) in enumerate(pieces):
        if isinstance(gate, OneQubitGate) and gate.wire in after_coupling:
            inside[n] = True
        after_coupling.difference_update(gate.wires)
        if isinstance(gate, TwoQubitGate) and inside[n]:
            after_coupling.update(gate.wires)
    return (
        [piece for piece, taken in zip(pieces, inside, strict=True) if taken],
        [piece for piece, taken in zip(pieces, inside, strict=True) if not taken],
    )


def _sides(pieces: Sequence[Piece]) -> set[str]:
    return {
        factor.side for piece in pieces for factor in _factors(piece) if isinstance(factor, Slot)
    }


def _factors(piece: Piece) -> tuple[Factor, ...]:
    return piece.gate.factors if isinstance(piece.gate, OneQubitGate) else ()


def _joined(pieces: Sequence[Piece]) -> list[Piece]:
    """One piece for each gate."""
    joined: list[Piece] = []
    for piece in pieces:
        if joined and joined[-1].number == piece.number:
            factors = _factors(joined.pop()) + _factors(piece)
            piece = Piece(piece.number, OneQubitGate(piece.gate.wires[0], factors))
        joined.append(piece)
    return joined
