"""Splits text into rows of cells.

The csv module does the parsing. The delimiter is the one under which most digits form numbers:
general-purpose sniffers do not know that a table is numeric, and split "5,1;3,5" at its commas.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from qnnc.data.reader import sizes
from qnnc.data.reader.cells import Row, clean, is_number

Line = tuple[int, str]

_END = "\0"
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 2**16


def split_text(name: str, text: str, delimiter: str | None) -> tuple[list[Row], str]:
    """The rows that are not blank, each with its line number, and the delimiter."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    declared = re.match(r'"?sep=([^"\n])"?[,;\t ]*\n', text, re.IGNORECASE)
    if declared:
        delimiter, text = delimiter or declared[1], text[declared.end() - 1 :]
    if re.match(r'\s*(\{\s*"|\[(\n\s*)?[\[{]|<\?xml|<!doctype|<html|<table)', text, re.IGNORECASE):
        raise ValueError(f"{name} holds JSON, XML or HTML; save the table as CSV or xlsx")
    sample = _sample(text)
    delimiter = delimiter or _detect(sample)
    width = max((len(cells) for cells in split_lines(sample, delimiter)), default=0)
    sizes.check_raw_shape(name, 0, width)
    # A run of spaces is one delimiter, so counting them would overstate an aligned table.
    splits = text.count("\n") * width if delimiter == " " else text.count(delimiter)
    sizes.check_memory(name, splits + text.count("\n"), len(text))
    rows: list[Row] = []
    try:
        # A quote that is never closed swallows the rest of the file, this last line included.
        for row in _parse(chain(io.StringIO(text), [_END]), delimiter):
            sizes.check_raw_shape(name, len(rows), len(row[1]))
            rows.append(row)
    except csv.Error:
        line = rows[-1][0] + 1 if rows else 1
    else:
        line, cells = rows.pop()
        if cells == [_END]:
            return rows, delimiter
    raise ValueError(
        f'{name}, row {line}: a quote (") is never closed, or a cell is far too long; correct it'
    )


def numbered_lines(text: str) -> Iterator[Line]:
    """Each line, stripped, with its number from 1."""
    return enumerate(map(str.strip, re.split(r"\r\n?|\n", text.rstrip("\x1a"))), 1)


def _parse(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").replace("\xa0", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    for raw in reader:
        cells = list(map(clean, raw))
        if any(cells):
            yield line, cells
        line = reader.line_num + 1


def _sample(text: str) -> list[str]:
    lines = []
    size = 0
    for match in islice(re.finditer(r"(?m)^[^#%@\n].*", text), _SAMPLE_LINES):
        lines.append(match[0][: 8 * _SAMPLE_CHARACTERS])
        size += len(lines[-1])
        if size > _SAMPLE_CHARACTERS and len(lines) >= 5:
            break
    return lines


def split_lines(lines: list[str], delimiter: str) -> list[list[str]]:
    """The cells of these lines under a delimiter that is on trial, or nothing if they have none."""
    try:
        return [cells for _, cells in _parse(lines, delimiter)]
    except csv.Error:
        return []


def _detect(sample: list[str]) -> str:
    tables = {delimiter: split_lines(sample, delimiter) for delimiter in "\t;|, "}
    spaced = tables.pop(" ")
    # A title may hold any character, so only the later lines say what splits the table.
    splits = {d: [len(row) > 1 for row in _late(rows)] for d, rows in tables.items()}
    fitting = [d for d, split in splits.items() if 2 * sum(split) > len(split)]
    if not fitting:
        return " "
    best = max(fitting, key=lambda delimiter: _digits_in_numbers(tables[delimiter]))
    rows = tables[best]
    if best == "\t" and _is_ragged(rows) and not _is_ragged(spaced) and _has_tab_runs(sample):
        return " "
    digits = _digits_in_numbers(rows)
    unsplit = digits == 0 or any(_is_several_numbers(cell) for row in _late(rows) for cell in row)
    better = _digits_in_numbers(spaced) > digits and len({len(r) for r in _late(spaced)}) == 1
    return " " if unsplit and better else best


def _late(rows: list[list[str]]) -> list[list[str]]:
    return rows[len(rows) // 2 :]


def _digits_in_numbers(rows: list[list[str]]) -> int:
    return sum(sum(map(str.isdigit, cell)) for row in rows for cell in row if is_number(cell))


def _is_several_numbers(cell: str) -> bool:
    return " " in cell and not is_number(cell) and all(map(is_number, cell.split()))


def _is_ragged(rows: list[list[str]]) -> bool:
    return len({len(row) for row in rows if any(map(is_number, row))}) > 1


def _has_tab_runs(sample: list[str]) -> bool:
    """Whether tabs may be lining columns up rather than marking empty cells."""
    return any(re.search(r"\S\t\t+\S|\S +\S", line) for line in sample)
