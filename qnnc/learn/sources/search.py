"""The source that runs the paper's search for each row."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from qnnc.execute.task import Task
from qnnc.learn.randomness import derive_seed
from qnnc.learn.sources.base import Block, Distances, DistanceSource, Memo, row_blocks
from qnnc.learn.targets import Targets
from qnnc.options.unused import as_run
from qnnc.search.circuit_engine import CircuitEngine
from qnnc.search.nearest import Found, Search, prepare_search
from qnnc.search.problem import problem_options
from qnnc.workers import gather

_SECONDS_PER_ROW, _SECONDS_PER_PAIR, _SECONDS_PER_ENTRY = 3e-3, 4e-6, 4e-8
_SECONDS_PER_PREPARATION = 3e-7


class SearchSource(DistanceSource):
    name, searches = "coherent", True
    grover = True
    """If False, each row gets the same budget with no Grover iteration."""
    largest_circuit: Task | None = None
    """Of the rounds that have run gate by gate."""

    def check(self, X: np.ndarray) -> None:
        problem_options(as_run(self.used | {"source": self.name}))

    @property
    def runs(self) -> str:
        if self.used["engine"] == "circuit":
            return "the search, gate by gate"
        if error := self.used.get("logical_error"):
            return f"a model of the search, with a modelled fault in {error:g} of its logical gates"
        return "a model of the search, with no device noise"

    def without_grover(self) -> "SearchSource":
        """The control, with a ledger of its own."""
        control = replace(self)
        control.grover = False
        return control

    def plan(self, n_rows: int, targets: Targets, count: int = 1) -> tuple[float, None]:
        seconds = count * (_SECONDS_PER_ROW + _SECONDS_PER_PAIR * len(targets.centres))
        if self.used.get("max_preparations"):
            seconds /= 3  # A budget ends a search long before the guarantee's time-outs would.
        seconds += count * _SECONDS_PER_PREPARATION * (self.used.get("max_preparations") or 0)
        if self.used["engine"] == "circuit" and self.executor.on_qsim:
            # No row needs a smaller circuit than one of the targets does, so it may be refused too.
            search = self._prepared(targets, 1, False, 0, targets.loaded[0], None)
            if isinstance(search.engine, CircuitEngine):
                rounds = search.schedule.repeats * search.schedule.preparations
                seconds = count * search.engine.seconds(search.schedule.longest_round, rounds)
        return n_rows * (seconds + _SECONDS_PER_ENTRY * targets.loaded.size), None

    def distances(self, *_: Any, **__: Any) -> Distances:
        self.require_distances("this method", "ask for labels alone, or use source='sampled'")
        return iter(())

    def nearest(
        self,
        X: np.ndarray,
        targets: Targets,
        count: int = 1,
        variances: np.ndarray | None = None,
        memo: Memo | None = None,
        *,
        finish: bool = False,
        leave_out: bool = False,
    ) -> Iterator[Block]:
        seed = derive_seed(self.seed, "search", targets.centres)
        prepare = partial(self._prepared, targets, count, variances is not None, seed)
        cases = list(zip(X, range(len(X)) if leave_out else [None] * len(X), strict=True))
        if self.executor.dispatcher:
            # No row may be refused after the first has been paid for.
            for case in cases:
                prepare(*case)
        tasks = (partial(_search, prepare, *case) for case in cases)
        # The rounds of a search are random, so the first row is timed to stand for the rest.
        start = time.perf_counter()
        first = next(tasks)()
        seconds = (time.perf_counter() - start) * (len(X) - 1)
        n_jobs = self.executor.n_jobs if self.executor.on_qsim else None
        results = chain([first], gather(tasks, seconds, n_jobs))
        for rows in row_blocks(X, targets):
            nearest = []
            for found, largest in islice(results, len(X[rows])):
                ran = filter(None, (self.largest_circuit, largest))
                self.largest_circuit = max(ran, key=lambda task: len(task.operations), default=None)
                self.spent += found.spent
                nearest.append(found.indices)
            yield Block(rows, np.array(nearest), None, None)

    def _prepared(
        self,
        targets: Targets,
        count: int,
        normalize: bool,
        seed: int,
        row: np.ndarray,
        left_out: int | None,
    ) -> Search:
        clusters = targets.clusters or targets.centres
        if left_out is not None:
            clusters = np.delete(targets.centres, left_out, axis=0)
        normalize, values = normalize and bool(targets.clusters), self.used | {"n_neighbors": count}
        seed = derive_seed(seed, "row" if self.grover else "control", row)
        search = prepare_search(row, clusters, normalize, values, self.executor, seed)
        return replace(search, grover=self.grover)


def _search(
    prepare: Callable[..., Search], row: np.ndarray, left_out: int | None
) -> tuple[Found, Task | None]:
    search = prepare(row, left_out)
    found = search()
    if left_out is not None:
        found = replace(found, indices=tuple(i + (i >= left_out) for i in found.indices))
    return found, search.largest_circuit()
