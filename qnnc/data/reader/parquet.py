"""Reads a Parquet file through pyarrow. Sizes are checked before any column is read."""

import io
import logging
from dataclasses import replace
from typing import Any

import numpy as np

from qnnc import checks
from qnnc.data.reader import sizes
from qnnc.data.reader.cells import clean, spelling
from qnnc.data.reader.grid import Grid, make_grid
from qnnc.data.reader.options import TableOptions
from qnnc.data.reader.packed import refusing_damage

_log = logging.getLogger(__name__)


def is_parquet(data: bytes) -> bool:
    """Whether the bytes start as Parquet does, and not as a header that begins with PAR1."""
    return data.startswith(b"PAR1") and (data[4:5] == b"\x15" or b"\0" in data[-8:])


def read_parquet(name: str, data: bytes, options: TableOptions) -> Grid:
    """The file's columns, with any named index in front, where a CSV file would have it."""
    try:
        parquet = checks.import_extra("pyarrow.parquet", "parquet")
    except ValueError as error:
        raise ValueError(f"{name} is a Parquet file, and {error}") from None
    with refusing_damage(name, "Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(data))
        metadata, schema = file.metadata, file.schema_arrow
        groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
        rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
        unpacked = sum(group.total_byte_size for group in groups)
        names = list(schema.names)
        nested = [field.name for field in schema if field.type.num_fields]
        index = (schema.pandas_metadata or {}).get("index_columns", [])
    if nested:
        raise ValueError(
            f"{name}, column {nested[0]!r} holds lists or records; save one column for each value"
        )
    sizes.check_bytes(name, unpacked, "unpacks to be")
    sizes.check_expanded(name, rows, len(names))
    # pandas and Dask have these names for an index that has none, and other tools copy them.
    places = [place for place, key in enumerate(names) if not key.startswith("__index_level_")]
    if len(places) < len(names):
        _log.info("%s: left out the index that pandas saved", name)
    index = [*index, "__null_dask_index__"]
    places.sort(key=lambda place: names[place] not in index)
    start = options.skip_rows or 0
    with refusing_damage(name, "Parquet file"):
        # As a dictionary, a long text that fills many rows is held only once.
        texts = range(metadata.num_columns)
        table = parquet.ParquetFile(io.BytesIO(data), read_dictionary=texts).read(use_threads=False)
        table.validate(full=True)
        columns = [_cells(table.column(place))[start:] for place in places]
    header = [clean(names[place]) for place in places]
    grid = make_grid(name, header, columns, np.arange(start, table.num_rows) + 1)
    declared = []
    for column in grid.columns:
        field = schema.field(places[column.place - 1])
        nominal, is_index = hasattr(field.type, "index_type"), field.name in index
        declared.append(replace(column, typed=True, nominal=nominal, index=is_index))
    return replace(grid, columns=declared)


def _cells(column: Any) -> np.ndarray:
    series = column.to_pandas(integer_object_nulls=True)
    if series.dtype.kind in "iuf":
        return series.to_numpy()
    codes, values = series.factorize()
    # A null has the code -1.
    return np.array([*map(_text, values), np.nan], dtype=object)[codes]


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return value if isinstance(value, str) else spelling(value)
