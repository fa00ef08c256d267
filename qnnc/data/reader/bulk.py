"""Reads a long, clean table at the speed of NumPy's parser, with the general reader's result.

The general reader decides the layout from the first few hundred lines. NumPy parses the others.
Anything there that might have changed a decision, a value or a message, such as a gap, a comment
or a footnote, sends the whole file to the general reader instead.
"""

import csv
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from qnnc import limits
from qnnc.data.reader import sizes
from qnnc.data.reader.cells import clean, is_number, number
from qnnc.data.reader.comments import prose_lines
from qnnc.data.reader.delimited import split_text
from qnnc.data.reader.grid import Grid, make_grid
from qnnc.data.reader.layout import TableLayout, find_layout
from qnnc.data.reader.options import TableOptions

HEAD_LINES = 300

# The layout rests on the first 200 rows of data, and on the last 20 for footnotes.
_LEAST_HEAD_ROWS = 225
_CHUNK_BYTES = 2**19
# From here on a float loses digits of a whole number, which may name a class.
_EXACT_BELOW = 2.0**53
_PLAIN = {
    mark: re.compile(rf"[+-]?(\d+([{mark}]\d*)?|[{mark}]\d+)([eE]([+-]0?)?\d\d?)?", re.ASCII)
    for mark in ".,"
}
_SWAP_MARKS = bytes.maketrans(b".,", b",.")


class _Dialect(NamedTuple):
    """How the head is written. `kinds` has int, float or object for each column.

    With `is_doubtful`, 1.234 or 1,234 means nothing unless its own column shows the decimal mark.
    """

    delimiter: str
    mark: str
    is_doubtful: bool
    kinds: list[type]

    @property
    def numeric(self) -> list[int]:
        return [index for index, kind in enumerate(self.kinds) if kind is not object]


def read_in_bulk(
    name: str, data: bytes, options: TableOptions, known_names: Collection[str]
) -> Grid | None:
    """The table in this UTF-8 text, or None, with nothing logged, if it is short or not clean."""
    ends = re.finditer(rb"\n", data)
    end = next(islice(ends, min(HEAD_LINES + (options.skip_rows or 0), len(data)), None), None)
    if end is None:
        return None
    head = data[: end.end()].decode().lstrip("\ufeff")
    try:
        rows, delimiter = split_text(name, head, options.delimiter)
        layout = find_layout(name, rows, options, known_names, prose_lines(head, delimiter))
        _require(delimiter in ",;\t| " and _is_typical(layout, rows[-1][0]))
        columns = layout.columns(name)
        dialect = _find_dialect(columns, layout.body.numeric, delimiter, options.decimal)
        lines = np.array([line for line, _ in layout.rows])
        most_rows = len(lines) + data.count(b"\n", end.end()) + 1
        _require(most_rows <= limits.MAX_ROWS + sizes.SPARE_ROWS)
        sizes.check_memory(name, most_rows * len(columns))
        chunks = _chunks(data, end.end(), len(re.findall(r"\r\n?|\n", head)) + 1, dialect)
        columns, lines = _extend(columns, lines, chunks, most_rows, dialect)
        _check_texts(layout, columns, dialect, options.decimal)
        _check_header(layout, columns, dialect)
    except ValueError:
        return None
    layout.report(name)
    return make_grid(name, layout.header, columns, lines, delimiter=delimiter)


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("the table is not clean")


def _is_typical(layout: TableLayout, last_line: int) -> bool:
    """Whether the head holds enough data, and ends within them."""
    rows = [cells for _, cells in layout.rows if not layout.body.is_partial(cells)]
    rows = [cells for cells in rows if not cells[0].startswith(("#", "%", "//", "@"))]
    return len(rows) >= _LEAST_HEAD_ROWS and layout.rows[-1][0] == last_line


def _find_dialect(
    columns: list[np.ndarray], numeric: list[int], delimiter: str, decimal: str | None
) -> _Dialect:
    """A column is parsed as numbers only if they mean the same whatever the others hold."""
    texts = {index: "".join(columns[index]) for index in numeric}
    mark = decimal or ("," if any("," in text for text in texts.values()) else ".")
    other = "," if mark == "." else "."
    is_doubtful = decimal is None and (mark == "," or delimiter == ";")
    kinds: list[type] = [object] * len(columns)
    for index, text in texts.items():
        cells = columns[index]
        is_plain = all(map(_PLAIN[mark].fullmatch, cells))
        if not is_plain or np.abs(_floats(cells, mark)).max() >= _EXACT_BELOW:
            continue
        if not re.search("[.,eE]", text):
            kinds[index] = int
        elif not is_doubtful or any(number(cell, other) is None for cell in cells):
            kinds[index] = float
    _require(set(kinds) != {object} and mark != delimiter)
    return _Dialect(delimiter, mark, is_doubtful, kinds)


def _floats(cells: np.ndarray, mark: str) -> np.ndarray:
    return np.array([float(cell.replace(mark, ".")) for cell in cells])


def _chunks(
    data: bytes, start: int, line: int, dialect: _Dialect
) -> Iterator[tuple[np.ndarray, list[str]]]:
    """The lines that are not empty, with their numbers, in pieces that take little memory."""
    while start < len(data):
        end = data.find(b"\n", start + _CHUNK_BYTES) + 1 or len(data)
        chunk, start = data[start:end], end
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n")
        _require(b"\r" not in chunk and (b'"' not in chunk or chunk.count(b'"') % 2 == 0))
        if dialect.delimiter == " ":
            # NumPy splits at any white space, and the general reader only at spaces and tabs.
            _require(not any(space in chunk for space in b"\v\f\x1c\x1d\x1e\x1f"))
            _require(chunk.isascii() or not re.search(r"[^\S \t\n]", chunk.decode()))
        text = (chunk.translate(_SWAP_MARKS) if dialect.mark == "," else chunk).decode()
        lines = text.removesuffix("\n").split("\n")
        _require(max(map(len, lines)) < csv.field_size_limit())
        filled = [place for place, text in enumerate(lines) if text and not text.isspace()]
        if filled:
            yield line + np.array(filled), [lines[place] for place in filled]
        line += len(lines)


def _extend(
    head: list[np.ndarray],
    head_lines: np.ndarray,
    chunks: Iterator[tuple[np.ndarray, list[str]]],
    most_rows: int,
    dialect: _Dialect,
) -> tuple[list[np.ndarray], np.ndarray]:
    """The head's columns and line numbers, with the other rows below them."""
    kinds = dialect.kinds
    stored = [float if kind is int else kind for kind in kinds]
    columns: list[np.ndarray] = [np.empty(most_rows, dtype=kind) for kind in stored]
    count, numbers = len(head_lines), [head_lines]
    for column, kind, cells in zip(columns, kinds, head, strict=True):
        column[:count] = cells if kind is object else _floats(cells, dialect.mark)
    for line_numbers, lines in chunks:
        try:
            table = _parse(lines, kinds, dialect.delimiter)
        except ValueError:
            # Whole numbers parse much faster as such, but a column may go on with fractions.
            _require(not dialect.is_doubtful)
            kinds = stored
            table = _parse(lines, kinds, dialect.delimiter)
        _require(len(table) == len(lines))
        for index, (column, kind) in enumerate(zip(columns, kinds, strict=True)):
            cells = table[str(index)]
            column[count : count + len(table)] = (
                _clean(cells, dialect.mark) if kind is object else cells
            )
        count += len(table)
        numbers.append(line_numbers)
    columns = [column[:count] for column in columns]
    _require(all(np.abs(columns[index]).max() < _EXACT_BELOW for index in dialect.numeric))
    return columns, np.concatenate(numbers)


def _parse(lines: list[str], kinds: list[type], delimiter: str) -> np.ndarray:
    fields = np.dtype([(str(index), kind) for index, kind in enumerate(kinds)])
    split_at = None if delimiter == " " else delimiter
    # An older NumPy only warns when it cuts the fraction off an int. Made an error, that warning
    # comes out as a ValueError.
    with warnings.catch_warnings(action="error", category=DeprecationWarning):
        return np.loadtxt(lines, fields, comments=None, delimiter=split_at, quotechar='"', ndmin=1)


def _clean(cells: np.ndarray, mark: str) -> list[str]:
    cleaned = {}
    for cell in set(cells):
        # The two parsers differ on a quote that follows a space.
        _require('"' not in cell)
        cleaned[cell] = clean(
            cell.encode().translate(_SWAP_MARKS).decode() if mark == "," else cell
        )
    return [cleaned[cell] for cell in cells]


def _check_texts(
    layout: TableLayout, columns: list[np.ndarray], dialect: _Dialect, decimal: str | None
) -> None:
    """Require that the other columns bear neither on the layout nor on the decimal mark."""
    notes = [row for _, cells in layout.skipped for row in (cells, layout.body.uncomment(cells))]
    marks = "[.,，．]" if dialect.is_doubtful else "[,，]"
    for index in [index for index, kind in enumerate(dialect.kinds) if kind is object]:
        counts = Counter(columns[index])
        if decimal is None:
            marked = [cell for cell in counts if re.search(marks, cell)]
            _require(not any(map(is_number, marked)))
        if index in layout.body.numeric or index not in layout.body.used:
            continue
        # A row is taken for data if it shares a class with another, and may be a header if not.
        above = {row[index] for row in [*notes, layout.header or []] if index < len(row)}
        _require(not (above - {""}) & counts.keys())
        if layout.header is None and counts[columns[index][0]] == 1:
            _require(len(columns[index]) - 1 < 5 * (len(counts) - 1))


def _check_header(layout: TableLayout, columns: list[np.ndarray], dialect: _Dialect) -> None:
    """Require that no row repeats a header that names its columns by numbers."""
    if layout.header is not None:
        names = {index: number(layout.header[index], dialect.mark) for index in dialect.numeric}
        if None not in names.values():
            same = [columns[index] == name for index, name in names.items()]
            _require(not np.all(same, axis=0).any())
