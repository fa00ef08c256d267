"""The distance circuits, on the running example of docs/algorithm.md and on random vectors."""

import cirq
import numpy as np
import pytest
import qsimcirq
from hypothesis import given, settings
from hypothesis import strategies as st

from qnnc.circuits.distance.oracle_distance import oracle_distance_circuit
from qnnc.circuits.gates import register, undo
from qnnc.circuits.subroutines.amplitude_estimation import amplitude_estimation
from qnnc.circuits.subroutines.centroid_distance import centroid_distance, cluster_rows
from qnnc.circuits.subroutines.flagged_overlap import inversion_test, swap_test
from qnnc.circuits.subroutines.loading import load_vector
from qnnc.circuits.subroutines.oracles import SparseVectors, position_oracle, value_oracle
from qnnc.circuits.subroutines.queries import count_queries
from qnnc.circuits.subroutines.variance import ON_P, cluster_variance, w_oracle
from qnnc.circuits.subroutines.weighting import weighting

U = np.array([0.6, 0.8, 0, 0])
V = np.array([[0.8, 0.6, 0, 0], [0, 0.6, -0.8, 0], [-0.6, 0, 0, 0.8]])


def final_state(ops, first):
    """The state as a matrix, with a row for each value of the qubits `first`."""
    circuit = cirq.Circuit(ops, cirq.I.on_each(first))
    order = [*first, *sorted(circuit.all_qubits() - set(first))]
    result = qsimcirq.QSimSimulator().simulate(circuit, qubit_order=order)
    return result.final_state_vector.reshape(2 ** len(first), -1).astype(complex)


def outcomes(ops, qubits):
    return (np.abs(final_state(ops, qubits)) ** 2).sum(axis=1)


def good(built):
    return outcomes(built.ops, built.good)[0]


def pair(method, v, u=U, r_max=0.0):
    if method == "euclidean":
        return centroid_distance(SparseVectors(cluster_rows(u, [v[None]]), r_max=r_max), [1])
    return swap_test(SparseVectors(np.array([u, v]), r_max=r_max))


@pytest.mark.parametrize(
    ("method", "constants", "expected"),
    [
        ("swap_test", 0, [0.78125, 0.5703125, 0.53955078125]),
        ("swap_test", 1, [0.7134222222, 0.6216888889, 0.5227555556]),
        ("swap_test", 2, [0.7930908203, 0.6671142578, 0.53125]),
        ("euclidean", 0, [0.015625, 0.203125, 0.53125]),
    ],
)
def test_example_probabilities(method, constants, expected):
    def embed(x):
        return np.append(x, np.full(constants, max(constants, 1) ** -0.5))

    actual = [good(pair(method, embed(v), embed(U))) for v in V]
    assert actual == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize(
    ("method", "j", "y", "chance"),
    [
        ("swap_test", 0, 11, 0.994084),
        ("swap_test", 1, 9, 0.765935),
        ("swap_test", 2, 8, 0.568410),
        ("euclidean", 0, 1, 0.784132),
        ("euclidean", 1, 5, 0.828291),
        ("euclidean", 2, 8, 0.708666),
    ],
)
def test_example_estimates(method, j, y, chance):
    built, ys = pair(method, V[j]), register("y", 5)
    raw = outcomes(amplitude_estimation(built.ops, built.work, built.good, ys), ys)
    assert (raw[y] + raw[32 - y]) / raw.sum() == pytest.approx(chance, abs=1e-4)


def test_example_centroid_and_variance():
    data = SparseVectors(cluster_rows(U, [V]))
    distance, variance = centroid_distance(data, [3]), cluster_variance(data, [3])
    assert good(distance) == pytest.approx(0.1145833333, abs=1e-5)
    assert good(variance) == pytest.approx(0.1354166667, abs=1e-5)
    assert count_queries(distance.ops) == count_queries(undo(variance.ops)) == 3


def test_a_value_register_left_dirty_spoils_the_distance():
    # With r_max = 1.4, three bits of magnitude hold 0.6 and 0.8 exactly.
    data = SparseVectors(cluster_rows(U, [V]), value_bits=4, r_max=1.4)
    j, index, value = register("j", 2), register("i", 2), register("value", 4)
    flag, v = cirq.q("flag"), weighting(j, [3])
    load = load_vector(data, j, index, flag, value)
    dirty = load + value_oracle(data, j, index, value)
    results = [4 * data.scale * outcomes(v + ops + undo(v), [*j, flag])[1] for ops in (load, dirty)]
    assert results == pytest.approx([0.586667, 1.653333], abs=2e-4)


@settings(max_examples=12)
@given(
    st.sampled_from(["swap_test", "inversion", "euclidean"]),
    st.integers(1, 4),
    st.integers(1, 5),
    st.integers(0, 2**32),
)
def test_oracle_circuit_matches_numpy(method, count, length, seed):
    rng = np.random.default_rng(seed)
    shape = (count + 1 if method == "euclidean" else 2, length)
    steps = rng.integers(-3, 4, shape) * (rng.random(shape) < 0.7)
    steps[-1, 0] = -3
    u, members = 1.7 * steps[0], 1.7 * steps[1:]
    built = oracle_distance_circuit(method, u, members, value_bits=3)
    overlap = (u @ members[0] / built.gain) ** 2
    expected = {
        "swap_test": (1 + overlap) / 2,
        "inversion": overlap,
        "euclidean": np.sum((u - members.mean(axis=0)) ** 2) / built.gain,
    }
    assert outcomes(built.circuit, built.measured)[0] == pytest.approx(expected[method], abs=5e-5)
    assert built.queries == (3 if method == "euclidean" else 6)


def test_zero_vectors_are_at_distance_zero():
    built = oracle_distance_circuit("euclidean", np.zeros(3), np.zeros((2, 3)), 2)
    assert outcomes(built.circuit, built.measured)[0] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("swap_test", U, V, 4), "one vector"),
        (("euclidean", U[:3], V, 4), "4 features"),
        (("euclidean", U, V, 1), "value_bits"),
        (("euclidean", U, V, 30), "lower value_bits"),
    ],
)
def test_oracle_circuit_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        oracle_distance_circuit(*arguments)


@pytest.mark.parametrize("value_bits", [None, 3])
def test_cluster_size_is_a_quantum_input(value_bits):
    rng = np.random.default_rng(1)
    u = np.array([3.0, -1])
    clusters = [rng.integers(-3, 4, (size, 2)).astype(float) for size in (3, 1, 2)]
    data = SparseVectors(cluster_rows(u, clusters), value_bits)
    select, value = register("m", 2), register("value", value_bits or 0)
    for build, expected in [
        (centroid_distance, [np.sum((u - c.mean(axis=0)) ** 2) for c in clusters]),
        (cluster_variance, [c.var(axis=0).sum() for c in clusters]),
    ]:
        built = build(data, [3, 1, 2], select, value)
        joint = outcomes([*cirq.H.on_each(select), *built.ops], [*built.good, *select])
        assert 16 * data.scale * joint[:3] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("value_bits", [None, 5])
def test_complex_entries_load_with_their_phase_once(value_bits):
    rows = np.array([[0, 3j, 0, -1, 1 + 1j], [2, 0, -2j, 0, 0]])
    data = SparseVectors(rows, value_bits, phase_bits=3)
    j, index, flag = register("j", 1), register("i", 3), cirq.q("flag")
    load = load_vector(data, j, index, flag, register("value", value_bits or 0))
    state = final_state([cirq.H(j[0]), *load], [flag, *j, *index])[:, 0].reshape(2, 2, 8)
    assert np.linalg.norm(state) == pytest.approx(1, abs=1e-4), "the value register is erased"
    assert data.stored == pytest.approx(rows, abs=0.5)
    cirq.testing.assert_allclose_up_to_global_phase(
        state[1, :, :5], data.stored / 3 / np.sqrt(2 * 3), atol=1e-5
    )


@pytest.mark.parametrize("test", [swap_test, inversion_test])
def test_overlap_of_complex_vectors(test):
    rows = np.array([[0.6, 0.8j], [0.8j, -0.6j]])
    overlap = abs(np.vdot(*rows) / 1.28) ** 2
    expected = (1 + overlap) / 2 if test is swap_test else overlap
    assert good(test(SparseVectors(rows))) == pytest.approx(expected, abs=1e-5)


def test_f_lists_the_non_zero_positions_first():
    j, index = register("j", 2), register("i", 2)
    ops = position_oracle(SparseVectors(V), j, index)
    images = np.abs(cirq.Circuit(ops).unitary(qubit_order=j + index)).argmax(axis=0).reshape(4, 4)
    assert (images % 4).tolist() == [[0, 1, 2, 3], [1, 2, 0, 3], [0, 3, 1, 2], [0, 1, 2, 3]]


def test_w_exchanges_the_values_at_j_zero():
    data = SparseVectors(np.array([[1.0], [-1.0]]), value_bits=2)
    j, p, a, b = register("j", 1), register("p", 1), register("a", 2), register("b", 2)
    ops = w_oracle(data, j, p, [], (a, b), cirq.q("z"))
    result = outcomes([cirq.H(*j), cirq.X(*p), *ops], [*j, *a, *b, cirq.q("z")])
    assert result[[0b0_11_01_0, 0b1_11_11_0]] == pytest.approx([0.5, 0.5], abs=1e-5)
    assert count_queries(ops) == 2


def test_the_variance_needs_its_minus_sign():
    built = cluster_variance(SparseVectors(cluster_rows(U, [V])), [3])
    unsigned = [op for op in built.ops if op != cirq.Z(ON_P)]
    assert 4 * 1.28 * outcomes(unsigned, built.good)[0] == pytest.approx(1.92, abs=2e-4)
