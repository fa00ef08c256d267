"""Sets each source of error beside all of them together, on each split that has them all."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qnnc import names
from qnnc.study.stats.intervals import ROUNDING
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


def budgets(rows: pd.DataFrame) -> Iterator[tuple[_Row, dict[str, dict[str, np.ndarray]]]]:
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


def share_of(part: Any, whole: Any) -> np.ndarray:
    """The ratio, or NaN where the whole is not positive."""
    return np.asarray(part) / np.where(whole > ROUNDING, whole, np.nan)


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
    for row, sources in budgets(rows):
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
            entries.append(dict(part.iloc[0][settings]) | entry)
    return table_like(rows, entries, settings, _BY_PLACEMENT)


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
