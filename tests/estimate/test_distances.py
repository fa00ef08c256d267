import pickle
from functools import cache

import cirq
import cirq_google
import numpy as np
import pandas as pd
import pytest
from cirq_google.engine import virtual_engine_factory as factory
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial.distance import cdist

import qnnc
from qnnc import estimate_centroid_distances, estimate_distances, limits, names
from qnnc.compiler import pipeline
from qnnc.estimate import plan
from qnnc.estimate.tasks import task_for
from qnnc.execute.spent import Spent

DEVICES = ["willow_pink", "weber", "rainbow"]
CIRCUITS = [(method, encoding) for method in names.METHODS for encoding in names.ENCODINGS[:2]]
X, Y = np.random.default_rng(1).normal(size=(2, 3, 3))


def assert_numpy_distances(result, X, Y, share=1e-3):
    true = cdist(np.atleast_2d(X), np.atleast_2d(Y), "sqeuclidean")
    np.testing.assert_allclose(result.squared_distances, true, rtol=0, atol=share * true.max())


@cache
def googles_model(name):
    properties = factory.load_device_noise_properties(name)
    return cirq_google.NoiseModelFromGoogleNoiseProperties(properties)


@pytest.mark.parametrize(
    ("device", "widths"),
    [(None, (1, 3, 6)), ("willow_pink", (1, 3, 6)), ("weber", (1, 6)), ("rainbow", (3,))],
)
@pytest.mark.parametrize(("method", "encoding"), CIRCUITS)
def test_without_noise_distances_are_numpys(method, encoding, device, widths):
    for n_features in widths:
        x, y = np.random.default_rng(n_features).normal(size=(2, n_features))
        rows = np.array([x, -x, 0 * x, 3 * y], dtype=np.float32)
        options = {"method": method, "encoding": encoding, "device": device}
        result = estimate_distances(rows, rows[:3], noise_scale=0, shots=None, **options)
        assert_numpy_distances(result, rows, rows[:3])
        assert not result.std_errors.any()
        if device:
            qnnc.load_device(device).cirq_device.validate_circuit(result.circuit(2, 1))


@pytest.mark.filterwarnings("ignore:the vectors are long")
@given(
    st.sampled_from(CIRCUITS),
    arrays(float, st.tuples(st.just(2), st.integers(1, 20)), elements=st.integers(-9, 9)),
    st.sampled_from([1e-30, 1.0, 1e30]),
)
def test_any_length_sign_and_norm(circuit, rows, scale):
    x, y = rows * scale
    options = {"method": circuit[0], "encoding": circuit[1], "device": None, "shots": None}
    estimate = estimate_distances(x, y, **options).squared_distances
    assert estimate.item() == pytest.approx((x - y) @ (x - y), abs=1e-4 * (x @ x + y @ y))


@pytest.mark.parametrize("method", names.METHODS)
def test_oracle_encoding_is_right_to_its_fixed_point(method):
    rows = np.array([[0.6, 0.8, 0], [0, 0, 0], [-1, 0.5, 2]])
    result = estimate_distances(
        rows, rows[[0, 2]], method=method, encoding="oracle", device=None, shots=None
    )
    assert_numpy_distances(result, rows, rows[[0, 2]], share=0.02)


def test_oracle_encoding_runs_under_device_noise(reference_outcomes):
    result = estimate_distances(
        [1, -1], [1, 0], method="euclidean", encoding="oracle", value_bits=2, shots=None
    )
    expected = reference_outcomes(
        result.circuit(0, 0), qnnc.load_device("willow_pink").noise_model()
    )
    assert result.probabilities.item() == pytest.approx(expected[0], abs=1e-5)


@pytest.mark.parametrize("encoding", names.ENCODINGS)
@pytest.mark.parametrize("n_members", [1, 2, 3, 6])
def test_centroid_distance(encoding, n_members):
    members = np.random.default_rng(n_members).normal(size=(n_members, 3))
    result = estimate_centroid_distances(X, members, encoding=encoding, device=None, shots=None)
    assert_numpy_distances(result, X, members.mean(axis=0), 0.02 if encoding == "oracle" else 1e-5)


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize(("method", "encoding"), CIRCUITS)
def test_noise_is_googles_model(method, encoding, device, reference_outcomes):
    width = 1 if (method, encoding) == ("swap_test", "rotation") else 3
    options = {"method": method, "encoding": encoding, "device": device}
    exact = estimate_distances(X[:, :width], Y[:, :width], shots=None, **options)
    expected = reference_outcomes(exact.circuit(1, 2), googles_model(device))[0]
    assert exact.probabilities[1, 2] == pytest.approx(expected, abs=1e-5)

    # Trajectories are slow, so the chips take turns at the circuits.
    if device != DEVICES[CIRCUITS.index((method, encoding)) % len(DEVICES)]:
        return
    shots = 600
    drawn = estimate_distances(
        X[1, :width], Y[2, :width], shots=shots, simulator="trajectories", random_state=0, **options
    )
    assert abs(drawn.probabilities.item() - expected) < 3.5 * np.sqrt(
        expected * (1 - expected) / shots
    )


def test_trajectories_are_unbiased_under_strong_noise():
    options = {
        "device": "weber",
        "noise_scale": 4,
        "noise_sources": ["t1", "dephasing", "coherent"],
    }
    exact = estimate_distances(X, Y[:1], shots=None, **options).probabilities
    drawn = estimate_distances(
        X, Y[:1], shots=4000, simulator="trajectories", random_state=0, **options
    )
    scores = (drawn.probabilities - exact) / np.sqrt(exact * (1 - exact) / 4000)
    assert abs(scores.mean()) < 1 and np.abs(scores).max() < 3.5


@pytest.mark.parametrize("device", DEVICES)
def test_googles_virtual_engine_can_stand_in(device):
    engine = factory.create_noiseless_virtual_engine_from_device(
        device, qnnc.load_device(device).cirq_device
    )
    result = estimate_distances(
        X[:2], Y[:1], device=device, simulator=engine.get_sampler(device), shots=20_000
    )
    ideal = estimate_distances(X[:2], Y[:1], device=None, shots=None)
    np.testing.assert_allclose(result.probabilities, ideal.probabilities, atol=0.025)


@pytest.mark.parametrize("simulator", ["exact", "trajectories"])
def test_one_seed_gives_one_result(simulator, monkeypatch):
    def run(seed, global_seed):
        np.random.seed(global_seed)  # noqa: NPY002
        result = estimate_distances(X, Y, shots=50, simulator=simulator, random_state=seed)
        return result.squared_distances

    first = run(7, 0)
    assert not np.array_equal(first, run(8, 0))
    monkeypatch.setattr(plan, "_ENTRIES_PER_BLOCK", 1)
    np.testing.assert_array_equal(first, run(7, 1))


@pytest.mark.parametrize(("method", "encoding"), CIRCUITS)
def test_standard_errors_match_the_spread(method, encoding):
    copies = np.tile(X[0], (600, 1))
    options = {"method": method, "encoding": encoding, "noise_scale": 0.2, "shots": 40_000}
    result = estimate_distances(copies, Y[:1], random_state=0, **options)
    assert result.std_errors.mean() == pytest.approx(result.squared_distances.std(), rel=0.12)


def test_a_shape_compiles_once(monkeypatch):
    task_for.cache_clear()
    calls, real = [], pipeline.compile_circuit
    monkeypatch.setattr(
        pipeline, "compile_circuit", lambda *a, **k: calls.append(a) or real(*a, **k)
    )
    for scale in (0, 0.5, 2):
        estimate_distances(X * (1 + scale), Y, noise_scale=scale, mitigation="zne")
    assert len(calls) == 1


def test_a_result_counts_its_cost_and_pickles():
    result = estimate_distances(X, Y, shots=100)
    assert result.spent == Spent(circuits=9, shots=900, queries=5400)
    assert pickle.loads(pickle.dumps(result)).circuit(0, 1) == result.circuit(0, 1)


def test_a_result_keeps_its_own_copy_of_the_data():
    rows = X.copy()
    result = estimate_distances(rows, Y)
    before = result.circuit(0, 0)
    rows[:] = 1
    assert result.circuit(0, 0) == before


def test_lost_precision_and_unused_noise_are_warned_of():
    with pytest.warns(UserWarning, match="subtract one mean"):
        estimate_distances(X + 1e4, Y + 1e4, device=None, shots=None)
    with pytest.warns(UserWarning, match="needs a device"):
        estimate_distances(X, Y, device=None, noise_scale=2)
    with pytest.warns(UserWarning, match="its own noise"):
        estimate_distances(X[0], Y[0], simulator=cirq.Simulator(), noise_scale=2)


WIDE = np.ones((1, 2000))


@pytest.mark.parametrize(
    ("first", "second", "options", "message"),
    [
        ([[1, np.nan]], [[1, 2]], {}, r"X\[0, 1\] is nan"),
        ([[1, 2]], [[np.inf, 2]], {}, r"Y\[0, 0\] is inf"),
        ([[1e200]], [[1]], {}, "rescale"),
        ([], [[1]], {}, "at least one row"),
        ([[1, 2]], [[1]], {}, "2 features and Y has 1"),
        ([[1, 2], [3]], [[1]], {}, "one length"),
        ([[1j]], [[1]], {}, "complex"),
        ([["a"]], [[1]], {}, "real numbers"),
        (pd.DataFrame({"a": [1], "b": [2]}), pd.DataFrame({"b": [2], "a": [1]}), {}, "columns"),
        (X, Y, {"device": "willow"}, "willow_pink"),
        (X, Y, {"method": "swaptest"}, "did you mean 'swap_test'"),
        (X, Y, {"encoding": None}, "unknown encoding"),
        (X, Y, {"noise_scale": -1}, "noise.scale"),
        (X, Y, {"noise_sources": ["t2"]}, "unknown noise source"),
        (X, Y, {"shots": 0}, "shots"),
        (X, Y, {"shots": 2.5}, "shots"),
        (X, Y, {"shots": 10**8, "simulator": "trajectories"}, "over the limit"),
        (X, Y, {"shots": None, "simulator": "trajectories"}, "set shots"),
        (X, Y, {"mitigation": "pec"}, "unknown mitigation"),
        (X, Y, {"mitigation": "zne", "estimation": "phase"}, "drop one"),
        (X, Y, {"embedding_weight": 0.3}, "embedding_weight"),
        (X, Y, {"random_state": -1}, "random_state"),
        (X, Y, {"n_jobs": 0}, "n_jobs"),
        (
            WIDE,
            WIDE,
            {"method": "swap_test", "encoding": "rotation", "device": "rainbow"},
            "has 23",
        ),
        (np.ones((1, 5000)), np.ones((1, 5000)), {}, "PCA"),
        (np.ones((200_000, 1)), np.ones((200_000, 1)), {}, "GiB"),
    ],
)
def test_bad_input_gets_one_line(first, second, options, message):
    with pytest.raises(ValueError, match=message) as caught:
        estimate_distances(first, second, **options)
    assert "\n" not in str(caught.value)


def test_a_circuit_too_wide_for_memory_is_refused_or_sampled(monkeypatch):
    monkeypatch.setattr(limits, "memory_budget_bytes", lambda: 2**16)
    options = {"method": "swap_test", "encoding": "rotation"}
    with pytest.raises(ValueError, match=r"9-qubit.*trajectories"):
        estimate_distances(X[0], Y[0], shots=None, **options)
    assert not estimate_distances(X[0], Y[0], shots=10, **options).plan.typical.tasks[0].is_exact


@pytest.mark.parametrize("method", names.METHODS)
@pytest.mark.parametrize("value_bits", [3, 8])
def test_oracles_put_equal_vectors_at_no_distance(method, value_bits):
    options = {"method": method, "encoding": "oracle", "value_bits": value_bits}
    result = estimate_distances([100, 101], [100, 101], device=None, shots=None, **options)
    assert result.squared_distances.item() < 1e-4 * (100**2 + 101**2)


@pytest.mark.parametrize("shots", [None, 10**12])
def test_one_far_row_does_not_hide_lost_precision(shots):
    with pytest.warns(UserWarning, match="subtract one mean"):
        estimate_distances([[1e4, 1e4 + 1], [0, 0]], [1e4 + 1, 1e4], noise_scale=0, shots=shots)
    with pytest.warns(UserWarning, match="subtract one mean"):
        estimate_centroid_distances([1e7, 1e7], [[1e7, 1e7 + 1]] * 2, device=None, shots=None)


@pytest.mark.filterwarnings("error")
def test_ordinary_data_with_equal_and_close_rows_draw_no_warning():
    rows = np.vstack([X, X[:1], X[:1] + 1e-3])
    assert estimate_distances(rows, rows, device=None, shots=None).std_errors.max() == 0


@pytest.mark.parametrize(
    "idle", [{"precision_bits": 8}, {"value_bits": 2}, {"embedding_weight": 0.9}]
)
def test_an_option_that_nothing_reads_is_named(idle):
    for estimate in (estimate_distances, estimate_centroid_distances):
        with pytest.warns(UserWarning, match=f"{next(iter(idle))} has no effect"):
            estimate(X[0], Y[0], method="euclidean", device=None, **idle)
    with pytest.raises(ValueError, match="unknown option 'shot'; did you mean 'shots'"):
        estimate_centroid_distances(X, Y, shot=1)


def test_named_features_must_line_up():
    table = pd.DataFrame({"a": [1], "b": [5]})
    for other in (pd.Series({"b": 5, "a": 1}), pd.DataFrame({"b": [5], "c": [1]})):
        with pytest.raises(ValueError, match="order their columns differently"):
            estimate_distances(table, other)
    same = estimate_distances(table, table.iloc[0], device=None, shots=None)
    assert same.squared_distances.item() == pytest.approx(0, abs=1e-4)
