"""The circuits that show a chip's errors. They are native as written, so nothing is compiled."""

from itertools import count

import cirq
import numpy as np
from scipy.stats import unitary_group

from qnnc.circuits.slots import Slot
from qnnc.compiler.template import Layer, OneQubitGate, Template, TwoQubitGate
from qnnc.execute.compiled import CompiledTask
from qnnc.execute.executor import Executor
from qnnc.hardware.calibration import Place

DEPTHS = (3, 6, 12, 24)
"""Two-qubit gates in a circuit. Short ones place an angle, and long ones make it precise."""
CIRCUITS_PER_DEPTH = 6
READOUT_SHOTS_FACTOR = 2

ZERO_AND_ONE = np.array([[np.eye(2)], [cirq.unitary(cirq.X)]], dtype=complex)
"""The gates of the two circuits that show a qubit's readout errors."""


def random_gates(depth: int, rng: np.random.Generator) -> np.ndarray:
    """The one-qubit gates of a coupler's circuits, as (circuits, slots, 2, 2)."""
    size = CIRCUITS_PER_DEPTH * 2 * (depth + 1)
    return unitary_group.rvs(2, size, random_state=rng).reshape(CIRCUITS_PER_DEPTH, -1, 2, 2)


def task_on(executor: Executor, qubits: Place, depth: int, shots: int) -> CompiledTask:
    """So many native two-qubit gates, with a slot on each qubit before and after each."""
    slots = (Slot("u", index) for index in count())
    layers: list[Layer] = []
    for cycle in range(depth + 1):
        layers += [(TwoQubitGate(0, 1),)] if cycle else []
        layers.append(tuple(OneQubitGate(wire, (next(slots),)) for wire in range(len(qubits))))
    measurement = (cirq.measure(*qubits, key="m"),)
    template = Template(executor.device, qubits, tuple(layers), measurement, {}, {})
    size = (CIRCUITS_PER_DEPTH if depth else len(ZERO_AND_ONE), 1)
    return CompiledTask(executor, [(template, {"u": _as_gates})], shots, size)


def run(task: CompiledTask, gates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The counts of one circuit for each row of `gates`, as (circuits, outcomes)."""
    return task.run(gates.reshape(len(gates), -1), rngs=[rng] * len(gates)).table[:, 0]


def _as_gates(rows: np.ndarray) -> np.ndarray:
    return rows.reshape(len(rows), -1, 2, 2)
