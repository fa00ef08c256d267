"""One point of a sweep: all the settings of one repeat, in one canonical form."""

import hashlib
import json
from dataclasses import dataclass, fields
from functools import cache, cached_property
from importlib import metadata
from typing import Any

import numpy as np

from qnnc import __version__, checks, limits, names
from qnnc.data.datasets import Dataset, load_dataset
from qnnc.estimate.options import Options, unread_options
from qnnc.hardware.device_file import load_device
from qnnc.learn.centroid import QuantumNearestCentroid
from qnnc.learn.neighbors import QuantumKNeighborsClassifier

FORMAT_VERSION = 1
ERROR_SOURCES = (*names.NOISE_SOURCES, "shots")

_LIBRARIES = ("cirq-core", "cirq-google", "qsimcirq", "numpy", "scipy", "scikit-learn", "networkx")
_WORDS = {
    "method": names.METHODS,
    "encoding": names.ENCODINGS,
    "classifier": names.CLASSIFIERS,
    "distance_source": names.DISTANCE_SOURCES,
    "centroid": names.CENTROIDS,
    "gaussian_on": names.GAUSSIAN_TARGETS,
    "estimation": names.ESTIMATIONS,
    "simulator": names.SIMULATORS,
    "engine": names.ENGINES,
}
_COUNTS = ["pca", "n_train", "n_test", "n_neighbors", "n_subclusters"]
_COUNTS += ["precision_bits", "value_bits", "copies"]
_SHARES = ("train_share", "embedding_weight", "failure_probability")
_SWITCHES = ("standardize", "unit_length", "stratify")
_SPLIT = ("train_share", "n_train", "n_test", "pca", *_SWITCHES)
# For these None is a value of its own. For the others it stands for the default.
NULLABLE: tuple[str, ...] = ("device", "shots", "mitigation", "pca", "n_train", "n_test", "copies")
NULLABLE += ("precision_bits", "value_bits")


@cache
def library_versions() -> dict[str, str]:
    """The versions of qnnc and of each library that has a hand in a result."""
    return {"qnnc": __version__} | {name: metadata.version(name) for name in _LIBRARIES}


def digest(value: Any) -> str:
    """SHA-256 of a JSON value, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class Point:
    """Construction checks each setting and sets those without effect to None.

    So two points are equal exactly when they stand for the same row. `dataset` and `device` may be
    names or paths, and are loaded. `noise_source` and `mitigation` are words joined by "+", or
    lists of words. Shots count as a noise source: "t1" alone runs with exact probabilities.
    """

    dataset: Dataset
    device: Any = Options.device
    method: str | None = Options.method
    encoding: str | None = Options.encoding
    classifier: str = "neighbors"
    noise_scale: Any = Options.noise_scale
    noise_source: str | None = "all"
    shots: int | None = Options.shots
    mitigation: str | None = None
    pca: int | None = None
    distance_source: str = QuantumKNeighborsClassifier.source
    epsilon: float | None = QuantumKNeighborsClassifier.epsilon
    train_share: float | None = 0.5
    n_train: int | None = None
    n_test: int | None = None
    standardize: bool = True
    unit_length: bool = False
    stratify: bool = True
    n_neighbors: int | None = QuantumKNeighborsClassifier.n_neighbors
    centroid: str | None = QuantumNearestCentroid.centroid
    n_subclusters: int | None = QuantumNearestCentroid.n_subclusters
    estimation: str | None = Options.estimation
    precision_bits: int | None = None
    simulator: Any = Options.simulator
    embedding_weight: float | None = names.EMBEDDING_WEIGHT
    value_bits: int | None = None
    gaussian_on: str | None = QuantumKNeighborsClassifier.gaussian_on
    engine: str | None = QuantumKNeighborsClassifier.engine
    failure_probability: float | None = QuantumKNeighborsClassifier.failure_probability
    copies: int | None = None
    seed: int = 0
    repeat: int = 0

    def __post_init__(self) -> None:
        given = {}
        for field in fields(self):
            value = getattr(self, field.name)
            if value is None and field.name not in (*NULLABLE, "dataset"):
                value = field.default
            given[field.name] = None if value is None else _checked(field.name, value)
        vars(self).update(_canonical(given))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Point) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    @property
    def settings(self) -> dict[str, Any]:
        """Every field as a JSON value, with the data set and the device by name."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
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
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values["source"] = values.pop("distance_source")
        values["mitigation"] = self.mitigation and self.mitigation.split("+")
        if self.noise_source not in (None, "all", "shots"):
            values["noise_sources"] = self.noise_source.removesuffix("+shots").split("+")
        others = (*_SPLIT, "dataset", "classifier", "noise_source", "seed", "repeat")
        params = {k: v for k, v in values.items() if v is not None and k not in others}
        if self.distance_source == "sampled":
            params["shots"] = self.shots
        return params | {"device": self.device}


def key_of(record: dict[str, Any]) -> str:
    """The key of an identity, or of a stored record, which contains one."""
    parts = ("format", "versions", "dataset_fingerprint", "device_fingerprint", "settings")
    return digest({part: record[part] for part in parts})[:32]


def _checked(name: str, value: Any) -> Any:
    if name in _WORDS:
        return str(checks.one_of(name.replace("_", " "), value, _WORDS[name]))
    if name in _COUNTS:
        return checks.whole_number(name, value)
    if name in _SHARES:
        return checks.real_number(name, value, 0, 1, strict=True)
    if name in _SWITCHES:
        if not isinstance(value, bool | np.bool_):
            raise ValueError(f"{name} must be true or false, not {value!r}")
        return bool(value)
    match name:
        case "dataset":
            return load_dataset(value)
        case "device":
            return load_device(value)
        case "noise_scale" | "epsilon":
            # Adding zero turns -0.0 into 0.0.
            return checks.real_number(name, value) + 0.0
        case "shots":
            return checks.whole_number(name, value, high=limits.MAX_SHOTS)
        case "mitigation":
            return _combination(name, value, names.MITIGATIONS) or None
        case "noise_source":
            chosen = _combination("noise source", value, ("all", *ERROR_SOURCES))
            if not chosen:
                raise ValueError("a noise source is empty; give 'all' or name a source")
            return (
                "all" if chosen.startswith("all") or chosen == "+".join(ERROR_SOURCES) else chosen
            )
    return checks.whole_number(name, value, low=0)


def _combination(name: str, value: Any, allowed: tuple[str, ...]) -> str:
    words = value.split("+") if isinstance(value, str) else value
    return "+".join(checks.some_of(name, words, allowed))


def _canonical(values: dict[str, Any]) -> dict[str, Any]:
    def unset(*unused: str) -> None:
        values.update(dict.fromkeys(unused))

    source = values["distance_source"]
    if values["n_train"] is not None:
        unset("train_share")
    if values["classifier"] == "neighbors":
        unset("centroid", "n_subclusters")
    else:
        unset("n_neighbors")
    if values["centroid"] == "superposition":
        values["method"] = "euclidean"

    if source != "gaussian":
        unset("gaussian_on")
    if source != "coherent":
        unset("engine", "failure_probability")
    elif values["encoding"] == "amplitude":
        values["encoding"] = "rotation"  # The search has no amplitude encoding.
    if source in ("sampled", "gaussian"):
        unset("copies")
    if source == "sampled":
        unset("epsilon")
    else:
        unset("shots", "mitigation", "estimation", "embedding_weight")
    if source in ("gaussian", "amplitude_model"):
        unset("device", "method", "encoding", "simulator", "precision_bits")
    if values["engine"] == "model":
        unset("device", "simulator")

    unset(*unread_options(values))
    if source == "sampled" and values["encoding"] == "oracle":
        # The search, left to itself, takes as many bits as its promise of epsilon needs.
        values["value_bits"] = values["value_bits"] or Options.value_bits
    if values["shots"] is None:
        values["noise_source"] = values["noise_source"].removesuffix("+shots")
    if values["noise_source"] != "all" and not values["noise_source"].endswith("shots"):
        if values["device"] is not None:
            unset("shots")
            if values["simulator"] == "trajectories":
                values["simulator"] = "auto"
    elif values["noise_source"] == "shots":
        values["noise_scale"] = 0.0
        if values["shots"] is None:
            values["noise_source"] = "all"
    if values["device"] is None:
        unset("noise_scale", "noise_source", "mitigation")
    return values
