"""What the paper's text says of each classification task, and how each figure is measured."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.stats import zscore

from qnnc.circuits.subroutines.oracles import SparseVectors
from qnnc.data.datasets import draw_moons
from qnnc.data.split import split_dataset
from qnnc.study.paper.claims import (
    CHECK,
    CLAIM,
    MISSING,
    PART,
    REPEAT,
    Claim,
    Estimate,
    equal,
    lead,
    slopes,
    stated,
    within,
)
from qnnc.study.paper.curves import Results, TaskPoints
from qnnc.study.paper.protocol import EXTREME_NOISE, LOW_NOISE

NAMES = {"neighbors": "neighbour", "centroid": "centroid", "plain_centroid": "plain centroid"}
TARGETS = {"squared": "d²", "distance": "d"}
# The paper adds its error to the distance, so of two readings that is the one that counts.
KIND_OF_TARGET = {"squared": REPEAT, "distance": CLAIM}
# A figure of the two classes' vectors, given the larger class first.
Measure = Callable[..., float]
_BOTH = ("neighbors", "centroid")
_SIZES = {
    "moons": "2 x 2000, 1000/1000",
    "breast_cancer": "9 x 683, 239/444",
    "heart": "13 x 270, 120/150",
    "thyroid": "5 x 215, 65/150",
    "diabetes": "7 x 532, 177/355",
}


@dataclass(frozen=True)
class _Task:
    """A task's figures. Without a layout, the task did not run and they are all NaN."""

    layout: TaskPoints | None
    results: Results

    def at(
        self,
        classifier: str,
        epsilon: float | None = None,
        share: float | None = None,
        on: str | None = None,
    ) -> np.ndarray:
        if self.layout is None:
            return np.full(2, np.nan)
        return self.results.accuracy(self.layout.gaussian(classifier, epsilon, share, on))

    def mean(self, classifier: str, epsilon: float, on: str | None = None) -> Estimate:
        return Estimate.of(self.at(classifier, epsilon, on=on))

    def by_share(self, classifier: str) -> np.ndarray:
        shares = self.layout.protocol.shares if self.layout else (0.1, 0.9)
        return np.array([self.at(classifier, share=share) for share in shares])

    def geometry(self, measure: Measure) -> Estimate:
        """A figure of the whole data set."""
        if self.layout is None:
            return MISSING
        return _measured(measure, [(self.layout.data.X, np.asarray(self.layout.data.y))])

    def over_training_parts(self, measure: Measure) -> Estimate:
        if self.layout is None:
            return MISSING
        points = self.layout.gaussian("centroid")
        splits = (split_dataset(point.dataset, **point.split_options) for point in points)
        return _measured(measure, ((split.X_train, split.y_train) for split in splits))

    def over_moons(self, measure: Measure) -> Estimate:
        """The paper's moons are one draw from a generator, so the spread is that between draws."""
        if self.layout is None:
            return MISSING
        draws = map(draw_moons, range(self.layout.protocol.repeats))
        return _measured(measure, ((zscore(X), y) for X, y in draws))


def _measured(measure: Measure, samples: Iterable[tuple[np.ndarray, np.ndarray]]) -> Estimate:
    values = []
    for X, y in samples:
        classes = (X[y == label] for label in np.unique(y))
        values.append(measure(*sorted(classes, key=len, reverse=True)))
    return Estimate.of(values)


def task_claims(name: str, layout: TaskPoints | None, results: Results) -> list[Claim]:
    """Every statement about one task. With no layout, each is "not run"."""
    task = _Task(layout, results)
    claims = list(_STATEMENTS[name](task))
    if name not in _SIZES:
        return claims
    quantity = "features x rows, class sizes"
    if layout is None:
        sizes = within(quantity, _SIZES[name], MISSING)
    else:
        (rows, features), labels = layout.data.X.shape, np.asarray(layout.data.y)
        small, large = sorted(np.unique(labels, return_counts=True)[1])
        sizes = equal(quantity, _SIZES[name], f"{features} x {rows}, {small}/{large}")
    length = task.geometry(lambda *parts: np.median(np.linalg.norm(np.vstack(parts), axis=1)))
    lengths = within("median vector length", "1 to 10", length, low=1, high=10)
    return [sizes.counted_as(CHECK), lengths.counted_as(CHECK), *claims]


def onset(epsilons: tuple[float, ...], accuracies: np.ndarray) -> float:
    """The ε past which a tenth of the first accuracy's margin over 50% stays lost."""
    level = 50 + 0.9 * (accuracies[0] - 50)
    held = np.flatnonzero(accuracies >= level)
    if not len(held) or held[-1] == len(epsilons) - 1 or np.isnan(accuracies).any():
        return np.nan
    last = held[-1]
    step = (accuracies[last] - level) / (accuracies[last] - accuracies[last + 1])
    return float(epsilons[last] * (epsilons[last + 1] / epsilons[last]) ** step)


def _digits(task: _Task) -> Iterator[Claim]:
    ahead = Estimate.of(task.at("neighbors", LOW_NOISE) - task.at("centroid", LOW_NOISE))
    yield stated("neighbour's lead, low noise", "20", ahead, " points")
    yield stated("centroid, low noise (its best)", "78", task.mean("centroid", LOW_NOISE), "%")
    for on, target in TARGETS.items():
        for classifier, share, printed in (
            ("neighbors", 0.1, "84"),
            ("neighbors", 0.9, "90"),
            ("centroid", 0.5, "73"),
        ):
            ours = Estimate.of(task.at(classifier, share=share, on=on))
            quantity = f"{NAMES[classifier]}, share {share}, ε = 0.1 on {target}"
            yield stated(quantity, printed, ours, "%").counted_as(KIND_OF_TARGET[on])
    neighbors, centroid = map(task.by_share, _BOTH)
    least = np.argmin((neighbors - centroid).mean(axis=1))
    quantity = "neighbour's least lead over the shares"
    yield lead(quantity, "significant", neighbors[least], centroid[least])
    for classifier in _BOTH:
        ours = MISSING
        if task.layout:
            epsilons = task.layout.protocol.epsilons
            curves = np.array([task.at(classifier, epsilon) for epsilon in epsilons])
            ours = Estimate.of([onset(epsilons, curve) for curve in curves.T])
        # The paper reads this off an axis of decades, so it stands for the nearest decade.
        quantity = f"{NAMES[classifier]}, ε that costs a tenth of the margin over 50%"
        yield within(quantity, "about 0.1", ours, low=10**-1.5, high=10**-0.5)
    yield from _guessing(task)
    power = MISSING
    if task.layout:
        # M is set and the error is measured, so the fit goes that way round and is inverted.
        slope = Estimate.of(slopes(task.layout.protocol.shares, 100 - neighbors))
        # One repeat's slope is too rough to test anything, so this spread is that of their mean.
        error = slope.sd / np.sqrt(neighbors.shape[1])
        power = Estimate(1 / slope.mean, error / slope.mean**2)
    yield stated("power of 1 − accuracy in M", "-2.5", power)
    half = Estimate(power.mean / 2, power.sd / 2)
    yield stated("power of 1 − accuracy in √M", "-1.25", half).counted_as(REPEAT)
    scale = task.geometry(lambda *parts: SparseVectors(np.vstack(parts)).scale)
    yield stated("d·r_max²", "2.8", scale)


def _moons(task: _Task) -> Iterator[Claim]:
    # We chose the moons to have the paper's geometry, and that fixes the low-noise figures.
    wrong = task.over_moons(_nearer_the_wrong_centroid)
    yield stated("points nearer the wrong centroid", "14.3", wrong, "%").counted_as(CHECK)
    own = Estimate(100 - wrong.mean, wrong.sd)
    yield stated("points nearer their own centroid", "85.7", own, "%").counted_as(REPEAT)
    for quantity, printed, ours, unit in (
        ("mean distance to the nearest point", "0.03", task.over_moons(_spacing), ""),
        ("least distance between the classes", "0.5", task.over_moons(_gap), ""),
        ("neighbour, low noise", "100", task.mean("neighbors", LOW_NOISE), "%"),
        ("centroid, low noise", "86", task.mean("centroid", LOW_NOISE), "%"),
    ):
        yield stated(quantity, printed, ours, unit).counted_as(CHECK)
    low = [task.at(classifier, LOW_NOISE) for classifier in _BOTH]
    yield lead("neighbour's lead, low noise", "significant", *low).counted_as(CHECK)
    yield from _leads_at_one(task, "neighbors", "centroid", "significant")
    yield from _guessing(task)
    worst = min(map(Estimate.of, task.by_share("neighbors")))
    yield stated("neighbour, worst share", "100", worst, "%")
    means = sorted(map(Estimate.of, task.by_share("centroid")))
    for word, ours, kind in (("worst", means[0], CLAIM), ("best", means[-1], PART)):
        inside = within(f"centroid, {word} share", "84 to 88%", ours, "%", low=84, high=88)
        yield inside.counted_as(kind)


def _breast_cancer(task: _Task) -> Iterator[Claim]:
    for classifier in _BOTH:
        ours = task.mean(classifier, LOW_NOISE)
        yield within(f"{NAMES[classifier]}, low noise", "above 94%", ours, "%", low=94)
    low = [task.at(classifier, LOW_NOISE) for classifier in _BOTH]
    yield lead("neighbour's lead, low noise", "within error", *low)
    yield from _leads_at_one(task, "neighbors", "centroid", "significant")
    ours = task.mean("neighbors", EXTREME_NOISE)
    guessing = within("neighbour, ε = 1e5", "just above 50%", ours, "%", low=50, high=60)
    yield guessing.counted_as(CHECK)


def _heart_or_diabetes(task: _Task) -> Iterator[Claim]:
    low = [task.at(classifier, LOW_NOISE) for classifier in ("centroid", "neighbors")]
    yield lead("centroid's lead, low noise", "slight", *low)
    yield from _leads_at_one(task, "centroid", "neighbors", "significant")
    for on, target in TARGETS.items():
        for classifier in _BOTH:
            quantity = f"{NAMES[classifier]}, ε = 10 on {target}"
            ours = task.mean(classifier, 10, on)
            yield stated(quantity, "55", ours, "%").counted_as(KIND_OF_TARGET[on])


def _thyroid(task: _Task) -> Iterator[Claim]:
    yield stated("neighbour, low noise", "90", task.mean("neighbors", LOW_NOISE), "%")
    yield stated("centroid, low noise", "37", task.mean("centroid", LOW_NOISE), "%", plus_minus=4)
    plain = task.mean("plain_centroid", LOW_NOISE)
    yield stated("plain centroid, low noise", "86", plain, "%")
    yield stated("cross ratio, healthy to diseased", "0.49", task.over_training_parts(_cross_ratio))
    back = task.over_training_parts(lambda healthy, diseased: _cross_ratio(diseased, healthy))
    yield stated("cross ratio, diseased to healthy", "4.4", back)
    common = task.geometry(lambda large, small: 100 * len(large) / (len(large) + len(small)))
    yield stated("always answering healthy", "70", common, "%").counted_as(CHECK)
    rare = Estimate(100 - common.mean)
    yield stated("always answering diseased", "30", rare, "%").counted_as(REPEAT)
    gain = Estimate(plain.mean - common.mean, plain.sd)
    quantity = "plain centroid's gain over always healthy"
    yield stated(quantity, "15", gain, " points").counted_as(REPEAT)
    yield from _leads_at_one(task, "neighbors", "plain_centroid", "within error")
    for share, printed in ((0.1, "85"), (0.9, "96")):
        ours = Estimate.of(task.at("neighbors", share=share))
        yield stated(f"neighbour, share {share}", printed, ours, "%")
    change = {
        name: Estimate.of(task.at(name, share=0.9) - task.at(name, share=0.1))
        for name in ("centroid", "plain_centroid")
    }
    yield within("centroid, share 0.1 to 0.9", "falls", change["centroid"], " points", high=0)
    quantity = "plain centroid, share 0.1 to 0.9"
    yield within(quantity, "rises", change["plain_centroid"], " points", low=0)


def _guessing(task: _Task) -> Iterator[Claim]:
    for classifier in _BOTH:
        ours = task.mean(classifier, EXTREME_NOISE)
        yield stated(f"{NAMES[classifier]}, ε = 1e5", "50", ours, "%").counted_as(CHECK)


def _leads_at_one(task: _Task, first: str, second: str, paper: str) -> Iterator[Claim]:
    over = "" if second in _BOTH else f" over {NAMES[second]}"
    for on, target in TARGETS.items():
        quantity = f"{NAMES[first]}'s lead{over}, ε = 1 on {target}"
        ahead = lead(quantity, paper, task.at(first, 1, on=on), task.at(second, 1, on=on))
        yield ahead.counted_as(KIND_OF_TARGET[on])


def _nearer_the_wrong_centroid(*classes: np.ndarray) -> float:
    centroids = [members.mean(axis=0) for members in classes]
    wrong = [cdist(rows, centroids).argmin(axis=1) != own for own, rows in enumerate(classes)]
    return 100 * float(np.concatenate(wrong).mean())


def _spacing(*classes: np.ndarray) -> float:
    rows = np.vstack(classes)
    return float(KDTree(rows).query(rows, k=[2])[0].mean())


def _gap(first: np.ndarray, second: np.ndarray) -> float:
    return float(KDTree(first).query(second)[0].min())


def _cross_ratio(rows: np.ndarray, other: np.ndarray) -> float:
    """The RMS distance of `rows` from the other class's centroid, over that of its own members."""
    centroid = other.mean(axis=0)
    outer, inner = (np.square(part - centroid).sum(axis=1).mean() for part in (rows, other))
    return float(np.sqrt(outer / inner))


_STATEMENTS = {
    "digits": _digits,
    "moons": _moons,
    "breast_cancer": _breast_cancer,
    "heart": _heart_or_diabetes,
    "thyroid": _thyroid,
    "diabetes": _heart_or_diabetes,
}
