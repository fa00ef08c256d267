"""Reads Weka's ARFF files, dense or sparse, and KEEL's variant of them.

liac-arff parses the rows. It is given declarations of our own making, because it refuses dates and
ranges, and cuts the fraction off any value of an `integer` attribute.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from qnnc.data.reader import sizes
from qnnc.data.reader.cells import Row, clean, name_key
from qnnc.data.reader.delimited import split_text
from qnnc.data.reader.grid import LABEL_NAMES, Grid, make_grid
from qnnc.data.reader.options import TableOptions

_ATTRIBUTE = re.compile(
    r"""@attribute\s+('(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[^\s{]+)\s*(.*)""", re.I
)
_COMMENT = re.compile(r"""^[%#].*|\s%[^'"]*$""")

_Line = tuple[int, str]


class _Attribute(NamedTuple):
    name: str
    levels: str | None  # The braces of a nominal attribute, as written.


def is_arff(data: bytes) -> bool:
    """Whether this UTF-8 text declares attributes as ARFF does."""
    return b"@" in data and all(
        re.search(rb"(?i)(?:\A(?:\xef\xbb\xbf)?|[\r\n])[ \t]*@" + keyword, data)
        for keyword in (rb"attribute\s", rb"(?:relation|data)\b")
    )


def read_arff(name: str, text: str, options: TableOptions) -> Grid:
    """One column for each attribute."""
    stripped = (line.strip() for line in re.split(r"\r\n?|\n", text.rstrip("\x1a")))
    lines = (
        (number, line)
        for number, raw in enumerate(stripped, 1)
        if (line := _COMMENT.sub("", raw).rstrip() if "%" in raw or "#" in raw else raw)
    )
    attributes, output = _declarations(name, lines)
    body = [line for line in lines if line[0] > (options.skip_rows or 0)]
    sizes.check_expanded(name, len(body), len(attributes))
    rows = _rows(name, attributes, body, options.delimiter)
    table = np.array([cells for _, cells in rows], dtype=object).reshape(-1, len(attributes))
    names = [attribute.name for attribute in attributes]
    grid = make_grid(name, names, list(table.T), np.array([number for number, _ in rows]))
    columns = [
        replace(column, nominal=attributes[column.place - 1].levels is not None)
        for column in grid.columns
    ]
    # The format's custom is that the class comes last, which settles a tie between names.
    if output is None and name_key(names[-1]) in LABEL_NAMES:
        output = names[-1]
    label = next((column for column in columns if column.name == output), None)
    return replace(grid, columns=columns, label=label)


def _declarations(name: str, lines: Iterator[_Line]) -> tuple[list[_Attribute], str | None]:
    """Read up to @data. Returns the attributes, and the name that KEEL's @outputs line gives."""
    attributes: list[_Attribute] = []
    output = None
    for number, line in lines:
        keyword, *rest = line.split(None, 1)
        if keyword.lower() == "@data" and attributes and not rest:
            return attributes, output
        if keyword.lower() in ("@output", "@outputs"):
            output = clean("".join(rest))
        elif keyword.lower() == "@attribute":
            match = _ATTRIBUTE.fullmatch(line)
            if match is None or not match[2] or match[2].lower().startswith("relational"):
                raise ValueError(
                    f"{name}, row {number} ({line:.60}) declares no single value; write it as "
                    "@attribute NAME numeric, or as @attribute NAME {a,b}"
                )
            heading = clean(re.sub(r"\\(['\"%\\])", r"\1", match[1]))
            attributes.append(_Attribute(heading, match[2] if match[2][0] == "{" else None))
    raise ValueError(f"{name} lacks the @data line that follows ARFF's attributes; add it")


def _rows(
    name: str, attributes: list[_Attribute], body: list[_Line], delimiter: str | None
) -> list[Row]:
    is_sparse = any(line.startswith("{") for _, line in body)
    rows = list(_strict_rows(attributes, body, is_sparse))
    if len(rows) < len(body) and not is_sparse:
        rows = max(rows, list(_loose_rows(name, len(attributes), body, delimiter)), key=len)
    if len(rows) < len(body):
        number, line = body[len(rows)]
        raise ValueError(
            f"{name}, row {number} ({line:.60}) does not fit the {len(attributes)} attributes "
            "declared above it; give one declared value for each, and no weight"
        )
    return rows


def _strict_rows(attributes: list[_Attribute], body: list[_Line], is_sparse: bool) -> Iterator[Row]:
    """The rows above the first one that liac-arff refuses."""
    import arff

    # In a sparse row, a nominal attribute that is left out has its first level.
    kinds = [attribute.levels if is_sparse else None for attribute in attributes]
    head = [f"@attribute a{place} {kind or 'string'}" for place, kind in enumerate(kinds)]
    lines = chain(["@relation table"], head, ["@data"], (line for _, line in body))
    try:
        parsed = arff.load(lines, return_type=arff.DENSE_GEN)["data"]
        for (number, _), values in zip(body, parsed, strict=True):
            yield number, ["?" if value is None else clean(value) for value in values]
    except Exception:  # Besides its own errors, it lets through those of csv, int and indexing.
        return


def _loose_rows(name: str, width: int, body: list[_Line], delimiter: str | None) -> Iterator[Row]:
    """The same for files with tabs between values, a comma after them, or spaces within them."""
    try:
        rows, _ = split_text(name, "\n".join(line for _, line in body), delimiter)
    except ValueError:
        return
    for place, (line, cells) in enumerate(rows):
        if line != place + 1 or len(cells) < width or any(cells[width:]):
            return
        # A value that opens a quote and does not close it was split at a comma within the quotes.
        if any(cell.startswith("'") for cell in cells):
            return
        yield body[place][0], cells[:width]
