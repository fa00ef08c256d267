"""Reads rows to predict, laid out as the features of the data set that was trained on."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from qnnc.data.dataset import Dataset
from qnnc.data.reader.grid import Column, Grid, listing
from qnnc.data.reader.options import TableOptions, table_options
from qnnc.data.reader.source import TablePath, read_grid, read_source
from qnnc.data.reader.values import assemble, read_numbers

_log = logging.getLogger(__name__)


def read_new_rows(source: TablePath, dataset: Dataset, **options: Any) -> np.ndarray:
    """The raw features of every row of `source`, ready for `Split.transform`.

    Takes the options that read `dataset`. Columns match by name, or by position if either table
    has no header. With `missing="mean"` a gap is NaN, which `Split.transform` fills.

    Returns an array with a row for each row of `source`, and the columns of `dataset.X`.

    >>> import pathlib, tempfile, qnnc
    >>> from qnnc.data.reader.table import read_new_rows
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     known, new = pathlib.Path(folder, "known.csv"), pathlib.Path(folder, "new.csv")
    ...     _ = known.write_text("wing,mass,species\\n6.5,11,tit\\n7.4,18,robin\\n")
    ...     _ = new.write_text("mass,wing\\n12,6.6\\n")
    ...     rows = read_new_rows(new, qnnc.read_table(known))
    >>> rows.tolist()
    [[6.6, 12.0]]
    """
    settings = table_options(options)
    grid, columns = _read_matching(*read_source(source), dataset, settings)
    unused = [column for column in grid.columns if column not in set(columns.values())]
    if unused:
        _log.info("%s: ignored %s", grid.name, listing(unused))
    numeric = [column for name, column in columns.items() if name not in dataset.categories]
    hint = "correct it, since the training data has numbers there"
    numbers = read_numbers(grid, numeric, settings.decimal, hint)
    rows = np.arange(len(grid.lines))
    X, _ = assemble(grid, columns, numbers, dataset.categories, rows)
    if settings.missing != "mean" and np.isnan(X).any():
        row, feature = np.argwhere(np.isnan(X))[0]
        owners = [c for n, c in columns.items() for _ in dataset.categories.get(n, [n])]
        raise ValueError(
            f"{grid.at(owners[feature], row)}: the value is missing, and every new row gets a "
            "prediction; correct it, or fill in the training mean with --missing mean"
        )
    _log.info("%s: %s new rows", grid.name, f"{len(X):,}")
    return X


def _read_matching(
    name: str, data: bytes, dataset: Dataset, settings: TableOptions
) -> tuple[Grid, dict[str, Column]]:
    # One set of options serves two files. Those for the training file need not suit this one,
    # and its skip_rows would drop rows here without a trace.
    given = replace(settings, label=None)
    attempts = [replace(given, skip_rows=None), given, TableOptions()]
    errors = []
    for attempt in dict.fromkeys(
        replace(a, drop=None, keep=None, categorical=None) for a in attempts
    ):
        try:
            grid = read_grid(name, data, attempt, _inputs(dataset))
            return grid, _match(grid, dataset)
        except ValueError as error:
            errors.append(error)
    raise errors[0]


def _all_columns(dataset: Dataset) -> list[str]:
    features = dataset.feature_names or [f"column {n + 1}" for n in range(dataset.X.shape[1])]
    label = [dataset.label_name] if dataset.label_name else []
    return list(dataset.source_columns or [*features, *label])


def _inputs(dataset: Dataset) -> list[str]:
    """The columns that the features were made from."""
    used = {*dataset.feature_names, *dataset.categories}
    names = [name for name in _all_columns(dataset) if name != dataset.label_name]
    return [name for name in names if name in used or not used]


def _match(grid: Grid, dataset: Dataset) -> dict[str, Column]:
    inputs = _inputs(dataset)
    unnamed = all(name.startswith("column ") and name[7:].isdigit() for name in inputs)
    if unnamed or not grid.has_header:
        return _match_by_position(grid, dataset, inputs)
    found = {name: grid.named(name) for name in inputs}
    absent = [repr(name) for name, columns in found.items() if not columns]
    if absent:
        raise ValueError(
            f"{grid.name} lacks the training data's column {listing(absent)}; it has "
            f"{listing([column.name for column in grid.columns])}. Add or rename columns"
        )
    matched = [columns[0] for columns in found.values()]
    for name, columns in found.items():
        twins = [c for c in grid.columns if c.heading == name and c not in matched]
        if len(columns) > 1 or twins or matched.count(columns[0]) > 1:
            raise ValueError(f"{grid.name} has no one column that matches {name!r}; rename them")
    return dict(zip(inputs, matched, strict=True))


def _match_by_position(grid: Grid, dataset: Dataset, inputs: list[str]) -> dict[str, Column]:
    """The new table may hold the training table's label, its dropped columns, both or neither."""
    every = _all_columns(dataset)
    used = {*inputs, dataset.label_name}
    layouts = [
        inputs,
        every,
        [name for name in every if name in used],
        [name for name in every if name != dataset.label_name],
    ]
    given = [column for column in grid.columns if not column.index]
    fits = {
        tuple(layout.index(name) for name in inputs)
        for layout in layouts
        if len(layout) == len(given)
    }
    if len(fits) != 1:
        raise ValueError(
            f"{grid.name} has {len(given)} columns, which must match by position for want "
            f"of a header; give just the {len(inputs)} features in order: {listing(inputs)}"
        )
    _log.info("%s: columns matched by position, for want of a header", grid.name)
    return {name: given[index] for name, index in zip(inputs, fits.pop(), strict=True)}
