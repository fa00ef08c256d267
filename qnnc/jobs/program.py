"""A template as one parameterised Cirq circuit, and rows of data as a sweep of its angles."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import cirq
import numpy as np
import sympy

from qnnc.compiler.template import OneQubitGate, Template, TwoQubitGate
from qnnc.jobs.batching import is_swept

# The Engine carries angles in single precision, which holds every multiple of this up to 1.
_ANGLE_STEP = 2.0**-24
_NEGLIGIBLE = 1e-9


class Program:
    """Each gate that holds data is a PhasedXZ gate of three symbols, and the rest are fixed."""

    def __init__(self, template: Template) -> None:
        self.template = template
        self._swept: list[OneQubitGate] = []
        self.symbols: list[str] = []
        moments = [cirq.Moment(map(self._operation, layer)) for layer in template.layers]
        self.circuit = cirq.Circuit.from_moments(*moments, cirq.Moment(template.measurements))

    @cached_property
    def json(self) -> str:
        return str(cirq.to_json(self.circuit, indent=None))

    @cached_property
    def digest(self) -> str:
        """A hash of the circuit that does not depend on how a version of Cirq writes it out."""
        moments = [sorted(map(_describe, moment)) for moment in self.circuit[:-1]]
        measurements = list(map(_describe, self.template.measurements))
        return hashlib.sha256(repr((moments, measurements)).encode()).hexdigest()

    def angles(self, filled: Mapping[str, np.ndarray], n_rows: int) -> np.ndarray:
        """The value of each symbol, as (rows, symbols), from each side's (rows, slots, 2, 2)."""
        angles = np.empty((n_rows, len(self._swept), 3), dtype="<f4")
        for index, gate in enumerate(self._swept):
            angles[:, index] = exponents(gate.unitary(filled))
        return angles.reshape(n_rows, len(self.symbols))

    def sweep(self, angles: np.ndarray) -> cirq.Sweepable:
        if not self.symbols:
            return None if len(angles) == 1 else [cirq.UnitSweep] * len(angles)
        return cirq.Zip(*map(cirq.Points, self.symbols, angles.T.tolist()))

    def _operation(self, gate: OneQubitGate | TwoQubitGate) -> cirq.Operation:
        qubits = [self.template.qubits[wire] for wire in gate.wires]
        if isinstance(gate, TwoQubitGate):
            return self.template.native_gate(gate).on(*qubits)
        values: Sequence[float | sympy.Symbol]
        if is_swept(gate):
            self.symbols += [f"{letter}{len(self._swept)}" for letter in "xza"]
            self._swept.append(gate)
            values = [sympy.Symbol(name) for name in self.symbols[-3:]]
        else:
            values = exponents(gate.unitary({})).tolist()
        x, z, axis = values
        return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis).on(*qubits)


@lru_cache(maxsize=32)
def program_for(template: Template) -> Program:
    return Program(template)


def resolve(circuit: cirq.Circuit, symbols: Sequence[str], angles: np.ndarray) -> cirq.Circuit:
    """The circuit of one row of a sweep."""
    values = cirq.ParamResolver(dict(zip(symbols, angles.tolist(), strict=True)))
    return cirq.resolve_parameters(circuit, values)


def exponents(unitaries: np.ndarray) -> np.ndarray:
    """The x, z and axis exponents of PhasedXZ gates, as (..., 3), for unitaries (..., 2, 2).

    Each gate gets one set of exponents whatever its phase and rounding errors, so that a job has
    the same hash on another machine.
    """
    determinant = np.linalg.det(unitaries)
    top, bottom = (unitaries[..., row, 0] / np.sqrt(determinant + 0j) for row in (0, 1))
    flips, stays = np.abs(top) < _NEGLIGIBLE, np.abs(bottom) < _NEGLIGIBLE
    x = 2 * np.arctan2(np.abs(bottom), np.abs(top)) / np.pi
    z = np.where(flips, 0, -2 * np.angle(top) / np.pi)
    axis = np.where(stays, 0, 0.5 - z / 2 + np.angle(bottom) / np.pi)
    x, z, axis = (np.rint(value / _ANGLE_STEP) * _ANGLE_STEP for value in (x, z, axis))
    return np.stack([x, (z + 1) % 2 - 1, np.where(flips, axis % 1, (axis + 1) % 2 - 1)], axis=-1)


def _describe(operation: cirq.Operation) -> str:
    gate = operation.gate
    what: object
    if isinstance(gate, cirq.PhasedXZGate):
        what = [str(gate.x_exponent), str(gate.z_exponent), str(gate.axis_phase_exponent)]
    elif isinstance(gate, cirq.MeasurementGate):
        flips = [bool(flip) for flip in gate.full_invert_mask()]
        what = flips, [(at, table.tolist()) for at, table in gate.confusion_map.items()]
    else:
        what = np.rint(cirq.unitary(operation).view(float) * 1e6).astype(int).tolist()
    return f"{[str(qubit) for qubit in operation.qubits]} {what}"
