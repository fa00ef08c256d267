"""The simulators that qnnc's is compared with: stock Cirq on qsim, Aer and Qulacs.

Each takes an exact result, and times its pairs (i, i) one by one.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import cirq
import cirq_google
import numpy as np
import qsimcirq
from cirq_google.engine import load_device_noise_properties
from peer_compilers import DEVICE, stock_compile, textbook

from qnnc import DistanceResult
from qnnc.checks import import_extra
from qnnc.circuits.slots import Slot, fill_pair
from qnnc.hardware.noise import NoiseScale
from qnnc.simulate.events import confusions, events

qiskit = import_extra("qiskit", "bench")
qiskit_aer = import_extra("qiskit_aer", "bench")
qulacs = import_extra("qulacs", "bench")

_LONG_ENOUGH_SECONDS = 0.2

Channel = tuple[tuple[int, ...], np.ndarray]


class Timed(NamedTuple):
    """The time of each pair, and its exact probability if the peer ran qnnc's circuit."""

    seconds: list[float]
    probabilities: list[float] | None = None


def stock(result: DistanceResult, shots: int, method: str, encoding: str) -> Timed:
    """Compile the textbook circuit, add Google's noise and draw trajectories on qsim."""
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(load_device_noise_properties(DEVICE))
    simulator = qsimcirq.QSimSimulator({"t": 1}, noise=model, seed=0)

    def run(x: np.ndarray, y: np.ndarray, shots: int = shots) -> None:
        simulator.run(stock_compile(textbook(method, encoding, x, y)), repetitions=shots)

    run(result.X[0], result.Y[0], shots=1)  # The first run also builds the model's channels.
    return Timed([_timed(partial(run, *pair))[0] for pair in zip(result.X, result.Y, strict=True)])


def aer(result: DistanceResult) -> Timed:
    """Aer's density-matrix method, given qnnc's compiled circuit and its channels."""
    template = result.plan.template
    simulator = qiskit_aer.AerSimulator(method="density_matrix", max_parallel_threads=1)

    def prepare(channels: Iterator[Channel]) -> Callable[[], np.ndarray]:
        circuit = qiskit.QuantumCircuit(len(template.qubits))
        for wires, kraus in channels:
            if len(kraus) == 1:
                circuit.unitary(kraus[0], wires[::-1])
            else:
                circuit.append(qiskit.quantum_info.Kraus(list(kraus)), wires[::-1])
        circuit.save_probabilities(template.measured_wires[::-1])
        return lambda: simulator.run(circuit, shots=1).result().data(0)["probabilities"]

    return _by_pair(result, prepare)


def fused_qulacs(result: DistanceResult) -> Timed:
    """Qulacs on the density matrix as a vector, with one matrix for each two-qubit gate."""
    template = result.plan.template
    n_wires, measured = len(template.qubits), template.measured_wires
    state = qulacs.QuantumState(2 * n_wires)
    # Wire k holds bits 2k + 1 and 2k, so the diagonal lies where each such pair is 00 or 11.
    bits = np.arange(2**n_wires)[:, None] >> np.arange(n_wires) & 1
    diagonal = (bits @ (3 * 4 ** np.arange(n_wires))).tolist()
    outcomes = bits[:, measured] @ 2 ** np.arange(len(measured))[::-1]

    def prepare(channels: Iterator[Channel]) -> Callable[[], np.ndarray]:
        circuit = qulacs.QuantumCircuit(2 * n_wires)
        for wires, matrix in _fused(channels):
            targets = [2 * wire + bit for wire in reversed(wires) for bit in (0, 1)]
            circuit.add_gate(qulacs.gate.DenseMatrix(targets, matrix))

        def run() -> np.ndarray:
            state.set_zero_state()
            circuit.update_quantum_state(state)
            return np.bincount(outcomes, [state.get_amplitude(entry).real for entry in diagonal])

        return run

    return _by_pair(result, prepare)


def _fused(channels: Iterator[Channel]) -> list[Channel]:
    """Each two-qubit gate as one superoperator, with the channels and one-qubit gates around it."""
    blocks: list[Channel] = []
    latest: dict[int, int] = {}
    waiting: dict[int, np.ndarray] = {}
    for wires, kraus in channels:
        matrix = cirq.kraus_to_superoperator(list(kraus))
        if len(wires) == 2:
            matrix = matrix.reshape([2] * 8).transpose(0, 2, 1, 3, 4, 6, 5, 7).reshape(16, 16)
            matrix = matrix @ np.kron(*(waiting.pop(wire, np.eye(4)) for wire in wires))
        number = latest.get(wires[0])
        if number is None and len(wires) == 1:
            waiting[wires[0]] = matrix @ waiting.get(wires[0], np.eye(4))
        elif len(wires) == 1:
            pair, block = blocks[number]
            wide = np.kron(*(matrix if wire in wires else np.eye(4) for wire in pair))
            blocks[number] = (pair, wide @ block)
        elif number is not None and number == latest.get(wires[1]) and blocks[number][0] == wires:
            blocks[number] = (wires, matrix @ blocks[number][1])
        else:
            latest |= dict.fromkeys(wires, len(blocks))
            blocks.append((wires, matrix))
    return blocks + [((wire,), matrix) for wire, matrix in waiting.items()]


def _by_pair(
    result: DistanceResult, prepare: Callable[[Iterator[Channel]], Callable[[], np.ndarray]]
) -> Timed:
    """Time what `prepare` makes of each pair's channels, and apply the readout errors to it."""
    template, noise = result.plan.template, NoiseScale()
    reads_zero = cirq.kron(*(matrix[:, 0] for matrix in confusions(template, noise)), shape_len=1)
    times, probabilities = [], []
    for x, y in zip(result.X, result.Y, strict=True):
        filled = fill_pair(result.plan.typical.logical.fillers, x, y)
        run = prepare(
            (wires, action.pick(filled)[None] if isinstance(action, Slot) else action)
            for wires, action in events(template, noise)
        )
        seconds, outcomes = _timed(run)
        times.append(seconds)
        probabilities.append(outcomes @ reads_zero)
    return Timed(times, probabilities)


def _timed(run: Callable[[], object]) -> tuple[float, object]:
    """The median time of a run, over as many as fill a short while, and what it returns."""
    times: list[float] = []
    while sum(times) < _LONG_ENOUGH_SECONDS:
        start = time.perf_counter()
        value = run()
        times.append(time.perf_counter() - start)
    return float(np.median(times)), value
