"""What a distance estimate returns."""

import html
from dataclasses import dataclass, field

import cirq
import numpy as np

from qnnc.estimate.plan import DistancePlan
from qnnc.execute.spent import Spent
from qnnc.hardware.device import Device

_SHOWN = 6


@dataclass(frozen=True, eq=False, repr=False)
class DistanceResult:
    """Estimates for every pair; each array is len(X) x len(Y).

    `std_errors` is the spread that shots and twirls cause, not the bias that noise causes.
    `probabilities` is that of reading 0 on every measured bit of `circuit(i, j)`, averaged over
    any twirled instances and before any correction: exact with `shots=None`, and otherwise as
    estimated from the shots.

    Phase estimation never measures that circuit alone. There `probabilities` is its estimate of
    that, on its grid, and `std_errors` includes the rounding to that grid.

    >>> import qnnc
    >>> result = qnnc.estimate_distances([[1, 2, 3]], [[0, -1, 2]], random_state=0)
    >>> result
    <DistanceResult: 1 x 1 by inversion on willow_pink, 1,000 shots in all>
    >>> len(result.qubits), result.costs()["two_qubit_gates"]
    (2, 2)
    """

    squared_distances: np.ndarray
    std_errors: np.ndarray
    probabilities: np.ndarray
    spent: Spent
    plan: DistancePlan = field(repr=False)
    X: np.ndarray = field(repr=False)
    Y: np.ndarray = field(repr=False)
    symmetric: bool = False
    """Whether X was measured against itself, each pair once. The diagonal has no probability."""

    def __repr__(self) -> str:
        options, device = self.plan.options, self.plan.executor.device
        n_x, n_y = self.squared_distances.shape
        where = f"on {device.name}" if device else "without a device"
        how = f"{self.spent.shots:,} shots in all" if options.shots else "exact probabilities"
        return f"<DistanceResult: {n_x:,} x {n_y:,} by {options.method} {where}, {how}>"

    def _repr_html_(self) -> str:
        import pandas as pd

        rows, columns = (range(min(size, _SHOWN)) for size in self.squared_distances.shape)
        cells = [
            [f"{self.squared_distances[i, j]:.4g} ± {self.std_errors[i, j]:.2g}" for j in columns]
            for i in rows
        ]
        caption = f"{repr(self)[1:-1]}. Squared distances, at most {_SHOWN} x {_SHOWN}:"
        return f"<p>{html.escape(caption)}</p>{pd.DataFrame(cells).to_html()}"

    @property
    def chip_seconds(self) -> float:
        """A model of the time that these shots would take on a processor."""
        return self.spent.chip_seconds

    @property
    def loading_fidelities(self) -> tuple[np.ndarray, np.ndarray]:
        """For the rows of X and of Y, the squared overlap of the loaded state with the true one.

        It is 1 but in the shallow encoding. The rounding of the oracle encoding is not counted.
        """
        return self.plan.fidelities(self.X), self.plan.fidelities(self.Y)

    @property
    def run_on(self) -> Device | None:
        """The device whose noise ran on qsim, after any drift."""
        return self.plan.executor.running_chip

    @property
    def learnt(self) -> Device | None:
        """With `recalibrate`, the chip as `characterize` found it."""
        return self.plan.executor.learnt

    def circuit(self, i: int, j: int) -> cirq.Circuit:
        """The device-ready distance circuit of X[i] and Y[j]; if twirled, its first instance."""
        x, y = self._pair(i, j)
        return self.plan.experiment(x, y).circuit(x, y)

    def circuits(self, i: int, j: int) -> list[cirq.Circuit]:
        """Every circuit that ran for that pair: all folds, twirls and Grover powers."""
        x, y = self._pair(i, j)
        if self.symmetric and i % len(self.X) == j % len(self.X):
            return []
        return [one for task in self.plan.experiment(x, y).tasks for one in task.circuits(x, y)]

    def _pair(self, i: int, j: int) -> tuple[np.ndarray, np.ndarray]:
        swapped = self.symmetric and i % len(self.X) > j % len(self.X)
        return (self.X[j], self.Y[i]) if swapped else (self.X[i], self.Y[j])

    def costs(self) -> dict[str, float]:
        """Qubits, gates, duration and predicted error of the (first pair's) distance circuit."""
        return self.plan.experiment(self.X[0], self.Y[0]).template.costs()

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        """The qubits that the (first pair's) distance circuit runs on."""
        return self.plan.experiment(self.X[0], self.Y[0]).template.qubits
