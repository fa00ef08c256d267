"""What all distance circuits have in common: a shape, and the map from probability to distance."""

from collections.abc import Callable
from dataclasses import dataclass

import cirq
import numpy as np

from qnnc import names
from qnnc.circuits.distance.embedding import distance_line, embed
from qnnc.circuits.distance.records import encoding_named, method_named
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.slots import Fillers


class NegativeEntry(ValueError):
    """A circuit without the signed embedding was given a negative entry."""

    @classmethod
    def of(cls, entry: str, hint: str = "shift the data to remove them") -> "NegativeEntry":
        return cls(
            f"{entry}, and embedding_weight=0 takes no negative entry; keep the default weight, "
            f"or {hint}"
        )


UNSIGNED = {"embedding_weight": 0}
"""The keyword that drops the signed embedding."""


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
    layers: int = 3
    fixed_members: bool = False
    """Whether u is loaded first, so that the members' gates do not depend on it."""

    def __post_init__(self) -> None:
        if self.fixed_members and self.encoding != "amplitude":
            raise ValueError(
                f"centroid='fixed_members' has no circuit in the {self.encoding} encoding; "
                "use encoding='amplitude', or centroid='superposition' or 'mean'"
            )

    @property
    def queries(self) -> int:
        """Oracle queries in one run."""
        return method_named(self.method).queries

    @property
    def length(self) -> int:
        """The entries of an embedded vector, before any padding."""
        return max(self.n_features + (self.embedding_weight > 0), 2)

    @property
    def signed(self) -> bool:
        """Whether the circuit can tell v from -v."""
        reads = method_named(self.method).reads
        return self.embedding_weight > 0 or "embedding_weight" not in reads

    @property
    def data_share(self) -> float:
        """The part of an embedded vector's squared length that holds the data."""
        return 1 - self.embedding_weight

    def check_signs(self, name: str, rows: np.ndarray) -> None:
        """Raise ValueError if the circuit would take an entry of `rows` for its negative."""
        if not self.signed and len(negative := np.argwhere(rows < 0)):
            row, column = negative[0]
            entry = f"{name}[{row}, {column}] is {rows[row, column]:g}"
            raise NegativeEntry.of(entry)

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
        entries = embed(vectors, self.embedding_weight, constants)
        return np.pad(entries, ((0, 0), (0, max(self.length - entries.shape[1], 0))))

    def distance_line(self, X: np.ndarray, Y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The offset and slope with which d² = offset - slope × overlap, for every pair."""
        return distance_line(X, Y, self.embedding_weight)


@dataclass(frozen=True, eq=False)
class DistanceCircuit:
    """A circuit whose probability of reading 0 on every `measured` qubit encodes a distance.

    `gain(X, Y)` is the classical factor, such as d·r², by which the circuit shrinks each signal.
    `loaded(rows, n_jobs)` is set if the loading is approximate, and gives the states that stand in
    for the embedded rows.
    """

    operations: tuple[cirq.Operation, ...]
    measured: tuple[cirq.Qid, ...]
    fillers: Fillers
    gain: Callable[[np.ndarray, np.ndarray], np.ndarray]
    loaded: Callable[..., np.ndarray] | None = None

    @property
    def qubits(self) -> list[cirq.Qid]:
        """Every qubit that the circuit touches."""
        return sorted({*self.measured, *(q for op in self.operations for q in op.qubits)})
