"""Writes files whole, and never over an input or a file that qnnc did not write.

Every reader notes the bytes that it read, and a file that holds those bytes is an input. Contents
reveal what a name cannot: a link, a redirection, a pipe, or a data set that was loaded earlier.
"""

import glob
import os
import tempfile
import time
import uuid
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

# Given the path of a file that exists, tells whether qnnc wrote it.
Recogniser = Callable[[Path], bool]

_PARTIAL_SUFFIX = ".qnnc-partial"
_ABANDONED_SECONDS = 3600

# The name of each input, by its size and then by its checksum.
_inputs: dict[int, dict[int, str]] = {}


def note_input(name: str, content: bytes) -> None:
    """Record bytes that were read from a user's file or from standard input."""
    if content:
        _inputs.setdefault(len(content), {})[zlib.crc32(content)] = name


@contextmanager
def own_inputs() -> Iterator[None]:
    """For one command, which has no access to what this process read before it."""
    global _inputs
    outer, _inputs = _inputs, {}
    try:
        yield
    finally:
        _inputs = outer


def check_not_input(path: str | os.PathLike[str]) -> None:
    """Raise ValueError if `path` holds an input. Call it once the inputs are loaded."""
    if (name := _input_in(Path(os.path.expanduser(path)))) is not None:
        raise ValueError(
            f"writing {path} would overwrite the data that were read from {name}; "
            "give another place for the output"
        )


def check_file(path: str | os.PathLike[str]) -> None:
    """Raise ValueError unless the file that a user named for output is writable and no input.

    Call it once the inputs are loaded. It changes nothing.
    """
    path = Path(path).expanduser()
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"cannot write {path}; give a file name in a folder that exists")
    check_not_input(path)
    if not path.exists():
        _check_writable(path.parent)
    elif not os.access(path, os.W_OK):
        raise ValueError(f"cannot write {path}, which is read-only; give another file")


def check_folder(folder: str | os.PathLike[str], files: Mapping[str, Recogniser]) -> None:
    """Raise ValueError unless `folder` can take these files at no loss. It changes nothing.

    `files` maps a glob pattern for all that the writer may replace or delete to its recogniser.
    """
    folder = Path(folder).expanduser()
    for place in sorted({folder, *((folder / pattern).parent for pattern in files)}):
        _check_writable(place)
    for pattern, recognise in files.items():
        # A plain name is not globbed, since that would pass over a broken link.
        plain = glob.escape(pattern) == pattern
        for path in [folder / pattern] if plain else sorted(folder.glob(pattern)):
            check_replaceable(path, recognise)


def check_replaceable(path: Path, recognise: Recogniser) -> None:
    """Raise ValueError unless `path` is free, or holds a file of qnnc's that is no input."""
    check_not_input(path)
    if not replaceable(path, recognise):
        raise ValueError(
            f"{path} is not a file that qnnc wrote, and would be replaced; move it, or give "
            "another place for the output"
        )


def replaceable(path: Path, recognise: Recogniser) -> bool:
    """Whether nothing of the user's is lost if `path` is replaced or deleted."""
    try:
        ours = path.is_file() and (path.stat().st_size == 0 or recognise(path))
    except OSError:
        ours = False
    # Absence is tested last, since another sweep may remove its file at any moment.
    return (ours and _input_in(path) is None) or not os.path.lexists(path)


def write_atomically(path: Path, content: bytes | str) -> None:
    """Whatever happens, `path` holds its old contents or all of the new ones."""
    partial = path.with_name(f".{uuid.uuid4().hex}{_PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("xb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path}: {error.strerror}") from None
    finally:
        if partial.exists():
            partial.unlink()


def remove_abandoned(folder: Path) -> None:
    """Remove what killed writers left half done. A recent file may be another writer's."""
    for path in folder.glob(f".*{_PARTIAL_SUFFIX}"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                path.unlink()


def _input_in(path: Path) -> str | None:
    try:
        alike = _inputs.get(path.stat().st_size) if path.is_file() else None
        return alike.get(zlib.crc32(path.read_bytes())) if alike else None
    except OSError:
        return None


def _check_writable(folder: Path) -> None:
    nearest = next(place for place in (folder, *folder.parents) if os.path.lexists(place))
    if not os.path.isdir(nearest):
        raise ValueError(f"{nearest} is a file; move it, or give another folder")
    try:
        # Permission bits miss a read-only mount and a full quota.
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise ValueError(
            f"cannot write in {nearest}: {error.strerror}; give a folder that you may write "
            "to, and copy any stored results there"
        ) from None
