"""Turns columns of cells into numbers and classes, and stops at any cell that is in doubt."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from qnnc.data.reader import sizes
from qnnc.data.reader.cells import Cell, clean, is_gap, is_number, is_text, number, spelling
from qnnc.data.reader.grid import Column, Grid, listing

_MARK_NAMES = {".": "point", ",": "comma"}

# The advice for any text among numbers, or a function that gives it for the columns of text.
_Hint = str | Callable[[Sequence[Column]], str]


def read_numbers(
    grid: Grid, columns: Sequence[Column], decimal: str | None, text_hint: _Hint
) -> dict[str, np.ndarray]:
    """The values of numeric columns by name, with NaN for each gap."""
    columns = [_untyped(column) for column in columns]
    # Only a comma, or the semicolons that go with decimal commas, can make a number ambiguous.
    plain = decimal == "." or (decimal is None and grid.delimiter != ";")
    found = {column.name: _read_plain(column, plain) for column in columns}
    odd = [column for column in columns if found[column.name] is None]
    marks = {column.name: _marks(column) for column in odd}
    if decimal is None and any("," in evidence for evidence in marks.values()):
        odd = [column for column in columns if column.cells.dtype == object]
        marks = {column.name: marks.get(column.name) or _marks(column) for column in odd}
    table_marks = {mark for evidence in marks.values() for mark in evidence}
    values = {name: array for name, array in found.items() if array is not None}
    for column in odd:
        _refuse_text(grid, column, odd, text_hint)
        mark = decimal or _choose_mark(grid, column, marks[column.name], table_marks)
        values[column.name] = _read_cells(grid, column, mark)
    for column in columns:
        huge = np.flatnonzero(np.abs(values[column.name]) >= 1e150)
        if len(huge):
            raise _bad_cell(grid, column, column.cells[huge[0]], "is too large; correct it")
    return values


def read_classes(column: Column) -> list[str | None]:
    """Each cell in its one spelling, with None for each gap."""
    cells = column.cells
    if cells.dtype != object:
        # NumPy prints a float32 by its own precision: 0.1, not 0.10000000149.
        distinct, places = np.unique(cells, return_inverse=True)
        cells = distinct.astype(str).astype(object)[places]
    elif column.typed:
        return list(map(_level_names(set(cells)).get, cells))
    names = {cell: None if is_gap(cell) else spelling(cell) for cell in set(cells)}
    return [names[cell] for cell in cells]


def _level_names(cells: set[Cell]) -> dict[Cell, str]:
    """Tidy the levels of a typed column as text is tidied, unless that would merge two."""
    levels = [cell for cell in cells if isinstance(cell, str) or not is_gap(cell)]
    written = [level if isinstance(level, str) else spelling(level) for level in levels]
    tidy = list(map(clean, written))
    spelt = list(map(spelling, tidy))
    is_whole = all(re.fullmatch(r"-?\d+|True|False", name) for name in spelt)
    choices = [spelt if is_whole else tidy, tidy, written]
    names = next(names for names in choices if len(set(names)) == len(set(written)))
    return dict(zip(levels, names, strict=True))


def assemble(
    grid: Grid,
    columns: Mapping[str, Column],
    numbers: Mapping[str, np.ndarray],
    categories: Mapping[str, tuple[str, ...]],
    rows: np.ndarray,
) -> tuple[np.ndarray, tuple[str, ...]]:
    """The feature matrix of `rows` and its names, with one 0/1 feature for each category."""
    names: list[str] = []
    for name in columns:
        names += [f"{name}={level}" for level in categories[name]] if name in categories else [name]
    sizes.check_shape(grid.name, len(rows), len(names))
    sizes.check_memory(grid.name, len(rows) * len(names))
    X = np.empty((len(rows), len(names)))
    start = 0
    for name, column in columns.items():
        if name in categories:
            block = _one_hot(grid, column, categories[name], rows)
        else:
            block = numbers[column.name][rows, None]
        X[:, start : start + block.shape[1]] = block
        start += block.shape[1]
    return X, tuple(names)


def _one_hot(grid: Grid, column: Column, levels: tuple[str, ...], rows: np.ndarray) -> np.ndarray:
    places = {level: place for place, level in enumerate(levels)}
    classes = read_classes(column)
    block = np.zeros((len(rows), len(levels)))
    for index, row in enumerate(rows):
        # New rows may come in another format than the training rows, or hold fewer levels.
        ways = (column.cells[row], classes[row], classes[row] and spelling(classes[row]))
        level = next((way for way in ways if way in places), classes[row])
        if level is None:
            block[index] = np.nan
        elif level in places:
            block[index, places[level]] = 1.0
        else:
            raise ValueError(
                f"{grid.at(column, row)}: {level!r:.60} is not a category of the training data; "
                f"change it to one of {listing(levels)}"
            )
    return block


def _untyped(column: Column) -> Column:
    """The column as a text file would give it. Among numbers, NA can only be a gap."""
    if not column.typed or column.cells.dtype != object:
        return column
    cells = [clean(cell) if isinstance(cell, str) else cell for cell in column.cells]
    return replace(column, cells=np.array(cells, dtype=object), typed=False)


def _read_plain(column: Column, plain: bool) -> np.ndarray | None:
    """The fast way, for a column that holds nothing but numbers as Python writes them."""
    if column.cells.dtype != object:
        with np.errstate(all="ignore"):
            return column.cells.astype(np.float64, copy=False)
    # Python would read "1_2" as 12.
    if not plain or "_" in "".join(map(str, column.cells)):
        return None
    try:
        return column.cells.astype(np.float64)
    except ValueError:
        return None


def _distinct(column: Column) -> list[Cell]:
    return list(dict.fromkeys(column.cells))


def _marks(column: Column) -> dict[str, str]:
    """For each decimal mark, the first cell that is a number under that mark alone."""
    evidence: dict[str, str] = {}
    for cell in _distinct(column):
        if isinstance(cell, str):
            marks = [mark for mark in ".," if number(cell, mark) is not None]
            if len(marks) == 1:
                evidence.setdefault(marks[0], cell)
    return evidence


def _choose_mark(grid: Grid, column: Column, own: dict[str, str], table: set[str]) -> str:
    if len(own) == 2:
        problem = f"has a decimal comma, but {own['.']!r} has a point; write them all one way"
        raise _bad_cell(grid, column, own[","], problem)
    shown = set(own) or table
    sure = len(shown) == 1 or (not shown and grid.delimiter != ";")
    mark = next(iter(shown)) if len(shown) == 1 else "."
    cells = [cell for cell in _distinct(column) if isinstance(cell, str)]
    other = "," if mark == "." else "."
    # A thousands separator is believed only if the column shows it beyond doubt, as in 1,234.5.
    grouped = any(other in cell and number(cell, other) is None for cell in cells)
    for cell in cells:
        ways = number(cell, "."), number(cell, ",")
        is_ambiguous = None not in ways and ways[0] != ways[1]
        if is_ambiguous and (not sure or (other in cell and not grouped)):
            problem = f"is {ways[0]:g} with --decimal point and {ways[1]:g} with --decimal comma"
            raise _bad_cell(grid, column, cell, f"{problem}; give one of them")
    return mark


def _read_cells(grid: Grid, column: Column, mark: str) -> np.ndarray:
    values = {}
    for cell in _distinct(column):
        values[cell] = np.nan if is_gap(cell, among_numbers=True) else number(cell, mark)
        if values[cell] is None:
            problem = f"is not a number with --decimal {_MARK_NAMES[mark]}"
            raise _bad_cell(grid, column, cell, f"{problem}; correct one or the other")
    return np.array([values[cell] for cell in column.cells], dtype=np.float64)


def _refuse_text(grid: Grid, column: Column, columns: Sequence[Column], hint: _Hint) -> None:
    cell = next(filter(is_text, _distinct(column)), None)
    if cell is None:
        return
    if not isinstance(hint, str) and is_wordy(column):
        hint = hint([other for other in columns if is_wordy(other)])
    elif not isinstance(hint, str):
        hint = f"correct it, or leave the column out with --drop {column.argument}"
    if re.search(r"\d ?[%$€£]$|^-?[$€£] ?\d", cell):
        hint = f"save the column as plain numbers, or leave it out with --drop {column.argument}"
    raise _bad_cell(grid, column, cell, f"is not a number; {hint}")


def is_wordy(column: Column) -> bool:
    """Whether the column holds more text than numbers."""
    cells = [cell for cell in column.cells[:1000] if not is_gap(cell)]
    return sum(map(is_text, cells)) > sum(map(is_number, cells))


def _bad_cell(grid: Grid, column: Column, cell: Cell, problem: str) -> ValueError:
    row = int(np.argmax(column.cells == cell))
    return ValueError(f"{grid.at(column, row)}: {str(cell)!r:.60} {problem}")
