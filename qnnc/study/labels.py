"""Words for settings and figures, shared by the printed table, the plots and the page."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from pandas.api.types import is_bool

from qnnc.study.stats.analysis import summarize
from qnnc.study.stats.controls import gap_kept
from qnnc.study.sweeps.point import SWEPT
from qnnc.study.sweeps.rows import keys, settings_in

SOURCE_NAMES = {
    "all": "all sources",
    "one_qubit": "one-qubit gates",
    "two_qubit": "two-qubit gates",
    "coherent": "coherent angles",
    "t1": "T1 decay",
    "dephasing": "dephasing",
    "readout": "readout",
    "shots": "shots",
    "loading": "loading",
}
_BARE = ("dataset", "device", "method", "classifier", "software")
_PATTERNS = {"shots": "{} shots", "pca": "PCA {}", "epsilon": "ε = {}", "encoding": "{} encoding"}
_PATTERNS |= {"n_neighbors": "k = {}", "estimation": "{} estimation"}
_PATTERNS |= {"allocation": "{} allocation", "twirls": "{} twirls", "weights": "{} weights"}
_PATTERNS |= {"drift": "modelled drift {}", "fixed_n_train": "{} training rows"}
_PATTERNS |= {"fixed_n_test": "{} test rows"}
_DISTANCE_SOURCES = {
    "sampled": "distance circuits",
    "coherent": "coherent search",
    "gaussian": "Gaussian model",
    "amplitude_model": "model of amplitude estimation",
}
# Where an empty cell is a choice. Elsewhere it only follows from another setting.
_EMPTY = {name: "" for name, option in SWEPT.items() if option.empty}
_EMPTY |= {"shots": "exact", "pca": "no PCA", "fixed_n_train": "", "fixed_n_test": ""}
# These are empty only where another setting leaves them without effect.
del _EMPTY["noise_source"], _EMPTY["value_bits"]
# A figure's title has these wherever they differ from a plain run, even if every row shares them.
USUAL = {"noise_source": "all", "mitigation": "none"}
USUAL |= {
    name: SWEPT[name].default
    for name in ("estimation", "encoding", "placement", "run_on", "drift", "allocation")
}


def varying(rows: pd.DataFrame, *but: str) -> list[str]:
    """The settings that tell these rows apart."""
    # Names are unique within a table, so the hashes would add nothing.
    columns = settings_in(rows, "dataset_hash", "device_hash", *but)
    values = dict(zip(columns, map(set, zip(*keys(rows, columns), strict=True)), strict=False))
    return [
        name for name, seen in values.items() if len(seen if name in _EMPTY else seen - {None}) > 1
    ]


def describe(row: Mapping[str, Any], columns: Iterable[str]) -> str:
    """A row's values in these columns, as in "weber, swap_test, 1,000 shots"."""
    return ", ".join(filter(None, (_phrase(row, name) for name in columns)))


def unusual(rows: pd.DataFrame) -> list[str]:
    """The settings without which these rows would pass for a plain run on the calibrated chip."""
    names = [name for name in USUAL if name in rows and (rows[name].dropna() != USUAL[name]).any()]
    return names + (["layers"] if "layers" in rows and rows["layers"].notna().any() else [])


def figure_title(part: pd.DataFrame, whole: pd.DataFrame, *but: str) -> str:
    """The settings that all of `part` shares: the main ones, and those that set it apart."""
    named = {"dataset", "device", "method", "shots", "noise_scale", *varying(whole), *unusual(part)}
    if part["epsilon"].notna().any():
        named |= {"distance_source", "epsilon"}
    shared = [name for name in settings_in(part, *but, *varying(part)) if name in named]
    return describe(part.iloc[0], [n for n in shared if part[n].nunique(dropna=False) == 1])


def number(value: Any) -> str:
    """A setting or a figure, briefly."""
    if pd.isna(value):
        return "-"
    if isinstance(value, str) or is_bool(value):
        return str(value)
    if value == round(value) or abs(value) >= 1000:
        return f"{value:,.0f}" if abs(value) < 1e13 else f"{value:.3g}"
    return f"{value:.3g}"


def exact_number(value: Any) -> str:
    """A setting, with enough digits to tell it from its neighbours."""
    return f"{value:.10g}" if isinstance(value, float) and value % 1 > 0 else number(value)


def percent(share: float, digits: int = 1) -> str:
    """A share of 1 as a percentage."""
    return "-" if pd.isna(share) else f"{round(100 * share, digits) + 0.0:.{digits}f}%"


def span(shares: Iterable[float], digits: int = 1) -> str:
    """The range of some shares, as in "92.0% to 93.5%"."""
    low, high = (percent(share, digits) for share in pd.Series(shares).agg(["min", "max"]))
    return low if low == high else f"{low} to {high}"


def setting_cells(row: Mapping[str, Any], columns: Iterable[str]) -> dict[str, str]:
    """A row's settings as the cells of a table."""
    return {
        name.replace("_", " "): _phrase(row, name) or "-"
        if pd.isna(row[name])
        else exact_number(row[name])
        for name in columns
    }


def summary_table(rows: pd.DataFrame) -> list[dict[str, str]]:
    """Mean ± standard deviation over repeats and the controls, beside the settings that vary."""
    means, kept = summarize(rows), gap_kept(rows)
    shares = dict(zip(keys(kept, settings_in(kept)), kept["gap_kept"], strict=True))
    means["gap_kept"] = [shares.get(key) for key in keys(means, settings_in(kept))]
    columns = sorted(varying(means), key=lambda name: name in ("noise_scale", "epsilon"))
    table = []
    for row in means.to_dict("records"):
        cells = setting_cells(row, columns or ["dataset"])
        for title, name in (("accuracy", "accuracy"), ("classical", "classical_accuracy")):
            cells[title] = _with_deviation(row[name], row[f"{name}_sd"], 3)
        if len(kept):
            cells |= {
                "norms only": _with_deviation(row["norm_only_accuracy"], math.nan, 3),
                "majority": _with_deviation(row["majority_accuracy"], math.nan, 3),
                "gap kept": percent(row["gap_kept"], 0),
                "same label": _with_deviation(row["label_agreement"], math.nan, 3),
            }
        cells["distance RMSE"] = _with_deviation(
            row["distance_rmse"], row["distance_rmse_sd"], None
        )
        cells |= {name: number(row[f"distance_{name}"]) for name in ("bias", "spread")}
        cells["nearest found"] = _with_deviation(row["nearest_found"], row["nearest_found_sd"], 2)
        table.append(cells | {"repeats": str(row["repeats"])})
    return table


def budget_table(budget: pd.DataFrame) -> list[dict[str, str]]:
    """The rows of `error_budget`, beside the settings that vary."""
    columns = varying(budget)
    ends = {"least share": "error_share_min", "greatest share": "error_share_max"}
    ends = ends if is_over_placements(budget) else {}
    return [
        setting_cells(row, columns)
        | {
            "source": SOURCE_NAMES[row["source"]],
            "RMS error": number(row["distance_rmse"]),
            "share of error": percent(row["error_share"], 0),
            **{title: percent(row[name], 0) for title, name in ends.items()},
            "bias": number(row["distance_bias"]),
            "spread": number(row["distance_spread"]),
            "nearest found": percent(row["nearest_found"], 0),
            "points lost": _with_deviation(
                round(100 * row["accuracy_lost"], 1) + 0.0, 100 * row["accuracy_lost_se"], 1
            ),
            "share of loss": percent(row["accuracy_share"], 0),
        }
        | ({"gap (points)": f"{100 * row['gap']:z.1f}"} if budget["gap"].notna().all() else {})
        for row in budget.to_dict("records")
    ]


def is_over_placements(budget: pd.DataFrame) -> bool:
    """Whether some of these rows of `error_budget` are means over several random placements."""
    return "placement" in budget and any(
        (budget["placement"] == "random") & (budget["repeats"] > 1)
    )


def _with_deviation(mean: float, sd: float, decimals: int | None) -> str:
    """Both to the same decimal place: by default, that of the mean's third digit."""
    if pd.isna(mean):
        return "-"
    if decimals is None:
        decimals = max(2 - math.floor(math.log10(abs(mean) or 1)), 0)
    pattern = f",.{decimals}f" if decimals <= 5 and abs(mean) < 1e6 else ".1e"
    return " ± ".join(format(value, pattern) for value in (mean, sd) if pd.notna(value))


def _phrase(row: Mapping[str, Any], name: str) -> str:
    value = row[name]
    # A source with an ε takes no shots, so "exact" or "no device" would mislead.
    modelled = pd.notna(row.get("epsilon"))
    if (
        modelled
        and name in ("shots", "device", "mitigation")
        and (pd.isna(value) or value == "none")
    ):
        return ""
    if pd.isna(value):
        if name == "run_on" and pd.notna(row.get("drift")):
            return "run on the device itself"
        return _EMPTY.get(name, "")
    if name == "layers":
        return f"{number(value)} layer{'' if value == 1 else 's'}"
    if name == "placement":
        return f"{value} placement" if value in ("best", "random") else f"qubits {value}"
    if name == "drift" and value == 0:
        return "no drift"
    if name == "noise_source":
        return " + ".join(SOURCE_NAMES[word] for word in value.split("+"))
    if name in ("device", "mitigation") and value == "none":
        return f"no {name}"
    if name == "distance_source":
        return "model of the " * (str(row.get("engine")) == "model") + _DISTANCE_SOURCES[value]
    if name == "estimation" and value == "sampling":
        return "sampling"
    if name in _BARE:
        return str(value)
    words = name.replace("_", " ")
    if is_bool(value):
        return words if value else f"no {words}"
    return _PATTERNS.get(name, words + " {}").format(exact_number(value))
