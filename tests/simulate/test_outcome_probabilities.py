import itertools
from functools import cache

import cirq
import cirq_google
import networkx as nx
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from qnnc import compile_circuit, load_device, outcome_probabilities

A, B, C = cirq.GridQubit(4, 3), cirq.GridQubit(4, 4), cirq.GridQubit(4, 5)
FLIP = cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0)
HALF = cirq.PhasedXZGate(x_exponent=0.5, z_exponent=0, axis_phase_exponent=0)
OLDER_GATES = [cirq.SQRT_ISWAP, cirq.SQRT_ISWAP_INV, cirq_google.SYC]
GATES = {"willow_pink": [cirq.CZ], "weber": OLDER_GATES, "rainbow": OLDER_GATES}


@cache
def googles_model(name):
    properties = cirq_google.engine.load_device_noise_properties(name)
    return cirq_google.NoiseModelFromGoogleNoiseProperties(properties)


def by_cirq(circuit, model):
    """Cirq's density matrix, split into one branch for each value of each measured bit."""
    noisy, qubits = circuit.with_noise(model), sorted(circuit.all_qubits())
    order = [cirq.measurement_key_name(op) for op in circuit.all_operations() if is_read(op)]
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128, split_untangled_states=False)
    bits = np.array(list(itertools.product([0, 1], repeat=len(qubits))))
    branches = [({}, 1.0, 0)]
    for reads, group in itertools.groupby(noisy.all_operations(), is_read):
        if not reads:
            part = cirq.Circuit(group)
            branches = [
                (seen, weight, simulator.simulate(part, None, qubits, rho).final_density_matrix)
                for seen, weight, rho in branches
            ]
            continue
        for op in group:
            columns, split = bits[:, [qubits.index(qubit) for qubit in op.qubits]], []
            for seen, weight, rho in branches:
                for value in itertools.product([0, 1], repeat=len(op.qubits)):
                    fits = (columns == value).all(axis=1)
                    kept = rho * np.outer(fits, fits)
                    if (share := np.trace(kept).real) > 1e-9:
                        read = np.logical_xor(value, op.gate.full_invert_mask())
                        split.append((seen | {op.gate.key: read}, weight * share, kept / share))
            branches = split
    outcomes = [np.concatenate([seen[key] for key in order]) for seen, _, _ in branches]
    numbers = list(map(cirq.big_endian_bits_to_int, outcomes))
    return np.bincount(numbers, [weight for _, weight, _ in branches], 2 ** len(outcomes[0]))


def is_read(op):
    return isinstance(op.gate, cirq.MeasurementGate)


def random_circuit(name, seed, n_qubits=3, n_moments=7):
    """Mixed moments of every kind of operation, with one measurement in the middle."""
    rng, graph = np.random.default_rng(seed), load_device(name).graph
    qubits = list(nx.dfs_preorder_nodes(graph, sorted(graph)[rng.integers(len(graph))]))[:n_qubits]

    def turn(q):
        x, z, axis = rng.uniform(-1, 1, 3)
        return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)(q)

    kinds = [
        *[turn] * 4,
        lambda q: cirq.Z(q) ** rng.random(),
        lambda q: cirq.rz(rng.random())(q).with_tags(cirq_google.PhysicalZTag()),
        lambda q: cirq.wait(q, nanos=rng.uniform(0, 900)),
        cirq.reset,
        lambda q: [],
    ]
    moments = [cirq.Moment(map(turn, qubits[1:])), cirq.Moment()]
    for number in range(n_moments):
        a, b, *rest = free = list(rng.permutation(qubits))
        ops = []
        if number == 3:
            ops, free = [cirq.measure(a, key="middle")], [b, *rest]
        elif graph.has_edge(a, b):
            ops, free = [GATES[name][rng.integers(len(GATES[name]))](a, b)], rest
        moments.append(cirq.Moment(ops, [kinds[rng.integers(len(kinds))](q) for q in free]))
    a, b, c, *_ = rng.permutation(qubits)
    moments.append(cirq.Moment(cirq.measure(a, b, key="ab", invert_mask=(bool(seed % 2),))))
    if seed % 3:
        moments.append(cirq.Moment(cirq.measure(c, key="c")))
    return cirq.Circuit.from_moments(*moments)


@pytest.mark.parametrize("name", GATES)
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
def test_random_circuits_equal_cirq_under_googles_model(name, seed):
    circuit = random_circuit(name, seed)
    expected = by_cirq(circuit, googles_model(name))
    np.testing.assert_allclose(outcome_probabilities(circuit, name), expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize("scale", [0, 7, {"t1": 0, "coherent": 3}])
def test_the_noise_scale_is_that_of_the_devices_model(scale):
    model = load_device("rainbow").noise_model(scale)
    circuit = random_circuit("rainbow", 1)
    unreset = circuit.map_operations(lambda op: [] if op.gate == cirq.ResetChannel() else op)
    assert unreset != circuit
    for written in (circuit, unreset):
        found = outcome_probabilities(written, "rainbow", scale)
        np.testing.assert_allclose(found, by_cirq(written, model), rtol=0, atol=1e-5)


def test_a_wide_compiled_circuit_keeps_the_order_of_its_bits():
    line = cirq.LineQubit.range(8)
    gates = [cirq.X(line[0]), map(cirq.CNOT, line, line[1:]), cirq.X(line[1]), cirq.X(line[7])]
    circuit = compile_circuit([gates, cirq.measure(line[::-1])], "willow_pink").circuit()
    for scale, low, high in [(0, 0.99999, 1), (1, 0.8, 0.97)]:
        assert low < outcome_probabilities(circuit, "willow_pink", scale)[0b01111101] <= high


def test_a_confusion_map_acts_on_its_own_bits_before_the_mask():
    joint = np.eye(4)
    joint[0b01] = [0.1, 0.2, 0.3, 0.4]
    measure = cirq.measure(A, B, C, invert_mask=(True,), confusion_map={(2, 0): joint})
    found = outcome_probabilities([FLIP(A), measure], "weber", 0)
    np.testing.assert_allclose(found, [0.2, 0.4, 0, 0, 0.1, 0.3, 0, 0], atol=1e-6)


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (cirq.X(A), r"X\(q\(4, 3\)\) has no calibration on weber; write it as a cirq.PhasedXZ"),
        (cirq.CZ(A, B), "has no calibration on weber"),
        (cirq.ISWAP(A, B), "has no calibration on weber"),
        (cirq.SQRT_ISWAP(A, C), "has no calibration on weber"),
        (cirq.MatrixGate(np.eye(4))(A, B), r"^MatrixGate\(q\(4, 3\), q\(4, 4\)\) has no"),
        (cirq.wait(cirq.LineQubit(0), nanos=1), r"q\(0\) is not a qubit of weber"),
        (cirq.Z(A) ** sympy.Symbol("t"), "free symbols"),
        (cirq.CircuitOperation(cirq.FrozenCircuit(HALF(A))), "is a subcircuit"),
        (HALF(A).with_classical_controls("m"), "classically controlled"),
        (cirq.measure(A, confusion_map={(0,): np.ones((2, 2))}), "probabilities that sum to 1"),
        (cirq.measure(A, B, confusion_map={(0,): np.eye(2), (0, 1): np.eye(4)}), "twice"),
        (cirq.depolarize(0.1)(A), "leave the noise to the device"),
        (HALF(A), "measures nothing"),
        (3, "give a cirq.Circuit"),
    ],
)
def test_what_the_model_does_not_cover_is_refused(operation, message):
    with pytest.raises(ValueError, match=message):
        outcome_probabilities(operation, "weber")


def test_a_circuit_too_wide_for_memory_is_refused_at_once():
    qubits = sorted(load_device("weber").graph)
    with pytest.raises(ValueError, match=r"this 53-qubit circuit needs .* GiB"):
        outcome_probabilities([HALF.on_each(qubits), cirq.measure(qubits)], "weber")
