"""Which options take effect, given all the others. A value that is left out has its default."""

import warnings
from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import Any

from qnnc.options.declaration import Values
from qnnc.options.table import OPTIONS

# A plain distance has no classifier and no cluster.
_DEFAULTS = {name: option.default for name, option in OPTIONS.items()}
_DEFAULTS |= {"classifier": None, "centroid": None}


class MootOptionWarning(UserWarning):
    """An option changes nothing at this noise or size."""


def ignoring_moot_options() -> AbstractContextManager[None]:
    """For one point of a sweep, which asks that of all its points together."""
    return warnings.catch_warnings(action="ignore", category=MootOptionWarning)


def moot(name: str, values: Values) -> str | None:
    """The warning for an option that is read, but cannot change anything under these values."""
    run = as_run(values)
    need = next((need for need in OPTIONS[name].matters_if if not need.holds(run)), None)
    return need and f"{name} has no effect; it needs {need.text}"


def as_run(values: Values) -> dict[str, Any]:
    """The checked `values`, with the method and the encoding that really run."""
    from qnnc.circuits.distance.records import encoding_named

    run = _DEFAULTS | dict(values)
    if run["centroid"] not in (None, "mean") and not OPTIONS["centroid"].unmet(run):
        run["method"] = OPTIONS["method"].default_in("centroid")
    if run["source"] == "coherent":
        run["encoding"] = encoding_named(run["encoding"]).in_search or run["encoding"]
    return run


def unused(values: Values) -> list[str]:
    """The options that nothing reads."""
    run = as_run(values)
    return [name for name, option in OPTIONS.items() if option.unmet(run)]


def changed(values: Values, owner: str) -> list[str]:
    """The options whose checked value is not their default in the signatures of `owner`."""

    def plain(value: Any) -> Any:
        # A loaded device has the name by which a default gives it.
        return getattr(value, "name", value)

    return [
        name
        for name, value in values.items()
        if OPTIONS[name].needs and plain(value) != OPTIONS[name].default_in(owner)
    ]


def warn_of_unused(given: Iterable[str], values: Values, stacklevel: int = 2) -> None:
    """Name each of the `given` options that has no effect, and what it needs."""
    run = as_run(values)
    for name in given:
        if name not in OPTIONS or values[name] is None:
            continue
        if need := OPTIONS[name].unmet(run):
            message = f"{name} has no effect; it needs {need.text}"
        elif name == "method" and run[name] != values[name]:
            message = (
                f"method={values[name]!r} has no effect: only the {run[name]} method can superpose "
                "a cluster; pass centroid='mean' to use it"
            )
        else:
            if said := moot(name, values):
                warnings.warn(said, MootOptionWarning, stacklevel=stacklevel + 1)
            continue
        warnings.warn(message, stacklevel=stacklevel + 1)
