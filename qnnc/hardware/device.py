"""A chip: its layout, its native two-qubit gate and its calibration."""

import hashlib
import html
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from statistics import median
from typing import Any

import cirq
import cirq_google
import networkx as nx
import numpy as np
from cirq_google.api.v2.device_pb2 import DeviceSpecification

from qnnc import checks
from qnnc.hardware import coverage
from qnnc.hardware.calibration import TWO_QUBIT_GATES, Calibration, Timing, label
from qnnc.hardware.drift import drift_calibration
from qnnc.hardware.noise import Channels, NoiseScale


def preformatted(text: str) -> str:
    """A text drawing as HTML for a notebook."""
    return f'<pre style="overflow: auto; white-space: pre;">{html.escape(text)}</pre>'


@lru_cache(maxsize=256)
def _channels(device: "Device", noise: NoiseScale) -> Channels:
    return Channels(device.calibration, device.gate_name, noise)


@dataclass(frozen=True, eq=False, repr=False)
class Device:
    """A chip's layout, two-qubit gate and calibration, as `load_device` returns them.

    It holds all of its data, so a worker needs no file to use it. A notebook draws its grid.

    >>> import qnnc
    >>> device = qnnc.load_device("willow_pink")
    >>> device
    <Device willow_pink: 105 qubits, cz>
    >>> round(device.summary()["t1_us"])
    70
    """

    name: str
    description: str
    gate_name: str
    calibration: Calibration
    specification: bytes  # A serialised DeviceSpecification.
    timing: Timing = Timing()  # noqa: RUF009 (a named tuple cannot change)
    processor: str | None = None  # The shipped processor that the device file starts from, if any.

    def __post_init__(self) -> None:
        checks.one_of("two_qubit_gate", self.gate_name, TWO_QUBIT_GATES)
        if self.gate_name not in self.calibration.couplers:
            raise ValueError(
                f"{self.name} has no calibration for two_qubit_gate {self.gate_name!r}; "
                f"choose from {', '.join(self.calibration.couplers)}"
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Device) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        return f"<Device {self.name}: {len(self.calibration.qubits)} qubits, {self.gate_name}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(f"{self!r}\n\n{self.diagram()}")

    def _repr_html_(self) -> str:
        return preformatted(f"{self!r}\n\n{self.diagram()}")

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        # Cached properties are larger than the data, and quick to make again.
        return Device, tuple(getattr(self, field.name) for field in fields(self))

    @property
    def two_qubit_gate(self) -> cirq.Gate:
        """The gate that the compiler lowers to."""
        return TWO_QUBIT_GATES[self.gate_name]

    @cached_property
    def cirq_device(self) -> cirq_google.GridDevice:
        """The layout and gate set, without the excluded qubits and couplers."""
        return cirq_google.GridDevice.from_proto(DeviceSpecification.FromString(self.specification))

    @cached_property
    def graph(self) -> nx.Graph:
        """The usable qubits and calibrated couplers, in sorted order. Copy it to change it."""
        graph = nx.Graph()
        graph.add_nodes_from(self.calibration.qubits)
        graph.add_edges_from(self.calibration.couplers[self.gate_name])
        return nx.freeze(graph)

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of the name, the gate, the layout and the calibration, on any machine."""
        calibration = self.calibration
        contents: tuple[Any, ...] = (
            self.name,
            self.gate_name,
            [(kind.__name__, ns) for kind, ns in calibration.gate_times_ns.items()],
            [(label(qubit), *entry) for qubit, entry in calibration.qubits.items()],
            [
                (gate, label(*key), *entry)
                for gate, table in calibration.couplers.items()
                for key, entry in table.items()
            ],
        )
        if self.timing != Timing():
            contents += (tuple(self.timing),)
        return hashlib.sha256(repr(contents).encode()).hexdigest()

    def channels(self, noise: NoiseScale) -> Channels:
        """The numbers behind `noise_model(noise)`, worked out for each qubit on first use."""
        return _channels(self, noise)

    def noise_model(
        self,
        scale: float | Mapping[str, float] | NoiseScale = 1.0,
        sources: Iterable[str] | None = None,
    ) -> cirq.NoiseModel:
        """Return Google's noise model for this chip, to give to a Cirq or qsim simulator.

        `scale` multiplies all errors, or maps sources such as "t1" and "readout" to their own
        factors. `sources` lists the only ones to keep. The model refuses a qubit that is off the
        chip, and warns of a gate that has no calibration.

        >>> import cirq, qnnc
        >>> isinstance(qnnc.load_device("rainbow").noise_model(0.5, ["t1"]), cirq.NoiseModel)
        True
        """
        noise = NoiseScale.of(scale, sources)
        if noise.is_zero:
            return cirq.NO_NOISE
        properties = self.channels(noise).noise_properties()
        return coverage.CheckedNoiseModel(properties, self.name, self.calibration)

    def drifted(
        self, sigma: float, random_state: int | np.random.Generator | None = None
    ) -> "Device":
        """A model of this chip some time after its calibration, as a new device.

        Each error rate and lifetime is multiplied by exp(σN), and each angle error moves by σN
        times the chip's RMS of that angle. Every value has its own standard normal N, and one seed
        gives the same N for every σ. The layout and the gate times stay; σ = 0 changes nothing.

        >>> import qnnc
        >>> qnnc.load_device("rainbow").drifted(0.3, random_state=0)
        <Device rainbow_drifted: 23 qubits, sycamore>
        """
        sigma, seed = checks.real_number("drift", sigma), checks.seed_from(random_state)
        if sigma == 0:
            return self
        return replace(
            self,
            name=f"{self.name}_drifted",
            description=f"A model of {self.name} after a drift of {sigma:g}, with seed {seed}.",
            calibration=drift_calibration(self.calibration, sigma, seed),
        )

    def check_stands_in_for(self, other: "Device") -> None:
        """Raise ValueError unless this chip can run circuits that were compiled for `other`.

        It needs the same two-qubit gate and some of the same couplers. A later calibration often
        loses a few qubits, which matters only to a circuit that uses them: `check_calibrated`
        tests the circuit itself.
        """
        if self.gate_name != other.gate_name:
            hint = "use a calibration of the same chip"
            if other.gate_name in self.calibration.couplers:
                hint = f"load it with two_qubit_gate={other.gate_name!r}"
            raise ValueError(
                f"{self.name} runs {self.gate_name} gates, and circuits for {other.name} use "
                f"{other.gate_name}; {hint}"
            )
        if not any(self.graph.has_edge(*edge) for edge in other.graph.edges):
            raise ValueError(
                f"{self.name} has none of the couplers of {other.name}; use a calibration of the "
                "same chip"
            )

    def one_qubit_error(self, qubit: cirq.GridQubit) -> float:
        """The Pauli error that the model gives a PhasedXZ gate at scale 1."""
        return self._as_calibrated.pauli_error(qubit)

    def two_qubit_error(self, a: cirq.GridQubit, b: cirq.GridQubit) -> float:
        """The Pauli error that the model gives the two-qubit gate at scale 1."""
        return self._as_calibrated.pauli_error(a, b)

    def check_calibrated(self, circuit: cirq.AbstractCircuit) -> None:
        """Raise ValueError if Google's model would give some gate of the circuit no gate error."""
        for operation in circuit.all_operations():
            if not coverage.is_calibrated(operation, self.calibration):
                raise ValueError(
                    f"{self.name} has no calibration for {coverage.one_line(operation)}, which "
                    f"would run without noise; compile the circuit for {self.name} with "
                    "qnnc.compile_circuit, or place it on qubits and couplers that this device has"
                )

    def summary(self) -> dict[str, Any]:
        """Sizes, moment lengths and medians. Gate errors are those the model applies."""
        qubits = self.calibration.qubits.values()
        return {
            "name": self.name,
            "qubits": len(qubits),
            "couplers": self.graph.number_of_edges(),
            "two_qubit_gate": self.gate_name,
            "one_qubit_ns": self._as_calibrated.one_qubit_ns,
            "two_qubit_ns": self._as_calibrated.two_qubit_ns,
            "t1_us": median(entry.t1_ns for entry in qubits) / 1000,
            "tphi_us": median(entry.tphi_ns for entry in qubits) / 1000,
            "one_qubit_error": median(map(self.one_qubit_error, self.graph)),
            "two_qubit_error": median(self.two_qubit_error(*edge) for edge in self.graph.edges),
            "readout_error_0": median(entry.readout_error_0 for entry in qubits),
            "readout_error_1": median(entry.readout_error_1 for entry in qubits),
            "description": self.description,
        }

    def diagram(self) -> str:
        """The grid in ASCII, with each qubit under its name in a device file."""
        # Ranks, not coordinates, so that a chip may start at any row and column.
        rows = {row: y for y, row in enumerate(sorted({qubit.row for qubit in self.graph}))}
        columns = {col: x for x, col in enumerate(sorted({qubit.col for qubit in self.graph}))}
        drawer = cirq.TextDiagramDrawer()
        for qubit in self.graph:
            drawer.write(columns[qubit.col], rows[qubit.row], label(qubit))
        for a, b in self.graph.edges:
            if a.is_adjacent(b):
                drawer.grid_line(columns[a.col], rows[a.row], columns[b.col], rows[b.row])
        return drawer.render(horizontal_spacing=2, use_unicode_characters=False)

    @cached_property
    def _as_calibrated(self) -> Channels:
        return self.channels(NoiseScale())
