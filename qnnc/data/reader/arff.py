"""Reads Weka's ARFF files, dense or sparse, and KEEL's variant of them.

liac-arff splits the rows and the lists of levels into values. Its loader is not used: that refuses
dates, ranges and comments after a row, and cuts the fraction off any value of an `integer`.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qnnc.data.reader import sizes
from qnnc.data.reader.cells import Cell, class_key, clean, is_gap, name_key
from qnnc.data.reader.delimited import Line, numbered_lines, split_lines
from qnnc.data.reader.grid import LABEL_NAMES, Column, Grid, listing, make_grid
from qnnc.data.reader.options import TableOptions

# A quote within a word, as in o'clock, opens nothing.
_QUOTED = r"""(?<![^\s,{])(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")"""
_ATTRIBUTE = re.compile(
    rf"@attribute\s+({_QUOTED}|[^\s{{]++)\s*+"
    rf"(?:\{{(?P<levels>(?:{_QUOTED}|[^}}])*+)\}}|(?!relational)(?P<type>\w+))",
    re.IGNORECASE,
)


class _Attribute(NamedTuple):
    name: str
    levels: list[str]  # Empty unless the attribute is nominal.
    is_text: bool


def is_arff(data: bytes) -> bool:
    """Whether this UTF-8 text declares attributes as ARFF does."""
    return b"@" in data and all(
        re.search(rb"(?i)(?:\A(?:\xef\xbb\xbf)?|[\r\n])[ \t]*@" + keyword, data)
        for keyword in (rb"attribute\s", rb"(?:relation|data)\b")
    )


def read_arff(name: str, text: str, options: TableOptions) -> Grid:
    """One column for each attribute."""
    lines = numbered_lines(text)
    attributes, output = _declarations(name, lines)
    # Weka starts a comment at any % outside quotes, but not in a file that declares a level 50%.
    percent = r"(?<!\S)%" if any("%" in "".join(a.levels) for a in attributes) else "%"
    # "#1,2" is a row, but "# a note" and "####" cannot be.
    comment = re.compile(rf"({_QUOTED})|(?:{percent}|^# +\w|^#[^,\s]*$).*")
    body = {
        number: line
        for number, raw in lines
        if number > (options.skip_rows or 0)
        and (line := comment.sub(r"\1", raw).rstrip() if "%" in raw or "#" in raw else raw)
    }
    sizes.check_expanded(name, len(body), len(attributes))
    # What a sparse row leaves out is 0, or the first level.
    absent = dict(enumerate([*attribute.levels, "0"][0] for attribute in attributes))
    table = np.empty((len(body), len(attributes)), dtype=object)
    for row, (number, line) in enumerate(body.items()):
        ways = _splits(line, absent, options.delimiter)
        if not (values := next((way for way in ways if len(way) == len(attributes)), None)):
            raise ValueError(
                f"{name}, row {number} ({line:.60}) does not fit the {len(attributes)} attributes "
                "declared above it; give one declared value for each, and no weight"
            )
        table[row] = values
    names = [attribute.name for attribute in attributes]
    grid = make_grid(name, names, list(table.T), np.array(list(body)))
    columns = [_as_declared(grid, column, attributes[column.place - 1]) for column in grid.columns]
    # The format's custom is that the class comes last, which settles a tie between names.
    if output is None and name_key(names[-1]) in LABEL_NAMES:
        output = names[-1]
    label = next((column for column in columns if column.name == output), None)
    return replace(grid, columns=columns, label=label, puts_classes_last=True)


def _declarations(name: str, lines: Iterator[Line]) -> tuple[list[_Attribute], str | None]:
    """Read up to @data. Returns the attributes, and the name that KEEL's @outputs line gives."""
    attributes: list[_Attribute] = []
    output = None
    for number, line in lines:
        keyword, *rest = line.partition("%")[0].split(None, 1) or [""]
        if keyword.lower() == "@data" and attributes and not rest:
            return attributes, output
        if keyword.lower() in ("@output", "@outputs"):
            output = clean("".join(rest))
        elif keyword.lower() == "@attribute":
            match = _ATTRIBUTE.match(line)
            if match is None or not (match["type"] or match["levels"].strip()):
                raise ValueError(
                    f"{name}, row {number} ({line:.60}) declares no single value; write it as "
                    "@attribute NAME numeric, or as @attribute NAME {a,b}"
                )
            heading = clean(re.sub(r"\\(['\"%\\])", r"\1", match[1]))
            is_text = (match["type"] or "string").lower() == "string"
            attributes.append(_Attribute(heading, _levels(match["levels"] or ""), is_text))
    raise ValueError(f"{name} lacks the @data line that follows ARFF's attributes; add it")


def _levels(listed: str) -> list[str]:
    levels = next(_splits(listed, {}, "," if "," in listed else " "), []) if listed else []
    # A bare ? in the list is a level too, although a row must quote it.
    return ["?" if level is None else level for level in levels]


def _splits(line: str, absent: dict[int, str], delimiter: str | None) -> Iterator[list[Cell]]:
    """The ways to split a line into values, the format's own first. A gap is None."""
    from arff import _parse_values

    with suppress(Exception):  # Besides its own errors, it lets through those of csv and int.
        values = _parse_values(line)
        yield list((absent | values).values()) if isinstance(values, dict) else values
    # Files also come with other delimiters, a comma after the values, or spaces within them.
    for mark in "" if line.startswith("{") else delimiter or "\t;|, ":
        for cells in split_lines([line.rstrip(mark)], mark):
            # A value that opens a quote and does not close it was split within the quotes.
            if not any(cell.startswith("'") for cell in cells):
                yield [None if cell in ("", "?") else cell for cell in cells]


def _as_declared(grid: Grid, column: Column, attribute: _Attribute) -> Column:
    """The column with NaN for each gap, and with nothing but its levels if it is nominal."""
    levels = set(attribute.levels)
    known: dict[Cell, Cell] = {None: np.nan}
    for row, cell in enumerate(column.cells):
        if cell in known:
            continue
        if cell in levels or not levels:
            known[cell] = cell if attribute.is_text else clean(cell)
            continue
        # A program may write 1.0 for the level 1, Yes for yes, and NA for a gap.
        alike = [level for level in levels if class_key(level) == class_key(cell)]
        if len(alike) != 1 and not is_gap(cell):
            raise ValueError(
                f"{grid.at(column, row)}: {cell!r:.60} is not among the declared levels "
                f"({listing(attribute.levels)}); correct it, declare it, or write ? for a gap"
            )
        known[cell] = alike[0] if len(alike) == 1 else np.nan
    cells = np.array([known[cell] for cell in column.cells], dtype=object)
    return replace(column, cells=cells, nominal=bool(levels), typed=attribute.is_text)
