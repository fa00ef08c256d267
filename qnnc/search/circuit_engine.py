"""The engine called `circuit`: builds each round from gates and runs every one of them."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import combinations, islice

import numpy as np

from qnnc import limits
from qnnc.circuits.controlled import Pattern
from qnnc.circuits.distance.records import method_named
from qnnc.circuits.gates import register
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.durr_hoyer import SearchState, search_round, search_state
from qnnc.circuits.subroutines.loading import loading_gates
from qnnc.circuits.subroutines.median import median_network
from qnnc.circuits.subroutines.oracles import SparseVectors
from qnnc.circuits.subroutines.queries import count_queries
from qnnc.circuits.subroutines.variance import ON_P, cluster_variance
from qnnc.compiler.template import Template
from qnnc.execute.executor import Executor
from qnnc.execute.task import Task
from qnnc.jobs import timing
from qnnc.jobs.processor import is_stock_simulator
from qnnc.search.marking import marked_patterns
from qnnc.search.problem import Problem
from qnnc.search.schedule import Round

# Gates times amplitudes: about a minute of qsim on one core, for each of a search's circuits.
_MOST_WORK = 2**38
# How many gates and channels one logical gate becomes on a device, and shots a circuit may need.
_DEVICE_GROWTH = 8
_SHOTS_PER_CIRCUIT = 64
_FIRST_BATCH = 8
# For each logical gate, and for each of the thresholds that a typical search goes through.
_BUILD_SECONDS, _COMPILE_SECONDS, _THRESHOLDS = 4e-5, 5e-4, 1
_SECONDS_PER_AMPLITUDE, _SECONDS_PER_NOISY_ENTRY, _SECONDS_PER_ROUND = 4e-10, 3e-9, 2e-5
# The estimates, and the sets of excluded candidates, among which the longest round is sought.
_MOST_TRIED = 17
# Compiling so many rounds takes less time than a processor needs for one search.
_MOST_CHECKED = 256


class CircuitEngine:
    """Runs rounds on qsim or a sampler.

    On qsim, a round that comes up again is not simulated again. A sampler charges for each shot,
    so it is asked for one at a time.
    """

    def __init__(self, problem: Problem, max_iterations: int, executor: Executor) -> None:
        self.problem, self.executor = problem, executor
        self._width, gates = round_size(problem, max_iterations)
        _check_size(problem, self._width, gates, executor)
        self._shots: dict[Round, tuple[int, list[int]]] = {}
        self._state = _state(problem)
        self._shape = [2 ** len(part) for part in (self._state.select, *self._state.values)]

    def check(self, max_iterations: int, n_excluded: int) -> None:
        """Refuse a search with a round that a sampler would reject, before it sends any.

        Each round is placed and routed on its own, so the longest does not vouch for the others.
        """
        if self.executor.on_qsim:
            return
        steps = [_longest_round(self.problem, max_iterations, n_excluded)]
        if not is_stock_simulator(self.executor.simulator):
            rounds = _rounds(self.problem, range(1, max_iterations + 1), n_excluded)
            steps += [Round(0), *islice(rounds, _MOST_CHECKED - 1)]
        self.executor.check(map(self.template, steps), Task.hint)

    def seconds(self, max_iterations: int, n_rounds: float) -> float:
        """A rough time on one core. Most of it goes to the first run of each different round."""
        executor, entries = self.executor, 2**self._width
        per_gate = _BUILD_SECONDS + entries * _SECONDS_PER_AMPLITUDE
        if executor.device:
            per_gate += _COMPILE_SECONDS
        if executor.noisy:
            per_gate += min(entries, 4 * _SHOTS_PER_CIRCUIT) * entries * _SECONDS_PER_NOISY_ENTRY
        gates = [round_size(self.problem, n)[1] for n in range(max_iterations + 1)]
        return (gates[0] + _THRESHOLDS * sum(gates[1:])) * per_gate + n_rounds * _SECONDS_PER_ROUND

    def template(self, step: Round) -> Template:
        """One round, compiled."""
        return self.executor.compile(round_task(self.problem, step))

    @property
    def queries_per_preparation(self) -> int:
        """Counted in the gates that were built."""
        return count_queries(self._state.ops)

    def measure(self, step: Round, rng: np.random.Generator) -> tuple[int, float] | None:
        """The index and score of one shot, or None if the index is padding."""
        step = step if step.iterations else Round(0)
        return self.problem.read(*map(int, np.unravel_index(self._outcome(step, rng), self._shape)))

    def chip_seconds(self, shots: Mapping[Round, int]) -> float:
        """A model of the time that so many shots of each round take, each in a job of its own."""
        if self.executor.device is None:
            return 0.0
        return sum(n * timing.chip_seconds(self.template(step), 1, 1) for step, n in shots.items())

    def distribution(self, step: Round) -> np.ndarray:
        """The simulated probabilities, laid out as the model's, with further rows for padding."""
        probabilities = self.executor.probabilities(round_task(self.problem, step)).reshape(
            self._shape
        )
        y = np.arange(2**self.problem.precision_bits)
        folding = np.eye(len(y) // 2 + 1)[np.minimum(y, len(y) - y)]
        for _ in self._state.values:
            probabilities = np.tensordot(probabilities, folding, axes=(1, 0))
        return probabilities

    def _outcome(self, step: Round, rng: np.random.Generator) -> int:
        batch, waiting = self._shots.get(step, (_FIRST_BATCH, []))
        if not waiting:
            shots = batch if self.executor.on_qsim else 1
            task = round_task(self.problem, step)
            waiting = self.executor.sample(task, shots, rng, self._width).tolist()
            self._shots[step] = (2 * shots, waiting)
        return waiting.pop()


@lru_cache(maxsize=_MOST_CHECKED)
def round_task(problem: Problem, step: Round) -> Task:
    """One round. It measures the index, then each estimate."""
    state = _state(problem)
    ops = search_round(state, _marked(problem, state, step), step.iterations)
    return Task.of(ops, [*state.select, *(qubit for value in state.values for qubit in value)])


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


def _check_size(problem: Problem, qubits: int, gates: int, executor: Executor) -> None:
    noisy, cost = executor.noisy, gates * (_DEVICE_GROWTH if executor.device else 1)
    work = cost * 2**qubits * (_SHOTS_PER_CIRCUIT if noisy else 1)
    if cost > limits.MAX_GATES or (executor.on_qsim and work > _MOST_WORK):
        smaller = ["fewer or shorter vectors"]
        smaller += [f"precision_bits below {problem.precision_bits}"] * (problem.precision_bits > 1)
        smaller += ["copies=1"] * (problem.copies > 1)
        smaller += ["encoding='rotation'"] * (problem.data.value_bits is not None)
        raise ValueError(
            f"a round of this search, with {problem.copies} copies of {problem.precision_bits} "
            f"bits, has about {qubits:,} qubits and {gates:,} gates, too many to simulate"
            f"{' under noise' if noisy else ''}; use engine='model', or {', '.join(smaller)}"
        )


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
    return marked_patterns(state.select, state.values, problem.count, problem.denominators, step)
