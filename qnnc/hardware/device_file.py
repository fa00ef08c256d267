"""Loads a device by name, from a file, or from a dict with a file's keys."""

import dataclasses
import os
import warnings
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, cast

from cirq_google.engine import ProcessorConfig

import qnnc
from qnnc import checks, guard, limits
from qnnc.hardware import device_sources
from qnnc.hardware.device import Device
from qnnc.hardware.device_builder import build_device, unreachable_errors
from qnnc.hardware.device_settings import DeviceSettings, gate_name, read_settings, settings_from
from qnnc.hardware.saved_device import saved_chip


def device_folder() -> Path:
    """Where the shipped device files are: inside an installed package, beside a cloned one."""
    package = Path(qnnc.__file__).parent
    return package / "devices" if (package / "devices").is_dir() else package.parent / "devices"


def device_names() -> list[str]:
    """The names that `load_device` knows."""
    return sorted(path.stem for path in device_folder().glob("*.toml"))


def load_device(
    device: str | os.PathLike[str] | Mapping[str, Any] | ProcessorConfig | Device,
    *,
    two_qubit_gate: str | None = None,
) -> Device:
    """Load a device by name ("willow_pink", "weber", "rainbow", ...), from a TOML file or a dict.

    Devices are cached by the contents of their files, so an edit takes effect at the next call.

    Args:
        device: A name from `qnnc devices`, the path of a device file, a dict with such a file's
            keys, or a `Device`. The key "config" takes a configuration of Google's Engine.
        two_qubit_gate: "cz", "sqrt_iswap" or "sycamore", in place of the file's choice.

    Returns:
        The `Device`: the chip's layout, its native two-qubit gate and its calibration.

    >>> import qnnc
    >>> qnnc.load_device("weber", two_qubit_gate="sycamore")
    <Device weber: 53 qubits, sycamore>
    >>> qnnc.load_device({"processor": "willow_pink", "qubits": {"t1_us": 30}}).summary()["t1_us"]
    30.0
    """
    gate = None if two_qubit_gate is None else gate_name("two_qubit_gate", two_qubit_gate)
    if isinstance(device, Device):
        same = gate in (None, device.gate_name)
        return device if same else dataclasses.replace(device, gate_name=str(gate))
    if isinstance(device, ProcessorConfig):
        device = {"config": device}
    path = None if isinstance(device, Mapping) else _find(device)
    shown = "device" if path is None else path.name if path.parent == device_folder() else path
    try:
        if path is None:
            keys = dict(cast(Mapping[str, Any], device))
            engine = device_sources.config_keys(keys.pop("config")) if "config" in keys else {}
            settings, folder = settings_from(engine | keys), Path()
            name = f"{settings.processor}_modified" if settings.processor else "custom"
        else:
            settings, folder, name = read_settings(_read(path)), path.resolve().parent, path.stem
        google_files = tuple(
            _read_beside(folder, key, getattr(settings, key))
            for key in ("specification", "calibration")
            if settings.specification is not None
        )
        loaded, remarks = _build(settings.name or name, settings, google_files, gate)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{shown}: {error}".replace("\n", " ")) from None
    for remark in remarks:
        warnings.warn(f"{shown}: {remark}", stacklevel=1)
    return loaded


def _find(device: object) -> Path:
    if any(kind.__module__.startswith("cirq") for kind in type(device).__mro__):
        raise ValueError(
            f"device is a Cirq {type(device).__name__}, not a layout with its calibration; give a "
            "name such as 'willow_pink', or save both with cirq.to_json and name them in a device "
            "file (docs/devices.md)"
        )
    names = device_names()
    if isinstance(device, str) and device in names:
        return device_folder() / f"{device}.toml"
    if isinstance(device, str | os.PathLike):
        path = Path(os.path.expanduser(device))
        if path.suffix or len(path.parts) > 1 or os.path.isfile(path):
            return path
    try:
        return _find(checks.one_of("device", str(device), names))
    except ValueError as error:
        raise ValueError(f"{error}, or give the path of a TOML file") from None


def _read(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise ValueError("this is not a file" if path.exists() else "there is no such file")
        if path.stat().st_size > limits.MAX_FILE_BYTES:
            raise ValueError(f"the file is over the limit of {limits.MAX_FILE_BYTES >> 20} MiB")
        content = path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read the file: {error.strerror}") from None
    guard.note_input(path.name, content)
    return content


def _read_beside(folder: Path, key: str, relative: str | bytes) -> bytes:
    if isinstance(relative, bytes):
        return relative
    # A file written on Windows has backslashes, and should work on a cluster too.
    path = folder / os.path.expanduser(relative.replace("\\", "/"))
    try:
        return _read(path)
    except ValueError as error:
        raise ValueError(
            f"{key} = {str(path)!r}: {error}; a relative path starts at the device file's folder, "
            "or for a dict at the working one"
        ) from None


@lru_cache(maxsize=32)
def _build(
    name: str, settings: DeviceSettings, google_files: tuple[bytes, ...], gate: str | None
) -> tuple[Device, list[str]]:
    settings = dataclasses.replace(settings, two_qubit_gate=gate or settings.two_qubit_gate)
    if settings.saved is not None:
        chip = saved_chip(settings.saved)
        settings = dataclasses.replace(settings, processor=settings.saved.get("processor"))
    elif settings.processor:
        chip = device_sources.shipped_chip(settings.processor)
    elif settings.grid:
        chip = device_sources.grid_chip(*settings.grid, settings.two_qubit_gate or "cz")
    else:
        specification, calibration = google_files
        chip = device_sources.chip_from_files(specification, calibration, settings)
    device = build_device(name, settings, chip)
    return device, unreachable_errors(settings, device)
