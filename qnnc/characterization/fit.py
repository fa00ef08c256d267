"""Fits one coupler's angle errors and rate of decay to the counts of its random circuits.

The model is the circuit with the faulty gate, mixed with random bits by a fixed share in each
cycle, and then misread. A cycle is the two-qubit gate and the one-qubit gates after it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cirq
import numpy as np
from scipy.optimize import OptimizeResult, least_squares
from scipy.stats import chi2

from qnnc.hardware.calibration import CouplerCalibration

# A fit is poor if the probabilities miss by this much beyond what the shots explain, or if it
# leaves an angle this uncertain, in radians.
_MOST_MISFIT, _MOST_ANGLE_ERROR = 0.02, 0.05
_MISFIT_BY_LUCK = 1e-3
_FURTHER_STARTS, _MOST_STEPS = 3, 30


class DepthCounts(NamedTuple):
    """Circuits of one depth: their one-qubit gates as (circuits, slots, 2, 2), and their counts."""

    gates: np.ndarray
    counts: np.ndarray


class CouplerFit(NamedTuple):
    """θ, φ, ζ and γ, and then the Pauli error of a cycle that those angles leave unexplained."""

    values: np.ndarray
    covariance: np.ndarray
    fault: str | None
    """Why the values must not be used, if so."""


def fit_coupler(
    runs: Sequence[DepthCounts],
    ideal: np.ndarray,
    old: CouplerCalibration,
    readout: np.ndarray,
    readout_errors: np.ndarray,
    first_error: float,
) -> CouplerFit:
    """`readout` is each qubit's two misreadings as measured, with their standard errors beside it.

    `first_error` is the Pauli error of the gates before the first cycle. The runs go from short to
    long. The fit starts from the `old` angles, and if that fails, from none and from random ones.
    """
    model = _Model(runs, ideal, readout.ravel(), readout_errors.ravel(), 1 - first_error * 16 / 15)
    drawn = np.random.default_rng(0).uniform(-1, 1, (_FURTHER_STARTS, 4))
    fits = []
    for angles in (np.array(old[1:]), np.zeros(4), *drawn):
        solution = model.solve(angles)
        fits.append((solution.cost, model.judged(solution)))
        if fits[-1][1].fault is None:
            return fits[-1][1]
    return min(fits, key=lambda fit: fit[0])[1]


def coherent_error(angles: np.ndarray) -> float:
    """The Pauli error that these angles amount to."""
    return float(1 - abs(np.trace(_error_unitary(angles)) / 4) ** 2)


def _error_unitary(angles: np.ndarray) -> np.ndarray:
    return cirq.unitary(CouplerCalibration(0, *angles).error_gate)


class _Model:
    """Its parameters are the four angles, the error of a cycle, and the four misreadings."""

    def __init__(
        self,
        runs: Sequence[DepthCounts],
        ideal: np.ndarray,
        readout: np.ndarray,
        spread: np.ndarray,
        start: float,
    ) -> None:
        self.ideal, self.readout, self.spread, self.start = ideal, readout, spread, start
        self.counts = [run.counts for run in runs]
        self.shots = runs[0].counts[0].sum()
        self.moments = [
            np.einsum("cmij,cmkl->mcikjl", gates[:, ::2], gates[:, 1::2]).reshape(
                -1, len(gates), 4, 4
            )
            for gates, _ in runs
        ]

    def solve(self, angles: np.ndarray) -> OptimizeResult:
        """Long circuits have many false minima, so the short ones lead the way to the true one."""
        guess = np.array([*angles, 0.01, *self.readout])
        for n_runs in range(1, len(self.counts) + 1):
            solution = least_squares(self._residuals, guess, args=(n_runs,), max_nfev=_MOST_STEPS)
            guess = solution.x
        return solution

    def judged(self, solution: OptimizeResult) -> CouplerFit:
        n_circuits = sum(map(len, self.counts))
        squares, freedom = 2 * solution.cost, 3 * n_circuits - 5
        # Where the model misses, as it does for unequal decay, the errors grow with the misfit.
        information = solution.jac.T @ solution.jac + 1e-9 * np.eye(len(solution.x))
        covariance = np.linalg.inv(information)[:5, :5] * max(squares / freedom, 1)
        misfit = np.sqrt(max(squares - freedom, 0) / (16 * n_circuits * self.shots))
        fault = None
        if not solution.success:
            fault = "the fit did not converge"
        elif misfit > _MOST_MISFIT and chi2.sf(squares, freedom) < _MISFIT_BY_LUCK:
            fault = f"no angles explain the counts, which are off by {misfit:.2g} in probability"
        elif (widest := np.sqrt(covariance.diagonal()[:4].max())) > _MOST_ANGLE_ERROR:
            fault = f"the counts leave an angle uncertain by {min(widest, np.pi):.2g} rad"
        angles = (solution.x[:4] + np.pi) % (2 * np.pi) - np.pi
        return CouplerFit(np.append(angles, solution.x[4]), covariance, fault)

    def _residuals(self, parameters: np.ndarray, n_runs: int) -> np.ndarray:
        gate = _error_unitary(parameters[:4]) @ self.ideal
        survival, misread = np.clip(1 - parameters[4] * 16 / 15, 0, 2), parameters[5:]
        confusion = np.kron(
            *([[1 - up, up], [down, 1 - down]] for up, down in misread.reshape(2, 2))
        )
        parts = [(misread - self.readout) / self.spread]
        for moments, counts in zip(self.moments[:n_runs], self.counts, strict=False):
            states = moments[0][..., :1]
            for cycle in moments[1:] @ gate:
                states = cycle @ states
            ideal = np.abs(states[..., 0]) ** 2
            kept = self.start * survival ** (len(moments) - 1)
            expected = (0.25 + kept * (ideal - 0.25)) @ confusion
            # The root of a count has a spread of 1/2 whatever its mean (Anscombe).
            roots = np.sqrt(np.maximum(self.shots * expected, 0) + 1 / 8)
            parts.append(2 * (np.sqrt(counts + 3 / 8) - roots).ravel())
        return np.concatenate(parts)
