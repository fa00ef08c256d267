"""What every source of distances does for a fitted estimator."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from qnnc.estimate.distances import announce
from qnnc.estimate.experiment import Experiment
from qnnc.estimate.plan import DistancePlan
from qnnc.execute.executor import Executor
from qnnc.execute.spent import Spent
from qnnc.learn.ranking import least
from qnnc.learn.targets import Targets

_ENTRIES_PER_BLOCK = 2**18

Memo = dict[tuple[int, int], np.ndarray]
Distances = Iterator[tuple[slice, np.ndarray, np.ndarray | None]]
"""Blocks of rows, their estimated squared distances and, from a model, the exact ones."""


class Block(NamedTuple):
    """The nearest targets of some rows, and the squared distances known along the way."""

    rows: slice
    nearest: np.ndarray
    estimated: np.ndarray | None
    exact: np.ndarray | None


@dataclass(eq=False)
class DistanceSource(ABC):
    """A fitted estimator's way to its nearest targets, and the ledger of what it has spent."""

    used: dict[str, Any]
    """The estimator's keywords that take effect, checked."""
    centroid: str | None
    executor: Executor
    spent: Spent = Spent()  # noqa: RUF009 (Spent is frozen)

    name: ClassVar[str]
    """The value of the keyword `source`."""
    searches: ClassVar[bool] = False
    """Whether it finds the nearest without measuring a distance."""
    depends_on_origin: ClassVar[bool] = True
    """Whether its error grows with the length of the rows."""

    def check(self, X: np.ndarray) -> None:  # noqa: B027 (most sources take any rows)
        """Raise ValueError if the keywords, or these training rows, do not suit this source."""

    @property
    def runs(self) -> str:
        """What really runs, in words."""
        return "distance circuits"

    @property
    def seed(self) -> int:
        return self.executor.seed

    @property
    def adapts(self) -> bool:
        """Whether shots go only to the pairs that may be nearest, so far ones are rough."""
        return self.used.get("allocation") == "adaptive"

    @property
    def rounding_only(self) -> bool:
        """Whether circuits measure the distances, and qsim's rounding is their only error."""
        return False

    def describe(self) -> dict[str, Any]:
        """What really runs, as plain values. The device is always there, if only as None."""
        # A loaded device is described by its name.
        plain = {name: getattr(value, "name", value) for name, value in self.used.items()}
        plain = {"source": self.name, "runs": self.runs, **plain}
        plain.setdefault("device", None)
        if self.centroid:
            plain["centroid"] = self.centroid
        if not isinstance(self.used.get("simulator", ""), str):
            plain["simulator"] = type(self.used["simulator"]).__name__
        return plain

    def on(self, sampler: Any) -> "DistanceSource":
        """This source with another sampler in the place of its own."""
        used = self.used | {"simulator": sampler} if "simulator" in self.used else self.used
        return replace(self, used=used, executor=self.executor.on(sampler))

    @contextmanager
    def protected(self) -> Iterator[None]:
        """A block of work whose paid counts are saved, whatever stops it."""
        before = self.spent, self.executor
        try:
            with self.executor.protected():
                yield
        except BaseException:
            # Trying again reuses the saved counts, and enters them in the ledger then.
            if self.executor.dispatcher:
                self.spent, self.executor = before
            raise

    def require_distances(self, user: str, hint: str) -> None:
        """Raise ValueError if this source has no distances to give to `user`."""
        if self.searches:
            raise ValueError(
                f"{user} needs distances, and the coherent search finds the nearest without "
                f"measuring a distance; {hint}"
            )

    def experiment(self, x: np.ndarray, members: np.ndarray) -> Experiment:
        """The compiled circuits for the distance from x to one vector, or to a cluster."""
        hint = "price it with estimate_resources" if self.searches else "use source='sampled'"
        raise ValueError(
            f"this estimator runs {self.runs}, and has no distance circuit to show; {hint}"
        )

    @abstractmethod
    def plan(
        self, n_rows: int, targets: Targets, count: int = 1
    ) -> tuple[float, DistancePlan | None]:
        """Rough seconds, and the plan of the largest distance circuit. Refuses what cannot run."""

    def estimated_cost(self, n_rows: int, targets: Targets) -> Spent | None:
        """What so many rows will spend, at most if it `adapts`; None without distance circuits."""
        return None

    def recalibrate(self, targets: Targets) -> None:  # noqa: B027 (only circuits have couplers)
        """If asked to, learn the couplers that the circuits to these targets use."""

    def announce(self, seconds: float, targets: Targets) -> None:
        """Say how long a long job will take."""
        announce(seconds)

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
        race = {"n_nearest": count, "finish": finish} if self.adapts else {}
        blocks = self.distances(X, targets, "nearest", memo, off_diagonal=leave_out, **race)
        for rows, estimated, exact in blocks:
            if leave_out:
                np.fill_diagonal(estimated[:, rows], np.inf)
            scores = estimated if variances is None else estimated / variances
            yield Block(rows, least(scores, count, X[rows], self.seed), estimated, exact)

    @abstractmethod
    def distances(
        self,
        X: np.ndarray,
        targets: Targets,
        purpose: str = "nearest",
        memo: Memo | None = None,
        **pairs: Any,
    ) -> Distances:
        """The squared distances from the rows to the targets, a block of rows at a time.

        `memo` carries a cluster's distances from one call to the next on the same X. `pairs`
        are the keywords of `run_blocks` that choose which pairs get shots.
        """

    def among(self, X: np.ndarray) -> np.ndarray:
        """The squared distances among the rows: each pair estimated once, 0 on the diagonal."""
        blocks = self.distances(X, Targets(X), "among")
        upper = np.triu(np.vstack([estimated for _, estimated, _ in blocks]), 1)
        return upper + upper.T


def row_blocks(X: np.ndarray, targets: Targets) -> Iterator[slice]:
    step = max(1, _ENTRIES_PER_BLOCK // len(targets.centres))
    return (slice(start, min(start + step, len(X))) for start in range(0, len(X), step))
