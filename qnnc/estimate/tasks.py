"""Builds the circuits of each shape once in a process, and makes tasks of them."""

from functools import lru_cache

import numpy as np

from qnnc import limits
from qnnc.circuits.distance.oracle_distance import oracle_distance_circuit
from qnnc.circuits.distance.records import method_named
from qnnc.circuits.distance.shape import DistanceCircuit, Shape
from qnnc.circuits.gates import register
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.amplitude_estimation import amplitude_estimation
from qnnc.circuits.subroutines.grover import grover_operator
from qnnc.circuits.subroutines.oracles import SparseVectors
from qnnc.execute.task import Task


@lru_cache(maxsize=256)
def shared_circuit(shape: Shape) -> DistanceCircuit:
    """The circuit, with slots, that serves every pair of this shape."""
    _check_length(2 * (shape.n_members + 1) * 2 ** register_size(shape.n_features))
    return shape.circuit()


def oracle_circuit(shape: Shape, x: np.ndarray, y: np.ndarray) -> DistanceCircuit:
    """The circuit of one pair, with its data built into the oracles."""
    rows = np.vstack([x, y.reshape(-1, len(x))])
    lengths = 1.0
    if method_named(shape.method).oracle_form().embeds:
        rows = shape.embed(rows)
        # Rounding takes the vectors off the unit sphere, by amounts that are known beforehand.
        lengths = np.linalg.norm(SparseVectors(rows, shape.value_bits).stored, axis=1).prod() or 1.0
    built = oracle_distance_circuit(shape.method, rows[0], rows[1:], shape.value_bits)
    operations = tuple(built.circuit.all_operations())
    gain = np.full((1, 1), built.gain / lengths)
    return DistanceCircuit(operations, built.measured, {}, lambda X, Y: gain)


@lru_cache(maxsize=256)
def task_for(circuit: DistanceCircuit, grover_power: int, phase_bits: int) -> Task:
    """The distance circuit after so many Grover steps, or under phase estimation, or neither."""
    _check_length(len(circuit.operations) * loads(grover_power, phase_bits))
    operations, measured = list(circuit.operations), list(circuit.measured)
    if grover_power:
        operations += grover_operator(operations, circuit.qubits, measured) * grover_power
    if phase_bits:
        y = register("y", phase_bits)
        operations, measured = amplitude_estimation(operations, circuit.qubits, measured, y), y
    return Task(tuple(operations), tuple(measured), circuit.fillers)


def loads(grover_power: int, phase_bits: int) -> int:
    """How often the distance circuit, or its inverse, runs inside such a task."""
    return 2 * (grover_power + 2**phase_bits - 1) + 1


def _check_length(n_gates: int) -> None:
    if n_gates > limits.MAX_GATES:
        raise ValueError(
            f"the circuit needs about {n_gates:,} gates, over the limit of {limits.MAX_GATES:,}; "
            "use fewer features, members or precision bits"
        )
