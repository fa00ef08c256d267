"""The circuits and compilers that qnnc's are compared with: Cirq's stock tools and Qiskit."""

import cirq
import numpy as np

import qnnc
from qnnc.checks import import_extra
from qnnc.circuits.distance.embedding import embed
from qnnc.circuits.multiplexer import multiplexed_ry, register_size
from qnnc.circuits.slots import Slot, fill_pair
from qnnc.compiler.template import phased_xz

qiskit = import_extra("qiskit", "bench")

DEVICE = "willow_pink"

Logical = tuple[list[cirq.Operation], list[cirq.Qid]]
"""The gates, and the qubits to measure."""


def textbook(method: str, encoding: str, u: np.ndarray, v: np.ndarray) -> Logical:
    """The circuit as it is usually drawn: whole multiplexers, and H, CSWAP, H."""
    if method == "euclidean":
        j, *index, flag = cirq.LineQubit.range(register_size(len(u)) + 2)
        entries = np.concatenate([_padded(-u), _padded(v)])
        load = multiplexed_ry(2 * np.arccos(entries / np.abs(entries).max()), [j, *index], flag)
        return [*cirq.H.on_each(j, *index), *load, cirq.H(j)], [j, flag]
    u, v = (_padded(row) for row in embed(np.array([u, v]), 0.5))
    width = register_size(len(u)) + 2 * (encoding == "rotation")
    test, *rest = cirq.LineQubit.range(2 * width + 1)
    first, second = rest[:width], rest[width:]
    if method == "inversion":
        return [*_amplitudes(u, first), *cirq.inverse(_amplitudes(v, first))], first
    if encoding == "amplitude":
        loads = [*_amplitudes(u, first), *_amplitudes(v, second)]
    else:
        loads = [*_flagged(u, first[:-2], first[-2]), *_flagged(v, second[:-2], second[-1])]
    swaps = [cirq.CSWAP(test, a, b) for a, b in zip(first, second, strict=True)]
    return [*loads, cirq.H(test), *swaps, cirq.H(test)], [test]


def own_logical(result: qnnc.DistanceResult) -> Logical:
    """qnnc's circuit for the first pair, before any pass of its compiler has seen it."""
    logical = result.plan.typical.logical
    filled = fill_pair(logical.fillers, result.X[0], result.Y[0])
    gates = [
        phased_xz(op.gate.pick(filled)).on(*op.qubits) if isinstance(op.gate, Slot) else op
        for op in logical.operations
    ]
    return gates, list(logical.measured)


def stock_compile(circuit: Logical) -> cirq.Circuit:
    """RouteCQC, then Cirq's CZ gate set."""
    gates, measured = circuit
    narrow = cirq.Circuit(cirq.decompose(gates, keep=lambda op: len(op.qubits) <= 2))
    router = cirq.RouteCQC(qnnc.load_device(DEVICE).cirq_device.metadata.nx_graph)
    routed, starts, moves = router.route_circuit(narrow)
    native = cirq.optimize_for_target_gateset(routed, gateset=cirq.CZTargetGateset())
    return native + cirq.Moment(cirq.measure(*(moves[starts[q]] for q in measured), key="m"))


def stock_count(circuit: Logical) -> int:
    return sum(op.gate == cirq.CZ for op in stock_compile(circuit).all_operations())


def qiskit_count(circuit: Logical) -> int:
    """CZ gates at optimisation level 3, best of five seeds."""
    gates, measured = circuit
    source = cirq.Circuit(gates, cirq.measure(*measured, key="m")).to_qasm()
    logical = qiskit.QuantumCircuit.from_qasm_str(source)
    graph = qnnc.load_device(DEVICE).graph
    number = {qubit: n for n, qubit in enumerate(graph)}
    couplers = [[number[a], number[b]] for a, b in graph.to_directed().edges]
    options = {"coupling_map": couplers, "basis_gates": ["cz", "u"], "optimization_level": 3}
    return min(
        qiskit.transpile(logical, seed_transpiler=seed, **options).count_ops()["cz"]
        for seed in range(5)
    )


def _padded(vector: np.ndarray) -> np.ndarray:
    return np.pad(vector, (0, 2 ** register_size(len(vector)) - len(vector)))


def _amplitudes(vector: np.ndarray, qubits: list[cirq.Qid]) -> list[cirq.Operation]:
    gates: list[cirq.Operation] = []
    for level in reversed(range(len(qubits))):
        angles = 2 * np.arctan2(vector[1::2], vector[::2])
        gates = multiplexed_ry(angles, qubits[:level], qubits[level]) + gates
        vector = np.hypot(vector[1::2], vector[::2])
    return gates


def _flagged(vector: np.ndarray, index: list[cirq.Qid], flag: cirq.Qid) -> list[cirq.Operation]:
    angles = 2 * np.arccos(vector / np.abs(vector).max())
    return [*cirq.H.on_each(index), *multiplexed_ry(angles, index, flag)]
