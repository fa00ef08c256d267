"""A chip's five median errors: reads them at a noise scale, and moves one to a given value."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from statistics import median
from typing import Any

from scipy.optimize import brentq

from qnnc import checks
from qnnc.hardware.calibration import Calibration
from qnnc.hardware.noise import (
    CALIBRATED,
    SHORTEST_LIFETIME_NS,
    Channels,
    NoiseScale,
    scale_calibration,
)

# The noise sources that move each median. Lifetimes come first, since gate errors include decay.
SOURCES = {
    "t1_us": ("t1",),
    "tphi_us": ("dephasing",),
    "one_qubit_error": ("one_qubit",),
    "two_qubit_error": ("two_qubit", "coherent"),
    "readout_error": ("readout",),
}
_WORST = {
    "one_qubit_error": (3 / 4, "a gate that leaves its qubit fully mixed"),
    "two_qubit_error": (15 / 16, "a gate that leaves its qubits fully mixed"),
    "readout_error": (1 / 2, "a reading that says nothing about the qubit"),
}
_QUBIT_FIELDS = {
    "t1_us": ("t1_ns",),
    "tphi_us": ("tphi_ns",),
    "one_qubit_error": ("gate_error",),
    "readout_error": ("readout_error_0", "readout_error_1"),
}
_ROUNDING = 1e-12
_MOST_DOUBLINGS = 60


def check_median(name: str, value: Any) -> float:
    """Return `value` as a float, if a chip can have it as that median."""
    if name not in _WORST:
        return checks.real_number(name, value, SHORTEST_LIFETIME_NS / 1000)
    worst, meaning = _WORST[name]
    if (error := checks.real_number(name, value)) > worst:
        raise ValueError(
            f"{name} is {error:g}, above the {worst:g} of {meaning}; give a probability, such as "
            "0.003 for 0.3%"
        )
    return error + 0.0


def median_of(name: str, channels: Channels) -> float:
    """One median as these channels apply it. That of readout is the mean of its two medians."""
    if name == "two_qubit_error":
        return min(median(channels.pauli_error(*key) for key in channels.couplers), 1.0)
    if name == "one_qubit_error":
        return min(median(map(channels.pauli_error, channels.qubits)), 1.0)
    return _qubit_median(name, list(map(channels.qubit, channels.qubits)))


def with_median(
    calibration: Calibration, gate_name: str, name: str, value: float
) -> tuple[Calibration, float]:
    """The calibration, scaled by one factor so that this median is `value`, and what it reached."""

    def applied(changed: Calibration) -> float:
        return median_of(name, Channels(changed, gate_name, CALIBRATED))

    def scaled(factor: float) -> Calibration:
        return scale_calibration(base, NoiseScale(**dict.fromkeys(SOURCES[name], factor)))

    if math.isclose(applied(calibration), value, rel_tol=_ROUNDING):
        return calibration, value
    base = _scalable(calibration, gate_name, name, value)
    if name in _WORST:
        changed = scaled(_solve(cache(lambda factor: applied(scaled(factor))), value))
    else:
        changed = scaled(applied(base) / value)
    return changed, applied(changed)


def _qubit_median(name: str, entries: list[Any]) -> float:
    fields = _QUBIT_FIELDS[name]
    middle = sum(median(getattr(entry, field) for entry in entries) for field in fields)
    return float(middle / (len(fields) if name in _WORST else 1000))


def _scalable(calibration: Calibration, gate_name: str, name: str, value: float) -> Calibration:
    """No factor moves a median of 0 or infinity, so there every qubit or coupler gets one value."""
    if name == "two_qubit_error":
        table = calibration.couplers[gate_name]
        if median(entry.gate_error for entry in table.values()):
            return calibration
        even = {key: entry._replace(gate_error=value) for key, entry in table.items()}
        return replace(calibration, couplers={**calibration.couplers, gate_name: even})
    if 0 < _qubit_median(name, list(calibration.qubits.values())) < math.inf:
        return calibration
    fields = dict.fromkeys(_QUBIT_FIELDS[name], value if name in _WORST else 1000 * value)
    qubits = {qubit: entry._replace(**fields) for qubit, entry in calibration.qubits.items()}
    return replace(calibration, qubits=qubits)


def _solve(error_at: Callable[[float], float], wanted: float) -> float:
    """The factor at which a growing error is `wanted`, or else comes nearest to it."""
    if error_at(0.0) >= wanted:
        return 0.0
    low, high = 0.0, 1.0
    for _ in range(_MOST_DOUBLINGS):
        if math.isclose(error_at(high), wanted, rel_tol=_ROUNDING):
            break
        if error_at(high) > wanted:
            return float(brentq(lambda f: error_at(f) - wanted, low, high, xtol=1e-300, rtol=1e-13))
        low, high = high, high * max(2, wanted / (error_at(high) or wanted))
    return high
