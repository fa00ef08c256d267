"""Runs a template on every pair of rows, and returns how often each outcome came up."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice

import cirq
import numpy as np

from qnnc import limits
from qnnc.circuits.slots import Fillers, fill, fill_pair
from qnnc.compiler.pipeline import check_template
from qnnc.compiler.template import Template
from qnnc.hardware.device import Device
from qnnc.hardware.noise import NoiseScale
from qnnc.jobs.dispatcher import Dispatcher, Fill
from qnnc.simulate.events import is_noiseless
from qnnc.simulate.exact import ByPair, Cut, exact_plans
from qnnc.simulate.trajectories import Trajectories, sampling_seconds
from qnnc.simulate.workers import gather

NARROWER = "use fewer features (PCA), the inversion test or the amplitude encoding"


@dataclass(frozen=True)
class Backend:
    """Where and how circuits run. `shots=None` asks for exact probabilities.

    `run_on` is the chip whose noise qsim applies, if that is not the template's own. `dispatcher`
    sends a sampler its jobs, and keeps their counts.
    """

    simulator: str | cirq.Sampler
    noise: NoiseScale
    shots: int | None
    n_jobs: int | None = None
    run_on: Device | None = None
    dispatcher: Dispatcher | None = None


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
        hint: str = NARROWER,
    ) -> None:
        self.template, self.fillers, self.backend = template, fillers, backend
        self.n_outcomes = 2 ** len(template.measured) if all_outcomes else 1
        self._all_outcomes, self._plan_number = all_outcomes, -1
        n_wires, shots = len(template.qubits), backend.shots
        by_shots = size[0] * size[1] * sampling_seconds(template, backend.noise, shots or 0)
        self.seconds = by_shots if isinstance(backend.simulator, str) else 0.0
        if isinstance(backend.simulator, str):
            check_state_fits(n_wires, hint)
            if backend.run_on:
                _check_runs_on(template, backend.run_on)
        if backend.simulator in ("auto", "exact"):
            plans = list(self._plans())
            budget = limits.memory_budget_bytes()
            best = min(
                plans, key=lambda plan: (max(plan.memory_bytes, budget), plan.seconds(*size))
            )
            if backend.simulator == "exact" or shots is None:
                by_trajectories = "give shots with simulator 'auto' or 'trajectories', or "
                limits.require_memory(
                    best.memory_bytes,
                    f"exact simulation of this {n_wires}-qubit circuit",
                    hint if is_noiseless(template, backend.noise) else by_trajectories + hint,
                )
                by_shots = np.inf
            # Exact probabilities also serve any number of shots, so they win close calls.
            if best.memory_bytes <= budget and best.seconds(*size) <= 2 * by_shots + 0.01:
                self.exact, self.seconds = best, best.seconds(*size)
                self._plan_number = plans.index(best)
        if self.exact is None and (shots or 0) > limits.MAX_SAMPLED_SHOTS:
            raise ValueError(
                f"{shots:,} shots, drawn one by one, are over the limit of "
                f"{limits.MAX_SAMPLED_SHOTS:,}; use fewer, or the exact simulator"
            )

    @classmethod
    def for_each(
        cls,
        programs: Sequence[tuple[Template, Fillers]],
        backend: Backend,
        size: tuple[int, int],
        all_outcomes: bool,
        hint: str,
    ) -> list["Runner"]:
        """Runners for templates with the same moments. The first one's plan serves them all."""
        if backend.shots and len(programs) > 1:
            backend = replace(backend, shots=-(-backend.shots // len(programs)))
        runners = [cls(*programs[0], backend, size, all_outcomes, hint)]
        for template, fillers in programs[1:]:
            runners.append(copy.copy(runners[0]))
            runners[-1].template, runners[-1].fillers = template, fillers
            del runners[-1].exact
        return runners

    @cached_property
    def exact(self) -> ByPair | Cut | None:
        """The plan that gives exact probabilities, or None if the shots are drawn one by one."""
        number = self._plan_number
        return None if number < 0 else next(islice(self._plans(), number, None))

    @property
    def rows_per_block(self) -> int:
        """The most rows of X to pass at once."""
        return self.exact.rows_per_block if self.exact else 2**20

    def frequencies(
        self, X: np.ndarray, Y: np.ndarray, rngs: Sequence[np.random.Generator]
    ) -> np.ndarray:
        """Shares of the shots as (len(X), len(Y), outcomes). Row i draws from `rngs[i]` alone."""
        return self.counts(X, Y, rngs, self.backend.shots) / (self.backend.shots or 1)

    def counts(
        self,
        X: np.ndarray,
        Y: np.ndarray,
        rngs: Sequence[np.random.Generator],
        shots: int | None,
        wanted: np.ndarray | None = None,
        chances: np.ndarray | None = None,
    ) -> np.ndarray:
        """How often each outcome came up in `shots` runs or, with None, its exact chance.

        The shape is (len(X), len(Y), outcomes), or (pairs, outcomes) for the pairs of a `wanted`
        mask. Their `chances`, if known, are used up instead of being worked out again.
        """
        if self.exact is None:
            assert shots is not None
            mask = np.ones((len(X), len(Y)), dtype=bool) if wanted is None else wanted
            i, j = np.nonzero(mask)
            counts = self._sampled(X, Y, i, j, rngs, shots)
            return counts.reshape(len(X), len(Y), -1) if wanted is None else counts
        counts = self.chances(X, Y, wanted) if chances is None else chances
        if shots is not None:
            rows = counts if wanted is None else np.split(counts, wanted.sum(axis=1).cumsum()[:-1])
            for row, rng in zip(rows, rngs, strict=True):
                if len(row):
                    row[:] = (rng.multinomial if self.n_outcomes > 1 else rng.binomial)(shots, row)
        return counts

    def chances(self, X: np.ndarray, Y: np.ndarray, wanted: np.ndarray | None = None) -> np.ndarray:
        """The exact probabilities, laid out as `counts` does."""
        assert self.exact
        if wanted is not None and isinstance(self.exact, ByPair):
            i, j = np.nonzero(wanted)
            chances = self.exact.of_pairs(X, Y, i, j, self.backend.n_jobs)
        else:
            chances = self.exact.probabilities(X, Y, self.backend.n_jobs)
            chances = chances if wanted is None else chances[wanted]
        chances = np.clip(chances, 0, 1)
        if self.n_outcomes > 1:
            chances /= chances.sum(axis=-1, keepdims=True)
        return chances

    def filler(self, X: np.ndarray, Y: np.ndarray, i: np.ndarray, j: np.ndarray) -> Fill:
        """From a slice of the pairs X[i[n]], Y[j[n]] to the unitaries of their slots."""

        def filled(pairs: slice) -> dict[str, np.ndarray]:
            # A side's gates are worked out once for each row, however many pairs it is in.
            values = fill(
                {s: f for s, f in self.fillers.items() if s == "uv"}, X[i[pairs]], Y[j[pairs]]
            )
            for side, rows, index in (("u", X, i[pairs]), ("v", Y, j[pairs])):
                if side in self.fillers:
                    distinct, place = np.unique(index, return_inverse=True)
                    values[side] = self.fillers[side](rows[distinct])[place]
            return values

        return filled

    def release(self) -> None:
        """Free what is held for the next block of rows."""
        if isinstance(self.exact, Cut):
            self.exact.release()

    def circuit(self, x: np.ndarray, y: np.ndarray) -> cirq.Circuit:
        """The device-ready circuit of one pair."""
        return self.template.circuit(fill_pair(self.fillers, x, y))

    @property
    def _as_simulated(self) -> Template:
        run_on = self.backend.run_on
        return replace(self.template, device=run_on) if run_on else self.template

    def _plans(self) -> Iterator[ByPair | Cut]:
        return exact_plans(self._as_simulated, self.fillers, self.backend.noise, self._all_outcomes)

    def _sampled(
        self,
        X: np.ndarray,
        Y: np.ndarray,
        i: np.ndarray,
        j: np.ndarray,
        rngs: Sequence[np.random.Generator],
        shots: int,
    ) -> np.ndarray:
        """The counts of X[i[n]] with Y[j[n]], by trajectories or from the sampler."""
        filled = self.filler(X, Y, i, j)
        sampler = self.backend.simulator
        if not isinstance(sampler, str):
            dispatcher = self.backend.dispatcher or Dispatcher(sampler, self.template.device)
            return dispatcher.counts(self.template, filled, len(i), shots, self._all_outcomes)
        source = Trajectories(self._as_simulated, self.backend.noise)

        def jobs() -> Iterator[partial[np.ndarray]]:
            for row in np.unique(i):
                first, last = np.searchsorted(i, [row, row + 1])
                values = filled(slice(first, last))
                for n, seed in enumerate(rngs[row].integers(2**63, size=last - first)):
                    one = {side: unitaries[n] for side, unitaries in values.items()}
                    yield partial(_trajectory_counts, source, one, shots, seed, self.n_outcomes)

        seconds = len(i) * sampling_seconds(self.template, self.backend.noise, shots)
        return np.array(list(gather(jobs(), seconds, self.backend.n_jobs)))


def check_state_fits(n_qubits: int, hint: str) -> None:
    """Raise ValueError if not even one state vector of this width can be simulated."""
    if n_qubits > limits.MAX_STATE_QUBITS:
        raise ValueError(
            f"the circuit has {n_qubits} qubits and the simulator's limit is "
            f"{limits.MAX_STATE_QUBITS}; {hint}"
        )
    limits.require_memory(32 * 2**n_qubits, f"a state of {n_qubits} qubits", hint)


def _trajectory_counts(
    source: Trajectories, filled: dict[str, np.ndarray], shots: int, seed: int, n_outcomes: int
) -> np.ndarray:
    return _tally(source.sample(filled, shots, np.random.default_rng(seed)), n_outcomes)


def _tally(bits: np.ndarray, n_outcomes: int) -> np.ndarray:
    if n_outcomes == 1:
        return np.array([np.count_nonzero(~bits.any(axis=1))])
    return np.bincount(bits @ (1 << np.arange(bits.shape[1]))[::-1], minlength=n_outcomes)


def _check_runs_on(template: Template, chip: Device) -> None:
    try:
        check_template(template, chip)
    except ValueError as error:
        qubits = ", ".join(f"{q.row}_{q.col}" for q in template.sites)
        raise ValueError(
            f"the circuit was placed on {qubits}, and run_on={chip.name} lacks one of those qubits "
            "or their couplers; give placement the qubits that both chips have"
        ) from error
