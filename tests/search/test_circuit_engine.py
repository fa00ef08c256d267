"""The search gate by gate on qsim, against the model and the true nearest vector."""

import math

import cirq
import numpy as np
import pytest

from qnnc.circuits.subroutines.queries import count_queries
from qnnc.execute.executor import Executor
from qnnc.search.circuit_engine import CircuitEngine, round_size, round_task
from qnnc.search.model_engine import ModelEngine
from qnnc.search.nearest import find_nearest, find_nearest_centroid
from qnnc.search.problem import build_problem
from qnnc.search.schedule import Round

SMALL = {"engine": "circuit", "precision_bits": 2, "copies": 1}
SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])


def problem_of(sizes, length, **options):
    rows = np.random.default_rng(len(sizes)).uniform(-1, 1, (sum(sizes) + 1, length))
    if length > 2:
        rows[np.arange(len(rows)), np.arange(len(rows)) % length] = 0
    return build_problem(rows[0], rows[1:], sizes, **{"precision_bits": 2, "copies": 1, **options})


@pytest.mark.parametrize(
    ("sizes", "length", "options", "step"),
    [
        ([1] * 3, 3, {"precision_bits": 3}, Round(1, 2)),
        ([1] * 4, 2, {}, Round(2, 1, frozenset({2}))),
        ([1] * 3, 1, {"method": "swap_test", "precision_bits": 3}, Round(1, 2)),
        ([1] * 4, 2, {"method": "swap_test"}, Round(1, 1)),
        ([1] * 3, 2, {"method": "inversion"}, Round(1, math.inf, frozenset({0}))),
        ([1] * 2, 1, {"precision_bits": 1}, Round(1, 1)),
        ([1] * 3, 2, {"encoding": "oracle", "value_bits": 3}, Round(1, 1)),
        ([1] * 3, 2, {"copies": 3}, Round(1, 1)),
        ([2, 3], 2, {}, Round(1, 1)),
        ([2, 3], 1, {"normalize": True}, Round(1, 1.0)),
        ([2, 1, 2], 1, {"normalize": True}, Round(1, 1.5, frozenset({2}))),
    ],
)
def test_circuit_and_model_have_one_distribution(sizes, length, options, step):
    problem = problem_of(sizes, length, **options)
    circuit, model = CircuitEngine(problem, step.iterations, Executor(0)), ModelEngine(problem)
    simulated, expected = circuit.distribution(step), model.distribution(step)
    np.testing.assert_allclose(simulated[: len(sizes)], expected, atol=2e-4)
    assert simulated[len(sizes) :].sum() < 1e-6, "padding"
    assert np.abs(expected - model.distribution(Round(0))).sum() > 0.02, "it amplifies"

    built = cirq.Circuit(round_task(problem, step).operations)
    assert circuit.queries_per_preparation == model.queries_per_preparation
    assert count_queries(built) == (2 * step.iterations + 1) * model.queries_per_preparation
    qubits, gates = round_size(problem, step.iterations)
    assert 0 <= len(built.all_qubits()) - qubits <= 1
    assert 1 / 3 < gates / len(list(built.all_operations())) < 3


@pytest.mark.parametrize("count", [3, 4])
@pytest.mark.parametrize("method", ["euclidean", "swap_test"])
def test_on_the_grid_the_search_is_exact(method, count):
    # From (1, 1) the Euclidean circuit sees 1, 1/2, 0, 1/2, and the swap test 1/2 or 1 for ±1.
    u, V = ([1, 1], SQUARE) if method == "euclidean" else ([1], [[-1], [-1], [1], [-1]])
    for seed in range(5):
        options = {**SMALL, "method": method, "random_state": seed}
        assert find_nearest(u, V[:count], **options).index == 2


def test_whole_search_with_a_median_of_three():
    found = find_nearest([1], [[-1], [1], [-1]], **{**SMALL, "copies": 3}, random_state=0)
    assert (found.index, found.copies) == (1, 3)


def test_neighbours_by_exclusion():
    found = find_nearest([1, 1], SQUARE[:3], n_neighbors=3, **SMALL, random_state=0)
    assert found.indices == (2, 1, 0)


def test_whole_normalised_centroid_search():
    # On the grid of three bits, the pair has variance and distance² at y = 1, so a score of 1.
    # The single point is further, at y = 2, but with σ = 1 its score is 0.02.
    u = 0.1 - 0.4 * math.sin(math.pi / 8)
    clusters = [[[0.1], [u]], [[u + 0.1 * math.sqrt(2)]]]
    options = {**SMALL, "precision_bits": 3, "random_state": 0}
    assert find_nearest_centroid([u], clusters, normalize=False, **options).index == 0
    assert find_nearest_centroid([u], clusters, normalize=True, **options).index == 1


def noisy_winner(**options):
    options = {**SMALL, "precision_bits": 1, "device": "willow_pink", **options}
    return find_nearest([1], [[-1], [-1], [1]], **options).index


def test_noise_spoils_the_search_and_padding_never_wins():
    assert {noisy_winner(noise_scale=0, random_state=seed) for seed in range(10)} == {2}
    assert {noisy_winner(noise_scale=30, random_state=seed) for seed in range(12)} == {0, 1, 2}


def test_trajectories():
    assert (
        noisy_winner(noise_scale=0.01, simulator="trajectories", max_rounds=8, random_state=0) == 2
    )


def test_any_sampler_can_run_the_rounds():
    options = {**SMALL, "precision_bits": 1, "simulator": cirq.Simulator(seed=0), "max_rounds": 12}
    found = find_nearest([1], [[-1], [1]], **options, random_state=0)
    assert (found.index, found.shots) == (1, 12)


def test_a_refusal_advises_only_what_makes_the_circuit_smaller():
    with pytest.raises(ValueError, match=r"or fewer or shorter vectors$"):
        find_nearest(np.ones(64), np.ones((4096, 64)), **SMALL | {"precision_bits": 1})


@pytest.mark.parametrize(
    "options",
    [{}, {"precision_bits": 30, "copies": 1}, {**SMALL, "encoding": "oracle", "epsilon": 1e-3}],
)
def test_a_large_circuit_is_refused_with_its_size(options):
    with pytest.raises(ValueError, match=r"[\d,]+ qubits and [\d,]+ gates.*engine='model'"):
        find_nearest([1, 1], SQUARE, **{"engine": "circuit", **options})
