"""Writes files whole or not at all, and tables that a spreadsheet cannot take for formulas."""

import os
import re
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

_PARTIAL_SUFFIX = ".qnnc-partial"
_ABANDONED_SECONDS = 3600
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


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
    """Remove what killed writers left half done. A recent file may be another sweep's."""
    for path in folder.glob(f".*{_PARTIAL_SUFFIX}"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                path.unlink()


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write `table`, with an apostrophe before any text that starts like a formula."""
    safe = table.rename(columns=as_text)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(as_text)
    # With this line ending, a cell that holds either of its characters is quoted.
    write_atomically(path, safe.to_csv(index=False, lineterminator="\r\n"))


def as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell
