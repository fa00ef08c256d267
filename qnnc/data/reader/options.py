"""The options that settle how a table is read."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from qnnc import checks

Columns = str | int | Sequence[str | int] | None

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "comma": ","}
_DELIMITERS |= {"semicolon": ";", "pipe": "|"}
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class TableOptions:
    """None always means "detect it, and stop if in doubt"."""

    label: str | int | None = None
    drop: Columns = None
    keep: Columns = None
    categorical: Columns = None
    missing: str | None = None
    header: bool | None = None
    skip_rows: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    file_encoding: str | None = None

    def named_columns(self) -> list[str]:
        """The columns that the options give by name rather than by number."""
        words: list[str] = []
        for given in (self.label, self.drop, self.keep, self.categorical):
            for item in given if isinstance(given, list | tuple) else [given]:
                words += [item, *item.split(",")] if isinstance(item, str) else []
        return [word for word in words if word.strip("-0123456789, ")]


def table_options(given: dict[str, Any]) -> TableOptions:
    """Check keywords and put each value in its one form."""
    known = [field.name for field in fields(TableOptions)]
    values = {checks.one_of("table option", key, known): value for key, value in given.items()}
    values = {key: value for key, value in values.items() if value is not None}
    if "missing" in values:
        checks.one_of("missing", values["missing"], ("drop", "mean"))
    if not isinstance(values.get("header", True), bool):
        raise ValueError(
            f"header must be True, False or None, not {values['header']!r}; "
            "skip_rows passes over the rows above it"
        )
    if "skip_rows" in values:
        values["skip_rows"] = checks.whole_number("skip_rows", values["skip_rows"], low=0)
    if "decimal" in values:
        values["decimal"] = _MARKS[checks.one_of("decimal mark", values["decimal"], _MARKS)]
    if "delimiter" in values:
        word = str(values["delimiter"])
        values["delimiter"] = delimiter = _DELIMITERS.get(word.lower(), word)
        if len(delimiter) != 1 or delimiter in '"\r\n\0':
            raise ValueError(f"delimiter must be one character, tab or space, not {word!r}")
    if "file_encoding" in values:
        try:
            "".encode(codecs.lookup(str(values["file_encoding"])).name)
        except LookupError:
            raise ValueError(
                f"unknown file encoding {values['file_encoding']!r}; "
                "give one such as utf-8, utf-16 or cp1252"
            ) from None
    return TableOptions(**values)
