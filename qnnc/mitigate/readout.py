"""Readout mitigation: measures how often each qubit is misread, and inverts that."""

from dataclasses import dataclass, replace
from functools import reduce

import cirq
import numpy as np

from qnnc import limits
from qnnc.compiler.template import OneQubitGate, Template
from qnnc.execute.compiled import CompiledTask
from qnnc.execute.executor import Executor
from qnnc.mitigate.measured import LEAST_CONTRAST, binomial_variance

# Every pair shares the calibration, so it gets more shots than any one of them.
_SHOTS_FACTOR = 10


def calibration_tasks(
    executor: Executor, template: Template, shots: int | None
) -> list[CompiledTask]:
    """Two circuits that prepare all zeros and all ones on the qubits that `template` measures."""
    # A processor's shots are paid for, so it takes no more than the user's number.
    if shots is not None and executor.on_qsim:
        shots = max(shots, min(shots * _SHOTS_FACTOR, limits.MAX_SAMPLED_SHOTS))
    flips = tuple(OneQubitGate(w, (cirq.unitary(cirq.X),)) for w in range(len(template.measured)))
    both = (replace(template, qubits=template.measured, layers=run) for run in ((), (flips,)))
    return [CompiledTask(executor, [(one, {})], shots) for one in both]


@dataclass(frozen=True)
class Readout:
    """Each qubit's measured probability of misreading a 0 and a 1, as (qubits, 2)."""

    errors: np.ndarray
    shots: int | None

    @classmethod
    def calibrate(cls, tasks: list[CompiledTask], rng: np.random.Generator) -> "Readout":
        """Run the two `calibration_tasks`."""
        zeros, ones = (task.run(rngs=[rng]).frequencies.ravel() for task in tasks)
        places = np.arange(len(zeros).bit_length() - 1)[::-1]
        bits = (np.arange(len(zeros))[:, None] >> places) & 1
        errors = np.stack([zeros @ bits, ones @ (1 - bits)], axis=1)
        if (1 - errors.sum(axis=1)).min() < LEAST_CONTRAST:
            raise ValueError(
                "a qubit reads 0 and 1 alike, so readout cannot be inverted; "
                "lower the noise scale or drop the readout mitigation"
            )
        return cls(errors, tasks[0].shots)

    def weights(self, nudge: np.ndarray | float = 0.0) -> np.ndarray:
        """What each outcome adds to the corrected probability of all zeros."""
        columns = [np.array([1 - e1, -e1]) / (1 - e0 - e1) for e0, e1 in self.errors + nudge]
        return reduce(np.kron, columns)

    def calibration_variance(self, frequencies: np.ndarray) -> np.ndarray:
        """The variance of `frequencies @ weights` that the calibration's own shots cause."""
        step = 1e-6
        nudges = step * np.eye(self.errors.size).reshape(-1, *self.errors.shape)
        slopes = np.array([self.weights(nudge) - self.weights() for nudge in nudges]) / step
        return (frequencies @ slopes.T) ** 2 @ binomial_variance(self.errors, self.shots).ravel()
