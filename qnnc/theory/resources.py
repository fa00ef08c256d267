"""The price of finding one nearest neighbour: the paper's bounds, its rivals, and our circuits."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qnnc import checks
from qnnc.circuits.distance.records import check_superposes, method_named
from qnnc.hardware.device import Device
from qnnc.options.table import read
from qnnc.search.cost import gate_formulas
from qnnc.search.cost.gate_count import GateCount
from qnnc.search.cost.rounds import SearchCost
from qnnc.search.problem import build_problem, checked_clusters, problem_options
from qnnc.search.schedule import Schedule
from qnnc.theory import bounds
from qnnc.theory.baselines import monte_carlo_samples
from qnnc.theory.crossover import BOUNDS, crossover
from qnnc.theory.error_correction import Machine, SurfaceCode
from qnnc.theory.problem_size import ProblemSize, by_overlap, data_size, given_size, stand_in

_OPTIONS = ["epsilon", "failure_probability", "method", "encoding", "precision_bits", "copies"]
_OPTIONS += ["value_bits", "device", "max_preparations", "max_iterations", "normalize"]


@dataclass(frozen=True)
class Circuit:
    """The logical qubits and gates of one part of the search; see `GateCount` for the classes.

    An error of `gate_error` on each of those gates is enough: the part is then free of faults
    except with the failure probability. `basis` is "exact", "worst case" (over all data of this
    size) or "at most" (over the thresholds and rounds that a search may draw).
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
    `notes` says in words what the figures come to. Given a physical error, `machine` runs the
    search as qnnc builds it, and `machine_with_qroam` has Qualtran's QROAM for the oracles.
    """

    settings: dict[str, Any]
    bounds: dict[str, bounds.Bound]
    classical: dict[str, int]
    crossover: dict[str, float]
    circuits: dict[str, Circuit]
    notes: tuple[str, ...]
    machine: Machine | None = None
    machine_with_qroam: Machine | None = None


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
    max_preparations: int | None = None,
    max_iterations: int | None = None,
    clusters: Sequence[ArrayLike] | None = None,
    normalize: bool = True,
    physical_error: float | None = None,
    cycle_time_us: float | None = None,
    error_budget: float | None = None,
    t_per_rotation: int | None = None,
    n_factories: int | None = None,
    factory_distances: tuple[int, int] | None = None,
) -> Resources:
    """Price `find_nearest(u, V)` with the same options, or the worst case for data of some size.

    Every figure comes from a formula. No circuit is built or run.

    Args:
        n_train, n_features: M and N, in place of u and V.
        sparsity: d, the most non-zero entries in a vector; N by default.
        r_max: the largest magnitude of an entry; by default 1/√d, the least for unit vectors.
        n_clusters: k, for the k-means corollary and the Monte-Carlo centroid.
        device: the chip whose qubits and gate error a note sets beside the search's.
        clusters, normalize: in place of V, to price `find_nearest_centroid(u, clusters)`.
        physical_error: the error of a physical gate. It asks for the surface-code machine, from
            the cost models of Qualtran, which the extra `qualtran` installs.
        cycle_time_us: one cycle of error correction; 1 by default.
        error_budget: the probability that the machine spoils one search; 0.01 by default.
        t_per_rotation: the T gates of one rotation. By default, enough that the errors of all
            rotations add up to half of the budget.
        n_factories, factory_distances: how many CCZ factories there are, and the code distances of
            their two levels. By default there is one, with the fewest qubit-hours.

    Returns:
        A `Resources`. Its `circuits` has the logical qubits, gates and queries of each part and of
        the whole "search". Its `bounds` and `classical` have the queries that the paper allows and
        that classical methods take, and its `notes` compare them in words. Its `machine` has the
        `code_distance`, `physical_qubits` and `hours` of one search, or is None.

    >>> import qnnc
    >>> found = qnnc.estimate_resources(n_train=2000, n_features=256, device=None)
    >>> found.circuits["search"].qubits, found.classical["direct"]
    (1090, 512000)
    """
    given = dict(locals())
    values = {name: read(name, given[name]) for name in _OPTIONS}
    method_named(method).cost_form()
    options, code = problem_options(values), _surface_code(given)
    epsilon, failure = values["epsilon"], values["failure_probability"]
    if value_bits is not None and encoding != "oracle":
        raise ValueError("only the oracle encoding has a value register; leave value_bits out")
    size, rows, sizes = _rows(given)
    count = size.n_train if clusters is None else len(sizes)
    n_clusters = checks.whole_number("n_clusters", n_clusters, high=size.n_train)
    n_clusters = n_clusters if clusters is None else count

    schedule = Schedule.of(
        count, failure, values["max_iterations"], None, values["max_preparations"]
    )
    options["miss_probability"] = schedule.miss_probability
    options["normalize"] = values["normalize"] and clusters is not None
    problem = build_problem(rows[0], rows[1:], sizes, **options)
    if u is None:
        cost = SearchCost.worst(problem, size.n_train, size.n_features, size.sparsity)
    else:
        cost = SearchCost.of(problem)
    circuits = _circuits(cost, schedule, failure, "worst case" if u is None else "exact")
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
    found = Resources(
        settings,
        _bounds(size.n_train, count, n_clusters, size.scale, epsilon, failure),
        classical,
        {name: crossover(size.n_features, name, **shared) for name in BOUNDS},
        circuits,
        (*_findings(classical, circuits, values["device"]), *_caveats(size, given)),
    )
    if code is None:
        return found
    built = code.machine(cost.qubits, cost.search(schedule))
    with_qroam = code.machine_with_qroam(cost, schedule)
    notes = (*found.notes, _machine_note(code, built, with_qroam))
    return replace(found, notes=notes, machine=built, machine_with_qroam=with_qroam)


def _surface_code(given: dict[str, Any]) -> SurfaceCode | None:
    names = (field.name for field in fields(SurfaceCode))
    assumed = {name: given[name] for name in names if given[name] is not None}
    if assumed and "physical_error" not in assumed:
        raise ValueError(f"{next(iter(assumed))} describes a machine; give physical_error too")
    return SurfaceCode(**assumed) if assumed else None


def _rows(given: dict[str, Any]) -> tuple[ProblemSize, np.ndarray, list[int]]:
    """The size, then u and the vectors or their stand-ins, and how many form each candidate."""
    u, V, clusters = given["u"], given["V"], given["clusters"]
    numbers = [given[name] for name in ("n_train", "n_features", "sparsity", "r_max")]
    if u is None and V is None and clusters is None:
        size = given_size(*numbers)
        return size, stand_in(size, given["method"]), [1]
    if any(number is not None for number in numbers):
        raise ValueError(
            "data set their own n_train, n_features, sparsity and r_max; leave those out"
        )
    if clusters is None:
        size, rows = data_size(u, V)
        return size, rows, [1] * size.n_train
    check_superposes(given["method"])
    parts = checked_clusters(clusters)
    if V is not None or len(parts) == 1:
        raise ValueError("give at least two clusters, and leave V out")
    return *data_size(u, np.vstack(parts)), [len(members) for members in parts]


def _bounds(n_train: int, count: int, n_clusters: int, *paper: float) -> dict[str, bounds.Bound]:
    """`count` is the search's candidates: the vectors, or their clusters."""
    return {
        **{name: formula(count, *paper) for name, formula in BOUNDS.items()},
        "kmeans": bounds.kmeans_bound(n_train, n_clusters, *paper),
        "kmeans_corrected": bounds.kmeans_bound(n_train, n_clusters, *paper, corrected=True),
    }


def _classical(
    size: ProblemSize, n_clusters: int, epsilon: float, failure: float
) -> dict[str, int]:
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
    borrowed = bool(cost.denominators) or (not cost.value_qubits and cost.work_qubits >= 5)
    estimates = cost.n_estimates * copies * bits
    variance = distance + cost.member_qubits + 1
    return {
        "position_oracle": part(indices, tables.position_oracle),
        "value_oracle": part(indices + (cost.value_qubits or 1), tables.value_oracle),
        "loading": part(indices + 1 + cost.value_qubits, cost.loading(tables)),
        "distance": part(distance, cost.distance),
        **({"variance": part(variance, cost.variance)} if cost.denominators else {}),
        "amplitude_estimation": part(
            distance + cost.variance_qubits + estimates + borrowed, cost.estimation
        ),
        "comparator": part(2 * bits + 1, gate_formulas.greater_than(bits), "exact"),
        "median": part(estimates + cost.scratch_qubits, cost.median, "exact"),
        "longest_round": part(cost.qubits, cost.round(schedule.longest_round), search),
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
        f"The search takes {search.qubits:,} logical qubits. An error of {search.gate_error:.1e} a "
        "gate is enough, and it may bear more; `qnnc tune` measures how much."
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


def _machine_note(code: SurfaceCode, built: Machine, with_qroam: Machine) -> str:
    def size(machine: Machine) -> str:
        return f"{machine.physical_qubits:,} physical qubits and {machine.hours:.3g} hours"

    return (
        f"By Qualtran's model of the surface code, one search takes {size(built)} with the oracles "
        f"as built, or {size(with_qroam)} with its QROAM. That assumes a physical error of "
        f"{code.physical_error:g}, a cycle of {code.cycle_time_us:g} us, "
        f"{code.n_factories:,} CCZ factor{'y' if code.n_factories == 1 else 'ies'} and an error "
        f"budget of {code.error_budget:g}."
    )


def _caveats(size: ProblemSize, given: dict[str, Any]) -> list[str]:
    notes, method = [], given["method"]
    if given["clusters"] is not None:
        notes.append("N*M reads every member. With the centroids at hand, k*N entries are enough.")
    if size.unit_vectors is False:
        notes.append("The paper states its bounds for unit vectors, and these are not.")
    if size.unit_vectors is None and by_overlap(method):
        notes.append(f"The precision of {method} is that for unit vectors.")
    by_hand = ("precision_bits", "copies", "value_bits", "max_preparations", "max_iterations")
    if any(given[name] is not None for name in by_hand):
        notes.append("With bits, copies or a budget set by hand, the search has no guarantee.")
    return notes
