"""Reads the cells of one sheet of an xlsx workbook."""

import io
import logging
import re
import warnings
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from qnnc.data.reader import sizes
from qnnc.data.reader.cells import Cell, Row, clean, is_number, name_key
from qnnc.data.reader.grid import Grid
from qnnc.data.reader.layout import find_layout
from qnnc.data.reader.options import TableOptions
from qnnc.data.reader.packed import refusing_damage

_log = logging.getLogger(__name__)

_EXCEL_ROWS = 2**20
_ERROR = "#N/A"
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


def read_workbook(
    name: str, data: bytes, options: TableOptions, known_names: Collection[str]
) -> Grid:
    """The table on `options.sheet`, or on the only sheet that holds one."""
    import openpyxl

    # Its warnings concern styles and extensions, which do not change a value.
    with refusing_damage(name, "workbook"), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheet = _choose(name, book.worksheets, options.sheet)
    rows: list[Row] = []
    width = 0
    for row in _rows(name, sheet):
        rows.append(row)
        width = max(width, len(row[1]))
        sizes.check_raw_shape(name, len(rows), width)
        if len(rows) % 4096 == 0:
            sizes.check_memory(name, len(rows) * width)
    rows = [(line, cells + [""] * (width - len(cells))) for line, cells in rows]
    grid = find_layout(name, rows, options, known_names, has_comments=False).grid(name)
    # Only now, since a title that filled its merged range would pass for a header.
    _fill_merged(grid, sheet, dict(rows))
    for column in grid.columns:
        column.cells[(column.cells == "") | (column.cells == _ERROR)] = np.nan
    return replace(grid, columns=[replace(column, typed=True) for column in grid.columns])


def _fill_merged(grid: Grid, sheet: Any, rows: dict[int, list[Cell]]) -> None:
    """Give each cell of a merged range the value that the range shows, which is its first."""
    from openpyxl.utils import range_boundaries

    # openpyxl lists the ranges only if it holds the whole book, at many times the memory.
    with refusing_damage(grid.name, "workbook"), sheet._get_source() as xml:
        ranges = [range_boundaries(found.decode()) for found in _MERGED.findall(xml.read())]
    for left, top, right, bottom in ranges:
        span = slice(*np.searchsorted(grid.lines, [top, bottom + 1]))
        for column in grid.columns:
            if left <= column.place <= right:
                column.cells[span] = rows[top][left - 1] if top in rows else ""


def _choose(name: str, sheets: list[Any], wanted: str | int | None) -> Any:
    titles = ", ".join(repr(sheet.title) for sheet in sheets)
    if wanted is not None:
        matches = [sheet for sheet in sheets if name_key(sheet.title) == name_key(str(wanted))]
        matches += [sheet for place, sheet in enumerate(sheets, 1) if str(place) == str(wanted)]
        if not matches:
            raise ValueError(f"{name} has no sheet {wanted!r}; give --sheet one of {titles}")
        return matches[0]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    if len(visible) == 1:
        return visible[0]
    tables = [sheet for sheet in visible if _holds_table(name, sheet)]
    if len(tables) != 1:
        raise ValueError(f"{name} has the sheets {titles}; choose one with --sheet")
    _log.info("%s: reading the sheet %r (--sheet changes that)", name, tables[0].title)
    return tables[0]


def _holds_table(name: str, sheet: Any) -> bool:
    rows = [cells for _, cells in islice(_rows(name, sheet), 50)]
    return sum(len(cells) > 1 and any(map(is_number, cells)) for cells in rows) > 1


def _rows(name: str, sheet: Any) -> Iterator[Row]:
    with refusing_damage(name, "workbook"):
        sheet.reset_dimensions()  # Some programs record the wrong size, which would cut rows off.
        for line, values in enumerate(islice(sheet.rows, _EXCEL_ROWS), 1):
            cells = list(map(_cell, values))
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                yield line, cells


def _cell(cell: Any) -> Cell:
    value: Cell = _ERROR if cell.data_type == "e" else cell.value
    if type(value) in (int, float) and abs(value) < 1e300:
        return value
    return "" if value is None else clean(str(value))
