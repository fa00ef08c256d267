"""The speed of qnnc.outcome_probabilities, beside Cirq's density-matrix simulator.

    python scripts/benchmark_outcomes.py [--qubits 4 6 8] [--cycles 10]

Both get the same random native circuit on willow_pink, and work in single precision on one core.
Cirq's time is split into adding Google's noise model to the circuit and simulating the result.
Building that model and loading the device are timed on neither side.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import cirq
import cirq_google
import networkx as nx
import numpy as np
from threadpoolctl import threadpool_limits

from qnnc import Device, load_device, outcome_probabilities

CIRCUITS = 3
COLUMNS = (
    "qubits",
    "qnnc (ms)",
    "Cirq, adding noise (ms)",
    "Cirq, simulating (ms)",
    "Cirq's total / qnnc",
    "largest difference in a probability",
)


def random_circuit(device: Device, n_qubits: int, n_cycles: int, seed: int) -> cirq.Circuit:
    """Cycles of random one-qubit gates and of two-qubit gates on alternate pairs of a line."""
    rng = np.random.RandomState(seed)
    line = list(nx.dfs_preorder_nodes(device.graph))[:n_qubits]
    moments = []
    for cycle in range(n_cycles):
        turns = [cirq.testing.random_unitary(2, random_state=rng) for _ in line]
        moments.append(
            [cirq.PhasedXZGate.from_matrix(u)(q) for u, q in zip(turns, line, strict=True)]
        )
        pairs = zip(line[cycle % 2 :: 2], line[cycle % 2 + 1 :: 2], strict=False)
        moments.append(
            [device.two_qubit_gate(*pair) for pair in pairs if device.graph.has_edge(*pair)]
        )
    return cirq.Circuit.from_moments(*moments, cirq.measure(sorted(line)))


def by_cirq(noisy: cirq.Circuit) -> np.ndarray:
    state = cirq.DensityMatrixSimulator().simulate(cirq.drop_terminal_measurements(noisy))
    return np.diag(state.final_density_matrix).real


def timed(job: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return job(), time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add(
        "--qubits",
        type=int,
        nargs="+",
        default=[4, 6, 8],
        help="the widths (default: 4 6 8)",
    )
    add("--cycles", type=int, default=10, help="the depth of each circuit in cycles (default: 10)")
    args = parser.parse_args()
    device = load_device("willow_pink")
    properties = cirq_google.engine.load_device_noise_properties(device.name)
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(properties)
    print(f"Median CPU time of {CIRCUITS} circuits of {args.cycles} cycles.\n")
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    for n_qubits in args.qubits:
        runs, difference = [], 0.0
        for seed in range(CIRCUITS):
            # A new circuit for each run, so that neither side gains from a cache of its gates.
            circuit = random_circuit(device, n_qubits, args.cycles, CIRCUITS * n_qubits + seed)
            ours, our_seconds = timed(partial(outcome_probabilities, circuit, device))
            noisy, adding = timed(partial(circuit.with_noise, model))
            theirs, simulating = timed(partial(by_cirq, noisy))
            runs.append((our_seconds, adding, simulating))
            difference = max(difference, np.abs(ours - theirs).max())
        our_seconds, adding, simulating = np.median(runs, axis=0)
        print(
            f"| {n_qubits} | {1e3 * our_seconds:,.0f} | {1e3 * adding:,.0f} "
            f"| {1e3 * simulating:,.0f} | {(adding + simulating) / our_seconds:,.0f} "
            f"| {difference:.0e} |",
            flush=True,
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
