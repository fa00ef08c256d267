"""A sweep's folder: a JSON file for each point, and the tables made from them.

points/KEY.json    a finished point
failed/KEY.json    a failed point, until it succeeds
devices/HASH.json  the layout and errors of a `device` or a `run_on`
sweeps.json        the sweeps run here, oldest first
"""

import json
import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from qnnc import guard
from qnnc.hardware.device import Device
from qnnc.study import own_files
from qnnc.study.files import write_csv
from qnnc.study.sweeps.base import FORMAT_VERSION, BasePoint, PointKind, key_of, library_versions
from qnnc.study.sweeps.lock import FolderLock
from qnnc.study.sweeps.record import chip_fault, log_fault, point_fault
from qnnc.study.sweeps.rows import CLASSIFIERS

_PLACES = (".", "points", "failed", "devices", "figures")
_TABLES = ("results.csv", "superseded.csv")


def describe_chip(device: Device) -> dict[str, Any]:
    """What the report draws of a device."""
    qubits = device.calibration.qubits
    return {
        "format": FORMAT_VERSION,
        "name": device.name,
        "description": device.description,
        "two_qubit_gate": device.gate_name,
        "medians": device.medians(),
        "qubits": [
            {
                "at": [qubit.row, qubit.col],
                "gate_error": device.one_qubit_error(qubit),
                "readout_errors": [qubits[qubit].readout_error_0, qubits[qubit].readout_error_1],
            }
            for qubit in device.graph
        ],
        "couplers": [
            {"between": [[a.row, a.col], [b.row, b.col]], "error": device.two_qubit_error(a, b)}
            for a, b in device.graph.edges
        ],
    }


def stored_kind(folder: str | os.PathLike[str]) -> str:
    """The name of the kind of point that a folder holds. One without points counts as a sweep's."""
    return _kind_in(Path(folder).expanduser()) or CLASSIFIERS.name


class Store:
    """Each file appears whole, under a name of its own, so sweeps can share a folder.

    `skipped` gives the reason for each file that could not be used, by its path within the folder.
    Each call of `tables` starts it afresh.
    """

    def __init__(self, folder: str | os.PathLike[str], kind: PointKind = CLASSIFIERS) -> None:
        if not isinstance(folder, str | os.PathLike) or not str(folder):
            raise ValueError(f"the output folder must be a path, not {folder!r}")
        self.folder = Path(folder).expanduser()
        if os.path.exists(self.folder) and not self.folder.is_dir():
            raise ValueError(f"{self.folder} is a file; give a folder")
        self.kind, self.lock = kind, FolderLock(self.folder)
        self.skipped: dict[str, str] = {}
        self.sweeps()  # Refuses a newer format at once.
        self._check_kind()

    def check(
        self, files: Mapping[str, guard.Recogniser] | None = None, points: Iterable[BasePoint] = ()
    ) -> None:
        """Raise ValueError unless the tables, these `files` and `points` can be written at no loss.

        Call it once the inputs are loaded. It changes nothing.
        """
        wanted = {".lock": own_files.is_lock, **dict.fromkeys(_TABLES, self._is_our_table)}
        guard.check_folder(self.folder, wanted | dict(files or {}))
        points = list(points)
        named = {f"{at}/{point.key}.json" for point in points for at in ("points", "failed")}
        named |= {_chip_file(device.fingerprint) for device in _chips_of(points)}
        if named:
            # Nobody else names a file by our hash, so a damaged one there is ours.
            hashed = dict.fromkeys(sorted(named), Path.is_file)
            guard.check_folder(self.folder, {"sweeps.json": self._is_our_log} | hashed)
            for name in _PLACES:
                for leftover in (self.folder / name).glob(".*partial"):
                    guard.check_not_input(leftover)

    def begin(self, points: Sequence[BasePoint], command: str) -> None:
        """Log a sweep, which makes its data, devices and library versions the current ones."""
        entry = {
            "command": command,
            "versions": library_versions(),
            "dataset": _fingerprints(points, "dataset"),
            "device": _fingerprints(points, "device"),
            **self._mark,
        }
        guard.check_folder(
            self.folder, {".lock": own_files.is_lock, "sweeps.json": self._is_our_log}
        )
        with _with_hint():
            self.folder.mkdir(parents=True, exist_ok=True)
        with self.lock:
            self._check_kind()
            for device in _chips_of(points):
                if self.chip(device.fingerprint) is None:
                    self._write(_chip_file(device.fingerprint), describe_chip(device))
            earlier = [sweep for sweep in self.sweeps() if sweep != entry]
            self._write("sweeps.json", {"format": FORMAT_VERSION, "sweeps": [*earlier, entry]})
        for name in _PLACES:
            guard.remove_abandoned(self.folder / name)

    def sweeps(self) -> list[dict[str, Any]]:
        """The sweeps run here, oldest first."""
        return (self._read("sweeps.json", log_fault) or {}).get("sweeps", [])

    def chip(self, fingerprint: str) -> dict[str, Any] | None:
        """A stored `describe_chip`, or None if it is missing or damaged."""
        return self._read(_chip_file(fingerprint), chip_fault)

    def record(self, key: str, place: str = "points") -> dict[str, Any] | None:
        """The record of a finished point, or None if it is missing or damaged."""
        result_fault = None if place == "failed" else self.kind.result_fault
        return self._read(f"{place}/{key}.json", lambda r: point_fault(r, key, result_fault))

    def save(self, record: dict[str, Any]) -> None:
        """Store a point. A failure never replaces a result."""
        name = f"{key_of(record)}.json"
        self._write(f"{'failed' if record['error'] else 'points'}/{name}", record | self._mark)
        if not record["error"]:
            (self.folder / "failed" / name).unlink(missing_ok=True)

    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The current rows, and those whose data, device or libraries a later sweep replaced."""
        self.skipped = {}
        latest: dict[str, Any] = {"dataset": {}, "device": {}}
        for sweep in self.sweeps():
            latest["versions"] = sweep["versions"]
            for field in ("dataset", "device"):
                latest[field] |= sweep[field]
        current: dict[str, Any] = {}
        superseded: dict[str, Any] = {}
        chips = set()
        for place in ("failed", "points"):
            for key in self._keys(place):
                if record := self.record(key, place):
                    rows = current if _is_current(record, latest) else superseded
                    rows[key] = self.kind.row_of(record)
                    chips.add(record["device_fingerprint"])
        for fingerprint in sorted(chips - {None}):
            self.chip(fingerprint)  # Notes one that the report cannot draw.
        table = self.kind.table_of(current.values())
        return table, self.kind.table_of(superseded.values()) if superseded else table.iloc[:0]

    def write_tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Rebuild results.csv and superseded.csv from the points, and return both tables.

        Each file that had to be skipped is named in a warning.
        """
        self.check()
        with self.lock:
            current, superseded = self.tables()
            # If no point can be read, the old tables are all that is left of them.
            if len(current) or len(superseded):
                with _with_hint():
                    if len(superseded):
                        write_csv(self.folder / "superseded.csv", superseded)
                    else:
                        (self.folder / "superseded.csv").unlink(missing_ok=True)
                    write_csv(self.folder / "results.csv", current)
        for name, reason in self.skipped.items():
            path = self.folder / name
            warnings.warn(
                f"skipped {path}: {reason}; run its sweep again, or remove the file", stacklevel=1
            )
        return current, superseded

    @property
    def _mark(self) -> dict[str, str]:
        return {} if self.kind is CLASSIFIERS else {"kind": self.kind.name}

    def _check_kind(self) -> None:
        if (found := _kind_in(self.folder)) not in (None, self.kind.name):
            raise ValueError(
                f"{self.folder} holds scores of {found}, and a folder holds one kind; give "
                f"`{self.kind.command}` another folder"
            )

    def _is_our_table(self, path: Path) -> bool:
        # Rows that a user saved from Python have our columns too, but no sweep beside them.
        is_sweep = (self.folder / "sweeps.json").exists() or bool(self._keys("points"))
        # With a column that we never write, a table holds somebody's own work.
        recognise = own_files.table_with("device_hash", "software", "key", among=self.kind.columns)
        return is_sweep and recognise(path)

    def _is_our_log(self, path: Path) -> bool:
        # A formatter may have sorted the keys of a log that is still whole.
        return own_files.is_log(path) or bool(self.sweeps())

    def _keys(self, place: str) -> list[str]:
        try:
            # Unlike a glob, this tells a folder that cannot be read from an empty one.
            names = os.listdir(self.folder / place)
        except (FileNotFoundError, NotADirectoryError):
            return []
        except OSError as error:
            self.skipped[place] = f"it cannot be read ({error.strerror})"
            return []
        return sorted(name.removesuffix(".json") for name in names if name.endswith(".json"))

    def _write(self, name: str, value: dict[str, Any]) -> None:
        with _with_hint():
            guard.write_atomically(self.folder / name, json.dumps(strict_json(value)) + "\n")

    def _read(
        self, name: str, fault_of: Callable[[dict[str, Any]], str | None]
    ) -> dict[str, Any] | None:
        path = self.folder / name
        try:
            value = json.loads(path.read_bytes())
        except OSError as error:
            if os.path.lexists(path):
                self.skipped[name] = f"it cannot be read ({error.strerror})"
            return None
        except (ValueError, RecursionError):
            self.skipped[name] = "it is not valid JSON"
            return None
        if not isinstance(value, dict) or type(value.get("format")) is not int:
            self.skipped[name] = "it has no format number"
            return None
        if value["format"] > FORMAT_VERSION:
            raise ValueError(
                f"{path} has format {value['format']}, and this qnnc reads up to format "
                f"{FORMAT_VERSION}; upgrade qnnc, or use another folder"
            )
        if fault := fault_of(value):
            self.skipped[name] = fault
            return None
        return value


def _kind_in(folder: Path) -> str | None:
    """The kind of the first sweep in the log or, if that is lost, of any point that can be read."""
    for path in chain([folder / "sweeps.json"], folder.glob("points/*.json")):
        with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            content = json.loads(path.read_bytes())
            entry = content["sweeps"][0] if path.name == "sweeps.json" else content
            if entry["versions"]:
                return str(entry.get("kind", CLASSIFIERS.name))
    return None


@contextmanager
def _with_hint() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"cannot write {error.filename}: " if error.filename else ""
        hint = "make room on that disk, or give a folder that you may write to"
        raise OSError(error.errno, f"{cause}{error.strerror}; {hint}") from None


def _chips_of(points: Iterable[BasePoint]) -> Iterable[Device]:
    chips = (chip for point in points for chip in (point.device, point.run_on) if chip is not None)
    return {chip.fingerprint: chip for chip in chips}.values()


def _chip_file(fingerprint: str) -> str:
    return f"devices/{fingerprint[:12]}.json"


def strict_json(value: Any) -> Any:
    """`value` in plain Python types, with None for NaN and infinity, which JSON lacks."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(strict_json, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _fingerprints(points: Sequence[BasePoint], field: str) -> dict[str, list[str]]:
    things = (point.inputs[field] for point in points if field in point.inputs)
    by_name: dict[str, list[str]] = {}
    for name, fingerprint in sorted({(thing.name, thing.fingerprint) for thing in things}):
        by_name.setdefault(name, []).append(fingerprint)
    return by_name


def _is_current(record: dict[str, Any], latest: dict[str, Any]) -> bool:
    for field in ("dataset", "device"):
        known = latest[field].get(record["settings"].get(field))
        if known and record[f"{field}_fingerprint"] not in known:
            return False
    return bool(record["versions"] == latest.get("versions", record["versions"]))
