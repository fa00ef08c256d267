"""Picks the rows that stand for the real chip: all of its noise, nearest to its calibration."""

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from qnnc.hardware.device_file import load_device
from qnnc.study.stats.axes import CHIP_AXES, MORE_IS_BETTER
from qnnc.study.sweeps.rows import groups
from qnnc.study.sweeps.store import Store

GOOGLE_CHIPS = ("willow_pink", "weber", "rainbow")

Chips = Mapping[str, Mapping[str, float]]
"""By a chip's name, its own median of each of the `CHIP_AXES`."""


def main_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with all of the noise on, if there are any; the others belong to the budget."""
    whole = rows["noise_source"].fillna("all") == "all"
    return rows[whole] if whole.any() else rows


def reference_scale(rows: pd.DataFrame) -> float | None:
    """The swept noise scale that stands for the real chip: the non-zero one nearest to 1."""
    scales = rows["noise_scale"].dropna().unique()
    return min(scales, key=lambda s: (max(s, 1 / s) if s else float("inf"), s), default=None)


def at_scale(table: pd.DataFrame, scale: float | None = None) -> pd.DataFrame:
    """The rows at this noise scale, or at the reference scale. Where none was swept, all."""
    scale = reference_scale(table) if scale is None else scale
    return table if scale is None else table[table["noise_scale"] == scale]


def near_the_chip(rows: pd.DataFrame, chips: Chips, but: str = "") -> pd.DataFrame:
    """The rows whose noise scale and errors, `but` for one, are nearest to each chip's own.

    Where its own error is unknown, as a logical error is, they are those with the best value.
    """
    rows = rows if but == "noise_scale" else at_scale(rows)
    axes = [name for name in (*CHIP_AXES, "logical_error") if name in rows and name != but]
    if not (axes := [name for name in axes if rows[name].nunique(dropna=False) > 1]):
        return rows
    kept = []
    for part in groups(rows, ["device"]):
        for axis in (
            name for name in (*CHIP_AXES, "logical_error") if name in part and name != but
        ):
            asked = part[axis].astype(float)
            own = chips.get(part["device"].iloc[0], {}).get(axis, math.nan)
            if 0 < own < math.inf:
                far = np.log(asked.clip(lower=1e-300) / own).abs()
            else:
                far = -asked if axis in MORE_IS_BETTER else asked
            # An error that was not set is the chip's own.
            far = far.fillna(-math.inf)
            part = part[far == far.min()]
        kept.append(part)
    return pd.concat(kept).sort_index()


def chip_medians(rows: pd.DataFrame, chips: Any, *axes: str) -> Chips:
    """The medians of `chips`, or of Google's three, if these rows set an error of a chip.

    With `axes`, all of them must be such errors. `chips` are devices, or already their medians.
    """
    is_set = any(name in rows and rows[name].notna().any() for name in CHIP_AXES)
    if not is_set or not set(axes) <= set(CHIP_AXES):
        return {}
    if isinstance(chips, Mapping) and all(isinstance(own, Mapping) for own in chips.values()):
        return chips
    many = isinstance(chips, Iterable) and not isinstance(chips, str | os.PathLike | Mapping)
    devices = list(map(load_device, GOOGLE_CHIPS if chips is None else chips if many else [chips]))
    # A device file may borrow the name of another chip.
    hashes = dict(zip(rows["device"], rows.get("device_hash", ()), strict=False))
    return {
        device.name: device.medians()
        for device in devices
        if pd.isna(stored := hashes.get(device.name)) or device.fingerprint.startswith(str(stored))
    }


def stored_chips(store: Store, rows: pd.DataFrame) -> Chips:
    """The medians of Google's chips, and of those that the folder holds."""
    chips = dict(chip_medians(rows, None))
    for name, fingerprint in rows[["device", "device_hash"]].drop_duplicates().to_numpy():
        if medians := (store.chip(fingerprint) or {}).get("medians"):
            chips[name] = {axis: math.inf if v is None else v for axis, v in medians.items()}
    return chips
