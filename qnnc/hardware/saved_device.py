"""Writes a device file that needs no other file, and reads its table [saved]."""

import base64
import math
import os
import re
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cirq
import cirq_google
from cirq_google.api.v2.device_pb2 import DeviceSpecification
from google.protobuf.message import DecodeError

from qnnc import checks, guard
from qnnc.hardware.calibration import TWO_QUBIT_GATES, Place, QubitCalibration, label
from qnnc.hardware.device_settings import (
    COUPLER_KEYS,
    CalibrationValues,
    as_table,
    check_value,
    read_place,
)
from qnnc.hardware.device_sources import Chip

if TYPE_CHECKING:
    from qnnc.hardware.device import Device

_KEYS = ("processor", "specification", "gate_times_ns", "qubits", *TWO_QUBIT_GATES)
_GATE_MODULES = (cirq, cirq_google, cirq_google.ops, cirq_google.experimental)


def save_device(device: "Device", path: str | os.PathLike[str]) -> None:
    """Write the file whole, or raise ValueError if that would replace somebody's own work."""
    if not isinstance(path, str | os.PathLike) or not str(path):
        raise ValueError(f"path must name a file, such as 'chip.toml', not {path!r}")
    target = Path(path).expanduser()
    if target.is_dir() or not target.parent.is_dir():
        raise ValueError(f"cannot write {target}; give a file name in a folder that exists")
    if os.path.lexists(target) and not _is_as_saved(target):
        raise ValueError(
            f"{target} is not a file that qnnc wrote, or has been edited since, and would be "
            "replaced; move it, or give another path"
        )
    body = _text_of(device).encode(errors="replace")
    guard.write_atomically(target.resolve(), _first_line(body) + body)


def saved_chip(table: Mapping[str, Any]) -> Chip:
    """The layout and the calibration that the table [saved] holds."""
    checks.some_of("key in [saved]", table, _KEYS)
    try:
        proto = DeviceSpecification.FromString(base64.b64decode(table["specification"]))
        grid_device = cirq_google.GridDevice.from_proto(proto)
    except (KeyError, TypeError, ValueError, DecodeError):
        raise ValueError("saved.specification is damaged; save the device again") from None
    times = as_table("saved.gate_times_ns", table.get("gate_times_ns", {}))
    return Chip(
        proto,
        grid_device,
        {_gate_type(name): checks.real_number(name, ns) for name, ns in times.items()},
        _read_entries("qubits", table.get("qubits", {})),
        {gate: _read_entries(gate, table[gate]) for gate in TWO_QUBIT_GATES if gate in table},
    )


def _first_line(body: bytes) -> bytes:
    return b"# Written by qnnc, with checksum %08x.\n" % zlib.crc32(body)


def _is_as_saved(path: Path) -> bool:
    # Git may have changed the line endings.
    content = path.read_bytes().replace(b"\r\n", b"\n") if path.is_file() else b"?"
    return not content or content.startswith(_first_line(content.partition(b"\n")[2]))


def _text_of(device: "Device") -> str:
    calibration = device.calibration
    about = {"name": device.name, "description": device.description}
    about |= {"two_qubit_gate": device.gate_name, **device.timing._asdict()}
    specification = base64.b64encode(device.specification).decode()
    tables: dict[str, Mapping[str, Any]] = {
        "": about,
        "[saved]": {"processor": device.processor, "specification": specification},
        "[saved.gate_times_ns]": {
            kind.__name__: ns for kind, ns in calibration.gate_times_ns.items()
        },
        "[saved.qubits]": {label(q): entry._asdict() for q, entry in calibration.qubits.items()},
    }
    for gate, couplers in calibration.couplers.items():
        tables[f"[saved.{gate}]"] = {label(*at): entry._asdict() for at, entry in couplers.items()}
    return "\n".join("\n".join([head, *_lines(table), ""]) for head, table in tables.items())


def _lines(table: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {_toml(value)}" for key, value in table.items() if value is not None]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_lines(value))} }}"
    if isinstance(value, str):
        escaped = re.sub(r'["\\\0-\x1f\x7f-\xa0]', lambda found: f"\\u{ord(found[0]):04x}", value)
        return f'"{escaped}"'
    return repr(float(value))


def _gate_type(name: str) -> type:
    for module in _GATE_MODULES:
        if isinstance(kind := getattr(module, name, None), type) and issubclass(kind, cirq.Gate):
            return kind
    raise ValueError(f"saved.gate_times_ns names {name!r}, which is no gate of Cirq's")


def _read_entries(key: str, table: Any) -> dict[Place, CalibrationValues]:
    size, fields = (1, QubitCalibration._fields) if key == "qubits" else (2, COUPLER_KEYS)
    entries = {}
    for name, entry in as_table(f"saved.{key}", table).items():
        where = f"saved.{key}.{name}"
        checks.some_of(f"key in {where}", as_table(where, entry), fields)
        entries[read_place(f"saved.{key}", name, size)] = {
            field: _checked(f"{where}.{field}", field, value) for field, value in entry.items()
        }
    return entries


def _checked(name: str, field: str, value: Any) -> float:
    """Scaling can take a gate error above 1, and a fit an angle past π. The noise caps both."""
    if field.endswith("_ns"):
        return check_value(name, field, value)
    return checks.real_number(name, value, 0 if "error" in field else -math.inf)
