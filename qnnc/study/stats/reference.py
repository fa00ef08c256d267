"""Picks the rows that stand for the real chip: all of its noise, at the scale nearest to 1."""

import pandas as pd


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
