"""The axes of a sweep, and the points that they span."""

import logging
import math
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from itertools import islice, product
from typing import Any

import numpy as np

from qnnc import checks, limits
from qnnc.data.datasets import Dataset, load_dataset
from qnnc.data.options import TableOptions
from qnnc.hardware.device_file import load_device
from qnnc.study.point import ERROR_SOURCES, NULLABLE, Point
from qnnc.study.run import check_size

_log = logging.getLogger(__name__)

# Each keyword that takes a list, and the field of `Point` that it fills.
AXES = {
    "devices": "device",
    "methods": "method",
    "encodings": "encoding",
    "classifiers": "classifier",
    "distance_sources": "distance_source",
    "pca": "pca",
    "train_shares": "train_share",
    "mitigations": "mitigation",
    "shots": "shots",
    "noise_sources": "noise_source",
    "noise_scales": "noise_scale",
    "epsilons": "epsilon",
}
FIXED = [f.name for f in fields(Point) if f.name not in (*AXES.values(), "dataset", "repeat")]
TABLE = [field.name for field in fields(TableOptions)]


def grid_points(
    data: Any, *, repeats: int = 1, budget: bool = False, **settings: Any
) -> list[Point]:
    """Every distinct combination of the axes, for each data set and repeat.

    `settings` are `AXES`, each one value or many; `FIXED` settings; and `TABLE` options for the
    data files. An axis left out has the default of `Point`.
    """
    for name, value in settings.items():
        checks.one_of("sweep setting", name, [*AXES, *FIXED, *TABLE])
        if name in FIXED and isinstance(value, list | tuple):
            raise ValueError(
                f"{name} takes one value, not {value!r}; sweep once for each into the same folder"
            )
    repeats = checks.whole_number("repeats", repeats)
    axes = {AXES[name]: _axis(name, settings[name]) for name in AXES if name in settings}
    if budget:
        axes["noise_source"] = ["all", *ERROR_SOURCES, *axes.get("noise_source", [])]
    sources = _sources(data)
    check_size(len(sources) * repeats * math.prod(map(len, axes.values())))

    if "device" in axes:
        axes["device"] = [None if name is None else load_device(name) for name in axes["device"]]
    table = {name: settings[name] for name in TABLE if name in settings}
    axes = {"dataset": _load(sources, table), **axes}
    fixed = {name: settings[name] for name in FIXED if name in settings}
    points = dict.fromkeys(
        Point(**dict(zip(axes, values, strict=True)), **fixed, repeat=repeat)
        # Repeats go outermost, so that a sweep cut short already has whole curves.
        for repeat in range(repeats)
        for values in product(*axes.values())
    )
    if budget and all(point.device is None for point in points):
        raise ValueError("an error budget needs a device's noise; give a device, or drop --budget")
    _mention_idle(axes, list(points))
    _warn_of_unread(fixed, axes.get("method", []), list(points))
    return list(points)


def listed(name: str, value: Any) -> list[Any]:
    """One value or many, as a list."""
    single = isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable)
    values = [value] if single else list(islice(value, limits.MAX_SWEEP_POINTS + 1))
    if len(values) > limits.MAX_SWEEP_POINTS:
        raise ValueError(
            f"{name} is over the limit of {limits.MAX_SWEEP_POINTS:,} points; give fewer values"
        )
    if not values:
        raise ValueError(f"{name} is empty; give at least one value")
    return values


def _sources(data: Any) -> list[Any]:
    sources = [data] if hasattr(data, "columns") else listed("data", data)
    for source in sources:
        if not isinstance(source, str | os.PathLike | Dataset):
            raise ValueError(
                f"data must be names or paths, not {type(source).__name__}; for arrays, pass a "
                "qnnc.Dataset(name, X, y)"
            )
    return [_as_arrays(source) if isinstance(source, Dataset) else source for source in sources]


def _as_arrays(dataset: Dataset) -> Dataset:
    """A data set made by hand may hold lists or pandas objects, and is unchecked."""
    X = checks.vectors(f"{dataset.name}: X", dataset.X)
    y = None if dataset.y is None else np.asarray(dataset.y)
    if y is not None and y.shape != (len(X),):
        raise ValueError(
            f"{dataset.name} has {len(X):,} rows and {y.size:,} labels, in shape {y.shape}; "
            "give one label for each row"
        )
    return replace(dataset, X=X, y=y)


def _axis(name: str, given: Any) -> list[Any]:
    values = [
        None if isinstance(value, str) and value.lower() in ("none", "exact") else value
        for value in listed(name, given)
    ]
    if AXES[name] not in NULLABLE and any(value is None for value in values):
        raise ValueError(f"{name} cannot be none; give a value, or leave it out for the default")
    return values


def _load(sources: list[Any], table: dict[str, Any]) -> list[Any]:
    """With files among the sources, the table options are meant for those alone."""
    is_file = [
        isinstance(source, str | os.PathLike) and (source == "-" or os.path.isfile(source))
        for source in sources
    ]
    return [
        load_dataset(source, **(table if file or not any(is_file) else {}))
        for source, file in zip(sources, is_file, strict=True)
    ]


def _mention_idle(axes: dict[str, list[Any]], points: list[Point]) -> None:
    for name, field in AXES.items():
        several = len(axes.get(field, [])) > 1
        # The noise scales are several by default, even where there is no device.
        asked = several and (field != "noise_scale" or points[0].device is not None)
        if asked and len({getattr(point, field) for point in points}) == 1:
            _log.info("The values of %s all give the same points here", name)


def _warn_of_unread(fixed: dict[str, Any], methods: list[Any], points: list[Point]) -> None:
    for name, value in fixed.items():
        if value is not None and all(getattr(point, name) is None for point in points):
            warnings.warn(f"{name} has no effect on any point of this sweep", stacklevel=4)
    superposed = [p for p in points if p.centroid == "superposition" and p.method is not None]
    if superposed and "euclidean" not in methods:
        _log.info("Centroids in superposition run euclidean; --centroid mean takes any method")
