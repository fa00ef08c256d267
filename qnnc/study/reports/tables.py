"""The tables of the report and of the terminal, as text, with one quantity to a column."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from qnnc.study.labels import SOURCE_NAMES, describe, exact_number, number, percent, varying
from qnnc.study.stats.analysis import summarize
from qnnc.study.stats.controls import FLOORS, gap_kept
from qnnc.study.stats.error_sources import is_over_placements
from qnnc.study.sweeps.rows import keys, settings_in

Cells = list[dict[str, str]]
Column = tuple[str, Callable[[Any], str]]
"""The column of a table that holds a quantity, and the function that writes it."""

_OPTIONAL = ("holds_again_at", "gap")
_whole_percent = partial(percent, digits=0)


def _points(share: float) -> str:
    return percent(share).removesuffix("%")


_CONTROLS: dict[str, Column] = {
    "classical": ("classical_accuracy", percent),
    "floor": ("floor", percent),
}
_SHARE_RANGE: dict[str, Column] = {
    "least share": ("error_share_min", _whole_percent),
    "greatest share": ("error_share_max", _whole_percent),
}
GAP_KEPT: dict[str, Column] = {
    "accuracy": ("accuracy", percent),
    **_CONTROLS,
    "floor from": ("floor_from", str),
    "gap kept": ("gap_kept", _whole_percent),
    "kept at least": ("gap_kept_low", _whole_percent),
    "kept at most": ("gap_kept_high", _whole_percent),
    "verdict": ("verdict", str),
}
BREAK_EVEN: dict[str, Column] = {
    "surely holds to": ("surely_holds_to", exact_number),
    "mean holds to": ("break_even", exact_number),
    "mean fails at": ("fails_at", exact_number),
    "surely fails from": ("surely_fails_from", exact_number),
    "mean holds again at": ("holds_again_at", exact_number),
    **_CONTROLS,
    "margin (points)": ("margin", _points),
    "margin (share of gap)": ("margin_share", _whole_percent),
    "repeats": ("repeats", number),
}
PLACEMENTS: dict[str, Column] = {
    "source": ("source", SOURCE_NAMES.__getitem__),
    "mean share": ("error_share", _whole_percent),
    **_SHARE_RANGE,
    "largest on": ("largest_on", number),
    "placements": ("placements", number),
}
DEPTH: dict[str, Column] = {
    "best layers": ("best_layers", number),
    "two-qubit gates": ("two_qubit_gates", number),
    "accuracy": ("accuracy", percent),
    "without noise": ("noiseless_accuracy", percent),
    **_CONTROLS,
    "loading fidelity": ("loading_fidelity", number),
    "fewest layers as good": ("as_good_from", number),
    "most layers as good": ("as_good_to", number),
}
SAVINGS: dict[str, Column] = {
    "uniform shots": ("uniform_shots", number),
    "adaptive shots": ("adaptive_shots", number),
    "times fewer": ("times_fewer", number),
    "uniform chip time (s, a model)": ("uniform_chip_seconds", number),
    "adaptive chip time (s, a model)": ("adaptive_chip_seconds", number),
    "uniform accuracy": ("uniform_accuracy", percent),
    **_CONTROLS,
    "accuracy change (points)": ("accuracy_change", _points),
    "change at least": ("accuracy_change_low", _points),
    "change at most": ("accuracy_change_high", _points),
}
COSTS: dict[str, Column] = {
    "qubits": ("qubits", number),
    "two-qubit gates": ("two_qubit_gates", number),
    "one-qubit gates": ("one_qubit_gates", number),
    "moments": ("moments", number),
    "duration (ns)": ("duration_ns", number),
    "predicted error": ("predicted_error", percent),
    "placed on (row_column)": ("placed", str),
}


def cells(
    table: pd.DataFrame, columns: Mapping[str, Column], fallback: str | None = "dataset"
) -> Cells:
    """These columns of an analysis, by title, beside the settings that vary or else `fallback`."""
    settings = _telling(table) or ([fallback] if fallback else [])
    empty = [name for name in _OPTIONAL if name in table and table[name].isna().all()]
    return [
        setting_cells(row, settings)
        | {title: show(row[name]) for title, (name, show) in columns.items() if name not in empty}
        for row in table.to_dict("records")
    ]


def setting_cells(row: Mapping[str, Any], columns: Iterable[str]) -> dict[str, str]:
    """A row's settings as the cells of a table."""
    return {
        name.replace("_", " "): exact_number(row[name])
        if pd.notna(row[name])
        else describe(row, [name]) or "-"
        for name in columns
    }


def summary_table(rows: pd.DataFrame) -> Cells:
    """Mean ± standard deviation over repeats and the controls, beside the settings that vary."""
    means, kept = summarize(rows), gap_kept(rows)
    shares = dict(zip(keys(kept, settings_in(kept)), kept["gap_kept"], strict=True))
    means["gap_kept"] = [shares.get(key) for key in keys(means, settings_in(kept))]
    columns, table = _telling(means) or ["dataset"], []
    for row in means.to_dict("records"):
        line = setting_cells(row, columns)
        mean, both = partial(_cell, row, None), partial(_cell, row, "_sd")
        line |= {"accuracy": both("accuracy"), "classical": both("classical_accuracy")}
        if len(kept):
            line["norms only"], line["majority"] = map(mean, FLOORS)
            line |= {"gap kept": percent(row["gap_kept"], 0), "same label": mean("label_agreement")}
        line["distance RMSE"] = both("distance_rmse", None)
        line |= {name: number(row[f"distance_{name}"]) for name in ("bias", "spread")}
        line["nearest found"] = both("nearest_found", 2)
        table.append(line | {"repeats": str(row["repeats"])})
    return table


def budget_table(budget: pd.DataFrame) -> Cells:
    """The rows of `error_budget`, beside the settings that vary."""
    columns: dict[str, Column] = {
        "source": ("source", SOURCE_NAMES.__getitem__),
        "RMS error": ("distance_rmse", number),
        "share of error": ("error_share", _whole_percent),
        **(_SHARE_RANGE if is_over_placements(budget) else {}),
        "bias": ("distance_bias", number),
        "spread": ("distance_spread", number),
        "nearest found": ("nearest_found", _whole_percent),
        "points lost": ("lost", str),
        "share of loss": ("accuracy_share", _whole_percent),
        "gap (points)": ("gap", _points),
    }
    points = (100 * budget[["accuracy_lost", "accuracy_lost_se"]]).to_dict("records")
    lost = [_cell(row, "_se", "accuracy_lost", 1) for row in points]
    return cells(budget.assign(lost=lost), columns, None)


def _telling(table: pd.DataFrame) -> list[str]:
    """The settings that vary. The one that the rows run along comes last."""
    return sorted(varying(table), key=lambda name: name in ("noise_scale", "epsilon"))


def _cell(row: Any, spread: str | None, name: str, decimals: int | None = 3) -> str:
    """A mean ± the column that ends in `spread`. None rounds both at the mean's third digit."""
    mean, sd = row[name], row[name + spread] if spread else math.nan
    if pd.isna(mean):
        return "-"
    if decimals is None:
        decimals = max(2 - math.floor(math.log10(abs(mean) or 1)), 0)
    pattern = f"z,.{decimals}f" if decimals <= 5 and abs(mean) < 1e6 else ".1e"
    return " ± ".join(format(value, pattern) for value in (mean, sd) if pd.notna(value))
