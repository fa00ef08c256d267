"""One point of a sweep: all the settings of one repeat, in one canonical form."""

import hashlib
import json
from dataclasses import field, make_dataclass
from functools import cache, cached_property
from importlib import metadata
from typing import TYPE_CHECKING, Any, ClassVar

import cirq
import numpy as np

from qnnc import __version__, checks, names
from qnnc.data.datasets import Dataset, load_dataset
from qnnc.options import readers
from qnnc.options.declaration import Option
from qnnc.options.table import ALWAYS_STORED, OPTIONS, declared
from qnnc.options.unused import as_run, unused

FORMAT_VERSION = 1
ERROR_SOURCES = (*names.NOISE_SOURCES, "shots")

_LIBRARIES = ("cirq-core", "cirq-google", "qsimcirq", "numpy", "scipy", "scikit-learn", "networkx")

# Each option of a point, under the name of its field.
SWEPT = {option.point_name: option for option in OPTIONS.values() if option.in_sweeps}
# For these None is a value of its own. For the others it stands for the default.
NULLABLE = tuple(name for name, option in SWEPT.items() if option.empty)

_ALWAYS = ["dataset", *(OPTIONS[name].point_name for name in ALWAYS_STORED), "seed", "repeat"]
_DEFAULTS = {name: option.default for name, option in SWEPT.items()}
_DEFAULTS |= {"noise_source": "all", "seed": 0, "repeat": 0}
_FIELDS = [*_ALWAYS, *(name for name in SWEPT if name not in _ALWAYS)]
_SPLIT = tuple(declared("split"))

if TYPE_CHECKING:

    class _Fields:
        __dataclass_fields__: ClassVar[dict[str, Any]]

        def __init__(self, *values: Any, **settings: Any) -> None: ...
        def __getattr__(self, name: str) -> Any: ...

else:
    _Fields = make_dataclass(
        "_Fields",
        [
            ("dataset", Dataset),
            *((name, Any, field(default=_DEFAULTS[name])) for name in _FIELDS[1:]),
        ],
        namespace={"__post_init__": lambda self: None},
        frozen=True,
        eq=False,
    )


@cache
def library_versions() -> dict[str, str]:
    """The versions of qnnc and of each library that has a hand in a result."""
    return {"qnnc": __version__} | {name: metadata.version(name) for name in _LIBRARIES}


def digest(value: Any) -> str:
    """SHA-256 of a JSON value, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


class Point(_Fields):
    """Construction checks each setting and sets those without effect to None.

    So two points are equal exactly when they stand for the same row. The fields are `dataset`,
    `seed`, `repeat` and the options in `SWEPT`. `dataset` and `device` may be names or paths, and
    are loaded. `noise_source` and `mitigation` are words joined by "+", or lists of words. Shots
    count as a noise source: "t1" alone runs with exact probabilities.

    >>> from qnnc.study.sweeps.point import Point
    >>> Point("iris", device=None, noise_scale=4) == Point("iris", device="none")
    True
    """

    def __post_init__(self) -> None:
        given = {
            option.name: _checked(option, getattr(self, name)) for name, option in SWEPT.items()
        }
        values = _canonical(given)
        vars(self).update(
            {name: _joined(values[option.name]) for name, option in SWEPT.items()},
            dataset=load_dataset(self.dataset),
            seed=checks.whole_number("seed", self.seed or 0, low=0),
            repeat=checks.whole_number("repeat", self.repeat or 0, low=0),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Point) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    @property
    def settings(self) -> dict[str, Any]:
        """The fields as JSON values, with the data set and the device by name.

        An option outside `ALWAYS_STORED` is there only if it is set and takes effect.
        """
        values = {
            name: value
            for name in _FIELDS
            if (value := getattr(self, name)) not in (None, _DEFAULTS.get(name)) or name in _ALWAYS
        }
        if "run_on" in values:
            # Two calibration files may share a name.
            values["run_on"] = f"{self.run_on.name}@{self.run_on.fingerprint[:12]}"
        return values | {"dataset": self.dataset.name, "device": self.device and self.device.name}

    @property
    def identity(self) -> dict[str, Any]:
        """All that decides the result."""
        return {
            "format": FORMAT_VERSION,
            "versions": library_versions(),
            "dataset_fingerprint": self.dataset.fingerprint,
            "device_fingerprint": self.device and self.device.fingerprint,
            "settings": self.settings,
        }

    @cached_property
    def key(self) -> str:
        """The name under which the result is stored."""
        return key_of(self.identity)

    @property
    def repeat_seed(self) -> int:
        """Seeds the split and the shots. All settings share it, so comparisons are paired."""
        return int(np.random.SeedSequence(self.seed, spawn_key=[self.repeat]).generate_state(1)[0])

    @property
    def split_options(self) -> dict[str, Any]:
        """The keywords of `split_dataset`."""
        options = {name: value for name in _SPLIT if (value := getattr(self, name)) is not None}
        return options | {"seed": self.repeat_seed}

    @property
    def params(self) -> dict[str, Any]:
        """The keywords of the estimator."""
        values = {
            option.name: getattr(self, name)
            for name, option in SWEPT.items()
            if option.scope not in ("split", "study")
        }
        values["mitigation"] = self.mitigation and self.mitigation.split("+")
        alone = self.noise_source not in (None, "all", "shots")
        values["noise_sources"] = (
            self.noise_source.removesuffix("+shots").split("+") if alone else None
        )
        params = {name: value for name, value in values.items() if value is not None}
        if self.distance_source == "sampled":
            params["shots"] = self.shots
        return params | {"device": self.device}


def key_of(record: dict[str, Any]) -> str:
    """The key of an identity, or of a stored record, which contains one."""
    parts = ("format", "versions", "dataset_fingerprint", "device_fingerprint", "settings")
    return digest({part: record[part] for part in parts})[:32]


def all_settings(stored: dict[str, Any]) -> dict[str, Any]:
    """A record's settings, and the default of each other option where that takes effect."""
    values = {
        option.name: option.default
        if stored.get(name) is None and not option.empty
        else stored.get(name)
        for name, option in SWEPT.items()
    }
    try:
        without_effect = unused(values)
    except ValueError:
        without_effect = list(
            values
        )  # The point has a method or an encoding that is not registered here.
    implied = {
        name: None if option.name in without_effect else option.default
        for name, option in SWEPT.items()
    }
    return {name: value for name, value in implied.items() if name not in _ALWAYS} | stored


def _checked(option: Option, value: Any) -> Any:
    if option.name == "noise_sources":
        return _noise_source("all" if value is None else value)
    if value is None and not option.empty:
        return option.default
    if option.name == "noise_scale":
        return readers.real(option.name, value)
    if isinstance(value, cirq.Sampler):
        raise ValueError(
            f"{option.name} is a cirq.Sampler, but a sweep runs on qsim alone, since it stores a "
            "point under all that decides it; give the sampler to a classifier, with checkpoint="
        )
    return option.read(value)


def _noise_source(value: Any) -> str:
    """With none of the device's sources, the shots are what is left."""
    chosen = readers.combination("noise source", value, ERROR_SOURCES, ERROR_SOURCES)
    return "all" if chosen == ERROR_SOURCES else "+".join(chosen) or "shots"


def _joined(value: Any) -> Any:
    return "+".join(value) if isinstance(value, tuple) else value


def _canonical(given: dict[str, Any]) -> dict[str, Any]:
    values = as_run(given)
    source = values["noise_sources"]
    values |= dict.fromkeys(unused(values))
    if values["source"] == "sampled" and "value_bits" not in unused(given):
        # The search, left to itself, takes as many bits as its promise of epsilon needs.
        values["value_bits"] = values["value_bits"] or OPTIONS["value_bits"].default_in("distance")
    if values["device"] is None:
        # This row is the noiseless control of all the others, whatever they mitigate.
        if values["mitigation"]:
            return _canonical(given | {"mitigation": None})
        return values
    if values["shots"] is None:
        source = source.removesuffix("+shots")
    if source == "shots":
        values["noise_scale"] = 0.0
        source = "all" if values["shots"] is None else source
    elif source != "all" and not source.endswith("shots"):
        values["shots"] = None
        if values["simulator"] == "trajectories":
            values["simulator"] = "auto"
        values |= dict.fromkeys(unused(as_run(given) | {"shots": None}))
    return values | {"noise_sources": source}
