"""What all distance circuits have in common: a shape, and the map from probability to distance."""

from collections.abc import Callable
from dataclasses import dataclass

import cirq
import numpy as np

from qnnc import names
from qnnc.circuits.embedding import distance_line
from qnnc.circuits.slots import Fillers


@dataclass(frozen=True)
class Shape:
    """All that decides a distance circuit except the data.

    With several members, a row of the second set holds the members end to end.
    """

    method: str
    encoding: str
    n_features: int
    n_members: int = 1
    embedding_weight: float = names.EMBEDDING_WEIGHT
    value_bits: int = 8

    @property
    def queries(self) -> int:
        """Oracle queries in one run: each load is F, O and O†, or stands for them."""
        return 3 if self.method == "euclidean" else 6

    def decoder(
        self, gain: np.ndarray, X: np.ndarray, Y: np.ndarray
    ) -> Callable[[np.ndarray], np.ndarray]:
        """The map from each pair's probability to its squared distance, clipped at 0."""
        if self.method == "euclidean":
            return lambda probability: gain * np.maximum(probability, 0)
        offset, slope = distance_line(X, Y, self.embedding_weight)
        slope = slope * gain

        def decode(probability: np.ndarray) -> np.ndarray:
            signal = 2 * probability - 1 if self.method == "swap_test" else probability
            return np.maximum(offset - slope * np.sqrt(np.maximum(signal, 0)), 0)

        return decode

    def probability(
        self, squared: np.ndarray, gain: np.ndarray, X: np.ndarray, Y: np.ndarray
    ) -> np.ndarray:
        """The noiseless probability for non-zero vectors whose squared distances are known."""
        if self.method == "euclidean":
            return squared / gain
        offset, slope = distance_line(X, Y, self.embedding_weight)
        signal = ((offset - squared) / (slope * gain)) ** 2
        return (1 + signal) / 2 if self.method == "swap_test" else signal


@dataclass(frozen=True, eq=False)
class DistanceCircuit:
    """A circuit whose chance of reading 0 on every `measured` qubit encodes a distance.

    `gain(X, Y)` is the classical factor, such as d·r², by which the circuit shrinks each signal.
    """

    operations: tuple[cirq.Operation, ...]
    measured: tuple[cirq.Qid, ...]
    fillers: Fillers
    gain: Callable[[np.ndarray, np.ndarray], np.ndarray]

    @property
    def qubits(self) -> list[cirq.Qid]:
        """Every qubit that the circuit touches."""
        return sorted({*self.measured, *(q for op in self.operations for q in op.qubits)})
