"""What the store and the workers need of a point, whatever it scores."""

import hashlib
import json
from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property
from importlib import metadata
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from qnnc import __version__

FORMAT_VERSION = 1
INPUTS = ("dataset", "device", "run_on")
"""The fields that hold loaded objects, which many points share."""

_LIBRARIES = ("cirq-core", "cirq-google", "qsimcirq", "numpy", "scipy", "scikit-learn", "networkx")

Record = dict[str, Any]


class PointKind(NamedTuple):
    """How stored records become rows. A folder holds one kind."""

    name: str
    command: str
    columns: Sequence[str]
    row_of: Callable[[Record], dict[str, Any]]
    table_of: Callable[[Iterable[dict[str, Any]]], pd.DataFrame]
    result_fault: Callable[[Record], str | None]
    """What is wrong with the result in a finished record, or None."""


class BasePoint:
    """All the settings of one row. Two points are equal if they stand for the same row.

    A subclass has the fields `device`, `run_on`, `seed` and `repeat`, and may have a `dataset`.
    """

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BasePoint) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    @property
    def settings(self) -> dict[str, Any]:
        """The fields as JSON values, with the inputs `named`."""
        raise NotImplementedError

    def check(self) -> float:
        """Estimate the point's seconds, or raise ValueError if it cannot run."""
        raise NotImplementedError

    def compute(self) -> dict[str, Any]:
        """The result that is stored."""
        raise NotImplementedError

    @property
    def inputs(self) -> dict[str, Any]:
        """The data set and the devices that this point has, by field."""
        return {name: thing for name in INPUTS if (thing := getattr(self, name, None)) is not None}

    def named(self, values: dict[str, Any]) -> dict[str, Any]:
        """These settings, with a name in the place of each input."""
        names = {field: thing.name for field, thing in self.inputs.items()}
        if "run_on" in names:
            # Two calibration files may share a name.
            names["run_on"] += f"@{self.run_on.fingerprint[:12]}"
        return values | names

    @property
    def identity(self) -> Record:
        """All that decides the result."""
        fingerprints = {field: thing.fingerprint for field, thing in self.inputs.items()}
        return {
            "format": FORMAT_VERSION,
            "versions": library_versions(),
            "dataset_fingerprint": fingerprints.get("dataset"),
            "device_fingerprint": fingerprints.get("device"),
            "settings": self.settings,
        }

    @cached_property
    def key(self) -> str:
        """The name under which the result is stored."""
        return key_of(self.identity)

    @property
    def repeat_seed(self) -> int:
        """Seeds all that is random. All settings share it, so comparisons are paired."""
        return int(np.random.SeedSequence(self.seed, spawn_key=[self.repeat]).generate_state(1)[0])


@cache
def library_versions() -> dict[str, str]:
    """The versions of qnnc and of each library that has a hand in a result."""
    return {"qnnc": __version__} | {name: metadata.version(name) for name in _LIBRARIES}


def digest(value: Any) -> str:
    """SHA-256 of a JSON value, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def key_of(record: Record) -> str:
    """The key of an identity, or of a stored record, which contains one."""
    parts = ("format", "versions", "dataset_fingerprint", "device_fingerprint", "settings")
    return digest({part: record[part] for part in parts})[:32]
