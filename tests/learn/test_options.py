"""Each keyword of a distance reaches the circuits of every estimator."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.base import clone

import qnnc
from qnnc import QuantumKernel, QuantumKMeans, QuantumKNeighborsClassifier, QuantumNearestCentroid

X, NEW = np.random.default_rng(0).random((2, 2, 4))
CHIP = {"device": "willow_pink", "method": "inversion", "shots": None, "random_state": 3}
# Each has the two rows of X for its targets, and gives its squared distances to them.
READERS = [
    (QuantumKNeighborsClassifier(2), lambda model: model.kneighbors(NEW)[0] ** 2),
    (QuantumNearestCentroid(centroid="mean"), lambda model: -np.log(model.predict_proba(NEW))),
    (QuantumKMeans(2, init=X, centroid="mean"), lambda model: model.transform(NEW) ** 2),
    (QuantumKernel(gamma=1), lambda model: -np.log(model.transform(NEW))),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "option",
    [
        {"placement": "random"},
        {"mitigation": "twirl", "twirls": 2},
        {"mitigation": "compensate"},
        {"run_on": qnnc.load_device("willow_pink").drifted(0.5, random_state=0)},
        {"drift": 0.5},
        {"encoding": "shallow"},
        {"embedding_weight": 0},
    ],
    ids=lambda option: "-".join(option),
)
def test_every_estimator_measures_what_estimate_distances_does(option):
    def gaps(squared):
        return np.abs(squared[:, 1] - squared[:, 0])

    result = qnnc.estimate_distances(NEW, X, **CHIP, **option)
    plain = qnnc.estimate_distances(NEW, X, **CHIP).squared_distances
    assert gaps(result.squared_distances) != pytest.approx(gaps(plain), abs=1e-5)
    for estimator, distances in READERS:
        model = clone(estimator).set_params(**CHIP, **option).fit(X, [0, 1])
        assert gaps(distances(model)) == pytest.approx(gaps(result.squared_distances), abs=1e-5)
        assert model.circuit(NEW[0], 1) == result.circuit(0, 1)
        assert model.costs() == result.costs()
        assert option.keys() <= model.settings_.keys()


@pytest.mark.parametrize(
    ("estimator", "name"),
    [
        (QuantumKNeighborsClassifier(twirls=4), "twirls"),
        (QuantumKNeighborsClassifier(layers=2), "layers"),
        (QuantumKNeighborsClassifier(allocation="adaptive", shots=None), "allocation"),
        (QuantumKNeighborsClassifier(checkpoint="counts"), "checkpoint"),
        (QuantumNearestCentroid(drift=0.1), "drift"),
        (QuantumNearestCentroid(placement="random"), "placement"),
        (QuantumKMeans(2, init=X, n_init=2), "n_init"),
        (QuantumKernel(kind="linear", gamma=1), "gamma"),
    ],
)
def test_a_keyword_without_effect_gets_one_warning(estimator, name):
    with pytest.warns(UserWarning, match=f"{name} has no effect") as seen:
        estimator.fit(X, [0, 1])
    assert len(seen) == 1


def test_a_keyword_changed_after_fit_warns():
    model = QuantumKNeighborsClassifier().fit(X, [0, 1]).set_params(shots=5)
    with pytest.warns(UserWarning, match="shots changed after fit.*call fit again"):
        model.predict(NEW)


def test_without_the_embedding_a_negative_entry_is_refused_by_row_and_column():
    model = QuantumKNeighborsClassifier(embedding_weight=0)
    with pytest.raises(ValueError, match=r"X\[0, 2\] is -"):
        model.fit(X * [1, 1, -1, 1], [0, 1])
    with pytest.raises(ValueError, match=r"X\[1, 0\] is -"):
        model.fit(X, [0, 1]).predict(NEW * [[1], [-1]])


def test_a_fault_that_is_not_the_clusters_is_not_blamed_on_it(blobs):
    with pytest.raises(ValueError, match=r"^method 'euclidean' has no circuit in the shallow"):
        QuantumNearestCentroid(encoding="shallow").fit(*blobs[:2])


@pytest.mark.parametrize(("estimator", "distances"), READERS)
def test_sparse_rows_give_the_same_answer_within_the_memory_limit(estimator, distances):
    model = clone(estimator).set_params(random_state=0)
    assert np.array_equal(
        distances(model.fit(X, [0, 1])), distances(model.fit(sparse.csc_array(X), [0, 1]))
    )
    assert model.circuit(sparse.csr_matrix(NEW[:1])) == model.circuit(NEW[0])
    with pytest.raises(ValueError, match="writing out a sparse"):
        model.fit(sparse.csr_matrix((4, 10**11)), [0, 1, 0, 1])


def test_a_repr_is_one_short_line_and_a_model_has_no_circuit():
    model = QuantumKernel(device=qnnc.load_device("weber"))
    assert len(repr(model)) < 80 and "weber" in repr(model)
    with pytest.raises(ValueError, match="no distance circuit to show"):
        QuantumKernel(source="gaussian").fit(X).circuit()
