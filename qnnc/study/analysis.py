"""What the rows of a sweep say: means over repeats, the error budget and the break-even scale.

Each function takes the table that `sweep` returns, or results.csv as pandas reads it. Failed points
are left out, and only rows that agree in every setting are averaged.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qnnc import checks, names
from qnnc.study.edge import EDGE_COLUMNS, edge
from qnnc.study.point import ERROR_SOURCES
from qnnc.study.rows import MEASURES, REPEATS, finished, settings_in

MARGIN = 0.02

_BUDGET = ["source", "repeats", "distance_rmse", "error_share", "distance_bias", "distance_spread"]
_BUDGET += ["nearest_found", "accuracy", "accuracy_lost", "accuracy_lost_se", "accuracy_share"]

_Repeats = dict[tuple[Any, ...], dict[str, Any]]


class _Run(NamedTuple):
    """The settings in which the points of one budget differ."""

    noise_source: Any
    noise_scale: Any
    shots: Any
    simulator: Any


def check_margin(margin: float) -> float:
    """Return a valid margin of accuracy."""
    if checks.real_number("margin", margin) >= 1:
        raise ValueError(f"margin is a share of 1, so {margin:g} is too large; 0.02 is two points")
    return float(margin)


def groups(rows: pd.DataFrame, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
    """The rows that agree in `columns`, in order of appearance. Empty cells agree."""
    if columns:
        yield from (part for _, part in rows.groupby(list(columns), dropna=False, sort=False))
    elif len(rows):
        yield rows


def summarize(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each setting: `repeats`, each measure's mean, and its deviation as `NAME_sd`."""
    rows = finished(rows)
    grouped = rows.groupby(settings_in(rows), dropna=False, sort=False)
    statistics = {"repeats": ("accuracy", "size")}
    for name in (name for name in MEASURES if name in rows):
        statistics |= {name: (name, "mean"), f"{name}_sd": (name, "std")}
    return grouped.agg(**statistics).reset_index()


def error_budget(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each `source` alone, and one for "all", at each setting and non-zero noise scale.

    `error_share` is the source's RMS error over that of all sources together. `accuracy_share` is
    the same ratio for `accuracy_lost`, the gap to the classical classifier, and is NaN unless all
    sources together lose some. Shares need not add up to 1: biases may cancel or compound, random
    errors add in quadrature, and a label flips only past a threshold.
    """
    rows = finished(rows)
    settings = settings_in(rows)
    # Sources alone run with exact probabilities, whatever the simulator of the whole.
    shared = settings_in(rows, "noise_source", "noise_scale", "shots", "simulator")
    families: dict[tuple[Any, ...], dict[_Run, _Repeats]] = {}
    for row in rows.astype(object).where(rows.notna(), None).to_dict("records"):
        runs = families.setdefault(tuple(row[name] for name in shared), {})
        run = _Run(*map(row.get, _Run._fields))
        runs.setdefault(run, {})[tuple(map(row.get, REPEATS))] = row
    entries = [
        entry
        for runs in families.values()
        for run in runs
        if run.noise_source == "all" and run.noise_scale
        for entry in _budget_of(_parts_of(run, runs))
    ]
    kept = [name for name in settings if name != "noise_source"]
    return pd.DataFrame(entries, columns=kept + _BUDGET).astype(rows.dtypes[kept].to_dict())


def break_even(rows: pd.DataFrame, margin: float = MARGIN) -> pd.DataFrame:
    """For each setting swept over noise scale, how much noise its accuracy can bear.

    `break_even` is the largest swept scale up to which mean accuracy stays within `margin` of the
    classical mean. `qnnc.study.edge.edge` describes the other columns.
    """
    margin = check_margin(margin)
    means = summarize(rows).dropna(subset="noise_scale")
    if "noise_source" in means:
        means = means[means["noise_source"] != "shots"]
    settings = settings_in(means, "noise_scale")
    entries = []
    for curve in groups(means, settings):
        # The allowance keeps a loss of exactly the margin from failing by rounding.
        holds = curve["classical_accuracy"] - curve["accuracy"] <= margin + 1e-12
        entries.append([*curve.iloc[0][settings], *edge(curve["noise_scale"], holds).values()])
    table = pd.DataFrame(entries, columns=settings + EDGE_COLUMNS)
    return table.astype(means.dtypes[settings].to_dict())


def _parts_of(whole: _Run, runs: dict[_Run, _Repeats]) -> dict[str, _Repeats]:
    """The rows of each source alone that match `whole`, and then its own."""
    parts = {}
    for source in ERROR_SOURCES:
        scale, shots = (0, whole.shots) if source == "shots" else (whole.noise_scale, None)
        matches = (
            _Run(source, scale, shots, name) for name in (whole.simulator, *names.SIMULATORS)
        )
        if match := next((run for run in matches if run in runs), None):
            parts[source] = runs[match]
    # Shots alone belong to every scale, also to those at which no budget was asked for.
    others = any(run.noise_source in names.NOISE_SOURCES for run in runs)
    return (
        {} if not parts or (others and list(parts) == ["shots"]) else parts | {"all": runs[whole]}
    )


def _budget_of(parts: dict[str, _Repeats]) -> list[dict[str, Any]]:
    # A sweep cut short has more repeats of some sources. Compare them on the same splits.
    repeats = [r for r in parts.get("all", ()) if all(r in part for part in parts.values())]
    if not repeats:
        return []
    entries: list[dict[str, Any]] = []
    for source, part in parts.items():
        values = {name: np.array([part[r][name] for r in repeats], float) for name in MEASURES}
        lost = values["classical_accuracy"] - values["accuracy"]
        se = lost.std(ddof=1) / np.sqrt(len(lost)) if len(lost) > 1 else np.nan
        entries.append(
            parts["all"][repeats[0]]
            | {name: value.mean() for name, value in values.items()}
            | {"source": source, "repeats": len(repeats)}
            | {"accuracy_lost": lost.mean(), "accuracy_lost_se": se}
        )
    for share, measure in (("error_share", "distance_rmse"), ("accuracy_share", "accuracy_lost")):
        total = entries[-1][measure]
        for entry in entries:
            entry[share] = entry[measure] / total if total > 1e-12 else np.nan
    return entries
