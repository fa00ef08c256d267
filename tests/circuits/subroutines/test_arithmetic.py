"""The comparator, folding, the median and the ratio, on every input of up to four bits."""

import itertools
import math

import cirq
import numpy as np
import pytest

from qnnc.circuits.gates import register
from qnnc.circuits.subroutines.comparator import greater_than
from qnnc.circuits.subroutines.folding import fold
from qnnc.circuits.subroutines.median import median, median_network
from qnnc.circuits.subroutines.ratio import compare_ratio

BITS = [1, 2, 3, 4]
OUT = cirq.q("out")


def truth_table(ops, *registers):
    """Each register before and after, for all inputs. Fails unless `ops` only permutes them."""
    qubits = [qubit for part in registers for qubit in part]
    # Every input gets its own amplitude, by which it is recognised afterwards.
    labels = np.arange(1.0, 2 ** len(qubits) + 1)
    norm = np.linalg.norm(labels)
    final = cirq.Circuit(ops).final_state_vector(initial_state=labels / norm, qubit_order=qubits)
    moved = final * norm * abs(final[0]) / final[0]
    assert np.sort(moved.real) == pytest.approx(labels, abs=1e-4)
    shape = [2 ** len(part) for part in registers]
    before = np.unravel_index(np.arange(len(labels)), shape)
    return np.array(before), np.array(np.unravel_index(np.argsort(moved.real), shape))


@pytest.mark.parametrize("n", BITS)
def test_comparator_of_two_registers(n):
    x, y = register("x", n), register("y", n)
    (a, b, z), after = truth_table(greater_than(x, y, OUT), x, y, [OUT])
    np.testing.assert_array_equal(after, [a, b, z ^ (a > b)])


@pytest.mark.parametrize("n", BITS)
def test_comparator_with_a_constant(n):
    x = register("x", n)
    for bound in range(-1, 2**n + 1):
        (a, z), after = truth_table(greater_than(x, bound, OUT), x, [OUT])
        np.testing.assert_array_equal(after, [a, z ^ (a > bound)])


def test_the_printed_comparator_forgets_a_smaller_high_bit():
    # With a fresh ancilla for each bit, the figure computes (i AND NOT M) ≠ 0.
    assert sum(bool(i & ~m) != (i > m) for i in range(8) for m in range(8)) == 9


def test_comparator_refuses_unequal_registers():
    with pytest.raises(ValueError, match="equal sizes"):
        greater_than(register("x", 2), register("y", 3), OUT)


@pytest.mark.parametrize("n", [*BITS, 6])
def test_fold(n):
    y = register("y", n)
    (top, raw), (new_top, new) = truth_table(fold(y, OUT), [OUT], y)
    half = 2 ** (n - 1)
    np.testing.assert_array_equal(
        (new_top * half + new % half)[top == 0], np.minimum(raw, 2**n - raw)[top == 0]
    )


@pytest.mark.parametrize(("copies", "n"), [*((3, n) for n in BITS), (5, 1)])
def test_median(copies, n):
    ys = [register(f"y{c}_", n) for c in range(copies)]
    record = register("record", len(median_network(copies)))
    before, after = truth_table(median(ys, record), *ys, record)
    fresh = before[-1] == 0
    np.testing.assert_array_equal(after[copies // 2, fresh], np.median(before[:-1, fresh], axis=0))


@pytest.mark.parametrize("copies", [1, 7, 9, 11, 13])
def test_median_network_on_every_string_of_bits(copies):
    bits = np.array(list(itertools.product([0, 1], repeat=copies))).T
    expected = np.median(bits, axis=0)
    for pair in median_network(copies):
        bits[list(pair)] = np.sort(bits[list(pair)], axis=0)
    np.testing.assert_array_equal(bits[copies // 2], expected)


@pytest.mark.parametrize(
    ("n", "threshold"), [*itertools.product([1, 2, 3], [0, 0.3, 1, math.inf]), (4, 0.3)]
)
def test_ratio(n, threshold):
    x, y = register("x", n), register("y", n)
    spare = register("spare", n // 3)
    ops = compare_ratio(x, y, threshold, OUT, spare=spare)
    (a, b, z, s), after = truth_table(ops, x, y, [OUT], spare)
    distance, variance = np.sin(np.pi * np.array([a, np.maximum(b, 1)]) / 2**n) ** 2
    np.testing.assert_array_equal(after, [a, b, z ^ (distance / variance < threshold - 1e-9), s])
