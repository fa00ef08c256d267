"""The executor: where a task runs."""

import copy
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import cirq
import numpy as np

from qnnc.compiler import pipeline
from qnnc.compiler.placement import Placement, at_random
from qnnc.compiler.template import Template
from qnnc.execute.compiled import CompiledTask
from qnnc.execute.task import Task
from qnnc.hardware.device import Device
from qnnc.hardware.noise import CALIBRATED, NoiseScale
from qnnc.jobs.checkpoint import seed_for
from qnnc.jobs.dispatcher import Dispatcher
from qnnc.simulate.state_vector import logical_probabilities

_PURPOSES = ("placement", "drift", "twirl", "characterize")
_MOST_QUBITS_BY_DENSITY_MATRIX = 7


@dataclass(frozen=True)
class Executor:
    """All that one call, or one fitted estimator, keeps from its first circuit to its last."""

    seed: int
    device: Device | None = None
    """What the compiler and the mitigation see. With None, logical circuits run without noise."""
    noise: NoiseScale = CALIBRATED
    simulator: str | cirq.Sampler = "auto"
    placement: Placement = "best"
    run_on: Device | None = None
    """The chip whose noise qsim applies, after any drift, if that is not `device`."""
    n_jobs: int | None = None
    dispatcher: Dispatcher | None = None
    """Sends a sampler its jobs, and keeps their counts in the checkpoint."""
    learnt: Device | None = None
    """The chip as this run's own counts have shown it, at the noise scale, after `recalibrate`."""

    @classmethod
    def start(cls, options: Mapping[str, Any], random_state: Any, *data: np.ndarray) -> "Executor":
        """The executor that these checked options describe, for a run on these vectors."""
        sampler, folder = options["simulator"], options["checkpoint"]
        if isinstance(sampler, str):
            return cls.of(options, seed_for(None, random_state))
        seed = seed_for(folder, random_state)
        jobs = Dispatcher(sampler, options["device"], checkpoint=folder, seed=seed, data=data)
        jobs.check([])  # Another chip is refused before anything is compiled for it.
        return replace(cls.of(options, seed), dispatcher=jobs)

    @classmethod
    def of(cls, options: Mapping[str, Any], seed: int) -> "Executor":
        """`start` without a dispatcher. This draws the drift."""
        device, noise = (
            options["device"],
            NoiseScale.of(options["noise_scale"], options["noise_sources"]),
        )
        simulator, placement = options["simulator"], options["placement"]
        executor = cls(seed, device, noise, simulator, placement, n_jobs=options.get("n_jobs"))
        if device is not None and options["run_on"] is not None:
            options["run_on"].check_stands_in_for(device)
        if device is None or not executor.on_qsim:
            return executor
        chip = (options["run_on"] or device).drifted(options["drift"], executor.seed_for("drift"))
        return replace(executor, run_on=None if chip == device else chip)

    @property
    def on_qsim(self) -> bool:
        return isinstance(self.simulator, str)

    @property
    def noisy(self) -> bool:
        """Whether the device and the noise scale put any noise on a circuit."""
        return self.device is not None and not self.noise.is_zero

    @property
    def running_chip(self) -> Device | None:
        """The device whose noise qsim applies."""
        return self.run_on or self.device

    def seed_for(self, purpose: str, number: int = 0) -> int:
        """A seed that is independent of the shots, and the same throughout the run."""
        key = (2, _PURPOSES.index(purpose), number)
        return int(np.random.SeedSequence(self.seed, spawn_key=key).generate_state(1)[0])

    def on(self, sampler: cirq.Sampler) -> "Executor":
        """This executor with another sampler in the place of its own."""
        if dispatcher := copy.deepcopy(self.dispatcher):
            dispatcher.sampler = sampler
        return replace(self, simulator=sampler, dispatcher=dispatcher)

    def for_run(self, seed: int, *data: np.ndarray) -> "Executor":
        """The same qubits and drift for one of many runs, whose jobs a checkpoint keeps apart."""
        if (jobs := self.dispatcher) is None:
            return self
        own = Dispatcher(
            jobs.sampler, self.device, checkpoint=jobs.checkpoint, seed=seed, data=data
        )
        return replace(self, dispatcher=own)

    def protected(self) -> AbstractContextManager[None]:
        """A block of work whose paid counts are saved, whatever stops it."""
        return self.dispatcher.protected() if self.dispatcher else nullcontext()

    def compile(self, task: Task, seed: int | None = None) -> Template:
        """The task on the device's qubits. Noise plays no part, so a sweep compiles only once.

        `seed` draws random qubits other than the run's own.
        """
        if self.placement != "random":
            return _compiled(task, self.device, self.placement, 0)
        seed = self.seed_for("placement") if seed is None else seed
        return _compiled(task, self.device, "random", seed)

    def check(self, templates: Iterable[Template], hint: str = "") -> None:
        """Raise ValueError if a processor would reject one of these circuits."""
        if self.dispatcher:
            self.dispatcher.check(templates, hint)

    def prepare(
        self, task: Task, shots: int | None, size: tuple[int, int] = (1, 1)
    ) -> CompiledTask:
        """The task, ready to count every outcome for so many rows of X and of Y."""
        programs = [(self.compile(task), task.fillers)]
        return CompiledTask(self, programs, shots, size, queries=task.queries, hint=task.hint)

    def probabilities(self, task: Task) -> np.ndarray:
        """The exact probability of each outcome of a task without slots, on qsim."""
        # The seed acts only through the qubits and the drift, so other seeds share the result.
        seed = self.seed if self.placement == "random" else 0
        return _probabilities(replace(self, seed=seed, simulator="exact", dispatcher=None), task)

    def sample(self, task: Task, shots: int, rng: np.random.Generator, width: int) -> np.ndarray:
        """The outcome of each of `shots` runs of a task without slots, on about `width` qubits."""
        narrow = not self.noisy or width <= _MOST_QUBITS_BY_DENSITY_MATRIX
        if self.simulator == "exact" or (self.simulator == "auto" and narrow):
            probabilities = self.probabilities(task)
            return rng.choice(len(probabilities), size=shots, p=probabilities)
        if self.on_qsim:
            rng = np.random.default_rng(rng.integers(2**63))
        counts = self.prepare(task, shots).run(rngs=[rng]).table.ravel().astype(int)
        return rng.permutation(np.arange(len(counts)).repeat(counts))


@lru_cache(maxsize=256)
def _compiled(task: Task, device: Device | None, placement: Placement, seed: int) -> Template:
    if placement == "random":
        return at_random(_compiled(task, device, "best", 0), seed)
    circuit = [task.operations, cirq.measure(*task.measured, key="m") if task.measured else ()]
    return pipeline.compile_circuit(circuit, device, placement=placement)


@lru_cache(maxsize=256)
def _probabilities(executor: Executor, task: Task) -> np.ndarray:
    if executor.device is None:
        return logical_probabilities(task.operations, task.qubits, len(task.measured), task.hint)
    return executor.prepare(task, None).run().table.ravel()
