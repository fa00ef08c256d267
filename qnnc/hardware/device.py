"""A chip: its layout, its native two-qubit gate and its calibration."""

import hashlib
import html
import math
import os
import re
import warnings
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
from qnnc.hardware.medians import SOURCES, check_median, median_of, with_median
from qnnc.hardware.noise import CALIBRATED, Channels, NoiseScale
from qnnc.hardware.saved_device import save_device


def preformatted(text: str) -> str:
    """A text drawing as HTML for a notebook."""
    return f'<pre style="overflow: auto; white-space: pre;">{html.escape(text)}</pre>'


@lru_cache(maxsize=256)
def _channels(device: "Device", noise: NoiseScale) -> Channels:
    return Channels(device.calibration, device.gate_name, noise)


@lru_cache(maxsize=256)
def _with_median(device: "Device", name: str, value: float) -> tuple[Calibration, float]:
    return with_median(device.calibration, device.gate_name, name, value)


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
        return isinstance(other, Device) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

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
        return hashlib.sha256(self._contents().encode()).hexdigest()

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

    def with_errors(
        self,
        *,
        two_qubit_error: float | None = None,
        one_qubit_error: float | None = None,
        readout_error: float | None = None,
        t1_us: float | None = None,
        tphi_us: float | None = None,
        **unknown: Any,
    ) -> "Device":
        """This chip with other medians, as a new device. The spread between its qubits stays.

        Each value becomes the median that `medians` and `qnnc devices` give, through one factor on
        the calibration of every qubit or coupler. Angle errors follow `two_qubit_error`, and
        `readout_error` is the mean of the two misreadings. A gate error includes decay: one below
        what decay alone causes draws a warning, and the device has the least that can be reached.

        >>> import qnnc
        >>> chip = qnnc.load_device("rainbow").with_errors(two_qubit_error=0.008, t1_us=40)
        >>> chip, round(chip.medians()["two_qubit_error"], 6)
        (<Device rainbow_modified: 23 qubits, sycamore>, 0.008)
        """
        given = locals()
        checks.some_of("chip error", unknown, SOURCES)
        wanted = {
            name: value if _is_endless(name, value) else check_median(name, value)
            for name in SOURCES
            if (value := given[name]) is not None
        }
        device = self
        for name, value in wanted.items():
            calibration, reached = _with_median(device, name, value)
            device = replace(device, calibration=calibration)
            if not math.isclose(reached, value, rel_tol=1e-6):
                warnings.warn(_unreached(self.name, name, value, reached), stacklevel=2)
        if device == self:
            return self
        changes = ", ".join(f"{name} {device.medians()[name]:.4g}" for name in wanted)
        return replace(
            device,
            name=f"{self.name.removesuffix('_modified')}_modified",
            description=f"A model of {self.name} with the medians {changes}.",
        )

    def medians(self, noise: NoiseScale = CALIBRATED) -> dict[str, float]:
        """The five medians that `with_errors` sets, as the model applies them at a noise scale.

        >>> import qnnc
        >>> round(qnnc.load_device("willow_pink").medians()["readout_error"], 4)
        0.0072
        """
        return {name: median_of(name, self.channels(noise)) for name in SOURCES}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a device file that needs no other file, and that `load_device` reads as this chip.

        It replaces only a file that it wrote and that nobody has edited since.

        >>> import pathlib, tempfile, qnnc
        >>> chip = qnnc.load_device("rainbow").drifted(0.3, random_state=0)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     chip.save(path := pathlib.Path(folder, "chip.toml"))
        ...     qnnc.load_device(path) == chip
        True
        """
        save_device(self, path)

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
            **self.medians(),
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

    def _contents(self) -> str:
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
        return repr(contents)

    @cached_property
    def _identity(self) -> tuple[str, bytes]:
        """What equality compares. Unlike the fingerprint, it takes NumPy's floats for Python's."""
        text = re.sub(r"np\.float64\((.*?)\)", r"\1", self._contents())
        return hashlib.sha256(text.encode()).hexdigest(), self.specification

    @cached_property
    def _as_calibrated(self) -> Channels:
        return self.channels(CALIBRATED)


def _is_endless(name: str, value: Any) -> bool:
    return name.endswith("_us") and isinstance(value, float) and value == math.inf


def _unreached(device_name: str, name: str, value: float, reached: float) -> str:
    start = f"{name}={value:g} cannot be reached on {device_name}"
    if reached < value:
        return f"{start}, where some qubits have no error to scale; it has {reached:.3g}"
    return (
        f"{start}: decay alone gives {reached:.3g}, and that is what applies; raise t1_us and "
        "tphi_us to go lower"
    )
