"""Reads the sparse text format of LIBSVM and SVMlight: a label, then index:value pairs."""

import io
import re
from bisect import bisect_left
from collections.abc import Collection
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from qnnc.data.reader import sizes
from qnnc.data.reader.delimited import numbered_lines
from qnnc.data.reader.grid import Grid, make_grid
from qnnc.data.reader.options import TableOptions

_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
# An index has no leading zero, which tells most times of day from a pair.
_ROW = re.compile(rf"[\w.+-]+(?:,\d+)*(?:\s+qid:\d+)?(?:\s+(?:0|[1-9]\d*):{_NUMBER})+")
_PREFIX = "feature_"


def is_libsvm(data: bytes) -> bool:
    """Whether most of the first rows that go beyond a label consist of index:value pairs."""
    found = islice(re.finditer(rb"[^\r\n]+", data), 200)
    lines = [match[0].decode().lstrip("\ufeff").partition("#")[0].strip() for match in found]
    lines = [line for line in lines if not re.fullmatch(f"({_NUMBER})?", line)][:20]
    return 2 * sum(1 for line in lines if _ROW.fullmatch(line)) > len(lines)


def read_libsvm(name: str, text: str, options: TableOptions, known_names: Collection[str]) -> Grid:
    """The label, then a column for each index up to the highest. An absent entry is 0.

    Index 7 is named feature_7. `known_names` may hold indices that no row of this file uses.
    """
    numbers, lines = [], []
    for number, raw in numbered_lines(text):
        if number > (options.skip_rows or 0) and (line := raw.partition("#")[0].strip()):
            numbers.append(number)
            lines.append(line.replace("\xa0", " ").replace("−", "-").encode())
    sizes.check_shape(name, len(lines), 0)
    parsed = _parse(lines)
    if parsed is None:
        bad = bisect_left(range(len(lines)), True, key=lambda n: _parse(lines[: n + 1]) is None)
        raise ValueError(
            f"{name}, row {numbers[bad]} ({lines[bad].decode():.60}) is not LIBSVM like the "
            "others; write one numeric label, then index:value pairs with rising indices"
        )
    X, y = parsed
    known = [re.fullmatch(rf"{_PREFIX}(\d+)", known) for known in known_names]
    indices = np.r_[X.indices, [int(match[1]) for match in known if match]].astype(np.int64)
    first, end = int(indices.min(initial=1)), int(indices.max(initial=0)) + 1
    sizes.check_expanded(name, len(y), end - first)
    X.resize(len(y), end)
    header = ["label", *(f"{_PREFIX}{index}" for index in range(first, end))]
    grid = make_grid(name, header, [y, *X.toarray().T[first:]], np.array(numbers))
    return replace(grid, label=grid.columns[0])


def _parse(lines: list[bytes]) -> tuple[Any, np.ndarray] | None:
    from sklearn.datasets import load_svmlight_file

    try:
        return load_svmlight_file(io.BytesIO(b"\n".join(lines)), zero_based=True)
    except (ValueError, OverflowError):
        return None
