"""The report's tables of break-even, placements, depth and shots, with one quantity to a column."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from qnnc.study.labels import SOURCE_NAMES, exact_number, number, percent, setting_cells, varying

Cells = list[dict[str, str]]
_Formats = dict[str, tuple[str, Callable[[Any], str]]]


def gap_table(kept: pd.DataFrame) -> Cells:
    """The rows of `gap_kept`."""
    formats: _Formats = {
        "accuracy": ("accuracy", percent),
        "classical": ("classical_accuracy", percent),
        "floor": ("floor", percent),
        "floor from": ("floor_from", str),
        "gap kept": ("gap_kept", _whole_percent),
        "kept at least": ("gap_kept_low", _whole_percent),
        "kept at most": ("gap_kept_high", _whole_percent),
        "verdict": ("verdict", str),
    }
    return _cells(kept, formats)


def break_even_table(edges: pd.DataFrame) -> Cells:
    """The rows of `break_even`."""
    formats: _Formats = {
        "surely holds to": ("surely_holds_to", exact_number),
        "mean holds to": ("break_even", exact_number),
        "mean fails at": ("fails_at", exact_number),
        "surely fails from": ("surely_fails_from", exact_number),
        "mean holds again at": ("holds_again_at", exact_number),
        "classical": ("classical_accuracy", percent),
        "floor": ("floor", percent),
        "margin (points)": ("margin", _points),
        "margin (share of gap)": ("margin_share", _whole_percent),
        "repeats": ("repeats", number),
    }
    if edges["holds_again_at"].isna().all():
        del formats["mean holds again at"]
    return _cells(edges, formats)


def placement_table(shares: pd.DataFrame) -> Cells:
    """The rows of `placement_budget`."""
    formats: _Formats = {
        "source": ("source", SOURCE_NAMES.__getitem__),
        "mean share": ("error_share", _whole_percent),
        "least share": ("error_share_min", _whole_percent),
        "greatest share": ("error_share_max", _whole_percent),
        "largest on": ("largest_on", number),
        "placements": ("placements", number),
    }
    return _cells(shares, formats)


def depth_table(depths: pd.DataFrame) -> Cells:
    """The rows of `best_depth`."""
    formats: _Formats = {
        "best layers": ("best_layers", number),
        "two-qubit gates": ("two_qubit_gates", number),
        "accuracy": ("accuracy", percent),
        "without noise": ("noiseless_accuracy", percent),
        "classical": ("classical_accuracy", percent),
        "floor": ("floor", percent),
        "loading fidelity": ("loading_fidelity", number),
        "fewest layers as good": ("as_good_from", number),
        "most layers as good": ("as_good_to", number),
    }
    return _cells(depths, formats, "device")


def savings_table(savings: pd.DataFrame) -> Cells:
    """The rows of `shot_savings`."""
    formats: _Formats = {
        "uniform shots": ("uniform_shots", number),
        "adaptive shots": ("adaptive_shots", number),
        "times fewer": ("times_fewer", number),
        "uniform chip time (s, a model)": ("uniform_chip_seconds", number),
        "adaptive chip time (s, a model)": ("adaptive_chip_seconds", number),
        "uniform accuracy": ("uniform_accuracy", percent),
        "classical": ("classical_accuracy", percent),
        "floor": ("floor", percent),
        "accuracy change (points)": ("accuracy_change", _points),
        "change at least": ("accuracy_change_low", _points),
        "change at most": ("accuracy_change_high", _points),
    }
    return _cells(savings, formats)


def _cells(table: pd.DataFrame, formats: _Formats, fallback: str = "dataset") -> Cells:
    columns = sorted(varying(table), key=lambda name: name in ("noise_scale", "epsilon"))
    return [
        setting_cells(row, columns or [fallback])
        | {title: show(row[name]) for title, (name, show) in formats.items()}
        for row in table.to_dict("records")
    ]


def _whole_percent(share: float) -> str:
    return percent(share, 0)


def _points(share: float) -> str:
    return percent(share).removesuffix("%")
