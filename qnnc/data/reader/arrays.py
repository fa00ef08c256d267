"""Reads npy and npz files. Nothing is unpickled, and sizes are checked before any array is."""

import io
import logging
import math
import warnings
from collections.abc import Mapping

import numpy as np
from numpy.lib import format as npy

from qnnc.data.reader import sizes
from qnnc.data.reader.cells import clean, name_key
from qnnc.data.reader.grid import LABEL_NAMES, WEAK_LABEL_NAMES, Grid, make_grid
from qnnc.data.reader.options import TableOptions
from qnnc.data.reader.packed import refusing_damage

_log = logging.getLogger(__name__)

_NAME_ARRAYS = ("feature names", "columns", "column names")


def read_npy(name: str, data: bytes, options: TableOptions) -> Grid:
    """A matrix, a structured array, or a vector that is one row."""
    return _grid(name, *_columns(name, _load(name, data)), options)


def read_npz(name: str, members: Mapping[str, bytes], options: TableOptions) -> Grid:
    """One matrix with a vector of labels beside it, or else one vector for each column."""
    headers = {key: _header(f"{name}[{key}]", data) for key, data in members.items()}
    tables = [key for key, (shape, dtype) in headers.items() if dtype.names or _is_matrix(shape)]
    vectors = {key: shape[0] for key, (shape, _) in headers.items() if shape and key not in tables}

    def load(key: str) -> np.ndarray:
        return _load(f"{name}[{key}]", members[key])

    if not tables:
        if len(set(vectors.values())) != 1:
            raise ValueError(f"{name} holds no table; save one with np.savez(file, X=X, y=y)")
        return _grid(name, list(vectors), [load(key).ravel() for key in vectors], options)
    table = _pick(tables, options.sheet)
    if table is None:
        raise ValueError(f"{name} holds the arrays {', '.join(tables)}; choose one with --sheet")
    names, columns = _columns(f"{name}[{table}]", load(table))
    for key in [key for key in vectors if name_key(key) in _NAME_ARRAYS]:
        if vectors.pop(key) == len(columns) and not headers[key][1].hasobject:
            names = [clean(str(cell)) for cell in _cells(name, load(key).ravel())]
    fitting = [key for key, length in vectors.items() if length == headers[table][0][0]]
    label = _label_array(name, table, fitting, vectors, options)
    unused = [key for key in members if key not in (table, label)]
    if unused:
        _log.info("%s: the features are %s; not read as data: %s", name, table, ", ".join(unused))
    if label is None:
        return _grid(name, names, columns, options)
    return _grid(name, names, [*columns, load(label).ravel()], options, label)


def _label_array(
    name: str, table: str, fitting: list[str], vectors: Mapping[str, int], options: TableOptions
) -> str | None:
    if options.label is not None:
        return _pick(fitting, options.label)
    # y_train goes with X_train.
    words = {*LABEL_NAMES, *WEAK_LABEL_NAMES, "y" + name_key(table)[1:]}
    obvious = [key for key in vectors if name_key(key) in words]
    if obvious and not set(obvious) & set(fitting):
        raise ValueError(f"{name}: {obvious[0]} must have one entry for each row of {table}")
    found = [key for key in obvious if key in fitting] or fitting
    if len(found) > 1:
        raise ValueError(f"{name}: any of {', '.join(found)} may be the label; give --label")
    return found[0] if found else None


def _pick(keys: list[str], wanted: str | int | None) -> str | None:
    if wanted in keys:
        return str(wanted)
    found = [key for key in keys if wanted is None or name_key(key) == name_key(str(wanted))]
    return found[0] if len(found) == 1 else None


def _is_matrix(shape: tuple[int, ...]) -> bool:
    return len(shape) > 2 or (len(shape) == 2 and shape[1] > 1)


def _header(name: str, data: bytes) -> tuple[tuple[int, ...], np.dtype]:
    stream = io.BytesIO(data)
    with refusing_damage(name, "NumPy file"), warnings.catch_warnings(action="ignore"):
        is_old = npy.read_magic(stream) == (1, 0)
        read = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
        shape, _, dtype = read(stream)
    return shape, dtype


def _load(name: str, data: bytes) -> np.ndarray:
    shape, dtype = _header(name, data)
    if dtype.hasobject:
        raise ValueError(
            f"{name} holds pickled Python objects, which are unsafe to load; save it with "
            ".astype(float) or .astype(str)"
        )
    if len(shape) > 2:
        raise ValueError(f"{name} has shape {shape}; save it as X.reshape(len(X), -1)")
    rows, columns = (*shape, 1, 1)[:2]
    sizes.check_bytes(name, math.prod(shape) * dtype.itemsize, "claims to be")
    sizes.check_raw_shape(name, rows, len(dtype.names or ()) or columns)
    sizes.check_memory(name, math.prod(shape) * len(dtype.names or "1"))
    with refusing_damage(name, "NumPy file"):
        return np.load(io.BytesIO(data), allow_pickle=False)


def _columns(name: str, array: np.ndarray) -> tuple[list[str] | None, list[np.ndarray]]:
    if array.dtype.names:
        return list(array.dtype.names), [array.ravel()[field] for field in array.dtype.names]
    array = np.atleast_2d(array)
    sizes.check_raw_shape(name, *array.shape)
    return None, list(array.T)


def _cells(name: str, column: np.ndarray) -> np.ndarray:
    if column.ndim != 1 or column.dtype.kind not in "biufSU":
        raise ValueError(f"{name} holds {column.dtype} values; save real numbers or strings")
    if column.dtype.kind in "iuf":
        return column
    if column.dtype.kind == "S":
        column = np.strings.decode(column, "utf-8", "replace")
    return np.array([clean(str(cell)) for cell in column.tolist()], dtype=object)


def _grid(
    name: str,
    names: list[str] | None,
    columns: list[np.ndarray],
    options: TableOptions,
    label: str | None = None,
) -> Grid:
    columns = [_cells(name, column) for column in columns]
    start = options.skip_rows or 0
    if options.header and names is None and label is None and columns and start < len(columns[0]):
        names = [str(column[start]) for column in columns]
        start += 1
    lines = np.arange(start, len(columns[0]) if columns else 0) + 1
    return make_grid(name, names, [column[start:] for column in columns], lines, label=label)
