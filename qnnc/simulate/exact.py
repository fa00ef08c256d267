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
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial

import numpy as np
from joblib import effective_n_jobs

from qnnc import limits
from qnnc.circuits.slots import Fillers, RyFiller, Slot, fill
from qnnc.circuits.state_prep.shallow_cache import FitCache
from qnnc.compiler.template import Template
from qnnc.hardware.noise import NoiseScale
from qnnc.simulate.events import is_noiseless
from qnnc.simulate.evolution import Evolution
from qnnc.simulate.rotations import Rotations
from qnnc.simulate.transfer_matrices import LinearMap, TransferCircuit, transfer_circuit
from qnnc.workers import gather

_HELD_BYTES = 2**31
# Each task reads all the held vectors, so it brings enough rows of its own to be worth that.
_ROWS_MET, _MET_BYTES, _ENTRIES_MET = 32, 2**28, 2**9
_TASK_SECONDS, _FILLING_SECONDS = 0.5, 3e-6
# `Rotations` pays between these numbers of entries. With fewer there is little time to save, and
# with more its extra passes over the vector cost what it saves.
_FEW, _MANY = 2**6, 2**16
_BACKWARD_RUNS = FitCache(max_bytes=2**28)

_Work = Callable[[np.ndarray], np.ndarray]


class ByPair:
    """One forward run for each pair."""

    rows_per_block = 2**20

    def __init__(self, circuit: TransferCircuit, fillers: Fillers) -> None:
        self.circuit, self.fillers = circuit, fillers
        wires = range(circuit.n_wires)
        unread = [wire for wire in wires if wire not in circuit.effects]
        self.evolution = Evolution(circuit, circuit.steps, wires, keep=unread)
        self.memory_bytes = self.evolution.memory_bytes

    def seconds(self, n_x: int, n_y: int) -> float:
        return n_x * n_y * self.evolution.seconds_per_row

    @property
    def speedup(self) -> float:
        """How much quicker than `seconds` it runs.

        Plans are chosen without it, since another choice would change what a seed gives.
        """
        quickest, _ = self._quickest
        if quickest is self.evolution:
            return 1
        return self.evolution.seconds_per_row / (quickest.seconds_per_row + _FILLING_SECONDS)

    def probabilities(self, X: np.ndarray, Y: np.ndarray, n_jobs: int | None) -> np.ndarray:
        i, j = np.divmod(np.arange(len(X) * len(Y)), len(Y))
        return self.of_pairs(X, Y, i, j, n_jobs).reshape(len(X), len(Y), -1)

    def of_pairs(
        self, X: np.ndarray, Y: np.ndarray, i: np.ndarray, j: np.ndarray, n_jobs: int | None
    ) -> np.ndarray:
        """The outcomes of X[i[n]] with Y[j[n]] alone, as (pairs, outcomes)."""
        evolution, fillers = self._quickest
        per_row = _seconds_per_row(evolution, *fillers.values())
        jobs = (partial(self._run, X[i[t]], Y[j[t]]) for t in _tasks(evolution, per_row, len(i)))
        return np.concatenate(list(gather(jobs, len(i) * per_row, n_jobs)))

    @cached_property
    def _quickest(self) -> tuple[Evolution, Fillers]:
        """The evolution that runs, and what fills its slots."""
        angles = {side: f.angles for side, f in self.fillers.items() if isinstance(f, RyFiller)}
        # Slots that see one row each leave a cut for large jobs, and pure states are quick anyway.
        pays = "uv" in angles and not self.circuit.pure and _FEW < self.evolution.peak <= _MANY
        if pays and len(angles) == len(self.fillers):
            return Rotations(self.circuit), angles
        return self.evolution, self.fillers

    def _run(self, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        evolution, fillers = self._quickest
        parts = []
        for rows in _slices(len(X), evolution.rows_per_chunk):
            ends = evolution.run(fill(fillers, X[rows], Y[rows]))
            parts.append((np.abs(ends) ** 2 if self.circuit.pure else ends).sum(axis=1))
        # A circuit without slots runs once, whatever the rows.
        return np.concatenate(parts) if self.fillers else parts[0].repeat(len(X), axis=0)


class Cut:
    """len(X) + len(Y) runs: a vector for each u, a vector for each v, and their inner products."""

    speedup = 1

    def __init__(
        self, fillers: Fillers, left: Evolution, right: Evolution, shared: Evolution | None = None
    ) -> None:
        self.fillers, self.left, self.right, self.shared = fillers, left, right, shared
        parts = [left, right] if shared is None else [left, right, shared]
        self.memory_bytes = max(part.memory_bytes for part in parts)
        circuit = left.circuit
        self._width = circuit.dimension ** len(right.keep)
        self._outcomes = int(np.prod([effect.shape[1] for effect in circuit.effects.values()]))
        # qsim's vectors are in single precision. One that has met the shared stretch is in double.
        self._entry_bytes = 8 if circuit.pure else 4
        row_bytes = self._entry_bytes * self._width * (2 * self._outcomes if shared else 1)
        self._budget = min(_HELD_BYTES, limits.memory_budget_bytes() // 2)
        self.rows_per_block = max(1, int(self._budget // row_bytes))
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
        """One side's vectors are held, Y's if they fit, and the other's go by a few at a time."""
        if self.shared:
            _ = self._effect  # Worked out here, so that no worker does it again.
        if not self._can_hold(len(Y)):
            held = self._all(self._lefts, "u", X, n_jobs)
            meet = partial(self._meet_held, held, None)
            return np.concatenate(list(self._spread(meet, "v", Y, n_jobs, _ROWS_MET)), axis=1)
        if self._held is None or self._held[0] is not Y:
            self._held = (Y, self._all(self._rights, "v", Y, n_jobs))
        meet = partial(self._meet_held, None, self._held[1])
        return np.concatenate(list(self._spread(meet, "u", X, n_jobs, _ROWS_MET)))

    def release(self) -> None:
        """Forget the vectors that are held for the next block of X."""
        self._held = None
        vars(self).pop("_effect", None)

    def _can_hold(self, n_y: int) -> bool:
        outcomes = 1 if self.shared else self._outcomes
        return n_y * self._width * outcomes * self._entry_bytes <= self._budget

    def _spread(
        self, work: _Work, side: str, rows: np.ndarray, n_jobs: int | None, least: int = 1
    ) -> Iterator[np.ndarray]:
        """The work on one side's rows, in tasks of at `least` so many."""
        evolution = self.left if side == "u" else self.right
        per_row = _seconds_per_row(evolution, self.fillers[side])
        least = min(least, max(1, _MET_BYTES // (8 * self._width * self._outcomes)))
        jobs = (partial(work, rows[t]) for t in _tasks(evolution, per_row, len(rows), least))
        return gather(jobs, len(rows) * per_row, n_jobs)

    def _all(self, vectors: _Work, side: str, rows: np.ndarray, n_jobs: int | None) -> np.ndarray:
        """Filled in place, since joining the parts would hold them twice."""
        start, whole = 0, np.empty(0)
        for part in self._spread(vectors, side, rows, n_jobs):
            whole = whole if start else np.empty((len(rows), *part.shape[1:]), part.dtype)
            whole[start : start + len(part)], start = part, start + len(part)
        return whole

    def _lefts(self, X: np.ndarray) -> np.ndarray:
        left = _vectors(self.left, "u", self.fillers["u"], X)
        if self.shared:
            return (left[:, 0] @ self._effect).reshape(len(X), self._width, -1).swapaxes(1, 2)
        return left

    def _rights(self, Y: np.ndarray) -> np.ndarray:
        return _vectors(self.right, "v", self.fillers["v"], Y)

    def _meet_held(
        self, left: np.ndarray | None, right: np.ndarray | None, rows: np.ndarray
    ) -> np.ndarray:
        """The side that is None is that of `rows`."""
        left = self._lefts(rows) if left is None else left
        return self._meet(left, self._rights(rows) if right is None else right)

    @cached_property
    def _effect(self) -> np.ndarray:
        assert self.shared
        return self.shared.run({}).reshape(self.left.circuit.dimension ** len(self.left.keep), -1)

    def _meet(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        a, b = left.reshape(-1, self._width), right.reshape(-1, self._width)
        double = np.result_type(a, float)
        products = np.zeros((len(a), len(b)), double)
        # In pieces, so that the copies in double precision stay in the cache.
        for part in _slices(self._width, _ENTRIES_MET):
            products += a[:, part].astype(double) @ b[:, part].astype(double).T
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
        right, filler = self._backward(y, n_jobs), partial(_beside, self.fillers["uv"], y)
        per_row = _seconds_per_row(self.left, self.fillers["uv"])
        jobs = (
            partial(self._meet_cluster, filler, right, X[t])
            for t in _tasks(self.left, per_row, len(X))
        )
        return np.concatenate(list(gather(jobs, len(X) * per_row, n_jobs)))

    def _meet_cluster(self, filler: _Work, right: np.ndarray, X: np.ndarray) -> np.ndarray:
        return self._meet(_vectors(self.left, "uv", filler, X), right)

    def _backward(self, y: np.ndarray, n_jobs: int | None) -> np.ndarray:
        filled = self.fillers["v"](y[None])
        key = self._digest + hashlib.blake2b(filled.tobytes()).digest()
        vector = _BACKWARD_RUNS.get([key]).get(key)
        if vector is None:
            vector = (
                self.right.run({"v": filled}, effective_n_jobs(n_jobs)).swapaxes(1, 2).tobytes()
            )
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
    single = np.complex64 if evolution.circuit.pure else np.float32
    runs = (evolution.run({side: filler(rows[c])}).swapaxes(1, 2) for c in chunks)
    return np.concatenate([run.astype(single) for run in runs])


def _beside(filler: Callable[..., np.ndarray], y: np.ndarray, X: np.ndarray) -> np.ndarray:
    return filler(X, np.broadcast_to(y, (len(X), len(y))))


def _seconds_per_row(evolution: Evolution, *fillers: object) -> float:
    """With the time of any filler that states one, as those that fit gates do."""
    return evolution.seconds_per_row + sum(getattr(one, "seconds_per_row", 0) for one in fillers)


def _tasks(evolution: Evolution, per_row: float, n_rows: int, least: int = 1) -> Iterator[slice]:
    """Slices of the rows. They ignore the number of workers, so the result does too."""
    return _slices(n_rows, max(least, min(int(_TASK_SECONDS / per_row), 2**22 // evolution.peak)))


def _slices(length: int, step: int) -> Iterator[slice]:
    return (slice(start, min(start + step, length)) for start in range(0, length, step))
