"""A table's cells as named columns, whatever file they came from."""

import difflib
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qnnc.data.reader import sizes
from qnnc.data.reader.cells import clean, name_key
from qnnc.data.reader.options import Columns

LABEL_NAMES = ("label", "labels", "class", "classes", "class label", "target", "targets")
WEAK_LABEL_NAMES = ("y", "species", "variety", "diagnosis", "outcome")


@dataclass(frozen=True, eq=False)
class Column:
    """`place` counts from 1, as in the file. A column without a heading is named "column 3".

    The flags say what the file declares. A `typed` column has NaN for each gap, so its text is
    taken at its word. A `nominal` one holds categories, and an `index` names the rows.
    """

    name: str
    place: int
    cells: np.ndarray
    heading: str = ""
    typed: bool = False
    nominal: bool = False
    index: bool = False

    def __str__(self) -> str:
        return f"column {self.name!r}" if self.heading else f"column {self.place}"

    @property
    def words(self) -> str:
        """The heading as lower-case words, so that patientID gives "patient id"."""
        return name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.heading))

    @property
    def argument(self) -> str:
        """How to name the column on a command line."""
        if not self.heading:
            return str(self.place)
        return self.name if re.fullmatch(r"[\w.]+", self.name) else f'"{self.name}"'


@dataclass(frozen=True, eq=False)
class Grid:
    """`lines` holds the file's number for each row. `label` is set if the format marks one."""

    name: str
    columns: list[Column]
    lines: np.ndarray
    has_header: bool
    delimiter: str | None = None
    label: Column | None = None
    puts_classes_last: bool = False

    def at(self, column: Column, row: int) -> str:
        """Where a cell is, for a message."""
        return f"{self.name}, row {self.lines[row]}, {column}"

    def named(self, name: str) -> list[Column]:
        """The columns with just this name, or else with this name in another spelling."""
        exact = [column for column in self.columns if column.name == name]
        key = name_key(name)
        return exact or [column for column in self.columns if name_key(column.name) == key]

    def find(self, flag: str, wanted: str | int) -> Column:
        """The column with this name, or else with this number; -1 is the last."""
        text = clean(str(wanted))
        found = self.named(text)
        if not found and re.fullmatch(r"-?\d{1,9}", text):
            place = int(text) if int(text) >= 0 else self.columns[-1].place + 1 + int(text)
            found = [column for column in self.columns if column.place == place]
        if len(found) == 1:
            return found[0]
        numbers = f"a number from {self.columns[0].place} to {self.columns[-1].place}"
        if found:
            raise ValueError(
                f"--{flag}: several columns of {self.name} match {text!r}; give {numbers}"
            )
        names = [column.name for column in self.columns]
        close = difflib.get_close_matches(text, names, n=1)
        if not self.has_header:
            hint = f"it has no header, so give {numbers}"
        elif close:
            hint = f"did you mean {close[0]!r}?"
        else:
            hint = f"give {numbers} or one of {listing(names)}"
        raise ValueError(f"--{flag}: {self.name} has no column {text!r}; {hint}")

    def select(self, flag: str, wanted: Columns) -> list[Column]:
        """The columns in a list such as "id,3-5". A name may itself hold a comma or a dash."""
        if wanted is None:
            return []
        if not isinstance(wanted, str | int | np.integer):
            return [column for item in wanted for column in self.select(flag, item)]
        text = str(wanted).strip()
        if not self.named(text):
            if "," in text:
                return self.select(flag, [item for item in text.split(",") if item.strip()])
            if span := re.fullmatch(r"(\d+)-(\d+)", text):
                first, last = sorted(self.find(flag, end).place for end in span.groups())
                return [column for column in self.columns if first <= column.place <= last]
        return [self.find(flag, text)]


def make_grid(
    name: str,
    header: Sequence[str] | None,
    cells: Sequence[np.ndarray],
    lines: np.ndarray,
    delimiter: str | None = None,
    label: str | None = None,
) -> Grid:
    """Name the columns, and leave out blank ones. `label` heads a last one that `header` lacks."""
    headings = list(header or [""] * (len(cells) - (label is not None)))
    headings += [] if label is None else [label]
    columns = []
    seen: Counter[str] = Counter()
    for place, (heading, values) in enumerate(zip(headings, cells, strict=True), 1):
        # pandas writes "Unnamed: 0" over a column that it read without a heading.
        heading = re.sub(r"(?i)^unnamed: \d+(\.\d+)?$", "", heading)
        if heading or values.dtype != object or any(cell != "" for cell in values):
            unique = base = heading or f"column {place}"
            while seen[unique]:
                seen[base] += 1
                unique = f"{base} ({seen[base]})"
            seen[unique] += 1
            columns.append(Column(unique, place, values, heading))
    if not columns or not len(lines):
        raise ValueError(f"{name} has no rows of data; check the file, --header and --skip-rows")
    sizes.check_shape(name, len(lines), 0)
    marked = None if label is None else columns[-1]
    return Grid(name, columns, lines, header is not None, delimiter, marked)


def listing(items: Sequence[object], most: int = 12) -> str:
    """The first few items, for a message."""
    return ", ".join([*(f"{item!s:.60}" for item in items[:most]), *["..."] * (len(items) > most)])
