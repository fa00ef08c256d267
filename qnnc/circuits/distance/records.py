"""What a method or an encoding must say about itself, and the tables that hold them.

The package's own records are in `methods.py` and `encodings.py`. All other code asks a record, so
what a record lacks is refused by name.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qnnc import checks
from qnnc.circuits.subroutines.preparation import Preparation


@dataclass(frozen=True)
class OracleForm:
    """The method's circuit on the paper's oracles O and F."""

    rows: Callable[[np.ndarray, list[np.ndarray]], np.ndarray]
    """From u and the clusters to the rows that the oracles hold."""
    prepare: Callable[..., Preparation]
    """From those rows, the clusters' sizes, and the select and value registers to the circuit."""
    gain: float
    """The multiple of d·r_max² by which the circuit shrinks its signal."""
    embeds: bool
    """Whether the rows take the signed embedding first."""


@dataclass(frozen=True)
class SearchForm:
    """How the coherent search reads the oracle form."""

    work_qubits: Callable[[int], int]
    """The qubits that one distance circuit prepares, given those of one flagged state."""
    contrast: float | None
    """The search estimates contrast × (1 − overlap²), or with None the squared distance itself."""


@dataclass(frozen=True)
class CostForm:
    """What `estimate_resources` counts besides the loads, each given the work qubits."""

    good_qubits: Callable[[int], int]
    toffolis: Callable[[int], int]


@dataclass(frozen=True)
class Method:
    """A way to turn two vectors into the probability that every measured bit reads 0."""

    name: str
    summary: str
    circuits: Mapping[str, Callable[..., Any]]
    """For each encoding that it takes, a function from a `Shape` to a `DistanceCircuit`."""
    decoder: Callable[..., Callable[[np.ndarray], np.ndarray]]
    """From (shape, gain, X, Y) to the map from each pair's probability to its d²."""
    probability: Callable[..., np.ndarray]
    """The decoder's inverse, from (shape, squared, gain, X, Y)."""
    queries: int
    """Oracle queries in one run: each load is F, O and O†, or stands for them."""
    reads: tuple[str, ...] = ()
    """The options that take effect only with a method that names them."""
    steepness: Callable[..., np.ndarray] | None = None
    """From (shape, gain, X, Y) to roughly the change of d² with the probability; else the gain."""
    superposes: bool = False
    """Whether the second vector may be a cluster in superposition."""
    oracle: OracleForm | None = None
    search: SearchForm | None = None
    cost: CostForm | None = None

    def oracle_form(self) -> OracleForm:
        return self._has(self.oracle, "oracle", "the oracle encoding")

    def search_form(self) -> SearchForm:
        return self._has(self.search, "search", "the coherent search")

    def cost_form(self) -> CostForm:
        return self._has(self.cost, "cost", "the count of resources")

    def check_takes(self, encoding: str) -> None:
        """Raise ValueError unless the method has a circuit in this encoding."""
        if encoding_named(encoding).by_pair:
            self.oracle_form()
        elif encoding not in self.circuits:
            by_pair = [name for name, one in ENCODINGS.items() if one.by_pair and self.oracle]
            raise ValueError(
                f"method {self.name!r} has no circuit in the {encoding} encoding; "
                f"choose the encoding from {', '.join([*self.circuits, *by_pair])}"
            )

    def _has(self, form: Any, kind: str, user: str) -> Any:
        if form is None:
            able = ", ".join(name for name, method in METHODS.items() if getattr(method, kind))
            raise ValueError(
                f"method {self.name!r} has no {kind} form, which {user} needs; choose from {able}"
            )
        return form


@dataclass(frozen=True)
class Encoding:
    """A way to load a vector."""

    name: str
    loader: Callable[..., Any] | None
    """From a `Shape` to the `Loader` of the overlap methods."""
    reads: tuple[str, ...] = ()
    """The options that take effect only with an encoding that names them."""
    by_pair: bool = False
    """Whether the data are built into the method's oracle form, so each pair compiles anew."""
    spreads_constant: bool = False
    """Whether the signed embedding's constant fills all the padding, to keep the peak low."""
    in_search: str | None = None
    """The encoding of the coherent search that an estimator runs under this name, if any."""
    seconds: Callable[..., float] | None = None
    """From a `Shape` and a number of rows to the rough time that fitting their gates takes."""
    hint: str = "use fewer features (PCA), the inversion test or the amplitude encoding"
    """What to do about a circuit that is too large."""


METHODS: dict[str, Method] = {}
ENCODINGS: dict[str, Encoding] = {}


def register(record: Method | Encoding) -> None:
    """Make a record known by its name."""
    table: dict[str, Any] = METHODS if isinstance(record, Method) else ENCODINGS
    if record.name in table:
        raise ValueError(f"{record.name!r} is taken; give the new record another name")
    table[record.name] = record


def method_named(name: Any) -> Method:
    return METHODS[checks.one_of("method", name, METHODS)]


def encoding_named(name: Any) -> Encoding:
    return ENCODINGS[checks.one_of("encoding", name, ENCODINGS)]


def check_superposes(method: Any) -> None:
    """Raise ValueError unless this method can measure the distance to a whole cluster."""
    if not method_named(method).superposes:
        able = " or ".join(name for name, record in METHODS.items() if record.superposes)
        raise ValueError(
            f"{method} compares u with one vector; only the {able} method can superpose a "
            f"cluster, so use method={able!r}"
        )
