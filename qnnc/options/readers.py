"""The checks that the declarations use. Each takes an option's name and a value."""

import numbers
import os
import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from qnnc import checks, names

Check = Callable[[str, Any], Any]


def word(allowed: Collection[str]) -> Check:
    return lambda name, value: str(checks.one_of(name, value, allowed))


def real(name: str, value: Any) -> float:
    # Adding zero turns -0.0 into 0.0.
    return checks.real_number(name, value) + 0.0


def share(name: str, value: Any) -> float:
    return checks.real_number(name, value, 0, 1, strict=True)


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def cores(name: str, value: Any) -> int:
    if isinstance(value, bool) or not (isinstance(value, numbers.Integral) and value):
        raise ValueError(f"{name} must be a number of cores, or -1 for all, not {value!r}")
    return int(value)


def combination(
    name: str, value: Any, allowed: Collection[str], everything: Collection[str]
) -> tuple[str, ...]:
    """Words in a list, or joined by "+" or commas. "all" and "none" are words too."""
    given = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    words: list[Any] = []
    for item in given:
        for part in map(str.strip, re.split("[+,]", item)) if isinstance(item, str) else [item]:
            special = {"all": everything, "none": ()}
            words += special.get(part.lower(), [part]) if isinstance(part, str) else [part]
    return checks.some_of(name, words, allowed)


def mitigation(name: str, value: Any) -> tuple[str, ...] | None:
    return combination(name, value, names.MITIGATION_STEPS, names.MITIGATIONS) or None


def noise_sources(name: str, value: Any) -> tuple[str, ...]:
    return combination("noise source", value, names.NOISE_SOURCES, names.NOISE_SOURCES)


def noise_scale(name: str, value: Any) -> Any:
    from qnnc.hardware.noise import NoiseScale

    NoiseScale.of(value)
    return real(name, value) if isinstance(value, numbers.Real) else value


def method(name: str, value: Any) -> str:
    from qnnc.circuits.distance.records import method_named

    return method_named(value).name


def encoding(name: str, value: Any) -> str:
    from qnnc.circuits.distance.records import encoding_named

    return encoding_named(value).name


def device(name: str, value: Any) -> Any:
    from qnnc.hardware.device_file import load_device

    return load_device(value)


def placement(name: str, value: Any) -> Any:
    from qnnc.compiler.placement import checked_placement

    return checked_placement(value)


def folder(name: str, value: Any) -> str:
    from qnnc.jobs.checkpoint import folder_path

    return os.fspath(folder_path(value))


def weight(name: str, value: Any) -> float:
    if real(name, value) and not 0.5 <= value <= 0.99:
        raise ValueError(
            f"{name} must be from 0.5 to 0.99, or 0 for data without negative entries, "
            f"not {value!r}"
        )
    return real(name, value)


def gamma(name: str, value: Any) -> Any:
    return word(("scale", "auto"))(name, value) if isinstance(value, str) else real(name, value)


def simulator(name: str, value: Any) -> Any:
    import cirq

    return value if isinstance(value, cirq.Sampler) else word(names.SIMULATORS)(name, value)


def first_centres(name: str, value: Any) -> Any:
    return word(names.INITS)(name, value) if isinstance(value, str) else checks.vectors(name, value)
