"""Checks of arguments. Each raises a one-line ValueError that names the cause and what to do."""

import difflib
import math
import numbers
from collections.abc import Collection, Iterable
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np


def one_of(name: str, value: Any, allowed: Collection[str]) -> str:
    """Return `value` if it is one of the allowed words."""
    if isinstance(value, str) and value in allowed:
        return value
    close = difflib.get_close_matches(str(value).lower(), allowed, n=1)
    hint = f"did you mean {close[0]!r}? Choose" if close else "choose"
    raise ValueError(f"unknown {name} {value!r}; {hint} from {', '.join(allowed)}")


def some_of(name: str, value: Any, allowed: Collection[str]) -> tuple[str, ...]:
    """Return one word or several, without repeats and in the order of `allowed`."""
    given = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    chosen = {one_of(name, word, allowed) for word in given}
    return tuple(word for word in allowed if word in chosen)


def whole_number(name: str, value: Any, low: int = 1, high: float = math.inf) -> int:
    """Return `value` as an int from `low` to `high`. A whole float such as 1e4 will do."""
    if not (_is_real(value) and value == int(value) and low <= value <= high):
        span = f"of at least {low}" if high == math.inf else f"from {low} to {int(high):,}"
        raise ValueError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def real_number(
    name: str, value: Any, low: float = 0.0, high: float = math.inf, *, strict: bool = False
) -> float:
    """Return `value` as a finite float in [low, high], or in (low, high) if `strict`."""
    if not (_is_real(value) and (low < value < high if strict else low <= value <= high)):
        span = f"above {low:g}" if strict else f"of at least {low:g}"
        if high != math.inf:
            span += f" and {'below' if strict else 'at most'} {high:g}"
        raise ValueError(f"{name} must be a finite number {span}, not {value!r}")
    return float(value)


def vectors(name: str, value: Any) -> np.ndarray:
    """Return `value` as a finite float64 matrix with one vector a row. 1-D input is one row."""
    if hasattr(value, "toarray"):
        value = value.toarray()
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; drop or fill them")
    try:
        array = np.asarray(value)
        if np.iscomplexobj(array):
            raise TypeError("it holds complex numbers")
        array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        reason = " ".join(str(error).split())
        raise ValueError(f"{name} must be rows of real numbers of one length: {reason}") from None
    if array.ndim not in (1, 2) or array.size == 0:
        raise ValueError(
            f"{name} has shape {array.shape}; give at least one row of at least one feature"
        )
    array = np.atleast_2d(array)
    # A variance of a squared distance is a fourth power, and must not overflow.
    bad = np.argwhere(~(np.abs(array) < 1e70))
    if len(bad):
        row, column = bad[0]
        entry = array[row, column]
        hint = "rescale the data" if np.isfinite(entry) else "drop or fill NaN and infinity"
        raise ValueError(f"{name}[{row}, {column}] is {entry}; {hint}")
    return array


def one_vector(name: str, value: Any, n_features: int) -> np.ndarray:
    """Return `value` as one finite vector of that length."""
    rows = vectors(name, value)
    if rows.shape != (1, n_features):
        raise ValueError(
            f"{name} has shape {np.shape(value)}; give one vector of {n_features} features"
        )
    return rows[0]


def seed_from(random_state: Any) -> int:
    """Turn None, an int or a NumPy generator into a seed, leaving NumPy's global state alone."""
    if random_state is None:
        random_state = np.random.default_rng()
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**63))
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    return whole_number("random_state", random_state, low=0)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise ValueError(
            f'this needs {module.split(".")[0]}; in a clone of qnnc, run: pip install ".[{extra}]"'
        ) from None


def _is_real(value: Any) -> bool:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    return (
        abs(int(value)) < 2**1000 if isinstance(value, numbers.Integral) else math.isfinite(value)
    )
