"""The full protocol's own points, against figures from a reproduction in plain NumPy.

Those are means ± standard deviations over 20 random splits, in percent.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from sklearn.neighbors import KNeighborsClassifier

from qnnc.data.split import split_dataset
from qnnc.learn.evaluate import evaluate
from qnnc.study.paper.curves import Results, TaskPoints
from qnnc.study.paper.protocol import FULL, QUICK
from qnnc.study.paper.statements import task_claims
from qnnc.study.paper.tasks import TASKS, load_task_data


@cache
def layout(name):
    return TaskPoints(TASKS[name], load_task_data(name), FULL)


def accuracies(points):
    splits = [split_dataset(point.dataset, **point.split_options) for point in points]
    return [
        100 * evaluate(split, point.classifier, point.params, point.repeat_seed)["accuracy"]
        for point, split in zip(points, splits, strict=True)
    ]


@pytest.mark.parametrize(
    ("name", "classifier", "mean", "sd"),
    [
        ("moons", "neighbors", 100.0, 0.05),
        ("moons", "centroid", 85.9, 0.8),
        ("breast_cancer", "neighbors", 95.7, 1.1),
        ("breast_cancer", "centroid", 94.3, 1.5),
        ("heart", "neighbors", 76.3, 2.5),
        ("heart", "centroid", 78.8, 3.5),
        ("thyroid", "neighbors", 94.7, 2.3),
        ("thyroid", "centroid", 37.5, 4.5),
        ("thyroid", "plain_centroid", 85.7, 3.8),
    ],
)
def test_low_noise(name, classifier, mean, sd):
    assert np.mean(accuracies(layout(name).gaussian(classifier))) == pytest.approx(mean, abs=sd)


@pytest.mark.parametrize(("share", "mean"), [(0.1, 87.9), (0.9, 95.7)])
def test_thyroid_by_share(share, mean):
    points = layout("thyroid").gaussian("neighbors", share=share)
    assert np.mean(accuracies(points)) == pytest.approx(mean, abs=2.3)


@pytest.mark.parametrize(
    ("classifier", "epsilon", "share", "on", "mean"),
    [
        ("neighbors", 0.1, 0.1, "squared", 89.3),
        ("neighbors", 0.1, 0.9, "squared", 93.8),
        ("neighbors", 0.1, 0.1, "distance", 87.4),
        ("neighbors", 0.1, 0.9, "distance", 92.8),
        ("centroid", 0.1, 0.5, "squared", 73.2),
        ("centroid", 0.1, 0.5, "distance", 66.0),
        ("centroid", 1e-5, 0.5, "squared", 78.6),
    ],
)
def test_digits(classifier, epsilon, share, on, mean):
    # The reference gives no spread here. One split varies by about a point, and so does the
    # choice of 4,000 digits from the 5,000.
    points = layout("digits").gaussian(classifier, epsilon, share, on)[:3]
    assert np.mean(accuracies(points)) == pytest.approx(mean, abs=1.5)


def test_the_digits_are_far_from_the_papers_flatness():
    X = layout("digits").data.X
    assert X.shape == (4000, 256)
    assert np.linalg.norm(X, axis=1) == pytest.approx(1)
    claim = task_claims("digits", layout("digits"), Results())[-1]
    assert (claim.quantity, claim.verdict) == ("d·r_max²", "not reproduced")
    assert claim.mean == pytest.approx(np.count_nonzero(X, axis=1).max() * np.max(X**2))
    assert claim.mean == pytest.approx(223, rel=0.03)


def test_a_split_scores_as_in_scikit_learn():
    point = layout("heart").gaussian("neighbors", share=0.3)[0]
    split = split_dataset(point.dataset, **point.split_options)
    assert (len(split.X_train), len(split.X_test)) == (81, 189)
    model = KNeighborsClassifier(1).fit(split.X_train, split.y_train)
    assert accuracies([point]) == [pytest.approx(100 * model.score(split.X_test, split.y_test))]


@pytest.mark.parametrize("name", ["digits", "moons", "breast_cancer", "heart", "thyroid"])
def test_every_point_that_a_statement_reads_is_run(name):
    class Watching(Results):
        def values(self, points, column):
            read.update(points)
            return super().values(points, column)

    read = set()
    few = replace(layout(name), protocol=replace(QUICK, repeats=2, devices=()))
    claims = task_claims(name, few, Watching())
    assert read
    assert read <= set(few.points())
    absent = task_claims(name, None, Results())
    assert [(c.quantity, c.paper) for c in absent] == [(c.quantity, c.paper) for c in claims]
    assert {claim.verdict for claim in absent} == {"not run"}


def test_the_digits_statements_recover_a_planted_power_law():
    class Planted(Results):
        def accuracy(self, points):
            return np.array([100 - (100 + p.repeat) * p.n_train**-0.4 for p in points])

    few = replace(layout("digits"), protocol=QUICK)
    claims = {claim.quantity: claim for claim in task_claims("digits", few, Planted())}
    for name, power in (("M", -2.5), ("√M", -1.25)):
        claim = claims[f"power of 1 − accuracy in {name}"]
        assert (claim.mean, claim.verdict) == (pytest.approx(power), "reproduced")
