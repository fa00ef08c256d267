"""Which subroutine breaks first, and which error breaks it."""

import math
from typing import Any

import numpy as np
import pandas as pd

from qnnc import names
from qnnc.study.experiments.subroutine_point import INSTANCE, SETTINGS
from qnnc.study.stats.intervals import mean_interval
from qnnc.study.stats.reference import at_scale
from qnnc.study.stats.thresholds import edge
from qnnc.study.sweeps.rows import CHIP, finished, group_numbers, groups, keys

HALF = 0.5
# Below this the lead has stopped falling exponentially: random bits are all that is left.
_SATURATED = 0.1
_MEANS = ["qubits", "two_qubit_gates", "success", "ideal_success", "dead_chip_success", "fidelity"]
_MEANS += CHIP
CONDITIONS = [name for name in SETTINGS if name not in (*INSTANCE, "noise_scale")]
"""Subroutines are ranked against those that agree with them in these settings."""


def rank_subroutines(rows: pd.DataFrame) -> pd.DataFrame:
    """Rank the rows of `score_subroutines`, from the subroutine that breaks first.

    Returns:
        A DataFrame with a row for each subroutine and setting, of means over the repeats. A
        subroutine keeps half of its lead over a dead chip up to the swept scale `holds_to`, and not
        at `fails_at`; scale 0 always counts as swept. `half_lead_scale` is interpolated between the
        two, and is empty if the scales do not place it. `success`, `fidelity` and `lead_kept`, with
        its 95% interval, are those at `noise_scale`, the swept scale nearest to 1. If the sources
        also ran alone, `costliest_error` names the one that loses the most there.

    >>> import qnnc
    >>> rows = qnnc.score_subroutines(["fourier", "ratio"], noise_scales=[0.5, 1], progress=False)
    >>> qnnc.rank_subroutines(rows)[["rank", "subroutine", "holds_to", "fails_at"]]
       rank subroutine  holds_to  fails_at
    0     1      ratio       0.5       1.0
    1     2    fourier       1.0       NaN
    """
    done = _scored(rows)
    budget, ranked = done[in_budget(done)], []
    for condition in groups(done.drop(budget.index), CONDITIONS):
        entries = [_entry(curve, budget) for curve in groups(condition, INSTANCE)]
        entries.sort(key=_fragility)
        ranked += [{"rank": rank} | entry for rank, entry in enumerate(entries, start=1)]
    table = pd.DataFrame(ranked)
    return table.astype({name: done[name].dtype for name in SETTINGS}) if ranked else table


def in_budget(rows: pd.DataFrame) -> pd.Series:
    """Whether each row has one source alone, in a setting that also has the others and all."""
    others = group_numbers(rows, [name for name in SETTINGS if name != "noise_source"])
    source = rows["noise_source"].where(rows["noise_source"].isin(["all", *names.NOISE_SOURCES]))
    is_whole = source.groupby(others).transform("nunique") > len(names.NOISE_SOURCES)
    return is_whole & source.isin(names.NOISE_SOURCES)


def source_losses(budget: pd.DataFrame, entry: Any) -> pd.DataFrame:
    """By source, the lead lost to it alone in the setting of one row of the ranking, most first.

    `se` is the standard error that trajectories leave.
    """
    others = [name for name in SETTINGS if name != "noise_source"]
    wanted = tuple(None if pd.isna(entry[name]) else entry[name] for name in others)
    alone = budget.loc[[key == wanted for key in keys(budget, others)]]
    error = alone["success_se"] / (alone["ideal_success"] - alone["dead_chip_success"])
    by_source = alone.assign(lost=1 - alone["lead_kept"], variance=error**2).groupby("noise_source")
    se = np.sqrt(by_source["variance"].sum()) / by_source.size()
    losses = pd.DataFrame({"lost": by_source["lost"].mean(), "se": se})
    return losses.sort_values("lost", ascending=False)


def _scored(rows: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(rows, pd.DataFrame) or not {*SETTINGS, "lead_kept"} <= set(rows):
        raise ValueError(
            "rows must be the table of the subroutines' scores; pass what qnnc.score_subroutines "
            "returns, or pandas.read_csv of its results.csv"
        )
    return finished(rows).drop_duplicates("key").reset_index(drop=True)


def _entry(curve: pd.DataFrame, budget: pd.DataFrame) -> dict[str, Any]:
    """One subroutine in one setting, along the noise scale."""
    kept, near = curve.groupby("noise_scale")["lead_kept"].mean(), at_scale(curve)
    entry = {name: near[name].iloc[0] for name in SETTINGS} | near[_MEANS].mean().to_dict()
    mean, low, high = mean_interval(near["lead_kept"])
    entry |= _half_lead(kept) | {"lead_kept": mean, "lead_kept_low": low, "lead_kept_high": high}
    has_budget = len(budget) and entry["noise_source"] == "all"
    costliest = _costliest(source_losses(budget, entry)) if has_budget else None
    return entry | {"costliest_error": costliest, "noise_scales": len(kept), "repeats": len(near)}


def _half_lead(kept: pd.Series) -> dict[str, float]:
    """Without noise the whole lead is kept, and each error takes a fixed part of what is left."""
    kept = kept.reindex(kept.index.union([0.0]), fill_value=1.0)
    found = edge(kept.index, kept >= HALF)
    low, high, scale = found["break_even"], found["fails_at"], math.nan
    if found["status"] == "inside" and kept[high] > _SATURATED:
        scale = low + (high - low) * math.log(kept[low] / HALF) / math.log(kept[low] / kept[high])
    elif found["status"] == "inside" and low > 0 and kept[low] < 1:
        scale = min(low * math.log(HALF) / math.log(kept[low]), high)
    return {"half_lead_scale": scale, "holds_to": low, "fails_at": high}


def _fragility(entry: dict[str, Any]) -> tuple[float, float]:
    scale = np.fmax(entry["half_lead_scale"], entry["holds_to"])
    return math.inf if pd.isna(entry["fails_at"]) else scale, entry["lead_kept"]


def _costliest(losses: pd.DataFrame) -> str | None:
    """The source that loses the most, and with "/" any that trajectories cannot tell from it."""
    if losses.empty:
        return None
    (lost, se), *_ = losses.to_numpy()
    if lost <= max(2 * se, 1e-5):
        return None
    return "/".join(losses.index[lost - losses["lost"] <= 2 * np.hypot(se, losses["se"])])
