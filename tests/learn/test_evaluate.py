import cirq
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from sklearn.dummy import DummyClassifier
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import KNeighborsClassifier, NearestCentroid

from qnnc import estimate_distances, load_dataset
from qnnc.data.split import Split, split_dataset
from qnnc.learn.evaluate import check_evaluation, evaluate, make_classifier
from qnnc.learn.evaluate_clustering import evaluate_clustering


@pytest.fixture(scope="module")
def wine():
    return split_dataset(load_dataset("wine"), pca=3, n_train=30, n_test=40)


@pytest.mark.parametrize(
    ("classifier", "params", "reference"),
    [
        ("neighbors", {"shots": 5}, KNeighborsClassifier(1)),
        ("neighbors", {"source": "coherent", "epsilon": 50}, KNeighborsClassifier(1)),
        ("plain_centroid", {"source": "amplitude_model", "epsilon": 50}, NearestCentroid()),
    ],
)
def test_accuracies_are_the_estimators_and_scikit_learns(classifier, params, reference, wine):
    result = evaluate(wine, classifier, params, seed=3)
    model = make_classifier(classifier, params, 3).fit(wine.X_train, wine.y_train)
    assert result["accuracy"] == model.score(wine.X_test, wine.y_test)
    assert result["queries"] == model.spent_.queries
    reference.fit(wine.X_train, wine.y_train)
    assert result["classical_accuracy"] == reference.score(wine.X_test, wine.y_test)
    assert result["nearest_found"] < 1


def test_the_search_has_a_control_that_leaves_it_alone():
    split = split_dataset(load_dataset("moons"), n_train=400, n_test=25)
    params = {"source": "coherent", "precision_bits": 12, "copies": 7, "max_preparations": 200}
    result = evaluate(split, "neighbors", params | {"method": "euclidean"}, seed=0)
    # 200 random rows of 400 hold the nearest with probability 0.39.
    assert 0.15 < result["no_grover_nearest_found"] < 0.65 < 0.8 < result["nearest_found"]
    assert result["no_grover_accuracy"] > 0.8 and result["costs"] is None


@pytest.mark.parametrize("simulator", ["auto", cirq.Simulator(seed=0)])
def test_a_search_gate_by_gate_has_its_largest_round_and_spends_nothing_on_a_control(simulator):
    split = Split(np.array([[1.0], [-1.0]]), np.ones((1, 1)), np.arange(2), np.zeros(1))
    params = {"source": "coherent", "engine": "circuit", "precision_bits": 1, "copies": 1}
    params |= {"method": "euclidean", "max_preparations": 21, "simulator": simulator}
    result = evaluate(split, "neighbors", params, seed=0)
    one_round = evaluate(split, "neighbors", params | {"max_preparations": 1}, seed=0)
    assert result["costs"]["two_qubit_gates"] > 3 * one_round["costs"]["two_qubit_gates"] > 0
    assert len(result["qubits"]) == result["costs"]["qubits"] and one_round["shots_spent"] == 1
    assert np.isnan(result["no_grover_accuracy"]) == (simulator != "auto")


def test_errors_summed_over_blocks_are_those_of_the_whole_matrix(wine, monkeypatch):
    estimated = estimate_distances(wine.X_test, wine.X_train, shots=None).squared_distances
    true = cdist(wine.X_test, wine.X_train, "sqeuclidean")
    monkeypatch.setattr("qnnc.estimate.plan._ENTRIES_PER_BLOCK", 200)
    result, error = evaluate(wine, "neighbors", {"shots": None}, seed=0), estimated - true
    assert result["pairs"] == result["circuits"] == 1200
    assert result["distance_rmse"] == pytest.approx(np.sqrt(np.mean(error**2)), rel=1e-4)
    assert result["distance_bias"] == pytest.approx(error.mean(), rel=1e-4)
    assert result["distance_spread"] == pytest.approx(error.std(), rel=1e-4)
    assert result["nearest_found"] == np.mean(estimated.argmin(axis=1) == true.argmin(axis=1))
    pairs = np.column_stack([true.ravel(), estimated.ravel()])
    assert cdist(result["sample"], pairs).min(axis=1).max() < 1e-4


def test_the_papers_thyroid_result_normalising_loses_most_of_the_accuracy():
    splits = [split_dataset(load_dataset("thyroid"), seed=seed) for seed in range(20)]
    params = {"source": "gaussian", "epsilon": 1e-5}
    for classifier, expected in [("centroid", 0.37), ("plain_centroid", 0.86)]:
        results = [evaluate(split, classifier, params, 0) for split in splits]
        for key in ("accuracy", "classical_accuracy"):
            assert np.mean([result[key] for result in results]) == pytest.approx(expected, abs=0.04)


def test_checking_gives_a_time_or_a_refusal(wine):
    assert check_evaluation(wine, "neighbors", {}) > 0
    with pytest.raises(ValueError, match="unknown option of the centroid classifier 'n_neighbors'"):
        check_evaluation(wine, "centroid", {"n_neighbors": 3})


def test_clustering_is_scored_beside_scikit_learns(iris):
    X, y = iris.X_train, iris.y_train
    result = evaluate_clustering(X, y, {"source": "gaussian", "epsilon": 5}, seed=1)
    classical = KMeans(3, n_init=1, tol=0, random_state=1).fit(X)
    assert result["inertia"] > result["classical_inertia"] == pytest.approx(classical.inertia_)
    agreement = adjusted_rand_score(classical.labels_, result["labels"])
    assert result["agreement_with_classical"] == pytest.approx(agreement)
    assert result["agreement_with_labels"] == adjusted_rand_score(y, result["labels"])


@pytest.mark.parametrize("k", [1, 3])
def test_the_controls_are_scikit_learns_classifiers(k):
    split = split_dataset(load_dataset("moons"), n_train=31, n_test=40)
    params = {"n_neighbors": k, "source": "gaussian", "epsilon": 9}
    result = evaluate(split, "neighbors", params, seed=0)
    train, test = (np.linalg.norm(X, axis=1, keepdims=True) for X in (split.X_train, split.X_test))
    for name, control in [("norm_only", KNeighborsClassifier(k)), ("majority", DummyClassifier())]:
        expected = control.fit(train, split.y_train).score(test, split.y_test)
        assert result[f"{name}_accuracy"] == expected
    ours, classical = (
        model.fit(split.X_train, split.y_train).predict(split.X_test)
        for model in (make_classifier("neighbors", params, 0), KNeighborsClassifier(k))
    )
    assert result["label_agreement"] == np.mean(ours == classical) < 1
    assert np.isnan(result["chip_seconds"])


@pytest.mark.parametrize("k", [1, 3])
def test_measures_that_adaptive_allocation_distorts_are_empty(k, wine):
    result = evaluate(wine, "neighbors", {"allocation": "adaptive", "n_neighbors": k}, seed=0)
    assert np.isnan([result[f"distance_{name}"] for name in ("rmse", "bias", "spread")]).all()
    assert np.isnan(result["nearest_found"]) == (k > 1) and result["sample"] == []
    assert 0 < result["shots_spent"] < 1000 * result["pairs"] and result["chip_seconds"] > 0


@pytest.mark.filterwarnings("ignore:.*fidelit")
def test_loading_is_the_noiseless_error_and_hardware_is_the_rest():
    split = split_dataset(load_dataset("wine"), n_train=9, n_test=6)
    options = {"encoding": "shallow", "layers": 1, "shots": None}
    noisy, ideal = (
        estimate_distances(split.X_test, split.X_train, **options, **more).squared_distances
        for more in ({}, {"device": None})
    )
    true = cdist(split.X_test, split.X_train, "sqeuclidean")
    result = evaluate(split, "neighbors", options, seed=0)
    for name, error in [("loading", ideal - true), ("hardware", noisy - ideal)]:
        assert result[f"{name}_rmse"] == pytest.approx(np.sqrt(np.mean(error**2)), rel=1e-3)
    assert result["noiseless_accuracy"] == np.mean(split.y_train[ideal.argmin(1)] == split.y_test)
