"""How far along a swept number accuracy holds, within a margin of the classical one."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qnnc import checks
from qnnc.study.stats.axes import MORE_IS_BETTER, as_simulated, checked_axis
from qnnc.study.stats.controls import floor_column
from qnnc.study.stats.intervals import ROUNDING, Interval, least_variance, mean_interval, share_of
from qnnc.study.stats.thresholds import EDGE_COLUMNS, edge, sure_edges
from qnnc.study.sweeps.rows import CHIP, groups, scored, settings_in, table_like

MARGIN = 0.02

_GAP = "gap"
_COLUMNS = [*EDGE_COLUMNS, "surely_holds_to", "surely_fails_from", "repeats"]
_COLUMNS += ["classical_accuracy", "floor", "gap", "margin", "margin_share", *CHIP]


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


def break_even(
    rows: pd.DataFrame,
    margin: float | str = MARGIN,
    *,
    along: str | None = None,
    more_is_better: bool | None = None,
) -> pd.DataFrame:
    """Return, for each setting, how far along a swept number its accuracy holds.

    Accuracy holds while it is within `margin` of the classical classifier's: 0.02 is two points,
    and "0.25gap" is a quarter of the `gap` between the `floor` and the classical score. The columns
    `margin` and `margin_share` give it both ways.

    `along` is any numeric setting, and by default the noise scale. Its values are read from the
    best to the worst: upwards, but downwards for lifetimes, shots, bits, copies and other budgets,
    or as `more_is_better` says. Results are in its units. For an error of the chip they are the
    values that were simulated, and never one that was asked for and not reached.

    At each value, the loss on each split gives a paired 95% interval. As far as `surely_holds_to`
    every interval is within the margin, `surely_fails_from` is the first value whose interval is
    beyond it, and the values between are undecided. NaN means that no swept value is sure.

    `break_even` is the last swept value as far as which the mean holds, and `fails_at` the next.
    `status` is "inside" if both were swept, "above" if every value holds, "below" if the best
    fails, and "no gap" if the margin is a share of a gap that is unknown or not positive.
    `holds_again_at` is the last value past `fails_at` whose mean holds. The `chip_*` columns are
    the chip as it was simulated at `break_even`, or else at `fails_at`.

    >>> import qnnc
    >>> rows = qnnc.sweep("iris", noise_scales=[0, 1000], shots=None, progress=False)
    >>> qnnc.break_even(rows)[["surely_holds_to", "surely_fails_from"]].to_numpy().tolist()
    [[0.0, 1000.0]]
    """
    allowance, rows = Margin.read(margin), scored(rows)
    axis = "noise_scale" if along is None else checked_axis(rows, along)
    if more_is_better not in (None, True, False):
        raise ValueError(f"more_is_better must be True or False, not {more_is_better!r}")
    downwards = axis in MORE_IS_BETTER if more_is_better is None else more_is_better
    rows = as_simulated(rows, axis).dropna(subset=axis)
    if axis == "noise_scale" and "noise_source" in rows:
        rows = rows[rows["noise_source"] != "shots"]
    settings = settings_in(rows, axis)
    entries = [
        curve.iloc[0][settings].to_dict() | _edges(curve, allowance, axis, -1 if downwards else 1)
        for curve in groups(rows, settings)
        if along is None or curve[axis].nunique() > 1
    ]
    return table_like(rows, entries, settings, _COLUMNS)


def verdicts(rows: pd.DataFrame, margin: Margin) -> pd.DataFrame:
    """For each setting, whether its mean `holds` (1, 0 or NaN), and whether that is `sure`."""
    settings, entries = settings_in(rows), []
    for part in groups(rows, settings):
        mean, low, high = _excess(part, _allowed(part, margin))
        verdict = {"holds": np.nan if np.isnan(mean) else float(mean <= ROUNDING)}
        verdict["sure"] = high <= ROUNDING or low > ROUNDING
        entries.append(part.iloc[0][settings].to_dict() | verdict)
    return table_like(rows, entries, settings, ["holds", "sure"])


def _edges(curve: pd.DataFrame, margin: Margin, axis: str, sign: int) -> dict[str, Any]:
    """`sign` turns the axis so that the worse values are the larger ones."""
    gap, allowed = _gaps(curve).mean(), _allowed(curve, margin)
    steps = dict(list(curve.groupby(curve[axis].astype(float))))
    classical = curve["classical_accuracy"].mean()
    entry = {"repeats": min(map(len, steps.values())), "classical_accuracy": classical}
    entry |= {"floor": classical - gap, "gap": gap}
    if allowed.isna().any():
        return entry | {"status": "no gap"}
    mean, low, high = np.array([_excess(step, allowed) for step in steps.values()]).T
    values = sign * np.array(list(steps))
    found = edge(values, mean <= ROUNDING) | sure_edges(values, high <= ROUNDING, low > ROUNDING)
    entry |= {name: value if name == "status" else sign * value for name, value in found.items()}
    entry |= {"margin": allowed.mean(), "margin_share": float(share_of(allowed.mean(), gap))}
    last = steps[entry["fails_at" if entry["status"] == "below" else "break_even"]]
    return entry | dict(last[list(CHIP)].astype(float).mean())


def _gaps(rows: pd.DataFrame) -> pd.Series:
    return rows["classical_accuracy"] - rows[floor_column(rows)]


def _allowed(rows: pd.DataFrame, margin: Margin) -> pd.Series:
    """The loss that each row may have. A share of a gap that is unknown or not positive is NaN."""
    if not margin.of_gap:
        return pd.Series(margin.share, rows.index)
    gaps = _gaps(rows)
    return gaps * (margin.share if gaps.mean() > ROUNDING and gaps.notna().all() else np.nan)


def _excess(rows: pd.DataFrame, allowed: pd.Series) -> Interval:
    """How much more accuracy one setting loses than it may."""
    lost = rows["classical_accuracy"] - rows["accuracy"]
    return mean_interval(lost - allowed[rows.index], least_variance(rows))
