"""The source that runs the paper's search for each row."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from qnnc.estimate.distances import announce
from qnnc.learn.randomness import derive_seed
from qnnc.learn.sources.base import Block, Distances, DistanceSource, Memo, row_blocks
from qnnc.learn.targets import Targets
from qnnc.options.unused import as_run
from qnnc.search.nearest import Found, prepare_search
from qnnc.search.problem import problem_options
from qnnc.simulate.workers import gather

_SECONDS_PER_ROW, _SECONDS_PER_PAIR, _SECONDS_PER_ENTRY = 4e-3, 5e-6, 5e-8


class SearchSource(DistanceSource):
    name, searches = "coherent", True

    def check(self, X: np.ndarray) -> None:
        problem_options(as_run(self.used | {"source": self.name}))

    @property
    def runs(self) -> str:
        if self.used["engine"] == "circuit":
            return "the search, gate by gate"
        return "a model of the search, with no device noise"

    def plan(self, n_rows: int, targets: Targets, count: int = 1) -> tuple[float, None]:
        seconds = count * (_SECONDS_PER_ROW + _SECONDS_PER_PAIR * len(targets.centres))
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
        if first.engine == "circuit":
            announce(seconds)
        n_jobs = self.executor.n_jobs if self.executor.on_qsim else None
        results = chain([first], gather(tasks, seconds, n_jobs))
        for rows in row_blocks(X, targets):
            nearest = []
            for found in islice(results, len(X[rows])):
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
    ) -> Callable[[], Found]:
        clusters = list(targets.clusters or targets.centres[:, None])
        if left_out is not None:
            del clusters[left_out]
        normalize, values = normalize and bool(targets.clusters), self.used | {"n_neighbors": count}
        seed = derive_seed(seed, "row", row)
        return prepare_search(row, clusters, normalize, values, self.executor, seed)


def _search(
    prepare: Callable[..., Callable[[], Found]], row: np.ndarray, left_out: int | None
) -> Found:
    found = prepare(row, left_out)()
    if left_out is None:
        return found
    return replace(found, indices=tuple(i + (i >= left_out) for i in found.indices))
