"""A circuit as linear maps on one vector: the state itself, or its density matrix.

A density matrix on n qubits is a vector on 2n, and a channel is the matrix Σ K ⊗ K*. Both are
written here in the Pauli basis, where they are real: a channel is its Pauli transfer matrix.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from qnnc.circuits.slots import Slot
from qnnc.compiler.template import Template
from qnnc.hardware.noise import NoiseScale
from qnnc.simulate.events import Event, confusions, converted, events, is_noiseless, paulis


class LinearMap(NamedTuple):
    """A linear map on one or two wires, or a slot."""

    wires: tuple[int, ...]
    matrix: np.ndarray | Slot


@dataclass(frozen=True)
class TransferCircuit:
    """The maps, and the vectors at their two ends.

    `zero` and each entry of `effects` is a matrix with one column, or one for each outcome. Closing
    a pure state with effects gives amplitudes, and only measured wires have them.
    """

    pure: bool
    steps: list[LinearMap]
    zero: np.ndarray
    effects: dict[int, np.ndarray]
    n_wires: int
    measured: list[int]

    @property
    def dimension(self) -> int:
        return len(self.zero)

    def lift(self, unitaries: np.ndarray) -> np.ndarray:
        """One-qubit unitaries as they act on this circuit's vector."""
        return unitaries if self.pure else _transfer_matrices(unitaries)


def transfer_circuit(
    template: Template, noise: NoiseScale, *, pure: bool, all_outcomes: bool
) -> TransferCircuit:
    """The maps of `template`. Without `all_outcomes`, the only outcome is all zeros."""
    if pure and not is_noiseless(template, noise):
        raise ValueError("a pure state cannot hold noise or a confusion map; use pure=False")
    columns = [matrix[:, : 2 if all_outcomes else 1] for matrix in confusions(template, noise)]
    reported = dict(zip(template.measured_wires, columns, strict=True))
    return from_events(events(template, noise), len(template.qubits), reported, pure)


def from_events(
    sequence: Iterable[Event], n_wires: int, reported: Mapping[int, np.ndarray], pure: bool
) -> TransferCircuit:
    """The maps of the events. `reported` has each measured wire's confusion matrix, in order."""
    maps = converted(sequence, lambda kraus: kraus[0] if pure else _transfer_matrices(kraus).sum(0))
    steps = [LinearMap(*step) for step in maps]
    # |0> and |1>, one in each column.
    bits = np.eye(2) if pure else np.array([[1, 1], [0, 0], [0, 0], [1, -1]])
    effects = {} if pure else dict.fromkeys(range(n_wires), np.eye(4, 1))
    effects |= {wire: bits @ matrix / (1 if pure else 2) for wire, matrix in reported.items()}
    return TransferCircuit(pure, steps, bits[:, :1], effects, n_wires, list(reported))


def _transfer_matrices(operators: np.ndarray) -> np.ndarray:
    """The Pauli transfer matrix of ρ → KρK†, for each K."""
    size = operators.shape[-1]
    doubled = operators[..., :, None, :, None] * operators.conj()[..., None, :, None, :]
    shape = (*operators.shape[:-2], size**2, size**2)
    if size == 2:
        return (doubled.reshape(-1, 16) @ _one_qubit_change()).real.reshape(shape)
    basis = paulis(2).reshape(16, 16)
    return (basis.conj() @ doubled.reshape(shape) @ basis.T).real / size


@cache
def _one_qubit_change() -> np.ndarray:
    """The change of basis as one 16x16 matrix, so that a whole batch is one product."""
    basis = paulis(1).reshape(4, 4)
    return np.kron(basis.conj(), basis).T / 2
