"""Writes a file whole or not at all."""

import os
import time
import uuid
from contextlib import suppress
from pathlib import Path

_PARTIAL_SUFFIX = ".qnnc-partial"
_ABANDONED_SECONDS = 3600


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
