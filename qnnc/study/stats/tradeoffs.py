"""What accuracy costs: the best depth of shallow loading, and the shots that adapting saves."""

from collections.abc import Iterator

import pandas as pd

from qnnc.study.stats.controls import floor_column
from qnnc.study.stats.intervals import ROUNDING, difference
from qnnc.study.sweeps.rows import REPEATS, groups, scored, settings_in, table_like

_OF_BEST = ["two_qubit_gates", "accuracy", "noiseless_accuracy", "classical_accuracy"]
_DEPTH = ["best_layers", "repeats", *_OF_BEST, "loading_fidelity", "floor"]
_DEPTH += ["as_good_from", "as_good_to", "deepest_swept"]
_SAVINGS = ["repeats", "uniform_shots", "adaptive_shots", "times_fewer"]
_SAVINGS += ["uniform_chip_seconds", "adaptive_chip_seconds"]
_SAVINGS += ["uniform_accuracy", "classical_accuracy", "floor"]
_SAVINGS += [
    f"{name}_change{end}" for name in ("accuracy", "nearest_found") for end in ("", "_low", "_high")
]


def best_depth(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each setting swept over `layers`: the depth with the highest mean accuracy.

    That is `best_layers`, the shallowest among equals, on the splits that every depth has. Beside
    it stand its `two_qubit_gates`, and its accuracy with noise, without, and of the controls.
    `as_good_from` and `as_good_to` are the fewest and the most layers that are not surely worse, by
    a paired 95% interval over repeats. If the best is `deepest_swept`, more layers may do better.
    The best of several means is too high on average, so confirm its accuracy with another seed.

    >>> import qnnc
    >>> small = dict(n_train=9, n_test=6, noise_scales=1, repeats=2, progress=False)
    >>> rows = qnnc.sweep("iris", encodings="shallow", layers=[1, 2], **small)
    >>> qnnc.best_depth(rows)[["device", "deepest_swept"]].to_dict("records")
    [{'device': 'willow_pink', 'deepest_swept': 2}]
    """
    rows = scored(rows)
    settings, entries = settings_in(rows, "layers"), []
    for curve in _along(rows, "layers"):
        depths = {int(n): part for n, part in _on_shared_splits(curve, "layers").groupby("layers")}
        if len(depths) < 2:
            continue
        layers = max(depths, key=lambda n: round(depths[n]["accuracy"].mean(), 12))
        best = depths[layers]
        rivals = [n for n, part in depths.items() if not difference(best, part).low > ROUNDING]
        means = best[[*_OF_BEST, "loading_fidelity", floor_column(best)]].astype(float).mean()
        values = [layers, len(best), *means, min(rivals), max(rivals), max(depths)]
        entries.append(best.iloc[0][settings].to_dict() | dict(zip(_DEPTH, values, strict=True)))
    return table_like(rows, entries, settings, _DEPTH)


def shot_savings(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each setting that ran with both allocations: what adapting saves and costs.

    `uniform_shots` and `adaptive_shots` are the mean shots spent on a split, and `times_fewer` is
    their ratio. The two `_chip_seconds` are a model. `accuracy_change` and `nearest_found_change`
    are adaptive minus uniform, and `_low` and `_high` the ends of their paired 95% intervals.
    `uniform_accuracy` stands beside its controls, `classical_accuracy` and `floor`.

    >>> import qnnc
    >>> small = dict(n_train=30, n_test=6, noise_scales=1, repeats=2, progress=False)
    >>> rows = qnnc.sweep("iris", allocation=["uniform", "adaptive"], shots=10_000, **small)
    >>> bool(qnnc.shot_savings(rows)["times_fewer"].item() > 2)
    True
    """
    rows = scored(rows)
    settings, entries = settings_in(rows, "allocation"), []
    for part in _along(rows, "allocation"):
        sides = dict(list(_on_shared_splits(part, "allocation").groupby("allocation")))
        if len(sides) < 2:
            continue
        uniform, adaptive = sides["uniform"], sides["adaptive"]
        shots = [side["shots_spent"].astype(float).mean() for side in (uniform, adaptive)]
        values = [len(uniform), *shots, shots[0] / shots[1]]
        values += [side["chip_seconds"].mean() for side in (uniform, adaptive)]
        values += [*uniform[["accuracy", "classical_accuracy", floor_column(uniform)]].mean()]
        values += [*difference(adaptive, uniform), *difference(adaptive, uniform, "nearest_found")]
        entries.append(part.iloc[0][settings].to_dict() | dict(zip(_SAVINGS, values, strict=True)))
    return table_like(rows, entries, settings, _SAVINGS)


def _along(rows: pd.DataFrame, setting: str) -> Iterator[pd.DataFrame]:
    """The groups of rows that differ in nothing but `setting`, if that was swept."""
    if setting in rows and rows[setting].nunique() > 1:
        yield from groups(rows.dropna(subset=setting), settings_in(rows, setting))


def _on_shared_splits(rows: pd.DataFrame, setting: str) -> pd.DataFrame:
    return rows[rows.groupby(REPEATS)[setting].transform("nunique") == rows[setting].nunique()]
