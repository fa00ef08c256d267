"""What a distance estimate returns."""

from dataclasses import dataclass, field

import cirq
import numpy as np

from qnnc.estimate.plan import Plan
from qnnc.estimate.spent import Spent

__all__ = ["DistanceResult", "Spent"]


@dataclass(frozen=True, eq=False)
class DistanceResult:
    """Estimates for every pair; each array is len(X) x len(Y).

    `std_errors` is the spread that shots cause, not the bias that noise causes. `probabilities` is
    the chance, before mitigation, that every measured bit of `circuit(i, j)` reads 0: exact with
    `shots=None`, and otherwise as estimated from the shots.

    Phase estimation never measures that circuit alone. There `probabilities` is its estimate of the
    chance, on its grid, and `std_errors` includes the rounding to that grid.
    """

    squared_distances: np.ndarray
    std_errors: np.ndarray
    probabilities: np.ndarray
    spent: Spent
    plan: Plan = field(repr=False)
    X: np.ndarray = field(repr=False)
    Y: np.ndarray = field(repr=False)

    def circuit(self, i: int, j: int) -> cirq.Circuit:
        """The device-ready distance circuit of X[i] and Y[j]."""
        x, y = self.X[i], self.Y[j]
        return self.plan.experiment(x, y).circuit(x, y)

    def circuits(self, i: int, j: int) -> list[cirq.Circuit]:
        """Every circuit that ran for that pair: each fold, or those of amplitude estimation."""
        x, y = self.X[i], self.Y[j]
        return [runner.circuit(x, y) for runner in self.plan.experiment(x, y).runners]

    def costs(self) -> dict[str, float]:
        """Qubits, gates, duration and predicted error of the (first pair's) distance circuit."""
        return self.plan.experiment(self.X[0], self.Y[0]).template.costs()

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        """The qubits that the (first pair's) distance circuit runs on."""
        return self.plan.experiment(self.X[0], self.Y[0]).template.qubits
