"""The sweep: every combination of settings, on every data set, several times over."""

import os
from collections.abc import Iterator
from typing import Any

import pandas as pd

from qnnc import checks
from qnnc.options.chip import ERRORS
from qnnc.study.own_files import REPORT_FILES
from qnnc.study.stats.break_even import MARGIN, check_margin
from qnnc.study.sweeps.grid import AXES, grid_points, is_unused, listed
from qnnc.study.sweeps.point import Point
from qnnc.study.sweeps.run import run_points
from qnnc.study.sweeps.store import Store
from qnnc.study.sweeps.sweep_file import sweep_command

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
    random_state: Any = None,
    budget: bool = False,
    margin: float | str = MARGIN,
    out: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> pd.DataFrame:
    """Train and score a classifier at each point of a grid, and return a row for each.

    Every option takes one value or a list, and a list makes it an axis of the grid. None means no
    device, exact probabilities, no mitigation or no PCA, and "readout+zne" is one combined value.

    Args:
        data: One or many names, paths or `Dataset`s.
        devices, methods, encodings, classifiers, noise_scales, shots, mitigations, pca: The values
            of the options of those names, which `qnnc sweep --help` describes.
        noise_sources: "all", or sources to run alone: `names.NOISE_SOURCES` and "shots".
        repeats: How many times to split the data. Each repeat draws its own split, shots, random
            placement and drift, and all settings of one repeat share those draws.
        seed, random_state: Two names for the seed of those draws.
        budget: Add each noise source alone, as `analysis.error_budget` needs.
        margin: The loss of accuracy that the report's break-even allows: 0.02 is two points, and
            "0.25gap" is a quarter of the classical classifier's lead over the controls.
        out: A folder for the points, results.csv and report.html. Running again resumes.
        n_jobs: How many local worker processes to use, or -1 for one on each core.
        scheduler: The address of a Dask scheduler to use instead.
        progress: False hides the estimated time and the bars, as `show_progress(False)` does.
        **settings: The axes `distance_sources`, `epsilons` and `train_shares`; any other option of
            the classifiers, such as `n_neighbors`; those of `read_table`, such as `label`; and the
            errors of `Device.with_errors`, with which `noise_scales` defaults to 1 alone.

    Returns:
        A DataFrame with a row for each setting and repeat, which holds the settings, the measures
        and the costs. A point that failed has its reason in the column `error`.

    Raises:
        ValueError: Before any point runs, for bad input, and for an `out` that cannot be written
            or in which a file that qnnc did not write would be replaced.

    >>> import qnnc
    >>> rows = qnnc.sweep(
    ...     "iris", noise_scales=[0, 8], n_train=9, n_test=6, pca=2, repeats=2, progress=False
    ... )
    >>> rows[["noise_scale", "repeat"]]
       noise_scale  repeat
    0          0.0       0
    1          0.0       1
    2          8.0       0
    3          8.0       1
    >>> error = rows.groupby("noise_scale")["distance_rmse"].mean()
    >>> bool(error[8] > error[0])
    True
    """
    given, signature = locals(), _SIGNATURE
    if random_state is not None:
        if seed != signature["seed"]:
            raise ValueError("seed and random_state are one setting; give only one of them")
        seed = checks.seed_from(random_state)
    margin = check_margin(margin)
    if not isinstance(budget, bool):
        raise ValueError(f"budget must be true or false, not {budget!r}")
    axes = {name: given[name] for name in signature if name in AXES}
    defaults = [name for name, value in axes.items() if value is signature[name]]
    grid = {"data": data, **axes, **settings, "repeats": repeats, "seed": seed, "budget": budget}
    grid = {name: listed(name, v) if isinstance(v, Iterator) else v for name, v in grid.items()}
    if "noise_scales" in defaults and any(grid.get(name) is not None for name in ERRORS):
        # Errors in the chip's own units are meant as they stand.
        grid["noise_scales"] = 1
    points = grid_points(**grid, defaults=defaults)
    for name in defaults:
        # Written into the command, a default without effect would draw a warning.
        if is_unused(name, listed(name, grid[name]), points):
            del grid[name]
    reporting = {"margin": None if margin == MARGIN else margin, "out": out and str(out)}
    reporting = {name: value for name, value in reporting.items() if value is not None}
    command = sweep_command(grid.pop("data"), grid | reporting)
    if out is not None:
        Store(out).check(REPORT_FILES)
    rows = run_points(points, out, n_jobs, scheduler, command=command, progress=progress)
    if out is not None:
        # Matplotlib takes a second to import, and workers never need it.
        from qnnc.study.reports.report import write_report

        write_report(out, margin=margin)
    return rows


_SIGNATURE = dict(sweep.__kwdefaults__ or {})
