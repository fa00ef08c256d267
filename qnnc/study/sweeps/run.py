"""Runs a list of points: checks them all, skips the stored ones and saves each as it finishes."""

import logging
import os
import sys
import warnings
from collections import Counter
from collections.abc import Iterable
from contextlib import ExitStack, closing, suppress
from typing import Any

import pandas as pd
from joblib import effective_n_jobs

from qnnc import limits
from qnnc.estimate.distances import duration
from qnnc.options.table import read
from qnnc.options.unused import ignoring_moot_options
from qnnc.progress import bar, hidden, is_wanted
from qnnc.study.sweeps import dask_cluster
from qnnc.study.sweeps.base import BasePoint, PointKind, key_of
from qnnc.study.sweeps.compute import code_digest, failure
from qnnc.study.sweeps.local import local_outcomes
from qnnc.study.sweeps.rows import CLASSIFIERS
from qnnc.study.sweeps.store import Store

_log = logging.getLogger(__name__)


def run_points(
    points: Iterable[BasePoint],
    out: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    *,
    command: str = "",
    progress: bool = True,
    kind: PointKind = CLASSIFIERS,
) -> pd.DataFrame:
    """Return a DataFrame with a row for each distinct point, and any failure in its `error`.

    Args:
        out: A folder that stores each point and results.csv. Points found there are not computed.
        n_jobs: Local worker processes; -1 means one for each core.
        scheduler: The address of a Dask scheduler, instead of `n_jobs`.
        command: What the report shows as the way to reproduce these points.
        progress: Whether to show the estimated time on standard error, and bars if that is a
            terminal or a notebook.
        kind: How the records of these points become rows.

    >>> from qnnc.study.sweeps.point import Point
    >>> points = [Point("iris", device=None, n_train=6, n_test=3, shots=n) for n in (10, 1000)]
    >>> run_points(points, progress=False)["shots_spent"].tolist()
    [180, 18000]
    """
    wanted = list(dict.fromkeys(points))
    check_size(len(wanted))
    workers = _count_workers(n_jobs, scheduler)
    store = None if out is None else Store(out, kind)
    rows = _stored_rows(store, wanted) if store else {}
    missing = [point for point in wanted if point not in rows]
    if store:
        store.check(points=wanted)
        for point in missing:
            if fault := store.skipped.get(name := f"points/{point.key}.json"):
                _log.info("Computing %s again: %s", store.folder / name, fault)
    with hidden(not progress), ignoring_moot_options():
        seconds, refused = _check(missing)
    if not rows and not seconds:
        raise ValueError(next(iter(refused.values()))["error"])

    def keep(point: BasePoint, outcome: dict[str, Any]) -> None:
        record = point.identity | {"repeat_seed": point.repeat_seed} | outcome
        if store:
            store.save(record)
        rows[point] = kind.row_of(record)

    with hidden(not progress), ExitStack() as stack:
        if scheduler is not None and seconds:
            client = stack.enter_context(dask_cluster.connect(scheduler))
            workers = sum(client.nthreads().values()) or 1
            outcomes = dask_cluster.cluster_outcomes(list(seconds), client)
        else:
            outcomes = local_outcomes(list(seconds), workers)
        stack.enter_context(closing(outcomes))
        if store:
            store.begin(wanted, command)
        _announce(len(wanted), seconds, refused, workers)
        try:
            for point, outcome in refused.items():
                keep(point, outcome)
            done = bar(total=len(wanted), initial=len(rows), unit="point", disable=not seconds)
            with done:
                for point, outcome in outcomes:
                    keep(point, outcome)
                    done.update()
            if store:
                _write_tables(store)
        except (KeyboardInterrupt, OSError) as error:
            if store:
                _explain_stop(store, error, [rows.get(point) for point in wanted])
            raise
    _warn_of("failed", [rows[point] for point in seconds])
    return kind.table_of(rows.values())


def check_size(n_points: int) -> None:
    """Refuse an empty sweep, and one too large to hold."""
    if n_points == 0:
        raise ValueError("the sweep has no points; give each axis at least one value")
    if n_points > limits.MAX_SWEEP_POINTS:
        raise ValueError(
            f"the sweep has {n_points:,} points, over the limit of {limits.MAX_SWEEP_POINTS:,}; "
            "use fewer values or repeats, or split it into several sweeps"
        )


def _count_workers(n_jobs: int | None, scheduler: str | None) -> int:
    if (n_jobs := read("n_jobs", n_jobs)) is None:
        return 1
    if scheduler is not None:
        raise ValueError("give n_jobs or scheduler, not both; a cluster has its own workers")
    return int(effective_n_jobs(n_jobs))


def _stored_rows(store: Store, points: list[BasePoint]) -> dict[BasePoint, dict[str, Any]]:
    rows, edited = {}, 0
    for point in points:
        if record := store.record(point.key):
            rows[point] = store.kind.row_of(record)
            edited += record.get("code", code_digest()) != code_digest()
    if edited:
        warnings.warn(
            f"qnnc's source has changed since {edited:,} of the stored points were computed, and "
            "they are reused; if the change affects results, sweep into a new folder",
            stacklevel=3,
        )
    return rows


def _check(points: list[BasePoint]) -> tuple[dict[BasePoint, float], dict[BasePoint, Any]]:
    """The estimated seconds of the points that can run, and the outcomes of the others."""
    seconds, refused = {}, {}
    # Repeats differ only in their seed, so one check serves them all.
    checked: dict[str, float] = {}
    for point in bar(points, "checking", unit="point", delay=3, leave=False):
        setting = key_of(point.identity | {"settings": point.settings | {"repeat": 0}})
        try:
            if setting not in checked:
                checked[setting] = point.check()
            seconds[point] = checked[setting]
        except ValueError as error:
            refused[point] = failure(error)
    return seconds, refused


def _announce(
    total: int, seconds: dict[BasePoint, float], refused: dict[BasePoint, Any], workers: int
) -> None:
    stored = total - len(seconds) - len(refused)
    line = f"{total:,} point{'' if total == 1 else 's'}: "
    line += f"{stored:,} already stored, {len(seconds):,} to compute"
    if seconds:
        workers = min(workers, len(seconds))
        estimate = max(sum(seconds.values()) / workers, *seconds.values())
        line += f" on {workers} worker{'s' if workers > 1 else ''}, in about {duration(estimate)}"
    if is_wanted() and not _log.isEnabledFor(logging.INFO):
        # A script or a notebook that has set up no logging still gets the estimate with its bar.
        with suppress(AttributeError, OSError, ValueError):  # Standard error may be closed.
            sys.stderr.write(f"{line}\n")
    else:
        _log.info("%s", line)
    _warn_of("cannot run and are recorded as failed", refused.values())


def _warn_of(what: str, outcomes: Iterable[dict[str, Any]]) -> None:
    reasons = Counter(outcome["error"] for outcome in outcomes if outcome["error"])
    for reason, count in reasons.most_common(5):
        warnings.warn(f"{count:,} of the points {what}: {reason}", stacklevel=3)
    if len(reasons) > 5:
        warnings.warn(f"more points {what}; see the column `error`", stacklevel=3)


def _write_tables(store: Store) -> None:
    _, superseded = store.write_tables()
    if len(superseded):
        warnings.warn(
            f"{len(superseded):,} stored points come from other contents of the same data set or "
            f"device, or from other library versions; they are in "
            f"{store.folder / 'superseded.csv'}, not in results.csv",
            stacklevel=3,
        )


def _explain_stop(store: Store, error: BaseException, rows: list[dict[str, Any] | None]) -> None:
    with suppress(OSError, ValueError):
        store.write_tables()
    saved = sum(1 for row in rows if row and not row["error"])
    state = f"{saved:,} of {len(rows):,} points are saved in {store.folder}"
    if isinstance(error, OSError):
        raise OSError(
            f"{error.strerror or error}. {state}; run the same command to resume"
        ) from error
    _log.warning("%s; run the same command to resume", state)
