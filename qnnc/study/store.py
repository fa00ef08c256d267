"""A sweep's folder: a JSON file for each point, and the tables made from them.

points/KEY.json    a finished point
failed/KEY.json    a failed point, until it succeeds
devices/HASH.json  a chip's layout and errors
sweeps.json        the sweeps run here, oldest first
"""

import json
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock

from qnnc.hardware.device import Device
from qnnc.study.files import remove_abandoned, write_atomically, write_csv
from qnnc.study.point import FORMAT_VERSION, Point, key_of, library_versions
from qnnc.study.rows import row_of, table_of


def describe_chip(device: Device) -> dict[str, Any]:
    """What the report draws of a device."""
    figures = device.calibration.qubits
    return {
        "format": FORMAT_VERSION,
        "name": device.name,
        "description": device.description,
        "two_qubit_gate": device.gate_name,
        "qubits": [
            {
                "at": [qubit.row, qubit.col],
                "gate_error": device.one_qubit_error(qubit),
                "readout_errors": [figures[qubit].readout_error_0, figures[qubit].readout_error_1],
            }
            for qubit in device.graph
        ],
        "couplers": [
            {"between": [[a.row, a.col], [b.row, b.col]], "error": device.two_qubit_error(a, b)}
            for a, b in device.graph.edges
        ],
    }


class Store:
    """Each file appears whole, under a name of its own, so sweeps can share a folder."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        if not isinstance(folder, str | os.PathLike) or not str(folder):
            raise ValueError(f"the output folder must be a path, not {folder!r}")
        self.folder = Path(folder).expanduser()
        if self.folder.exists() and not self.folder.is_dir():
            raise ValueError(f"{self.folder} is a file; give a folder")
        # Held while a file that sums up the folder is rewritten. It dies with its process.
        self.lock = FileLock(self.folder / ".lock")
        self.sweeps()  # Refuses a newer format at once.

    def begin(self, points: Sequence[Point], command: str) -> None:
        """Log a sweep, which makes its data, devices and library versions the current ones."""
        devices = {point.device for point in points} - {None}
        for device in devices:
            if self.chip(device.fingerprint) is None:
                self._write(f"devices/{device.fingerprint[:12]}.json", describe_chip(device))
        entry = {
            "command": command,
            "versions": library_versions(),
            "dataset": _fingerprints({point.dataset for point in points}),
            "device": _fingerprints(devices),
        }
        self.folder.mkdir(parents=True, exist_ok=True)
        with self.lock:
            earlier = [sweep for sweep in self.sweeps() if sweep != entry]
            self._write("sweeps.json", {"format": FORMAT_VERSION, "sweeps": [*earlier, entry]})
        for name in (".", "points", "failed", "devices", "figures"):
            remove_abandoned(self.folder / name)

    def sweeps(self) -> list[dict[str, Any]]:
        """The sweeps run here, oldest first."""
        return (self._read("sweeps.json") or {}).get("sweeps", [])

    def chip(self, fingerprint: str) -> dict[str, Any] | None:
        """A stored `describe_chip`."""
        return self._read(f"devices/{fingerprint[:12]}.json")

    def record(self, key: str, kind: str = "points") -> dict[str, Any] | None:
        """The record of a finished point, or None if it is missing or damaged."""
        record = self._read(f"{kind}/{key}.json")
        try:
            whole = record and row_of(record)["key"] == key
        except (KeyError, TypeError, AttributeError):
            return None
        return record if whole else None

    def save(self, record: dict[str, Any]) -> None:
        """Store a point. A failure never replaces a result."""
        name = f"{key_of(record)}.json"
        self._write(f"{'failed' if record['error'] else 'points'}/{name}", record)
        if not record["error"]:
            (self.folder / "failed" / name).unlink(missing_ok=True)

    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The current rows, and those whose data, device or libraries a later sweep replaced."""
        latest: dict[str, Any] = {"dataset": {}, "device": {}}
        for sweep in self.sweeps():
            latest["versions"] = sweep["versions"]
            for kind in ("dataset", "device"):
                latest[kind] |= sweep[kind]
        current: dict[str, Any] = {}
        superseded: dict[str, Any] = {}
        for kind in ("failed", "points"):
            for path in (self.folder / kind).glob("*.json"):
                if record := self.record(path.stem, kind):
                    rows = current if _is_current(record, latest) else superseded
                    rows[path.stem] = row_of(record)
        return table_of(current.values()), table_of(superseded.values())

    def write_tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Rebuild results.csv and superseded.csv from the points, and return both tables."""
        with self.lock:
            current, superseded = self.tables()
            if len(superseded):
                write_csv(self.folder / "superseded.csv", superseded)
            else:
                (self.folder / "superseded.csv").unlink(missing_ok=True)
            write_csv(self.folder / "results.csv", current)
        return current, superseded

    def _write(self, name: str, value: dict[str, Any]) -> None:
        write_atomically(self.folder / name, json.dumps(strict_json(value)) + "\n")

    def _read(self, name: str) -> dict[str, Any] | None:
        path = self.folder / name
        try:
            value = json.loads(path.read_bytes())
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None
        if not isinstance(value, dict) or not isinstance(value.get("format"), int):
            return None
        if value["format"] > FORMAT_VERSION:
            raise ValueError(
                f"{path} has format {value['format']}, and this qnnc reads up to format "
                f"{FORMAT_VERSION}; upgrade qnnc, or use another folder"
            )
        return value


def strict_json(value: Any) -> Any:
    """`value` in plain Python types, with None for NaN and infinity, which JSON lacks."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(strict_json, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _fingerprints(things: set[Any]) -> dict[str, list[str]]:
    by_name: dict[str, list[str]] = {}
    for name, fingerprint in sorted({(thing.name, thing.fingerprint) for thing in things}):
        by_name.setdefault(name, []).append(fingerprint)
    return by_name


def _is_current(record: dict[str, Any], latest: dict[str, Any]) -> bool:
    for kind in ("dataset", "device"):
        known = latest[kind].get(record["settings"][kind])
        if known and record[f"{kind}_fingerprint"] not in known:
            return False
    return bool(record["versions"] == latest.get("versions", record["versions"]))
