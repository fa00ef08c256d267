"""What one experiment hands to the report."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from qnnc.study.paper.claims import Claim


class Shown(NamedTuple):
    """A table for reading, and the words that go above it."""

    text: str
    cells: list[dict[str, str]]


@dataclass(frozen=True, eq=False)
class Section:
    """`tables` are saved as NAME.csv, and `shown` holds the tables for the page.

    `beyond` holds results that the paper has no statement on, for the page and the terminal.
    """

    title: str
    text: str
    claims: list[Claim]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    draw: Callable[[], Figure] | None = None
    caption: str = ""
    shown: tuple[Shown, ...] = ()
    beyond: tuple[Shown, ...] = ()
