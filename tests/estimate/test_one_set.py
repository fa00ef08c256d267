"""X measured against itself."""

import pickle

import cirq
import numpy as np
import pytest

from qnnc import estimate_distances
from qnnc.estimate import plan

X = np.random.default_rng(4).normal(size=(5, 3))
ABOVE = np.triu_indices(len(X), 1)


@pytest.mark.parametrize("method", ["inversion", "euclidean"])
def test_it_is_the_upper_triangle_of_the_full_job(method):
    once = estimate_distances(X, method=method, shots=None)
    full = estimate_distances(X, X, method=method, shots=None)
    np.testing.assert_allclose(once.probabilities[ABOVE], full.probabilities[ABOVE], atol=1e-6)
    assert once.circuit(3, 1) == full.circuit(1, 3)
    assert once.circuits(2, 2) == []


def test_each_pair_is_paid_for_once_however_the_rows_are_blocked(monkeypatch):
    whole = estimate_distances(X, shots=100, random_state=0)
    assert (whole.spent.circuits, whole.spent.shots) == (10, 1000)
    np.testing.assert_array_equal(whole.squared_distances, whole.squared_distances.T)
    assert not np.diag(whole.squared_distances).any()
    monkeypatch.setattr(plan, "_ENTRIES_PER_BLOCK", 2 * len(X))
    blocked = estimate_distances(X, shots=100, random_state=0)
    np.testing.assert_array_equal(blocked.squared_distances, whole.squared_distances)
    assert blocked.spent == blocked.plan.typical.cost(len(X) * (len(X) - 1) // 2)


def test_one_row_is_at_no_distance_from_itself():
    result = estimate_distances([1, 2])
    assert (result.squared_distances.tolist(), result.spent.shots) == ([[0]], 0)


def test_a_result_from_a_sampler_pickles_without_it():
    result = estimate_distances(X[:2], simulator=cirq.Simulator(), shots=5, mitigation="readout")
    back = pickle.loads(pickle.dumps(result))
    np.testing.assert_array_equal(back.squared_distances, result.squared_distances)
    assert (back.circuits(0, 1), back.spent) == (result.circuits(0, 1), result.spent)
