"""Measures qubits and couplers one by one, and writes what they show into a device."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace

import cirq
import numpy as np
from scipy.optimize import approx_fprime

from qnnc.characterization import circuits
from qnnc.characterization.fit import CouplerFit, DepthCounts, coherent_error, fit_coupler
from qnnc.characterization.learnt_device import LearntDevice, LearntValue
from qnnc.compiler.template import Template
from qnnc.execute.executor import Executor
from qnnc.execute.spent import Spent
from qnnc.hardware.calibration import GATE_TYPES, CouplerCalibration, Place, label, pair
from qnnc.hardware.device import Device
from qnnc.hardware.noise import CALIBRATED, scale_calibration
from qnnc.mitigate.measured import binomial_variance

SHOTS = 2000
SECONDS_PER_COUPLER = 0.2

_MISREADINGS = ("readout_error_0", "readout_error_1")
_LEAST_READOUT_CONTRAST = 0.1


class Characterization:
    """The circuits of some qubits and couplers. Construction refuses what cannot run.

    A coupler is measured with its qubits in the order given, on which the sign of ζ depends. Places
    that the executor has already learnt are left out.
    """

    def __init__(self, executor: Executor, places: Iterable[Place], shots: int = SHOTS) -> None:
        assert executor.device is not None
        self.executor, self.device = executor, executor.learnt or _as_believed(executor)
        known = {estimate.place for estimate in getattr(self.device, "record", ())}
        every = {tuple(sorted(place)): place for place in places}
        every = {(q,): (q,) for place in every for q in place} | every
        factors = {1: circuits.READOUT_SHOTS_FACTOR, 2: 1}
        self.tasks = {
            place: [
                circuits.task_on(executor, place, depth, shots * factors[len(place)])
                for depth in (circuits.DEPTHS if len(place) == 2 else (0,))
            ]
            for key, place in sorted(every.items(), key=lambda item: (len(item[0]), item[0]))
            if label(*key) not in known
        }
        executor.check(task.template for tasks in self.tasks.values() for task in tasks)

    @classmethod
    def for_circuit(cls, executor: Executor, template: Template) -> "Characterization":
        """Of the couplers that a circuit uses, each in the order in which it uses it most."""
        used = [tuple(template.sites[w] for w in gate.wires) for gate in template.gates()]
        couplers = dict.fromkeys(place for place in used if len(place) == 2)
        return cls(executor, sorted(couplers, key=used.count))

    @property
    def seconds(self) -> float:
        """A rough time on one core."""
        return SECONDS_PER_COUPLER * sum(len(place) == 2 for place in self.tasks)

    @property
    def cost(self) -> Spent:
        rows = {1: len(circuits.ZERO_AND_ONE), 2: circuits.CIRCUITS_PER_DEPTH}
        each = (task.cost(rows[len(at)]) for at, tasks in self.tasks.items() for task in tasks)
        return sum(each, Spent())

    def run(self) -> LearntDevice:
        """The device as the counts show it. Only counts are seen, never the noise that runs."""
        record = list(getattr(self.device, "record", ()))
        with self.executor.protected():
            for place in self.tasks:
                found = self._qubit(place) if len(place) == 1 else self._coupler(place, record)
                if found[0].fault:
                    warnings.warn(
                        f"{found[0].place} keeps its old calibration, since {found[0].fault}; "
                        "give more shots, or run on other qubits",
                        stacklevel=3,
                    )
                record += found
        spent = getattr(self.device, "spent", Spent()) + self.cost
        return LearntDevice.of(_with_values(self.device, record), tuple(record), spent)

    def _stream(self, place: Place) -> np.random.Generator:
        """Each place has its own, so it does not matter which others are measured, or when."""
        return np.random.default_rng(
            [self.executor.seed_for("characterize"), *label(*place).encode()]
        )

    def _qubit(self, place: Place) -> list[LearntValue]:
        (task,), old = self.tasks[place], self.device.calibration.qubits[place[0]]
        counts = circuits.run(task, circuits.ZERO_AND_ONE, self._stream(place))
        values = np.array([counts[0, 1], counts[1, 0]]) / counts[0].sum()
        fault = (
            "it reads 0 and 1 nearly alike" if 1 - values.sum() < _LEAST_READOUT_CONTRAST else None
        )
        errors = np.sqrt(binomial_variance(values, task.shots))
        # The gate that prepares the bit flips it now and then, which is no fault of the readout.
        channels = self.device.channels(CALIBRATED)
        decayed = 1 - channels.decay(place[0], channels.one_qubit_ns)[0]
        flipped = 2 / 3 * channels.one_qubit_depolarizing(place[0]) + np.array([0, decayed])
        values = np.maximum(values - flipped * (1 - values.sum()), 0)
        return _estimates(
            place, {name: getattr(old, name) for name in _MISREADINGS}, values, errors, fault
        )

    def _coupler(self, place: Place, record: list[LearntValue]) -> list[LearntValue]:
        device, rng = self.device, self._stream(place)
        old = device.calibration.couplers[device.gate_name][pair(*place)]
        own = [[one for one in record if one.place == label(qubit)] for qubit in place]
        gates = [circuits.random_gates(depth, rng) for depth in circuits.DEPTHS]
        runs = [
            DepthCounts(g, circuits.run(task, g, rng))
            for task, g in zip(self.tasks[place], gates, strict=True)
        ]
        if unreadable := [both[0].place for both in own if both[0].fault]:
            fit = CouplerFit(np.zeros(5), np.zeros((5, 5)), f"{unreadable[0]} cannot be read")
        else:
            readout = np.array([[(one.value, one.std_error) for one in both] for both in own])
            ideal = cirq.unitary(device.two_qubit_gate)
            first = sum(map(device.one_qubit_error, place))
            fit = fit_coupler(runs, ideal, old, readout[..., 0], readout[..., 1], first)
        angles = fit.values[:4]
        error = coherent_error(angles) + max(fit.values[4] - _not_the_gates(device, place), 0)
        slopes = np.append(approx_fprime(angles, coherent_error), 1)
        errors = np.sqrt([slopes @ fit.covariance @ slopes, *fit.covariance.diagonal()[:4]])
        return _estimates(
            pair(*place), old._asdict(), np.array([error, *angles]), errors, fit.fault
        )


def _as_believed(executor: Executor) -> Device:
    """The calibration at the noise scale, which is all that is known before any count."""
    device = executor.device
    assert device is not None
    return replace(
        device,
        name=f"{device.name}_learnt",
        description=f"{device.name}, with some qubits and couplers as their counts showed them.",
        calibration=scale_calibration(device.calibration, executor.noise),
    )


def _not_the_gates(device: Device, place: Place) -> float:
    """The part of a cycle's error that the calibration does not count as the two-qubit gate's.

    That is the one-qubit gates, and the decay in as much of the moment as outlasts the gate.
    """
    calibration, channels = device.calibration, device.channels(CALIBRATED)
    gate_ns, total = calibration.gate_times_ns[GATE_TYPES[device.gate_name]], 0.0
    for qubit in place:
        t1_ns, tphi_ns = calibration.qubits[qubit][:2]
        outlasting = cirq.qis.decoherence_pauli_error(
            t1_ns, tphi_ns, channels.two_qubit_ns - gate_ns
        )
        total += channels.pauli_error(qubit) + outlasting
    return total


def _estimates(
    place: Place, old: dict[str, float], values: np.ndarray, errors: np.ndarray, fault: str | None
) -> list[LearntValue]:
    if fault:
        return [
            LearntValue(label(*place), name, was, was, math.nan, fault) for name, was in old.items()
        ]
    rows = zip(old, old.values(), values.tolist(), errors.tolist(), strict=True)
    return [LearntValue(label(*place), *row) for row in rows]


def _with_values(device: Device, record: list[LearntValue]) -> Device:
    values: dict[str, dict[str, float]] = {}
    for estimate in record:
        values.setdefault(estimate.place, {})[estimate.quantity] = estimate.value
    old, gate = device.calibration, device.gate_name
    qubits = {q: entry._replace(**values.get(label(q), {})) for q, entry in old.qubits.items()}
    couplers = {
        key: CouplerCalibration(**values[label(*key)]) if label(*key) in values else entry
        for key, entry in old.couplers[gate].items()
    }
    calibration = replace(old, qubits=qubits, couplers={**old.couplers, gate: couplers})
    return replace(device, calibration=calibration)
