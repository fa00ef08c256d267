"""The search with the model engine: its promise, its cost and its refusals."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from qnnc.names import METHODS
from qnnc.search.model_engine import ModelEngine
from qnnc.search.nearest import find_nearest, find_nearest_centroid
from qnnc.search.problem import build_problem
from qnnc.search.schedule import Round, RoundLedger, Schedule, leaders

SIZES = [64, 256, 1024, 4096]


def unit_vectors(count, length, seed):
    rows = np.random.default_rng(seed).normal(size=(count + 1, length))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return rows[0], rows[1:]


def gaps(u, V):
    squared = np.sum((V - u) ** 2, axis=1)
    return squared - squared.min()


def printed_bound(method, count, x, epsilon, delta):
    """Theorem 1 for the overlap methods, and Theorem 2."""
    a = 8 / math.pi**2
    factor, steps, a = (900, 8 * x, a * a) if method == "euclidean" else (1080, 4 * x * x, a)
    log = math.log(81 * count * (math.log(count) + np.euler_gamma) / delta)
    copies = math.ceil(log / (2 * (a - 0.5) ** 2))
    return factor * math.sqrt(count) * math.ceil(steps * math.pi * (math.pi + 1) / epsilon) * copies


@pytest.mark.parametrize("method", METHODS)
def test_the_promise_and_the_cost_from_64_to_4096(method):
    means = []
    for count in SIZES:
        scaled, misses = [], 0
        for seed in range(4):
            u, V = unit_vectors(count, 8, seed)
            found = find_nearest(u, V, method=method, failure_probability=0.5, random_state=seed)
            misses += gaps(u, V)[found.index] > 0.1
            x = 8 * max(np.abs(u).max(), np.abs(V).max()) ** 2
            assert found.queries < printed_bound(method, count, x, 0.1, 0.5)
            scaled.append(found.queries / 2**found.precision_bits)
        assert misses == 0
        means.append(np.mean(scaled))
    assert 0.5 < np.polyfit(np.log(SIZES), np.log(means), 1)[0] < 0.62


def test_flat_vectors_meet_theorem_1_only_in_its_own_units():
    u, V = (np.sign(rows) / 4 for rows in unit_vectors(256, 16, 0))
    found = find_nearest(u, V, method="swap_test", failure_probability=0.5, random_state=0)
    assert 2.8 < found.queries / printed_bound("swap_test", 256, 1, 0.1, 0.5) < 3.1
    assert found.queries < printed_bound("swap_test", 256, 1, 0.1 / 4, 0.5)


@pytest.mark.parametrize("encoding", ["rotation", "oracle"])
@given(
    arrays(float, (7, 3), elements=st.sampled_from([0, 0, 1, -1, 0.3, -2.5, 40])),
    st.sampled_from(METHODS),
    st.sampled_from([1e-2, 1, 30]),
)
def test_vectors_of_any_norm_sign_and_sparsity(encoding, rows, method, epsilon):
    options = {"epsilon": epsilon, "encoding": encoding, "failure_probability": 1e-3}
    found = find_nearest(rows[0], rows[1:], method=method, **options, random_state=0)
    assert gaps(rows[0], rows[1:])[found.index] <= epsilon


@pytest.mark.parametrize("unit", [1e-90, 1e40])
@pytest.mark.parametrize("method", METHODS)
def test_the_unit_of_the_data_does_not_matter(method, unit):
    u, V = unit_vectors(9, 4, 0)
    scaled = find_nearest(u * unit, V * unit, method=method, epsilon=0.1 * unit**2, random_state=0)
    assert scaled == find_nearest(u, V, method=method, random_state=0)


def test_both_encodings_count_the_same_queries_for_a_preparation():
    u, V = unit_vectors(9, 4, 0)
    engines = [
        ModelEngine(build_problem(u, V, [1] * 9, encoding=e)) for e in ("rotation", "oracle")
    ]
    assert engines[0].queries_per_preparation == engines[1].queries_per_preparation


def test_k_nearest_in_order():
    u, V = unit_vectors(50, 5, 1)
    found = find_nearest(u, V, n_neighbors=6, epsilon=1e-6, random_state=0)
    assert list(found.indices) == np.argsort(gaps(u, V))[:6].tolist()


def test_one_candidate_costs_nothing():
    found = find_nearest([1, 2], [[3, 4]], engine="circuit")
    assert (found.index, found.queries, found.circuits, found.shots) == (0, 0, 0, 0)


def test_ties_are_broken_at_random():
    assert {find_nearest([0], [[1], [-1], [5]], random_state=s).index for s in range(20)} == {0, 1}


def test_one_copy_lets_the_search_amplify_outliers():
    u, V = unit_vectors(256, 8, 0)
    wrong = [
        np.mean(
            [
                gaps(u, V)[find_nearest(u, V, copies=k, random_state=s).index] > 0.1
                for s in range(10)
            ]
        )
        for k in (1, None)
    ]
    assert wrong[0] > 0.5
    assert wrong[1] == 0


def test_the_mean_time_to_the_minimum_is_within_what_the_time_out_assumes():
    class Exact:
        """Scores equal to the indices, noting what was spent when 0 came up."""

        def measure(self, step, rng):
            marked = min(step.threshold, count)
            angle = math.asin(math.sqrt(marked / count))
            if rng.random() >= math.sin((2 * step.iterations + 1) * angle) ** 2:
                return None
            index = int(rng.integers(marked))
            spent.extend([ledger.preparations] * (index == 0))
            return index, index

    for count in (2, 3, 16, 1024):
        spent = []
        for seed in range(100):
            ledger = RoundLedger()
            schedule = Schedule.of(count, 0.5)
            list(leaders(Exact(), schedule, frozenset(), ledger, np.random.default_rng(seed)))
        assert len(spent) == 100
        assert np.mean(spent) < 22.5 * math.sqrt(count) / 3


@pytest.mark.parametrize(("normalize", "bits"), [(False, 8), (True, 3)])
def test_draws_follow_the_round_distribution(normalize, bits):
    u, V = unit_vectors(6, 2, 3)
    problem = build_problem(u, V, [2, 1, 3], normalize=normalize, precision_bits=bits, copies=1)
    engine, rng = ModelEngine(problem), np.random.default_rng(0)
    step = Round(1, 1.2 if normalize else 30, frozenset({1}))
    expected = Counter()
    for (index, *ys), probability in np.ndenumerate(engine.distribution(step)):
        score = problem.score(index, *ys)
        expected[(index, score) if score < step.threshold and index != 1 else None] += (
            3000 * probability
        )
    seen = Counter(engine.measure(step, rng) for _ in range(3000))
    common = [key for key, mean in expected.items() if mean > 5]
    assert len(common) > 3
    assert set(seen) <= set(expected)
    misfit = sum((seen[key] - expected[key]) ** 2 / expected[key] for key in common)
    assert stats.chi2.sf(misfit, len(common)) > 1e-3


@pytest.mark.parametrize(
    ("clusters", "plain", "normalised"),
    [
        ([[[0], [2]], [[-0.3], [3.7]]], 0, 1),  # distance² 1 and 2.89, variance 1 and 4
        ([[[1.1]], [[0.5], [1.5]]], 1, 0),  # one point has σ = 1
        ([[[1.1], [1.1]], [[0.5], [1.5]]], 1, 0),  # and so have equal points
        ([[[0.5], [0.5 + 1e-9]], [[1], [3]]], 0, 1),  # a variance estimated as 0 is one grid step
    ],
)
def test_centroids(clusters, plain, normalised):
    for normalize, expected in [(False, plain), (True, normalised)]:
        found = find_nearest_centroid([0], clusters, normalize=normalize, random_state=0)
        assert found.index == expected


def test_normalised_search_over_many_sub_clusters():
    rng = np.random.default_rng(0)
    clusters = [rng.normal(rng.normal(size=5), 1, (size, 5)) for size in rng.integers(2, 9, 200)]
    scores = [np.sum(c.mean(axis=0) ** 2) / c.var(axis=0).sum() for c in clusters]
    found = find_nearest_centroid(
        np.zeros(5), clusters, epsilon=1e-6, n_neighbors=2, random_state=0
    )
    assert list(found.indices) == np.argsort(scores)[:2].tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"u": [1, 2, 3]}, "2 features"),
        ({"u": [np.nan, 0]}, "NaN"),
        ({"epsilon": 0}, "epsilon"),
        ({"epsilon": 1e-30}, "raise epsilon"),
        ({"failure_probability": 1}, "failure_probability"),
        ({"failure_probability": 1e-320}, "failure_probability"),
        ({"copies": 2}, "odd"),
        ({"n_neighbors": 3}, "from 1 to 2"),
        ({"encoding": "amplitude"}, "rotation, oracle"),
        ({"method": "swap"}, "swap_test"),
        ({"device": "weber"}, "engine='circuit'"),
        ({"noise_scale": 2}, "engine='circuit'"),
        ({"noise_scale": 2, "engine": "circuit"}, "device"),
        ({"max_rounds": 0}, "max_rounds"),
        ({"max_preparations": 1e12}, "max_preparations"),
        ({"logical_error": 2}, "logical_error"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        find_nearest(**{"u": [1, 0], "V": [[0, 1], [1, 1]], **options})


@pytest.mark.parametrize(
    ("clusters", "options", "message"),
    [
        ([], {}, "at least one cluster"),
        ([[[1]], []], {}, r"clusters\[1\]"),
        ([[[1]], [[1, 2]]], {}, "same number"),
        ([[[1]]], {"method": "swap_test"}, "euclidean"),
        ([[[1]]], {"epsilom": 1}, "epsilon"),
        ([[[1], [2]], [[3]]], {"precision_bits": 30, "copies": 1}, "raise copies"),
    ],
)
def test_centroid_refusals(clusters, options, message):
    with pytest.raises(ValueError, match=message):
        find_nearest_centroid([0], clusters, **options)
