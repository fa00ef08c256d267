"""Scores each of the paper's subroutines under a chip's noise."""

import math
import os
import shlex
import warnings
from collections.abc import Mapping
from itertools import product
from typing import Any

import pandas as pd

from qnnc import checks
from qnnc.circuits.subroutines.catalog import SUBROUTINES
from qnnc.names import NOISE_SOURCES
from qnnc.options.chip import ERRORS
from qnnc.study.experiments.subroutine_point import (
    EXECUTION,
    SCORES,
    TRAJECTORIES,
    SubroutinePoint,
)
from qnnc.study.own_files import REPORT_FILES
from qnnc.study.stats.reference import reference_scale
from qnnc.study.sweeps.grid import axis_list, listed
from qnnc.study.sweeps.point import SWEPT, split_scale
from qnnc.study.sweeps.run import check_size, run_points
from qnnc.study.sweeps.store import Store
from qnnc.study.sweeps.sweep_file import flag_words

NOISE_SCALES = (0, 0.1, 0.3, 1, 3, 10, 30)
AXES = {SWEPT[field].sweep_name: field for field in EXECUTION}
"""Each keyword that a sweep has too, and the column that it fills."""


def score_subroutines(
    names: Any = None,
    *,
    devices: Any = "willow_pink",
    noise_scales: Any = NOISE_SCALES,
    size: Any = None,
    bits: Any = None,
    copies: Any = None,
    budget: bool = False,
    trajectories: int = TRAJECTORIES,
    repeats: int = 1,
    seed: int = 0,
    random_state: Any = None,
    out: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> pd.DataFrame:
    """Run subroutines on inputs whose right outcomes are known, and return a row for each setting.

    As in `sweep`, a list makes a setting an axis of the grid.

    Args:
        names: Subroutines from `qnnc compile --list`. By default, all that have the sizes given.
        devices, noise_scales: As for `sweep`. If one of the chip's errors is given, the default
            scale is 1.
        size, bits, copies: The number of vectors or indices, of bits in a number, and of estimates.
            A subroutine that is named and has no such size refuses it.
        budget: Also run each source of noise alone, at the scale nearest to 1.
        trajectories: How many shots score a circuit that is too wide for exact probabilities.
        repeats: How many times to draw the random placement, the drift and the trajectories.
        seed, random_state: Two names for the seed of those draws.
        out: A folder for the points, results.csv and report.html. Running again resumes.
        n_jobs, scheduler, progress: As for `sweep`.
        **settings: The axes `noise_sources`, `placement`, `run_on`, `drift` and `simulator`, and
            the chip's errors, such as `two_qubit_error`.

    Returns:
        A DataFrame. `success` is the probability of a right outcome, `ideal_success` is that
        without noise, and `dead_chip_success` is the better of all zeros and random bits.
        `lead_kept` is 1 at the second and 0 at the third. `fidelity` is the classical fidelity of
        the outcomes to the ideal ones. `success_se` is 0 unless trajectories ran. A point that
        failed has its reason in `error`.

    >>> import qnnc
    >>> rows = qnnc.score_subroutines("comparator", noise_scales=[0, 1], progress=False)
    >>> rows[["noise_scale", "success", "ideal_success", "dead_chip_success"]].round(1)
       noise_scale  success  ideal_success  dead_chip_success
    0          0.0      1.0            1.0                0.1
    1          1.0      0.9            1.0                0.1
    """
    if random_state is not None:
        if seed != 0:
            raise ValueError("seed and random_state are one setting; give only one of them")
        seed = checks.seed_from(random_state)
    seed, repeats = checks.whole_number("seed", seed, 0), checks.whole_number("repeats", repeats)
    if not isinstance(budget, bool):
        raise ValueError(f"budget must be true or false, not {budget!r}")
    given = {"devices": devices} | {
        checks.one_of("setting", k, AXES): settings[k] for k in settings
    }
    if noise_scales is not NOISE_SCALES:
        given["noise_scales"] = noise_scales
    axes = {name: axis_list(name, value) for name, value in given.items()}
    sizes = {"size": size, "bits": bits, "copies": copies}
    sizes = {name: listed(name, value) for name, value in sizes.items() if value is not None}
    names = None if names is None else listed("names", names)
    grids = _grids(axes | sizes | {"subroutine": names or _having(sizes)}, budget)
    check_size(repeats * sum(math.prod(map(len, grid.values())) for grid in grids))
    points = [
        SubroutinePoint(
            **dict(zip(grid, values, strict=True)), trajectories=trajectories, seed=seed, repeat=n
        )
        for n in range(repeats)
        for grid in grids
        for values in product(*grid.values())
    ]
    _check_effect(axes, points, budget)
    running = {"budget": budget, "trajectories": trajectories, "repeats": repeats, "seed": seed}
    running = {name: value for name, value in running.items() if value != _DEFAULTS[name]}
    command = _command(names, axes | sizes | running | {"out": out and str(out)})
    if out is not None:
        Store(out, SCORES).check(REPORT_FILES)
    rows = run_points(
        points, out, n_jobs, scheduler, command=command, progress=progress, kind=SCORES
    )
    if out is not None:
        # Matplotlib takes a second to import, and workers never need it.
        from qnnc.study.reports.report import write_report

        write_report(out)
    return rows


_DEFAULTS = dict(score_subroutines.__kwdefaults__ or {})


def _having(sizes: Mapping[str, Any]) -> list[str]:
    return [name for name, entry in SUBROUTINES.items() if sizes.keys() <= entry.sizes.keys()]


def _grids(axes: dict[str, list[Any]], budget: bool) -> list[dict[str, list[Any]]]:
    """The values of each field: for the scores, and then for any budget."""
    grid = {AXES.get(name, name): values for name, values in axes.items()}
    # Reading each value here loads each device file once.
    for field in grid.keys() & {"device", "run_on", *ERRORS}:
        grid[field] = list(map(SWEPT[field].read, grid[field]))
    # Errors in the chip's own units are meant as they stand.
    in_own_units = any(value is not None for field in ERRORS for value in grid.get(field, []))
    scales = grid.setdefault("noise_scale", [1] if in_own_units else list(NOISE_SCALES))
    if not budget:
        return [grid]
    plain = [split_scale(scale)[0] for scale in scales]
    nearest = reference_scale(pd.DataFrame({"noise_scale": plain}))
    if not nearest:
        raise ValueError("an error budget needs noise; give a noise scale above 0")
    near = [scale for scale, value in zip(scales, plain, strict=True) if value == nearest]
    return [grid, grid | {"noise_scale": near, "noise_source": ["all", *NOISE_SOURCES]}]


def _check_effect(axes: dict[str, list[Any]], points: list[SubroutinePoint], budget: bool) -> None:
    if any(point.noise_scale for point in points):
        return
    if budget:
        raise ValueError("an error budget needs a device's noise; give a device, or drop --budget")
    moot, need = axes.keys() - {"devices", "simulator"}, "a device"
    if any(point.device for point in points):
        moot, need = moot - {"noise_scales", "placement"}, "a noise scale above 0"
    for name in sorted(moot):
        warnings.warn(f"{name} has no effect; it needs {need}", stacklevel=3)


def _command(names: list[str] | None, settings: dict[str, Any]) -> str:
    """The command for these keywords; the call, if some device exists only in memory."""
    chips = [*settings["devices"], *settings.get("run_on", [])]
    if all(chip is None or isinstance(chip, str | os.PathLike) for chip in chips):
        return shlex.join(["qnnc", "subroutines", *(names or []), *flag_words(settings)])
    keywords = ", ".join(f"{name}={value!r}" for name, value in settings.items())
    return f"qnnc.score_subroutines({names!r}, {keywords})"
