"""The noise scale, and a device's noise at a scale: as numbers, and as Google's noise model."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import cirq
import cirq_google
import numpy as np

from qnnc import checks
from qnnc.hardware.calibration import (
    GATE_TYPES,
    ONE_QUBIT_TYPES,
    Calibration,
    CouplerCalibration,
    Place,
    QubitCalibration,
    pair,
)
from qnnc.names import NOISE_SOURCES

# Any gate outlasts this many times over, and the matrix exponential in Google's model stays finite.
SHORTEST_LIFETIME_NS = 1e-3
# Google's readout channel divides by P(read 0 | 1), and rejects a sum that rounds to above 1.
_READOUT_MARGIN = 1e-14


@dataclass(frozen=True)
class NoiseScale:
    """A factor for each source of noise: 0 turns it off, and 1 leaves it as calibrated."""

    one_qubit: float = 1.0
    two_qubit: float = 1.0
    coherent: float = 1.0
    t1: float = 1.0
    dephasing: float = 1.0
    readout: float = 1.0

    def __post_init__(self) -> None:
        for source in NOISE_SOURCES:
            factor = checks.real_number(f"the noise scale of {source}", getattr(self, source))
            object.__setattr__(self, source, factor)

    @classmethod
    def of(
        cls,
        scale: "float | Mapping[str, float] | NoiseScale" = 1.0,
        sources: Iterable[str] | None = None,
    ) -> "NoiseScale":
        """One factor for all sources, or a mapping in which a missing source has factor 1.

        If `sources` is given, every source outside it is turned off.
        """
        if isinstance(scale, NoiseScale):
            factors = dict(vars(scale))
        elif isinstance(scale, Mapping):
            checks.some_of("noise source", scale, NOISE_SOURCES)
            factors = dict(scale)
        else:
            factors = dict.fromkeys(NOISE_SOURCES, checks.real_number("noise_scale", scale))
        if sources is not None:
            kept = checks.some_of("noise source", sources, NOISE_SOURCES)
            factors |= {source: 0.0 for source in NOISE_SOURCES if source not in kept}
        return cls(**factors)

    @property
    def is_zero(self) -> bool:
        """Whether every source is off."""
        return not any(vars(self).values())


CALIBRATED = NoiseScale()


def scale_calibration(calibration: Calibration, noise: NoiseScale) -> Calibration:
    """Error rates times the scale, lifetimes over it, and angles times its square root."""
    return Calibration(
        calibration.gate_times_ns,
        {qubit: _scale_qubit(entry, noise) for qubit, entry in calibration.qubits.items()},
        {
            gate: {key: _scale_coupler(entry, noise) for key, entry in table.items()}
            for gate, table in calibration.couplers.items()
        },
    )


def _scale_lifetime(lifetime_ns: float, factor: float) -> float:
    return max(lifetime_ns / factor, SHORTEST_LIFETIME_NS) if factor else math.inf


def _scale_qubit(entry: QubitCalibration, noise: NoiseScale) -> QubitCalibration:
    # Once the two readout errors sum to 1, the reading says nothing about the qubit.
    total = entry.readout_error_0 + entry.readout_error_1
    readout = min(noise.readout, (1 - _READOUT_MARGIN) / total) if total else 0.0
    return QubitCalibration(
        _scale_lifetime(entry.t1_ns, noise.t1),
        _scale_lifetime(entry.tphi_ns, noise.dephasing),
        entry.gate_error * noise.one_qubit,
        entry.readout_error_0 * readout,
        entry.readout_error_1 * readout,
    )


def _scale_coupler(entry: CouplerCalibration, noise: NoiseScale) -> CouplerCalibration:
    def scaled(angle: float, cap: float) -> float:
        # Past its cap, a larger angle turns back towards no error.
        size = min(abs(angle) * math.sqrt(noise.coherent), max(cap, abs(angle)))
        return math.copysign(size, angle)

    return CouplerCalibration(
        entry.gate_error * noise.two_qubit,
        scaled(entry.theta, math.pi / 2),
        scaled(entry.phi, math.pi),
        scaled(entry.zeta, math.pi),
        scaled(entry.gamma, math.pi),
    )


@lru_cache(maxsize=4096)
def _error_unitary(entry: CouplerCalibration) -> np.ndarray:
    unitary = cirq.unitary(entry.error_gate)
    unitary.flags.writeable = False
    return unitary


class Channels:
    """The channels that follow each moment, for one two-qubit gate at one noise scale.

    In order: the gate, depolarising noise, the coherent error, then decay of every qubit for the
    length of the moment. Readout errors come just before a measurement.
    """

    def __init__(self, calibration: Calibration, gate_name: str, noise: NoiseScale) -> None:
        self.noise = noise
        self.qubits, self.couplers = list(calibration.qubits), list(calibration.couplers[gate_name])
        self.one_qubit_ns = calibration.moment_ns(cirq.PhasedXZGate)
        self.two_qubit_ns = calibration.moment_ns(GATE_TYPES[gate_name])
        self._calibration = calibration
        self._gate_name = gate_name
        # Google's formula for each depolarising term is taken with all sources at its own scale.
        self._uniform = {1: NoiseScale.of(noise.one_qubit), 2: NoiseScale.of(noise.two_qubit)}
        self._qubits: dict[cirq.GridQubit, QubitCalibration] = {}
        self._depolarizing: dict[tuple[type, Place], float] = {}
        self._pauli_errors: dict[Place, float] = {}

    def qubit(self, qubit: cirq.GridQubit) -> QubitCalibration:
        """The qubit's calibration at this noise scale."""
        if qubit not in self._qubits:
            self._qubits[qubit] = _scale_qubit(self._calibrated(qubit), self.noise)
        return self._qubits[qubit]

    def one_qubit_depolarizing(self, qubit: cirq.GridQubit) -> float:
        """The p of `cirq.depolarize` after a PhasedXZ gate."""
        return self._depolarizing_after(cirq.PhasedXZGate, (qubit,), None)

    def two_qubit_depolarizing(self, a: cirq.GridQubit, b: cirq.GridQubit) -> float:
        """The p of `cirq.depolarize(p, 2)` after the two-qubit gate."""
        return self._depolarizing_after(GATE_TYPES[self._gate_name], (a, b), self._coupler(a, b))

    def coherent_error(self, a: cirq.GridQubit, b: cirq.GridQubit) -> np.ndarray:
        """The read-only 4x4 unitary that follows the two-qubit gate on (a, b), in that order."""
        return _error_unitary(_scale_coupler(self._coupler(a, b), self.noise))

    def after_gate(self, gate_type: type, qubits: Place) -> tuple[float, cirq.Gate | None]:
        """The depolarising p after any calibrated type of gate, and its coherent error if any."""
        if len(qubits) == 1:
            kind = next(kind for kind in ONE_QUBIT_TYPES if issubclass(gate_type, kind))
            return self._depolarizing_after(kind, qubits, None), None
        name = next(name for name, kind in GATE_TYPES.items() if issubclass(gate_type, kind))
        coupler = self._calibration.couplers[name][pair(*qubits)]
        probability = self._depolarizing_after(GATE_TYPES[name], qubits, coupler)
        return probability, _scale_coupler(coupler, self.noise).error_gate

    def decay(self, qubit: cirq.GridQubit, duration_ns: float) -> tuple[float, float]:
        """The factors on the population of |1> and on the coherences, after this long."""
        entry = self.qubit(qubit)
        relaxation = duration_ns / entry.t1_ns
        return math.exp(-relaxation), math.exp(-relaxation / 2 - duration_ns / entry.tphi_ns)

    def readout(self, qubit: cirq.GridQubit) -> tuple[float, float]:
        """P(read 1 | 0) and P(read 0 | 1)."""
        entry = self.qubit(qubit)
        return entry.readout_error_0, entry.readout_error_1

    def pauli_error(self, *qubits: cirq.GridQubit) -> float:
        """The sum of the depolarising, thermal and coherent errors of a gate on these qubits."""
        if qubits not in self._pauli_errors:
            if len(qubits) == 1:
                error, coupler, ns = self.one_qubit_depolarizing(*qubits), None, self.one_qubit_ns
            else:
                error = self.two_qubit_depolarizing(*qubits)
                coupler, ns = self._coupler(*qubits), self.two_qubit_ns
            self._pauli_errors[qubits] = error + self._explained(qubits, coupler, ns, self.noise)
        return self._pauli_errors[qubits]

    def noise_properties(self) -> cirq_google.GoogleNoiseProperties:
        """The properties from which Google's noise model makes these channels."""
        qubits = {qubit: self.qubit(qubit) for qubit in self._calibration.qubits}
        pauli_errors = {
            cirq.OpIdentifier(gate_type, qubit): self._error_to_report(gate_type, (qubit,), None)
            for qubit in qubits
            for gate_type in ONE_QUBIT_TYPES
        }
        fsim_errors = {}
        for gate_name, table in self._calibration.couplers.items():
            gate_type = GATE_TYPES[gate_name]
            for (a, b), entry in table.items():
                error = self._error_to_report(gate_type, (a, b), entry)
                for order in ((a, b), (b, a)):
                    key = cirq.OpIdentifier(gate_type, *order)
                    pauli_errors[key] = error
                    fsim_errors[key] = _scale_coupler(entry, self.noise).error_gate
        return cirq_google.GoogleNoiseProperties(
            gate_times_ns=dict(self._calibration.gate_times_ns),
            t1_ns={qubit: entry.t1_ns for qubit, entry in qubits.items()},
            tphi_ns={qubit: entry.tphi_ns for qubit, entry in qubits.items()},
            readout_errors={
                qubit: [entry.readout_error_0, entry.readout_error_1 or _READOUT_MARGIN / 2]
                for qubit, entry in qubits.items()
                if any(self.readout(qubit))
            },
            gate_pauli_errors=pauli_errors,
            fsim_errors=fsim_errors,
        )

    def _calibrated(self, qubit: cirq.GridQubit) -> QubitCalibration:
        if qubit not in self._calibration.qubits:
            raise ValueError(f"{qubit} is not a calibrated qubit of the device")
        return self._calibration.qubits[qubit]

    def _coupler(self, a: cirq.GridQubit, b: cirq.GridQubit) -> CouplerCalibration:
        entry = self._calibration.couplers[self._gate_name].get(pair(a, b))
        if entry is None:
            raise ValueError(f"the device has no calibrated {self._gate_name} gate on {a} and {b}")
        return entry

    def _explained(
        self,
        qubits: Place,
        coupler: CouplerCalibration | None,
        duration_ns: float,
        noise: NoiseScale,
    ) -> float:
        """The part of a gate's Pauli error that decay and angle errors account for."""
        error = 0.0
        for qubit in qubits:
            entry = _scale_qubit(self._calibrated(qubit), noise)
            error += cirq.qis.decoherence_pauli_error(entry.t1_ns, entry.tphi_ns, duration_ns)
        if coupler is not None:
            error += 1 - abs(np.trace(_error_unitary(_scale_coupler(coupler, noise))) / 4) ** 2
        return float(error)

    def _error_and_explained(
        self,
        gate_type: type,
        qubits: Place,
        coupler: CouplerCalibration | None,
    ) -> tuple[float, float]:
        """The two terms whose difference is the depolarising p, capped at a fully mixed state."""
        uniform = self._uniform[len(qubits)]
        explained = self._explained(
            qubits, coupler, self._calibration.gate_times_ns[gate_type], uniform
        )
        error = (coupler or self._calibrated(qubits[0])).gate_error * uniform.one_qubit
        return min(error, explained + 1 - 0.25 ** len(qubits)), explained

    def _depolarizing_after(
        self,
        gate_type: type,
        qubits: Place,
        coupler: CouplerCalibration | None,
    ) -> float:
        if (gate_type, qubits) not in self._depolarizing:
            error, explained = self._error_and_explained(gate_type, qubits, coupler)
            self._depolarizing[gate_type, qubits] = max(error - explained, 0.0)
        return self._depolarizing[gate_type, qubits]

    def _error_to_report(
        self,
        gate_type: type,
        qubits: Place,
        coupler: CouplerCalibration | None,
    ) -> float:
        """The Pauli error from which Google's model arrives at our depolarising term."""
        error, explained = self._error_and_explained(gate_type, qubits, coupler)
        duration_ns = self._calibration.gate_times_ns[gate_type]
        return error + (self._explained(qubits, coupler, duration_ns, self.noise) - explained)
