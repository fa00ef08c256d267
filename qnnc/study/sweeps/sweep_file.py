"""A sweep's settings as text: read from a TOML file, or written as a command."""

import os
import shlex
import tomllib
from pathlib import Path
from typing import Any

from qnnc import guard, limits
from qnnc.data.datasets import DATASETS
from qnnc.data.reader.packed import read_past_limit
from qnnc.hardware.device_file import device_names
from qnnc.hardware.device_settings import decode
from qnnc.study.sweeps.grid import AXES, checked_name, listed
from qnnc.study.sweeps.point import SWEPT, split_scale

_RUNNING = ("data", "repeats", "budget", "margin", "out", "n_jobs", "scheduler", "random_state")
_BY_SOURCE = ("noise_scales", "source_scales")
_SWITCHES = {name: option.default for name, option in SWEPT.items() if option.kind is bool}


def read_sweep_file(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keywords of `sweep` that a TOML file sets. Relative paths start at its folder."""
    path = Path(os.path.expanduser(path))
    try:
        settings = _parse(decode(_read(path)))
        chips = (*device_names(), "none")
        built_in = {"data": tuple(DATASETS), "devices": chips, "run_on": chips}
        for key in built_in.keys() & settings.keys():
            settings[key] = [
                value if value in built_in[key] else _beside(path, value)
                for value in listed(key, settings[key])
            ]
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if settings.get("out") and isinstance(settings["out"], str):
        settings["out"] = str(_path(path, settings["out"]))
    return settings


def sweep_command(data: Any, settings: dict[str, Any]) -> str:
    """The command for these keywords of `sweep`; the call, if some input exists only in memory."""
    sources = listed("data", data)
    inputs = [
        *sources,
        *(chip for key in ("devices", "run_on") for chip in listed(key, settings.get(key))),
    ]
    if not all(value is None or isinstance(value, str | os.PathLike) for value in inputs):
        keywords = ", ".join(f"{name}={value!r}" for name, value in settings.items())
        shown = ", ".join(f"<{getattr(source, 'name', source)}>" for source in sources)
        return f"qnnc.sweep([{shown}], {keywords})"
    return shlex.join(["qnnc", "sweep", *map(str, sources), *flag_words(settings)])


def flag_words(settings: dict[str, Any]) -> list[str]:
    """The flags that stand for these keywords of a sweep."""
    words = []
    for name, value in settings.items():
        flag = name.replace("_", "-")
        if name in _SWITCHES:
            states = {_SWITCHES[name] if on is None else bool(on) for on in listed(name, value)}
            if len(states) > 1:
                words += ["--both", flag]
            elif _SWITCHES[name] not in states:
                words.append(f"--no-{flag}" if _SWITCHES[name] else f"--{flag}")
        elif name in AXES:
            if value is None and not SWEPT[AXES[name]].empty:
                continue
            items = [_word(name, item) for item in listed(name, value)]
            # A path that holds a comma needs a flag to itself.
            for text in items if any("," in item for item in items) else [",".join(items)]:
                words += [f"--{flag}", text]
        elif isinstance(value, bool):
            if name == "header" or value:
                words.append(f"--{flag}" if value else f"--no-{flag}")
        elif value is not None:
            for item in value if isinstance(value, list | tuple) else [value]:
                words += [f"--{flag}={item}"] if str(item)[:1] == "-" else [f"--{flag}", str(item)]
    return words


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        # A pipe has no size to check beforehand.
        content = read_past_limit(file)
    if len(content) > limits.MAX_FILE_BYTES:
        raise ValueError(f"the file is over the limit of {limits.MAX_FILE_BYTES >> 20} MiB")
    guard.note_input(path.name, content)
    return content


def _parse(text: str) -> dict[str, Any]:
    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(
            f'not valid TOML: {error}; write each key once, as shots = [100, "exact"] or '
            'data = "tables/mine.csv", in straight quotes and with / in paths'
        ) from None
    settings = {}
    for typed, value in table.items():
        # A key may be spelt as its flag is.
        key = typed.strip().lower().replace("-", "_")
        if isinstance(value, dict) and key not in _BY_SOURCE:
            raise ValueError(f"[{typed}] is a section, and a sweep file has none; remove that line")
        if key in settings:
            raise ValueError(f"{key} is given twice; keep one")
        settings[checked_name("key", key, _RUNNING)] = value
    return settings


def _word(axis: str, value: Any) -> str:
    if axis in ("placement", "mitigations"):
        value = SWEPT[AXES[axis]].read(value)
    if axis == "source_scales":
        value = SWEPT[axis].read(value)
    if axis == "noise_scales":
        scale, per_source = split_scale(value)
        value = per_source or scale
    if axis == "noise_sources" and value is not None:
        # In a flag, a comma would part two values.
        value = "+".join(listed(axis, value or "none")).replace(",", "+")
    if isinstance(value, tuple):
        value = "+".join(value)
    if value is None:
        return SWEPT[AXES[axis]].empty or "none"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _beside(sweep_file: Path, value: Any) -> Any:
    if not isinstance(value, str):
        raise ValueError(f"{value!r} is not a name or a path; write it in quotes")
    path = _path(sweep_file, value)
    # A bare word that is no file is a name, and a misspelt one gets that message when it is loaded.
    bare = value == "-" or value.replace("-", "_").isidentifier()
    return value if bare and not path.is_file() else str(path)


def _path(sweep_file: Path, text: str) -> Path:
    # A file written on Windows has backslashes, and should work on a cluster too.
    return sweep_file.parent / os.path.expanduser(text.replace("\\", "/"))
