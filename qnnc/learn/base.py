"""What the estimators share: their keywords, their checks of input, and their ledger."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, fields, replace
from os import PathLike
from typing import Any, ClassVar, NamedTuple, Self

import cirq
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from qnnc import checks, limits, names
from qnnc.estimate.experiment import Experiment
from qnnc.estimate.plan import DistancePlan
from qnnc.execute.spent import Spent
from qnnc.hardware.device import Device
from qnnc.learn.exact_distances import exact_squared_distances, norm_gaps
from qnnc.learn.precision_loss import PrecisionLossCheck
from qnnc.learn.ranking import count_votes, least, ties_or_beats
from qnnc.learn.settings import start_source
from qnnc.learn.sharing import SharesSampler
from qnnc.learn.sources.base import Block
from qnnc.learn.targets import Targets
from qnnc.options.table import read

# checks.vectors reports NaN and infinity in one line, with the row and the column.
_VALIDATION: dict[str, Any] = {
    "dtype": np.float64,
    "ensure_all_finite": False,
    "accept_sparse": "csr",
}
# The dense rows, and two copies while they are checked.
_BYTES_PER_SPARSE_ENTRY = 24


class RunEstimate(NamedTuple):
    """A job before it runs: its rough seconds, its largest distance circuit, and its targets."""

    seconds: float
    plan: DistancePlan | None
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
class QuantumEstimator(SharesSampler):
    """The keywords of `estimate_distances`, and those that choose the source of distances."""

    method: str = "inversion"
    encoding: str = "amplitude"
    device: Device | str | PathLike[str] | None = "willow_pink"
    noise_scale: float | Mapping[str, float] = 1.0
    noise_sources: Iterable[str] | None = None
    shots: int | str | None = 1000
    simulator: str | cirq.Sampler = "auto"
    mitigation: str | Iterable[str] | None = None
    estimation: str = "sampling"
    precision_bits: int | None = None
    embedding_weight: float = names.EMBEDDING_WEIGHT
    value_bits: int | None = None
    layers: int = 3
    placement: str | Iterable[cirq.GridQubit | str] = "best"
    twirls: int = 64
    run_on: Device | str | PathLike[str] | None = None
    drift: float = 0.0
    recalibrate: bool = False
    checkpoint: str | PathLike[str] | None = None
    n_jobs: int | None = None
    source: str = "sampled"
    epsilon: float = 0.1
    failure_probability: float = 0.1
    engine: str = "model"
    copies: int | None = None
    logical_error: float = 0.0
    max_preparations: int | None = None
    gaussian_on: str = "squared"
    random_state: Any = None

    # The keywords that may change after `fit`.
    _READ_AFTER_FIT: ClassVar[tuple[str, ...]] = ("n_jobs",)

    @property
    def spent_(self) -> Spent:
        """Circuits, shots, oracle queries and modelled chip time since the last `fit` began."""
        check_is_fitted(self)
        return self._source.spent

    @property
    def settings_(self) -> dict[str, Any]:
        """What really runs: the source, the device or None, and each keyword that takes effect."""
        check_is_fitted(self)
        return self._source.describe()

    def circuit(self, x: ArrayLike | None = None, target: int | None = None) -> cirq.Circuit:
        """The device-ready circuit that measures the distance from the row x to one target.

        `target` numbers a training row or a cluster. It defaults to the first of those with the
        largest circuit, and x to the last vector that the circuits load. Nothing runs.
        """
        experiment, x, y = self._experiment(x, target)
        return experiment.circuit(x, y)

    def costs(self, x: ArrayLike | None = None, target: int | None = None) -> dict[str, float]:
        """The qubits, gates, duration and predicted error of `circuit(x, target)`."""
        return self._experiment(x, target)[0].template.costs()

    def __sklearn_is_fitted__(self) -> bool:
        return getattr(self, "_fitted", False)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _start_fit(self, X: np.ndarray) -> None:
        self._require_sampler()
        params = {field.name: getattr(self, field.name) for field in fields(self)}
        self._source = start_source(params, X)
        unkept = (*self._READ_AFTER_FIT, "simulator")
        self._fitted_with = {name: params[name] for name in params if name not in unkept}

    def _check_fitted(self) -> None:
        check_is_fitted(self)
        # A pickle of the first release has no such record.
        then = getattr(self, "_fitted_with", {})
        changed = [name for name, value in then.items() if not _same(getattr(self, name), value)]
        self._require_sampler()
        if not _same(self.simulator, self._source.executor.simulator):
            changed.append("simulator")
        self._source.executor = replace(self._source.executor, n_jobs=read("n_jobs", self.n_jobs))
        if changed:
            warnings.warn(
                f"{' and '.join(changed)} changed after fit, which has no effect; call fit again",
                stacklevel=4,
            )

    def _rows(self, X: ArrayLike, *, reset: bool = False) -> np.ndarray:
        if reset:
            self._fitted = False
        else:
            self._check_fitted()
        return _dense(validate_data(self, X, reset=reset, **_VALIDATION))

    def _running(self, X: np.ndarray, count: int = 1) -> AbstractContextManager[None]:
        """Refuse or announce the work on these rows, and save its paid counts if it stops."""
        self._source.announce(self._source.plan(len(X), self._targets, count)[0], self._targets)
        return self._source.protected()

    def _result_for(self, X: np.ndarray) -> np.ndarray:
        """An empty matrix with a column for each target."""
        count = len(self._targets.centres)
        limits.require_memory(
            8 * len(X) * count, f"a {len(X):,} x {count:,} result", "pass fewer rows at once"
        )
        return np.empty((len(X), count))

    def _precision_check(self, X: np.ndarray) -> PrecisionLossCheck:
        return PrecisionLossCheck(self._source, X, self._targets.loaded)

    def _experiment(
        self, x: ArrayLike | None, target: int | None
    ) -> tuple[Experiment, np.ndarray, np.ndarray]:
        check_is_fitted(self)
        if x is None:
            x = self._targets.loaded[-1]
        elif hasattr(x, "columns"):
            x = validate_data(self, x, reset=False, **_VALIDATION)
        elif issparse(x):
            x = _dense(x)
        row = checks.one_vector("x", x, self.n_features_in_)
        members = self._targets.members(target)
        return self._source.experiment(row, members), row, members.ravel()


def _dense(X: Any) -> np.ndarray:
    """Checked rows. A circuit loads every entry, so sparse rows are written out."""
    if issparse(X):
        limits.require_memory(
            _BYTES_PER_SPARSE_ENTRY * X.shape[0] * X.shape[1],
            f"writing out a sparse {X.shape[0]:,} x {X.shape[1]:,} matrix",
            "pass fewer rows, or reduce the features with TruncatedSVD",
        )
    return checks.vectors("X", X)


def _same(first: Any, second: Any) -> bool:
    return first is second or np.array_equal(first, second)


@dataclass(kw_only=True, eq=False, repr=False)
class CentroidEstimator(QuantumEstimator):
    """Noiseless by default: a superposition over a large cluster is too deep for a chip."""

    method: str = "euclidean"
    device: Device | str | PathLike[str] | None = None
    shots: int | str | None = None
    centroid: str = "superposition"


class QuantumClassifier(ClassifierMixin, QuantumEstimator):
    """Labels a row by the vote of its nearest targets: training rows, or centroids."""

    # Set by `_choose_targets`: the targets, the class number of each, and the true and the
    # estimated variances that divide their squared distances, if any do.
    _targets: Targets
    _codes: np.ndarray
    _exact_variances: np.ndarray | None = None
    _variances: np.ndarray | None = None

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn from the rows X and their labels y, and return self. This fixes the seed."""
        self.prepare(X, y, announced=True)
        with self._source.protected():
            return self.complete()

    def predict(self, X: ArrayLike | None) -> np.ndarray:
        """The label of each row, whatever the order of the rows and their batches."""
        X, leave_out = self._asked(X)
        labels, precision = [], self._precision_check(X)
        with self._running(X, self._count(None, leave_out)):
            for rows, nearest, estimated, _ in self._blocks(X, leave_out):
                labels.append(self._labels(nearest, estimated, X[rows]))
                if precision.on:
                    true = self._true_scores(X, rows, leave_out)
                    differ = labels[-1] != self._labels_by(true, X[rows])
                    self._check_vote(precision, "labels", differ, true, nearest)
        return np.concatenate(labels)

    def prepare(
        self, X: ArrayLike, y: ArrayLike, n_rows: int = 1, *, announced: bool = False
    ) -> RunEstimate:
        """All of `fit` that runs no circuit. Returns what fitting and `n_rows` labels will take.

        With `announced`, a long job logs its estimated time.
        """
        self._fitted = False
        rows, labels = validate_data(self, X, y, **_VALIDATION)
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        rows = _dense(rows)
        self._start_fit(rows)
        self._choose_targets(rows, codes)
        seconds, plan = self._plan(n_rows)
        if announced:
            self._source.announce(seconds, self._targets)
        return RunEstimate(seconds, plan, len(self._targets.centres))

    def complete(self) -> Self:
        """The rest of `fit`, after `prepare`: the circuits that fitting runs, if any."""
        self._source.recalibrate(self._targets)
        self._fitted = True
        return self

    def compare(self, X: ArrayLike) -> Iterator[Comparison]:
        """`predict` a block of rows at a time, with the distances and the classical answer."""
        X, centres, variances = self._rows(X), self._targets.centres, self._exact_variances
        divisors, precision = self._norm_variances(), self._precision_check(X)
        for rows, nearest, estimated, exact in self._blocks(X):
            true = exact_squared_distances(X[rows], centres) if exact is None else exact
            scores = true if variances is None else true / variances
            labels = self._labels(nearest, estimated, X[rows])
            classical = self._labels_by(scores, X[rows])
            norm_only = self._labels_by(norm_gaps(X[rows], centres) / divisors, X[rows])
            if precision.on:
                self._check_vote(precision, "labels", labels != classical, scores, nearest)
            first = np.take_along_axis(scores, nearest[:, :1], axis=1)[:, 0]
            found = ties_or_beats(first, scores.min(axis=1))
            yield Comparison(rows, labels, classical, norm_only, found, true, estimated)

    def estimated_cost(self, n_rows: int) -> Spent | None:
        """After `prepare`: what the rest of fitting and `n_rows` labels will spend.

        With adaptive allocation that is the most. It is None if no distance circuit runs.
        """
        return self._source.estimated_cost(n_rows, self._targets)

    def _norm_variances(self) -> np.ndarray | float:
        """What divides each target's (|x| - |y|)², were that the only distance."""
        return 1.0

    def _plan(self, n_rows: int) -> tuple[float, DistancePlan | None]:
        return self._source.plan(n_rows, self._targets, self._count())

    def _asked(self, X: ArrayLike | None) -> tuple[np.ndarray, bool]:
        """The rows to label, and whether they are the targets themselves, each to be left out."""
        if X is None:
            raise ValueError("X is None; only the neighbours classifier can leave one row out")
        return self._rows(X), False

    def _count(self, asked: int | None = None, leave_out: bool = False) -> int:
        """How many targets vote."""
        return 1

    @property
    def _weighs(self) -> bool:
        """Whether a vote depends on the voter's distance, and not only on its being near."""
        return False

    def _blocks(self, X: np.ndarray, leave_out: bool = False) -> Iterator[Block]:
        count, variances = self._count(None, leave_out), self._variances
        # A lone voter has the whole vote at any distance.
        finish = self._weighs and count > 1
        return self._source.nearest(
            X, self._targets, count, variances, finish=finish, leave_out=leave_out
        )

    def _votes(self, nearest: np.ndarray, squared: np.ndarray | None, X: np.ndarray) -> np.ndarray:
        """Each class's share of the votes of the `nearest`, given the distances to all targets."""
        return count_votes(self._codes[nearest], len(self.classes_))

    def _labels(self, nearest: np.ndarray, squared: np.ndarray | None, X: np.ndarray) -> np.ndarray:
        return self.classes_[self._votes(nearest, squared, X).argmax(axis=1)]

    def _least(self, scores: np.ndarray, X: np.ndarray) -> np.ndarray:
        return least(scores, self._count(), X, self._source.seed)

    def _labels_by(self, scores: np.ndarray, X: np.ndarray) -> np.ndarray:
        """This classifier's answer, had it measured these scores."""
        return self._labels(self._least(scores, X), scores, X)

    def _true_scores(self, X: np.ndarray, rows: slice, leave_out: bool = False) -> np.ndarray:
        true = exact_squared_distances(X[rows], self._targets.centres)
        if leave_out:
            np.fill_diagonal(true[:, rows], np.inf)
        return true if self._exact_variances is None else true / self._exact_variances

    def _check_vote(
        self,
        precision: PrecisionLossCheck,
        what: str,
        differ: np.ndarray,
        true: np.ndarray,
        nearest: np.ndarray,
    ) -> None:
        """Warn of answers that `differ` from the exact ones by more than the luck of a tie."""
        order = np.take_along_axis(true, nearest, axis=1).argsort(axis=1)
        voters = np.take_along_axis(nearest, order, axis=1)
        strangers = precision.misranked(true, voters, self._exact_variances)
        precision.check(what, differ & (strangers | self._weighs))

    def _choose_targets(self, X: np.ndarray, codes: np.ndarray) -> None:
        """By default every training row is a target."""
        self._targets, self._codes = Targets(X), codes
