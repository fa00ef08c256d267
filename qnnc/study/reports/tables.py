"""The tables of the report and of the terminal, as text, with one quantity to a column."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from qnnc.study import labels
from qnnc.study.labels import SOURCE_NAMES, number, percent
from qnnc.study.stats.analysis import summarize, with_columns
from qnnc.study.stats.axes import CHIP_AXES, NOISE_AXES
from qnnc.study.stats.controls import FLOORS, gap_kept
from qnnc.study.stats.error_sources import is_over_placements
from qnnc.study.sweeps.rows import CHIP, CLUSTERING

Cells = list[dict[str, str]]
Column = tuple[str, Callable[[Any], str]]
"""The column of a table that holds a quantity, and the function that writes it."""

_SEARCH = ("no_grover_accuracy", "nearest_found", "no_grover_nearest_found")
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
_GAP_KEPT: dict[str, Column] = {
    **_CONTROLS,
    "floor from": ("floor_from", str),
    "gap kept": ("gap_kept", _whole_percent),
    "kept at least": ("gap_kept_low", _whole_percent),
    "kept at most": ("gap_kept_high", _whole_percent),
    "verdict": ("verdict", str),
}
_EDGES = {"surely holds to": "surely_holds_to", "mean holds to": "break_even"}
_EDGES |= {"mean fails at": "fails_at", "surely fails from": "surely_fails_from"}
_EDGES |= {"mean holds again at": "holds_again_at"}
_MARGINS: dict[str, Column] = {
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
    settings = telling_settings(table) or ([fallback] if fallback else [])
    empty = [name for name in _OPTIONAL if name in table and table[name].isna().all()]
    return [
        setting_cells(row, settings)
        | {title: show(row[name]) for title, (name, show) in columns.items() if name not in empty}
        for row in table.to_dict("records")
    ]


def setting_cells(row: Mapping[str, Any], columns: Iterable[str]) -> dict[str, str]:
    """A row's settings as the cells of a table. A chip's errors are those that were simulated."""

    def cell(name: str) -> str:
        if name == "epsilon" and labels.has_unused_epsilon(row):
            return "-"
        text = labels.simulated_value(row, name)
        return labels.describe(row, [name]) or "-" if text == "-" else text

    return {_title(name): cell(name) for name in columns}


def break_even_table(edges: pd.DataFrame, axis: str) -> Cells:
    """The rows of `break_even`, in the units of their axis."""
    value = partial(labels.setting_value, axis)
    columns: dict[str, Column] = {title: (name, value) for title, name in _EDGES.items()}
    if axis == "noise_scale":
        # The chip's errors are then those at the break-even, and not those that were set.
        edges = edges.drop(columns=list(CHIP))
    return cells(edges, columns | _MARGINS)


def gap_table(rows: pd.DataFrame) -> Cells:
    """The rows of `gap_kept`. A search's accuracy has its control beside it."""
    kept = with_columns(gap_kept(rows), summarize(rows))
    own: dict[str, Column] = {
        labels.quantity_name(name): (name, percent)
        for name in own_quantities(rows)
        if name in _SEARCH
    }
    return cells(kept, {"accuracy": ("accuracy", percent)} | own | _GAP_KEPT)


def own_quantities(rows: pd.DataFrame) -> list[str]:
    """What must stand beside the accuracy of a search, and of k-means."""
    names = [*_SEARCH * labels.has_search(rows), "adjusted_rand"]
    return [name for name in names if rows[name].notna().any()]


def summary_table(rows: pd.DataFrame) -> Cells:
    """Mean ± standard deviation over repeats and the controls, beside the settings that vary."""
    lines = zip(*summary_tables(rows).values(), strict=True)
    merged = [{title: text for part in line for title, text in part.items()} for line in lines]
    return [dict(sorted(line.items(), key=lambda cell: cell[0] == "repeats")) for line in merged]


def summary_tables(rows: pd.DataFrame) -> dict[str, Cells]:
    """`summary_table` in parts that fit a page, by title."""
    means = with_columns(summarize(rows), kept := gap_kept(rows))
    searched, settings = labels.has_search(means), telling_settings(means) or ["dataset"]
    tables: dict[str, Cells] = {}
    for row in means.to_dict("records"):
        mean, both = partial(_cell, row, False), partial(_cell, row, True)
        scores = {"accuracy": both("accuracy"), "classical": both("classical_accuracy")}
        if len(kept):
            scores["norms only"], scores["majority"] = map(mean, FLOORS)
            scores |= {
                "gap kept": percent(row["gap_kept"], 0),
                "same label": mean("label_agreement"),
            }
        errors = {"distance RMSE": both("distance_rmse", None)}
        errors |= {name: number(row[f"distance_{name}"]) for name in ("bias", "spread")}
        every = {"Accuracy": scores}
        if searched:
            found = {labels.quantity_name(name): both(name) for name in _SEARCH}
            every["The search and its control"] = {"accuracy": scores["accuracy"]} | found
        else:
            errors["nearest found"] = both("nearest_found", 2)
        if means["adjusted_rand"].notna().any():
            every["Clusters"] = {labels.quantity_name(n): both(n, None) for n in CLUSTERING}
        if means["distance_rmse"].notna().any() or not searched:
            every["Distance error"] = errors
        first, last = setting_cells(row, settings), {"repeats": str(row["repeats"])}
        for title, part in every.items():
            tables.setdefault(title, []).append(first | part | last)
    return tables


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
    points = 100 * budget[["accuracy_lost", "accuracy_lost_se"]].to_numpy(float)
    lost = [plus_minus(mean, error, 1) for mean, error in points]
    return cells(budget.assign(lost=lost), columns, None)


def telling_settings(table: pd.DataFrame) -> list[str]:
    """The settings that vary. Those that the rows run along come last."""
    return sorted(labels.varying(table), key=lambda name: name in (*NOISE_AXES, "epsilon"))


def plus_minus(mean: float, spread: float, decimals: int | None) -> str:
    """Both to the same decimal place: by default, that of the mean's third digit."""
    if pd.isna(mean):
        return "-"
    if decimals is None:
        size = abs(mean) if math.isfinite(mean) else 1
        decimals = max(2 - math.floor(math.log10(size or 1)), 0)
    pattern = f"z,.{decimals}f" if decimals <= 5 and abs(mean) < 1e6 else ".1e"
    return " ± ".join(format(value, pattern) for value in (mean, spread) if pd.notna(value))


def _cell(row: Any, with_sd: bool, name: str, decimals: int | None = 3) -> str:
    return plus_minus(row[name], row[f"{name}_sd"] if with_sd else math.nan, decimals)


def _title(setting: str) -> str:
    own = setting in (*CHIP_AXES, "logical_error")
    return labels.axis_noun(setting) if own else setting.replace("_", " ")
