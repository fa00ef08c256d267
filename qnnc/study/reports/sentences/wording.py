"""Turns the rows of a table into clauses and sentences, each with the setting that it is about."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from qnnc.study.labels import describe, varying

MOST_LISTED = 4


def told_for_each(table: pd.DataFrame, text: Callable[[Any], str], most: int = MOST_LISTED) -> str:
    """What `text` says of each row, with its settings. Of many rows, the first and the last."""
    columns, alike = varying(table), dict[str, list[str]]()
    for row in table.to_dict("records"):
        alike.setdefault(text(row), []).append(describe(row, columns) or "the other setting")
    if len(alike) == 1:
        return next(iter(alike)) + (" in every setting" if len(table) > 1 else "")
    if len(table) > most:
        best, worst = (f"{text(r)} for {describe(r, columns)}" for r in table.iloc[[0, -1]].iloc)
        return f"{best}, the best of {len(table)} settings; {worst}, the worst"
    return "; ".join(f"{said} for {' and for '.join(names)}" for said, names in alike.items())


def sentence_for_each(
    table: pd.DataFrame, text: Callable[[Any], str], most: int = MOST_LISTED
) -> str:
    """As `told_for_each`, for clauses that are long enough to need a sentence each."""
    columns, rows = varying(table), table.to_dict("records")
    clauses = [text(row) for row in rows]
    if len(set(clauses)) == 1:
        lead = "In every setting, " if len(rows) > 1 else ""
        return f"{lead}{clauses[0]}." if lead else f"{clauses[0][0].upper()}{clauses[0][1:]}."
    names = [describe(row, columns) or "the other setting" for row in rows]
    if len(rows) > most:
        return (
            f"In the best of {len(rows)} settings ({names[0]}), {clauses[0]}. "
            f"In the worst ({names[-1]}), {clauses[-1]}."
        )
    return " ".join(f"For {name}, {clause}." for name, clause in zip(names, clauses, strict=True))


def points_with_interval(row: Any, name: str, pattern: str = "{}, {}") -> str:
    """A difference of accuracy with its `_low` and `_high` ends, in percentage points."""
    mean, low, high = (100 * row[name + end] for end in ("", "_low", "_high"))
    ends = (
        "no interval from one repeat"
        if pd.isna(low)
        else f"95% interval {low:+z.1f} to {high:+z.1f}"
    )
    return pattern.format(f"{mean:+z.1f} points", ends)
