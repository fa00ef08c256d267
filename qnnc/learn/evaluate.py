"""Scores an estimator beside the same estimator on exact distances."""

import copy
import math
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import cirq
import numpy as np

from qnnc import checks, names
from qnnc.compiler.template import Template
from qnnc.data.split import Split
from qnnc.estimate.plan import DistancePlan
from qnnc.execute.spent import Spent
from qnnc.learn.base import QuantumClassifier, QuantumEstimator
from qnnc.learn.centroid import QuantumNearestCentroid
from qnnc.learn.neighbors import QuantumKNeighborsClassifier
from qnnc.learn.randomness import derive_seed
from qnnc.learn.settings import checked, without_unused_device
from qnnc.learn.sources.search import SearchSource
from qnnc.options.unused import warn_of_unused

_SAMPLE_SIZE = 300
_NOISELESS: dict[str, Any] = {"simulator": "auto", "estimation": "sampling"}
_NOISELESS |= dict.fromkeys(("device", "shots", "mitigation", "run_on", "checkpoint"))

Model = TypeVar("Model", bound=QuantumEstimator)


def make_classifier(classifier: str, params: Mapping[str, Any], seed: int) -> QuantumClassifier:
    """The estimator of that name. "plain_centroid" is "centroid" with `normalize=False`."""
    checks.one_of("classifier", classifier, names.CLASSIFIERS)
    kind = QuantumKNeighborsClassifier if classifier == "neighbors" else QuantumNearestCentroid
    keywords = {**without_unused_device(params), "random_state": seed}
    allowed = [keyword.name for keyword in fields(kind)]
    for name in keywords:
        checks.one_of(f"option of the {classifier} classifier", name, allowed)
    if classifier == "plain_centroid":
        keywords["normalize"] = False
    return told_of_unused(kind(**keywords), params)


def told_of_unused(model: Model, params: Mapping[str, Any]) -> Model:
    """An estimator cannot tell a given value from its default, but its maker can."""
    warn_of_unused(params, checked(model.get_params(deep=False)), stacklevel=3)
    return model


def check_evaluation(split: Split, classifier: str, params: Mapping[str, Any]) -> float:
    """Roughly the seconds that `evaluate` takes. Raises ValueError at once if it cannot run.

    The size of a search gate by gate depends on the row, so a test row may still be refused.
    """
    model = make_classifier(classifier, params, 0)
    seconds, plan, _ = model.prepare(split.X_train, split.y_train, len(split.X_test))
    if plan:
        plan.shape.check_signs("X", split.X_test)
    # The search's control takes about as long again.
    return seconds * (2 if model.source == "coherent" else 1)


def evaluate(
    split: Split, classifier: str, params: Mapping[str, Any], seed: int, *, announced: bool = False
) -> dict[str, Any]:
    """Fit and test in one pass over the distances, in blocks. Errors are those of d².

    Three controls stand beside `accuracy`: the same classifier on exact distances
    (`classical_accuracy`) and on (|x| − |y|)² alone (`norm_only_accuracy`), and the commonest
    training label (`majority_accuracy`). `label_agreement` is the share of labels equal to the
    classical ones.

    `nearest_found` is the share of test rows whose first choice is the true nearest or ties with
    it. `costs` and `qubits` are those of the largest circuit, and `ran` is `settings_`.
    The search adds the control of `_without_grover`.
    An encoding that approximates its vectors adds the fields of `_Loading.summary`. Measures that
    adaptive allocation distorts are NaN. With `announced`, a long job logs its estimated time.
    """
    model = make_classifier(classifier, params, seed)
    X, y = split.X_test, np.asarray(split.y_test)
    _, plan, n_targets = model.prepare(split.X_train, split.y_train, len(X), announced=announced)
    errors = DistanceErrors.sampling(len(X) * n_targets, checks.seed_from(seed))
    ran = model.complete().settings_
    # Far pairs get few shots, and so do the neighbours once they are surely among the nearest.
    rough = ran.get("allocation") == "adaptive"
    unordered = rough and params.get("n_neighbors", 1) > 1
    loading = _Loading(model, split, plan) if plan and plan.typical.logical.loaded else None
    counts: Counter[str] = Counter()
    for block in model.compare(X):
        hits = {
            "accuracy": block.labels == y[block.rows],
            "classical_accuracy": block.classical_labels == y[block.rows],
            "norm_only_accuracy": block.norm_only_labels == y[block.rows],
            "label_agreement": block.labels == block.classical_labels,
            "nearest_found": block.nearest_found,
        }
        counts.update({name: int(np.sum(hit)) for name, hit in hits.items()})
        estimated = None if rough else block.estimated
        if estimated is not None:
            errors.add(block.true.ravel(), estimated.ravel())
        if loading:
            loading.add(block.rows, estimated)
    rates = {name: count / len(X) for name, count in counts.items()}
    labels, sizes = np.unique(split.y_train, return_counts=True)
    source, control = model._source, {}
    largest: DistancePlan | Template | None = plan
    if isinstance(source, SearchSource):
        control = _without_grover(model, source, X, y)
        if source.largest_circuit:
            largest = source.executor.compile(source.largest_circuit)
    qubits = largest.qubits if largest else ()
    return {
        **{name: rates[name] for name in ("accuracy", "classical_accuracy", "norm_only_accuracy")},
        "majority_accuracy": float(np.mean(y == labels[sizes.argmax()])),
        "label_agreement": rates["label_agreement"],
        "n_train": len(split.X_train),
        "n_test": len(X),
        "pairs": len(X) * n_targets if rough else errors.count,
        **errors.summary(),
        "nearest_found": math.nan if unordered else rates["nearest_found"],
        **control,
        **(loading.summary() if loading else {}),
        **spent_record(model.spent_),
        "sample": errors.sample,
        "costs": largest.costs() if largest else None,
        "qubits": [[q.row, q.col] for q in qubits if isinstance(q, cirq.GridQubit)],
        "ran": ran,
    }


def _without_grover(
    model: QuantumClassifier, source: SearchSource, X: np.ndarray, y: np.ndarray
) -> dict[str, float]:
    """The scores of the same bits, copies, budget and noise with no Grover iteration.

    Any near row has the right label, so only a lead over these shows that amplification works. They
    are NaN on a sampler, whose shots are paid for.
    """
    hits = np.full(2, math.nan)
    if source.executor.on_qsim:
        control = copy.copy(model)
        control._source, hits[:] = source.without_grover(), 0
        # The model itself warns of all that concerns the user.
        with warnings.catch_warnings(action="ignore"):
            for block in control.compare(X):
                hits += np.sum(block.labels == y[block.rows]), np.sum(block.nearest_found)
    accuracy, found = (hits / len(X)).tolist()
    return {"no_grover_accuracy": accuracy, "no_grover_nearest_found": found}


def spent_record(spent: Spent) -> dict[str, Any]:
    """What was spent, under names that stand beside the option `shots`.

    `chip_seconds` is a model of a processor's time, and is NaN where there is no chip or no shot.
    """
    return {
        "circuits": spent.circuits,
        "shots_spent": spent.shots,
        "queries": spent.queries,
        "chip_seconds": spent.chip_seconds or math.nan,
    }


@dataclass
class DistanceErrors:
    """Running moments of estimated − true, and the pairs at the positions `wanted`."""

    wanted: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))
    count: int = 0
    mean: float = 0.0
    squares: float = 0.0
    sample: list[list[float]] = field(default_factory=list)

    @classmethod
    def sampling(cls, n_pairs: int, seed: int) -> "DistanceErrors":
        rng = np.random.default_rng(derive_seed(seed, "sample"))
        return cls(np.sort(rng.choice(n_pairs, min(n_pairs, _SAMPLE_SIZE), replace=False)))

    def add(self, true: np.ndarray, estimated: np.ndarray) -> None:
        here = self.wanted - self.count
        here = here[(here >= 0) & (here < len(true))]
        self.sample += np.column_stack([true[here], estimated[here]]).tolist()
        error = estimated - true
        mean, total = float(error.mean()), self.count + len(error)
        error -= mean
        shift = mean - self.mean
        self.squares += float(error @ error) + shift * shift * self.count * len(error) / total
        self.mean += shift * len(error) / total
        self.count = total

    def summary(self) -> dict[str, float]:
        bias = self.mean if self.count else math.nan
        spread = math.sqrt(self.squares / self.count) if self.count else math.nan
        return {
            "distance_rmse": math.hypot(bias, spread),
            "distance_bias": bias,
            "distance_spread": spread,
        }


class _Loading:
    """Runs the same circuits without noise or shots, to tell loading's error from hardware's."""

    def __init__(self, model: QuantumClassifier, split: Split, plan: DistancePlan) -> None:
        self._split, self._plan = split, plan
        self._loading, self._hardware = DistanceErrors(), DistanceErrors()
        self._correct = self._found = 0
        # The model itself warns of all that concerns the user.
        with warnings.catch_warnings(action="ignore"):
            self._twin = replace(model, **_NOISELESS).fit(split.X_train, split.y_train)

    def add(self, rows: slice, estimated: np.ndarray | None) -> None:
        X, y = self._split.X_test[rows], np.asarray(self._split.y_test)[rows]
        with warnings.catch_warnings(action="ignore"):
            for block in self._twin.compare(X):
                self._correct += int(np.sum(block.labels == y[block.rows]))
                self._found += int(np.sum(block.nearest_found))
                noiseless = np.ravel(np.asarray(block.estimated))
                self._loading.add(block.true.ravel(), noiseless)
                if estimated is not None:
                    self._hardware.add(noiseless, estimated[block.rows].ravel())

    def summary(self) -> dict[str, float]:
        """The noiseless circuits against the truth, and as "hardware" the model against those."""
        X = self._split.X_test
        record = {
            "loading_fidelity": float(self._plan.fidelities(X).mean()),
            "noiseless_accuracy": self._correct / len(X),
            "noiseless_nearest_found": self._found / len(X),
        }
        for name, errors in (("loading", self._loading), ("hardware", self._hardware)):
            moments = errors.summary()
            record |= {f"{name}_{kind}": moments[f"distance_{kind}"] for kind in ("rmse", "bias")}
        return record
