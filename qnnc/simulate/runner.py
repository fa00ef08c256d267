"""Runs a template on every pair of rows, and returns how often each outcome came up."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import cirq
import numpy as np

from qnnc import limits
from qnnc.circuits.slots import Fillers, fill_pair
from qnnc.hardware.noise import NoiseScale
from qnnc.hardware.template import Template
from qnnc.simulate.events import is_noiseless
from qnnc.simulate.exact import ByPair, Cut, exact_plans
from qnnc.simulate.trajectories import Trajectories, sampling_seconds
from qnnc.simulate.workers import gather

NARROWER = "use fewer features (PCA), the inversion test or the amplitude encoding"
_CIRCUITS_PER_BATCH = 200


@dataclass(frozen=True)
class Backend:
    """Where and how circuits run. `shots=None` asks for exact probabilities."""

    simulator: str | cirq.Sampler
    noise: NoiseScale
    shots: int | None
    n_jobs: int | None = None


class Runner:
    """One template on one back end. Construction refuses what cannot run, before any long work.

    The outcomes are all zeros alone or, with `all_outcomes`, every bit string in big-endian order.
    """

    def __init__(
        self,
        template: Template,
        fillers: Fillers,
        backend: Backend,
        size: tuple[int, int] = (1, 1),
        all_outcomes: bool = False,
        cure: str = NARROWER,
    ) -> None:
        self.template, self.fillers, self.backend = template, fillers, backend
        self.n_outcomes = 2 ** len(template.measured) if all_outcomes else 1
        self.exact: ByPair | Cut | None = None
        n_wires, shots = len(template.qubits), backend.shots
        by_shots = size[0] * size[1] * sampling_seconds(template, backend.noise, shots or 0)
        self.seconds = by_shots if isinstance(backend.simulator, str) else 0.0
        if isinstance(backend.simulator, str):
            check_state_fits(n_wires, cure)
        if backend.simulator in ("auto", "exact"):
            plans = list(exact_plans(template, fillers, backend.noise, all_outcomes))
            budget = limits.memory_budget_bytes()
            best = min(
                plans, key=lambda plan: (max(plan.memory_bytes, budget), plan.seconds(*size))
            )
            if backend.simulator == "exact" or shots is None:
                by_trajectories = "give shots with simulator 'auto' or 'trajectories', or "
                limits.require_memory(
                    best.memory_bytes,
                    f"exact simulation of this {n_wires}-qubit circuit",
                    cure if is_noiseless(template, backend.noise) else by_trajectories + cure,
                )
                by_shots = np.inf
            # Exact probabilities also serve any number of shots, so they win close calls.
            if best.memory_bytes <= budget and best.seconds(*size) <= 2 * by_shots + 0.01:
                self.exact, self.seconds = best, best.seconds(*size)
        if self.exact is None and (shots or 0) > limits.MAX_SAMPLED_SHOTS:
            raise ValueError(
                f"{shots:,} shots, drawn one by one, are over the limit of "
                f"{limits.MAX_SAMPLED_SHOTS:,}; use fewer, or the exact simulator"
            )

    @property
    def rows_per_block(self) -> int:
        """The most rows of X to pass at once."""
        return self.exact.rows_per_block if self.exact else 2**20

    def frequencies(
        self, X: np.ndarray, Y: np.ndarray, rngs: Sequence[np.random.Generator]
    ) -> np.ndarray:
        """Shares of the shots as (len(X), len(Y), outcomes). Row i draws from `rngs[i]` alone."""
        shots = self.backend.shots
        if self.exact is None:
            assert shots is not None
            counts = np.array(list(self._counts(X, Y, rngs, shots)))
            return counts.reshape(len(X), len(Y), -1) / shots
        chances = np.clip(self.exact.probabilities(X, Y, self.backend.n_jobs), 0, 1)
        if self.n_outcomes > 1:
            chances /= chances.sum(axis=2, keepdims=True)
        if shots is not None:
            for row, rng in zip(chances, rngs, strict=True):
                draw = rng.multinomial if self.n_outcomes > 1 else rng.binomial
                row[:] = draw(shots, row) / shots
        return chances

    def circuit(self, x: np.ndarray, y: np.ndarray) -> cirq.Circuit:
        """The device-ready circuit of one pair."""
        return self.template.circuit(fill_pair(self.fillers, x, y))

    def _counts(
        self, X: np.ndarray, Y: np.ndarray, rngs: Sequence[np.random.Generator], shots: int
    ) -> Iterator[np.ndarray]:
        sampler = self.backend.simulator
        if isinstance(sampler, str):
            source = Trajectories(self.template, self.backend.noise)
            jobs = (
                partial(
                    _trajectory_counts,
                    source,
                    fill_pair(self.fillers, x, y),
                    shots,
                    seed,
                    self.n_outcomes,
                )
                for x, rng in zip(X, rngs, strict=True)
                for y, seed in zip(Y, rng.integers(2**63, size=len(Y)), strict=True)
            )
            yield from gather(jobs, self.seconds, self.backend.n_jobs)
            return
        keys = [cirq.measurement_key_name(op) for op in self.template.measurements]
        for start in range(0, len(X) * len(Y), _CIRCUITS_PER_BATCH):
            pairs = range(start, min(start + _CIRCUITS_PER_BATCH, len(X) * len(Y)))
            circuits = [self.circuit(X[pair // len(Y)], Y[pair % len(Y)]) for pair in pairs]
            for results in sampler.run_batch(circuits, repetitions=shots):
                bits = np.hstack([results[0].measurements[key] for key in keys])
                if len(bits) != shots:
                    raise ValueError(
                        f"the sampler returned {len(bits)} shots where {shots} were asked for; "
                        "set shots to a number that it supports"
                    )
                yield _tally(bits, self.n_outcomes)


def check_state_fits(n_qubits: int, cure: str) -> None:
    """Raise ValueError if not even one state vector of this width can be simulated."""
    if n_qubits > limits.MAX_STATE_QUBITS:
        raise ValueError(
            f"the circuit has {n_qubits} qubits and the simulator's limit is "
            f"{limits.MAX_STATE_QUBITS}; {cure}"
        )
    limits.require_memory(32 * 2**n_qubits, f"a state of {n_qubits} qubits", cure)


def _trajectory_counts(
    source: Trajectories, filled: dict[str, np.ndarray], shots: int, seed: int, n_outcomes: int
) -> np.ndarray:
    return _tally(source.sample(filled, shots, np.random.default_rng(seed)), n_outcomes)


def _tally(bits: np.ndarray, n_outcomes: int) -> np.ndarray:
    if n_outcomes == 1:
        return np.array([np.count_nonzero(~bits.any(axis=1))])
    return np.bincount(bits @ (1 << np.arange(bits.shape[1]))[::-1], minlength=n_outcomes)
