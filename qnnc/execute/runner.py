"""Runs one compiled circuit on qsim, by exact probabilities or by trajectories."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from qnnc import limits
from qnnc.circuits.slots import Fillers, fill
from qnnc.compiler.pipeline import check_template
from qnnc.compiler.template import Template
from qnnc.hardware.device import Device
from qnnc.jobs.dispatcher import Fill
from qnnc.simulate.events import is_noiseless
from qnnc.simulate.exact import ByPair, Cut, exact_plans
from qnnc.simulate.state_vector import check_state_fits
from qnnc.simulate.trajectories import Trajectories, sampling_seconds
from qnnc.workers import gather

if TYPE_CHECKING:
    from qnnc.execute.executor import Executor

_SETUP_SECONDS_PER_GATE = 3e-4


class QsimRunner:
    """Construction chooses the faster way that fits in memory, or refuses."""

    def __init__(
        self,
        executor: "Executor",
        template: Template,
        fillers: Fillers,
        shots: int | None,
        size: tuple[int, int],
        n_outcomes: int,
        hint: str,
    ) -> None:
        self.executor, self.template, self.fillers = executor, template, fillers
        self.n_outcomes, self._plan_number = n_outcomes, -1
        self.seconds = size[0] * size[1] * sampling_seconds(template, executor.noise, shots or 0)
        check_state_fits(len(template.qubits), hint)
        if executor.run_on:
            _check_runs_on(template, executor.run_on)
        if executor.simulator == "trajectories":
            return
        plans, budget = list(self._plans()), limits.memory_budget_bytes()
        best = min(plans, key=lambda plan: (max(plan.memory_bytes, budget), plan.seconds(*size)))
        if executor.simulator == "exact" or shots is None:
            by_trajectories = "give shots with simulator 'auto' or 'trajectories', or "
            limits.require_memory(
                best.memory_bytes,
                f"exact simulation of this {len(template.qubits)}-qubit circuit",
                hint if is_noiseless(template, executor.noise) else by_trajectories + hint,
            )
            self.seconds = np.inf
        # Exact probabilities also serve any number of shots, so they win close calls.
        if best.memory_bytes <= budget and best.seconds(*size) <= 2 * self.seconds + 0.01:
            self.exact, self.seconds = best, best.seconds(*size) / best.speedup
            self._plan_number = plans.index(best)

    def for_instance(self, template: Template, fillers: Fillers) -> "QsimRunner":
        """The runner of a template with the same moments, which the same plan serves."""
        twin = copy.copy(self)
        twin.template, twin.fillers = template, fillers
        vars(twin).pop("exact", None)
        return twin

    @cached_property
    def exact(self) -> ByPair | Cut | None:
        """The plan that gives exact probabilities, or None if the shots are drawn one by one."""
        number = self._plan_number
        return None if number < 0 else next(islice(self._plans(), number, None))

    @property
    def setup_seconds(self) -> float:
        """A rough time to build one instance and to lay out its channels, whatever the rows."""
        return _SETUP_SECONDS_PER_GATE * sum(map(len, self.template.layers))

    def probabilities(
        self, X: np.ndarray, Y: np.ndarray, wanted: np.ndarray | None, alone: bool
    ) -> np.ndarray:
        """As (len(X), len(Y), outcomes), or (pairs, outcomes) for the pairs of a `wanted` mask.

        An instance that runs `alone` has all the cores, and holds its vectors for the next block.
        """
        assert self.exact
        n_jobs = self.executor.n_jobs if alone else None
        if wanted is not None and isinstance(self.exact, ByPair):
            i, j = np.nonzero(wanted)
            table = self.exact.of_pairs(X, Y, i, j, n_jobs)
        else:
            table = self.exact.probabilities(X, Y, n_jobs)
            table = table if wanted is None else table[wanted]
        if not alone and isinstance(self.exact, Cut):
            self.exact.release()
        table = np.clip(table, 0, 1)
        if self.n_outcomes > 1:
            table /= table.sum(axis=-1, keepdims=True)
        return table

    @property
    def _as_simulated(self) -> Template:
        run_on = self.executor.run_on
        return replace(self.template, device=run_on) if run_on else self.template

    def _plans(self) -> Iterator[ByPair | Cut]:
        noise = self.executor.noise
        return exact_plans(self._as_simulated, self.fillers, noise, self.n_outcomes > 1)

    def by_trajectories(
        self,
        X: np.ndarray,
        Y: np.ndarray,
        rngs: Sequence[np.random.Generator],
        shots: int,
        wanted: np.ndarray | None,
    ) -> np.ndarray:
        """How often each outcome came up, laid out as `probabilities` are."""
        i, j = np.nonzero(np.ones((len(X), len(Y))) if wanted is None else wanted)
        filled = fill_pairs(self.fillers, X, Y, i, j)
        source = Trajectories(self._as_simulated, self.executor.noise)

        def jobs() -> Iterator[partial[np.ndarray]]:
            for row in np.unique(i):
                first, last = np.searchsorted(i, [row, row + 1])
                values = filled(slice(first, last))
                for n, seed in enumerate(rngs[row].integers(2**63, size=last - first)):
                    one = {side: unitaries[n] for side, unitaries in values.items()}
                    yield partial(_trajectory_counts, source, one, shots, seed, self.n_outcomes)

        seconds = len(i) * sampling_seconds(self.template, self.executor.noise, shots)
        counts = np.array(list(gather(jobs(), seconds, self.executor.n_jobs)))
        return counts.reshape(len(X), len(Y), -1) if wanted is None else counts


def draw(
    table: np.ndarray,
    rngs: Sequence[np.random.Generator],
    shots: int | None,
    wanted: np.ndarray | None,
) -> np.ndarray:
    """Put counts in the place of these probabilities, unless they are to stay exact."""
    if shots is not None:
        rows = table if wanted is None else np.split(table, wanted.sum(axis=1).cumsum()[:-1])
        for row, rng in zip(rows, rngs, strict=True):
            if len(row):
                row[:] = (rng.multinomial if table.shape[-1] > 1 else rng.binomial)(shots, row)
    return table


def fill_pairs(
    fillers: Fillers, X: np.ndarray, Y: np.ndarray, i: np.ndarray, j: np.ndarray
) -> Fill:
    """From a slice of the pairs X[i[n]], Y[j[n]] to the unitaries of their slots."""

    def filled(pairs: slice) -> dict[str, np.ndarray]:
        # A side's gates are worked out once for each row, however many pairs it is in.
        values = fill({s: f for s, f in fillers.items() if s == "uv"}, X[i[pairs]], Y[j[pairs]])
        for side, rows, index in (("u", X, i[pairs]), ("v", Y, j[pairs])):
            if side in fillers:
                distinct, place = np.unique(index, return_inverse=True)
                values[side] = fillers[side](rows[distinct])[place]
        return values

    return filled


def _trajectory_counts(
    source: Trajectories, filled: dict[str, np.ndarray], shots: int, seed: int, n_outcomes: int
) -> np.ndarray:
    bits = source.sample(filled, shots, np.random.default_rng(seed))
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
