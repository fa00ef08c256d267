"""The paper's coherent search: nearest neighbour (Theorem 1) and nearest centroid (Theorem 2)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

import cirq
import numpy as np
from numpy.typing import ArrayLike

from qnnc import checks
from qnnc.circuits.distance.records import check_superposes, method_named
from qnnc.execute.executor import Executor
from qnnc.execute.spent import Spent
from qnnc.execute.task import Task
from qnnc.hardware.device import Device
from qnnc.hardware.noise import CALIBRATED, NoiseScale
from qnnc.options.table import read
from qnnc.options.unused import changed, warn_of_unused
from qnnc.search.circuit_engine import CircuitEngine, round_task
from qnnc.search.model_engine import ModelEngine
from qnnc.search.problem import build_problem, checked_clusters, problem_options
from qnnc.search.schedule import Round, RoundLedger, Schedule, leaders

MAX_PREPARATIONS = 10**7


@dataclass(frozen=True)
class Found:
    """The answer of a search and what it cost.

    `shots` counts rounds, each run once, `circuits` the different circuits among them, and
    `queries` their calls to O and F. The model engine reports what the circuits would spend. A
    sampler draws exactly `shots` shots, each in a job of its own, less those that a checkpoint
    already held. `chip_seconds` is a model of their time on a processor, and 0 without a device.
    `logical_error` is that of the model of faults, and 0 if no such model ran.

    >>> import qnnc
    >>> found = qnnc.find_nearest([0], [[3], [1], [2]], n_neighbors=2, random_state=0)
    >>> found.indices, found.engine
    ((1, 2), 'model')
    """

    indices: tuple[int, ...]
    queries: int
    circuits: int
    shots: int
    precision_bits: int
    copies: int
    engine: str
    chip_seconds: float = field(default=0.0, compare=False)
    logical_error: float = 0.0

    @property
    def spent(self) -> Spent:
        """The cost in the form that `estimate_distances` and the estimators report."""
        return Spent(self.circuits, self.shots, self.queries, self.shots, self.chip_seconds)

    @property
    def index(self) -> int:
        """The nearest candidate: the first of `indices`."""
        return self.indices[0]


def find_nearest(
    u: ArrayLike,
    V: ArrayLike,
    *,
    method: str = "euclidean",
    epsilon: float = 0.1,
    failure_probability: float = 0.1,
    engine: str = "model",
    precision_bits: int | None = None,
    copies: int | None = None,
    n_neighbors: int = 1,
    encoding: str = "rotation",
    value_bits: int | None = None,
    device: Device | str | PathLike[str] | None = None,
    noise_scale: float | Mapping[str, float] = 1.0,
    noise_sources: Iterable[str] | None = None,
    simulator: str | cirq.Sampler = "auto",
    max_iterations: int | None = None,
    max_rounds: int | None = None,
    random_state: Any = None,
    checkpoint: str | PathLike[str] | None = None,
    placement: str | Iterable[cirq.GridQubit | str] = "best",
    run_on: Device | str | PathLike[str] | None = None,
    drift: float = 0.0,
    logical_error: float = 0.0,
    max_preparations: int | None = None,
) -> Found:
    """Find the row of V nearest to u, by amplitude estimation inside a Dürr-Høyer search.

    Except with `failure_probability`, the squared Euclidean distance of the answer is within
    `epsilon` of the least, whatever the method and the vectors' norms. That promise holds without
    noise, and while the options marked * are left as None.

    Args:
        method: "euclidean", "swap_test" or "inversion": the circuit that is estimated.
        engine: "circuit" runs every gate on qsim; "model" draws from the exact distribution of
            the same circuits, at any size, and has no device noise.
        precision_bits: * the qubits of one amplitude estimate.
        copies: * the odd number of estimates under each median.
        n_neighbors: how many to find, nearest first, each search excluding those before it.
        encoding: "oracle" keeps the paper's value register; "rotation" makes the same state
            without it. Both count the same queries.
        value_bits: * the size of the value register.
        device, noise_scale, noise_sources, simulator: as in `estimate_distances`, for the circuit
            engine. With no device the logical circuit runs without noise.
        max_iterations: * a cap on the Grover iterations of a round.
        max_rounds: * a cap on the rounds spent on each neighbour.
        checkpoint: a folder that keeps a sampler's shots, so that a search that stopped resumes.
        placement, run_on, drift: as in `estimate_distances`, for the circuit engine. Each round is
            routed on its own, so each gets random qubits of its own.
        logical_error: for the model engine, the probability of a fault in each logical gate, as
            `estimate_resources` counts them. This is a model: a round with any fault returns
            random bits.
        max_preparations: * a budget for each neighbour, in place of the promise's time-outs. A
            round of j iterations takes 2j + 1 preparations of all the estimates.

    Returns:
        A `Found`: the indices of the nearest rows, and what the search spent.

    >>> import qnnc
    >>> qnnc.find_nearest([1, 0], [[-1, 0], [0, 1], [0.9, 0.1]], random_state=0).index
    2
    """
    given = locals()
    return _find(u, checks.vectors("V", V), False, given)


_DEFAULTS = find_nearest.__kwdefaults__ or {}


def find_nearest_centroid(
    u: ArrayLike, clusters: Sequence[ArrayLike], *, normalize: bool = True, **options: Any
) -> Found:
    """Find the cluster whose centroid is nearest to u. Each cluster is a matrix of its members.

    With `normalize`, the search minimises distance²/σ, where σ is the mean squared distance of the
    members from their centroid, and `epsilon` bounds the error of each, not of the ratio. A cluster
    of one point, or of equal points, has σ = 1. The options are those of `find_nearest`; the only
    method is "euclidean".

    Returns:
        A `Found`, whose indices count the clusters.

    >>> import qnnc
    >>> clusters = [[[-1, 0], [-1, 0.4]], [[1, 0], [1, 0.4]]]
    >>> qnnc.find_nearest_centroid([0.8, 0.1], clusters, random_state=0).index
    1
    """
    checks.some_of("option", options, _DEFAULTS)
    check_superposes(options.get("method", _DEFAULTS["method"]))
    return _find(u, checked_clusters(clusters), read("normalize", normalize), options)


def _find(
    u: ArrayLike, clusters: list[np.ndarray] | np.ndarray, normalize: bool, given: Mapping[str, Any]
) -> Found:
    values = search_values(given, stacklevel=4)
    point = checks.one_vector("u", u, clusters[0].shape[-1])
    executor = Executor.start(values, given.get("random_state"), point, _members(clusters)[0])
    return prepare_search(point, clusters, normalize, values, executor, executor.seed)()


def search_values(given: Mapping[str, Any], stacklevel: int = 2) -> dict[str, Any]:
    """The options of `find_nearest`, checked. Warns of each that is set but has no effect."""
    values = {n: read(n, given.get(n, _DEFAULTS[n])) for n in _DEFAULTS if n != "random_state"}
    noise = NoiseScale.of(values["noise_scale"], values["noise_sources"])
    asks_for_noise = not noise.is_zero and noise != CALIBRATED
    if values["engine"] == "model" and (
        values["device"] is not None or asks_for_noise or values["simulator"] != "auto"
    ):
        raise ValueError(
            "the model engine has no device, noise or simulator; leave them out, or use "
            "engine='circuit'"
        )
    if values["device"] is None and asks_for_noise:
        raise ValueError("noise comes from a device; give one, such as device='willow_pink'")
    if values["checkpoint"] is not None and isinstance(values["simulator"], str):
        raise ValueError(
            "a checkpoint keeps a sampler's counts; leave it out, or pass a cirq.Sampler as "
            "simulator with engine='circuit'"
        )
    # Whatever noise is left to ask for is none, and a search without a device has none.
    set_here = set(changed(values, "search")) - ({"noise_scale"} if noise.is_zero else set())
    warn_of_unused(sorted(set_here), values | {"source": "coherent"}, stacklevel)
    return values


def prepare_search(
    u: np.ndarray,
    clusters: Sequence[np.ndarray] | np.ndarray,
    normalize: bool,
    values: Mapping[str, Any],
    executor: Executor,
    seed: int,
) -> "Search":
    """Check a search over clusters, or refuse it. A matrix stands for clusters of one row each.

    `values` are checked options, and any that is left out has its default. Searches that are one
    piece of work share one executor, and so their qubits and their drift.
    """
    (members, sizes), values = _members(clusters), {**_DEFAULTS, **values}
    method_named(values["method"]).search_form()
    if normalize or max(sizes) > 1:
        check_superposes(values["method"])
    count = checks.whole_number("n_neighbors", values["n_neighbors"], high=len(sizes))
    caps = values["max_iterations"], values["max_rounds"], values["max_preparations"]
    checks.whole_number("max_preparations", caps[-1] or 1, high=MAX_PREPARATIONS)
    schedule = Schedule.of(len(sizes), values["failure_probability"] / count, *caps)
    options = problem_options(values)
    if len(sizes) == 1:
        return Search(None, schedule, count, seed, executor, values["engine"])
    options |= {"normalize": normalize, "miss_probability": schedule.miss_probability}
    problem = build_problem(u, members, sizes, **options)
    engine: ModelEngine | CircuitEngine
    if values["engine"] == "model":
        engine = ModelEngine(problem, values["logical_error"])
    else:
        engine = CircuitEngine(problem, schedule.longest_round, executor)
        engine.check(schedule.longest_round, count - 1)
    return Search(engine, schedule, count, seed, executor, values["engine"])


@dataclass
class Search:
    """A search that is ready to run. Call it once. A lone candidate needs no engine."""

    engine: ModelEngine | CircuitEngine | None
    schedule: Schedule
    n_neighbors: int
    seed: int
    executor: Executor
    engine_name: str
    grover: bool = True
    """If False, this is the control: the same bits, copies and budget, and no Grover iteration."""
    ledger: RoundLedger = field(default_factory=RoundLedger)

    def __call__(self) -> Found:
        engine, ledger = self.engine, self.ledger
        if engine is None:
            return Found((0,), 0, 0, 0, 0, 0, self.engine_name)
        rng, found = np.random.default_rng(self.seed), list[int]()
        with self.executor.protected():
            for _ in range(self.n_neighbors):
                *_, (_, last) = self.leaders(frozenset(found), rng)
                found.append(last)
        queries = ledger.preparations * engine.queries_per_preparation
        costs = (queries, len(ledger.circuits), ledger.shots)
        sized = engine.problem.precision_bits, engine.problem.copies
        answer = Found(tuple(found), *costs, *sized, self.engine_name)
        if isinstance(engine, ModelEngine):
            return replace(answer, logical_error=engine.logical_error)
        return replace(answer, chip_seconds=engine.chip_seconds(ledger.circuits))

    def leaders(
        self, excluded: frozenset[int], rng: np.random.Generator
    ) -> Iterator[tuple[int, int]]:
        """`schedule.leaders` for one neighbour."""
        engine, schedule = self.engine, self.schedule
        assert engine
        if not self.grover:
            schedule = replace(schedule, max_iterations=0)
            if isinstance(engine, ModelEngine):
                rounds = int(min(schedule.repeats * schedule.preparations, schedule.max_rounds))
                self.ledger.enter(Round(0), rounds)
                return engine.leaders_without_grover(rounds, excluded, rng)
        return leaders(engine, schedule, excluded, self.ledger, rng)

    def largest_circuit(self) -> Task | None:
        """Of the rounds that have run gate by gate, the one with the most gates."""
        if not isinstance(self.engine, CircuitEngine):
            return None
        tasks = (round_task(self.engine.problem, step) for step in self.ledger.circuits)
        return max(tasks, key=lambda task: len(task.operations), default=None)


def _members(clusters: Sequence[np.ndarray] | np.ndarray) -> tuple[np.ndarray, list[int]]:
    """All the rows, and how many belong to each cluster."""
    if isinstance(clusters, np.ndarray):
        return clusters, [1] * len(clusters)
    return np.vstack(clusters), [len(members) for members in clusters]
