"""What benchmark.py compares qnnc with: textbook circuits, Cirq's stock tools, Qiskit and Aer."""

import time
from collections.abc import Sequence

import cirq
import cirq_google
import numpy as np
import qsimcirq
from cirq_google.engine import load_device_noise_properties

import qnnc
from qnnc.checks import import_extra
from qnnc.circuits.embedding import embed
from qnnc.circuits.multiplexer import multiplexed_ry, register_size
from qnnc.circuits.slots import Slot, fill_pair
from qnnc.hardware.noise import NoiseScale
from qnnc.simulate.events import confusions, events

qiskit = import_extra("qiskit", "bench")
qiskit_aer = import_extra("qiskit_aer", "bench")

DEVICE = "willow_pink"
SHOTS = 1000

Textbook = tuple[list[cirq.Operation], list[cirq.Qid]]
"""The gates, and the qubits to measure."""


def textbook(method: str, encoding: str, u: np.ndarray, v: np.ndarray) -> Textbook:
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


def stock_compile(circuit: Textbook) -> cirq.Circuit:
    """RouteCQC, then Cirq's CZ gate set."""
    gates, measured = circuit
    narrow = cirq.Circuit(cirq.decompose(gates, keep=lambda op: len(op.qubits) <= 2))
    router = cirq.RouteCQC(qnnc.load_device(DEVICE).cirq_device.metadata.nx_graph)
    routed, starts, moves = router.route_circuit(narrow)
    native = cirq.optimize_for_target_gateset(routed, gateset=cirq.CZTargetGateset())
    return native + cirq.Moment(cirq.measure(*(moves[starts[q]] for q in measured), key="m"))


def stock_count(circuit: Textbook) -> int:
    return sum(op.gate == cirq.CZ for op in stock_compile(circuit).all_operations())


def qiskit_count(circuit: Textbook) -> int:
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


def stock_seconds(circuits: Sequence[Textbook]) -> float:
    """The mean time to compile one circuit, add Google's noise and run it on qsim."""
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(load_device_noise_properties(DEVICE))
    simulator = qsimcirq.QSimSimulator({"t": 1}, noise=model, seed=0)
    times = []
    for circuit in [circuits[0], *circuits]:
        start = time.perf_counter()
        simulator.run(stock_compile(circuit), repetitions=SHOTS)
        times.append(time.perf_counter() - start)
    return float(np.mean(times[1:]))  # The first run also builds the model's channels.


def aer_seconds(result: qnnc.DistanceResult) -> tuple[float, float]:
    """Aer's mean time for the exact pairs (i, i) of `result`, and its largest gap from them."""
    template, noise = result.plan.template, NoiseScale()
    circuits = []
    for x, y in zip(result.X, result.Y, strict=True):
        filled = fill_pair(result.plan.typical.logical.fillers, x, y)
        circuit = qiskit.QuantumCircuit(len(template.qubits))
        for wires, action in events(template, noise):
            kraus = [action.pick(filled)] if isinstance(action, Slot) else list(action)
            if len(kraus) == 1:
                circuit.unitary(kraus[0], wires[::-1])
            else:
                circuit.append(qiskit.quantum_info.Kraus(kraus), wires[::-1])
        circuit.save_probabilities(template.measured_wires[::-1])
        circuits.append(circuit)
    simulator = qiskit_aer.AerSimulator(method="density_matrix", max_parallel_threads=1)
    simulator.run(circuits[0], shots=1).result()
    start = time.perf_counter()
    runs = simulator.run(circuits, shots=1).result()
    seconds = (time.perf_counter() - start) / len(circuits)
    reads_zero = cirq.kron(*(matrix[:, 0] for matrix in confusions(template, noise)), shape_len=1)
    chances = [runs.data(n)["probabilities"] @ reads_zero for n in range(len(circuits))]
    return seconds, float(np.abs(chances - np.diag(result.probabilities)).max())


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
