"""Writes files whole or not at all, and tables that a spreadsheet cannot take for formulas."""

import os
import uuid
from pathlib import Path
from typing import Any

import pandas as pd

PARTIAL_SUFFIX = ".partial"


def write_atomically(path: Path, content: bytes | str) -> None:
    """Whatever happens, `path` holds its old contents or all of the new ones."""
    partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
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


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write `table`, with an apostrophe before any text that starts like a formula."""
    safe = table.rename(columns=_as_text)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(_as_text)
    # With this line ending, a cell that holds either of its characters is quoted.
    write_atomically(path, safe.to_csv(index=False, lineterminator="\r\n"))


def _as_text(cell: Any) -> Any:
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return cell
