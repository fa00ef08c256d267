"""Placeholders for the one-qubit gates through which data enter a circuit."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import cirq
import numpy as np

Fillers = Mapping[str, Callable[..., np.ndarray]]
"""For each side, a function from rows of data to unitaries of shape (rows, slots, 2, 2).

Side "u" is given rows of the first set, "v" rows of the second, "uv" aligned rows of both.
"""


@dataclass(frozen=True)
class Slot(cirq.Gate):
    """The `index`-th data-dependent gate of one side, or its inverse."""

    side: str
    index: int
    inverted: bool = False

    def _num_qubits_(self) -> int:
        return 1

    def __pow__(self, exponent: Any) -> "Slot":
        if exponent not in (1, -1):
            return NotImplemented
        return replace(self, inverted=self.inverted != (exponent == -1))

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> str:
        return f"{self.side}[{self.index}]{'†' if self.inverted else ''}"

    def pick(self, unitaries: Mapping[str, np.ndarray]) -> np.ndarray:
        """This slot's unitary in every row of filled values."""
        value = unitaries[self.side][..., self.index, :, :]
        return value.conj().swapaxes(-1, -2) if self.inverted else value


@dataclass(frozen=True)
class RyFiller:
    """A filler of rotations about y. The simulator is quicker when it has their angles."""

    angles: Callable[..., np.ndarray]

    def __call__(self, *rows: np.ndarray) -> np.ndarray:
        return ry_matrices(self.angles(*rows))


def fresh_slots(side: str) -> Iterator[Slot]:
    """Slots 0, 1, 2, ... of one side."""
    return (Slot(side, index) for index in count())


def fill(fillers: Fillers, u_rows: np.ndarray, v_rows: np.ndarray) -> dict[str, np.ndarray]:
    """The unitaries of every slot, for aligned rows of the two sets."""
    rows = {"u": (u_rows,), "v": (v_rows,), "uv": (u_rows, v_rows)}
    return {side: filler(*rows[side]) for side, filler in fillers.items()}


def fill_pair(fillers: Fillers, u: np.ndarray, v: np.ndarray) -> dict[str, np.ndarray]:
    """The unitaries of every slot for one pair, as (slots, 2, 2)."""
    return {side: values[0] for side, values in fill(fillers, u[None], v[None]).items()}


def ry_matrices(angles: np.ndarray) -> np.ndarray:
    """The unitary of `cirq.ry` for each angle."""
    cos, sin = np.cos(angles / 2), np.sin(angles / 2)
    return np.stack([cos, -sin, sin, cos], axis=-1).reshape(*angles.shape, 2, 2)
