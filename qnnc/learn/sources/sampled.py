"""The source that runs a distance circuit for each pair."""

from functools import cached_property
from typing import Any

import numpy as np

from qnnc.estimate.blocks import check_allocation, run_blocks, run_whole
from qnnc.estimate.distances import announce, faster_centroids
from qnnc.estimate.experiment import Experiment
from qnnc.estimate.feasibility import SMALLER
from qnnc.estimate.options import DistanceOptions, distance_values
from qnnc.estimate.plan import DistancePlan
from qnnc.estimate.result import DistanceResult
from qnnc.execute.spent import Spent
from qnnc.learn.randomness import derive_seed
from qnnc.learn.sources.base import Distances, DistanceSource, Memo, row_blocks
from qnnc.learn.targets import Targets

_SECONDS_PER_RACING_PAIR = 2e-6


class SampledSource(DistanceSource):
    name = "sampled"

    @cached_property
    def options(self) -> DistanceOptions:
        return DistanceOptions.of(distance_values(self.used))

    def check(self, X: np.ndarray) -> None:
        self.options.shape(X.shape[1], fixed_members=self._fixed_members).check_signs("X", X)

    @property
    def _fixed_members(self) -> bool:
        return self.centroid == "fixed_members"

    @property
    def rounding_only(self) -> bool:
        approximate = self.used.keys() & {"layers", "value_bits", "precision_bits"}
        return self.options.shots is None and not self.executor.noisy and not approximate

    def experiment(self, x: np.ndarray, members: np.ndarray) -> Experiment:
        plan = self._plan(1, 1, len(x), len(members))
        plan.shape.check_signs("x", x[None])
        return plan.experiment(x, members.ravel())

    def plan(self, n_rows: int, targets: Targets, count: int = 1) -> tuple[float, DistancePlan]:
        n_targets, n_features = targets.centres.shape
        if not targets.clusters:
            plan = self._plan(n_rows, n_targets, n_features)
            check_allocation(plan, count if self.adapts else None)
            return plan.seconds + self.adapts * n_rows * n_targets * _SECONDS_PER_RACING_PAIR, plan
        sizes = [len(members) for members in targets.clusters]
        plan = self._cluster_plan(n_rows, n_features, max(sizes))
        if self.executor.dispatcher:
            # Each size has a circuit of its own, and none may be refused after the first job.
            for size in set(sizes):
                self._cluster_plan(n_rows, n_features, size)
        return plan.seconds * sum(sizes) / max(sizes), plan

    def estimated_cost(self, n_rows: int, targets: Targets) -> Spent:
        n_targets, n_features = targets.centres.shape
        jobs = [(1, len(members)) for members in targets.clusters] or [(n_targets, 1)]
        plans = (self._plan(n_rows, n_y, n_features, size) for n_y, size in jobs)
        return sum((plan.estimated_cost(in_rounds=self.adapts) for plan in plans), Spent())

    def announce(self, seconds: float, targets: Targets) -> None:
        faster = faster_centroids(self.executor, self._fixed_members) if targets.clusters else ""
        announce(seconds, faster)

    def distances(
        self,
        X: np.ndarray,
        targets: Targets,
        purpose: str = "nearest",
        memo: Memo | None = None,
        **pairs: Any,
    ) -> Distances:
        if targets.clusters:
            yield from self._superposed(X, targets, purpose, memo)
            return
        Y, seed = targets.centres, derive_seed(self.seed, purpose, targets.centres)
        for rows, result in run_blocks(self._plan(len(X), *Y.shape), X, Y, seed, True, **pairs):
            self._record(result)
            yield rows, result.squared_distances, None

    def among(self, X: np.ndarray) -> np.ndarray:
        result = run_whole(self._plan(len(X), *X.shape), X, X, self.seed, symmetric=True)
        self._record(result)
        return result.squared_distances

    def recalibrate(self, targets: Targets) -> None:
        if self.options.recalibrate and (plan := self.plan(1, targets)[1]):
            plan, spent = plan.recalibrated()
            self.executor, self.spent = plan.executor, self.spent + spent

    def _record(self, result: DistanceResult) -> None:
        """Keep what a run spent, and what it learnt of the chip."""
        self.executor, self.spent = result.plan.executor, self.spent + result.spent

    def _plan(self, n_x: int, n_y: int, n_features: int, n_members: int = 1) -> DistancePlan:
        # A lone vector takes the circuit of a pair, as the first centres of k-means do.
        cluster = n_members, self._fixed_members and n_members > 1
        return DistancePlan(n_x, n_y, n_features, self.options, self.executor, *cluster)

    def _superposed(
        self, X: np.ndarray, targets: Targets, purpose: str, memo: Memo | None
    ) -> Distances:
        known = dict(memo or {})
        if memo:
            memo.clear()
        seeds = [derive_seed(self.seed, purpose, members) for members in targets.clusters]
        # The widest circuit goes first, so that a refusal comes before any work.
        order = np.argsort([-len(members) for members in targets.clusters], kind="stable")
        for rows in row_blocks(X, targets):
            squared = np.empty((len(X[rows]), len(seeds)))
            for m in order:
                column = known.get((rows.start, seeds[m]))
                if column is None:
                    column = self._to_cluster(X[rows], targets.clusters[m], seeds[m])
                if memo is not None:
                    memo[rows.start, seeds[m]] = column
                squared[:, m] = column
            yield rows, squared, None

    def _cluster_plan(self, n_rows: int, n_features: int, size: int) -> DistancePlan:
        try:
            return self._plan(n_rows, 1, n_features, size)
        except ValueError as error:
            cause = str(error)
        # What fails for a single vector too is not the cluster's fault.
        self._plan(1, 1, n_features)
        hint = ":" if SMALLER in cause else f"; {SMALLER}. The cause:"
        raise ValueError(f"cannot superpose a cluster of {size:,}{hint} {cause}")

    def _to_cluster(self, X: np.ndarray, members: np.ndarray, seed: int) -> np.ndarray:
        # A cluster of k-means may outgrow the chip.
        plan = self._cluster_plan(len(X), X.shape[1], len(members))
        result = run_whole(plan, X, members.reshape(1, -1), seed, by_content=True)
        self._record(result)
        return result.squared_distances[:, 0]
