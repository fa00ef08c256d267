import cirq
import numpy as np
import pytest

from qnnc.circuits.controlled import equal_to
from qnnc.circuits.gates import register
from qnnc.circuits.subroutines.durr_hoyer import one_of, search_round, search_state
from qnnc.circuits.subroutines.preparation import Preparation
from qnnc.execute.executor import Executor
from qnnc.execute.task import Task


def test_distance_and_variance_have_separate_medians():
    # With one bit, an estimate reads 1 with the very probability that it estimates.
    probabilities = np.array([0.3, 0.6])
    parts = [
        Preparation([cirq.ry(2 * np.arccos(np.sqrt(p))).on(qubit)], [qubit], [qubit])
        for p, qubit in zip(probabilities, register("work", 2), strict=True)
    ]
    state = search_state([], 1, parts, precision_bits=1, copies=3)
    values = [qubit for value in state.values for qubit in value]
    task = Task.of(search_round(state, [equal_to(values, 0b11)], 1), values)
    angle = np.arcsin(np.sqrt(np.prod(3 * probabilities**2 - 2 * probabilities**3)))
    assert Executor(0).probabilities(task)[0b11] == pytest.approx(np.sin(3 * angle) ** 2, abs=1e-4)


def test_padding_and_excluded_indices_are_never_marked():
    select, allowed = register("m", 3), [0, 1, 2, 4, 5]
    patterns = one_of(select, allowed)
    hits = [m for m in range(8) for p in patterns if p.items() <= equal_to(select, m).items()]
    assert hits == allowed
