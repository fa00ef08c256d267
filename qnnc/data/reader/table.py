"""Reads a user's table into a Dataset."""

import logging
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qnnc.data.dataset import Dataset
from qnnc.data.reader import advice, roles, sizes
from qnnc.data.reader.cells import class_key, is_gap, is_text, number
from qnnc.data.reader.grid import Column, Grid, listing
from qnnc.data.reader.new_rows import read_new_rows
from qnnc.data.reader.options import TableOptions, table_options
from qnnc.data.reader.source import TablePath, read_grid, read_source
from qnnc.data.reader.values import assemble, read_classes, read_numbers

__all__ = ["read_new_rows", "read_table"]

_log = logging.getLogger(__name__)


def read_table(
    source: TablePath, *, label: str | int | None = None, labelled: bool = True, **options: Any
) -> Dataset:
    """Read a table from a path, or from standard input if it is "-", and return a `Dataset`.

    It may be delimited text, ARFF, LIBSVM, Parquet, xlsx, npy or npz, and may be compressed.
    A column is given by its name or by its number from 1. Whatever is in doubt raises a
    ValueError that names the row, the column and the option that settles it.

    Args:
        label: The label column. By default one with an obvious name, or else the last.
        labelled: If false, the last column is a feature like any other.
        drop: Columns to leave out, as a list or as text such as "id,3-5".
        keep: Columns that are features although they are an index, or look like IDs or the label.
        categorical: Columns to code as one 0/1 feature for each category.
        missing: "drop" the rows with a missing value, or fill in the "mean".
        header, skip_rows, delimiter, decimal, sheet, file_encoding: Detected unless given.

    >>> import pathlib, tempfile, qnnc
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "birds.csv")
    ...     _ = path.write_text("wing;mass;species\\n6,5;11;tit\\n7,4;18;robin\\n")
    ...     dataset = qnnc.read_table(path)
    >>> dataset.X.tolist(), dataset.y.tolist()
    ([[6.5, 11.0], [7.4, 18.0]], ['tit', 'robin'])
    """
    settings = table_options({"label": label, **options})
    grid = read_grid(*read_source(source), settings)
    dropped = set(grid.select("drop", settings.drop))
    columns = [column for column in grid.columns if column not in dropped]
    label_column, is_fallback = roles.find_label(grid, columns, settings.label, labelled)
    columns, coded, kept = _choose_features(grid, columns, label_column, settings)
    sizes.check_shape(grid.name, len(grid.lines), len(columns))
    numeric = [column for column in columns if column not in coded]
    fallback = label_column if is_fallback else None
    numbers = read_numbers(grid, numeric, settings.decimal, partial(advice.text_hint, fallback))
    for column in numeric:
        if column not in kept:
            roles.refuse_identifier(grid, column, numbers[column.name])
    if fallback is not None:
        vouched = kept + grid.select("categorical", settings.categorical)
        advice.doubt_label(grid, fallback, [c for c in columns if c not in vouched])
    for column in coded:
        advice.doubt_categories(grid, column)
    classes = {column: read_classes(column) for column in [*coded, label_column] if column}
    gaps = {column: np.isnan(numbers[column.name]) for column in numeric}
    gaps |= {column: np.array([n is None for n in names]) for column, names in classes.items()}
    rows = _complete_rows(grid, gaps, label_column, settings.missing)
    present = {column: [names[row] for row in rows.tolist()] for column, names in classes.items()}
    levels = {column: _levels(grid, column, names) for column, names in present.items()}
    categories = {column.name: levels[column] for column in coded}
    X, names = assemble(grid, {c.name: c for c in columns}, numbers, categories, rows)
    dataset = Dataset(
        name=grid.name,
        X=X,
        y=None if label_column is None else _labels(present[label_column], levels[label_column]),
        feature_names=names,
        label_name=None if label_column is None else label_column.name,
        categories=categories,
        source_columns=tuple(column.name for column in grid.columns),
    )
    if (imputed := np.isnan(X)).any():
        dataset = replace(dataset, X=np.where(imputed, np.nanmean(X, axis=0), X), imputed=imputed)
    _log.info(dataset.describe())
    return dataset


def _choose_features(
    grid: Grid, columns: list[Column], label: Column | None, settings: TableOptions
) -> tuple[list[Column], list[Column], list[Column]]:
    """The features among `columns`, those of them to code as categories, and those vouched for."""
    kept = grid.select("keep", settings.keep)
    coded = grid.select("categorical", settings.categorical)
    for column in [label, *kept, *coded]:
        if column and column not in columns:
            raise ValueError(f"{grid.name}, {column} is both used and in --drop; choose one")
    columns = [column for column in columns if column is not label]
    leading = [c for place, c in enumerate(columns) if place < 3 or c.index]
    for column in [c for c in leading if c not in kept + coded and roles.is_index(grid, c)]:
        _log.info(
            "%s: left out the index in %s (--keep %s keeps it)", grid.name, column, column.argument
        )
        columns.remove(column)
    if not columns:
        raise ValueError(
            f"{grid.name} has no feature columns, only {listing(grid.columns)}; "
            "check the file, --delimiter and --drop"
        )
    coded += _declared_categories(grid, [c for c in columns if c not in kept + coded])
    return columns, [column for column in columns if column in coded], kept


def _declared_categories(grid: Grid, features: Sequence[Column]) -> list[Column]:
    """The features to code because the file says that they hold categories."""
    coded, numbered = [], []
    for column in (column for column in features if column.nominal):
        levels = {level for level in read_classes(column) if level is not None}
        # Numbers stay numbers, as in any other format: many such columns are grades.
        if len(set(map(number, levels)) - {None}) == len(levels):
            numbered.append(column)
        elif not (any(map(is_text, levels)) and advice.hardly_repeats(column)):
            coded.append(column)
    if coded:
        _log.info("%s: declared as categories, and coded so: %s", grid.name, listing(coded))
    if numbered:
        _log.info(
            "%s: declared as categories, but read as numbers (--categorical changes that): %s",
            grid.name,
            listing(numbered),
        )
    return coded


def _complete_rows(
    grid: Grid, gaps: Mapping[Column, np.ndarray], label: Column | None, missing: str | None
) -> np.ndarray:
    """The rows to use. A missing label cannot be filled in, so its row goes in either case."""
    for column, gap in gaps.items():
        if gap.all():
            raise ValueError(
                f"{grid.name}, {column} has no values; fill it in, or leave it out with "
                f"--drop {column.argument}"
            )
    incomplete = np.any(list(gaps.values()), axis=0)
    if not incomplete.any():
        return np.arange(len(grid.lines))
    if missing is None:
        row = int(incomplete.argmax())
        column = next(column for column, gap in gaps.items() if gap[row])
        fill = "" if column is label else ", or fill in the training mean with --missing mean"
        cell = column.cells[row]
        shown = f" ({cell or 'empty'})" if isinstance(cell, str) else ""
        raise ValueError(
            f"{grid.at(column, row)}: the value is missing{shown}; leave out such rows "
            f"({incomplete.sum():,} of {len(incomplete):,}) with --missing drop{fill}"
        )
    unlabelled = np.zeros_like(incomplete) if label is None else gaps[label]
    gone = incomplete if missing == "drop" else unlabelled
    if any(gap[~gone].all() for gap in gaps.values()):
        worst = max(gaps, key=lambda column: gaps[column].sum())
        raise ValueError(
            f"{grid.name} has no complete row; most gaps are in {worst}, so try "
            f"--drop {worst.argument}"
        )
    if gone.any():
        where = listing(grid.lines[gone].tolist(), 8)
        _log.info("%s: left out %d rows with a missing value: %s", grid.name, gone.sum(), where)
    if filled := sum(int(gap[~gone].sum()) for gap in gaps.values()):
        _log.info("%s: %d missing values get the mean of their column", grid.name, filled)
    return np.flatnonzero(~gone)


def _levels(grid: Grid, column: Column, names: Sequence[str | None]) -> tuple[str, ...]:
    levels = sorted({name for name in names if name is not None})
    seen: dict[str, str] = {}
    for level in levels:
        twin = seen.setdefault(level.casefold() if column.nominal else class_key(level), level)
        if twin != level:
            doubt = f"and {twin!r} count as different classes; spell them alike if they are one"
        elif is_gap(level) and not column.nominal:
            doubt = "counts as a class, since the file holds it as text; empty it if it is a gap"
        else:
            continue
        where = grid.at(column, read_classes(column).index(level))
        warnings.warn(f"{where}: {level!r} {doubt}", stacklevel=3)
        break
    return tuple(levels)


def _labels(names: Sequence[str | None], levels: Sequence[str]) -> np.ndarray:
    whole = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", level) for level in levels)
    return np.array(names, dtype=str).astype(np.int64 if whole else str)
