"""A distance job before it runs: what it compiles to, how long it takes, and whether it can."""

from dataclasses import replace
from typing import Any

import cirq
import numpy as np

from qnnc import limits
from qnnc.characterization.learning import Characterization
from qnnc.circuits.distance.records import encoding_named
from qnnc.compiler.template import Template
from qnnc.estimate import adaptive
from qnnc.estimate.experiment import Experiment
from qnnc.estimate.feasibility import check_cluster_size, check_days
from qnnc.estimate.options import DistanceOptions
from qnnc.estimate.tasks import oracle_circuit, shared_circuit
from qnnc.execute.executor import Executor
from qnnc.execute.spent import Spent
from qnnc.jobs.sampler_placeholder import AbsentSampler
from qnnc.options.table import OPTIONS

_ENTRIES_PER_BLOCK = 2**20
# Twirled instances cannot all hold their vectors of Y for the next block, so fewer blocks pay.
_ENTRIES_PER_TWIRLED_BLOCK = 2**24
_SECONDS_PER_ENTRY = 3e-7
_COMPILE_SECONDS_PER_GATE = 1.5e-3


class DistancePlan:
    """The job of `n_x` rows against `n_y`. Construction raises ValueError if it cannot run."""

    def __init__(
        self,
        n_x: int,
        n_y: int,
        n_features: int,
        options: DistanceOptions,
        executor: Executor,
        n_members: int = 1,
        fixed_members: bool = False,
    ) -> None:
        if n_features > limits.MAX_FEATURES:
            raise ValueError(
                f"{n_features:,} features are over the limit of {limits.MAX_FEATURES:,}; "
                "reduce them with PCA"
            )
        if n_members > 1 or fixed_members:
            options = replace(options, method=OPTIONS["method"].default_in("centroid"))
        self._size, self.executor = (n_x, n_y), executor
        self.options, self.shape = options, options.shape(n_features, n_members, fixed_members)
        encoding = encoding_named(options.encoding)
        self.by_pair = encoding.by_pair
        if self.by_pair:
            # Oracle circuits differ by pair. A dense one is the largest, and stands for them.
            rows = np.random.default_rng(0).normal(size=(1 + n_members, n_features))
            self.typical = self.experiment(rows[0], rows[1:].ravel())
        else:
            if n_members > 1:
                check_cluster_size(self.shape, executor, options.shots, n_x * n_y)
            self.typical = Experiment(
                self.shape, shared_circuit(self.shape), options, executor, self._size
            )
        tasks, self._instances = self.typical.tasks, self.typical.n_instances
        self._entries = entries = n_y * sum(task.n_outcomes for task in tasks)
        limits.require_memory(100 * entries, f"one row against {n_y:,}", "pass fewer rows at once")
        self.rows_per_block = self.block_rows(in_rounds=False)
        self._learning = None
        if options.recalibrate and "compensate" in options.mitigation and executor.device:
            self._learning = Characterization.for_circuit(executor, self.template)
        self.seconds = self.typical.seconds + (self._learning.seconds if self._learning else 0)
        if encoding.seconds:
            self.seconds += encoding.seconds(self.shape, n_x + n_y)
        if self.by_pair:
            n_gates = self._instances * sum(len(list(task.template.gates())) for task in tasks)
            self.seconds = n_x * n_y * (self.seconds + n_gates * _COMPILE_SECONDS_PER_GATE)
        self.seconds += n_x * entries * self._instances * _SECONDS_PER_ENTRY
        check_days(self.seconds, n_x * n_y, len(self.qubits), self.typical.hint)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the request alone, and no sampler. The circuits follow from it."""
        executor = self.executor
        if not executor.on_qsim:
            absent = AbsentSampler(type(executor.simulator).__name__)
            executor = replace(executor, simulator=absent, dispatcher=None)
        return DistancePlan, self._arguments(executor)

    def _arguments(self, executor: Executor) -> tuple[Any, ...]:
        cluster = self.shape.n_members, self.shape.fixed_members
        return (*self._size, self.shape.n_features, self.options, executor, *cluster)

    def recalibrated(self) -> tuple["DistancePlan", Spent]:
        """The plan that compensates for the couplers as counts show them now, and their cost."""
        if not (self._learning and self._learning.tasks):
            return self, Spent()
        executor = replace(self.executor, learnt=self._learning.run())
        return DistancePlan(*self._arguments(executor)), self._learning.cost

    def block_rows(self, in_rounds: bool) -> int:
        """How many rows of X to measure at once. Rounds keep every instance's probabilities."""
        rows = _ENTRIES_PER_BLOCK // self._entries
        if self._instances > 1:
            held = self._instances * (self._size[1] + (self._entries if in_rounds else 0))
            rows = _ENTRIES_PER_TWIRLED_BLOCK // (4 * self._entries + held)
        return max(1, min(rows, *(task.rows_per_block for task in self.typical.tasks)))

    def estimated_cost(self, in_rounds: bool = False) -> Spent:
        """What the job will spend if every pair gets all its shots. With oracles, at most."""
        (n_x, n_y), experiment, shots = self._size, self.typical, self.options.shots
        if self.by_pair:
            return (experiment.calibration_cost + experiment.cost(1)) * (n_x * n_y)
        # Each round and each block has jobs of its own.
        rounds = adaptive.rounds(shots) if in_rounds and shots else [None]
        whole, rest = divmod(n_x, size := self.block_rows(in_rounds))
        costs = (
            experiment.cost(size * n_y, r) * whole + experiment.cost(rest * n_y, r) for r in rounds
        )
        learning = self._learning.cost if self._learning else Spent()
        return sum(costs, experiment.calibration_cost + learning)

    def fidelities(self, rows: np.ndarray) -> np.ndarray:
        """The squared overlap of each row's loaded state with the one that it stands for."""
        if not (loaded := self.typical.logical.loaded):
            return np.ones(len(rows))
        exact = self.shape.embed(rows)
        return np.sum(loaded(rows, self.executor.n_jobs)[:, : exact.shape[1]] * exact, axis=1) ** 2

    def experiment(self, x: np.ndarray, y: np.ndarray) -> Experiment:
        """The experiment that serves this pair."""
        if not self.by_pair:
            return self.typical
        return Experiment(
            self.shape, oracle_circuit(self.shape, x, y), self.options, self.executor, (1, 1)
        )

    @property
    def template(self) -> Template:
        """The compiled distance circuit; with oracles, that of a dense pair."""
        return self.typical.template

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        return self.template.qubits

    def costs(self) -> dict[str, float]:
        return self.template.costs()
