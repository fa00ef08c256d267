"""Reads a long, clean table at the speed of NumPy's parser, with the general reader's result.

The general reader decides the layout from the first few hundred lines. NumPy parses the others.
Anything there that might have changed a decision, a value or a message, such as a gap, a comment
or a footnote, sends the whole file to the general reader instead.
"""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice

import numpy as np

from qnnc import limits
from qnnc.data import sizes
from qnnc.data.cells import clean, is_number, number
from qnnc.data.comments import prose_lines
from qnnc.data.delimited import split_text
from qnnc.data.grid import Grid, make_grid
from qnnc.data.layout import Layout, find_layout
from qnnc.data.options import TableOptions

HEAD_LINES = 300

# The layout rests on the first 200 rows of data, and on the last 20 for footnotes.
_LEAST_HEAD_ROWS = 225
_CHUNK_BYTES = 2**19
# From here on a float loses digits of a whole number, which may name a class.
_EXACT_BELOW = 2.0**53
_PLAIN = {
    mark: re.compile(rf"([+-]?(\d+([{mark}]\d*)?|[{mark}]\d+)([eE]([+-]0?)?\d\d?)?\n)+", re.ASCII)
    for mark in ".,"
}
_SWAP_MARKS = bytes.maketrans(b".,", b",.")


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
        candidates = {index: columns[index] for index in layout.body.numeric}
        has_more_marks = any(data.find(mark, end.end()) >= 0 for mark in b".,")
        mark, numeric = _plain_columns(candidates, delimiter, options.decimal, has_more_marks)
        lines = np.array([line for line, _ in layout.rows])
        first_line = len(re.findall(r"\r\n?|\n", head)) + 1
        chunks = _chunks(data, end.end(), first_line, delimiter, mark)
        most_rows = len(lines) + data.count(b"\n", end.end()) + 1
        _require(most_rows <= limits.MAX_ROWS + sizes.SPARE_ROWS)
        sizes.check_memory(name, most_rows * len(columns))
        whole, lines = _extend(columns, lines, numeric, chunks, most_rows, delimiter, mark)
        is_plain = mark == "." and (delimiter != ";" or options.decimal == ".")
        _check_texts(layout, whole, numeric, "," if is_plain else ".,", options.decimal)
        _check_header(layout, whole, numeric, mark)
    except ValueError:
        return None
    layout.report(name)
    return make_grid(name, layout.header, whole, lines, delimiter=delimiter)


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("the table is not clean")


def _is_typical(layout: Layout, last_line: int) -> bool:
    """Whether the head holds enough data, and ends within them."""
    rows = [cells for _, cells in layout.rows if not layout.body.is_partial(cells)]
    rows = [cells for cells in rows if not cells[0].startswith(("#", "%", "//", "@"))]
    return len(rows) >= _LEAST_HEAD_ROWS and layout.rows[-1][0] == last_line


def _plain_columns(
    columns: dict[int, np.ndarray], delimiter: str, decimal: str | None, has_more_marks: bool
) -> tuple[str, list[int]]:
    """The decimal mark, and the columns whose numbers mean the same whatever the others hold."""
    texts = {index: "\n".join(cells) + "\n" for index, cells in columns.items()}
    mark = decimal or ("," if any("," in text for text in texts.values()) else ".")
    other = "," if mark == "." else "."
    numeric = [index for index, text in texts.items() if _PLAIN[mark].fullmatch(text)]
    if decimal is None and (mark == "," or delimiter == ";"):
        # 1.234 or 1,234 is in doubt here, unless its own column shows the mark.
        numeric = [
            index
            for index in numeric
            if not (has_more_marks or mark in texts[index])
            or any(number(cell, other) is None for cell in columns[index])
        ]
    numeric = [i for i in numeric if np.abs(_floats(columns[i], mark)).max() < _EXACT_BELOW]
    _require(numeric and mark != delimiter)
    return mark, numeric


def _floats(cells: np.ndarray, mark: str) -> np.ndarray:
    return np.array([float(cell.replace(mark, ".")) for cell in cells])


def _chunks(
    data: bytes, start: int, line: int, delimiter: str, mark: str
) -> Iterator[tuple[np.ndarray, list[str]]]:
    """The lines that are not empty, with their numbers, in pieces that take little memory."""
    while start < len(data):
        end = data.find(b"\n", start + _CHUNK_BYTES) + 1 or len(data)
        chunk, start = data[start:end], end
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n")
        _require(b"\r" not in chunk and (b'"' not in chunk or chunk.count(b'"') % 2 == 0))
        if delimiter == " ":
            # NumPy splits at any white space, and the general reader only at spaces and tabs.
            _require(not any(space in chunk for space in b"\v\f\x1c\x1d\x1e\x1f"))
            _require(chunk.isascii() or not re.search(r"[^\S \t\n]", chunk.decode()))
        text = (chunk.translate(_SWAP_MARKS) if mark == "," else chunk).decode()
        lines = text.removesuffix("\n").split("\n")
        _require(max(map(len, lines)) < csv.field_size_limit())
        filled = [place for place, text in enumerate(lines) if text and not text.isspace()]
        if filled:
            yield line + np.array(filled), [lines[place] for place in filled]
        line += len(lines)


def _extend(
    head: list[np.ndarray],
    head_lines: np.ndarray,
    numeric: list[int],
    chunks: Iterator[tuple[np.ndarray, list[str]]],
    most_rows: int,
    delimiter: str,
    mark: str,
) -> tuple[list[np.ndarray], np.ndarray]:
    """The head's columns and line numbers, with the other rows below them."""
    plain = set(numeric)
    kinds = np.dtype([(str(i), float if i in plain else object) for i in range(len(head))])
    columns = [np.empty(most_rows, dtype=kinds[index]) for index in range(len(head))]
    count, numbers = len(head_lines), [head_lines]
    for index, cells in enumerate(head):
        columns[index][:count] = _floats(cells, mark) if index in plain else cells
    for line_numbers, lines in chunks:
        table = np.loadtxt(
            lines,
            kinds,
            comments=None,
            delimiter=delimiter.strip(" ") or None,
            quotechar='"',
            ndmin=1,
        )
        _require(len(table) == len(lines))
        for index, column in enumerate(columns):
            cells = table[str(index)]
            column[count : count + len(table)] = cells if index in plain else _clean(cells, mark)
        count += len(table)
        numbers.append(line_numbers)
    columns = [column[:count] for column in columns]
    _require(all(np.abs(columns[index]).max() < _EXACT_BELOW for index in numeric))
    return columns, np.concatenate(numbers)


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
    layout: Layout, columns: list[np.ndarray], numeric: list[int], marks: str, decimal: str | None
) -> None:
    """Require that the other columns bear neither on the layout nor on the decimal mark."""
    notes = [row for _, cells in layout.skipped for row in (cells, layout.body.uncomment(cells))]
    for index in sorted(set(range(len(columns))) - set(numeric)):
        counts = Counter(columns[index])
        if decimal is None:
            marked = [cell for cell in counts if re.search(f"[{marks}，．]", cell)]
            _require(not any(map(is_number, marked)))
        if index in layout.body.numeric or index not in layout.body.used:
            continue
        # A row is taken for data if it shares a class with another, and may be a header if not.
        above = {row[index] for row in [*notes, layout.header or []] if index < len(row)}
        _require(not (above - {""}) & counts.keys())
        if layout.header is None and counts[columns[index][0]] == 1:
            _require(len(columns[index]) - 1 < 5 * (len(counts) - 1))


def _check_header(layout: Layout, columns: list[np.ndarray], numeric: list[int], mark: str) -> None:
    """Require that no row repeats a header that names its columns by numbers."""
    if layout.header is not None:
        names = [number(layout.header[index], mark) for index in numeric]
        if None not in names:
            same = [columns[index] == name for index, name in zip(numeric, names, strict=True)]
            _require(not np.all(same, axis=0).any())
