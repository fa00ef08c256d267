"""Far from the origin an estimator is right or warns, and it does not warn when it is right."""

import warnings

import numpy as np
import pytest
from sklearn.base import clone

from qnnc import QuantumKernel, QuantumKMeans, QuantumKNeighborsClassifier, QuantumNearestCentroid

EXACT = {"device": None, "shots": None}


def answers(estimator, X, y, new):
    model = estimator.fit(X, y)
    if isinstance(model, QuantumKernel):
        return np.r_[model.matrix_.ravel(), model.transform(new).ravel()]
    learnt = np.log(getattr(model, "variances_", [])), getattr(model, "labels_", [])
    return np.concatenate([model.predict(new), *learnt])


@pytest.mark.parametrize(
    ("estimator", "ever_wrong"),
    [
        (QuantumKNeighborsClassifier(**EXACT), True),
        (QuantumKNeighborsClassifier(3, weights="distance", method="swap_test", **EXACT), True),
        (QuantumKNeighborsClassifier(method="euclidean", **EXACT), False),
        (QuantumNearestCentroid(), True),
        (QuantumKMeans(2), True),
        (QuantumKernel(**EXACT), True),
    ],
    ids=repr,
)
def test_a_warning_comes_exactly_when_an_answer_is_wrong(estimator, ever_wrong):
    rng, y = np.random.default_rng(1), np.arange(8) % 2
    X, new = rng.normal(size=(8, 2)) + 2 * y[:, None], rng.normal(size=(10, 2)) + 1
    ours = clone(estimator).set_params(random_state=0)
    with warnings.catch_warnings(action="ignore"):
        expected = answers(clone(ours).set_params(source="gaussian", epsilon=0), X, y, new)
    wrong, warned = [], []
    for offset in (30, 1e4, 1e9):
        with warnings.catch_warnings(record=True, action="always") as seen:
            wrong.append(np.abs(answers(ours, X + offset, y, new + offset) - expected).max() > 0.01)
        warned.append(any("subtract the mean" in str(warning.message) for warning in seen))
    assert warned == wrong
    assert (wrong[0], wrong[-1]) == (False, ever_wrong)


def test_wrong_variances_warn_in_fit():
    X = np.array([[0, 0], [2, 0], [0, 2], [9, 9], [7, 9], [9, 7]])
    with pytest.warns(UserWarning, match="variances are wrong.*single precision"):
        QuantumNearestCentroid().fit(X + 1e8, [0, 0, 0, 1, 1, 1])


def test_noise_warns_far_out_and_not_about_the_origin(blobs):
    X, y, new = blobs
    model = QuantumKNeighborsClassifier(shots=5, random_state=0)
    with pytest.warns(UserWarning, match="labels are wrong.*limited precision"):
        model.fit(X + 30, y).predict(new + 30)
    with warnings.catch_warnings(action="error"):
        model.fit(X, y).predict(new)
