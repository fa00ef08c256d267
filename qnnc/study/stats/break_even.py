"""How much noise accuracy can bear, within a margin of so many points or a share of the gap."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qnnc import checks
from qnnc.study.stats.controls import floor_column
from qnnc.study.stats.intervals import ROUNDING, least_variance, mean_interval, share_of
from qnnc.study.stats.thresholds import EDGE_COLUMNS, edge, sure_edges
from qnnc.study.sweeps.rows import groups, scored, settings_in, table_like

MARGIN = 0.02

_GAP = "gap"
_COLUMNS = [*EDGE_COLUMNS, "surely_holds_to", "surely_fails_from", "repeats"]
_COLUMNS += ["classical_accuracy", "floor", "gap", "margin", "margin_share"]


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
    def words(self) -> str:
        """As in "accuracy stays within 2 points of classical"."""
        if self.of_gap:
            return f"{100 * self.share:g}% of the gap"
        return f"{100 * self.share:g} point{'' if round(100 * self.share, 6) == 1 else 's'}"


def check_margin(margin: float | str) -> float | str:
    """Return a valid margin of accuracy: a number, or a share of the gap such as "0.25gap"."""
    share, of_gap = Margin.read(margin)
    return f"{share}{_GAP}" if of_gap else share


def break_even(rows: pd.DataFrame, margin: float | str = MARGIN) -> pd.DataFrame:
    """Return, for each setting swept over noise scale, how much noise its accuracy can bear.

    Accuracy holds while it is within `margin` of the classical classifier's: 0.02 is two points,
    and "0.25gap" is a quarter of the `gap` between the `floor` and the classical score. The columns
    `margin` and `margin_share` give it both ways.

    At each scale, the loss on each split gives a paired 95% interval. Up to `surely_holds_to` every
    interval is within the margin, `surely_fails_from` is the first scale whose interval is beyond
    it, and the scales between are undecided. NaN means that no swept scale is sure.

    `break_even` is the largest swept scale up to which the mean holds, and `fails_at` the next one.
    `status` is "inside" if both were swept, "above" if every scale holds, "below" if the smallest
    fails, and "no gap" if the margin is a share of a gap that is unknown or not positive.
    `holds_again_at` is the largest scale past `fails_at` whose mean holds.

    >>> import qnnc
    >>> rows = qnnc.sweep("iris", noise_scales=[0, 1000], shots=None, progress=False)
    >>> qnnc.break_even(rows)[["surely_holds_to", "surely_fails_from"]].to_numpy().tolist()
    [[0.0, 1000.0]]
    """
    allowance = Margin.read(margin)
    rows = scored(rows).dropna(subset="noise_scale")
    if "noise_source" in rows:
        rows = rows[rows["noise_source"] != "shots"]
    settings = settings_in(rows, "noise_scale")
    entries = [
        dict(curve.iloc[0][settings]) | _edges(curve, allowance) for curve in groups(rows, settings)
    ]
    return table_like(rows, entries, settings, _COLUMNS)


def _edges(curve: pd.DataFrame, margin: Margin) -> dict[str, Any]:
    gaps = curve["classical_accuracy"] - curve[floor_column(curve)]
    allowed = margin.share * gaps if margin.of_gap else pd.Series(margin.share, curve.index)
    gap = gaps.mean()
    by_scale = curve.groupby("noise_scale")
    classical = curve["classical_accuracy"].mean()
    entry = {"repeats": by_scale.size().min(), "classical_accuracy": classical}
    entry |= {"floor": classical - gap, "gap": gap}
    if margin.of_gap and not (gap > ROUNDING and allowed.notna().all()):
        return entry | {"status": "no gap"}
    excess, least = curve["classical_accuracy"] - curve["accuracy"] - allowed, least_variance(curve)
    intervals = {scale: mean_interval(excess[part.index], least) for scale, part in by_scale}
    scales, (mean, low, high) = list(intervals), np.array(list(intervals.values())).T
    entry |= {"margin": allowed.mean(), "margin_share": float(share_of(allowed.mean(), gap))}
    entry |= edge(scales, mean <= ROUNDING)
    return entry | sure_edges(scales, high <= ROUNDING, low > ROUNDING)
