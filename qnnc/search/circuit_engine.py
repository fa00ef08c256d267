"""The engine called `circuit`: builds each round from gates and runs every one of them."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import combinations, islice

import cirq
import numpy as np

from qnnc import limits
from qnnc.circuits.controlled import Pattern, both
from qnnc.circuits.distance.records import method_named
from qnnc.circuits.gates import register
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.durr_hoyer import SearchState, one_of, search_round, search_state
from qnnc.circuits.subroutines.folding import folded_below
from qnnc.circuits.subroutines.loading import loading_gates
from qnnc.circuits.subroutines.median import median_network
from qnnc.circuits.subroutines.oracles import SparseVectors
from qnnc.circuits.subroutines.queries import count_queries
from qnnc.circuits.subroutines.ratio import ratio_below, ratio_bounds
from qnnc.circuits.subroutines.variance import ON_P, cluster_variance
from qnnc.compiler.template import Template
from qnnc.execute.executor import (
    BEST,
    Where,
    checked_template,
    outcome_probabilities,
    placed,
    sample_outcomes,
    send,
)
from qnnc.hardware.device import Device
from qnnc.hardware.noise import CALIBRATED, NoiseScale
from qnnc.jobs import timing
from qnnc.jobs.dispatcher import Dispatcher
from qnnc.jobs.processor import is_stock_simulator
from qnnc.search.problem import Problem
from qnnc.search.schedule import Round

# Gates times amplitudes: about a minute of qsim on one core, for each of a search's circuits.
_MOST_WORK = 2**38
# How many gates and channels one logical gate becomes on a device, and shots a circuit may need.
_DEVICE_GROWTH = 8
_SHOTS_PER_CIRCUIT = 64
_MOST_QUBITS_BY_DENSITY_MATRIX = 7
_FIRST_BATCH = 8
# The estimates, and the sets of excluded candidates, among which the longest round is sought.
_MOST_TRIED = 17
# Compiling so many rounds takes less time than a processor needs for one search.
_MOST_CHECKED = 256


class CircuitEngine:
    """Runs rounds on qsim or a sampler.

    On qsim, a round that comes up again is not simulated again. A sampler charges for each shot,
    so it is asked for one at a time, through `dispatcher` if that is given.
    """

    def __init__(
        self,
        problem: Problem,
        max_iterations: int,
        device: Device | None = None,
        noise: NoiseScale = CALIBRATED,
        simulator: str | cirq.Sampler = "auto",
        dispatcher: Dispatcher | None = None,
        where: Where = BEST,
    ) -> None:
        self.where = where
        self.problem, self.device, self.noise, self.simulator = problem, device, noise, simulator
        qubits, gates = round_size(problem, max_iterations)
        noisy = device is not None and not noise.is_zero
        _check_size(problem, qubits, gates, device is not None, noisy, isinstance(simulator, str))
        narrow = not noisy or qubits <= _MOST_QUBITS_BY_DENSITY_MATRIX
        self._exact = simulator == "exact" or (simulator == "auto" and narrow)
        self._shots: dict[Round, tuple[int, list[int]]] = {}
        self._state = _state(problem)
        self._shape = [2 ** len(part) for part in (self._state.select, *self._state.values)]
        self._dispatcher = dispatcher
        if dispatcher is None and not isinstance(simulator, str):
            self._dispatcher = Dispatcher(simulator, device)
        self._templates: dict[Round, Template] = {}

    def check(self, max_iterations: int, n_excluded: int) -> None:
        """Refuse a search with a round that a sampler would reject, before it sends any.

        Each round is placed and routed on its own, so the longest does not vouch for the others.
        """
        if self._dispatcher is None:
            return
        self._template(_longest_round(self.problem, max_iterations, n_excluded), self._dispatcher)
        if not is_stock_simulator(self._dispatcher.sampler):
            rounds = _rounds(self.problem, range(1, max_iterations + 1), n_excluded)
            for step in [Round(0), *islice(rounds, _MOST_CHECKED - 1)]:
                self._template(step, self._dispatcher)

    @property
    def queries_per_preparation(self) -> int:
        """Counted in the gates that were built."""
        return count_queries(self._state.ops)

    def measure(self, step: Round, rng: np.random.Generator) -> tuple[int, float] | None:
        """The index and score of one shot, or None if the index is padding."""
        step = step if step.iterations else Round(0)
        index, *values = map(int, np.unravel_index(self._outcome(step, rng), self._shape))
        if index >= self.problem.count:
            return None
        size = 2**self.problem.precision_bits
        return index, self.problem.score(index, *(min(y, size - y) for y in values))

    def chip_seconds(self, shots: Mapping[Round, int]) -> float:
        """A model of the time that so many shots of each round take, each in a job of its own."""
        if self.device is None:
            return 0.0
        return sum(
            n * _round_seconds(self.problem, step, self.device, self.where)
            for step, n in shots.items()
        )

    def distribution(self, step: Round) -> np.ndarray:
        """The simulated chances, laid out as the model's, with further rows for padding."""
        probabilities = self._probabilities(step).reshape(self._shape)
        y = np.arange(2**self.problem.precision_bits)
        folding = np.eye(len(y) // 2 + 1)[np.minimum(y, len(y) - y)]
        for _ in self._state.values:
            probabilities = np.tensordot(probabilities, folding, axes=(1, 0))
        return probabilities

    def _outcome(self, step: Round, rng: np.random.Generator) -> int:
        if self._dispatcher is not None:
            return int(send(self._template(step, self._dispatcher), 1, self._dispatcher)[0])
        batch, waiting = self._shots.get(step, (_FIRST_BATCH, []))
        if not waiting:
            waiting = self._sample(step, batch, rng).tolist()
            self._shots[step] = (2 * batch, waiting)
        return waiting.pop()

    def _template(self, step: Round, dispatcher: Dispatcher) -> Template:
        if step not in self._templates:
            circuit = round_circuit(self.problem, step)
            self._templates[step] = checked_template(circuit, dispatcher, self.where)
        return self._templates[step]

    def _probabilities(self, step: Round) -> np.ndarray:
        return _probabilities(self.problem, step, self.device, self.noise, self.where)

    def _sample(self, step: Round, shots: int, rng: np.random.Generator) -> np.ndarray:
        if self._exact:
            probabilities = self._probabilities(step)
            return rng.choice(len(probabilities), size=shots, p=probabilities)
        return sample_outcomes(
            round_circuit(self.problem, step),
            shots,
            device=self.device,
            noise=self.noise,
            simulator=self.simulator,
            seed=int(rng.integers(2**63)),
            where=self.where,
        )


def round_circuit(problem: Problem, step: Round) -> cirq.Circuit:
    """The logical circuit of one round. It measures the index, then each estimate."""
    state = _state(problem)
    ops = search_round(state, _marked(problem, state, step), step.iterations)
    measured = [*state.select, *(qubit for value in state.values for qubit in value)]
    return cirq.Circuit(ops, cirq.measure(*measured, key="round"))


def round_size(problem: Problem, iterations: int) -> tuple[int, int]:
    """Estimates of the qubits and gates of a round, without building it."""
    data, bits, copies = problem.data, problem.precision_bits, problem.copies
    select, j = register_size(problem.count), register_size(max(problem.sizes) + 1)
    if problem.form.contrast is None:
        work = j + data.index_bits + 1
        work += 0 if problem.fixed is None else work + j + 1
        prepare = problem.n_estimates * loading_gates(select + j, data)
    else:
        work = problem.form.work_qubits(data.index_bits + 2)
        prepare = loading_gates(select, data) + loading_gates(0, data)
    sorting = copies + len(median_network(copies)) if copies > 1 else 0
    qubits = select + work + (data.value_bits or 0)
    qubits += problem.n_estimates * (copies * bits + sorting)
    # The reflections, V and the uniform states take about this many gates for each work qubit.
    step = 2 * prepare + 30 * work
    return qubits, (2 * iterations + 1) * copies * 2**bits * step


def _longest_round(problem: Problem, iterations: int, n_excluded: int) -> Round:
    """Of the rounds that may come up, the one whose marking takes the most gates."""
    if not iterations:
        return Round(0)
    steps, state = _rounds(problem, [iterations], n_excluded, _MOST_TRIED), _state(problem)
    return max(steps, key=lambda step: sum(len(p) ** 2 for p in _marked(problem, state, step)))


def _rounds(
    problem: Problem, iterations: Sequence[int], n_excluded: int, most_sets: int | None = None
) -> Iterator[Round]:
    """The rounds that may come up, with at most so many sets of excluded indices of each size."""
    outcomes = np.unique(np.linspace(0, 2**problem.precision_bits // 2, _MOST_TRIED, dtype=int))
    variances = outcomes if problem.fixed is not None else outcomes[:1]
    indices = range(problem.count if problem.fixed is not None else 1)
    scores = {
        problem.score(m, int(y), int(v)) for m in indices for y in outcomes for v in variances
    }
    exclusions = (
        frozenset(chosen)
        for size in range(n_excluded + 1)
        for chosen in islice(combinations(range(problem.count), size), most_sets)
    )
    return (
        Round(number, threshold, excluded)
        for excluded in exclusions
        for threshold in sorted({*scores, np.inf})
        for number in iterations
    )


def _check_size(
    problem: Problem, qubits: int, gates: int, compiled: bool, noisy: bool, on_qsim: bool
) -> None:
    cost = gates * (_DEVICE_GROWTH if compiled else 1)
    work = cost * 2**qubits * (_SHOTS_PER_CIRCUIT if noisy else 1)
    if cost > limits.MAX_GATES or (on_qsim and work > _MOST_WORK):
        rounding = "" if problem.data.value_bits is None else " and encoding='rotation'"
        raise ValueError(
            f"a round of this search, with {problem.copies} copies of {problem.precision_bits} "
            f"bits, has about {qubits:,} qubits and {gates:,} gates, too many to simulate"
            f"{' under noise' if noisy else ''}; use engine='model', or a few short vectors with "
            f"precision_bits=2 and copies=1{rounding}"
        )


@lru_cache(maxsize=256)
def _probabilities(
    problem: Problem, step: Round, device: Device | None, noise: NoiseScale, where: Where
) -> np.ndarray:
    return outcome_probabilities(
        round_circuit(problem, step), device=device, noise=noise, where=where
    )


@lru_cache(maxsize=256)
def _round_seconds(problem: Problem, step: Round, device: Device, where: Where) -> float:
    return timing.chip_seconds(placed(round_circuit(problem, step), device, where), 1, 1)


@lru_cache(maxsize=4)
def _state(problem: Problem) -> SearchState:
    data, sizes = problem.data, problem.sizes
    select = register("m", register_size(problem.count))
    clean = value = register("value", data.value_bits or 0)
    form = method_named(problem.method).oracle_form()
    rows = form.rows(data.rows[0], np.split(data.rows[1:], np.cumsum(sizes)[:-1]))
    data = SparseVectors(rows, data.value_bits)
    parts = [form.prepare(data, sizes, select, value)]
    if problem.fixed is not None:
        parts.append(cluster_variance(data, sizes, select, value))
        clean = [*value, ON_P]
    return search_state(
        select,
        problem.count,
        parts,
        problem.precision_bits,
        problem.copies,
        complement=problem.form.contrast is not None,
        clean=clean,
    )


def _marked(problem: Problem, state: SearchState, step: Round) -> list[Pattern]:
    bits, distance = problem.precision_bits, state.values[0]
    allowed = [index for index in range(problem.count) if index not in step.excluded]
    if problem.fixed is None:
        bound = int(np.ceil(min(step.threshold, 2**bits)))
        return both(one_of(state.select, allowed), folded_below(distance, bound))
    estimated = [index for index in allowed if np.isnan(problem.fixed[index])]
    ratio = ratio_below(distance, state.values[1], step.threshold)
    marked = both(one_of(state.select, estimated), ratio)
    for index in sorted(set(allowed) - set(estimated)):
        bound = int(ratio_bounds(problem.fixed[index], step.threshold, bits))
        marked += both(one_of(state.select, [index]), folded_below(distance, bound))
    return marked
