"""A task that is ready to run: its instances share out the shots, on qsim or on a sampler."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import cirq
import numpy as np
from joblib import effective_n_jobs

from qnnc import limits
from qnnc.circuits.slots import Fillers, fill_pair
from qnnc.compiler.template import Template
from qnnc.execute.counts import Counts
from qnnc.execute.lazy import Lazy
from qnnc.execute.runner import QsimRunner, draw, fill_pairs
from qnnc.execute.spent import Spent
from qnnc.jobs.instances import instance_counts
from qnnc.workers import gather

if TYPE_CHECKING:
    from qnnc.execute.executor import Executor

Program = tuple[Template, Fillers]
Kept = dict[tuple["CompiledTask", int], np.ndarray]
"""Each instance's exact probabilities for some rows, kept from one round of shots for the next."""

_Shots = TypeVar("_Shots", int, np.ndarray)
# Real time over the plans' prices. Those stay as they are, since they decide what a seed gives.
_PACE = 0.65
_NO_DATA = np.zeros((1, 0))


class CompiledTask:
    """Construction refuses what qsim cannot run, before any long work.

    The `programs` are the instances of one circuit: several if it is twirled, all with the same
    moments. `shots=None` asks for exact probabilities, and `size` is the number of rows of X and of
    Y to plan for. The outcomes are every bit string or, without `all_outcomes`, all zeros alone.
    """

    def __init__(
        self,
        executor: "Executor",
        programs: Sequence[Program],
        shots: int | None,
        size: tuple[int, int] = (1, 1),
        all_outcomes: bool = True,
        queries: int = 0,
        hint: str = "",
    ) -> None:
        if shots is None and executor.simulator not in ("auto", "exact"):
            raise ValueError(
                "trajectories and samplers cannot give an exact probability; "
                "set shots, or use the exact simulator"
            )
        self.executor, self.programs, self.shots, self.queries = executor, programs, shots, queries
        self.template, each = programs[0][0], shots and -(-shots // len(programs))
        self.n_outcomes = 2 ** len(self.template.measured) if all_outcomes else 1
        self._runners: Sequence[QsimRunner] = []
        self.seconds, self.rows_per_block, self.is_exact = 0.0, 2**20, False
        if executor.on_qsim:
            first = QsimRunner(executor, *programs[0], each, size, self.n_outcomes, hint)
            self._runners = Lazy(
                len(programs), lambda k: first.for_instance(*programs[k]) if k else first
            )
            self.seconds = _PACE * (first.seconds + first.setup_seconds) * len(programs)
            if first.exact:
                self.rows_per_block, self.is_exact = first.exact.rows_per_block, True
        if not self.is_exact and (each or 0) > limits.MAX_SAMPLED_SHOTS:
            raise ValueError(
                f"{each:,} shots, drawn one by one, are over the limit of "
                f"{limits.MAX_SAMPLED_SHOTS:,}; use fewer, or the exact simulator"
            )

    def run(
        self,
        X: np.ndarray = _NO_DATA,
        Y: np.ndarray = _NO_DATA,
        rngs: Sequence[np.random.Generator] = (),
        wanted: np.ndarray | None = None,
        shots: range | None = None,
        weights: np.ndarray | None = None,
        kept: Kept | None = None,
    ) -> Counts:
        """Measure each row of X with each row of Y. Row i draws from `rngs[i]` alone.

        Args:
            wanted: A mask of the pairs to run, if not all.
            shots: Which of a pair's shots to take now, if not all.
            weights: What each outcome adds to `Counts.by_instance`, which is empty without them.
        """
        where = ... if wanted is None else wanted
        table, totals = np.zeros((len(X), len(Y), self.n_outcomes)), np.zeros((len(X), len(Y)), int)
        apart = weights is not None and len(self.programs) > 1
        by_instance = np.zeros((len(self.programs) * apart, len(X), len(Y)))
        portions, n_pairs = self._portions(shots), totals[where].size
        instances = self._on_qsim if self._runners else self._on_sampler
        for k, counts in instances(X, Y, rngs, wanted, portions, kept) if n_pairs else ():
            table[where] += counts
            if apart:
                by_instance[k][where] = counts @ weights
        totals[where] = sum(1 if portion is None else portion for portion in portions)
        return Counts(table, totals, by_instance, self.cost(n_pairs, shots))

    def cost(self, n_pairs: int = 1, shots: range | None = None) -> Spent:
        """What `run` spends on so many pairs."""
        portions, total = self._portions(shots), Spent()
        # All instances have the same moments, so the first stands for their time.
        for portion in set(portions) - {0}:
            total += Spent.on(
                self.template, n_pairs, portion, self.queries, portions.count(portion)
            )
        if self.shots is None:
            return replace(total, queries=n_pairs * self.queries)
        # An instance that had a shot in an earlier round is no new circuit.
        shots = shots or range(self.shots)
        return replace(
            total, circuits=n_pairs * len(range(len(portions))[shots.start : shots.stop])
        )

    def circuits(self, x: np.ndarray, y: np.ndarray) -> Iterator[cirq.Circuit]:
        """The device-ready circuit of one pair, for each instance that gets a shot."""
        for template, fillers in self.programs[: self.shots]:
            yield template.circuit(fill_pair(fillers, x, y))

    def shots_of(self, instance: int, shots: _Shots) -> _Shots:
        """How many of a pair's first `shots` fall to one instance. They take them in turn."""
        return (shots + len(self.programs) - 1 - instance) // len(self.programs)

    def _portions(self, shots: range | None) -> list[int | None]:
        if self.shots is None:
            return [None] * len(self.programs)
        shots = shots or range(self.shots)
        numbers = range(len(self.programs))
        return [self.shots_of(k, shots.stop) - self.shots_of(k, shots.start) for k in numbers]

    def _on_qsim(
        self,
        X: np.ndarray,
        Y: np.ndarray,
        rngs: Sequence[np.random.Generator],
        wanted: np.ndarray | None,
        portions: list[int | None],
        kept: Kept | None,
    ) -> Iterator[tuple[int, np.ndarray]]:
        active = [k for k, shots in enumerate(portions) if shots != 0]
        if not self.is_exact:
            for k in active:
                yield k, self._runners[k].by_trajectories(X, Y, rngs, portions[k] or 0, wanted)
            return
        if kept is None:
            tables = self._probabilities(active, X, Y, wanted)
        else:
            new = [k for k in active if (self, k) not in kept]
            kept.update(
                zip([(self, k) for k in new], self._probabilities(new, X, Y, None), strict=True)
            )
            tables = (kept[self, k][... if wanted is None else wanted].copy() for k in active)
        for k, table in zip(active, tables, strict=True):
            yield k, draw(table, rngs, portions[k], wanted)

    def _probabilities(
        self, numbers: list[int], X: np.ndarray, Y: np.ndarray, wanted: np.ndarray | None
    ) -> Iterator[np.ndarray]:
        """Of each instance in turn. Workers draw no shots, so they cannot change a result."""

        def of_instance(k: int) -> np.ndarray:
            return self._runners[k].probabilities(X, Y, wanted, alone=len(self.programs) == 1)

        first = self._runners[0]
        assert first.exact
        seconds = len(numbers) * (first.exact.seconds(len(X), len(Y)) + first.setup_seconds)
        # Each worker holds an instance of its own, so wide circuits get fewer workers.
        fitting = max(1, int(limits.memory_budget_bytes() // first.exact.memory_bytes))
        workers = min(effective_n_jobs(self.executor.n_jobs), fitting)
        return gather((partial(of_instance, k) for k in numbers), seconds, workers)

    def _on_sampler(
        self,
        X: np.ndarray,
        Y: np.ndarray,
        rngs: object,
        wanted: np.ndarray | None,
        portions: list[int | None],
        kept: object,
    ) -> Iterator[tuple[int, np.ndarray]]:
        dispatcher = self.executor.dispatcher
        assert dispatcher
        i, j = np.nonzero(np.ones((len(X), len(Y))) if wanted is None else wanted)
        shape = (len(X), len(Y), -1) if wanted is None else (len(i), -1)
        # A sampler takes the instances that have equal shots in the same jobs.
        for shots in sorted(set(filter(None, portions))):
            numbers = [k for k, portion in enumerate(portions) if portion == shots]
            chosen = (self.programs[k] for k in numbers)
            each = [(template, fill_pairs(fillers, X, Y, i, j)) for template, fillers in chosen]
            counts = instance_counts(dispatcher, each, len(i), shots, self.n_outcomes > 1)
            yield from zip(numbers, (table.reshape(shape) for table in counts), strict=True)
