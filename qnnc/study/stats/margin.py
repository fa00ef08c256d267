"""The loss of accuracy that a break-even allows: so many points, or a share of the gap."""

from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd

from qnnc import checks
from qnnc.study.stats.controls import floor_column

_GAP = "gap"


class Margin(NamedTuple):
    """A share of the test rows or, with `of_gap`, of the classical score's lead over the floor."""

    share: float
    of_gap: bool = False

    @classmethod
    def read(cls, margin: Any) -> "Margin":
        """From a number, or from text such as "0.02" and "0.25gap"."""
        share, of_gap = margin, False
        if isinstance(margin, str):
            text = margin.strip().lower()
            with suppress(ValueError):
                share, of_gap = float(text.removesuffix(_GAP)), text.endswith(_GAP)
        examples = "0.02 is two points, and 0.25gap is a quarter of the gap above the floor"
        if isinstance(share, str):
            raise ValueError(f"margin must be a share of 1, not {margin!r}; {examples}")
        if checks.real_number("margin", share) >= 1:
            raise ValueError(f"margin is a share of 1, so {share:g} is too large; {examples}")
        return cls(float(share), of_gap)

    @property
    def plain(self) -> float | str:
        """The value from which `read` gives this margin."""
        return f"{self.share}{_GAP}" if self.of_gap else self.share

    @property
    def words(self) -> str:
        """As in "accuracy stays within 2 points of classical"."""
        if self.of_gap:
            return f"{100 * self.share:g}% of the gap"
        return f"{100 * self.share:g} point{'' if round(100 * self.share, 6) == 1 else 's'}"

    def allowed(self, curve: pd.DataFrame) -> pd.Series:
        """The loss that each of these rows, which share one classical problem, may have."""
        return self.share * gaps(curve) if self.of_gap else pd.Series(self.share, curve.index)


def gaps(rows: pd.DataFrame) -> pd.Series:
    """Each row's classical accuracy minus its floor."""
    return rows["classical_accuracy"] - rows[floor_column(rows)]
