import pickle

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qnnc.circuits.gates import undo
from qnnc.circuits.slots import fresh_slots
from qnnc.circuits.state_prep import shallow, shallow_fit
from qnnc.circuits.state_prep.shallow_cache import FitCache
from qnnc.compiler.pipeline import compile_circuit
from qnnc.data.datasets import load_dataset


def unit(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def random_rows(n_rows, length, seed=0):
    return unit(np.random.default_rng(seed).normal(size=(n_rows, length)))


def circuit_state(unitaries, n_qubits, layers):
    qubits, slots = cirq.LineQubit.range(n_qubits), map(cirq.MatrixGate, unitaries)
    circuit = cirq.Circuit(shallow.load(slots, qubits, layers))
    assert not list(slots)
    return circuit.final_state_vector(qubit_order=qubits, dtype=complex)


def in_final_basis(vector, n_qubits):
    """The padded vector, with the pair at each end of the line in the magic basis."""
    q = cirq.LineQubit.range(n_qubits)
    ends = [[cirq.S(a), cirq.S(b), cirq.H(b), cirq.CNOT(b, a)] for a, b in (q[:2], q[-2:])]
    padded = np.pad(vector, (0, 2**n_qubits - len(vector))).astype(complex)
    return cirq.Circuit(ends).final_state_vector(initial_state=padded, qubit_order=q, dtype=complex)


@pytest.fixture
def forget(monkeypatch):
    """Gives the module an empty cache, at once and at each call."""

    def forget(max_bytes=2**24):
        monkeypatch.setattr(shallow, "FITS", FitCache(max_bytes))

    forget()
    return forget


@pytest.fixture
def fitted(monkeypatch, forget):
    """The number of rows in each call that adds a layer."""
    calls, add_layer = [], shallow_fit.add_layer

    def counted(targets, quaternions):
        calls.append(len(targets))
        return add_layer(targets, quaternions)

    monkeypatch.setattr(shallow_fit, "add_layer", counted)
    return calls


@pytest.mark.parametrize(("length", "layers"), [(11, 1), (17, 1), (32, 2), (50, 3), (256, 2)])
def test_the_fidelity_is_that_of_the_circuits_state(length, layers):
    rows, n_qubits = random_rows(2, length), (length - 1).bit_length()
    states = [circuit_state(u, n_qubits, layers) for u in shallow.load_unitaries(rows, layers)]
    seen = [
        abs(np.vdot(in_final_basis(x, n_qubits), s)) ** 2 for x, s in zip(rows, states, strict=True)
    ]
    np.testing.assert_allclose(shallow.fidelities(rows, layers), seen, atol=1e-10)
    loaded = shallow.loaded(rows, layers)
    assert abs(np.vdot(*states)) == pytest.approx(abs(loaded[0] @ loaded[1]))
    np.testing.assert_allclose((loaded[:, :length] * rows).sum(axis=1), np.sqrt(seen))


@pytest.mark.parametrize(("length", "layers"), [(1, 1), (2, 3), (3, 1), (7, 1), (8, 2), (13, 2)])
def test_small_registers_are_loaded_exactly(length, layers):
    rows, n_qubits = random_rows(2, length), max(1, (length - 1).bit_length())
    a, b = (circuit_state(u, n_qubits, layers) for u in shallow.load_unitaries(rows, layers))
    assert abs(np.vdot(a, b)) == pytest.approx(abs(rows[0] @ rows[1]))
    assert shallow.fidelities(rows, layers).tolist() == [1, 1]


def test_no_qubits_take_no_gates():
    assert shallow.load(fresh_slots("u"), [], 2) == []


def test_one_layer_is_exact_for_states_of_bond_dimension_two():
    ghz, w = np.zeros((2, 64))
    ghz[[0, 63]], w[2 ** np.arange(6)] = (1, -1), 1
    rows = unit(np.vstack([ghz, w, np.sin(0.3 * np.arange(64)), np.ones(64), -np.eye(64)]))
    for layers in (1, 2):
        np.testing.assert_allclose(shallow.fidelities(rows, layers), 1, atol=1e-9)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([0, 0, 1, -1, 1e-9, 7.5]), min_size=9, max_size=40).filter(any))
def test_a_further_layer_never_lowers_the_fidelity(entries):
    row = unit(np.array([entries], dtype=float))
    one, two, three = (shallow.fidelities(row, layers)[0] for layers in (1, 2, 3))
    assert 0 < one <= two + 1e-12 <= three + 2e-12
    gates = shallow.load_unitaries(row, 3)[0]
    np.testing.assert_allclose(gates @ gates.conj().mT, [np.eye(2)] * len(gates), atol=1e-10)


def test_images_load_well_with_three_layers():
    assert shallow.fidelities(unit(load_dataset("digits").X[:40]), 3).mean() > 0.99


def test_rounding_does_not_steer_the_fit():
    rows = unit(load_dataset("digits").X[:20])
    nudged = rows + 1e-15 * random_rows(20, 64)
    np.testing.assert_allclose(
        shallow.fidelities(rows, 3), shallow.fidelities(nudged, 3), atol=1e-6
    )


def test_a_row_is_fitted_alike_in_any_batch_and_from_any_depth(forget):
    rows = random_rows(9, 40)
    together = shallow.load_unitaries(rows, 3)
    forget()
    shallow.load_unitaries(rows[2:7][::-1], 2)
    apart = [shallow.load_unitaries(np.asfortranarray(part), 3) for part in (rows[:1], rows[1:])]
    np.testing.assert_array_equal(np.concatenate(apart), together)


def test_each_distinct_row_gets_each_layer_once(fitted):
    rows = random_rows(5, 32)
    shallow.load_unitaries(rows[[0, 1, 2, 1, 0]], 2)
    shallow.fidelities(rows[:3], 1)
    assert fitted == [3, 3]
    shallow.fidelities(rows, 3)
    assert fitted == [3, 3, 2, 2, 5]


def test_a_full_cache_changes_no_result(forget):
    rows = random_rows(12, 32)
    expected = shallow.load_unitaries(rows, 2)
    forget(max_bytes=2000)
    np.testing.assert_array_equal(shallow.load_unitaries(rows, 2), expected)
    assert 0 < shallow.FITS.held_bytes <= 2000


def test_workers_fit_alike(forget, monkeypatch):
    rows = random_rows(6, 32)
    expected = shallow.load_unitaries(rows, 2)
    forget()
    monkeypatch.setattr("qnnc.workers.WORTH_FORKING_SECONDS", 0)
    monkeypatch.setattr(shallow, "_CHUNK_ROWS", 2)
    np.testing.assert_array_equal(shallow.load_unitaries(rows, 2, n_jobs=2), expected)


def test_a_filler_that_is_sent_away_fits_nothing_again(fitted, forget):
    rows, sender = random_rows(6, 32), shallow.FITS
    expected = shallow.load_unitaries(rows, 2)
    sent = pickle.dumps(shallow.Filler(2))
    forget()
    np.testing.assert_array_equal(pickle.loads(sent)(rows), expected)
    assert fitted == [6, 6]
    assert shallow.FITS.folder == sender.folder


def test_caches_pool_their_entries_and_outlive_the_folder(tmp_path):
    first, second, folder = FitCache(1000), FitCache(1000), tmp_path / "fits"
    folder.mkdir()
    first.put({b"a": b"1"})
    for cache in (first, second):
        cache.join(str(folder))
    second.put({b"b": b"2"})
    assert first.get([b"a", b"b", b"c"]) == second.get([b"a", b"b"]) == {b"a": b"1", b"b": b"2"}
    folder.rename(tmp_path / "gone")
    with first.claim(b"c"):
        first.put({b"c": b"3"})
    assert first.get([b"c", b"d"]) == {b"c": b"3"}
    assert not folder.exists()


@pytest.mark.parametrize("entry", [0.0, 2.0, np.nan, np.inf])
def test_a_row_that_is_no_unit_vector_is_refused(entry):
    rows = np.eye(32)[:2] * 1.0
    rows[1, 1] = entry
    with pytest.raises(ValueError, match="row 1 is not a unit vector"):
        shallow.fidelities(rows, 2)


@pytest.mark.parametrize(
    ("device", "n_qubits", "layers", "gates"),
    [("willow_pink", 8, 4, 106), ("willow_pink", 6, 3, 54), ("weber", 6, 2, 2 * 34)],
)
def test_the_inversion_test_is_placed_with_no_swap(device, n_qubits, layers, gates):
    qubits = cirq.LineQubit.range(n_qubits)
    u, v = (shallow.load(fresh_slots(side), qubits, layers) for side in "uv")
    template = compile_circuit([u, undo(v), cirq.measure(*qubits)], device)
    assert template.costs()["two_qubit_gates"] == gates
    assert template.initial_layout == template.final_layout
