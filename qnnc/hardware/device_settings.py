"""Reads the text of a device file, and checks each key on its own."""

import math
import os
import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

import cirq

from qnnc import checks, limits
from qnnc.data.reader.decoding import decode_leniently
from qnnc.hardware.calibration import TWO_QUBIT_GATES, CouplerCalibration, Place, label, pair

CalibrationValues = dict[str, float]

QUBIT_KEYS = ("t1_us", "t2_us", "tphi_us", "gate_error", "readout_error_0", "readout_error_1")
COUPLER_KEYS = CouplerCalibration._fields

_QUBIT = r"\s*q?\(?\s*(-?[0-9]{1,6})\s*[_,]\s*(-?[0-9]{1,6})\s*\)?\s*"


@dataclass(frozen=True)
class DeviceSettings:
    """The keys of a device file. Values are in the file's units, and the empty place is all."""

    name: str | None = None
    description: str = ""
    processor: str | None = None
    specification: str | bytes | None = None  # A path, or in a dict the file's contents.
    calibration: str | bytes | None = None
    grid: tuple[int, int] | None = None
    two_qubit_gate: str | None = None
    one_qubit_ns: float | None = None
    two_qubit_ns: float | None = None
    error_scale: float = 1.0
    exclude_qubits: frozenset[Place] = frozenset()
    exclude_couplers: frozenset[Place] = frozenset()
    qubits: Mapping[Place, CalibrationValues] = field(default_factory=dict, hash=False)
    couplers: Mapping[Place, CalibrationValues] = field(default_factory=dict, hash=False)
    readout_ns: float | None = None
    reset_ns: float | None = None
    job_overhead_s: float | None = None
    saved: Mapping[str, Any] | None = field(default=None, hash=False)


def decode(content: bytes) -> str:
    """Text as an editor on any system saves it. A code page is guessed as it is for a table."""
    text = decode_leniently("a device or sweep file", content)
    text = re.sub(r"\r*\n|\r", "\n", text).replace("\N{NO-BREAK SPACE}", " ")
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def read_settings(content: bytes) -> DeviceSettings:
    """Parse a device file. A ValueError names the key at fault."""
    return settings_from(_parse_toml(decode(content)))


def settings_from(keys: Mapping[str, Any]) -> DeviceSettings:
    """Check the keys of a device file, given as a dict. None stands for a key left out."""
    table = _known_keys("", _as_toml(keys), _TOP_KEYS)
    settings = DeviceSettings(**{key: _READERS[key](key, value) for key, value in table.items()})
    given = [key for key in ("processor", "specification", "grid", "saved") if key in table]
    if "calibration" in table and "specification" not in table:
        raise ValueError("calibration needs specification, the path of the DeviceSpecification")
    if len(given) != 1:
        found = f"it has {' and '.join(given)}" if given else "it has none"
        raise ValueError(f"give exactly one of processor, specification and [grid]; {found}")
    if "specification" in table and "calibration" not in table:
        raise ValueError("calibration is missing; give the path of the chip's Calibration file")
    return settings


def gate_name(key: str, value: Any) -> str:
    """The name of a two-qubit gate, in any letter case."""
    return checks.one_of(key, _plain_word(value), TWO_QUBIT_GATES)


def check_value(name: str, key: str, value: Any) -> float:
    """Return a calibration value as a float, if it is physical for its `key`."""
    if key.endswith(("_us", "_ns")):
        return math.inf if value == math.inf else checks.real_number(name, value, strict=True)
    if "error" in key:
        return checks.real_number(f"{name}, a probability,", value, high=1)
    return checks.real_number(f"{name}, in radians,", value, -math.pi, math.pi)


def _as_toml(value: Any) -> Any:
    """Python's containers and paths, in the types that a file would give."""
    if isinstance(value, Mapping):
        return {key: _as_toml(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | set | frozenset):
        return list(map(_as_toml, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("not valid TOML: brackets are nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        where = re.search(r"at line (\d+)", str(error))
        lines = text.split("\n")
        line = lines[int(where[1]) - 1] if where else text.strip().split("\n")[-1]
        if "\\" in line:
            hint = "write a path with / or in 'single quotes'"
        elif re.search(r"=\s*(\d+,\d|\.\d|[\d.]+\s*%)", line):
            hint = "write a number as 0.005 or 5e-3"
        else:
            hint = 'give each key once, as key = 1.5 or key = "text" in straight quotes'
        raise ValueError(f"not valid TOML: {error}, in {line.strip()[:80]!r}; {hint}") from None


def _plain_word(word: Any) -> Any:
    return word.strip().lower().replace("-", "_") if isinstance(word, str) else word


def as_table(key: str, value: Any) -> dict[str, Any]:
    """Return the value of a key that must hold a table."""
    if not isinstance(value, dict):
        raise ValueError(f"{key} must be a table, headed [{key}], not {value!r}")
    return value


def _known_keys(section: str, value: Any, allowed: Collection[str]) -> dict[str, Any]:
    where = f" in [{section}]" if section else ""
    table = {}
    for typed, item in as_table(section, value).items():
        key = _plain_word(typed)
        if section and key in _TOP_KEYS:
            # TOML gives every key below a header to that table, which is easy to overlook.
            raise ValueError(f"{typed} is{where}; move it above the first [header] of the file")
        if key in table:
            raise ValueError(f"{key} is given twice{where}; keep one")
        try:
            table[checks.one_of("key", key, allowed)] = item
        except ValueError as error:
            raise ValueError(str(error).replace(f"{key!r};", f"{typed!r}{where};", 1)) from None
    return table


def _text(key: str, value: Any) -> str:
    if not isinstance(value, str) or (key != "description" and not value.strip()):
        raise ValueError(f"{key} must be text in quotes, not {value!r}")
    return value.strip()


def _path_or_contents(key: str, value: Any) -> str | bytes:
    return value if isinstance(value, bytes) else _text(key, value)


def _grid(key: str, value: Any) -> tuple[int, int]:
    table = _known_keys(key, value, ("rows", "columns"))
    for side in ("rows", "columns"):
        if side not in table:
            raise ValueError(f"grid.{side} is missing; give the number of {side}")
    rows, columns = (
        checks.whole_number(f"grid.{side}", table[side], high=limits.MAX_DEVICE_QUBITS)
        for side in ("rows", "columns")
    )
    checks.whole_number("grid.rows × grid.columns", rows * columns, 2, limits.MAX_DEVICE_QUBITS)
    return rows, columns


def read_place(key: str, value: Any, size: int) -> Place:
    """Read "4_5", "q(4, 5)" or [4, 5] as a qubit; "4_5-4_6" or a list of two as a coupler."""
    if isinstance(value, list | tuple) and size == 2 and len(value) == 2:
        return pair(*(read_place(key, item, 1)[0] for item in value))
    text = ",".join(map(repr, value)) if isinstance(value, list) else str(value)
    match = re.fullmatch("-".join([_QUBIT] * size), text, re.IGNORECASE)
    if not match:
        form = 'qubit as "row_column", such as "4_5"' if size == 1 else 'coupler as "4_5-4_6"'
        raise ValueError(f"{key} has {value!r}; name a {form}, in quotes")
    numbers = list(map(int, match.groups()))
    return tuple(sorted(map(cirq.GridQubit, numbers[::2], numbers[1::2])))


def _places(key: str, value: Any, size: int) -> frozenset[Place]:
    return frozenset(
        read_place(key, item, size) for item in (value if isinstance(value, list) else [value])
    )


def _values(section: str, value: Any, allowed: Collection[str]) -> CalibrationValues:
    table = _known_keys(section, value, allowed)
    if "t2_us" in table and "tphi_us" in table:
        raise ValueError(f"[{section}] has both t2_us and tphi_us; keep one")
    return {key: check_value(f"{section}.{key}", key, item) for key, item in table.items()}


def _value_tables(
    key: str, value: Any, size: int, allowed: Collection[str]
) -> dict[Place, CalibrationValues]:
    table = as_table(key, value)
    for_all = {name: item for name, item in table.items() if not isinstance(item, dict)}
    tables: dict[Place, CalibrationValues] = {(): _values(key, for_all, allowed)}
    for name, item in table.items():
        if name not in for_all:
            place = read_place(key, name, size)
            if place in tables:
                raise ValueError(f"{key}.{label(*place)} is given twice; keep one")
            tables[place] = _values(f"{key}.{label(*place)}", item, allowed)
    return tables


_TOP_KEYS = [setting.name for setting in fields(DeviceSettings)]
_duration = partial(checks.real_number, low=0.1, high=1e5)
_READERS: dict[str, Callable[[str, Any], Any]] = {
    "name": _text,
    "description": _text,
    "processor": lambda key, value: _plain_word(_text(key, value)),
    "specification": _path_or_contents,
    "calibration": _path_or_contents,
    "saved": as_table,
    "grid": _grid,
    "two_qubit_gate": gate_name,
    "one_qubit_ns": _duration,
    "two_qubit_ns": _duration,
    "readout_ns": partial(checks.real_number, high=1e9),
    "reset_ns": partial(checks.real_number, high=1e9),
    "job_overhead_s": partial(checks.real_number, high=1e6),
    "error_scale": partial(checks.real_number, high=1e6),
    "exclude_qubits": partial(_places, size=1),
    "exclude_couplers": partial(_places, size=2),
    "qubits": partial(_value_tables, size=1, allowed=QUBIT_KEYS),
    "couplers": partial(_value_tables, size=2, allowed=COUPLER_KEYS),
}
