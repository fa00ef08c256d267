"""What the estimators share: their keywords, their checks of input, and their ledger."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from os import PathLike
from typing import Any, NamedTuple, Self

import cirq
import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from qnnc import checks
from qnnc.estimate.options import Options
from qnnc.estimate.plan import Plan
from qnnc.estimate.result import Spent
from qnnc.hardware.device import Device
from qnnc.learn.models import exact_squared_distances, norm_gaps
from qnnc.learn.randomness import derive_seed
from qnnc.learn.ranking import least, majority, ties_or_beats
from qnnc.learn.settings import settle
from qnnc.learn.source import Block, Source
from qnnc.learn.targets import Targets

# checks.vectors reports NaN and infinity in one line, with the row and the column.
_VALIDATION: dict[str, Any] = {"dtype": np.float64, "ensure_all_finite": False}


class Outlook(NamedTuple):
    """A job before it runs: its rough seconds, its largest distance circuit, and its targets."""

    seconds: float
    plan: Plan | None
    n_targets: int


class Comparison(NamedTuple):
    """Some rows as a classifier sees them, beside the same classifier on exact distances.

    `norm_only_labels` are its answers from (|x| - |y|)² alone, which needs no circuit.
    """

    rows: slice
    labels: np.ndarray
    classical_labels: np.ndarray
    norm_only_labels: np.ndarray
    nearest_found: np.ndarray
    true: np.ndarray
    estimated: np.ndarray | None


def at_most_rows(name: str, value: int, n_samples: int) -> int:
    """Return `value` as a whole number from 1 to the number of training rows."""
    count = checks.whole_number(name, value)
    if count > n_samples:
        raise ValueError(
            f"{name}={count:,} is more than the training rows (n_samples={n_samples:,}); "
            "ask for fewer"
        )
    return count


# A dataclass writes the explicit __init__ that scikit-learn inspects, inherited keywords included.
@dataclass(kw_only=True, eq=False, repr=False)
class QuantumEstimator(BaseEstimator):
    """The keywords of `estimate_distances`, and those that choose the source of distances."""

    method: str = Options.method
    encoding: str = Options.encoding
    device: Device | str | PathLike[str] | None = Options.device
    noise_scale: float | Mapping[str, float] = Options.noise_scale
    noise_sources: Iterable[str] | None = Options.noise_sources
    shots: int | str | None = Options.shots
    simulator: str | cirq.Sampler = Options.simulator
    mitigation: str | Iterable[str] | None = Options.mitigation
    estimation: str = Options.estimation
    precision_bits: int | None = Options.precision_bits
    embedding_weight: float = Options.embedding_weight
    value_bits: int | None = None
    layers: int = Options.layers
    placement: str | Iterable[cirq.GridQubit | str] = Options.placement
    twirls: int = Options.twirls
    run_on: Device | str | PathLike[str] | None = Options.run_on
    drift: float = Options.drift
    checkpoint: str | PathLike[str] | None = Options.checkpoint
    n_jobs: int | None = Options.n_jobs
    source: str = "sampled"
    epsilon: float = 0.1
    failure_probability: float = 0.1
    engine: str = "model"
    copies: int | None = None
    gaussian_on: str = "squared"
    random_state: Any = None

    @property
    def spent_(self) -> Spent:
        """Circuits, shots and oracle queries since the start of the last `fit`."""
        check_is_fitted(self)
        return self._source.spent

    @property
    def settings_(self) -> dict[str, Any]:
        """What really runs: the source, the device or None, and each keyword that takes effect."""
        check_is_fitted(self)
        return self._source.settings.describe()

    def __sklearn_is_fitted__(self) -> bool:
        return getattr(self, "_fitted", False)

    def _start_fit(self, X: np.ndarray) -> None:
        defaults = {field.name: field.default for field in fields(self)}
        settings = settle({name: getattr(self, name) for name in defaults}, defaults)
        self._source = Source.start(settings, self.random_state, X)

    def _rows(self, X: ArrayLike, *, reset: bool = False) -> np.ndarray:
        if not reset:
            check_is_fitted(self)
        return checks.vectors("X", validate_data(self, X, reset=reset, **_VALIDATION))


@dataclass(kw_only=True, eq=False, repr=False)
class CentroidEstimator(QuantumEstimator):
    """Noiseless by default: a superposition over a large cluster is too deep for a chip."""

    method: str = "euclidean"
    device: Device | str | PathLike[str] | None = None
    shots: int | str | None = None
    centroid: str = "superposition"


class QuantumClassifier(ClassifierMixin, QuantumEstimator):
    """Labels a row by the vote of its nearest targets: training rows, or centroids."""

    # Set by `_choose_targets`: the targets, the class number of each, how many of them vote, and
    # the true and the estimated variances that divide their squared distances, if any do.
    _targets: Targets
    _codes: np.ndarray
    _voters: int
    _exact_variances: np.ndarray | None = None
    _variances: np.ndarray | None = None

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn from the rows X and their labels y. This fixes the seed of every prediction."""
        self.prepare(X, y, announced=True)
        with self._source.protected():
            return self.complete()

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The label of each row, whatever the order of the rows and their batches."""
        X = self._rows(X)
        self._source.announce(self._plan(len(X))[0], self._targets)
        with self._source.protected():
            return np.concatenate([self._vote(b.nearest, X[b.rows]) for b in self._blocks(X)])

    def prepare(
        self, X: ArrayLike, y: ArrayLike, n_rows: int = 1, *, announced: bool = False
    ) -> Outlook:
        """All of `fit` that runs no circuit. Returns what fitting and `n_rows` labels will take.

        With `announced`, a long job logs its estimated time.
        """
        self._fitted = False
        rows, labels = validate_data(self, X, y, **_VALIDATION)
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        rows = checks.vectors("X", rows)
        self._start_fit(rows)
        self._choose_targets(rows, codes)
        seconds, plan = self._plan(n_rows)
        if announced:
            self._source.announce(seconds, self._targets)
        return Outlook(seconds, plan, len(self._targets.centres))

    def complete(self) -> Self:
        """The rest of `fit`, after `prepare`: the circuits that fitting runs, if any."""
        self._fitted = True
        return self

    def compare(self, X: ArrayLike) -> Iterator[Comparison]:
        """`predict` a block of rows at a time, with the distances and the classical answer."""
        X, centres, variances = self._rows(X), self._targets.centres, self._exact_variances
        divisors = self._norm_variances()
        for rows, nearest, estimated, exact in self._blocks(X):
            true = exact_squared_distances(X[rows], centres) if exact is None else exact
            scores = true if variances is None else true / variances
            best = least(scores, self._voters, X[rows], self._source.seed)
            first = np.take_along_axis(scores, nearest[:, :1], axis=1)[:, 0]
            gaps = norm_gaps(X[rows], centres) / divisors
            by_norm = least(gaps, self._voters, X[rows], self._source.seed)
            labels, classical, norm_only = (
                self._vote(c, X[rows]) for c in (nearest, best, by_norm)
            )
            found = ties_or_beats(first, scores.min(axis=1))
            yield Comparison(rows, labels, classical, norm_only, found, true, estimated)

    def outlay(self, n_rows: int) -> Spent | None:
        """After `prepare`: what the rest of fitting and `n_rows` labels will spend.

        With adaptive allocation that is the most. It is None if no distance circuit runs.
        """
        return self._source.outlay(n_rows, self._targets)

    def _norm_variances(self) -> np.ndarray | float:
        """What divides each target's (|x| - |y|)², were that the only distance."""
        return 1.0

    def _plan(self, n_rows: int) -> tuple[float, Plan | None]:
        return self._source.plan(n_rows, self._targets, self._voters)

    def _blocks(self, X: np.ndarray) -> Iterator[Block]:
        return self._source.nearest(X, self._targets, self._voters, self._variances)

    def _vote(self, nearest: np.ndarray, X: np.ndarray) -> np.ndarray:
        seed = derive_seed(self._source.seed, "votes")
        return self.classes_[majority(self._codes[nearest], X, seed)]

    def _choose_targets(self, X: np.ndarray, codes: np.ndarray) -> None:
        """By default every training row is a target, and the nearest one decides."""
        self._targets, self._codes, self._voters = Targets(X), codes, 1
