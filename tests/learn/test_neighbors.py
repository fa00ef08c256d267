import cirq
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.neighbors import KNeighborsClassifier

from qnnc import QuantumKNeighborsClassifier, estimate_distances
from qnnc.execute.spent import Spent

EXACT = {"device": None, "shots": None}
SEARCH = {"source": "coherent", "device": None, "random_state": 0}


@pytest.mark.parametrize(
    "keywords",
    [
        EXACT,
        {**EXACT, "method": "swap_test", "encoding": "rotation"},
        {**EXACT, "method": "euclidean"},
        {"device": "weber", "noise_scale": 0, "shots": None},
    ],
)
def test_without_noise_it_is_scikit_learns_classifier(keywords, blobs):
    X, y, new = blobs
    ours = QuantumKNeighborsClassifier(3, **keywords).fit(X, y)
    theirs = KNeighborsClassifier(3).fit(X, y)
    (distances, indices), expected = ours.kneighbors(new), theirs.kneighbors(new)
    assert np.array_equal(indices, expected[1])
    assert distances == pytest.approx(expected[0], abs=2e-3)
    shares = theirs.predict_proba(new)
    assert ours.predict_proba(new) == pytest.approx(shares)
    assert np.array_equal(shares[np.arange(len(new)), ours.predict(new)], shares.max(axis=1))


def test_its_distances_are_the_noisy_ones_of_estimate_distances(blobs):
    X, y, new = blobs
    keywords = {"device": "rainbow", "noise_scale": 2, "shots": None, "mitigation": "readout"}
    distances, _ = QuantumKNeighborsClassifier(**keywords).fit(X, y).kneighbors(new, len(X))
    expected = estimate_distances(new, X, **keywords).squared_distances
    assert distances**2 == pytest.approx(np.sort(expected, axis=1))
    assert np.abs(expected - cdist(new, X, "sqeuclidean")).max() > 0.05


def test_tied_distances_break_at_random_from_the_seed():
    X, y = [[-1.0, 0], [1, 0]], ["left", "right"]
    between = np.column_stack([np.zeros(200), np.linspace(-1, 1, 200)])
    first, again, other = (
        QuantumKNeighborsClassifier(**EXACT, random_state=seed).fit(X, y).predict(between)
        for seed in (0, 0, 1)
    )
    assert np.array_equal(first, again)
    assert 0.38 < np.mean(first == "left") < 0.62
    assert 0.38 < np.mean(first == other) < 0.62


def test_it_counts_what_it_spends_since_fit(blobs):
    X, y, new = blobs
    model, pairs = QuantumKNeighborsClassifier(shots=50).fit(X, y), len(X) * len(new)
    assert model.spent_ == Spent()
    model.predict(new)
    model.predict(new)
    assert model.spent_ == Spent(2 * pairs, 2 * pairs * 50, 2 * pairs * 50 * 6)
    assert model.fit(X, y).spent_ == Spent()


def test_a_sampler_runs_the_circuits(blobs):
    X, y = [[-1.0], [1.0]], [0, 1]
    model = QuantumKNeighborsClassifier(simulator=cirq.Simulator(seed=0), shots=200).fit(X, y)
    assert list(model.predict([[0.9], [-1.1]])) == [1, 0]
    assert model.settings_["simulator"] == "Simulator"


@pytest.mark.parametrize(
    "keywords", [{}, {"method": "swap_test"}, {"method": "euclidean", "encoding": "oracle"}]
)
def test_the_search_finds_scikit_learns_neighbours(keywords, blobs):
    X, y, new = blobs
    model = QuantumKNeighborsClassifier(2, **SEARCH, epsilon=1e-3, **keywords).fit(X, y)
    expected = KNeighborsClassifier(2).fit(X, y).kneighbors(new, return_distance=False)
    assert np.array_equal(model.kneighbors(new, return_distance=False), expected)
    assert model.spent_.queries > model.spent_.shots >= model.spent_.circuits > 0
    with pytest.raises(ValueError, match="return_distance=False"):
        model.kneighbors(new)


def test_the_search_takes_as_many_value_bits_as_epsilon_needs():
    # Eight bits would round all but the last of these to one value.
    X = np.r_[1 + 1e-3 * np.arange(6), 100][:, None]
    model = QuantumKNeighborsClassifier(
        **SEARCH, method="euclidean", encoding="oracle", epsilon=1e-7
    )
    assert list(model.fit(X, range(7)).predict(X)) == list(range(7))


def test_the_search_runs_gate_by_gate_or_is_refused_at_once(blobs):
    keywords = {**SEARCH, "engine": "circuit", "method": "euclidean"}
    model = QuantumKNeighborsClassifier(**keywords, precision_bits=1, copies=1)
    assert list(model.fit([[1.0], [-1.0]], ["a", "b"]).predict([[-1.0], [1.0]])) == ["b", "a"]
    assert model.spent_.queries > 0
    with pytest.raises(ValueError, match="too many to simulate; use engine='model'"):
        QuantumKNeighborsClassifier(**keywords).fit(*blobs[:2]).predict(blobs[2])


@pytest.mark.parametrize("weights", ["uniform", "distance", lambda d: np.exp(-d)])
@pytest.mark.filterwarnings("error")
def test_votes_are_scikit_learns_for_new_rows_training_rows_and_leave_one_out(weights, blobs):
    X, y, new = blobs
    ours = QuantumKNeighborsClassifier(**EXACT).fit(X, y)
    for count in (2, 5):
        ours.set_params(n_neighbors=count, weights=weights)
        theirs = KNeighborsClassifier(count, weights=weights).fit(X, y)
        for rows in (new, X[:4], None):
            assert ours.predict_proba(rows) == pytest.approx(theirs.predict_proba(rows), abs=1e-3)
            assert np.array_equal(ours.predict(rows), theirs.predict(rows))


@pytest.mark.parametrize("mode", ["connectivity", "distance"])
def test_the_graph_is_scikit_learns(mode, blobs):
    X, y, new = blobs
    ours, theirs = QuantumKNeighborsClassifier(3, **EXACT), KNeighborsClassifier(3)
    for rows in (new, None):
        found, expected = (m.fit(X, y).kneighbors_graph(rows, mode=mode) for m in (ours, theirs))
        assert np.array_equal(found.indices, expected.indices)
        assert found.toarray() == pytest.approx(expected.toarray(), abs=2e-3)
    assert ours.spent_.circuits == len(X) * (len(X) - 1)


def test_the_search_leaves_each_row_out(blobs):
    X, y = blobs[0][:6], blobs[1][:6]
    model = QuantumKNeighborsClassifier(**SEARCH, epsilon=1e-3).fit(X, y)
    expected = KNeighborsClassifier(1).fit(X, y).kneighbors(return_distance=False)
    assert np.array_equal(model.kneighbors(return_distance=False), expected)
    with pytest.raises(ValueError, match="more than the 5 other training rows"):
        model.kneighbors(n_neighbors=6, return_distance=False)


@pytest.mark.parametrize("allocation", ["uniform", "adaptive"])
@pytest.mark.parametrize("weights", ["uniform", "distance"])
def test_under_noise_predict_is_the_argmax_of_the_shares(weights, allocation, blobs):
    X, y, new = blobs
    model = QuantumKNeighborsClassifier(2, weights=weights, allocation=allocation, shots=40)
    model.set_params(random_state=0).fit(X, y)
    assert np.array_equal(model.predict(new), model.predict_proba(new).argmax(axis=1))


@pytest.mark.parametrize("count", [1, 5])
def test_adaptive_allocation_finds_the_neighbours_with_fewer_shots(count, blobs):
    X, y, new = blobs
    keywords = {"device": None, "shots": 100_000, "random_state": 0}
    model = QuantumKNeighborsClassifier(count, allocation="adaptive", **keywords).fit(X, y)
    theirs = KNeighborsClassifier(count).fit(X, y)
    assert np.mean(model.predict(new) == theirs.predict(new)) > 0.9
    assert model.spent_.shots < model.estimated_cost(len(new)).shots / 4
    assert model.estimated_cost(len(new)).shots == 100_000 * len(X) * len(new)
    # The distances that it returns have had every shot.
    assert model.kneighbors(new)[0] ** 2 == pytest.approx(theirs.kneighbors(new)[0] ** 2, abs=0.15)


def test_a_weights_function_that_gives_no_vote_is_refused(blobs):
    model = QuantumKNeighborsClassifier(2, weights=np.zeros_like, **EXACT).fit(*blobs[:2])
    with pytest.raises(ValueError, match="weights function must return"):
        model.predict(blobs[2])
