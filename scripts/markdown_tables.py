"""Writes rows as a Markdown table, and puts a table in its place in a page."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np


def table(rows: Sequence[Mapping[str, Any]]) -> str:
    """The rows under the first one's keys. Numbers that are not whole keep three digits."""
    lines = [list(rows[0]), *([_cell(row.get(name)) for name in rows[0]] for row in rows)]
    header, *body = (f"| {' | '.join(cells)} |\n" for cells in lines)
    return header + "|---" * len(rows[0]) + "|\n" + "".join(body)


def with_table(page: str, name: str, new: str) -> str:
    """The page with `new` in place of the table that follows the comment `<!-- table: name -->`."""
    marker = f"<!-- table: {name} -->\n"
    if marker not in page:
        raise ValueError(
            f"the page has no place for the table {name!r}; add the line {marker.strip()}"
        )
    return re.sub(rf"{re.escape(marker)}(\n(\|.*\n)+)?", lambda _: f"{marker}\n{new}", page)


def publish(page: Path, name: str, rows: Sequence[Mapping[str, Any]]) -> None:
    """Print the rows as a table, and put that in its place in the page."""
    new = table(rows)
    print(new, flush=True)
    page.write_text(with_table(page.read_text("utf-8"), name, new), "utf-8")


def mean_and_deviation(values: Any) -> str:
    """A cell with the mean ± the standard deviation, to one decimal."""
    return f"{round(np.mean(values), 1) + 0.0:.1f} ± {np.std(values, ddof=1):.1f}"


def _cell(value: Any) -> str:
    if isinstance(value, float):
        if 0 < abs(value) < 1e-4:
            return f"{value:.1e}"
        return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    if isinstance(value, int):
        return f"{value:,}"
    return "" if value is None else str(value)
