"""A template under noise, as the sequence of channels that Google's model makes of it."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import NamedTuple, TypeVar

import cirq
import numpy as np

from qnnc.circuits.slots import Slot
from qnnc.compiler.template import Template, TwoQubitGate
from qnnc.hardware.noise import NoiseScale

Form = TypeVar("Form")


class Event(NamedTuple):
    """A slot, or a stack of Kraus operators. A gate is a stack of one."""

    wires: tuple[int, ...]
    action: np.ndarray | Slot


def is_noiseless(template: Template, noise: NoiseScale) -> bool:
    """Whether a state vector says all: no channel acts, and no measurement has a confusion map."""
    confused = any(getattr(op.gate, "confusion_map", None) for op in template.measurements)
    return (template.device is None or noise.is_zero) and not confused


def events(template: Template, noise: NoiseScale) -> Iterator[Event]:
    """Each gate, then its depolarising and coherent errors.

    The model decays every qubit in every moment. Those decays compose exactly, so each wait comes
    out as one channel, and none comes before a qubit's first gate, where it would fix |0>.
    """
    qubits, device = template.sites, template.device
    channels = None if device is None or noise.is_zero else device.channels(noise)

    @cache
    def native(gate: TwoQubitGate) -> np.ndarray:
        return cirq.unitary(template.native_gate(gate))[None]

    @cache
    def errors(wires: tuple[int, ...]) -> list[Event]:
        if channels is None:
            return []
        sites = [qubits[wire] for wire in wires]
        if len(wires) == 1:
            return [Event(wires, depolarizing(channels.one_qubit_depolarizing(*sites), 1))]
        return [
            Event(wires, depolarizing(channels.two_qubit_depolarizing(*sites), 2)),
            Event(wires, channels.coherent_error(*sites)[None]),
        ]

    @cache
    def decay(wire: int, duration_ns: float) -> list[Event]:
        if channels is None or duration_ns == 0:
            return []
        return [Event((wire,), thermal(*channels.decay(qubits[wire], duration_ns)))]

    now, latest = 0.0, dict[int, float]()
    for layer, length in zip(template.layers, template.layer_ns, strict=True):
        for gate in layer:
            for wire in gate.wires:
                yield from decay(wire, now - latest.get(wire, now))
                latest[wire] = now
            if isinstance(gate, TwoQubitGate):
                yield Event(gate.wires, native(gate))
            else:
                for factor in gate.factors:
                    yield Event(gate.wires, factor if isinstance(factor, Slot) else factor[None])
            yield from errors(gate.wires)
        now += length
    for wire in template.measured_wires:
        yield from decay(wire, now - latest.get(wire, now))


def converted(
    sequence: Iterable[Event], convert: Callable[[np.ndarray], Form]
) -> Iterator[tuple[tuple[int, ...], Form | Slot]]:
    """The wires and the converted channel of each event. Equal channels share one result."""
    known: dict[tuple[tuple[int, ...], bytes], Form] = {}
    for wires, action in sequence:
        if isinstance(action, Slot):
            yield wires, action
            continue
        if (key := (action.shape, action.tobytes())) not in known:
            known[key] = convert(action)
        yield wires, known[key]


def confusions(template: Template, noise: NoiseScale) -> list[np.ndarray]:
    """For each measured qubit, the probability of [true bit, reported bit].

    The chip's readout error comes first, and then what the measurement itself asks for.
    """
    matrices = []
    asked = asked_confusions(template.measurements)
    for wire, own in zip(template.measured_wires, asked, strict=True):
        qubit = template.sites[wire]
        up, down = template.device.channels(noise).readout(qubit) if template.device else (0, 0)
        matrices.append(np.array([[1.0 - up, up], [down, 1.0 - down]]) @ own)
    return matrices


def asked_confusions(measurements: Iterable[cirq.Operation]) -> list[np.ndarray]:
    """For each measured qubit, its confusion map and then its invert mask, as Cirq documents."""
    matrices = []
    for op in measurements:
        assert isinstance(op.gate, cirq.MeasurementGate)
        maps = op.gate.confusion_map
        if any(len(indices) != 1 for indices in maps):
            raise ValueError(
                f"the confusion map of measurement {op.gate.key!r} joins several qubits; "
                "give each qubit a map of its own, or apply the map to the outcomes afterwards"
            )
        check_confusion_map(op.gate)
        for index, flip in enumerate(op.gate.full_invert_mask()):
            matrix = np.asarray(maps.get((index,), np.eye(2)), dtype=float)
            matrices.append(matrix[:, ::-1] if flip else matrix)
    return matrices


def check_confusion_map(gate: cirq.MeasurementGate) -> None:
    """Raise ValueError unless the map holds probabilities, and names each qubit once at most."""
    indices = [index for group in gate.confusion_map for index in group]
    if len(set(indices)) < len(indices):
        raise ValueError(f"the confusion map of {gate.key!r} lists a qubit twice; list it once")
    for group, given in gate.confusion_map.items():
        matrix, size = np.asarray(given), 2 ** len(group)
        if matrix.shape != (size, size) or matrix.min() < 0 or not np.allclose(matrix.sum(1), 1):
            raise ValueError(
                f"the confusion map of {gate.key!r} needs a {size}x{size} matrix for {group}, "
                "with one row of probabilities that sum to 1 for each true value"
            )


@cache
def paulis(n_qubits: int) -> np.ndarray:
    """All products of I, X, Y and Z, in that order."""
    single = np.array([cirq.unitary(gate) for gate in (cirq.I, cirq.X, cirq.Y, cirq.Z)])
    if n_qubits == 1:
        return single.astype(complex)
    return np.array([np.kron(a, b) for a in paulis(n_qubits - 1) for b in single])


def depolarizing(probability: float, n_qubits: int) -> np.ndarray:
    """The Kraus operators of `cirq.depolarize`."""
    weights = np.full(4**n_qubits, probability / (4**n_qubits - 1))
    weights[0] = 1 - probability
    return np.sqrt(weights)[:, None, None] * paulis(n_qubits)


def thermal(population: float, coherence: float) -> np.ndarray:
    """The Kraus operators that scale the population of |1> and the coherences by these factors."""
    dephased = np.sqrt(max(population - coherence**2, 0))
    return np.array(
        [[[1, 0], [0, coherence]], [[0, np.sqrt(1 - population)], [0, 0]], [[0, 0], [0, dephased]]],
        dtype=complex,
    )


def misreading(error_0: float, error_1: float) -> np.ndarray:
    """Readout error as Kraus operators. As in Google's model, the qubit ends as it was read."""
    amplitudes = np.sqrt([1 - error_0, error_1, error_0, 1 - error_1])
    return np.diag(amplitudes).reshape(4, 2, 2)
