"""How much of an accuracy the circuit earns, over what a classifier scores without one."""

from typing import Any

import numpy as np
import pandas as pd

from qnnc.study.stats.intervals import ROUNDING, least_variance, mean_interval, ratio_interval
from qnnc.study.sweeps.rows import groups, scored, settings_in, table_like

FLOORS = {"norm_only_accuracy": "norms", "majority_accuracy": "majority"}
# A gain that is neither sure nor this share of the gap is called nothing.
NEGLIGIBLE_SHARE = 0.1

_MEANS = ["accuracy", "classical_accuracy", *FLOORS, "label_agreement"]
_COLUMNS = ["repeats", *_MEANS, "floor", "floor_from", "gain", "gain_low", "gain_high"]
_COLUMNS += ["gap_kept", "gap_kept_low", "gap_kept_high", "verdict"]


def floor_column(rows: pd.DataFrame) -> str:
    """The control with the higher mean. Choosing anew on each split would raise it by chance."""
    norms, majority = (rows[name].mean() for name in FLOORS)
    return "majority_accuracy" if majority > norms else "norm_only_accuracy"


def gap_kept(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each setting: the share of the gap above the floor that it keeps.

    The `floor` is the better of two classifiers that need no circuit, named in `floor_from`: the
    same classifier on the vectors' "norms" alone, and the "majority" class. `gain` is accuracy
    minus the floor, and `gap_kept` is that over the classical classifier's gain, so 0 is a dead
    chip and 1 a perfect one. `_low` and `_high` are the ends of paired 95% intervals over repeats.

    `verdict` is "no gap" if the classical classifier itself is not above the floor, "adds" if the
    gain is surely positive, "adds nothing" if it is not and its mean is at most a tenth of the gap,
    and otherwise "undecided". Points that were stored without controls are left out.

    >>> import qnnc
    >>> rows = qnnc.sweep("iris", noise_sources="t1", noise_scales=[1, 1e6], progress=False)
    >>> qnnc.gap_kept(rows)["verdict"].tolist()
    ['adds', 'adds nothing']
    """
    rows = scored(rows).dropna(subset=list(FLOORS))
    settings = settings_in(rows)
    entries = [part.iloc[0][settings].to_dict() | _kept(part) for part in groups(rows, settings)]
    return table_like(rows, entries, settings, _COLUMNS)


def _kept(rows: pd.DataFrame) -> dict[str, Any]:
    column, least = floor_column(rows), least_variance(rows)
    gains, gaps = (rows[name] - rows[column] for name in ("accuracy", "classical_accuracy"))
    gain, share = mean_interval(gains, least), ratio_interval(gains, gaps, least)
    if np.isnan(share.mean):
        verdict = "no gap"
    elif gain.low > ROUNDING:
        verdict = "adds"
    else:
        verdict = "adds nothing" if share.mean <= NEGLIGIBLE_SHARE else "undecided"
    values = [len(rows), *rows[_MEANS].mean(), rows[column].mean(), FLOORS[column]]
    return dict(zip(_COLUMNS, [*values, *gain, *share, verdict], strict=True))
