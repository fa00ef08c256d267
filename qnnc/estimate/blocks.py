"""Carries out a plan on checked rows, a block at a time."""

import hashlib
from collections.abc import Iterator

import numpy as np

from qnnc import limits
from qnnc.estimate.plan import DistancePlan
from qnnc.estimate.quality_warnings import warn_if_poorly_loaded
from qnnc.estimate.result import DistanceResult
from qnnc.execute.spent import Spent


def run_whole(
    plan: DistancePlan,
    X: np.ndarray,
    Y: np.ndarray,
    seed: int,
    by_content: bool = False,
    symmetric: bool = False,
) -> DistanceResult:
    """The result for all pairs. If `symmetric`, those above the diagonal stand for those below."""
    limits.require_memory(
        24 * len(X) * len(Y),
        f"a {len(X):,} x {len(Y):,} result",
        "pass fewer rows at once, or use a classifier, which works in blocks",
    )
    (squared, errors, raw), spent = np.empty((3, len(X), len(Y))), Spent()
    with plan.executor.protected():
        for rows, block in run_blocks(plan, X, Y, seed, by_content, above_diagonal=symmetric):
            squared[rows], errors[rows] = block.squared_distances, block.std_errors
            raw[rows] = block.probabilities
            spent += block.spent
    if symmetric:
        for matrix, diagonal in ((squared, 0), (errors, 0), (raw, np.nan)):
            for i, row in enumerate(matrix):
                row[:i], row[i] = matrix[:i, i], diagonal
    return DistanceResult(squared, errors, raw, spent, block.plan, X, Y, symmetric)


def run_blocks(
    plan: DistancePlan,
    X: np.ndarray,
    Y: np.ndarray,
    seed: int,
    by_content: bool = False,
    above_diagonal: bool = False,
    n_nearest: int | None = None,
    finish: bool = False,
    off_diagonal: bool = False,
) -> Iterator[tuple[slice, DistanceResult]]:
    """The result for a few rows of X at a time, in bounded memory.

    Each row has a stream of random numbers of its own, so blocks do not change the result. The
    stream follows the row's position or, with `by_content`, its values. With `n_nearest`, the shots
    are a cap, and a pair is measured only until it is surely in or out of so many nearest; with
    `finish`, those nearest get the cap. With `off_diagonal`, Y is X, no row is measured against
    itself, and the diagonal means nothing.
    """
    _check(plan, X, Y, above_diagonal, n_nearest)
    plan, learning = plan.recalibrated()
    corrections, step = None, plan.block_rows(in_rounds=bool(n_nearest))
    for start in range(0, len(X), step):
        rows = slice(start, min(start + step, len(X)))
        block, numbers = X[rows], range(rows.start, rows.stop)
        keys = map(_content_key, block) if by_content else numbers
        rngs = [_stream(seed, 1, key) for key in keys]
        wanted = np.less.outer(numbers, range(len(Y))) if above_diagonal else None
        if off_diagonal:
            wanted = np.not_equal.outer(numbers, range(len(Y)))
        if plan.by_pair:
            values, spent = _pair_by_pair(plan, block, Y, rngs, wanted)
        else:
            first = corrections is None
            corrections = corrections or plan.typical.calibrate(_stream(seed, 0))
            values, spent = plan.typical.measure(
                block, Y, rngs, corrections, wanted, n_nearest, finish
            )
            spent += plan.typical.calibration_cost + learning if first else Spent()
        yield rows, DistanceResult(values[0], values[1], values[2], spent, plan, block, Y)


def check_allocation(plan: DistancePlan, n_nearest: int | None) -> None:
    """Raise ValueError if the plan cannot spend its shots in rounds."""
    if n_nearest and plan.by_pair:
        raise ValueError(
            f"adaptive allocation returns to a pair in each round, and the {plan.shape.encoding} "
            "encoding compiles every pair anew; use the rotation encoding, or uniform allocation"
        )


def _check(
    plan: DistancePlan, X: np.ndarray, Y: np.ndarray, above_diagonal: bool, n_nearest: int | None
) -> None:
    check_allocation(plan, n_nearest)
    plan.shape.check_signs("X", X)
    plan.shape.check_signs("Y", Y)
    if plan.typical.logical.loaded:
        warn_if_poorly_loaded(plan, X, Y)
    if plan.by_pair and plan.executor.dispatcher:
        # Building an experiment checks its circuits, and none may be refused after the first job.
        for i, j in np.ndindex(len(X), len(Y)):
            if i < j or not above_diagonal:
                plan.experiment(X[i], Y[j])


def _pair_by_pair(
    plan: DistancePlan,
    X: np.ndarray,
    Y: np.ndarray,
    rngs: list[np.random.Generator],
    wanted: np.ndarray | None,
) -> tuple[np.ndarray, Spent]:
    values, spent = np.zeros((3, len(X), len(Y))), Spent()
    for i, j in np.ndindex(len(X), len(Y)):
        if wanted is None or wanted[i, j]:
            experiment = plan.experiment(X[i], Y[j])
            corrections = experiment.calibrate(rngs[i])
            found, cost = experiment.measure(X[[i]], Y[[j]], [rngs[i]], corrections)
            values[:, i, j] = found.ravel()
            spent += experiment.calibration_cost + cost
    return values, spent


def _stream(seed: int, *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def _content_key(row: np.ndarray) -> int:
    return int.from_bytes(hashlib.blake2b((row + 0.0).tobytes(), digest_size=8).digest())
