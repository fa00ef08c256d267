"""A chip's calibration as plain numbers, and the native gates that it describes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import cirq
import cirq_google

Pair = tuple[cirq.GridQubit, cirq.GridQubit]
# One qubit, or the two qubits of a coupler.
Place = tuple[cirq.GridQubit, ...]

TWO_QUBIT_GATES: dict[str, cirq.Gate] = {
    "cz": cirq.CZ,
    "sqrt_iswap": cirq.SQRT_ISWAP,
    "sycamore": cirq_google.SYC,
}
# Google's model looks a gate up by these types, whatever its exponent.
GATE_TYPES: dict[str, type[cirq.Gate]] = {
    "cz": cirq.CZPowGate,
    "sqrt_iswap": cirq.ISwapPowGate,
    "sycamore": cirq_google.SycamoreGate,
}
ONE_QUBIT_TYPES = (cirq.PhasedXZGate, cirq.ZPowGate, cirq.ResetChannel, cirq.MeasurementGate)


def pair(a: cirq.GridQubit, b: cirq.GridQubit) -> Pair:
    """The key of the coupler between two qubits."""
    return (a, b) if a < b else (b, a)


def label(*qubits: cirq.GridQubit) -> str:
    """A qubit as `4_5`, or a coupler as `4_5-4_6`: their names in a device file."""
    return "-".join(f"{qubit.row}_{qubit.col}" for qubit in qubits)


class QubitCalibration(NamedTuple):
    """One qubit. `gate_error` is a Pauli error; `readout_error_0` is P(read 1 | 0)."""

    t1_ns: float
    tphi_ns: float
    gate_error: float
    readout_error_0: float
    readout_error_1: float


class CouplerCalibration(NamedTuple):
    """One two-qubit gate on one coupler: its Pauli error, and its angle errors in radians."""

    gate_error: float
    theta: float = 0.0
    phi: float = 0.0
    zeta: float = 0.0
    gamma: float = 0.0

    @property
    def error_gate(self) -> cirq.PhasedFSimGate:
        """The unwanted rotation that follows the gate."""
        return cirq.PhasedFSimGate(theta=self.theta, phi=self.phi, zeta=self.zeta, gamma=self.gamma)


class Timing(NamedTuple):
    """What a device file says of chip time. It changes no noise, and None stands for a default."""

    readout_ns: float | None = None
    reset_ns: float | None = None
    job_overhead_s: float | None = None


@dataclass(frozen=True)
class Calibration:
    """All that Google's noise model reads. `couplers` has one table for each calibrated gate."""

    gate_times_ns: Mapping[type, float]
    qubits: Mapping[cirq.GridQubit, QubitCalibration]
    couplers: Mapping[str, Mapping[Pair, CouplerCalibration]]

    def moment_ns(self, gate_type: type) -> float:
        """How long qubits decay during this gate.

        Google's thermal model takes the first listed superclass, which need not be the gate's own
        entry: on weber and rainbow a 12 ns Sycamore gate decays for an FSimGate's 32 ns.
        """
        return next(ns for key, ns in self.gate_times_ns.items() if issubclass(gate_type, key))
