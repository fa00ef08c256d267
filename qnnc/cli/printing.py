"""Prints a command's result as JSON or as an aligned table."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from qnnc.progress import mute_closed_pipes


def print_json(value: Any) -> None:
    """Print strict JSON: NumPy values become plain ones, NaN and infinity become null."""
    print(json.dumps(_plain(value), indent=2, allow_nan=False))


def print_record(record: Mapping[str, Any], as_json: bool) -> None:
    """Print one result, a field a line."""
    if as_json:
        print_json(record)
        return
    width = max(map(len, record))
    for key, value in record.items():
        print(f"{key.replace('_', ' '):<{width}}  {_cell(value)}")


def print_table(rows: Sequence[Mapping[str, Any]], as_json: bool = False) -> None:
    """Print rows that share their keys."""
    if as_json:
        print_json(rows)
    elif rows:
        lines = [list(rows[0]), *([_cell(value) for value in row.values()] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        for line in lines:
            print("  ".join(map(str.ljust, line, widths)).rstrip())


@contextmanager
def unless_unread() -> Iterator[None]:
    """Stop printing if the reader, such as `head`, has gone, and leave the exit status alone."""
    with suppress(BrokenPipeError):
        yield
    # Python flushes again as it exits, and would then give status 120.
    mute_closed_pipes()


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, str | int | float | None) else str(value)


def _cell(value: Any) -> str:
    value = _plain(value)
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:.4g}"
    if isinstance(value, list):
        return ", ".join(map(_cell, value)) or "-"
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_cell(item)}" for key, item in value.items())
    return str(value)
