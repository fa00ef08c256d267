"""The searches on which settings are judged: some rows of a data set, over many random splits."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from qnnc.data.dataset import Dataset
from qnnc.data.split import split_dataset
from qnnc.execute.executor import Executor
from qnnc.learn.ranking import ties_or_beats
from qnnc.search.nearest import Search, prepare_search
from qnnc.study.stats.intervals import Interval, mean_interval

_MOST_SPLITS, _FEWEST_ROWS = 200, 5
# The training rows set the precision, so trials are spread over many splits, if memory allows.
_SPLITS, _BYTES = 40, 2**27


class SearchTrial(NamedTuple):
    """One test row of one split. `right` and `nearest` are masks over the training rows V."""

    row: int
    u: np.ndarray
    V: np.ndarray
    right: np.ndarray
    nearest: np.ndarray
    seed: int

    @property
    def classical(self) -> float:
        """How often a true nearest row has the right label, if ties break at random."""
        return float(self.right[self.nearest].mean())

    def search(self, settings: Mapping[str, Any]) -> Search:
        """On the model engine. With no iteration allowed, its rounds are drawn all at once."""
        search = prepare_search(self.u, self.V, False, settings, Executor(self.seed), self.seed)
        search.grover = settings.get("max_iterations") != 0
        return search

    def outcomes(self, settings: Mapping[str, Any], budgets: ArrayLike) -> np.ndarray:
        """The accuracy lost, and whether the nearest was found, had one search had each budget."""
        rng = np.random.default_rng(self.seed)
        spent, indices = zip(*self.search(settings).leaders(frozenset(), rng), strict=True)
        answers = np.array(indices)[np.searchsorted(spent, budgets, side="right") - 1]
        return np.array([self.classical - self.right[answers], self.nearest[answers]])


class Scores(NamedTuple):
    """The share of accuracy lost to the classical classifier, and of true nearest rows found."""

    loss: Interval
    found: Interval

    @classmethod
    def of(cls, trials: Sequence[SearchTrial], outcomes: np.ndarray) -> "Scores":
        """From a pair of outcomes for each trial."""
        return cls(*(mean_over_rows(trials, each) for each in outcomes.T))

    @classmethod
    def measure(cls, trials: Sequence[SearchTrial], settings: Mapping[str, Any]) -> "Scores":
        """Run one whole search for each trial."""
        return cls.of(trials, np.array([t.outcomes(settings, [math.inf])[:, 0] for t in trials]))


def mean_over_rows(trials: Sequence[SearchTrial], values: ArrayLike) -> Interval:
    """The mean of a value for each trial. The interval is over rows, since each is tested often."""
    numbers = [trial.row for trial in trials]
    _, rows, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    # Rows that all agree still leave doubt: at least that of one search which went the other way.
    least = 1 / (len(trials) * counts.mean())
    return mean_interval(np.bincount(rows, values) / counts, least)


def draw_trials(
    dataset: Dataset, count: int, seed: int, split_options: Mapping[str, Any]
) -> tuple[list[SearchTrial], list[SearchTrial]]:
    """Two sets of up to `count` trials, which share no test row and no split."""
    rng = np.random.default_rng(seed)
    halves = rng.permutation(len(dataset.X)) % 2
    each = math.ceil(count / np.clip(_BYTES // dataset.X.nbytes, 2, _SPLITS))
    first, second = (
        list(islice(_trials(dataset, halves == half, each, rng, split_options), count))
        for half in (0, 1)
    )
    if min(len({trial.row for trial in part}) for part in (first, second)) < _FEWEST_ROWS:
        raise ValueError(
            f"{dataset.name} has too few rows to choose on some and confirm on others; give at "
            f"least {4 * _FEWEST_ROWS}, and leave some out of training"
        )
    return first, second


def _trials(
    dataset: Dataset,
    tested: np.ndarray,
    each: int,
    rng: np.random.Generator,
    options: Mapping[str, Any],
) -> Iterator[SearchTrial]:
    """Up to `each` of the `tested` rows from one split after another."""
    # A split depends only on the labels and the seed, so this one tells which rows it drew.
    numbers = replace(dataset, X=np.indices(dataset.X.shape, float)[0], imputed=None)
    unscaled: dict[str, Any] = {**options, "standardize": False, "unit_length": False, "pca": None}
    for seed in rng.integers(2**63, size=_MOST_SPLITS).tolist():
        split = split_dataset(dataset, **options, seed=seed)
        if len(split.X_train) < 2:
            raise ValueError("one training row needs no search; train on at least two")
        rows = split_dataset(numbers, **unscaled, seed=seed).X_test[:, 0].astype(int)
        for place in np.flatnonzero(tested[rows])[:each]:
            u, right = split.X_test[place].copy(), split.y_train == split.y_test[place]
            squared = cdist([u], split.X_train, "sqeuclidean")[0]
            nearest = ties_or_beats(squared, squared.min())
            yield SearchTrial(
                int(rows[place]), u, split.X_train, right, nearest, int(rng.integers(2**63))
            )
