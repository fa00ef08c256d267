"""Solves the one-qubit gates again for the two-qubit gates as the calibration describes them.

Each stretch of the circuit is fitted alone. One that loads a vector is fitted for each row, to that
vector's own state, so the cut stays and no fit ever meets an overlap. One without data is fitted
once, on random states, and fixed members once, on the states of random rows. The fit sees the
calibration and the rows, and nothing else.
"""

import hashlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from itertools import count

import cirq
import numpy as np

from qnnc.circuits.slots import Fillers, Slot, fill
from qnnc.circuits.state_prep.shallow_cache import FitCache
from qnnc.compiler.flatten import Factor
from qnnc.compiler.template import OneQubitGate, Template, TwoQubitGate
from qnnc.hardware.noise import NoiseScale
from qnnc.mitigate.state_fit import Coupling, Operation, evolve, fit
from qnnc.mitigate.stretches import SHARED, Stretch, stretches

MAX_QUBITS = 16
"""The widest stretch that is fitted."""

# Random states stand for whatever earlier stretches left on the wires.
_SHARED_INPUTS, _INPUTS_FOR_EACH_ROW = 16, 2
_ENTRIES_AT_ONCE = 2**15
_SECONDS_PER_GATE, _SECONDS_PER_ENTRY = 2.5e-3, 1e-6

_MEMBER_FITS = FitCache(max_bytes=2**27)
_unitary = cache(cirq.unitary)


def compensated(
    template: Template, fillers: Fillers, noise: NoiseScale, n_features: int
) -> tuple[Template, Fillers]:
    """The same moments with new one-qubit gates, for the device's angle errors at this scale."""
    if template.device is None or not noise.coherent:
        return template, fillers
    parts = [part for part in stretches(template) if part.pieces]
    factors: dict[int, list[Factor]] = defaultdict(list)
    new_fillers = {}
    for n, part in enumerate(parts):
        earlier, later = ({w for p in ps for w in p.wires} for ps in (parts[:n], parts[n + 1 :]))
        fitter: _Fitter
        if part.side == "v" and parts[0].side == "uv":
            fitter = _MemberFitter(template, fillers, noise, parts[0], part, later, n_features)
        else:
            fitter = _Fitter(template, fillers, noise, part, earlier, later)
        if part.side == SHARED:
            new: list[Factor] = list(fitter.gates({})[0])
        else:
            new_fillers[part.side] = fitter
            new = [Slot(part.side, index) for index in range(len(fitter.numbers))]
        for number, factor in zip(fitter.numbers, new, strict=True):
            factors[number].append(factor)
    numbers = count()
    layers = tuple(
        tuple(
            OneQubitGate(gate.wires[0], tuple(factors[number])) if number in factors else gate
            for gate, number in zip(layer, numbers, strict=False)
        )
        for layer in template.layers
    )
    return replace(template, layers=layers), new_fillers


def fit_seconds(template: Template, n_x: int, n_y: int) -> float:
    """A rough time on one core. Raises ValueError if a stretch is too wide to fit."""
    seconds, fits = 0.0, {"u": n_x, "v": n_y, "uv": n_x * n_y, SHARED: _SHARED_INPUTS}
    parts = stretches(template)
    if parts[0].side == "uv":
        fits["v"] *= _SHARED_INPUTS
    for part in parts:
        if len(part.wires) > MAX_QUBITS:
            raise ValueError(
                f"compensate would hold a state of {len(part.wires)} qubits, over its limit of "
                f"{MAX_QUBITS}; use the inversion test, fewer features, or mitigation 'twirl'"
            )
        seconds += len(part.pieces) * _SECONDS_PER_GATE + fits[part.side] * _seconds_per_row(part)
    return seconds


def _seconds_per_row(part: Stretch) -> float:
    return len(part.pieces) * 2 ** len(part.wires) * _SECONDS_PER_ENTRY


class _Fitter:
    """One stretch on wires of its own. Called with rows, it is the filler of that stretch."""

    def __init__(
        self,
        template: Template,
        fillers: Fillers,
        noise: NoiseScale,
        part: Stretch,
        earlier: set[int],
        later: set[int],
    ) -> None:
        self.side, self.backwards = part.side, part.backwards
        self.seconds_per_row = _seconds_per_row(part)
        self.fillers = {s: f for s, f in fillers.items() if s in part.slot_sides}
        self.numbers = [number for number, gate in part.pieces if isinstance(gate, OneQubitGate)]
        self.originals = [gate for _, gate in part.pieces if isinstance(gate, OneQubitGate)]
        self.wires = wires = sorted(part.wires)
        self.operations = [_operation(template, noise, gate, wires) for _, gate in part.pieces]
        # How an unread wire ends does not matter, so the fit gets a gate there that never runs.
        self.unread = [wire for wire in wires if wire not in {*later, *template.measured_wires}]
        self.operations += map(wires.index, self.unread)
        if part.backwards:
            self.operations = [*map(_inverse, reversed(self.operations))]
            self.inputs = _ends(template, noise, wires, self.unread)
        else:
            n_inputs = _SHARED_INPUTS if part.side == SHARED else _INPUTS_FOR_EACH_ROW
            self.inputs = _starts([wire in earlier for wire in wires], n_inputs)

    def __call__(self, *rows: np.ndarray) -> np.ndarray:
        return self.gates(fill(self.fillers, rows[0], rows[-1]))

    def gates(self, filled: Mapping[str, np.ndarray]) -> np.ndarray:
        """The new one-qubit gates for these filled slots, as (rows, gates, 2, 2)."""
        n_rows = max(map(len, filled.values()), default=1)
        gates = np.empty((n_rows, len(self.originals) + len(self.unread), 2, 2), dtype=complex)
        gates[:] = np.eye(2)
        for n, gate in enumerate(self.originals):
            gates[:, n] = gate.unitary(filled)
        if any(isinstance(operation, Coupling) for operation in self.operations):
            step = max(1, _ENTRIES_AT_ONCE // self.inputs.size)
            for start in range(0, n_rows, step):
                gates[start : start + step] = self._fitted(gates[start : start + step])
        return gates[:, : len(self.originals)]

    def _fitted(self, gates: np.ndarray) -> np.ndarray:
        def directed(gates: np.ndarray) -> np.ndarray:
            return gates[:, ::-1].conj().swapaxes(2, 3) if self.backwards else gates

        by_gate = np.ascontiguousarray(np.moveaxis(directed(gates), 0, -1))
        return directed(np.moveaxis(fit(self.operations, by_gate, self.inputs), -1, 0))


class _MemberFitter(_Fitter):
    """The members' stretch, which takes in whatever the `loading` of a row leaves.

    Those states fill a small part of the space, and a fit to random states would miss it.
    """

    def __init__(
        self,
        template: Template,
        fillers: Fillers,
        noise: NoiseScale,
        loading: Stretch,
        part: Stretch,
        later: set[int],
        n_features: int,
    ) -> None:
        super().__init__(template, fillers, noise, part, set(), later)
        self._loading = [_operation(template, noise, g, self.wires) for _, g in loading.pieces]
        self._loading_gates = [g for _, g in loading.pieces if isinstance(g, OneQubitGate)]
        self._row_filler = fillers["uv"]
        self._probes = np.random.default_rng(0).normal(size=(_SHARED_INPUTS, n_features))

    def __call__(self, *rows: np.ndarray) -> np.ndarray:
        clusters, places = np.unique(rows[0], axis=0, return_inverse=True)
        return np.stack([self._for_cluster(y) for y in clusters])[places.ravel()]

    def _for_cluster(self, y: np.ndarray) -> np.ndarray:
        X = self._probes * np.sqrt(np.mean(y**2))
        filled, shape = {"uv": self._row_filler(X, np.tile(y, (len(X), 1)))}, (len(X), 2, 2)
        gates = (np.broadcast_to(gate.unitary(filled), shape) for gate in self._loading_gates)
        zeros = np.eye(2 ** len(self.wires), 1, dtype=complex)[..., None].repeat(len(X), axis=2)
        self.inputs = evolve(self._loading, [np.moveaxis(g, 0, -1) for g in gates], zeros)[:, 0]
        return super().__call__(y[None])[0]

    def _fitted(self, gates: np.ndarray) -> np.ndarray:
        """A fit takes longer than a backward run, so it too is remembered from call to call."""
        digest = hashlib.blake2b(gates.tobytes() + self.inputs.tobytes())
        for operation in self.operations:
            for field in operation if isinstance(operation, Coupling) else [operation]:
                digest.update(np.asarray(field).tobytes())
        key = digest.digest()
        if (found := _MEMBER_FITS.get([key]).get(key)) is None:
            found = super()._fitted(gates).tobytes()
            _MEMBER_FITS.put({key: found})
        return np.frombuffer(found, dtype=complex).reshape(gates.shape)


def _operation(
    template: Template, noise: NoiseScale, gate: OneQubitGate | TwoQubitGate, wires: list[int]
) -> Operation:
    if isinstance(gate, OneQubitGate):
        return wires.index(gate.wire)
    assert template.device
    ideal = _unitary(template.native_gate(gate))
    error = template.device.channels(noise).coherent_error(*(template.sites[w] for w in gate.wires))
    return Coupling(wires.index(gate.a), wires.index(gate.b), ideal, error @ ideal)


def _inverse(operation: Operation) -> Operation:
    if isinstance(operation, Coupling):
        return operation._replace(ideal=operation.ideal.conj().T, actual=operation.actual.conj().T)
    return operation


def _starts(in_use: list[bool], n_inputs: int) -> np.ndarray:
    """States that are random on the wires in use, and |0> on the others."""
    sizes = [2 if used else 1 for used in in_use]
    shape = (*sizes, n_inputs if any(in_use) else 1)
    real, imaginary = np.random.default_rng(0).normal(size=(2, *shape))
    padding = [*((0, 2 - size) for size in sizes), (0, 0)]
    states = np.pad(real + 1j * imaginary, padding).reshape(-1, shape[-1])
    return states / np.linalg.norm(states, axis=0)


def _ends(template: Template, noise: NoiseScale, wires: list[int], spare: list[int]) -> np.ndarray:
    """The state that counts as the good outcome: zeros, and each spare wire as routing leaves it.

    A spare wire never holds data at the end, so the circuit with empty slots shows its state.
    """
    ends = dict.fromkeys(wires, np.array([1, 0j]))
    if spare:
        every = list(range(len(template.qubits)))
        operations = [_operation(template, noise, gate, every) for gate in template.gates()]
        fixed = (
            OneQubitGate(gate.wire, tuple(f for f in gate.factors if not isinstance(f, Slot)))
            for gate in template.gates()
            if isinstance(gate, OneQubitGate)
        )
        zeros = np.eye(2 ** len(every), 1, dtype=complex)[..., None]
        state = evolve(operations, [gate.unitary({})[..., None] for gate in fixed], zeros)
        for wire in spare:
            halves = state.reshape(2**wire, 2, -1).swapaxes(0, 1).reshape(2, -1)
            ends[wire] = np.linalg.eigh(halves @ halves.conj().T)[1][:, -1]
    return cirq.kron(*(end[:, None] for end in ends.values()))
