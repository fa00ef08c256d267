"""Writes the report of a folder of points, from the stored points alone."""

import os

import pandas as pd

from qnnc.study.experiments.subroutine_point import SCORES
from qnnc.study.figures.style import styled
from qnnc.study.labels import figure_title
from qnnc.study.own_files import REPORT_FILES
from qnnc.study.reports.classifiers import classifiers_page
from qnnc.study.reports.page import Page
from qnnc.study.reports.subroutines import subroutines_page
from qnnc.study.stats.break_even import MARGIN, check_margin
from qnnc.study.sweeps.rows import groups
from qnnc.study.sweeps.store import Store, stored_kind


def write_report(folder: str | os.PathLike[str], *, margin: float | str = MARGIN) -> pd.DataFrame:
    """Write report.html, figures/ and results.csv in a folder of points, and return the rows.

    The folder is that of a sweep or of `score_subroutines`. It reads the stored points alone, and
    runs nothing. `margin` is that of `break_even`.
    """
    margin = check_margin(margin)
    store = Store(folder, SCORES) if stored_kind(folder) == SCORES.name else Store(folder)
    if not any(any((store.folder / kind).glob("*.json")) for kind in ("points", "failed")):
        raise ValueError(f"{store.folder} holds no points; give the --out folder of a sweep")
    store.check(REPORT_FILES)
    with store.lock:
        rows, superseded = store.write_tables()
        if rows.empty:
            raise ValueError(f"{store.folder} holds no current point; run its sweep again")
        _build(store, rows, len(superseded), margin).save(store.folder / "report.html")
    return rows


@styled()
def _build(store: Store, rows: pd.DataFrame, n_superseded: int, margin: float | str) -> Page:
    page = subroutines_page(rows) if "subroutine" in rows else classifiers_page(store, rows, margin)
    if n_superseded:
        page.section("Superseded points")
        page.text(
            f"{n_superseded:,} more points come from other contents of the same data sets or "
            "devices, or from other library versions. They are in `superseded.csv`, and count in "
            "nothing here."
        )
    _failures(page, rows)
    _skipped(page, store)
    _reproduction(page, store, rows)
    return page


def _failures(page: Page, rows: pd.DataFrame) -> None:
    failed = rows[rows["error"].notna()]
    if len(failed):
        page.section("Failed points")
        page.text("Running the sweep again tries these again.")
        table = []
        for part in groups(failed, ["error"]):
            names = ", ".join(part["subroutine"].unique()) if "subroutine" in part else ""
            shared = names or figure_title(part, rows)
            table.append({"setting": shared, "points": len(part), "error": part["error"].iloc[0]})
        page.table(table, "Reasons")


def _skipped(page: Page, store: Store) -> None:
    if store.skipped:
        page.section("Skipped files")
        page.text("These files count in nothing here. Running the sweep again replaces its own.")
        for name, reason in sorted(store.skipped.items()):
            page.text(f"{name}: {reason}")


def _reproduction(page: Page, store: Store, rows: pd.DataFrame) -> None:
    page.section("Reproduce")
    sweeps = store.sweeps()
    commands = dict.fromkeys(sweep["command"] for sweep in sweeps if sweep["command"])
    if commands:
        page.code("\n".join(commands))
    else:
        page.text("No command is on record. `results.csv` has every setting of every point.")
    inputs = [
        {"input": name, "SHA-256 starts": fingerprint}
        for kind in ("dataset", "device")
        if kind in rows
        for name, fingerprint in rows[[kind, f"{kind}_hash"]].drop_duplicates().to_numpy()
        if fingerprint != "none"
    ]
    page.table(inputs)
    if sweeps:
        page.text(f"Computed with {', '.join(map(' '.join, sweeps[-1]['versions'].items()))}.")
