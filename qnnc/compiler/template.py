"""A compiled circuit, with slots where the data go."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

import cirq
import numpy as np

from qnnc.circuits.slots import Slot
from qnnc.compiler.flatten import Factor
from qnnc.hardware.device import Device, preformatted
from qnnc.hardware.noise import CALIBRATED

MOMENTS_DRAWN, _MOMENTS_PER_LINE = 120, 12


class OneQubitGate(NamedTuple):
    """One PhasedXZ gate: the product of `factors`, the first of which acts first."""

    wire: int
    factors: tuple[Factor, ...]

    @property
    def wires(self) -> tuple[int, ...]:
        return (self.wire,)

    def unitary(self, filled: Mapping[str, np.ndarray]) -> np.ndarray:
        """The gate's matrix, given the unitaries of one row of slots."""
        total = np.eye(2, dtype=complex)
        for factor in self.factors:
            total = (factor.pick(filled) if isinstance(factor, Slot) else factor) @ total
        return total


class TwoQubitGate(NamedTuple):
    """The device's two-qubit gate or, where that is native too, its inverse."""

    a: int
    b: int
    inverted: bool = False

    @property
    def wires(self) -> tuple[int, ...]:
        return (self.a, self.b)


Layer = tuple[OneQubitGate | TwoQubitGate, ...]
"""One moment. Its gates all have the same number of qubits."""


@dataclass(frozen=True, eq=False, repr=False)
class Template:
    """Moments of native gates on wires, where wire k is `qubits[k]`.

    The layouts map each logical qubit to where it starts and ends. With no device, the gates are
    PhasedXZ and CZ on the logical qubits, unrouted.

    >>> import cirq, qnnc
    >>> a, b = cirq.LineQubit.range(2)
    >>> qnnc.compile_circuit([cirq.H(a), cirq.CNOT(a, b), cirq.measure(a, b)], "willow_pink")
    <Template for willow_pink: qubits=2, two_qubit_gates=1, moments=4>
    """

    device: Device | None
    qubits: tuple[cirq.Qid, ...]
    layers: tuple[Layer, ...]
    measurements: tuple[cirq.Operation, ...]
    initial_layout: Mapping[cirq.Qid, cirq.Qid]
    final_layout: Mapping[cirq.Qid, cirq.Qid]

    def __repr__(self) -> str:
        costs = self.costs()
        return (
            f"<Template for {self.device.name if self.device else 'no device'}: "
            f"qubits={costs['qubits']}, two_qubit_gates={costs['two_qubit_gates']}, "
            f"moments={costs['moments']}>"
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self._drawing())

    def _repr_html_(self) -> str:
        return preformatted(self._drawing())

    def _drawing(self) -> str:
        if len(self.layers) >= MOMENTS_DRAWN:
            return f"{self!r}\n\nThe circuit is long; print(template.diagram()) draws it."
        return f"{self!r}\n\n{self.diagram()}"

    def diagram(self, *, ascii_only: bool = False) -> str:
        """The circuit, a few moments to a line. One-qubit gates read u or v where data set them."""

        def named(gate: OneQubitGate) -> cirq.Gate:
            sides = {side for f in gate.factors if isinstance(f, Slot) for side in f.side}
            return cirq.MatrixGate(np.eye(2), name="".join(sorted(sides)) or "XZ")

        moments = self._moments(named)
        lines = (
            cirq.Circuit.from_moments(*moments[start : start + _MOMENTS_PER_LINE])
            for start in range(0, len(moments), _MOMENTS_PER_LINE)
        )
        return "\n\n\n".join(
            line.to_text_diagram(qubit_order=self.qubits, use_unicode_characters=not ascii_only)
            for line in lines
        )

    @property
    def measured(self) -> tuple[cirq.Qid, ...]:
        """The measured qubits, in the order of their bits."""
        return tuple(qubit for op in self.measurements for qubit in op.qubits)

    @property
    def measured_wires(self) -> list[int]:
        return [self.qubits.index(qubit) for qubit in self.measured]

    @property
    def sites(self) -> tuple[cirq.GridQubit, ...]:
        """The qubits of a template that has a device."""
        return cast(tuple[cirq.GridQubit, ...], self.qubits)

    def gates(self) -> Iterator[OneQubitGate | TwoQubitGate]:
        return (gate for layer in self.layers for gate in layer)

    def native_gate(self, gate: TwoQubitGate) -> cirq.Gate:
        native = cirq.CZ if self.device is None else self.device.two_qubit_gate
        return native**-1 if gate.inverted else native

    def circuit(self, filled: Mapping[str, np.ndarray] | None = None) -> cirq.Circuit:
        """The device-ready circuit. `filled` holds each side's slots as (slots, 2, 2)."""
        moments = self._moments(lambda gate: phased_xz(gate.unitary(filled or {})))
        return cirq.Circuit.from_moments(*moments)

    def _moments(self, one_qubit: Callable[[OneQubitGate], cirq.Gate]) -> list[cirq.Moment]:
        def operation(gate: OneQubitGate | TwoQubitGate) -> cirq.Operation:
            written = self.native_gate(gate) if isinstance(gate, TwoQubitGate) else one_qubit(gate)
            return written.on(*(self.qubits[wire] for wire in gate.wires))

        moments = [cirq.Moment(map(operation, layer)) for layer in self.layers]
        return [*moments, cirq.Moment(self.measurements)] if self.measurements else moments

    @cached_property
    def layer_ns(self) -> list[float]:
        """The length of each moment."""
        if self.device is None:
            return [0.0] * len(self.layers)
        channels = self.device.channels(CALIBRATED)
        lengths = {1: channels.one_qubit_ns, 2: channels.two_qubit_ns}
        return [lengths[len(layer[0].wires)] for layer in self.layers]

    @cached_property
    def usage(self) -> "Usage":
        """How hard the circuit works each wire and coupler."""
        counts = Counter(tuple(sorted(gate.wires)) for gate in self.gates())
        idle_ns, waiting = [0.0] * len(self.qubits), [0.0] * len(self.qubits)
        started: set[int] = set()
        for layer, length in zip(self.layers, self.layer_ns, strict=True):
            busy = {wire for gate in layer for wire in gate.wires}
            for wire in started - busy:
                waiting[wire] += length
            for wire in busy:
                idle_ns[wire], waiting[wire] = idle_ns[wire] + waiting[wire], 0.0
            started |= busy
        for wire in self.measured_wires:
            idle_ns[wire] += waiting[wire]
        return Usage(counts, idle_ns, set(self.measured_wires))

    def costs(self) -> dict[str, float]:
        """Counts, the time before measurement, and a model's probability of at least one error."""
        counts = self.usage.counts
        weight = 0.0
        if self.device is not None:
            for wire, qubit in enumerate(self.sites):
                weight += self.usage.qubit_weight(self.device, wire, qubit)
            for wires, count in counts.items():
                if len(wires) == 2:
                    a, b = (self.sites[wire] for wire in wires)
                    weight += count * error_weight(self.device.two_qubit_error(a, b))
        return {
            "qubits": len(self.qubits),
            "two_qubit_gates": sum(n for wires, n in counts.items() if len(wires) == 2),
            "one_qubit_gates": sum(n for wires, n in counts.items() if len(wires) == 1),
            "moments": len(self.layers) + bool(self.measurements),
            "duration_ns": float(sum(self.layer_ns)),
            "predicted_error": float(-np.expm1(-weight)),
        }


class Usage(NamedTuple):
    """Gate counts by sorted wires, each wire's idle time while in use, and the wires measured."""

    counts: Counter[tuple[int, ...]]
    idle_ns: list[float]
    measured: set[int]

    def qubit_weight(self, device: Device, wire: int, qubit: cirq.GridQubit) -> float:
        """Minus the log of the probability that `wire`, on `qubit`, has no error of its own."""
        channels = device.channels(CALIBRATED)
        population, coherence = channels.decay(qubit, self.idle_ns[wire])
        weight = error_weight((3 - population - 2 * coherence) / 4)
        weight += self.counts[(wire,)] * error_weight(device.one_qubit_error(qubit))
        if wire in self.measured:
            weight += error_weight(sum(channels.readout(qubit)) / 2)
        return weight


def error_weight(error: float) -> float:
    """An error rate in a form that adds up over independent events."""
    # Whole multiples of 2⁻³² add up exactly, so rounding never breaks a tie between placements.
    return round(-math.log1p(-min(error, 0.999)) * 2**32) / 2**32


def phased_xz(unitary: np.ndarray) -> cirq.PhasedXZGate:
    """The native form of a one-qubit unitary, accurate for tiny angles too."""
    (top, _), (bottom, _) = unitary / np.sqrt(np.linalg.det(unitary))
    total, difference = -2 * np.angle(top), 2 * np.angle(bottom)
    return cirq.PhasedXZGate(
        x_exponent=float(2 * np.arctan2(abs(bottom), abs(top)) / np.pi),
        z_exponent=float(total / np.pi),
        axis_phase_exponent=float(0.5 - (total - difference) / (2 * np.pi)),
    )
