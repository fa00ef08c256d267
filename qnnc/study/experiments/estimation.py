"""Amplitude estimation against plain and mitigated sampling, at equal numbers of oracle queries."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from qnnc import checks, progress
from qnnc.estimate.blocks import run_whole
from qnnc.estimate.distances import announce, checked_pair
from qnnc.estimate.options import DistanceOptions, distance_values
from qnnc.estimate.plan import DistancePlan
from qnnc.estimate.result import DistanceResult
from qnnc.execute.executor import Executor
from qnnc.hardware.noise import NoiseScale
from qnnc.options.table import DISTANCE, declared, read
from qnnc.options.unused import changed, warn_of_unused
from qnnc.study.stats.thresholds import checked_scales, edge, sure_edges

_FORMS = ("phase", "likelihood")
_SET_HERE = ("noise_scale", "estimation", "precision_bits", "shots", "mitigation")
_MITIGATIONS = ("readout", "readout+rescale")
# All pairs of a run share its calibration, so only further runs show the error of that.
_MITIGATED_RUNS = 5
_RESAMPLES, _FEWEST_PAIRS = 1000, 16


def compare_estimation(
    X: ArrayLike,
    Y: ArrayLike,
    *,
    noise_scales: Any = (0, 0.01, 0.1, 1),
    precision_bits: int | Iterable[int] = (1, 2, 3, 4),
    shots: int = 100,
    copies: int = 5,
    estimations: str | Iterable[str] = _FORMS,
    mitigations: str | Iterable[str] | None = None,
    random_state: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Measure every distance by amplitude estimation, and by sampling with as many oracle queries.

    Under noise, plain sampling is limited by a bias that mitigation can remove, so it is an easy
    rival. Sampling therefore also runs with each of `mitigations`. Queries for calibration count
    towards its budget.

    Args:
        shots: For each circuit of the likelihood form.
        copies: The shots of the phase form, whose median is its estimate.
        estimations: The forms to run. Each bit of the phase form adds a qubit, so under noise it
            is far slower to simulate than the likelihood form.
        mitigations: The mitigated rivals, each as words joined by "+". The default is "readout"
            and "readout+rescale". One that cannot run in a row, because its calibration finds no
            signal or the budget is too small, is left out of that row.
        **options: Those of `estimate_distances`.

    Returns:
        A row for each `noise_scale`, `estimation` ("phase" or "likelihood") and `precision_bits`.
        `distance_rmse` is the RMS error of d² over all pairs, and `queries` is what one pair spent.
        `sampling_rmse` is the error of plain sampling, and `mitigated_rmse` that of the best
        mitigated rival, which `mitigation` names.

        `error_ratio` is `distance_rmse` over the lesser of those two, so amplitude estimation wins
        below 1. `ratio_low` and `ratio_high` are its 95% interval, from a bootstrap over the rows
        of X, the rows of Y and five runs of each mitigated rival. With fewer than 16 pairs they
        are NaN.

    >>> import numpy as np, qnnc
    >>> X, Y = np.random.default_rng(0).normal(size=(2, 4, 2))
    >>> ideal = {"device": None, "noise_scales": 0}
    >>> rows = qnnc.compare_estimation(X, Y, **ideal, precision_bits=1, random_state=0)
    >>> rows[["estimation", "queries"]].values.tolist()
    [['phase', 90], ['likelihood', 2400]]
    """
    X, Y = checked_pair(X, Y)
    checks.some_of(
        "option", options, [name for name in declared(*DISTANCE) if name not in _SET_HERE]
    )
    shots_of = {
        "phase": checks.whole_number("copies", copies),
        "likelihood": checks.whole_number("shots", shots),
    }
    forms = checks.some_of("estimation", estimations, _FORMS)
    if not forms:
        raise ValueError("estimations is empty; give 'phase', 'likelihood' or both")
    every_bits = precision_bits if isinstance(precision_bits, Iterable) else [precision_bits]
    scales, values = checked_scales(noise_scales), distance_values(options)
    runs = [
        DistanceOptions.of(
            distance_values(
                options | {"estimation": form, "precision_bits": bits, "shots": shots_of[form]}
            )
        )
        for form, bits in product(forms, every_bits)
    ]
    if not runs:
        raise ValueError("precision_bits is empty; give at least one number of bits")
    rivals = _checked_rivals(mitigations, values)
    executor = Executor.start(values, random_state, X, Y)
    steps = {step for rival in rivals.values() for step in rival}
    at_most = values | {
        "noise_scale": scales[-1],
        "mitigation": tuple(steps),
        "n_features": X.shape[1],
    }
    warn_of_unused(changed(values, "distance"), at_most)
    settings = [
        (scale, run, replace(executor, noise=NoiseScale.of(scale, values["noise_sources"])))
        for scale, run in product(scales, runs)
    ]
    size = len(X), len(Y), X.shape[1]
    announce(sum(DistancePlan(*size, run, where).seconds for _, run, where in settings))
    with executor.protected():
        shown = progress.bar(settings, unit="setting", delay=3, leave=False)
        return pd.DataFrame(
            {"noise_scale": s} | _row(X, Y, run, where, rivals) for s, run, where in shown
        )


def estimation_break_even(rows: pd.DataFrame, against: str = "best") -> pd.DataFrame:
    """Find the noise scale at which amplitude estimation stops beating sampling.

    Args:
        rows: The result of `compare_estimation`.
        against: "best" is the better of plain and mitigated sampling at each scale. "plain" is
            sampling without mitigation, and has no interval.

    Returns:
        A row for each form and precision. `surely_holds_to` is the largest scale up to which every
        interval of `error_ratio` lies below 1, and `surely_fails_from` is the first scale whose
        interval lies above 1. Each is NaN if there is no such scale, and the scales between them
        are undecided. `break_even` is the largest scale up to which the measured error is the
        lower one, whatever its interval; `stats.thresholds.edge` explains it and the rest.

    >>> import numpy as np, qnnc
    >>> from qnnc.study.experiments.estimation import estimation_break_even
    >>> X, Y = np.random.default_rng(0).normal(size=(2, 4, 2))
    >>> ideal = {"device": None, "noise_scales": 0}
    >>> rows = qnnc.compare_estimation(X, Y, **ideal, precision_bits=1, random_state=0)
    >>> estimation_break_even(rows).set_index("estimation").loc["phase", "status"]
    'below'
    """
    if checks.one_of("rival", against, ("best", "plain")) == "plain" or "error_ratio" not in rows:
        ratio = rows["distance_rmse"] / rows["sampling_rmse"]
        rows = rows.assign(error_ratio=ratio, ratio_low=np.nan, ratio_high=np.nan)
    return pd.DataFrame(
        {"estimation": form, "precision_bits": bits}
        | edge(curve["noise_scale"], curve["error_ratio"] < 1)
        | sure_edges(curve["noise_scale"], curve["ratio_high"] < 1, curve["ratio_low"] > 1)
        for (form, bits), curve in rows.groupby(["estimation", "precision_bits"])
    )


def _checked_rivals(
    mitigations: str | Iterable[str] | None, values: dict[str, Any]
) -> dict[str, tuple[str, ...]]:
    """The steps of each mitigated rival, by its name."""
    if mitigations is None:
        mitigations = () if values["device"] is None else _MITIGATIONS
    listed = isinstance(mitigations, Iterable) and not isinstance(mitigations, str)
    return {
        rival: DistanceOptions.of(values | {"mitigation": read("mitigation", rival)}).mitigation
        for rival in map(str, mitigations if listed else [mitigations])
    }


def _measure(
    X: np.ndarray, Y: np.ndarray, options: DistanceOptions, executor: Executor, seed: int
) -> DistanceResult:
    return run_whole(DistancePlan(len(X), len(Y), X.shape[1], options, executor), X, Y, seed)


def _row(
    X: np.ndarray,
    Y: np.ndarray,
    run: DistanceOptions,
    executor: Executor,
    rivals: dict[str, tuple[str, ...]],
) -> dict[str, Any]:
    truth, seed = cdist(X, Y, "sqeuclidean"), executor.seed

    def squared_errors(options: DistanceOptions, seeds: Iterable[int]) -> np.ndarray:
        results = [_measure(X, Y, options, executor, each).squared_distances for each in seeds]
        return np.square(np.array(results) - truth)

    result = _measure(X, Y, run, executor, seed)
    own, budget = np.square(result.squared_distances - truth)[None], result.spent.queries
    one_shot = run.shape(X.shape[1]).queries * truth.size
    sampling = replace(run, estimation="sampling", shots=budget // one_shot)
    plain, mitigated = squared_errors(sampling, [seed]), {}
    for rival, steps in rivals.items():
        # The options are checked, so what is refused here is this budget or this much noise.
        with suppress(ValueError):
            options = replace(sampling, mitigation=steps, shots=1)
            each = (
                DistancePlan(len(X), len(Y), X.shape[1], options, executor).estimated_cost().queries
            )
            options = replace(options, shots=read("shots", budget // each))
            mitigated[rival] = squared_errors(options, range(seed, seed + _MITIGATED_RUNS))
    errors = {rival: np.sqrt(squares.mean()) for rival, squares in mitigated.items()}
    best = min(errors, key=errors.__getitem__, default=None)
    return {
        "estimation": run.estimation,
        "precision_bits": run.precision_bits,
        "queries": budget // truth.size,
        "distance_rmse": np.sqrt(own.mean()),
        "sampling_rmse": np.sqrt(plain.mean()),
        "mitigated_rmse": np.nan if best is None else errors[best],
        "mitigation": best,
    } | _error_ratio(own, [plain, *mitigated.values()], np.random.default_rng(seed))


def _error_ratio(
    own: np.ndarray, rivals: list[np.ndarray], rng: np.random.Generator
) -> dict[str, float]:
    """The RMS error over the least of the rivals'. Each array is squared errors by run, x and y.

    Pairs that share a row err alike, so the bootstrap draws rows, not pairs.
    """

    def weights(count: int) -> np.ndarray:
        """Equal weights, and then those of each resample."""
        equal = np.full(count, 1 / count)
        return np.vstack([equal, rng.multinomial(count, equal, _RESAMPLES) / count])

    by_x, by_y = map(weights, own.shape[1:])
    ours, *theirs = (
        np.einsum("br,rbj,bj->b", weights(len(squares)), by_x @ squares, by_y)
        for squares in (own, *rivals)
    )
    # Two methods that are both exact tie.
    tiny = np.finfo(float).tiny ** 0.5
    ratios = np.sqrt((ours + tiny) / (np.min(theirs, axis=0) + tiny))
    low, high = np.quantile(ratios[1:], (0.025, 0.975))
    if own.size < _FEWEST_PAIRS:
        low = high = np.nan
    return {"error_ratio": ratios[0], "ratio_low": low, "ratio_high": high}
