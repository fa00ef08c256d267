import numpy as np
import pytest

import qnnc
from qnnc.circuits.gates import register
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.amplitude_estimation import amplitude_estimation
from qnnc.circuits.subroutines.centroid_distance import centroid_distance, cluster_rows
from qnnc.circuits.subroutines.oracles import SparseVectors
from qnnc.search.cost.gate_count import GateCount, count_gates
from qnnc.theory.baselines import monte_carlo_nearest, monte_carlo_nearest_centroid

U = [0.6, 0.8, 0, 0]
V = [[0.8, 0.6, 0, 0], [0, 0.6, -0.8, 0], [-0.6, 0, 0, 0.8]]
SIZE = {"n_train": 3, "n_features": 4, "sparsity": 2, "r_max": 0.8}


def resources(*data, **options):
    return qnnc.estimate_resources(*data, device=None, **options)


@pytest.mark.parametrize("method", ["euclidean", "swap_test", "inversion"])
def test_it_prices_the_search_that_find_nearest_runs(method):
    found = qnnc.find_nearest(U, V, method=method, random_state=0)
    priced = resources(U, V, method=method)
    assert priced.settings["precision_bits"] == found.precision_bits
    assert priced.settings["copies"] == found.copies
    assert 0.98 < found.queries / priced.circuits["search"].queries <= 1


@pytest.mark.parametrize("options", [{}, {"normalize": False}, {"max_preparations": 200}])
def test_it_prices_the_centroid_search(options):
    clusters = [V[:2], V, V[2:]]
    found = qnnc.find_nearest_centroid(U, clusters, **options, random_state=0)
    priced = resources(U, clusters=clusters, **options)
    assert (priced.settings["precision_bits"], priced.settings["copies"]) == (
        found.precision_bits,
        found.copies,
    )
    assert 0.98 < found.queries / priced.circuits["search"].queries <= 1
    assert ("variance" in priced.circuits) == options.get("normalize", True)


def test_a_budget_without_grover_iterations_is_that_many_plain_rounds():
    circuits = resources(U, V, max_preparations=7, max_iterations=0).circuits
    assert circuits["search"].gates == 7 * circuits["longest_round"].gates


@pytest.mark.parametrize("method", ["euclidean", "swap_test", "inversion"])
@pytest.mark.parametrize("seed", range(4))
def test_a_size_gives_the_precision_of_unit_data_and_no_fewer_gates(method, seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(10, 12)) * rng.permuted([np.arange(12) <= 3 * seed] * 10, axis=1)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    options = {"method": method, "encoding": "oracle", "epsilon": 10 ** rng.uniform(-3, 0)}
    exact = resources(rows[0], rows[1:], **options)
    worst = resources(**{name: exact.settings[name] for name in SIZE}, **options)
    assert worst.settings | {"unit_vectors": True} == exact.settings
    assert worst.bounds == exact.bounds
    assert all(part.gates <= worst.circuits[name].gates for name, part in exact.circuits.items())
    assert (exact.circuits["loading"].basis, worst.circuits["loading"].basis) == (
        "exact",
        "worst case",
    )


@pytest.mark.parametrize(("count", "length", "bits"), [(2, 2, 1), (3, 4, 2), (2, 5, 1), (5, 9, 1)])
def test_the_rows_for_a_distance_and_its_estimate_are_those_built(count, length, bits):
    u, *members = np.random.default_rng(0).normal(size=(count + 1, length))
    circuits = resources(u, members, precision_bits=bits, copies=1).circuits
    data = SparseVectors(cluster_rows(u, [v[None] for v in members]))
    part = centroid_distance(data, [1] * count, register("m", register_size(count)))
    y, clean = register("y", bits), register("ancilla", 1)
    estimate = amplitude_estimation(part.ops, part.work, part.good, y, clean=clean)
    for name, ops in (("distance", part.ops), ("amplitude_estimation", estimate)):
        row = circuits[name]
        assert count_gates(ops) == GateCount(row.toffoli, row.rotations, row.two_qubit, row.queries)
        assert len({qubit for op in ops for qubit in op.qubits}) == row.qubits
        assert (1 - row.gate_error) ** row.gates >= 0.9


def test_the_classical_rows_are_what_the_baselines_spend():
    classical = resources(U, V).classical
    assert classical["monte_carlo"] == monte_carlo_nearest(U, V).queries
    assert (
        classical["monte_carlo_centroid"] == monte_carlo_nearest_centroid(U, [V[:2], V[2:]]).queries
    )
    assert (classical["direct"], classical["direct_kmeans"]) == (12, 24)


@pytest.mark.parametrize(
    ("count", "length"), [(2, 1), (2, 10**30), (10**6, 256), (10**30, 1), (10**30, 10**30)]
)
def test_one_load_takes_more_gates_than_direct_calculation_reads_entries(count, length):
    found = resources(n_train=count, n_features=length)
    assert found.circuits["loading"].gates > found.classical["direct"] == count * length
    assert found.circuits["search"].gates > count**1.5 * length


def test_an_advantage_in_queries_is_claimed_only_over_every_classical_method():
    size = {"n_train": 10**10, "n_features": 10**6}
    assert "has an advantage" in resources(**size).notes[0]
    sparse = resources(**size, sparsity=4)
    assert sparse.circuits["search"].queries < sparse.classical["direct"]
    assert "has no advantage" in sparse.notes[0]


def test_caveats():
    assert "these are not" in resources([3, 0], [[1, 1], [0, 0]]).notes[-1]
    assert "set by hand" in resources(U, V, copies=1).notes[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give data, or both"),
        ({"u": U}, "give both"),
        ({"u": U, "V": V, "sparsity": 2}, "data set their own"),
        ({"u": U, "clusters": [V]}, "at least two clusters"),
        ({"clusters": [V, V]}, "give both"),
        ({"u": U, "clusters": [V, V], "method": "inversion"}, "euclidean"),
        ({"u": [1], "V": V}, "one vector of 4"),
        ({"u": U, "V": V[:1]}, "needs no search"),
        ({"u": [1e-200], "V": [[0], [0]]}, "scale the data"),
        (SIZE | {"sparsity": 5}, "sparsity must be"),
        (SIZE | {"n_clusters": 4}, "n_clusters must be"),
        (SIZE | {"epsilon": 1e-20}, "epsilon is too small"),
        (SIZE | {"failure_probability": 1e-300}, "raise failure_probability"),
        (SIZE | {"value_bits": 8}, "only the oracle encoding"),
        (SIZE | {"r_max": 3, "method": "swap_test"}, "priced for unit vectors"),
        (SIZE | {"encoding": "amplitude"}, "encoding"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        resources(**options)
