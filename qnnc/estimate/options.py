"""The options of a distance estimate, checked once and passed around as one value."""

import numbers
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import cirq

from qnnc import checks, limits, names
from qnnc.circuits.shape import Shape
from qnnc.hardware.device import Device
from qnnc.hardware.device_file import load_device
from qnnc.hardware.noise import NoiseScale
from qnnc.simulate.runner import Backend

_DEFAULT_PRECISION_BITS, _MAX_PRECISION_BITS, _MAX_VALUE_BITS = 3, 10, 16

# The options that only some circuits read, and what each needs to take effect.
NEEDS = {
    "precision_bits": "estimation 'phase' or 'likelihood'",
    "embedding_weight": "method 'inversion' or 'swap_test'",
    "value_bits": "encoding 'oracle'",
}


def unread_options(values: Mapping[str, Any]) -> list[str]:
    """Those of `NEEDS` that this method, encoding and estimation leave unread."""
    unread = {
        "precision_bits": values["estimation"] == "sampling",
        "embedding_weight": values["method"] == "euclidean",
        "value_bits": values["encoding"] != "oracle",
    }
    return [name for name in NEEDS if unread[name]]


@dataclass(frozen=True)
class Options:
    """How to estimate distances. `estimate_distances` describes each field."""

    method: str = "inversion"
    encoding: str = "amplitude"
    device: Device | str | PathLike[str] | None = "willow_pink"
    noise_scale: float | Mapping[str, float] = 1.0
    noise_sources: Iterable[str] | None = None
    shots: int | None = 1000
    simulator: str | cirq.Sampler = "auto"
    mitigation: str | Iterable[str] | None = None
    estimation: str = "sampling"
    precision_bits: int | None = None
    embedding_weight: float = names.EMBEDDING_WEIGHT
    value_bits: int = 8
    n_jobs: int | None = None

    def __post_init__(self) -> None:
        checks.one_of("method", self.method, names.METHODS)
        checks.one_of("encoding", self.encoding, names.ENCODINGS)
        checks.one_of("estimation", self.estimation, names.ESTIMATIONS)
        checked: dict[str, Any] = {
            "noise_sources": _words("noise source", self.noise_sources, names.NOISE_SOURCES),
            "mitigation": _words("mitigation", self.mitigation, names.MITIGATIONS) or None,
            "embedding_weight": checks.real_number(
                "embedding_weight", self.embedding_weight, 0.5, 0.99
            ),
            "value_bits": checks.whole_number("value_bits", self.value_bits, 2, _MAX_VALUE_BITS),
        }
        if self.shots is not None:
            checked["shots"] = checks.whole_number("shots", self.shots, 1, limits.MAX_SHOTS)
        if self.precision_bits is not None:
            checked["precision_bits"] = checks.whole_number(
                "precision_bits", self.precision_bits, 1, _MAX_PRECISION_BITS
            )
        if self.device is not None:
            checked["device"] = load_device(self.device)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.n_jobs is not None and not (
            isinstance(self.n_jobs, numbers.Integral) and self.n_jobs
        ):
            raise ValueError(
                f"n_jobs must be a number of cores, or -1 for all, not {self.n_jobs!r}"
            )
        self._check_simulator()
        self._check_combination()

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
        return Backend(self.simulator, self.noise, self.shots, self.n_jobs)

    @property
    def idle(self) -> list[str]:
        """The options that the method, the encoding and the estimation leave unread."""
        return unread_options(vars(self))

    def mitigates(self, name: str) -> bool:
        return name in (self.mitigation or ())

    def shape(self, n_features: int, n_members: int = 1) -> Shape:
        return Shape(
            self.method,
            self.encoding,
            n_features,
            n_members,
            self.embedding_weight,
            self.value_bits,
        )

    def _check_simulator(self) -> None:
        external = isinstance(self.simulator, cirq.Sampler)
        if not external:
            checks.one_of("simulator", self.simulator, names.SIMULATORS)
        if self.shots is None and (external or self.simulator == "trajectories"):
            raise ValueError(
                "trajectories and samplers cannot give an exact probability; "
                "set shots, or use the exact simulator"
            )
        scaled = not self.noise.is_zero and self.noise != NoiseScale.of(1.0)
        if scaled and (external or self.device is None):
            reason = "a sampler brings its own noise" if external else "there is no device"
            warnings.warn(f"noise_scale and noise_sources have no effect: {reason}", stacklevel=4)

    def _check_combination(self) -> None:
        if self.mitigation and self.estimation != "sampling":
            raise ValueError(
                f"mitigation corrects sampled probabilities, not estimation={self.estimation!r}; "
                "drop one of the two (the likelihood form fits the decay itself)"
            )
        if self.mitigates("rescale") and self.encoding == "oracle":
            raise ValueError(
                "rescale calibrates one circuit shape, and oracle circuits differ by pair; "
                "use zne, or the rotation encoding"
            )


def _words(name: str, value: Any, allowed: tuple[str, ...]) -> tuple[str, ...] | None:
    return None if value is None else checks.some_of(name, value, allowed)
