"""Each formula against the count of the circuit that is really built."""

from itertools import product

import cirq
import numpy as np
import pytest

from qnnc.circuits import controlled, lookup
from qnnc.circuits.gates import register
from qnnc.circuits.multiplexer import multiplexed_ry, multiplexed_rz, register_size
from qnnc.circuits.subroutines.amplitude_estimation import amplitude_estimation
from qnnc.circuits.subroutines.comparator import greater_than
from qnnc.circuits.subroutines.folding import fold
from qnnc.circuits.subroutines.grover import grover_operator
from qnnc.circuits.subroutines.median import median, median_network
from qnnc.circuits.subroutines.oracles import SparseVectors, position_oracle, value_oracle
from qnnc.circuits.subroutines.queries import Query
from qnnc.circuits.subroutines.uniform import uniform_state
from qnnc.search.cost import gate_formulas as formulas
from qnnc.search.cost.gate_count import GateCount, count_gates
from qnnc.search.cost.oracle_tables import Tables

A, B, C = cirq.LineQubit.range(3)


def test_the_classes_of_gates():
    circuit = cirq.Circuit(
        [cirq.TOFFOLI(A, B, C), cirq.CCZ(A, B, C), cirq.CSWAP(A, B, C)],
        [cirq.ry(0).on(A), cirq.rz(1).on(A), cirq.Z(A) ** 0.3, cirq.T(A)],
        [cirq.CNOT(A, B), cirq.CZ(A, B) ** 0.5, Query("O").on(A)],
        [cirq.H(A), cirq.X(A), cirq.Z(A) ** -1, cirq.rx(np.pi / 2).on(A), cirq.measure(A, B)],
    )
    assert count_gates(circuit) == GateCount(toffoli=3, rotations=4, two_qubit=2, queries=1)
    with pytest.raises(ValueError, match="decompose"):
        count_gates([cirq.qft(*cirq.LineQubit.range(4))])


@pytest.mark.parametrize("bits", range(5))
def test_lookups(bits):
    address, angles = register("a", bits), np.arange(2**bits) + 0.1
    for build in (multiplexed_ry, multiplexed_rz):
        assert count_gates(build(angles, address, A)) == formulas.multiplexed_rotation(bits)
    assert count_gates(lookup.phase_lookup(angles, address)) == formulas.phase_lookup(bits)
    for entry in (0, 4, 5, 7):
        built = lookup.xor_lookup(np.full(2**bits, entry), address, [A, B, C])
        assert count_gates(built) == formulas.xor_lookup(bits, entry.bit_count())


@pytest.mark.parametrize("size", [*range(10), 13])
def test_multi_controlled_z(size):
    for fractional, spare, clean in product([False, True], repeat=3):
        built = controlled.multi_controlled_z(
            register("q", size), 0.3 if fractional else 1, spare=[A] * spare, clean=[B] * clean
        )
        formula = formulas.multi_controlled_z(size, fractional=fractional, spare=spare, clean=clean)
        assert count_gates(built) == formula


@pytest.mark.parametrize("count", [*range(1, 10), 21, 64, 100, 341])
def test_uniform_state(count):
    built = uniform_state(register("j", register_size(count)), count)
    assert count_gates(built) == formulas.uniform_state(count)


@pytest.mark.parametrize(("bits", "copies"), [(1, 3), (2, 1), (3, 5), (5, 9), (9, 3)])
def test_fold_comparator_and_median(bits, copies):
    ys = [register(f"y{c}_", bits) for c in range(copies)]
    assert count_gates(fold(ys[0], A, spare=[B])) == formulas.fold(bits)
    assert count_gates(greater_than(ys[0], register("b", bits), A)) == formulas.greater_than(bits)
    built = median(ys, register("r", len(median_network(copies))))
    assert count_gates(built) == formulas.median(bits, copies)


@pytest.mark.parametrize("clean", [False, True])
@pytest.mark.parametrize(
    ("size", "good", "bits", "copies"), [(2, 1, 1, 1), (4, 2, 4, 1), (7, 6, 2, 3)]
)
def test_grover_operator_and_amplitude_estimation(size, good, bits, copies, clean):
    work, helpers = register("w", size), {"spare": [A], "clean": [B] * clean}
    prepare = [Query("O").on(work[0]), cirq.ry(1).on(work[0]), cirq.CZ(*work[:2])]
    step = formulas.grover_operator(count_gates(prepare), size, good, clean=clean)
    assert count_gates(grover_operator(prepare, work, work[:good], C, **helpers)) == step
    ys = [register(f"y{c}_", bits) for c in range(copies)]
    built = amplitude_estimation(prepare, work, work[:good], *ys, **helpers)
    assert count_gates(built) == formulas.amplitude_estimation(
        count_gates(prepare), step, bits, copies
    )


@pytest.mark.parametrize("seed", range(40))
def test_oracles_are_counted_exactly_from_the_data(seed):
    rng = np.random.default_rng(seed)
    shape = (int(rng.integers(1, 5)), int(rng.integers(1, 12)))
    rows = rng.choice([0.3, 1, -1][: 1 + seed % 3], shape) * (rng.random(shape) < rng.random())
    rows[:, shape[1] // (1 + seed % 2) :] = 0
    data = SparseVectors(rows, value_bits=int(rng.integers(2, 6)))
    address, index = register("j", register_size(len(rows))), register("i", data.index_bits)
    tables = Tables.of(data, len(address))
    assert count_gates(position_oracle(data, address, index, A)) == tables.position_oracle
    built = value_oracle(data, address, index, register("v", data.value_bits))
    assert count_gates(built) == tables.value_oracle
    fullest = Tables.fullest(len(address), shape[1], data.sparsity, data.value_bits)
    assert tables.stages <= fullest.stages
    assert tables.columns <= fullest.columns
