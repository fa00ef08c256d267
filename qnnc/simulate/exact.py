"""Exact outcome probabilities for every pair of rows, by the cheapest plan that the circuit allows.

- *By pair*: one run for each pair.
- *Cut in time*: all of u's slots can precede all of v's. Each u goes forward to the cut, the
  measurement goes backward through each v, and a matrix product gives every pair.
- *Cut in space*: u and v load separate registers. Each evolves alone, and the measurement goes
  backward once through the stretch that they share.
- *Cut before a cluster*: the cut in time, where u's few slots depend on the cluster too. The
  measurement goes backward once through the members, and that vector is remembered for later rows.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from qnnc.circuits.slots import Fillers, Slot, fill
from qnnc.circuits.state_prep.shallow_cache import FitCache
from qnnc.compiler.template import Template
from qnnc.hardware.noise import NoiseScale
from qnnc.simulate.events import is_noiseless
from qnnc.simulate.evolution import Evolution
from qnnc.simulate.rotations import Rotations, are_rotations
from qnnc.simulate.transfer_matrices import LinearMap, TransferCircuit, transfer_circuit
from qnnc.workers import gather

_HELD_BYTES = 2**29
_TASK_SECONDS = 1.0
# `Rotations` pays between these numbers of entries. With fewer there is little time to save, and
# with more its extra passes over the vector cost what it saves.
_FEW, _MANY = 2**6, 2**16
_BACKWARD_RUNS = FitCache(max_bytes=2**28)


class ByPair:
    """One forward run for each pair."""

    rows_per_block = 2**20

    def __init__(self, circuit: TransferCircuit, fillers: Fillers) -> None:
        self.circuit, self.fillers = circuit, fillers
        wires = range(circuit.n_wires)
        unread = [wire for wire in wires if wire not in circuit.effects]
        self.evolution = Evolution(circuit, circuit.steps, wires, keep=unread)
        self.memory_bytes = self.evolution.memory_bytes
        # Slots that see one row each leave a cut for large jobs, and pure states are quick anyway.
        self._may_rotate = (
            "uv" in fillers and not circuit.pure and _FEW < self.evolution.peak <= _MANY
        )

    def seconds(self, n_x: int, n_y: int) -> float:
        return n_x * n_y * self.evolution.seconds_per_row

    def probabilities(self, X: np.ndarray, Y: np.ndarray, n_jobs: int | None) -> np.ndarray:
        i, j = np.divmod(np.arange(len(X) * len(Y)), len(Y))
        return self.of_pairs(X, Y, i, j, n_jobs).reshape(len(X), len(Y), -1)

    def of_pairs(
        self, X: np.ndarray, Y: np.ndarray, i: np.ndarray, j: np.ndarray, n_jobs: int | None
    ) -> np.ndarray:
        """The outcomes of X[i[n]] with Y[j[n]] alone, as (pairs, outcomes)."""
        likely = self.evolution
        if self._may_rotate:
            likely = self._evolution_for(fill(self.fillers, X[i[:1]], Y[j[:1]]))
        jobs = (
            partial(self._run, X[i[task]], Y[j[task]], likely.rows_per_chunk)
            for task in _tasks(likely, len(i))
        )
        return np.concatenate(list(gather(jobs, len(i) * likely.seconds_per_row, n_jobs)))

    @cached_property
    def _rotations(self) -> Rotations:
        return Rotations(self.circuit)

    def _evolution_for(self, filled: Mapping[str, np.ndarray]) -> Evolution:
        return self._rotations if self._may_rotate and are_rotations(filled) else self.evolution

    def _run(self, X: np.ndarray, Y: np.ndarray, rows_per_chunk: int) -> np.ndarray:
        parts = []
        for rows in _slices(len(X), rows_per_chunk):
            filled = fill(self.fillers, X[rows], Y[rows])
            ends = self._evolution_for(filled).run(filled)
            parts.append((np.abs(ends) ** 2 if self.circuit.pure else ends).sum(axis=1))
        # A circuit without slots runs once, whatever the rows.
        return np.concatenate(parts) if self.fillers else parts[0].repeat(len(X), axis=0)


class Cut:
    """len(X) + len(Y) runs: a vector for each u, a vector for each v, and their inner products."""

    def __init__(
        self, fillers: Fillers, left: Evolution, right: Evolution, shared: Evolution | None = None
    ) -> None:
        self.fillers, self.left, self.right, self.shared = fillers, left, right, shared
        parts = [left, right] if shared is None else [left, right, shared]
        self.memory_bytes = max(part.memory_bytes for part in parts)
        circuit = left.circuit
        self._width = circuit.dimension ** len(right.keep)
        self._outcomes = int(np.prod([effect.shape[1] for effect in circuit.effects.values()]))
        self._entry_bytes = 16 if circuit.pure else 8
        row_bytes = self._entry_bytes * self._width * (self._outcomes if shared else 1)
        self.rows_per_block = max(1, _HELD_BYTES // row_bytes)
        self._held: tuple[np.ndarray, np.ndarray] | None = None

    def seconds(self, n_x: int, n_y: int) -> float:
        passes = 1 if self._can_hold(n_y) else -(-n_x // self.rows_per_block)
        seconds = n_x * self.left.seconds_per_row + passes * n_y * self.right.seconds_per_row
        products = n_x * n_y * self._width * self._outcomes
        if self.shared:
            seconds += self.shared.seconds_per_row
            products += n_x * self._width**2 * self._outcomes
        return seconds + 1e-10 * products

    def probabilities(self, X: np.ndarray, Y: np.ndarray, n_jobs: int | None) -> np.ndarray:
        seconds = self.seconds(len(X), len(Y))

        def vectors(evolution: Evolution, side: str, rows: np.ndarray) -> Iterator[np.ndarray]:
            run = partial(_vectors, evolution, side, self.fillers[side])
            jobs = (partial(run, rows[task]) for task in _tasks(evolution, len(rows)))
            return gather(jobs, seconds, n_jobs)

        left = np.concatenate(list(vectors(self.left, "u", X)))
        if self.shared:
            left = (left[:, 0] @ self._effect).reshape(len(X), self._width, -1).swapaxes(1, 2)
        if not self._can_hold(len(Y)):
            return np.concatenate([self._meet(left, v) for v in vectors(self.right, "v", Y)], 1)
        if self._held is None or self._held[0] is not Y:
            self._held = (Y, np.concatenate(list(vectors(self.right, "v", Y))))
        return self._meet(left, self._held[1])

    def release(self) -> None:
        """Forget the vectors that are held for the next block of X."""
        self._held = None
        vars(self).pop("_effect", None)

    def _can_hold(self, n_y: int) -> bool:
        outcomes = 1 if self.shared else self._outcomes
        return n_y * self._width * outcomes * self._entry_bytes <= _HELD_BYTES

    @cached_property
    def _effect(self) -> np.ndarray:
        assert self.shared
        return self.shared.run({}).reshape(self.left.circuit.dimension ** len(self.left.keep), -1)

    def _meet(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        products = left.reshape(-1, self._width) @ right.reshape(-1, self._width).T
        products = products.reshape(*left.shape[:2], *right.shape[:2]).swapaxes(1, 2)
        products = products.reshape(len(left), len(right), -1)
        return np.abs(products) ** 2 if self.left.circuit.pure else products


class ClusterCut(Cut):
    """One backward run for each row of Y, and a short forward run for each pair.

    The process remembers a backward run by all that decides it, so it serves later calls too.
    """

    def __init__(
        self, fillers: Fillers, left: Evolution, right: Evolution, steps: Sequence[LinearMap]
    ) -> None:
        super().__init__(fillers, left, right)
        self._steps = steps

    def seconds(self, n_x: int, n_y: int) -> float:
        per_pair = self.left.seconds_per_row + 1e-10 * self._width * self._outcomes
        return n_y * (self.right.seconds_per_row + n_x * per_pair)

    def probabilities(self, X: np.ndarray, Y: np.ndarray, n_jobs: int | None) -> np.ndarray:
        return np.concatenate([self._column(X, y, n_jobs) for y in Y], axis=1)

    def _column(self, X: np.ndarray, y: np.ndarray, n_jobs: int | None) -> np.ndarray:
        right, filler = self._backward(y), partial(_beside, self.fillers["uv"], y)
        jobs = (partial(_vectors, self.left, "uv", filler, X[t]) for t in _tasks(self.left, len(X)))
        lefts = gather(jobs, len(X) * self.left.seconds_per_row, n_jobs)
        return np.concatenate([self._meet(left, right) for left in lefts])

    def _backward(self, y: np.ndarray) -> np.ndarray:
        filled = self.fillers["v"](y[None])
        key = self._digest + hashlib.blake2b(filled.tobytes()).digest()
        vector = _BACKWARD_RUNS.get([key]).get(key)
        if vector is None:
            vector = self.right.run({"v": filled}).swapaxes(1, 2).tobytes()
            _BACKWARD_RUNS.put({key: vector})
        return np.frombuffer(vector).reshape(1, self._outcomes, self._width)

    @cached_property
    def _digest(self) -> bytes:
        """A hash of the backward run's maps, noise included, and of its two ends."""
        circuit = self.right.circuit
        digest = hashlib.blake2b(repr((self.right.keep, circuit.measured)).encode())
        for wires, matrix in (*self._steps, *circuit.effects.items()):
            digest.update(repr(wires).encode())
            digest.update(repr(matrix).encode() if isinstance(matrix, Slot) else matrix.tobytes())
        return digest.digest()


def exact_plans(
    template: Template, fillers: Fillers, noise: NoiseScale, all_outcomes: bool
) -> Iterator[ByPair | Cut]:
    """The plans that are exact for this circuit, and may be the cheapest."""
    noiseless = is_noiseless(template, noise)
    has_sides = set(fillers) == {"u", "v"}
    for pure in (True, False) if noiseless else (False,):
        if noiseless and not pure and not has_sides:
            continue
        circuit = transfer_circuit(template, noise, pure=pure, all_outcomes=all_outcomes)
        has_cluster = set(fillers) == {"uv", "v"} and not pure
        cluster_cuts = list(_cuts(circuit, fillers, "uv")) if has_cluster else []
        # Even one row takes a cluster's cut, since the backward run is likely to be remembered.
        # Only a backward run of every outcome may cost more than the rows do.
        if all_outcomes or not cluster_cuts:
            yield ByPair(circuit, fillers)
        yield from cluster_cuts
        # Amplitudes add up to a probability across a cut only if no wire goes unread.
        if has_sides and len(circuit.effects) == circuit.n_wires:
            yield from _cuts(circuit, fillers, "u")


def _cuts(circuit: TransferCircuit, fillers: Fillers, side: str) -> Iterator[Cut]:
    u_steps, after_u = _split_at(circuit.steps, side)
    if any(_is_slot(step, "v") for step in u_steps):
        return
    everything, u_wires = range(circuit.n_wires), _wires(u_steps)
    left = Evolution(circuit, u_steps, u_wires, keep=u_wires)
    right = Evolution(circuit, after_u, everything, u_wires, backwards=True)
    if side == "uv":
        yield ClusterCut(fillers, left, right, after_u)
        return
    yield Cut(fillers, left, right)
    v_steps, rest = _split_at(after_u, "v")
    v_wires = _wires(v_steps)
    if set(u_wires).isdisjoint(v_wires):
        right = Evolution(circuit, v_steps, v_wires, keep=v_wires)
        shared = Evolution(circuit, rest, everything, [*u_wires, *v_wires], backwards=True)
        yield Cut(fillers, left, right, shared)


def _split_at(steps: Sequence[LinearMap], side: str) -> tuple[list[LinearMap], list[LinearMap]]:
    """The steps on which the slots of `side` depend, those included, and all the others."""
    needed: set[int] = set()
    past: list[LinearMap] = []
    rest: list[LinearMap] = []
    for step in reversed(steps):
        if _is_slot(step, side) or needed.intersection(step.wires):
            needed.update(step.wires)
            past.append(step)
        else:
            rest.append(step)
    return past[::-1], rest[::-1]


def _is_slot(step: LinearMap, side: str) -> bool:
    return isinstance(step.matrix, Slot) and step.matrix.side == side


def _wires(steps: Sequence[LinearMap]) -> list[int]:
    return sorted({wire for step in steps for wire in step.wires})


def _vectors(
    evolution: Evolution, side: str, filler: Callable[..., np.ndarray], rows: np.ndarray
) -> np.ndarray:
    """One side's vectors, as (rows, outcomes, entries)."""
    chunks = _slices(len(rows), evolution.rows_per_chunk)
    return np.concatenate([evolution.run({side: filler(rows[c])}).swapaxes(1, 2) for c in chunks])


def _beside(filler: Callable[..., np.ndarray], y: np.ndarray, X: np.ndarray) -> np.ndarray:
    return filler(X, np.broadcast_to(y, (len(X), len(y))))


def _tasks(evolution: Evolution, n_rows: int) -> Iterator[slice]:
    """Slices of the rows. They ignore the number of workers, so the result does too."""
    by_time = int(_TASK_SECONDS / evolution.seconds_per_row)
    return _slices(n_rows, max(1, min(by_time, 2**22 // evolution.peak)))


def _slices(length: int, step: int) -> Iterator[slice]:
    return (slice(start, min(start + step, length)) for start in range(0, length, step))
