"""The tidy table of a sweep: its columns, and one row for each stored record."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from qnnc.options.chip import ERRORS
from qnnc.study.sweeps.base import PointKind, digest, key_of
from qnnc.study.sweeps.point import SWEPT, Point, all_settings
from qnnc.study.sweeps.record import classifier_fault

# `n_train` and `n_test` are the sizes that came out; these are the ones asked for.
_RENAMED = {"n_train": "fixed_n_train", "n_test": "fixed_n_test"}
_FIELDS = [_RENAMED.get(field.name, field.name) for field in fields(Point)]
_MAIN = _FIELDS[: _FIELDS.index("pca") + 1]

REPEATS = ["seed", "repeat"]
PROVENANCE = ["dataset_hash", "device_hash", "software"]
# Rows may be averaged only if they agree in all of these.
SETTINGS = [name for name in _FIELDS if name not in REPEATS] + PROVENANCE
MEASURES = ["accuracy", "classical_accuracy"]
MEASURES += ["distance_rmse", "distance_bias", "distance_spread", "nearest_found"]
# Points stored by release 0.1.0 lack these, and `chip_seconds`.
CONTROLS = ["norm_only_accuracy", "majority_accuracy", "label_agreement"]
# Only an encoding that approximates its vectors fills these.
LOADING = ["loading_fidelity", "noiseless_accuracy", "noiseless_nearest_found"]
LOADING += ["loading_rmse", "loading_bias", "hardware_rmse", "hardware_bias"]
# The search's control: the same budget, spent without a Grover step.
NO_GROVER = ["no_grover_accuracy", "no_grover_nearest_found"]
CLUSTERING = ["adjusted_rand", "inertia", "classical_inertia", "iterations"]
# The chip's medians as simulated. Points stored before release 0.3.0 lack them.
CHIP = [f"chip_{name}" for name in ERRORS]
SPENT = ["circuits", "shots_spent", "queries"]
_COUNTED = ["qubits", "two_qubit_gates", "one_qubit_gates", "moments"]
COSTS = [*_COUNTED, "duration_ns", "predicted_error"]

_FIRST = [*_MAIN, "repeat", *MEASURES, *CONTROLS, "seconds", "error"]
_LAST = ["n_train", "n_test", *SPENT, "chip_seconds", *LOADING, *NO_GROVER, *CLUSTERING]
_LAST += [*COSTS, *CHIP, *PROVENANCE, "key"]
COLUMNS = list(dict.fromkeys([*_FIRST, *_FIELDS, *_LAST]))

_WHOLE = [name for name, option in SWEPT.items() if option.kind is int]
_WHOLE += [*_RENAMED.values(), *_COUNTED, "iterations"]
_REAL = [name for name, option in SWEPT.items() if option.kind is float]
_REAL += [*MEASURES, *CONTROLS, *LOADING, *NO_GROVER, *CLUSTERING, *CHIP, *COSTS]
_TYPES = dict.fromkeys([*_REAL, "seconds", "chip_seconds"], "float64")
_TYPES |= dict.fromkeys(_WHOLE, "Int64")
# Curves run along these, so they are sorted last.
_ALONG = (*ERRORS, "noise_scale", "epsilon", "logical_error")
_ORDERS = {name: option.order for name, option in SWEPT.items() if option.order}


def column_of(field: str) -> str:
    """The column that holds a field of `Point`."""
    return _RENAMED.get(field, field)


def row_of(record: dict[str, Any]) -> dict[str, Any]:
    """Flatten a record. Its sample of distances and its qubits stay behind."""
    stored = all_settings(record["settings"])
    settings = {column_of(name): value for name, value in stored.items()}
    result = record["result"] or {}
    row = {**result, **(result.get("costs") or {"qubits": None}), **settings}
    row |= common_cells(record) | {
        "mitigation": settings["mitigation"] or "none",
        "dataset_hash": record["dataset_fingerprint"][:12],
    }
    return {column: row.get(column) for column in COLUMNS}


def common_cells(record: dict[str, Any]) -> dict[str, Any]:
    """What a row of any kind says of its chip, of its run and of where it comes from."""
    versions, chip = record["versions"], (record["result"] or {}).get("chip") or {}
    return {
        "device": record["settings"]["device"] or "none",
        **dict.fromkeys(CHIP),
        **{f"chip_{name}": math.inf if value is None else value for name, value in chip.items()},
        "seconds": record["seconds"],
        "error": record["error"],
        "device_hash": (record["device_fingerprint"] or "none")[:12],
        "software": f"qnnc {versions['qnnc']} ({digest(versions)[:6]})",
        "key": key_of(record),
    }


def table_of(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """The `sorted_table` of a sweep of classifiers."""
    order = sorted(SETTINGS, key=lambda name: name in _ALONG)
    table = sorted_table(rows, COLUMNS, _TYPES, [*order, *REPEATS])
    for column in SPENT:
        # Fine amplitude estimation can spend more queries than 64 bits hold.
        counts = table[column].astype("float64").round()
        table[column] = counts if counts.max() >= 2**53 else counts.astype("Int64")
    return table


def sorted_table(
    rows: Iterable[dict[str, Any]], columns: list[str], types: dict[str, Any], order: list[str]
) -> pd.DataFrame:
    """The rows with fixed types, in an order that does not depend on when they finished."""
    table = _typed(list(rows), columns, types)
    for name in ("dataset", "device"):
        if (hashes := table.get(f"{name}_hash")) is not None:
            shared = hashes.groupby(table[name]).transform("nunique") > 1
            if shared.any():
                table.loc[shared, name] += "@" + hashes[shared].str[:6]
    cells = zip(order, zip(*keys(table, order), strict=True), strict=False)
    varied = [name for name, values in cells if len(set(values)) > 1]
    return table.sort_values(varied or order[-1:], key=_rank, ignore_index=True)


CLASSIFIERS = PointKind("classifiers", "qnnc sweep", COLUMNS, row_of, table_of, classifier_fault)


def finished(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of points that did not fail."""
    return rows[rows["error"].isna()] if "error" in rows else rows


def scored(rows: pd.DataFrame) -> pd.DataFrame:
    """The `finished` rows, each point once, with an empty column for each measure they lack."""
    if not isinstance(rows, pd.DataFrame) or "accuracy" not in rows:
        given = "a table without `accuracy`" if hasattr(rows, "columns") else type(rows).__name__
        raise ValueError(
            f"rows must be the table of a sweep, not {given}; pass what qnnc.sweep returns, or "
            "pandas.read_csv of its results.csv"
        )
    rows = finished(rows).reset_index(drop=True)
    if "key" in rows:
        # Tables of overlapping sweeps, once joined, hold some points twice.
        rows = rows[rows["key"].isna() | ~rows["key"].duplicated()]
    later = (*CONTROLS, *LOADING, *NO_GROVER, *CLUSTERING, *CHIP, "chip_seconds")
    absent = [name for name in later if name not in rows]
    return rows.assign(**dict.fromkeys(absent, np.nan))


def groups(rows: pd.DataFrame, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
    """The rows that agree in `columns`, in order of appearance. Empty cells agree."""
    numbers = group_numbers(rows, columns)
    yield from (rows[numbers == number] for number in range(numbers.max(initial=-1) + 1))


def group_numbers(rows: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    """The number of each row's group in `groups`. Pandas is slow to group by forty columns."""
    seen: dict[tuple[Any, ...], int] = {}
    return np.array([seen.setdefault(key, len(seen)) for key in keys(rows, columns)], dtype=int)


def keys(rows: pd.DataFrame, columns: Sequence[str]) -> list[tuple[Any, ...]]:
    """Each row's values in `columns`, with None for every kind of empty cell."""
    cells = rows[list(columns)].to_numpy(object)
    return list(map(tuple, np.where(pd.isna(cells), np.array(None), cells)))


def table_like(
    rows: pd.DataFrame, entries: list[dict[str, Any]], settings: list[str], results: list[str]
) -> pd.DataFrame:
    """The table of an analysis, whose settings have the types that they have in `rows`."""
    types = rows.dtypes.to_dict()
    return _typed(entries, settings + results, {name: types[name] for name in settings})


def settings_in(rows: pd.DataFrame, *but: str) -> list[str]:
    """The setting columns that `rows` has, without those named."""
    return [name for name in SETTINGS if name in rows and name not in but]


def _typed(
    entries: list[dict[str, Any]], columns: list[str], types: dict[str, Any]
) -> pd.DataFrame:
    table = pd.DataFrame(entries, columns=columns)
    found = table.dtypes.to_dict()
    # `astype` would take the whole table apart, and leave it in a block for each column.
    for name, kind in types.items():
        if found[name] != kind:
            table[name] = table[name].astype(kind)
    return table.copy()


def _rank(column: pd.Series) -> pd.Series:
    order = _ORDERS.get(str(column.name))
    if order is None:
        return column
    return column.map(lambda word: f"{order.index(word) if word in order else 9}{word}")
