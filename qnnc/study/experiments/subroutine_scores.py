"""Runs the trials of one subroutine on an executor, and scores what comes out."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qnnc.circuits.subroutines.catalog.trials import Case, Trial
from qnnc.execute.compiled import CompiledTask
from qnnc.execute.executor import Executor
from qnnc.execute.task import Task
from qnnc.simulate.state_vector import check_state_fits

_HINT = "use a smaller size, or fewer bits or copies"
# With less of a lead, the scale at which half of it is lost would say little.
_MOST_FOR_A_DEAD_CHIP = 0.9


class Scorer:
    """A subroutine's trials as tasks. Keep it, and each is compiled once for all noise scales."""

    def __init__(self, trials: Sequence[Trial]) -> None:
        self.trials = trials
        self.cases = [case for trial in trials for case in trial.cases]
        self.tasks = [
            Task(tuple(trial.operations), tuple(trial.read), trial.fillers, hint=_HINT)
            for trial in trials
        ]
        self.ideal_success = _success(self.cases, [case.ideal for case in self.cases])
        by_outcome = np.mean([case.right_outcomes for case in self.cases], axis=0)
        self.dead_chip_success = float(max(by_outcome[0], by_outcome.mean()))
        if self.dead_chip_success > _MOST_FOR_A_DEAD_CHIP * self.ideal_success:
            raise ValueError(
                f"at this size a dead chip scores {self.dead_chip_success:.2f} and a perfect one "
                f"{self.ideal_success:.2f}, so a score would say nothing; use other sizes"
            )

    def prepare(self, executor: Executor, trajectories: int) -> list[CompiledTask]:
        """Each task, ready to run. The cases share the `trajectories`, unless exact is as quick."""
        for task in self.tasks:
            # Compiling a circuit that is far too wide takes long.
            check_state_fits(len(task.qubits), _HINT)
        shots, prepared = math.ceil(trajectories / len(self.cases)), []
        for task, trial in zip(self.tasks, self.trials, strict=True):
            size = (len(trial.cases), 1)
            sampled = executor.prepare(task, shots, size)
            prepared.append(executor.prepare(task, None, size) if sampled.is_exact else sampled)
        return prepared

    def outcomes(self, prepared: Sequence[CompiledTask], seed: int) -> list[np.ndarray]:
        """For each case, the probability or the frequency of each outcome."""
        rng, found = np.random.default_rng(seed), list[np.ndarray]()
        for compiled, trial in zip(prepared, self.trials, strict=True):
            numbers = np.arange(len(trial.cases), dtype=float)[:, None]
            found.extend(compiled.run(numbers, rngs=rng.spawn(len(numbers))).frequencies[:, 0])
        return found

    def score(self, executor: Executor, trajectories: int) -> dict[str, Any]:
        """The measures, as means over the cases, and the costs of the longest circuit."""
        prepared = self.prepare(executor, trajectories)
        outcomes = self.outcomes(prepared, executor.seed)
        answers = [case.by_answer(found) for case, found in zip(self.cases, outcomes, strict=True)]
        shots = [c.shots for c, t in zip(prepared, self.trials, strict=True) for _ in t.cases]
        runs = list(zip(self.cases, answers, shots, strict=True))
        variance = sum(_variance(found @ case.right, n) for case, found, n in runs if n)
        longest = max((c.template for c in prepared), key=lambda t: t.costs()["two_qubit_gates"])
        return {
            "success": _success(self.cases, answers),
            "success_se": math.sqrt(variance) / len(runs),
            "ideal_success": self.ideal_success,
            "dead_chip_success": self.dead_chip_success,
            "fidelity": _mean([np.sqrt(case.ideal * found).sum() ** 2 for case, found, _ in runs]),
            "cases": len(runs),
            "shots_spent": sum(filter(None, shots)),
            **longest.costs(),
            "placed_on": "+".join(f"{q.row}_{q.col}" for q in longest.sites)
            if executor.device
            else None,
        }


def _success(cases: Sequence[Case], answers: Sequence[np.ndarray]) -> float:
    return _mean([found @ case.right for case, found in zip(cases, answers, strict=True)])


def _mean(probabilities: Sequence[float]) -> float:
    """Rounding may take a sum of probabilities past 1."""
    return min(float(np.mean(probabilities)), 1.0)


def _variance(frequency: float, shots: int) -> float:
    """That of a frequency. Half a count on each side keeps shots that all agree from giving 0."""
    probability = (frequency * shots + 0.5) / (shots + 1)
    return probability * (1 - probability) / shots
