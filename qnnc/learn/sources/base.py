"""Finds the nearest targets of each row: by circuits, by the coherent search, or by a model."""

import copy
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple

import cirq
import numpy as np

from qnnc.estimate import adaptive
from qnnc.estimate.blocks import check_allocation
from qnnc.estimate.distances import (
    announce,
    distance_blocks,
    measure_centroid_distances,
    measure_distances,
    plan_distances,
)
from qnnc.estimate.experiment import Experiment
from qnnc.estimate.plan import Plan
from qnnc.estimate.result import Spent
from qnnc.execute.executor import Where
from qnnc.jobs.dispatcher import Dispatcher
from qnnc.learn.randomness import derive_seed
from qnnc.learn.ranking import least
from qnnc.learn.settings import Settings
from qnnc.learn.sources import models
from qnnc.learn.targets import Targets
from qnnc.search.nearest import Found, prepare_search
from qnnc.simulate.workers import gather

_log = logging.getLogger(__name__)
_ENTRIES_PER_BLOCK = 2**18
_WORTH_A_HINT_SECONDS = 60
# Rough seconds for each row and for each pair, where no circuit is there to be planned.
_MODEL_SECONDS = {
    "gaussian": (1e-5, 4e-8),
    "amplitude_model": (2e-4, 3e-7),
    "coherent": (4e-3, 5e-6),
}
_SEARCH_SECONDS_PER_ENTRY = 5e-8

Memo = dict[tuple[int, int], np.ndarray]


class Block(NamedTuple):
    """The nearest targets of some rows, and the squared distances known along the way."""

    rows: slice
    nearest: np.ndarray
    estimated: np.ndarray | None
    exact: np.ndarray | None


@dataclass(eq=False)
class Source:
    """A fitted estimator's way to distances, and the ledger of what it has spent."""

    settings: Settings
    seed: int
    spent: Spent = Spent()  # noqa: RUF009 (Spent is frozen)

    @classmethod
    def start(cls, settings: Settings, random_state: Any, X: np.ndarray) -> "Source":
        """The source of one fit on the rows X. Its placement, twirls and drift are drawn once."""
        options = settings.options.started(random_state, X)
        if settings.source == "sampled":
            options.shape(X.shape[1]).check_signs("X", X)
        return cls(replace(settings, options=options), options.run.seed)

    @property
    def simulator(self) -> str | cirq.Sampler:
        return self.settings.options.simulator

    def on(self, sampler: cirq.Sampler) -> "Source":
        """This source with another sampler in the place of its own."""
        options, used = self.settings.options, self.settings.used
        if dispatcher := copy.deepcopy(options.run.dispatcher):
            dispatcher.sampler = sampler
        options = replace(
            options, simulator=sampler, run=options.run._replace(dispatcher=dispatcher)
        )
        used = used | {"simulator": sampler} if "simulator" in used else used
        return replace(self, settings=replace(self.settings, options=options, used=used))

    def use_cores(self, n_jobs: int | None) -> None:
        """Go on with this many cores, which changes no result."""
        if n_jobs != self.settings.options.n_jobs:
            options = replace(self.settings.options, n_jobs=n_jobs)
            self.settings = replace(self.settings, options=options)

    @contextmanager
    def protected(self) -> Iterator[None]:
        """A block of work whose paid counts are saved, whatever stops it."""
        before = self.spent
        try:
            with self.settings.options.protected():
                yield
        except BaseException:
            # Trying again reuses the saved counts, and enters them in the ledger then.
            if self.settings.options.run.dispatcher:
                self.spent = before
            raise

    @property
    def adapts(self) -> bool:
        """Whether shots go only to the pairs that may be nearest, so far ones are rough."""
        return self.settings.used.get("allocation") == "adaptive"

    @property
    def searches(self) -> bool:
        """Whether this is the coherent search, which finds the nearest but measures no distance."""
        return self.settings.source == "coherent"

    def require_distances(self, user: str, hint: str) -> None:
        """Raise ValueError if this source has no distances to give to `user`."""
        if self.searches:
            raise ValueError(
                f"{user} needs distances, and the coherent search finds the nearest without "
                f"measuring a distance; {hint}"
            )

    def experiment(self, x: np.ndarray, members: np.ndarray) -> Experiment:
        """The compiled circuits for the distance from x to one vector, or to a cluster."""
        if self.settings.source != "sampled":
            hint = "price it with estimate_resources" if self.searches else "use source='sampled'"
            raise ValueError(
                f"this estimator runs {self.settings.describe()['runs']}, and has no distance "
                f"circuit to show; {hint}"
            )
        plan = plan_distances(1, 1, len(x), self.settings.options, len(members))
        plan.shape.check_signs("x", x[None])
        return plan.experiment(x, members.ravel())

    def plan(self, n_rows: int, targets: Targets, count: int = 1) -> tuple[float, Plan | None]:
        """Rough seconds, and the plan of the largest distance circuit. Refuses what cannot run."""
        n_targets, n_features = targets.centres.shape
        if self.settings.source != "sampled":
            per_row, per_pair = _MODEL_SECONDS[self.settings.source]
            repeats = count if self.searches else self.settings.used.get("copies") or 1
            seconds = repeats * (per_row + per_pair * n_targets)
            if self.searches:
                seconds += _SEARCH_SECONDS_PER_ENTRY * targets.loaded.size
            return n_rows * seconds, None
        if not targets.clusters:
            plan = plan_distances(n_rows, n_targets, n_features, self.settings.options)
            check_allocation(plan, count if self.adapts else None)
            return plan.seconds, plan
        sizes = [len(members) for members in targets.clusters]
        plan = self._cluster_plan(n_rows, n_features, max(sizes))
        if self.settings.options.run.dispatcher:
            # Each size has a circuit of its own, and none may be refused after the first job.
            for size in set(sizes):
                self._cluster_plan(n_rows, n_features, size)
        return plan.seconds * sum(sizes) / max(sizes), plan

    def estimated_cost(self, n_rows: int, targets: Targets) -> Spent | None:
        """What so many rows will spend, at most if it `adapts`; None without distance circuits."""
        if self.settings.source != "sampled":
            return None
        n_targets, n_features = targets.centres.shape
        jobs = [(1, len(members)) for members in targets.clusters] or [(n_targets, 1)]
        options = self.settings.options
        plans = [plan_distances(n_rows, n_y, n_features, options, size) for n_y, size in jobs]
        if self.adapts:
            return _cost_in_rounds(plans[0], n_rows, n_targets)
        return sum((plan.estimated_cost() for plan in plans), Spent())

    def announce(self, seconds: float, targets: Targets) -> None:
        """Say how long a long job will take and, if it superposes clusters, what is cheaper."""
        announce(seconds)
        if seconds > _WORTH_A_HINT_SECONDS and targets.clusters and not self.searches:
            _log.info("averaging each cluster classically (--centroid mean) is far faster")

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
        """The `count` nearest targets, a block of rows at a time. `variances` divide each d².

        The search estimates variances itself, so it asks only whether they are given. If the source
        `adapts`, only `finish` gives the nearest all their shots, and so an order and distances to
        rely on. With `leave_out`, X is the targets, and no row is its own neighbour.
        """
        if self.searches:
            yield from self._searches(X, targets, count, variances is not None, leave_out)
            return
        race = {"n_nearest": count, "finish": finish} if self.adapts else {}
        blocks = self.distances(X, targets, "nearest", memo, off_diagonal=leave_out, **race)
        for rows, estimated, exact in blocks:
            if leave_out:
                np.fill_diagonal(estimated[:, rows], np.inf)
            scores = estimated if variances is None else estimated / variances
            yield Block(rows, least(scores, count, X[rows], self.seed), estimated, exact)

    def distances(
        self,
        X: np.ndarray,
        targets: Targets,
        purpose: str = "nearest",
        memo: Memo | None = None,
        **pairs: Any,
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray | None]]:
        """Blocks of rows, their estimated squared distances and, from a model, the exact ones.

        `memo` carries a cluster's distances from one call to the next on the same X. `pairs`
        are the keywords of `distance_blocks` that choose which pairs get shots.
        """
        self.require_distances("this method", "ask for labels alone, or use source='sampled'")
        seed = derive_seed(self.seed, purpose, targets.centres)
        if self.settings.source != "sampled":
            for rows in _row_blocks(X, targets):
                exact = models.exact_squared_distances(X[rows], targets.centres)
                yield rows, self._modelled(exact, X[rows], targets, seed), exact
        elif targets.clusters:
            yield from self._superposed(X, targets, purpose, memo)
        else:
            options = self.settings.options
            blocks = distance_blocks(X, targets.centres, options, seed, by_content=True, **pairs)
            for rows, result in blocks:
                self.spent += result.spent
                yield rows, result.squared_distances, None

    def among(self, X: np.ndarray) -> np.ndarray:
        """The squared distances among the rows: each pair estimated once, 0 on the diagonal."""
        if self.settings.source == "sampled":
            result = measure_distances(X, X, self.settings.options, self.seed, symmetric=True)
            self.spent += result.spent
            return result.squared_distances
        blocks = self.distances(X, Targets(X), "among")
        upper = np.triu(np.vstack([estimated for _, estimated, _ in blocks]), 1)
        return upper + upper.T

    def _modelled(
        self, exact: np.ndarray, X: np.ndarray, targets: Targets, seed: int
    ) -> np.ndarray:
        used = self.settings.used
        if self.settings.source == "gaussian":
            return models.with_gaussian_error(exact, X, used["epsilon"], used["gaussian_on"], seed)
        return models.with_amplitude_error(
            exact, X, targets.loaded, used["epsilon"], used["copies"] or 1, seed
        )

    def _superposed(
        self, X: np.ndarray, targets: Targets, purpose: str, memo: Memo | None
    ) -> Iterator[tuple[slice, np.ndarray, None]]:
        known = dict(memo or {})
        if memo:
            memo.clear()
        seeds = [derive_seed(self.seed, purpose, members) for members in targets.clusters]
        # The widest circuit goes first, so that a refusal comes before any work.
        order = np.argsort([-len(members) for members in targets.clusters], kind="stable")
        for rows in _row_blocks(X, targets):
            squared = np.empty((len(X[rows]), len(seeds)))
            for m in order:
                column = known.get((rows.start, seeds[m]))
                if column is None:
                    column = self._to_cluster(X[rows], targets.clusters[m], seeds[m])
                if memo is not None:
                    memo[rows.start, seeds[m]] = column
                squared[:, m] = column
            yield rows, squared, None

    def _cluster_plan(self, n_rows: int, n_features: int, size: int) -> Plan:
        options = self.settings.options
        try:
            return plan_distances(n_rows, 1, n_features, options, size)
        except ValueError as error:
            cause = error
        # What fails for a single vector too is not the cluster's fault.
        plan_distances(1, 1, n_features, options)
        raise ValueError(
            f"cannot superpose a cluster of {size:,}; use centroid='mean', or smaller clusters "
            f"(n_subclusters, n_clusters). The cause: {cause}"
        )

    def _to_cluster(self, X: np.ndarray, members: np.ndarray, seed: int) -> np.ndarray:
        options = self.settings.options
        try:
            result = measure_centroid_distances(X, members, options, seed, by_content=True)
        except ValueError:
            # A cluster of k-means may outgrow the chip. A failed job keeps its own message.
            self._cluster_plan(len(X), X.shape[1], len(members))
            raise
        self.spent += result.spent
        return result.squared_distances[:, 0]

    def _searches(
        self, X: np.ndarray, targets: Targets, count: int, normalize: bool, leave_out: bool
    ) -> Iterator[Block]:
        options, seed = self.settings.options, derive_seed(self.seed, "search", targets.centres)
        keywords = {**self.settings.used, "n_neighbors": count}
        dispatcher = options.run.dispatcher
        prepare = partial(_prepared, targets, normalize, keywords, seed, dispatcher, options.where)
        own = range(len(X)) if leave_out else [None] * len(X)
        if dispatcher:
            # No row may be refused after the first has been paid for.
            for row, left_out in zip(X, own, strict=True):
                prepare(row, left_out)
        tasks = (partial(_search, prepare, *case) for case in zip(X, own, strict=True))
        # The rounds of a search are random, so the first row is timed to stand for the rest.
        start = time.perf_counter()
        first = next(tasks)()
        seconds = (time.perf_counter() - start) * (len(X) - 1)
        if first.engine == "circuit":
            announce(seconds)
        n_jobs = options.n_jobs if isinstance(options.simulator, str) else None
        results = chain([first], gather(tasks, seconds, n_jobs))
        for rows in _row_blocks(X, targets):
            nearest = []
            for found in islice(results, len(X[rows])):
                self.spent += found.spent
                nearest.append(found.indices)
            yield Block(rows, np.array(nearest), None, None)


def _prepared(
    targets: Targets,
    normalize: bool,
    keywords: dict[str, Any],
    seed: int,
    dispatcher: Dispatcher | None,
    where: Where,
    row: np.ndarray,
    left_out: int | None,
) -> Callable[[], Found]:
    keywords = {**keywords, "random_state": derive_seed(seed, "row", row)}
    clusters = list(targets.clusters or targets.centres[:, None])
    if left_out is not None:
        del clusters[left_out]
    normalize = normalize and bool(targets.clusters)
    return prepare_search(row, clusters, normalize, dispatcher, keywords, where)


def _search(
    prepare: Callable[..., Callable[[], Found]], row: np.ndarray, left_out: int | None
) -> Found:
    found = prepare(row, left_out)()
    if left_out is None:
        return found
    return replace(found, indices=tuple(i + (i >= left_out) for i in found.indices))


def _cost_in_rounds(plan: Plan, n_rows: int, n_targets: int) -> Spent:
    """What a race spends if it drops no pair. Each round has jobs of its own."""
    steps = list(pairwise([0, *adaptive.rounds(plan.options.shots)]))
    size, groups = plan.block_rows(in_rounds=True), plan.typical.groups

    def block(rows: int) -> Spent:
        return sum((g.spent(rows * n_targets, *step) for g in groups for step in steps), Spent())

    return plan.typical.spent_on_calibration + block(size) * (n_rows // size) + block(n_rows % size)


def _row_blocks(X: np.ndarray, targets: Targets) -> Iterator[slice]:
    step = max(1, _ENTRIES_PER_BLOCK // len(targets.centres))
    return (slice(start, min(start + step, len(X))) for start in range(0, len(X), step))
