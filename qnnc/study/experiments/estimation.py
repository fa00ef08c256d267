"""Amplitude estimation against plain and mitigated sampling, at equal numbers of oracle queries."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from qnnc import checks, progress
from qnnc.estimate.distances import announce, checked_pair, measure_distances, plan_distances
from qnnc.estimate.options import Options
from qnnc.study.figures import style
from qnnc.study.stats.thresholds import checked_scales, edge, sure_edges

_FORMS = {"phase": "phase estimation", "likelihood": "maximum likelihood"}
_PANELS_ACROSS = 4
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
    estimations: str | Iterable[str] = tuple(_FORMS),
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
    checks.some_of("option", options, _free_options())
    shots_of = {
        "phase": checks.whole_number("copies", copies),
        "likelihood": checks.whole_number("shots", shots),
    }
    forms = checks.some_of("estimation", estimations, _FORMS)
    if not forms:
        raise ValueError("estimations is empty; give 'phase', 'likelihood' or both")
    every_bits = precision_bits if isinstance(precision_bits, Iterable) else [precision_bits]
    runs = [
        Options(noise_scale=s, estimation=form, precision_bits=m, shots=shots_of[form], **options)
        for s, form, m in product(checked_scales(noise_scales), forms, every_bits)
    ]
    if not runs:
        raise ValueError("precision_bits is empty; give at least one number of bits")
    rivals = _checked_rivals(mitigations, replace(runs[0], estimation="sampling"))
    seed = checks.seed_from(random_state)
    announce(sum(plan_distances(len(X), len(Y), X.shape[1], run).seconds for run in runs))
    shown = progress.bar(runs, unit="setting", delay=3, leave=False)
    return pd.DataFrame([_row(X, Y, run, rivals, seed) for run in shown])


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


@style.styled()
def plot_estimation(rows: pd.DataFrame) -> Figure:
    """Plot the rows of `compare_estimation`: the error of d² against the queries spent.

    Returns:
        A Matplotlib figure with a panel for each noise scale.

    >>> import numpy as np, qnnc
    >>> from qnnc.study.experiments.estimation import plot_estimation
    >>> X, Y = np.random.default_rng(0).normal(size=(2, 4, 2))
    >>> ideal = {"device": None, "noise_scales": 0}
    >>> rows = qnnc.compare_estimation(X, Y, **ideal, precision_bits=1, random_state=0)
    >>> plot_estimation(rows).axes[0].get_title()
    'noise scale 0'
    """
    scales = rows.groupby("noise_scale")
    n_down = -(-len(scales) // _PANELS_ACROSS)
    figure = style.new_figure(0.4 + 1.9 * n_down)
    grid = figure.subplots(
        n_down, -(-len(scales) // n_down), sharex=True, sharey=True, squeeze=False
    )
    for axes, (scale, part) in zip(grid.flat, scales, strict=False):
        plain = part.groupby("queries")["sampling_rmse"].mean()
        axes.loglog(plain.index, plain, label="plain sampling", **style.series_style(0))
        for number, (form, label) in enumerate(_FORMS.items(), 1):
            curve = part[part["estimation"] == form].sort_values("queries")
            axes.loglog(
                curve["queries"], curve["distance_rmse"], label=label, **style.series_style(number)
            )
        if "mitigated_rmse" in rows and rows["mitigated_rmse"].notna().any():
            best = part.groupby("queries")["mitigated_rmse"].mean()
            axes.loglog(best.index, best, label="best mitigated sampling", **style.series_style(3))
        axes.set_title(f"noise scale {scale:g}")
    for axes in grid.flat[len(scales) :]:
        axes.set_visible(False)
    for axis, ticks in ((grid[0, 0].xaxis, EngFormatter(sep="")), (grid[0, 0].yaxis, "{x:g}")):
        axis.set_major_formatter(ticks)
        axis.set_minor_formatter("")
    for axes in grid[-1]:
        axes.set_xlabel("queries for each pair")
    for axes in grid[:, 0]:
        axes.set_ylabel("RMS error of d²")
    style.add_legend(figure, *grid[0, 0].get_legend_handles_labels())
    return figure


def _checked_rivals(mitigations: str | Iterable[str] | None, sampling: Options) -> list[str]:
    if mitigations is None:
        return [] if sampling.device is None else list(_MITIGATIONS)
    listed = isinstance(mitigations, Iterable) and not isinstance(mitigations, str)
    rivals = list(map(str, mitigations if listed else [mitigations]))
    for rival in rivals:
        replace(sampling, mitigation=rival.split("+"), shots=Options.shots)
    return rivals


def _row(
    X: np.ndarray, Y: np.ndarray, run: Options, rivals: list[str], seed: int
) -> dict[str, Any]:
    truth = cdist(X, Y, "sqeuclidean")

    def squared_errors(options: Options, seeds: Iterable[int]) -> np.ndarray:
        results = [measure_distances(X, Y, options, each).squared_distances for each in seeds]
        return np.square(np.array(results) - truth)

    result = measure_distances(X, Y, run, seed)
    own, budget = np.square(result.squared_distances - truth)[None], result.spent.queries
    one_shot = run.shape(X.shape[1]).queries * truth.size
    sampling = replace(run, estimation="sampling", shots=budget // one_shot)
    plain, mitigated = squared_errors(sampling, [seed]), {}
    for rival in rivals:
        # The options are checked, so what is refused here is this budget or this much noise.
        with suppress(ValueError):
            options = replace(sampling, mitigation=rival.split("+"))
            options = replace(options, shots=budget // _queries_per_shot(X, Y, options))
            mitigated[rival] = squared_errors(options, range(seed, seed + _MITIGATED_RUNS))
    errors = {rival: np.sqrt(squares.mean()) for rival, squares in mitigated.items()}
    best = min(errors, key=errors.__getitem__, default=None)
    return {
        "noise_scale": run.noise_scale,
        "estimation": run.estimation,
        "precision_bits": run.bits,
        "queries": budget // truth.size,
        "distance_rmse": np.sqrt(own.mean()),
        "sampling_rmse": np.sqrt(plain.mean()),
        "mitigated_rmse": np.nan if best is None else errors[best],
        "mitigation": best,
    } | _error_ratio(own, [plain, *mitigated.values()], np.random.default_rng(seed))


def _queries_per_shot(X: np.ndarray, Y: np.ndarray, options: Options) -> int:
    """Over all pairs and the calibration. An exact run counts the queries of one shot."""
    exact = replace(options, shots=None, simulator="exact", noise_scale=0)
    return measure_distances(X, Y, exact, 0).spent.queries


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


def _free_options() -> list[str]:
    taken = ("noise_scale", "estimation", "precision_bits", "shots", "mitigation")
    return [name for name in Options.__dataclass_fields__ if name not in taken]
