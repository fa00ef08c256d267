"""The price of finding one nearest neighbour: the paper's bounds, its rivals, and our circuits."""

import math
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qnnc import checks
from qnnc.circuits.distance.records import method_named
from qnnc.circuits.subroutines.oracles import SparseVectors
from qnnc.hardware.device import Device
from qnnc.options.table import read
from qnnc.search.cost import gate_formulas
from qnnc.search.cost.gate_count import GateCount
from qnnc.search.cost.rounds import SearchCost
from qnnc.search.problem import build_problem, problem_options
from qnnc.search.schedule import Schedule
from qnnc.theory import bounds
from qnnc.theory.baselines import monte_carlo_samples
from qnnc.theory.crossover import BOUNDS, crossover

MAX_SIZE = 10**30
_MOST_SCALE_FOR_OVERLAPS = 10**6
_ROUNDING = 1e-9
_OPTIONS = ["epsilon", "failure_probability", "method", "encoding", "precision_bits", "copies"]
_OPTIONS += ["value_bits", "device"]


@dataclass(frozen=True)
class Circuit:
    """The logical qubits and gates of one part of the search; see `GateCount` for the classes.

    At `gate_error` on each of those gates, the part is free of faults except with the failure
    probability. `basis` is "exact", "worst case" (over all data of this size) or "at most" (over
    the thresholds and rounds that a search may draw).
    """

    qubits: int
    toffoli: int
    rotations: int
    two_qubit: int
    queries: int
    gate_error: float | None
    basis: str

    @property
    def gates(self) -> int:
        """The gates of all three classes."""
        return self.toffoli + self.rotations + self.two_qubit


@dataclass(frozen=True)
class Resources:
    """What `estimate_resources` finds. `dataclasses.asdict` makes it plain data.

    `settings` has the problem and the precision chosen for it. `bounds` and `classical` count
    queries, and `crossover` is the n_train from which a bound is below direct calculation.
    `notes` says in words what the figures come to.
    """

    settings: dict[str, Any]
    bounds: dict[str, bounds.Bound]
    classical: dict[str, int]
    crossover: dict[str, float]
    circuits: dict[str, Circuit]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Size:
    n_train: int
    n_features: int
    sparsity: int
    r_max: float
    unit_vectors: bool | None

    @property
    def scale(self) -> float:
        return self.sparsity * self.r_max**2


def estimate_resources(
    u: ArrayLike | None = None,
    V: ArrayLike | None = None,
    *,
    n_train: int | None = None,
    n_features: int | None = None,
    sparsity: int | None = None,
    r_max: float | None = None,
    epsilon: float = 0.1,
    failure_probability: float = 0.1,
    method: str = "euclidean",
    encoding: str = "rotation",
    precision_bits: int | None = None,
    copies: int | None = None,
    value_bits: int | None = None,
    n_clusters: int = 2,
    device: Device | str | PathLike[str] | None = "willow_pink",
) -> Resources:
    """Price `find_nearest(u, V)` with the same options, or the worst case for data of some size.

    Every figure comes from a formula. No circuit is built or run.

    Args:
        n_train, n_features: M and N, in place of u and V.
        sparsity: d, the most non-zero entries in a vector; N by default.
        r_max: the largest magnitude of an entry; by default 1/√d, the least for unit vectors.
        n_clusters: k, for the k-means corollary and the Monte-Carlo centroid.
        device: the chip whose qubits and gate error the last note sets beside those needed.

    Returns:
        A `Resources`. Its `circuits` has the logical qubits, gates and queries of each part and of
        the whole "search". Its `bounds` and `classical` have the queries that the paper allows and
        that classical methods take, and its `notes` compare them in words.

    >>> import qnnc
    >>> found = qnnc.estimate_resources(n_train=2000, n_features=256, device=None)
    >>> found.circuits["search"].qubits, found.classical["direct"]
    (1090, 512000)
    """
    values = {name: read(name, value) for name, value in locals().items() if name in _OPTIONS}
    method_named(method).cost_form()
    options, chip = problem_options(values), values["device"]
    epsilon, failure = values["epsilon"], values["failure_probability"]
    if value_bits is not None and encoding != "oracle":
        raise ValueError("only the oracle encoding has a value register; leave value_bits out")
    sizes = (n_train, n_features, sparsity, r_max)
    if u is None and V is None:
        size = _given_size(*sizes)
        rows = _stand_in(size, method)
    elif any(value is not None for value in sizes):
        raise ValueError(
            "data set their own n_train, n_features, sparsity and r_max; leave those out"
        )
    else:
        size, rows = _data_size(u, V)
    n_clusters = checks.whole_number("n_clusters", n_clusters, high=size.n_train)

    schedule = Schedule.of(size.n_train, failure)
    miss = schedule.miss_probability
    problem = build_problem(
        rows[0], rows[1:], [1] * len(rows[1:]), miss_probability=miss, **options
    )
    printed = _bounds(size.n_train, n_clusters, size.scale, epsilon, failure)
    if V is None:
        cost = SearchCost.worst(problem, size.n_train, size.n_features, size.sparsity)
    else:
        cost = SearchCost.of(problem)
    circuits = _circuits(cost, schedule, failure, "worst case" if V is None else "exact")
    settings = {
        **vars(size),
        "scale": size.scale,
        "epsilon": epsilon,
        "failure_probability": failure,
        "n_clusters": n_clusters,
        "method": method,
        "encoding": encoding,
        "precision_bits": cost.precision_bits,
        "copies": cost.copies,
        "value_bits": problem.data.value_bits,
        "preparations": schedule.repeats * schedule.preparations,
    }
    classical = _classical(size, n_clusters, epsilon, failure)
    shared = {"scale": size.scale, "epsilon": epsilon, "failure_probability": failure}
    by_hand = any(value is not None for value in (precision_bits, copies, value_bits))
    return Resources(
        settings,
        printed,
        classical,
        {name: crossover(size.n_features, name, **shared) for name in BOUNDS},
        circuits,
        (*_findings(classical, circuits, chip), *_caveats(size, method, by_hand)),
    )


def _given_size(n_train: Any, n_features: Any, sparsity: Any, r_max: Any) -> _Size:
    if n_train is None or n_features is None:
        raise ValueError("give data, or both n_train and n_features")
    n_train = checks.whole_number("n_train", n_train, low=2, high=MAX_SIZE)
    n_features = checks.whole_number("n_features", n_features, high=MAX_SIZE)
    sparsity = n_features if sparsity is None else sparsity
    sparsity = checks.whole_number("sparsity", sparsity, high=n_features)
    r_max = sparsity**-0.5 if r_max is None else checks.real_number("r_max", r_max, 1e-30, 1e30)
    fits = r_max <= 1 and sparsity * r_max**2 > 1 - _ROUNDING
    return _Size(n_train, n_features, sparsity, r_max, None if fits else False)


def _data_size(u: ArrayLike | None, V: ArrayLike | None) -> tuple[_Size, np.ndarray]:
    if u is None or V is None:
        raise ValueError("give both the test vector u and the training vectors V, or neither")
    members = checks.vectors("V", V)
    count, length = members.shape
    point = checks.one_vector("u", u, length)
    if count == 1:
        raise ValueError("one training vector needs no search; give at least two")
    data = SparseVectors(np.vstack([point, members]))
    if not 1e-30 <= data.r_max <= 1e30:
        raise ValueError(f"the largest entry is {data.r_max:g}; scale the data to nearer 1")
    unit = np.allclose(np.linalg.norm(data.rows, axis=1), 1, rtol=0, atol=1e-6)
    return _Size(count, length, data.sparsity, float(data.r_max), bool(unit)), data.rows


def _by_overlap(method: str) -> bool:
    return method_named(method).search_form().contrast is not None


def _stand_in(size: _Size, method: str) -> np.ndarray:
    """Two short vectors for which `build_problem` chooses the precision that it would at full size.

    That choice depends on d·r_max² and, for the overlap methods, on the lengths.
    """
    if not _by_overlap(method):
        return np.full((2, 1), math.sqrt(size.scale))
    if size.unit_vectors is False or size.scale > _MOST_SCALE_FOR_OVERLAPS:
        low = size.sparsity**-0.5
        high = min(1, low * math.sqrt(_MOST_SCALE_FOR_OVERLAPS))
        raise ValueError(
            f"without data, {method} is priced for unit vectors; give r_max from {low:.10g} to "
            f"{high:.10g}, or data, or method='euclidean'"
        )
    length = math.ceil(size.scale - _ROUNDING)
    largest = size.scale / length
    squares = np.full(length, max(1 - largest, _ROUNDING) / max(length - 1, 1))
    squares[0] = largest
    return np.tile(np.sqrt(squares), (2, 1))


def _bounds(n_train: int, n_clusters: int, *paper: float) -> dict[str, bounds.Bound]:
    return {
        **{name: formula(n_train, *paper) for name, formula in BOUNDS.items()},
        "kmeans": bounds.kmeans_bound(n_train, n_clusters, *paper),
        "kmeans_corrected": bounds.kmeans_bound(n_train, n_clusters, *paper, corrected=True),
    }


def _classical(size: _Size, n_clusters: int, epsilon: float, failure: float) -> dict[str, int]:
    """The queries of `qnnc.theory.baselines`; for the two that sample, the most at this size.

    The paper's N·M ignores F, with which a vector is read whole in 2d queries: "direct_sparse".
    """
    each_vector = monte_carlo_samples(size.n_train, 2 * size.scale, epsilon, failure)
    each_centroid = monte_carlo_samples(n_clusters, 3 * size.scale, epsilon, failure)
    return {
        "direct": bounds.classical_cost(size.n_train, size.n_features),
        "direct_sparse": size.n_train * min(size.n_features, 2 * size.sparsity),
        "monte_carlo": size.n_train * (each_vector + (not size.unit_vectors)),
        "monte_carlo_centroid": n_clusters
        * each_centroid
        * (3 + (size.sparsity < size.n_features)),
        "direct_kmeans": bounds.classical_cost(n_clusters, size.n_features, size.n_train),
    }


def _circuits(
    cost: SearchCost, schedule: Schedule, failure: float, of_tables: str
) -> dict[str, Circuit]:
    def part(qubits: int, gates: GateCount, basis: str = of_tables) -> Circuit:
        error = failure / gates.total if gates.total else None
        return Circuit(qubits, **vars(gates), gate_error=error, basis=basis)

    tables, bits, copies = cost.tables[-1], cost.precision_bits, cost.copies
    indices = tables.address_bits + tables.index_bits
    distance = cost.select_qubits + cost.work_qubits + cost.value_qubits
    search = "at most" if of_tables == "exact" else of_tables
    # Amplitude estimation borrows one clean qubit for a reflection on over five, with its control.
    borrowed = not cost.value_qubits and cost.work_qubits >= 5
    return {
        "position_oracle": part(indices, tables.position_oracle),
        "value_oracle": part(indices + (cost.value_qubits or 1), tables.value_oracle),
        "loading": part(indices + 1 + cost.value_qubits, cost.loading(tables)),
        "distance": part(distance, cost.distance),
        "amplitude_estimation": part(distance + copies * bits + borrowed, cost.estimation),
        "comparator": part(2 * bits + 1, gate_formulas.greater_than(bits), "exact"),
        "median": part(copies * bits + cost.scratch_qubits, cost.median, "exact"),
        "longest_round": part(cost.qubits, cost.round(schedule.max_iterations), search),
        "search": part(cost.qubits, cost.search(schedule), search),
        "search_without_oracles": part(
            cost.qubits, replace(cost, free_oracles=True).search(schedule), search
        ),
    }


def _findings(
    classical: dict[str, int], circuits: dict[str, Circuit], chip: Device | None
) -> list[str]:
    direct, search = classical["direct"], circuits["search"]
    load, free = circuits["loading"].gates, circuits["search_without_oracles"].gates
    best = min(classical["direct_sparse"], classical["monte_carlo"])
    queries = (
        f"In queries the search has {'an' if search.queries < best else 'no'} advantage: it makes "
        f"{search.queries / direct:.3g} times the N*M = {direct:.3g} of direct calculation"
    )
    if best < direct:
        queries += f", and {search.queries / best:.3g} times those of the cheapest classical method"
    error = (
        f"The search needs {search.qubits:,} logical qubits and an error of "
        f"{search.gate_error:.1e} a gate."
    )
    if chip is not None:
        summary = chip.summary()
        error += (
            f" {chip.name} has {summary['qubits']:,} physical qubits and a median two-qubit error "
            f"of {summary['two_qubit_error']:.1e}."
        )
    return [
        f"{queries}.",
        f"Loading the data by gates cancels any advantage, at every size. One load of the training "
        f"vectors takes {load:.3g} gates, {load / direct:.3g} times N*M, and the whole search "
        f"{search.gates / direct:.3g} times N*M. Its gates grow faster than N*M^1.5.",
        f"With oracles that took no gates, as the paper assumes, the search would still take "
        f"{free:.3g} gates, {free / direct:.3g} times N*M.",
        error,
    ]


def _caveats(size: _Size, method: str, by_hand: bool) -> list[str]:
    notes = []
    if size.unit_vectors is False:
        notes.append("The paper states its bounds for unit vectors, and these are not.")
    if size.unit_vectors is None and _by_overlap(method):
        notes.append(f"The precision of {method} is that for unit vectors.")
    if by_hand:
        notes.append("With bits or copies set by hand, the search may not keep to epsilon.")
    return notes
