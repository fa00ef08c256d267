"""A seeded model of how a chip moves away from its calibration."""

import math
from collections.abc import Mapping

import numpy as np

from qnnc.hardware.calibration import Calibration, CouplerCalibration, Pair, QubitCalibration
from qnnc.hardware.noise import SHORTEST_LIFETIME_NS

# Far past the point where every value is at its cap, and short of overflow.
_LARGEST_EXPONENT = 200


def drift_calibration(calibration: Calibration, sigma: float, seed: int) -> Calibration:
    """Rates and lifetimes times exp(σN), and each angle plus σN times the RMS of its kind.

    Each value has its own standard normal N, which depends on the seed and not on σ.
    """
    rng = np.random.default_rng(seed)
    qubits = {
        qubit: _drift_qubit(entry, sigma * rng.standard_normal(5))
        for qubit, entry in calibration.qubits.items()
    }
    couplers = {
        gate: _drift_couplers(table, sigma * rng.standard_normal((len(table), 5)))
        for gate, table in calibration.couplers.items()
    }
    return Calibration(calibration.gate_times_ns, qubits, couplers)


def _drift_qubit(entry: QubitCalibration, steps: np.ndarray) -> QubitCalibration:
    t1_ns, tphi_ns, gate_error, misread_0, misread_1 = map(_grown, entry, steps)
    excess = max(misread_0 + misread_1, 1.0)
    return QubitCalibration(
        max(t1_ns, SHORTEST_LIFETIME_NS),
        max(tphi_ns, SHORTEST_LIFETIME_NS),
        min(gate_error, max(entry.gate_error, 3 / 4)),
        misread_0 / excess,
        misread_1 / excess,
    )


def _drift_couplers(
    table: Mapping[Pair, CouplerCalibration], steps: np.ndarray
) -> dict[Pair, CouplerCalibration]:
    angles = np.array([entry[1:] for entry in table.values()]).reshape(-1, 4)
    rms = np.linalg.norm(angles, axis=0) / math.sqrt(len(angles) or 1)
    moved = angles + steps[:, 1:] * rms
    return {
        key: CouplerCalibration(
            min(_grown(entry.gate_error, step), max(entry.gate_error, 15 / 16)),
            *(math.remainder(angle, math.tau) for angle in row),
        )
        for (key, entry), step, row in zip(table.items(), steps[:, 0], moved, strict=True)
    }


def _grown(value: float, step: float) -> float:
    return value * math.exp(min(max(step, -_LARGEST_EXPONENT), _LARGEST_EXPONENT))
