"""Words for settings and numbers, shared by the tables, the sentences and the figures."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd
from pandas.api.types import is_bool

from qnnc.study.sweeps.point import SWEPT
from qnnc.study.sweeps.rows import keys, settings_in

MOST_LISTED = 4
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


def told_for_each(table: pd.DataFrame, text: Callable[[Any], str]) -> str:
    """What `text` says of each row, with its settings. Of many rows, the first and the last."""
    columns, alike = varying(table), dict[str, list[str]]()
    for row in table.to_dict("records"):
        alike.setdefault(text(row), []).append(describe(row, columns) or "the other setting")
    if len(alike) == 1:
        return next(iter(alike)) + (" in every setting" if len(table) > 1 else "")
    if len(table) > MOST_LISTED:
        best, worst = (f"{text(r)} for {describe(r, columns)}" for r in table.iloc[[0, -1]].iloc)
        return f"{best}, the best of {len(table)} settings; {worst}, the worst"
    return "; ".join(f"{said} for {' and for '.join(names)}" for said, names in alike.items())


def sentence_for_each(table: pd.DataFrame, text: Callable[[Any], str]) -> str:
    """As `told_for_each`, for clauses that are long enough to need a sentence each."""
    columns, rows = varying(table), table.to_dict("records")
    clauses = [text(row) for row in rows]
    if len(set(clauses)) == 1:
        lead = "In every setting, " if len(rows) > 1 else ""
        return f"{lead}{clauses[0]}." if lead else f"{clauses[0][0].upper()}{clauses[0][1:]}."
    names = [describe(row, columns) or "the other setting" for row in rows]
    if len(rows) > MOST_LISTED:
        return (
            f"In the best of {len(rows)} settings ({names[0]}), {clauses[0]}. "
            f"In the worst ({names[-1]}), {clauses[-1]}."
        )
    return " ".join(f"For {name}, {clause}." for name, clause in zip(names, clauses, strict=True))


def points_with_interval(row: Any, name: str, pattern: str = "{}, {}") -> str:
    """A difference of accuracy with its `_low` and `_high` ends, in percentage points."""
    mean, low, high = (100 * row[name + end] for end in ("", "_low", "_high"))
    ends = (
        "no interval from one repeat"
        if pd.isna(low)
        else f"95% interval {low:+z.1f} to {high:+z.1f}"
    )
    return pattern.format(f"{mean:+z.1f} points", ends)
