"""Words for settings and numbers, shared by the tables, the sentences and the figures."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from pandas.api.types import is_bool

from qnnc.study.stats.axes import CHIP_AXES, is_reached
from qnnc.study.sweeps.point import SWEPT
from qnnc.study.sweeps.rows import CHIP, keys, settings_in

PRECISION = ("epsilon", "precision_bits", "copies")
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
FAULT_MODEL = (
    "The logical error is a model: any fault makes a round's outcome random. It cannot see that a "
    "median outvotes a faulty copy, nor that coherent errors add up."
)
_ERRORS = {name: name.replace("_qubit", "-qubit").replace("_", " ") for name in CHIP_AXES[:3]}
_LIFETIMES = {"t1_us": "T1", "tphi_us": "Tφ"}
_AXIS_NOUNS = _ERRORS | _LIFETIMES | {"epsilon": "ε", "logical_error": "modelled logical error"}
_AXIS_NOUNS |= {"shots": "number of shots", "max_preparations": "budget of preparations"}
_AXIS_LABELS = _ERRORS | {name: f"{noun} (µs)" for name, noun in _LIFETIMES.items()}
_AXIS_LABELS |= {
    "epsilon": "ε",
    "logical_error": "logical error (a model)",
    "train_share": "training share",
    "pca": "PCA dimension",
    "n_neighbors": "neighbours that vote",
    "drift": "drift (a model)",
    "fixed_n_train": "training rows",
    "fixed_n_test": "test rows",
    "n_subclusters": "centroids of each class",
}
_QUANTITIES = {
    "distance_rmse": "RMS error of d²",
    "nearest_found": "true nearest found",
    "classical_accuracy": "classical",
    "norm_only_accuracy": "norms only",
    "majority_accuracy": "majority class",
    "label_agreement": "same label",
    "no_grover_accuracy": "accuracy, no Grover",
    "no_grover_nearest_found": "nearest found, no Grover",
    "adjusted_rand": "adjusted Rand index",
    "chip_seconds": "chip time (s, a model)",
    "two_qubit_gates": "two-qubit gates",
}
_LATEX = {character: "\\" + character for character in "&%$#_{}"}
_LATEX |= {character: f"{{{character}}}" for character in "[]*`"}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": "$<$", ">": "$>$", "|": "$|$", '"': "''", "±": r"$\pm$", "²": "$^2$"}
_LATEX |= {"ε": r"$\varepsilon$", "φ": r"$\varphi$", "µ": r"$\mu$"}
_BARE = ("dataset", "device", "method", "classifier", "software")
_PATTERNS = {"shots": "{} shots", "pca": "PCA {}", "epsilon": "ε = {}", "encoding": "{} encoding"}
_PATTERNS |= {"n_neighbors": "k = {}", "estimation": "{} estimation"}
_PATTERNS |= {"allocation": "{} allocation", "twirls": "{} twirls", "weights": "{} weights"}
_PATTERNS |= {"drift": "modelled drift {}", "fixed_n_train": "{} training rows"}
_PATTERNS |= {"fixed_n_test": "{} test rows", "max_preparations": "at most {} preparations"}
_PATTERNS |= {name: f"{_AXIS_NOUNS[name]} {{}}" for name in (*CHIP_AXES, "logical_error")}
_PATTERNS |= {"source_scales": "sources scaled as {}"}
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
    name: option.default
    for name, option in SWEPT.items()
    if name in ("classifier", "centroid", "estimation", "encoding", "placement", "allocation")
    or name in ("run_on", "drift", "source_scales", *CHIP_AXES, "logical_error", "max_preparations")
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


def shared_row(rows: pd.DataFrame) -> pd.Series:
    """The first row, to describe them all: less the simulated errors in which they differ."""
    chip = rows[[name for name in CHIP if name in rows]].astype(float)
    differs = ~is_reached(chip.to_numpy()[:1], chip).all(axis=0)
    return rows.iloc[0].drop(chip.columns[differs])


def unusual(rows: pd.DataFrame) -> list[str]:
    """The settings without which these rows would pass for a plain run on the calibrated chip."""
    names = [name for name in USUAL if name in rows and (rows[name].dropna() != USUAL[name]).any()]
    return names + (["layers"] if "layers" in rows and rows["layers"].notna().any() else [])


def figure_title(part: pd.DataFrame, whole: pd.DataFrame, *but: str) -> str:
    """The settings that all of `part` shares: the main ones, and those that set it apart."""
    named = {"dataset", "device", "method", "shots", "noise_scale", *varying(whole), *unusual(part)}
    if has_search_or_model(part).any():
        named |= {"distance_source", *PRECISION}
    shared = [name for name in settings_in(part, *but, *varying(part)) if name in named]
    return describe(shared_row(part), [n for n in shared if part[n].nunique(dropna=False) == 1])


def number(value: Any) -> str:
    """A setting or a figure, briefly."""
    if pd.isna(value):
        return "-"
    if isinstance(value, str) or is_bool(value):
        return str(value)
    if abs(value) >= 1000 or value == round(value):
        return f"{value:,.0f}" if abs(value) < 1e13 else f"{value:.3g}"
    return f"{value:.3g}"


def exact_number(value: Any) -> str:
    """A setting, with enough digits to tell it from its neighbours."""
    return f"{value:.10g}" if isinstance(value, float) and value % 1 > 0 else number(value)


def setting_value(name: str, value: Any) -> str:
    """A setting in its own unit: a chip's errors in per cent, and its lifetimes in µs."""
    if pd.isna(value):
        return "-"
    if value == math.inf:
        return "infinite"
    if name in _ERRORS:
        return f"{100 * value:.6g}%"
    text = re.sub(r"e-0", "e-", exact_number(value)) if isinstance(value, float) else number(value)
    return text + " µs" * (name in _LIFETIMES)


def simulated_value(row: Mapping[str, Any], name: str) -> str:
    """As `setting_value`. A chip's error is the simulated one, or says that it was only set."""
    asked, reached = setting_value(name, row[name]), row.get(f"chip_{name}")
    if name not in CHIP_AXES or (pd.notna(reached) and is_reached(row[name], reached)):
        return asked
    if pd.isna(reached):
        return asked if asked == "-" else f"set to {asked}"
    text = setting_value(name, float(f"{reached:.3g}"))
    return text if asked in ("-", text) else f"{text} (set to {asked})"


def axis_label(name: str) -> str:
    """A numeric setting, as the label of a figure's axis."""
    return _AXIS_LABELS.get(name, name.replace("_", " "))


def axis_noun(name: str) -> str:
    """A numeric setting, as in "at every swept two-qubit error"."""
    return _AXIS_NOUNS.get(name, name.replace("_", " "))


def axis_at(name: str, value: float) -> str:
    """A place on an axis, as in "noise scale 2", "a T1 of 20 µs" and "100 shots"."""
    if name in (*CHIP_AXES, "logical_error", "max_preparations"):
        return f"a {axis_noun(name)} of {setting_value(name, value)}"
    return _PATTERNS.get(name, axis_noun(name) + " {}").format(setting_value(name, value))


def quantity_name(name: str) -> str:
    """A result column, as the label of an axis or the title of a table's column."""
    return _QUANTITIES.get(name, name.replace("_", " "))


def is_share(name: str) -> bool:
    """Whether a result column is a share of the test rows, which reads best in per cent."""
    return name.endswith(("accuracy", "accuracy_lost", "nearest_found", "label_agreement"))


def latex_text(text: str) -> str:
    """Text that LaTeX prints as it is, with no package."""
    escaped = "".join(_LATEX.get(c, c if c.isprintable() else " ") for c in text)
    return re.sub("-(?=-)", "-{}", escaped)


def percent(share: float, digits: int = 1) -> str:
    """A share of 1 as a percentage."""
    return "-" if pd.isna(share) else f"{round(100 * share, digits) + 0.0:.{digits}f}%"


def span(shares: Iterable[float], digits: int = 1) -> str:
    """The range of some shares, as in "92.0% to 93.5%"."""
    low, high = (percent(share, digits) for share in pd.Series(shares).agg(["min", "max"]))
    return low if low == high else f"{low} to {high}"


def has_search(rows: pd.DataFrame) -> bool:
    """Whether some of these rows are those of the coherent search."""
    return bool(rows["distance_source"].isin(["coherent"]).any())


def has_search_or_model(rows: pd.DataFrame) -> pd.Series:
    """Which rows take their distances from anything but a circuit for each pair."""
    return rows["distance_source"].fillna("sampled") != "sampled"


def is_model(row: Mapping[str, Any]) -> bool:
    """Whether a row ran no circuit."""
    return _source(row) != "sampled" and str(row.get("engine")) != "circuit"


def has_unused_epsilon(row: Mapping[str, Any]) -> bool:
    """Whether a search has fixed all that ε would choose: its bits, copies and value bits."""
    chosen = ["precision_bits", "copies"] + ["value_bits"] * (str(row.get("encoding")) == "oracle")
    return _source(row) == "coherent" and all(pd.notna(row.get(name)) for name in chosen)


def _source(row: Mapping[str, Any]) -> str:
    return "sampled" if pd.isna(source := row.get("distance_source")) else str(source)


def _phrase(row: Mapping[str, Any], name: str) -> str:
    value = row[name]
    # A search or a model takes no shots, so "exact" or "no device" would mislead.
    if name in ("shots", "device", "mitigation") and _source(row) != "sampled":
        return "" if pd.isna(value) or value == "none" else str(value)
    if name == "epsilon" and has_unused_epsilon(row):
        return ""
    if pd.isna(value):
        if name in CHIP_AXES:
            return ""
        if name == "run_on" and pd.notna(row.get("drift")):
            return "run on the device itself"
        return _EMPTY.get(name, "")
    if name == "layers":
        return f"{number(value)} layer{'' if value == 1 else 's'}"
    if name == "placement":
        return f"{value} placement" if value in ("best", "random") else f"qubits {value}"
    if name in ("drift", "logical_error") and value == 0:
        return "no drift" if name == "drift" else "no modelled faults"
    if name == "noise_source":
        return " + ".join(SOURCE_NAMES[word] for word in value.split("+"))
    if name in ("device", "mitigation") and value == "none":
        return f"no {name}"
    if name == "distance_source":
        engine = {"model": "model of the ", "circuit": "gate-level "}.get(
            str(row.get("engine")), ""
        )
        return engine + _DISTANCE_SOURCES[value]
    if name == "estimation" and value == "sampling":
        return "sampling"
    if name in _BARE:
        return str(value)
    words = name.replace("_", " ")
    if is_bool(value):
        return words if value else f"no {words}"
    return _PATTERNS.get(name, words + " {}").format(simulated_value(row, name))
