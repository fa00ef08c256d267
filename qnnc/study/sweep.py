"""The sweep: every combination of settings, on every data set, several times over."""

import os
from collections.abc import Iterator
from typing import Any

import pandas as pd

from qnnc.study.analysis import MARGIN, check_margin
from qnnc.study.grid import grid_points, listed
from qnnc.study.point import Point
from qnnc.study.run import run_points
from qnnc.study.sweep_file import sweep_command

__all__ = ["Point", "run_points", "sweep"]


def sweep(
    data: Any,
    *,
    devices: Any = "willow_pink",
    methods: Any = "inversion",
    encodings: Any = "amplitude",
    classifiers: Any = "neighbors",
    noise_scales: Any = (0, 0.5, 1, 2, 4),
    noise_sources: Any = "all",
    shots: Any = 1000,
    mitigations: Any = None,
    pca: Any = None,
    repeats: int = 3,
    seed: int = 0,
    budget: bool = False,
    margin: float = MARGIN,
    out: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> pd.DataFrame:
    """Train and score a classifier at each point of a grid, and return a row for each.

    Each axis, from `devices` to `pca`, takes one value or a list. None means no device, exact
    probabilities, no mitigation or no PCA, and "readout+zne" is one combined value.

    Args:
        data: One or many names, paths or `Dataset`s.
        noise_sources: "all", or sources to run alone: `names.NOISE_SOURCES` and "shots".
        repeats: Splits of the data. Every setting sees the same ones.
        budget: Add each noise source alone, as `analysis.error_budget` needs.
        margin: The loss of accuracy that the report's break-even allows.
        out: A folder for the points, results.csv and report.html. Running again resumes.
        n_jobs, scheduler, progress: See `run_points`.
        **settings: The axes `distance_sources`, `epsilons` and `train_shares`; any other field of
            `Point`, such as `n_neighbors`; and the options of `read_table`, such as `label`.
    """
    margin = check_margin(margin)
    if not isinstance(budget, bool):
        raise ValueError(f"budget must be true or false, not {budget!r}")
    grid = {
        "data": data,
        "devices": devices,
        "methods": methods,
        "encodings": encodings,
        "classifiers": classifiers,
        "noise_scales": noise_scales,
        "noise_sources": noise_sources,
        "shots": shots,
        "mitigations": mitigations,
        "pca": pca,
        **settings,
        "repeats": repeats,
        "seed": seed,
        "budget": budget,
    }
    grid = {name: listed(name, v) if isinstance(v, Iterator) else v for name, v in grid.items()}
    points = grid_points(**grid)
    reporting = {"margin": None if margin == MARGIN else margin, "out": out and str(out)}
    reporting = {name: value for name, value in reporting.items() if value is not None}
    command = sweep_command(grid.pop("data"), grid | reporting)
    rows = run_points(points, out, n_jobs, scheduler, command=command, progress=progress)
    if out is not None:
        # Matplotlib takes a second to import, and workers never need it.
        from qnnc.study.report import write_report

        write_report(out, margin=margin)
    return rows
