"""What all distance circuits have in common: a shape, and the map from probability to distance."""

from collections.abc import Callable
from dataclasses import dataclass

import cirq
import numpy as np

from qnnc import names
from qnnc.circuits.embedding import distance_line, embed
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.records import encoding_named, method_named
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
        """Oracle queries in one run."""
        return method_named(self.method).queries

    @property
    def length(self) -> int:
        """The entries of an embedded vector, before any padding."""
        return self.n_features + 1

    def circuit(self) -> "DistanceCircuit":
        """The circuit, with slots, that serves every pair of this shape."""
        method = method_named(self.method)
        method.check_takes(self.encoding)
        return method.circuits[self.encoding](self)

    def decoder(
        self, gain: np.ndarray, X: np.ndarray, Y: np.ndarray
    ) -> Callable[[np.ndarray], np.ndarray]:
        """The map from each pair's probability to its squared distance, clipped at 0."""
        return method_named(self.method).decoder(self, gain, X, Y)

    def probability(
        self, squared: np.ndarray, gain: np.ndarray, X: np.ndarray, Y: np.ndarray
    ) -> np.ndarray:
        """The noiseless probability for non-zero vectors whose squared distances are known."""
        return method_named(self.method).probability(self, squared, gain, X, Y)

    def embed(self, vectors: np.ndarray) -> np.ndarray:
        """The unit vectors that an overlap method loads."""
        padding = 2 ** register_size(self.length) - self.n_features
        constants = padding if encoding_named(self.encoding).spreads_constant else 1
        return embed(vectors, self.embedding_weight, constants)

    def distance_line(self, X: np.ndarray, Y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The offset and slope with which d² = offset - slope × overlap, for every pair."""
        return distance_line(X, Y, self.embedding_weight)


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
