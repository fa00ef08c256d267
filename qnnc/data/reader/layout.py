"""Finds the table among a file's rows: what is title, header, data and footnote."""

import logging
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice

import numpy as np

from qnnc.data.reader import sizes
from qnnc.data.reader.cells import Cell, Row, is_gap, is_number, is_text, name_key, spelling
from qnnc.data.reader.grid import LABEL_NAMES, WEAK_LABEL_NAMES, Grid, listing, make_grid
from qnnc.data.reader.options import TableOptions

_log = logging.getLogger(__name__)

_SAMPLE_ROWS = 200
_COMMENT_MARKS = ("#", "%", "//", "@")


@dataclass(frozen=True)
class _Body:
    """What the data rows look like: their length, and which columns hold values and numbers."""

    width: int
    used: list[int]
    numeric: list[int]
    has_row_names: bool
    has_comments: bool

    def numbers(self, cells: list[Cell]) -> list[Cell]:
        return [cells[i] for i in self.numeric if i < len(cells) and is_number(cells[i])]

    def words(self, cells: list[Cell]) -> list[Cell]:
        """Text that stands where the data has numbers."""
        return [cells[i] for i in self.numeric if i < len(cells) and is_text(cells[i])]

    def uncomment(self, cells: list[Cell]) -> list[Cell]:
        """Remove the "# " that np.savetxt puts before its header."""
        if not self.has_comments:
            return cells
        if cells[0] == "#" and len(cells) == self.width + 1 and any(cells[1:]):
            return cells[1:]
        return [cells[0][2:], *cells[1:]] if str(cells[0]).startswith("# ") else cells

    def is_partial(self, cells: list[Cell]) -> bool:
        """Whether the row is too empty, too short or too long to be the header."""
        filled = _filled(cells)
        if filled[0] > self.used[0] and len(filled) == len(self.used) - 1:
            return False  # Only an index column lacks its heading.
        too_short = len(cells) + self.has_row_names <= self.used[-1]
        return 2 * len(filled) <= len(self.used) or too_short or filled[-1] >= self.width


@dataclass(frozen=True)
class TableLayout:
    """A file's rows sorted into the header, the data, and the rest."""

    header: list[str] | None
    rows: list[Row]
    skipped: list[Row]
    body: _Body
    remarks: list[str]

    def report(self, name: str) -> None:
        """Log what was decided."""
        for remark in self.remarks:
            _log.info("%s: %s", name, remark)

    def columns(self, name: str) -> list[np.ndarray]:
        """The cells of the data, a column at a time."""
        sizes.check_shape(name, len(self.rows), 0)
        width, needed = self.body.width, self.body.used[-1] + 1
        table = np.full((len(self.rows), width), "", dtype=object)
        for index, (line, cells) in enumerate(self.rows):
            if len(cells) < needed or any(cells[width:]):
                is_long = len(cells) > needed
                hint = "quote cells that hold the delimiter" if is_long else "complete it"
                raise ValueError(
                    f"{name}, row {line} ({_show(cells):.60}) has {len(cells)} cells where the "
                    f"others have {width}; {hint}, or give --delimiter or --skip-rows"
                )
            table[index, : len(cells)] = cells[:width]
        return list(table.T)

    def grid(self, name: str, delimiter: str | None = None) -> Grid:
        """Log what was decided, and lay the rows out as named columns."""
        self.report(name)
        lines = np.array([line for line, _ in self.rows])
        return make_grid(name, self.header, self.columns(name), lines, delimiter=delimiter)


def find_layout(
    name: str,
    rows: list[Row],
    options: TableOptions,
    known_names: Collection[str],
    prose: Collection[int] = (),
    has_comments: bool = True,
) -> TableLayout:
    """Decide what each row is, and log nothing. A first row that holds `known_names` is a header.

    `prose` numbers the lines that read as comments rather than as names. Without
    `has_comments`, as in a workbook, # or % marks only a note that stands alone in its row.
    """
    rows = [row for row in rows if row[0] > (options.skip_rows or 0)]
    if not rows:
        raise ValueError(f"{name} has no rows of data; check the file and --skip-rows")
    body = _measure(rows, has_comments)
    skipped = []
    if not options.header:
        names = [*LABEL_NAMES, *WEAK_LABEL_NAMES, *known_names, *options.named_columns()]
        skipped = [r for r in rows[:-1] if r[0] in prose and _is_remark(r[1], rows, body, names)]
        gone = {line for line, _ in skipped}
        rows = [row for row in rows if row[0] not in gone]
    start = 0 if options.skip_rows is not None else _count_titles(rows, body)
    skipped, rows = skipped + rows[:start], rows[start:]
    remarks = []
    first = body.uncomment(rows[0][1])
    has_header = options.header
    if has_header is None:
        keys = {name_key(known) for known in known_names}
        shared = keys & {name_key(spelling(cell)) for cell in first}
        # The names 0, 1, 2... could just as well be values.
        known = 2 * len(shared) > len(keys) and "0" not in keys
        has_header = known or _is_header(name, (rows[0][0], first), rows[1:], body)
        if not has_header:
            remarks.append(f"no header, so row {rows[0][0]} is data (--header changes that)")
    header = None
    if has_header:
        line = rows[0][0]
        header = _header(name, (line, first), body)
        if first != rows[0][1]:
            remarks.append(f"the comment in row {line} is the header (--skip-rows changes that)")
        rows = rows[1:]
    notes = _notes(rows, body, first if has_header else None)
    skipped += [row for row in rows if row[0] in notes]
    rows = [row for row in rows if row[0] not in notes]
    if skipped:
        shown = [f"{line} ({_show(cells):.30})" for line, cells in sorted(skipped)]
        remarks.append(f"left out as titles or notes: row {listing(shown, 4)}")
    return TableLayout(header, rows, skipped, body, remarks)


def _is_remark(cells: list[Cell], rows: list[Row], body: _Body, names: Collection[str]) -> bool:
    """Whether a comment in words is no more than that: it names no column, and holds no data."""
    cells = body.uncomment(cells)
    if {name_key(name) for name in names} & {name_key(cell) for cell in cells}:
        return False
    is_wordy = len(body.words(cells)) >= len(body.numbers(cells))
    return is_wordy and not _holds_class(cells, rows, body)


def _measure(rows: list[Row], has_comments: bool) -> _Body:
    head = [cells for _, cells in rows[: _SAMPLE_ROWS + sizes.SPARE_ROWS]]
    head = [cells for cells in head if any(map(is_number, cells))] or head
    sample = ([row for row in head if not _is_comment(row, has_comments)] or head)[:_SAMPLE_ROWS]
    # Counting from the end gives a tie to the data rather than to a title.
    width = Counter(map(len, reversed(sample))).most_common(1)[0][0]
    sample = [cells for cells in sample if len(cells) == width]
    sample = sample[1:] or sample
    # A few rows of a wide table say enough.
    sample = sample[-max(5, 20_000 // width) :]
    used, numeric = [], []
    for index, column in enumerate(zip(*sample, strict=True)):
        if any(cell != "" for cell in column):
            used.append(index)
        if sum(map(is_number, column)) > sum(map(is_text, column)):
            numeric.append(index)
    firsts = [spelling(cells[0]) for cells in sample]
    measured = any("." in cell and is_number(cell) for cell in firsts)
    has_row_names = not measured and len(set(firsts)) == len(firsts)
    return _Body(width, used, numeric, has_row_names, has_comments)


def _count_titles(rows: list[Row], body: _Body) -> int:
    """How many rows stand above the header, or above the data if there is no header."""
    for index, (_, cells) in enumerate(rows[: sizes.SPARE_ROWS]):
        cells = body.uncomment(cells)
        if body.is_partial(cells):
            continue
        if body.words(cells) and _is_title_above_header(cells, rows[index + 1 :], body):
            continue
        if body.words(cells) and not body.numbers(cells):
            return index
        if not _is_comment(rows[index][1], body.has_comments) or body.numbers(cells):
            break
    # Without a header below it, a partial row may be data with gaps.
    count = 0
    while count < min(index, len(rows) - 1) and _is_note(rows[count][1], rows, body):
        count += 1
    return count


def _is_title_above_header(cells: list[Cell], following: list[Row], body: _Body) -> bool:
    """A title may happen to split into as many words as there are columns."""
    below = body.uncomment(following[0][1]) if following else []
    if not body.words(below) or body.numbers(below) or body.is_partial(below):
        return False
    if _holds_class(below, following, body):
        return False
    names = [cell for cell in below if cell != ""]
    complete = len(set(names)) == len(names) >= max(len(body.used), len(_filled(cells)))
    units = any(str(cell)[0] in "([" for cell in names)
    return complete and not units and (_has_label_name(below) or not _has_label_name(cells))


def _is_header(name: str, first: Row, rest: list[Row], body: _Body) -> bool:
    line, cells = first
    numbers, words = body.numbers(cells), body.words(cells)
    others = [i for i in body.used if i not in body.numeric and i < len(cells)]
    recurs = [i for i in others if not is_gap(cells[i]) and _recurs(cells[i], i, rest)]
    if not body.numeric or (recurs and body.is_partial(cells)):
        return not recurs
    if (words and not numbers) or (len(words) > len(numbers) and not recurs):
        return True
    if _has_label_name(cells) and not recurs:
        return True
    # pandas heads unnamed columns 0, 1, 2...
    counts = [str(cell) for cell in cells if is_number(cell)]
    counting = len(counts) > 1 and counts == [str(count) for count in range(len(counts))]
    odd_one_out = any(_stands_alone(cells[i], i, rest) for i in others)
    if counting and not recurs:
        below = [cell for _, row in rest[:_SAMPLE_ROWS] for cell in body.numbers(row)]
        fractions = any(not spelling(cell).lstrip("-").isdigit() for cell in below)
        if words or odd_one_out or cells[0] == "" or len(counts) > 4:
            return True
        if len(counts) > 2 and fractions:
            return True
        odd_one_out = not all(_recurs(cells[i], i, rest) for i in body.numeric if i < len(cells))
    if (words and not recurs) or (odd_one_out and rest):
        raise ValueError(
            f"{name}, row {line} ({_show(cells):.60}) may be a header or data; say which with "
            "--header or --no-header, or pass over it with --skip-rows"
        )
    return False


def _header(name: str, first: Row, body: _Body) -> list[str]:
    line, cells = first
    header = [cell if isinstance(cell, str) else spelling(cell) for cell in cells]
    if len(header) == body.used[-1] and header[-1] and body.has_row_names:
        # R writes no heading over its row names, not even an empty one.
        header.insert(0, "")
    if len(header) <= body.used[-1] or any(header[body.width :]):
        raise ValueError(
            f"{name}, row {line}: the header has {len(header)} cells but the data has "
            f"{body.width}; correct it, or give --delimiter or --skip-rows"
        )
    return (header + [""] * body.width)[: body.width]


def _notes(rows: list[Row], body: _Body, header: list[Cell] | None) -> set[int]:
    """The lines of comments, of a row of units, of repeated headers and of footnotes."""
    notes = set()
    for line, cells in rows:
        if cells == header or (_is_comment(cells, body.has_comments) and _is_note(cells, [], body)):
            notes.add(line)
    if header and rows and _is_units(rows[0][1], rows, body):
        notes.add(rows[0][0])
    for line, cells in reversed(rows[1:][-20:]):
        if body.numbers(cells) and len(_filled(cells)) > 1 and len(cells) == body.width:
            break
        if not (body.is_partial(cells) and _is_note(cells, rows, body)):
            break
        notes.add(line)
    return notes


def _is_units(cells: list[Cell], rows: list[Row], body: _Body) -> bool:
    """Whether the row under the header holds neither a number nor one of the classes."""
    dashes = all(cell in ("", "-") for cell in cells)
    if len(body.numeric) < 2 or body.numbers(cells) or not (dashes or body.words(cells)):
        return False
    return not _holds_class(cells, rows, body)


def _holds_class(cells: list[Cell], rows: list[Row], body: _Body) -> bool:
    """Whether a text column of this row, one of `rows`, has a value that another row shares."""
    others = [index for index in _filled(cells) if index not in body.numeric and index in body.used]
    return any(_recurs(cells[index], index, rows, times=2) for index in others)


def _is_note(cells: list[Cell], rows: list[Row], body: _Body) -> bool:
    """Whether a row is prose, as opposed to a row of data that lacks some of its values."""
    index = _filled(cells)[0]
    if not is_text(cells[index]) or _holds_class(cells, rows, body):
        return False
    if index in body.numeric or index not in body.used:
        # A whole row with a word for its first number is bad data, and must be reported.
        return not body.numbers(cells) or body.is_partial(cells)
    return not body.numbers(cells)


def _recurs(cell: Cell, index: int, rows: list[Row], times: int = 1) -> bool:
    found = (1 for _, cells in rows if index < len(cells) and cells[index] == cell)
    return sum(islice(found, times)) == times


def _stands_alone(cell: Cell, index: int, rows: list[Row]) -> bool:
    """Whether a column of a few repeated classes never repeats this cell."""
    counts = Counter(cells[index] for _, cells in rows if index < len(cells))
    return cell not in counts and not is_gap(cell) and len(rows) >= 5 * max(len(counts), 2)


def _has_label_name(cells: list[Cell]) -> bool:
    return any(name_key(str(cell)) in LABEL_NAMES for cell in cells)


def _is_comment(cells: list[Cell], has_comments: bool) -> bool:
    is_marked = str(cells[0]).startswith(_COMMENT_MARKS) and not is_gap(cells[0])
    return is_marked and (has_comments or len(_filled(cells)) == 1)


def _filled(cells: list[Cell]) -> list[int]:
    return [index for index, cell in enumerate(cells) if cell != ""]


def _show(cells: list[Cell]) -> str:
    return " ".join(str(cell) for cell in cells[:30] if cell != "")
