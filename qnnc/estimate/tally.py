"""The counts of a block of pairs, over rounds of shots, and the probability that they give."""

from collections.abc import Sequence

import numpy as np

from qnnc.execute.compiled import CompiledTask, Kept
from qnnc.execute.counts import Counts
from qnnc.execute.spent import Spent
from qnnc.mitigate import steps, zne
from qnnc.mitigate.measured import Measured
from qnnc.mitigate.readout import Readout


class Tally:
    """The outcomes of X against Y so far, for each task. Row i draws from `rngs[i]` alone.

    With `in_rounds`, exact probabilities are kept from the first round for the later ones.
    """

    def __init__(
        self,
        tasks: Sequence[CompiledTask],
        X: np.ndarray,
        Y: np.ndarray,
        rngs: Sequence[np.random.Generator],
        readout: Readout | None,
        in_rounds: bool = False,
    ) -> None:
        self.tasks, self.X, self.Y, self.rngs, self.readout = tasks, X, Y, rngs, readout
        self._counts: list[Counts] = []
        self._kept: Kept | None = {} if in_rounds else None

    def add(self, wanted: np.ndarray | None = None, shots: range | None = None) -> None:
        """Give the `wanted` pairs, or all, these of their shots, or all."""
        weights = steps.outcome_weights(self.readout)
        rows = (self.X, self.Y, self.rngs)
        new = [task.run(*rows, wanted, shots, weights, self._kept) for task in self.tasks]
        self._counts = [a + b for a, b in zip(self._counts, new, strict=False)] or new

    @property
    def shots(self) -> np.ndarray:
        return self._counts[0].shots

    @property
    def spent(self) -> Spent:
        return sum((counts.spent for counts in self._counts), Spent())

    def frequencies(self) -> list[np.ndarray]:
        return [counts.frequencies for counts in self._counts]

    def own_estimate(self, frequencies: Sequence[np.ndarray]) -> Measured:
        """The probability of all zeros, with the variance from the pair's shots and instances."""
        shots, task = np.maximum(self.shots, 1), self.tasks[0]
        value, variance = steps.own_estimate(
            frequencies, shots if task.shots else None, self.readout
        )
        if len(task.programs) == 1:
            return Measured(value, variance)
        folds = list(zip(zne.fold_weights(len(self.tasks)), self._counts, strict=True))
        # The scatter of the instances holds their shots' spread too, but is rough when few ran.
        scatter = np.zeros_like(value)
        for k in range(len(task.programs)):
            own = sum(weight * counts.by_instance[k] for weight, counts in folds)
            scatter += (own - task.shots_of(k, self.shots) * value) ** 2
        used = np.clip(shots, 2, len(task.programs))
        return Measured(value, np.maximum(variance, scatter / shots**2.0 * used / (used - 1)))
