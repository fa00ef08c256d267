"""Tells which column is the label, and which only number the rows."""

import logging
import re
import warnings
from collections.abc import Sequence

import numpy as np

from qnnc.data.reader.cells import is_number, name_key
from qnnc.data.reader.grid import LABEL_NAMES, WEAK_LABEL_NAMES, Column, Grid, listing
from qnnc.data.reader.values import read_classes

_log = logging.getLogger(__name__)

_ID_NAME = re.compile(r"(.* )?(id|uuid|guid|identifier)|id .*")
# These also name real features ("refractive index", "NO"), so the values must agree.
_COUNTER_NAME = re.compile(
    r"(.* )?(index|idx|no|nr|num|number|key|code|#)\.?|row|serial|sample|subject|patient|case|"
    r"record|obs|level 0|rowid|rownames|\w+id"
)


def find_label(
    grid: Grid, columns: Sequence[Column], wanted: str | int | None, required: bool
) -> tuple[Column | None, bool]:
    """The label, and whether it is that only because one is required and it stands last."""
    label = grid.label if wanted is None else grid.find("label", wanted)
    if wanted is None and label not in columns:
        label = _obvious_label(grid, columns)
    if is_fallback := label is None and required and bool(columns):
        label = columns[-1]
        _log.info("%s: the label is the last one, %s (--label changes that)", grid.name, label)
    twins = [c for c in columns if label and c.heading and c.heading == label.heading]
    if label and len(twins) > 1:
        places = [column.place for column in twins]
        raise ValueError(
            f"{grid.name}: columns {listing(places)} are all named {label.heading!r}; give "
            "--label the number of one, and --drop the others"
        )
    return label, is_fallback


def _obvious_label(grid: Grid, columns: Sequence[Column]) -> Column | None:
    keys = [name_key(column.heading) for column in columns]
    found = [column for column, key in zip(columns, keys, strict=True) if key in LABEL_NAMES]
    if not found:
        # Beside an x, y is a coordinate.
        weak = set(WEAK_LABEL_NAMES) - ({"y"} if "x" in keys else set())
        found = [column for column, key in zip(columns, keys, strict=True) if key in weak]
        if grid.puts_classes_last and columns and columns[-1].nominal:
            # A file that declares categories last means them as its classes, not a number named y.
            found = [column for column in found if column.nominal]
    if len(found) > 1:
        raise ValueError(
            f"{grid.name}: any of {listing(found)} may be the label; choose one with --label, "
            "and --drop the others unless they are features"
        )
    return found[0] if found else None


def is_index(grid: Grid, column: Column) -> bool:
    """Whether the column is a declared index, or the unnamed one that R or pandas puts first."""
    if column.index:
        return True
    before = [other for other in grid.columns if other.place <= column.place]
    if not grid.has_header or any(other.heading for other in before):
        return False
    names = read_classes(column)
    measured = any(name is None or (is_number(name) and "." in name) for name in names)
    return not measured and len(set(names)) == len(names)


def refuse_identifier(grid: Grid, column: Column, values: np.ndarray) -> None:
    """Raise ValueError if a numeric column likely identifies rows: it would distort distances."""
    if reason := _likeness_to_an_id(grid, column, values[~np.isnan(values)]):
        raise ValueError(
            f"{grid.name}, {column} {reason}; leave it out with --drop {column.argument}, or use "
            f"it as a feature with --keep {column.argument}"
        )


def _likeness_to_an_id(grid: Grid, column: Column, values: np.ndarray) -> str | None:
    first_unnamed = not column.heading and column is grid.columns[0]
    if first_unnamed and grid.has_header:
        return "has no heading, like an index"
    if not len(values) or np.any(values[:100] % 1) or np.any(values != np.rint(values)):
        return None
    rows, distinct = len(values), len(np.unique(values))
    consecutive = distinct == rows and np.ptp(values) == rows - 1
    are_codes = distinct > 0.8 * rows and values.min() >= 1000 and np.median(values) >= 1e5
    hardly_repeats = rows >= 20 and (are_codes or np.all(np.diff(values) > 0))
    if _ID_NAME.fullmatch(column.words) and distinct > min(2, rows - 1):
        return "is named like an ID"
    if _COUNTER_NAME.fullmatch(column.words) and rows >= 4 and (consecutive or hardly_repeats):
        return "is named and numbered like an ID"
    if consecutive and rows >= 10 and (values.min() in (0, 1) or not column.heading):
        return f"counts the rows from {values.min():.0f} to {values.max():.0f}, like an ID"
    if first_unnamed and hardly_repeats:
        return "holds whole numbers that hardly repeat, like an ID"
    if consecutive and rows >= 10:
        warnings.warn(
            f"{grid.name}, {column} counts up by one; if it is an ID, give --drop "
            f"{column.argument}, and if not, --keep {column.argument}",
            stacklevel=4,
        )
    return None
