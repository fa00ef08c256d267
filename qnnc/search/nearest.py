"""The paper's coherent search: nearest neighbour (Theorem 1) and nearest centroid (Theorem 2)."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import cirq
import numpy as np
from numpy.typing import ArrayLike

from qnnc import checks, names
from qnnc.circuits.distance.records import check_superposes, method_named
from qnnc.circuits.subroutines.oracles import MAX_VALUE_BITS
from qnnc.estimate.options import Options, Run
from qnnc.execute.executor import Where
from qnnc.execute.spent import Spent
from qnnc.hardware.device import Device
from qnnc.hardware.device_file import load_device
from qnnc.hardware.noise import NoiseScale
from qnnc.jobs.checkpoint import seed_for
from qnnc.jobs.dispatcher import Dispatcher
from qnnc.options.table import read
from qnnc.options.unused import changed, warn_of_unused
from qnnc.search.amplitude_model import MAX_PRECISION_BITS, check_copies
from qnnc.search.circuit_engine import CircuitEngine
from qnnc.search.model_engine import ModelEngine
from qnnc.search.problem import build_problem
from qnnc.search.schedule import Engine, RoundLedger, Schedule, find_minimum

SEARCH_ENCODINGS = ("rotation", "oracle")
_PLACING = ("placement", "run_on", "drift")


@dataclass(frozen=True)
class Found:
    """The answer of a search and what it cost.

    `shots` counts rounds, each run once, `circuits` the different circuits among them, and
    `queries` their calls to O and F. The model engine reports what the circuits would spend. A
    sampler draws exactly `shots` shots, each in a job of its own, less those that a checkpoint
    already held. `chip_seconds` is a model of their time on a processor, and 0 without a device.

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
) -> Found:
    """Find the row of V nearest to u, by amplitude estimation inside a Dürr-Høyer search.

    Except with `failure_probability`, the squared Euclidean distance of the answer is within
    `epsilon` of the least, whatever the method and the vectors' norms. That promise holds without
    noise, and while the options marked * are left as None.

    Args:
        method: "euclidean", "swap_test" or "inversion": the circuit that is estimated.
        engine: "circuit" runs every gate on qsim; "model" draws from the exact distribution of
            the same circuits, without noise, at any size.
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

    Returns:
        A `Found`: the indices of the nearest rows, and what the search spent.

    >>> import qnnc
    >>> qnnc.find_nearest([1, 0], [[-1, 0], [0, 1], [0.9, 0.1]], random_state=0).index
    2
    """
    given = locals()
    members = checks.vectors("V", V)
    options = {name: given[name] for name in _DEFAULTS}
    return _prepared(u, members, [1] * len(members), normalize=False, **options)()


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
    if not isinstance(normalize, bool | np.bool_):
        raise ValueError(f"normalize must be True or False, not {normalize!r}")
    listed = clusters if isinstance(clusters, Iterable) else []
    parts = [checks.vectors(f"clusters[{m}]", cluster) for m, cluster in enumerate(listed)]
    if len({part.shape[1] for part in parts}) != 1:
        raise ValueError("give at least one cluster, and the same number of features in each")
    return prepare_search(u, parts, bool(normalize), None, options)()


def prepare_search(
    u: ArrayLike,
    clusters: Sequence[np.ndarray],
    normalize: bool,
    dispatcher: Dispatcher | None,
    options: Mapping[str, Any],
    where: Where | None = None,
) -> Callable[[], Found]:
    """Check a search over clusters, or refuse it, and return the function that runs it.

    Searches that are one piece of work pass one `dispatcher`, which then keeps all their shots,
    and one `where`, so that they share their qubits and their drift.
    """
    sizes, options = [len(members) for members in clusters], {**_DEFAULTS, **options}
    if normalize or max(sizes) > 1:
        check_superposes(options["method"])
    return _prepared(
        u, np.vstack(clusters), sizes, dispatcher, where, normalize=normalize, **options
    )


def drawn_where(options: Mapping[str, Any], seed: int) -> Where:
    """The placement and drift of a search with these options. Warns of any without effect."""
    named = (*_PLACING, "device", "simulator", "engine", "encoding", "value_bits")
    values = {name: read(name, options.get(name, _DEFAULTS[name])) for name in named}
    given = changed({name: values[name] for name in (*_PLACING, "value_bits")}, "estimator")
    warn_of_unused(given, values | {"source": "coherent"}, stacklevel=4)
    chosen = {name: values[name] for name in (*_PLACING, "device", "simulator")}
    return Options(**chosen, run=Run(seed)).where


def _prepared(
    u: ArrayLike,
    members: np.ndarray,
    sizes: list[int],
    dispatcher: Dispatcher | None = None,
    where: Where | None = None,
    *,
    engine: str,
    failure_probability: float,
    n_neighbors: int,
    device: Device | str | PathLike[str] | None,
    noise_scale: float | Mapping[str, float],
    noise_sources: Iterable[str] | None,
    simulator: str | cirq.Sampler,
    max_iterations: int | None,
    max_rounds: int | None,
    random_state: Any,
    checkpoint: str | PathLike[str] | None,
    **problem_options: Any,
) -> Callable[[], Found]:
    method_named(problem_options["method"]).search_form()
    device, noise_sources = read("device", device), read("noise_sources", noise_sources)
    point = checks.one_vector("u", u, members.shape[1])
    n_neighbors = checks.whole_number("n_neighbors", n_neighbors, high=len(sizes))
    failure = checks.real_number("failure_probability", failure_probability, high=1, strict=True)
    noise = NoiseScale.of(noise_scale, noise_sources)
    _check_backend(engine, device, noise, simulator)
    if checkpoint is not None and isinstance(simulator, str):
        raise ValueError(
            "a checkpoint keeps a sampler's counts; leave it out, or pass a cirq.Sampler as "
            "simulator with engine='circuit'"
        )
    loaded = None if device is None else load_device(device)
    seed = seed_for(checkpoint, random_state)
    schedule = Schedule.of(
        len(sizes),
        failure / n_neighbors,
        _optional("max_iterations", max_iterations, low=0),
        _optional("max_rounds", max_rounds),
    )
    placing = {name: problem_options.pop(name) for name in _PLACING}
    problem_options = checked_problem_options(**problem_options)
    backend = {"device": loaded, "simulator": simulator, "engine": engine}
    where = where or drawn_where(placing | problem_options | backend, seed)
    if len(sizes) == 1:
        return lambda: Found((0,), 0, 0, 0, 0, 0, engine)
    problem = build_problem(
        point, members, sizes, miss_probability=schedule.miss_probability, **problem_options
    )
    if dispatcher is None and not isinstance(simulator, str):
        data = (point, members)
        dispatcher = Dispatcher(simulator, loaded, checkpoint=checkpoint, seed=seed, data=data)
    runner: Engine
    if engine == "model":
        runner = ModelEngine(problem)
    else:
        most = schedule.max_iterations
        runner = CircuitEngine(problem, most, loaded, noise, simulator, dispatcher, where)
        runner.check(most, n_neighbors - 1)

    def search() -> Found:
        ledger, rng, found = RoundLedger(), np.random.default_rng(seed), list[int]()
        with dispatcher.protected() if dispatcher else nullcontext():
            for _ in range(n_neighbors):
                found.append(find_minimum(runner, schedule, frozenset(found), ledger, rng))
        queries = ledger.preparations * runner.queries_per_preparation
        costs = (
            queries,
            len(ledger.circuits),
            ledger.shots,
            problem.precision_bits,
            problem.copies,
        )
        seconds = runner.chip_seconds(ledger.circuits) if isinstance(runner, CircuitEngine) else 0.0
        return Found(tuple(found), *costs, engine, seconds)

    return search


def checked_problem_options(
    epsilon: float,
    precision_bits: int | None,
    copies: int | None,
    encoding: str,
    value_bits: int | None,
    **rest: Any,
) -> dict[str, Any]:
    """The keywords of `build_problem`, checked."""
    return {
        "epsilon": checks.real_number("epsilon", epsilon, strict=True),
        "precision_bits": _optional("precision_bits", precision_bits, high=MAX_PRECISION_BITS),
        "copies": None if copies is None else check_copies(copies),
        "encoding": checks.one_of("search encoding", encoding, SEARCH_ENCODINGS),
        "value_bits": _optional("value_bits", value_bits, low=2, high=MAX_VALUE_BITS),
        **rest,
    }


def _optional(name: str, value: int | None, **span: int) -> int | None:
    return None if value is None else checks.whole_number(name, value, **span)


def _check_backend(engine: str, device: object, noise: NoiseScale, simulator: object) -> None:
    checks.one_of("engine", engine, names.ENGINES)
    if not isinstance(simulator, cirq.Sampler):
        checks.one_of("simulator", simulator, names.SIMULATORS)
    asks_for_noise = not noise.is_zero and noise != NoiseScale.of(1.0)
    if engine == "model" and (device is not None or asks_for_noise or simulator != "auto"):
        raise ValueError(
            "the model engine has no device, noise or simulator; leave them out, or use "
            "engine='circuit'"
        )
    if device is None and asks_for_noise:
        raise ValueError("noise comes from a device; give one, such as device='willow_pink'")
