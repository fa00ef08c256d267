"""Writes tables that a spreadsheet cannot take for formulas."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from qnnc.guard import write_atomically

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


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
