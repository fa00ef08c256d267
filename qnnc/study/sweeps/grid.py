"""The axes of a sweep, and the points that they span."""

import logging
import math
import os
import re
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from itertools import islice, product
from typing import Any

import numpy as np

from qnnc import checks, limits
from qnnc.data.datasets import Dataset, load_dataset
from qnnc.data.reader.options import TableOptions
from qnnc.options.table import OPTIONS
from qnnc.options.unused import moot
from qnnc.study.sweeps.point import ERROR_SOURCES, NULLABLE, SWEPT, Point, split_scale
from qnnc.study.sweeps.run import check_size

_log = logging.getLogger(__name__)

# Each keyword that takes a list, and the field of `Point` that it fills.
AXES = {option.sweep_name: name for name, option in SWEPT.items()}
TABLE = [field.name for field in fields(TableOptions)]

_INSTEAD = {
    "checkpoint": "it keeps a sampler's counts, and a sweep runs on qsim alone; give out, a folder "
    "that keeps each point",
    "init": "its k-means starts by k-means++; raise n_init to try more starts",
    "normalize": "give classifiers 'centroid' and 'plain_centroid'",
}
# Where these have no effect, a point holds the value that runs in their place.
_OVERRULED = {
    "methods": "a centroid in superposition runs its own; centroid 'mean' takes any method",
    "noise_scales": "shots alone run at noise scale 0",
}


def grid_points(
    data: Any,
    *,
    repeats: int = 1,
    seed: Any = 0,
    budget: bool = False,
    defaults: Collection[str] = (),
    **settings: Any,
) -> list[Point]:
    """Every distinct combination of the axes, for each data set and repeat.

    `settings` are `AXES`, each one value or many, and `TABLE` options for the data files. An axis
    left out has the default of `Point`. One that takes effect on no point gets a warning, unless
    `defaults` names it as one that the user did not give.
    """
    for name in settings:
        checked_name("sweep setting", name)
    if isinstance(seed, list | tuple):
        raise ValueError(f"seed takes one value, not {seed!r}; raise repeats for more splits")
    repeats = checks.whole_number("repeats", repeats)
    axes = {AXES[name]: axis_list(name, settings[name]) for name in AXES if name in settings}
    if budget:
        axes["noise_source"] = ["all", *ERROR_SOURCES, *axes.get("noise_source", [])]
    sources = _sources(data)
    check_size(len(sources) * repeats * math.prod(map(len, axes.values())))

    # Checking each value once also loads each device file once.
    for name, values in axes.items():
        if name not in ("noise_source", "noise_scale"):
            axes[name] = list(map(SWEPT[name].read, values))
    table = {name: settings[name] for name in TABLE if name in settings}
    axes = {"dataset": _load(sources, table), **axes}
    every = (
        Point(**dict(zip(axes, values, strict=True)), seed=seed, repeat=repeat)
        # Repeats go outermost, so that a sweep cut short already has whole curves.
        for repeat in range(repeats)
        for values in product(*axes.values())
    )
    points = list(dict.fromkeys(every))
    if budget and all(point.device is None for point in points):
        raise ValueError("an error budget needs a device's noise; give a device, or drop --budget")
    given = [name for name in AXES if name in settings and name not in defaults]
    _warn_of_unused({name: axes[AXES[name]] for name in given}, points)
    return points


def checked_name(kind: str, name: str, further: Collection[str] = ()) -> str:
    """Return a keyword of `grid_points` or one of `further`, or say what a sweep takes instead."""
    allowed = [*further, *AXES, "seed", *TABLE]
    if name in allowed or name not in OPTIONS:
        return str(checks.one_of(kind, name, allowed))
    if OPTIONS[name].in_sweeps:
        axis = OPTIONS[name].sweep_name
        raise ValueError(f"unknown {kind} {name!r}; did you mean {axis!r}, which takes a list?")
    hint = _INSTEAD.get(name, "it belongs to no classifier, so leave it out")
    raise ValueError(f"{name} is not an option of a sweep: {hint}")


def is_unused(axis: str, values: Sequence[Any], points: Sequence[Point]) -> bool:
    """Whether these values of an axis take effect on none of the points."""
    found = {getattr(point, AXES[axis]) for point in points} - {None}
    if axis in _OVERRULED:
        found &= {split_scale(v)[0] for v in values} if axis == "noise_scales" else set(values)
    return not found and any(value is not None for value in values)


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


def axis_list(name: str, given: Any) -> list[Any]:
    """The values that were given for an axis, as a list."""
    values, option = listed(name, given), SWEPT[AXES[name]]
    if name == "placement" and len(values) > 1 and all(map(_is_one_qubit, values)):
        return [values]
    if AXES[name] in NULLABLE:
        return values
    if given is None and not option.axis:
        return [option.default]
    if any(value is None or str(value).lower() == "none" for value in values):
        raise ValueError(f"{name} cannot be none; give a value, or leave it out for the default")
    return values


def _is_one_qubit(value: Any) -> bool:
    return hasattr(value, "col") or bool(re.fullmatch(r"-?\d+_-?\d+", str(value)))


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


def _warn_of_unused(given: dict[str, list[Any]], points: list[Point]) -> None:
    for name, values in given.items():
        if is_unused(name, values, points):
            message = f"{name} has no effect on any point of this sweep; {_why(name, points[0])}"
            warnings.warn(message, stacklevel=4)
        elif said := _moot_everywhere(name, points):
            warnings.warn(said, stacklevel=4)
        elif len(values) > len({(getattr(p, AXES[name]), p.source_scales) for p in points}) == 1:
            _log.info("The values of %s all give the same points here", name)
    superposed = [p for p in points if p.centroid not in (None, "mean") and p.method]
    running = OPTIONS["method"].default_in("centroid")
    if superposed and running not in given.get("methods", []):
        _log.info("Centroids in superposition run %s; --centroid mean takes any method", running)


def _moot_everywhere(axis: str, points: list[Point]) -> str | None:
    """The warning for an axis that is set, but changes no point at its noise or its size."""
    option, said = SWEPT[AXES[axis]], None
    for point in points if option.matters_if else ():
        params = point.params
        if params.get(option.name, option.default) != option.default:
            size = {"n_features": point.pca or point.dataset.X.shape[1]}
            if not (said := moot(option.name, params | size)):
                return None
    return said


def _why(axis: str, point: Point) -> str:
    values = {option.name: getattr(point, field) for field, option in SWEPT.items()}
    if need := SWEPT[AXES[axis]].unmet(values):
        return f"it needs {need.text}"
    if point.device is None and axis == "mitigations":
        return "it needs a device"
    return _OVERRULED.get(axis, "a noise source alone runs with exact probabilities")
