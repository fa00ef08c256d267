"""The compiler must not change what a circuit does, whatever it has compiled before.

`python tests/compiler/test_faithful.py 5000` runs the random test on that many circuits.
"""

import sys

import cirq
import networkx as nx
import numpy as np
import pytest

import qnnc

DEVICES = ["willow_pink", "weber", "rainbow"]
KEEP = cirq.TransformerContext(tags_to_ignore=("keep",))
LINE = A, B, C, D = cirq.LineQubit.range(4)


def xz(x, z, axis):
    return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)


class PhasedFlip(cirq.Gate):
    """A gate whose decomposition is right only up to a global phase, as many users' are."""

    def _num_qubits_(self):
        return 1

    def _unitary_(self):
        return 1j * cirq.unitary(cirq.X)

    def _decompose_(self, qubits):
        return cirq.X(*qubits)


# Cirq calls the gates of each pair equal, and their matrices differ by a phase.
TWINS = [
    (xz(0.5, 0, 0), xz(-0.5, 0, 1)),
    (xz(0.5, 0, 0.25), xz(-0.5, 0, -0.75)),
    (xz(1, 0.5, 0), xz(1, 0, 0.25)),
]
CONTROLLABLE = [*(gate for pair in TWINS for gate in pair), cirq.H, cirq.rz(0.5), PhasedFlip()]
PLAIN = [cirq.H, cirq.T, cirq.ry(0.3), cirq.CZ, cirq.CNOT, cirq.SWAP, cirq.ISWAP**0.5]
ONE_CONTROL = [[0], [1], [False], [True], [(0, 1)]]
TWO_CONTROLS = [[1, 1], [True, False], [0, (0, 1)], cirq.SumOfProducts([[0, 1], [1, 0]])]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def random_operation(rng, qubits, nested=False):
    free = [qubits[k] for k in rng.permutation(len(qubits))]
    kind = rng.choice(["plain", "controlled", "subcircuit", "wait"], p=[0.3, 0.45, 0.15, 0.1])
    if kind == "wait" and not nested:
        return cirq.wait(*free[: rng.integers(1, 4)], nanos=40).with_tags("keep")
    if kind == "subcircuit" and not nested:
        inner = cirq.FrozenCircuit(random_operation(rng, free[:2], nested=True) for _ in range(2))
        op = cirq.CircuitOperation(inner, repetitions=int(rng.integers(1, 3)))
        if len(free) > 2 and rng.random() < 0.2:
            op = op.controlled_by(free[2], control_values=pick(rng, ONE_CONTROL))
    elif kind == "controlled":
        n_controls = 2 if len(free) > 2 and rng.random() < 0.15 else 1
        values = pick(rng, TWO_CONTROLS if n_controls == 2 else ONE_CONTROL)
        gate = cirq.ControlledGate(pick(rng, CONTROLLABLE), control_values=values)
        op = gate.on(*free[: n_controls + 1])
    else:
        gate = pick(rng, PLAIN)
        op = gate.on(*free[: gate.num_qubits()])
    tag = None if nested else pick(rng, [None, None, None, "mine", "keep"])
    return op.with_tags(tag) if tag and len(op.qubits) <= 2 else op


def waits_by_moment(circuit):
    """For each moment that waits, the nanoseconds of its waits."""
    unrolled = cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None)
    found = (
        sorted(
            op.gate.duration.total_nanos() for op in moment if isinstance(op.gate, cirq.WaitGate)
        )
        for moment in unrolled
    )
    return [durations for durations in found if durations]


def faults(seed, device):
    """What the compiler got wrong in one random circuit, if anything."""
    rng = np.random.default_rng(seed)
    qubits = LINE[: rng.integers(2, 5)]
    # Kept identities at both ends tell where on the chip each qubit starts and ends.
    start, end = (
        cirq.Moment(cirq.I(qubit).with_tags("keep", (side, qubit)) for qubit in qubits)
        for side in ("start", "end")
    )
    body = cirq.Circuit(random_operation(rng, qubits) for _ in range(rng.integers(2, 6)))
    compiled = qnnc.DeviceCompiler(device)(cirq.Circuit(start, *body, end), context=KEEP)
    site = {op.tags[1]: op.qubits[0] for op in compiled.all_operations() if len(op.tags) == 2}
    order = [site["start", qubit] for qubit in qubits]
    rows = compiled.unitary(order).reshape(*[2] * len(qubits), -1)
    rows = rows.transpose(*(order.index(site["end", qubit]) for qubit in qubits), -1)
    expected = body.unitary(qubits, qubits)
    if not cirq.allclose_up_to_global_phase(rows.reshape(expected.shape), expected, atol=1e-6):
        yield "unitary"
    if waits_by_moment(compiled) != waits_by_moment(body):
        yield "waits"
    for op in compiled.all_operations():
        if not op.tags:
            device.cirq_device.validate_operation(op)


def wrong_circuits(seeds):
    devices = [qnnc.load_device(name) for name in DEVICES]
    return [(seed, fault) for seed in seeds for fault in faults(seed, devices[seed % 3])]


def test_random_circuits_in_one_process_keep_their_unitary_and_waits():
    assert all(a == b and not np.allclose(cirq.unitary(a), cirq.unitary(b)) for a, b in TWINS)
    assert wrong_circuits(range(18)) == []


@pytest.mark.parametrize(
    "operations",
    [
        *([gate.controlled()(A, B) for gate in pair] for pair in TWINS),
        [cirq.H(B).controlled_by(A, control_values=[True])],
        [cirq.X(B).controlled_by(A, control_values=[True])],
        [cirq.H(C).controlled_by(A, B, control_values=[True, False])],
        [PhasedFlip()(D).controlled_by(A, B, C)],
        [cirq.UniformSuperpositionGate(3, 2).controlled()(A, B, C)],
    ],
)
def test_controlled_gates_keep_their_phases_and_control_values(operations):
    circuit = cirq.Circuit(operations)
    found = qnnc.compile_circuit(circuit, None).circuit().unitary(LINE, LINE)
    cirq.testing.assert_allclose_up_to_global_phase(found, circuit.unitary(LINE, LINE), atol=1e-6)


def keep(*operations):
    return cirq.Moment(op.with_tags("keep") for op in operations)


def boxed(*operations):
    return cirq.CircuitOperation(cirq.FrozenCircuit(operations))


WAIT = cirq.WaitGate(cirq.Duration(micros=20))
FLIP = xz(1, 0, 0)


@pytest.mark.parametrize(
    "moments",
    [
        [keep(FLIP(A)), keep(WAIT(A), WAIT(B))],
        [keep(FLIP(A), FLIP(B)), keep(WAIT(A)), keep(WAIT(B))],
        [keep(WAIT(A)), cirq.Moment(FLIP(B))],
        [cirq.Moment(FLIP(B)), keep(WAIT(A)), cirq.Moment(FLIP(B))],
        [keep(FLIP(A)), keep(cirq.wait(A, B, C, micros=20))],
        [keep(FLIP(A)), keep(cirq.CZ(A, B), WAIT(C))],
        [cirq.Moment(boxed(keep(FLIP(q)), keep(WAIT(q))) for q in (A, B))],
        [keep(FLIP(A)), keep(boxed(WAIT(A)), boxed(WAIT(B)))],
    ],
    ids=["shared", "in turn", "after", "around", "wide", "beside a gate", "inside", "kept whole"],
)
def test_every_qubit_decays_through_the_waits_as_written(moments):
    circuit = cirq.Circuit(*moments, cirq.Moment(cirq.measure(A, B, C)))
    compiled = qnnc.DeviceCompiler("willow_pink")(circuit, context=KEEP)
    assert waits_by_moment(compiled) == waits_by_moment(circuit)
    moved = circuit.transform_qubits(
        dict(zip(LINE, compiled[-1].operations[0].qubits, strict=False))
    )
    found, expected = (
        qnnc.outcome_probabilities(cirq.unroll_circuit_op(c, tags_to_check=None), "willow_pink")
        for c in (compiled, moved)
    )
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_waiting_subcircuits_that_cannot_share_a_moment_warn():
    pairs = [(A, B, C, D), (A, C, B, D), (A, D, B, C)]
    circuit = cirq.Circuit(
        keep(*(boxed(cirq.CZ(*pair), WAIT(pair[0])) for pair in (order[:2], order[2:])))
        for order in pairs
    )
    star = ["4_5", "3_5", "5_5", "4_6"]
    with pytest.warns(UserWarning, match="run in turn") as told:
        qnnc.DeviceCompiler("willow_pink", placement=star)(circuit, context=KEEP)
    assert told[0].filename == __file__


def fitting_circuit(seed, device):
    """Native gates on random couplers of a patch of twelve qubits."""
    rng = np.random.default_rng(seed)
    patch = list(nx.bfs_tree(device.graph, pick(rng, sorted(device.graph))))[:12]
    couplers = sorted(device.graph.subgraph(patch).edges)
    pairs = [pick(rng, couplers) for _ in range(20)]
    return cirq.Circuit(
        [*(xz(0.3, 0, 0).on_each(pair)), device.two_qubit_gate(*pair)] for pair in pairs
    )


@pytest.mark.parametrize(
    ("name", "seed"), [("willow_pink", 6), ("willow_pink", 11), ("weber", 7), ("rainbow", 6)]
)
def test_a_circuit_that_fits_gains_no_two_qubit_gates(name, seed):
    device = qnnc.load_device(name)
    circuit = fitting_circuit(seed, device)
    if seed % 2:
        circuit = circuit.transform_qubits(lambda qubit: cirq.NamedQubit(str(qubit)))
    template = qnnc.compile_circuit(circuit, device)
    device.cirq_device.validate_circuit(template.circuit())
    assert template.costs()["two_qubit_gates"] <= 20


if __name__ == "__main__":
    wrong = wrong_circuits(range(int(sys.argv[1])))
    print(f"{len({seed for seed, _ in wrong})} of {sys.argv[1]} circuits are wrong", *wrong)
    sys.exit(bool(wrong))
