"""Sets each source of error beside all of them together, on each split that has them all."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qnnc import names
from qnnc.study.stats.controls import FLOORS
from qnnc.study.stats.intervals import share_of
from qnnc.study.sweeps.point import ERROR_SOURCES
from qnnc.study.sweeps.rows import (
    CONTROLS,
    MEASURES,
    REPEATS,
    groups,
    keys,
    scored,
    settings_in,
    table_like,
)

_BUDGET = ["source", "repeats", "distance_rmse", "error_share", "distance_bias", "distance_spread"]
_BUDGET += ["nearest_found", "accuracy", "accuracy_lost", "accuracy_lost_se", "accuracy_share"]
_BUDGET += ["error_share_min", "error_share_max", "gap", *CONTROLS]
_BY_PLACEMENT = ["source", "placements", "error_share", "error_share_min", "error_share_max"]
_BY_PLACEMENT += ["largest_on"]
_MEASURED = (*MEASURES, *CONTROLS)

_Row = dict[str, Any]
_Repeats = dict[tuple[Any, ...], _Row]


class _Run(NamedTuple):
    """The settings in which the points of one budget differ."""

    noise_source: Any
    noise_scale: Any
    shots: Any
    allocation: Any
    simulator: Any


def error_budget(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each `source` alone and one for "all", at each setting and non-zero scale.

    It needs a sweep with `budget=True`. `error_share` is the source's RMS error over that of all
    sources together, and `error_share_min` and `error_share_max` are its range over the repeats.
    `accuracy_share` is the same ratio for `accuracy_lost`, the gap to the classical classifier, and
    is NaN unless all sources together lose some. Shares need not add up to 1: biases may cancel or
    compound, random errors add in quadrature, and a label flips only past a threshold. `gap`
    is all that there is to lose: the classical accuracy minus the floor, as in `gap_kept`.

    In the shallow encoding, "loading" is a source too. The errors and the losses of the others are
    then measured from the noiseless circuit, so that they leave it out.

    >>> import qnnc
    >>> small = dict(n_train=9, n_test=6, pca=2, noise_scales=1, repeats=1, progress=False)
    >>> qnnc.error_budget(qnnc.sweep("iris", budget=True, **small))["source"].tolist()
    ['one_qubit', 'two_qubit', 'coherent', 't1', 'dephasing', 'readout', 'shots', 'all']
    """
    rows = scored(rows)
    entries = [
        row | {"source": source} | _budget_entry(part, sources["all"])
        for row, sources in _budgets(rows)
        for source, part in sources.items()
    ]
    return table_like(rows, entries, settings_in(rows, "noise_source"), _BUDGET)


def placement_budget(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each source's share of the distance error, with its range over placements.

    It needs a sweep with `budget=True` and several placements. Each repeat of `placement="random"`
    counts as one placement, and any other value as one, averaged over its repeats. There is a row
    for each `source`, setting and non-zero noise scale. `error_share` is the mean over the
    `placements`, `error_share_min` and `error_share_max` its range, and `largest_on` the number of
    placements on which this source alone gives the largest error.

    >>> import qnnc
    >>> small = dict(n_train=9, n_test=6, pca=2, noise_scales=1, repeats=2, progress=False)
    >>> table = qnnc.placement_budget(qnnc.sweep("iris", placement="random", budget=True, **small))
    >>> set(table["placements"].tolist()), int(table["largest_on"].sum())
    ({2}, 2)
    """
    rows = scored(rows)
    settings = settings_in(rows, "noise_source", "placement")
    placed = []
    for row, sources in _budgets(rows):
        errors = pd.DataFrame({name: part["distance_rmse"] for name, part in sources.items()})
        if row.get("placement") != "random":
            errors = errors.mean().to_frame().T
        for _, error in errors.dropna().iterrows():
            shares = error.drop("all") / error["all"]
            placed.append({name: row[name] for name in settings} | {"shares": shares})
    entries = []
    for part in groups(pd.DataFrame(placed, columns=[*settings, "shares"]), settings):
        table = pd.DataFrame(list(part["shares"])).dropna(axis="columns")
        if len(table) < 2 or table.empty:
            continue
        leaders = table.idxmax(axis="columns")
        for source, share in table.items():
            values = [source, len(table), *share.agg(["mean", "min", "max"])]
            entry = dict(zip(_BY_PLACEMENT, [*values, (leaders == source).sum()], strict=True))
            entries.append(part.iloc[0][settings].to_dict() | entry)
    return table_like(rows, entries, settings, _BY_PLACEMENT)


def is_over_placements(budget: pd.DataFrame) -> bool:
    """Whether some of these rows of `error_budget` are means over several random placements."""
    return "placement" in budget and any(
        (budget["placement"] == "random") & (budget["repeats"] > 1)
    )


def _budgets(rows: pd.DataFrame) -> Iterator[tuple[_Row, dict[str, dict[str, np.ndarray]]]]:
    """For each setting with a budget, one of its rows and each source's measures on each split.

    `rows` are `scored`. The source "all" comes last.
    """
    if "noise_source" not in rows or rows["noise_source"].nunique() < 2:
        return
    shared = settings_in(rows, *_Run._fields)
    families: dict[tuple[Any, ...], dict[_Run, _Repeats]] = {}
    for row in (dict(zip(rows, cells, strict=True)) for cells in keys(rows, list(rows))):
        runs = families.setdefault(tuple(row[name] for name in shared), {})
        run = _Run(*map(row.get, _Run._fields))
        runs.setdefault(run, {})[tuple(map(row.get, REPEATS))] = row
    for runs in families.values():
        for whole in (run for run in runs if run.noise_source == "all" and run.noise_scale):
            parts = _parts_of(whole, runs)
            # A sweep cut short has more repeats of some sources. Compare them on the same splits.
            repeats = [r for r in runs[whole] if all(r in part for part in parts.values())]
            if not (parts and repeats):
                continue
            wholes = [runs[whole][r] for r in repeats]
            sources = {
                source: [_hardware_alone(part[r]) for r in repeats]
                for source, part in parts.items()
            }
            if all(row["loading_rmse"] is not None for row in wholes):
                sources["loading"] = [_loading_alone(row) for row in wholes]
            sources["all"] = wholes
            yield wholes[0], {source: _columns(part) for source, part in sources.items()}


def _budget_entry(part: dict[str, np.ndarray], whole: dict[str, np.ndarray]) -> dict[str, Any]:
    lost, all_lost = (side["classical_accuracy"] - side["accuracy"] for side in (part, whole))
    errors, all_errors = part["distance_rmse"], whole["distance_rmse"]
    shares = share_of(errors, all_errors)
    floor = np.max([whole[name].mean() for name in FLOORS])
    return {name: values.mean() for name, values in part.items()} | {
        "gap": whole["classical_accuracy"].mean() - floor,
        "repeats": len(lost),
        "error_share": float(share_of(errors.mean(), all_errors.mean())),
        "error_share_min": shares.min(),
        "error_share_max": shares.max(),
        "accuracy_lost": lost.mean(),
        "accuracy_lost_se": lost.std(ddof=1) / np.sqrt(len(lost)) if len(lost) > 1 else np.nan,
        "accuracy_share": float(share_of(lost.mean(), all_lost.mean())),
    }


def _parts_of(whole: _Run, runs: dict[_Run, _Repeats]) -> dict[str, _Repeats]:
    """The rows of each source alone that match `whole`."""
    parts = {}
    for source in ERROR_SOURCES:
        # The device's sources run with exact probabilities, whatever the simulator of the whole.
        own = (
            (0, whole.shots, whole.allocation)
            if source == "shots"
            else (whole.noise_scale, None, None)
        )
        matches = (
            _Run._make((source, *own, name)) for name in (whole.simulator, *names.SIMULATORS)
        )
        if match := next((run for run in matches if run in runs), None):
            parts[source] = runs[match]
    # Shots alone belong to every scale, also to those at which no budget was asked for.
    others = any(run.noise_source in names.NOISE_SOURCES for run in runs)
    return {} if others and list(parts) == ["shots"] else parts


def _hardware_alone(row: _Row) -> _Row:
    """Every point loads its vectors, so a source is measured from the noiseless circuit."""
    if row["loading_rmse"] is None:
        return row
    return row | _errors(row, "hardware") | {"classical_accuracy": row["noiseless_accuracy"]}


def _loading_alone(row: _Row) -> _Row:
    scores = {name: row[f"noiseless_{name}"] for name in ("accuracy", "nearest_found")}
    return row | _errors(row, "loading") | scores | {"label_agreement": None}


def _errors(row: _Row, cause: str) -> _Row:
    rmse, bias = np.array([row[f"{cause}_rmse"], row[f"{cause}_bias"]], dtype=float)
    spread = np.sqrt(np.maximum(rmse**2 - bias**2, 0))
    return {"distance_rmse": rmse, "distance_bias": bias, "distance_spread": spread}


def _columns(rows: list[_Row]) -> dict[str, np.ndarray]:
    return {name: np.array([row[name] for row in rows], dtype=float) for name in _MEASURED}
