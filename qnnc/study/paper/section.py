"""What one experiment hands to the report."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.figure import Figure

from qnnc.study.paper.claims import Claim


@dataclass(frozen=True, eq=False)
class Section:
    """`tables` are saved as NAME.csv, and `shown` is a table for the page, under `shown_text`."""

    title: str
    text: str
    claims: list[Claim]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    draw: Callable[[], Figure] | None = None
    caption: str = ""
    shown: list[dict[str, str]] = field(default_factory=list)
    shown_text: str = ""
