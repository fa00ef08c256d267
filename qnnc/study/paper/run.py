"""Runs the chosen experiments and gathers what they say."""

import logging
import os
import shlex
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from qnnc import checks
from qnnc import names as words
from qnnc.data.datasets import Dataset, load_dataset
from qnnc.hardware.device import Device
from qnnc.hardware.device_file import load_device
from qnnc.study.paper import pixels
from qnnc.study.paper.accuracy import absent_section, task_section
from qnnc.study.paper.advantage import advantage_section
from qnnc.study.paper.baselines import baselines_section
from qnnc.study.paper.chebyshev import chebyshev_section
from qnnc.study.paper.claims import VERDICTS, counted_verdicts
from qnnc.study.paper.curves import Results, TaskPoints
from qnnc.study.paper.folder import check_destination
from qnnc.study.paper.haar import haar_section
from qnnc.study.paper.protocol import FULL, QUICK
from qnnc.study.paper.report import QUICK_WARNING, claims_table, write_report
from qnnc.study.paper.section import Shown
from qnnc.study.paper.tasks import TASKS, load_raw_digits, load_task_data
from qnnc.study.sweeps.run import run_points
from qnnc.study.sweeps.store import Store

_log = logging.getLogger(__name__)
_ANALYSES = {
    "haar": haar_section,
    "advantage": advantage_section,
    "baselines": baselines_section,
    "chebyshev": chebyshev_section,
}


@dataclass(frozen=True, eq=False)
class Reproduction:
    """`claims` has a row for each statement of the paper, and `tables` the data of each figure.

    `notes` says what limits this run, `failed` counts the sweep points that could not be computed,
    and `report` is the page, if one was written. `beyond` has the results on which the paper makes
    no statement, each as a text and the rows of a table.
    """

    claims: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    notes: list[str]
    failed: int
    report: Path | None
    beyond: tuple[Shown, ...] = ()

    @property
    def counts(self) -> pd.DataFrame:
        """How many have each verdict: a row "claim" for the paper's findings, and a row "check"."""
        counted = counted_verdicts(self.claims["kind"], self.claims["verdict"])
        rows = [list(map(verdicts.count, VERDICTS)) for verdicts in counted.values()]
        return pd.DataFrame(rows, index=list(counted), columns=list(VERDICTS))


def reproduce(
    names: str | Iterable[str] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    quick: bool = False,
    gaussian_on: str = "squared",
    devices: Any = None,
    diabetes: str | os.PathLike[str] | Dataset | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool = True,
    **table_options: Any,
) -> Reproduction:
    """Rerun the paper's experiments, and judge each figure that it states against ours.

    Args:
        names: Some of `qnnc.names.EXPERIMENTS`. None runs all whose data are at hand.
        out: A folder for report.html, claims.csv, tables/ and figures/. The points are kept in
            its sweep/, so running again resumes. Only files that qnnc wrote are replaced.
        quick: Coarser grids, fewer repeats and, by default, willow_pink alone.
        gaussian_on: Whether the Gaussian error falls on the "squared" distance or the "distance".
        devices: Names, device files or `Device`s. The default is Google's three.
        diabetes: Your copy of the Pima diabetes data, read with `read_table`'s `table_options`.
        seed: Seeds every split and every draw.
        n_jobs: Worker processes, or -1 for one on each core.
        progress: Whether to show the estimated time and a progress bar.

    Returns:
        A `Reproduction`. Its `claims` has a row for each statement, with the paper's figure, ours,
        a `verdict` and a `kind`. Its `counts` sums up the verdicts, with each of the paper's claims
        counted once and the sanity checks apart. Its `tables` holds the data of each figure.

    Raises:
        ValueError: For bad input, or a named experiment without its data, before any long work.

    >>> import qnnc
    >>> result = qnnc.reproduce("haar", quick=True)
    >>> result.counts
           reproduced  close  not reproduced  not run
    claim           1      0               1        0
    check           1      0               0        0
    """
    asked = [checks.one_of("experiment", name, words.EXPERIMENTS) for name in _listed(names)]
    chosen = [name for name in words.EXPERIMENTS if name in asked or not asked]
    if not isinstance(quick, bool):
        raise ValueError(f"quick must be True or False, not {quick!r}")
    if n_jobs not in (None, -1):
        checks.whole_number("n_jobs", n_jobs)
    protocol = QUICK if quick else FULL
    protocol = replace(
        protocol,
        gaussian_on=checks.one_of("gaussian_on", gaussian_on, words.GAUSSIAN_TARGETS),
        devices=_devices(protocol.devices if devices is None else devices),
        seed=checks.whole_number("seed", seed, low=0),
    )
    own = _own_data(diabetes, table_options, "diabetes" in chosen)
    layouts, absent = {}, {}
    for name in (name for name in chosen if name in TASKS):
        try:
            layouts[name] = TaskPoints(TASKS[name], load_task_data(name, own), protocol)
        except ValueError as error:
            if asked or (name == "diabetes" and own):
                raise
            absent[name] = str(error)
    running = [name for name in chosen if name not in absent]
    folder = None if out is None else _checked_folder(out, running)
    raw = pixels.PixelRuns(load_raw_digits(), protocol) if "digits" in layouts else None
    notes = [QUICK_WARNING] if quick else []
    notes += [f"{name} is not run: {why}." for name, why in absent.items()]
    flags = {"out": out, "gaussian_on": gaussian_on if gaussian_on != "squared" else None}
    flags |= {"devices": devices, "diabetes": diabetes, "seed": seed or None} | table_options
    command = _command([*asked, *["--quick"] * quick], flags)

    sections = {name: absent_section(TASKS[name], why) for name, why in absent.items()}
    failed = 0
    if layouts:
        with TemporaryDirectory() if folder is None else nullcontext(folder) as root:
            # Even a run that keeps nothing reads samples of distances back from the store.
            store = Store(Path(root) / "sweep")
            points = [point for layout in layouts.values() for point in layout.points()]
            points += [point for repeats in raw.runs for point in repeats] if raw else []
            rows = run_points(points, store.folder, n_jobs, command=command, progress=progress)
            results = Results(rows)
            sections |= {name: task_section(one, results, store) for name, one in layouts.items()}
        if raw:
            digits, table = sections["digits"], raw.table(results)
            more = digits.tables | {pixels.TABLE: table}
            sections["digits"] = replace(digits, tables=more, beyond=(raw.shown(table),))
        errors = rows["error"].dropna()
        if failed := len(errors):
            notes.append(f"{failed:,} points failed and are left out; the first: {errors.iloc[0]}")
    sections |= {name: _ANALYSES[name](protocol) for name in chosen if name in _ANALYSES}
    sections = {name: sections[name] for name in chosen}
    page = None
    if folder is not None:
        _log.info("Drawing the figures")
        page = write_report(folder, sections, protocol, notes, command)
    tables = {stem: table for one in sections.values() for stem, table in one.tables.items()}
    beyond = tuple(shown for one in sections.values() for shown in one.beyond)
    return Reproduction(claims_table(sections), tables, notes, failed, page, beyond)


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _devices(given: Any) -> tuple[Device, ...]:
    devices = tuple(map(load_device, _listed(given)))
    taken = [*words.DISTANCE_SOURCES, *(device.name for device in devices)]
    if not devices:
        raise ValueError("devices is empty; name at least one, such as willow_pink")
    for device in devices:
        if taken.count(device.name) > 1:
            raise ValueError(f"two curves would be named {device.name}; drop or rename that device")
    return devices


def _own_data(source: Any, table_options: dict[str, Any], wanted: bool) -> Dataset | None:
    if source is None:
        if table_options:
            raise ValueError(
                f"{next(iter(table_options))} is not an option of reproduce, unless it says how to "
                "read a file given with --diabetes; leave it out"
            )
        return None
    if not wanted:
        raise ValueError("a diabetes file is given, but diabetes is not named; add it to the names")
    return load_dataset(source, **table_options)


def _checked_folder(out: str | os.PathLike[str], experiments: list[str]) -> Path:
    store = Store(out)
    if store.sweeps():
        raise ValueError(f"{store.folder} holds a sweep and its report; give another folder")
    check_destination(store.folder, experiments)
    return store.folder


def _command(arguments: list[str], flags: dict[str, Any]) -> str:
    """The command line that does the same. An object made in Python stands as its name."""
    line = ["qnnc", "reproduce", *arguments]
    for name, value in flags.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            line.append(f"--{flag}" if value else f"--no-{flag}")
        elif value is not None:
            items = (v.name if isinstance(v, Device | Dataset) else str(v) for v in _listed(value))
            line += [f"--{flag}", ",".join(items)]
    return shlex.join(line)
