"""The options of a distance estimate, checked once and passed around as one value."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, fields, replace
from functools import cached_property
from os import PathLike
from typing import Any, NamedTuple

import cirq
import numpy as np

from qnnc import checks, names
from qnnc.circuits.distance.records import encoding_named
from qnnc.circuits.distance.shape import Shape
from qnnc.compiler.placement import Placement
from qnnc.execute.executor import Where
from qnnc.execute.runner import Backend
from qnnc.hardware.device import Device
from qnnc.hardware.device_file import load_device
from qnnc.hardware.noise import NoiseScale
from qnnc.jobs.checkpoint import seed_for
from qnnc.jobs.dispatcher import Dispatcher
from qnnc.mitigate.steps import STEPS, Step
from qnnc.options.table import DISTANCE, declared, read
from qnnc.options.unused import unused

_DEFAULT_PRECISION_BITS, _MAX_PRECISION_BITS, _MAX_VALUE_BITS = 3, 10, 16

_DECLARED = declared(*DISTANCE)
NEEDS = {name: option.needs[-1].text for name, option in _DECLARED.items() if option.needs}
"""In words, the last condition under which each option takes effect."""

_PURPOSES = ("placement", "drift", "twirl")


def unread_options(values: Mapping[str, Any]) -> list[str]:
    """The options of a distance estimate that the others leave unread."""
    known = {name: value for name, value in values.items() if name in _DECLARED}
    return [name for name in unused(known) if name in _DECLARED]


class Run(NamedTuple):
    """What one call, or one fitted estimator, keeps from its first circuit to its last."""

    seed: int = 0
    dispatcher: Dispatcher | None = None


@dataclass(frozen=True)
class Options:
    """How to estimate distances. `estimate_distances` describes each field."""

    method: str = "inversion"
    encoding: str = "amplitude"
    device: Device | str | PathLike[str] | None = "willow_pink"
    noise_scale: float | Mapping[str, float] = 1.0
    noise_sources: Iterable[str] | None = None
    shots: Any = 1000
    simulator: str | cirq.Sampler = "auto"
    mitigation: str | Iterable[str] | None = None
    estimation: str = "sampling"
    precision_bits: int | None = None
    embedding_weight: float = names.EMBEDDING_WEIGHT
    value_bits: int = 8
    n_jobs: int | None = None
    layers: int = 3
    placement: str | Iterable[cirq.GridQubit | str] = "best"
    twirls: int = 64
    run_on: Device | str | PathLike[str] | None = None
    drift: float = 0.0
    checkpoint: str | PathLike[str] | None = None
    run: Run = Run()  # noqa: RUF009 (it is a tuple)

    def __post_init__(self) -> None:
        for name in _DECLARED:
            object.__setattr__(self, name, read(name, getattr(self, name)))
        # The search takes more bits than a sampled circuit can, so these bounds are not declared.
        value_bits = self.value_bits or Options.value_bits
        object.__setattr__(self, "value_bits", value_bits)
        checks.whole_number("value_bits", value_bits, 2, _MAX_VALUE_BITS)
        checks.whole_number("precision_bits", self.bits, 1, _MAX_PRECISION_BITS)
        self._check_simulator()
        self._check_combination()

    def started(self, random_state: Any, *data: np.ndarray) -> "Options":
        """These options with a seed and, for a sampler, the keeper of its jobs on these data."""
        if isinstance(self.simulator, str):
            return replace(self, run=Run(checks.seed_from(random_state)))
        seed = seed_for(self.checkpoint, random_state)
        jobs = Dispatcher(
            self.simulator, self.chip, checkpoint=self.checkpoint, seed=seed, data=data
        )
        jobs.check([])  # Another chip is refused before anything is compiled for it.
        return replace(self, run=Run(seed, jobs))

    def protected(self) -> AbstractContextManager[None]:
        """A block of work whose paid counts are saved, whatever stops it."""
        return self.run.dispatcher.protected() if self.run.dispatcher else nullcontext()

    def seed_for(self, purpose: str, number: int = 0) -> int:
        """A seed that is independent of the shots, and the same throughout the run."""
        key = (2, _PURPOSES.index(purpose), number)
        return int(np.random.SeedSequence(self.run.seed, spawn_key=key).generate_state(1)[0])

    @property
    def placing(self) -> tuple[Placement, int]:
        """The placement, and its seed if it is random."""
        placement = read("placement", self.placement)
        return placement, self.seed_for("placement") if placement == "random" else 0

    @property
    def where(self) -> Where:
        """The draws of placement and drift, for circuits that are not distance circuits."""
        return Where(*self.placing, self.backend.run_on)

    @cached_property
    def running_chip(self) -> Device | None:
        """The device whose noise qsim applies."""
        if "run_on" in self.unused:
            return self.chip
        chip = load_device(self.run_on or self.device or "")
        return chip.drifted(self.drift, self.seed_for("drift"))

    @property
    def steps(self) -> list[Step]:
        """The steps of mitigation, in the order in which they apply."""
        return [STEPS[name] for name in self.mitigation or ()]

    @property
    def values(self) -> dict[str, Any]:
        """Every declared option, by name."""
        return {name: getattr(self, name) for name in _DECLARED}

    @property
    def noise(self) -> NoiseScale:
        return NoiseScale.of(self.noise_scale, self.noise_sources)

    @property
    def chip(self) -> Device | None:
        """The device, loaded."""
        return None if self.device is None else load_device(self.device)

    @property
    def bits(self) -> int:
        """The precision of amplitude estimation, with its default."""
        return self.precision_bits or _DEFAULT_PRECISION_BITS

    @property
    def backend(self) -> Backend:
        run_on = None if self.running_chip == self.chip else self.running_chip
        return Backend(
            self.simulator, self.noise, self.shots, self.n_jobs, run_on, self.run.dispatcher
        )

    @property
    def unused(self) -> list[str]:
        """The options that the others leave unread."""
        return unread_options(self.values)

    def mitigates(self, name: str) -> bool:
        return name in (self.mitigation or ())

    def shape(self, n_features: int, n_members: int = 1) -> Shape:
        own = {
            field.name: getattr(self, field.name)
            for field in fields(Shape)
            if field.name in _DECLARED
        }
        return Shape(n_features=n_features, n_members=n_members, **own)

    def _check_simulator(self) -> None:
        external = isinstance(self.simulator, cirq.Sampler)
        if self.shots is None and (external or self.simulator == "trajectories"):
            raise ValueError(
                "trajectories and samplers cannot give an exact probability; "
                "set shots, or use the exact simulator"
            )

    def _check_combination(self) -> None:
        if self.mitigation and self.estimation != "sampling":
            raise ValueError(
                f"mitigation corrects sampled probabilities, not estimation={self.estimation!r}; "
                "drop one of the two (the likelihood form fits the decay itself)"
            )
        for step in self.steps:
            if step.needs_slots and encoding_named(self.encoding).by_pair:
                raise ValueError(
                    f"{step.name} {step.needs_slots}, and {self.encoding} circuits differ by pair; "
                    "use zne, or the rotation encoding"
                )
        if self.run_on is not None and self.chip is not None:
            load_device(self.run_on).check_stands_in_for(self.chip)
