"""The gap between the two Haar-random vectors nearest to a fixed one (the paper's appendix)."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from qnnc.study.figures.axes import log_axes
from qnnc.study.figures.style import GREY, add_legend, new_figure, series_style, styled
from qnnc.study.paper.claims import CHECK, CLAIM, PART, REPEAT, Estimate, slopes, stated, within
from qnnc.study.paper.protocol import Protocol
from qnnc.study.paper.section import Section

DIMENSIONS = 2 ** np.arange(6, 15)
_VECTORS = _TRIALS = 100
_QUOTED = 1024
_GAPS = {"distance": "gap in d", "squared": "gap in d²", "overlap": "gap in |⟨u|v⟩|²"}
_NOISES = {"found_squared": "error on d²", "found_distance": "error on d"}


def first_components(
    dimension: int, shape: tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """⟨0|v⟩ for Haar-random unit vectors v in C^N.

    v is a normalised Gaussian vector. Its other entries count only through their squared length,
    which is χ² with 2(N − 1) degrees of freedom, so they are drawn as that one number.
    """
    first = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
    return first / np.sqrt(np.abs(first) ** 2 + rng.chisquare(2 * (dimension - 1), shape))


def haar_section(protocol: Protocol) -> Section:
    """Repeat the paper's whole experiment, of 100 trials for each N."""
    rng = np.random.default_rng(protocol.seed)
    trials = [_trials(int(size), protocol.repeats, rng) for size in DIMENSIONS]
    # For each measure, a row for each N and a column for each repeat.
    means = {name: np.array([trial[name].mean(axis=1) for trial in trials]) for name in trials[0]}
    table = pd.DataFrame({"dimension": DIMENSIONS})
    for name, values in means.items():
        column = f"gap_{name}" if name in _GAPS else name
        table[column], table[f"{column}_sd"] = values.mean(axis=1), values.std(axis=1, ddof=1)
    quartiles = [np.quantile(trial["distance"], (0.25, 0.75)) for trial in trials]
    table[["gap_distance_q25", "gap_distance_q75"]] = quartiles
    quoted = DIMENSIONS.tolist().index(_QUOTED)
    claims = [
        stated(
            f"power of N in the {_GAPS[name]}",
            "-0.50",
            Estimate.of(slopes(DIMENSIONS, means[name])),
        ).counted_as(kind)
        for name, kind in (("distance", CLAIM), ("squared", REPEAT))
    ]
    size = Estimate.of(means["distance"][quoted] * _QUOTED**0.5)
    constant = within("gap in d times √N, N = 1024", "order 1", size, low=0.1, high=10)
    mean = stated("mean distance, N = 1024", "1.41", Estimate.of(means["mean_distance"][quoted]))
    claims += [constant.counted_as(PART), mean.counted_as(CHECK)]
    for name, kind in (("found_squared", REPEAT), ("found_distance", CLAIM)):
        quantity = f"true nearest found, {_NOISES[name]} of 1/√N, N = 1024"
        found = within(quantity, "most often", Estimate.of(means[name][quoted]), "%", low=50)
        claims.append(found.counted_as(kind))
    return Section(
        "The gap between the two nearest Haar vectors",
        f"{_VECTORS} complex unit vectors and {_TRIALS} trials for each N, as in the paper, all "
        f"repeated {protocol.repeats} times. The paper concludes that an error of order 1/√N "
        "leaves the nearest vector unchanged, and prices its algorithm at ε = 1/√N. The right "
        "panel tests that constant. Theorem 1 ranks by |⟨u|v⟩|², whose gap is shown too.",
        claims,
        {"haar": table},
        partial(_draw, table),
        "Left: mean gaps, with the middle half of the gaps in d shaded. Right: how often the "
        "true nearest vector still wins under Gaussian error of deviation 1/√N.",
    )


def _trials(dimension: int, repeats: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    first = first_components(dimension, (repeats, _TRIALS, _VECTORS), rng)
    squared = np.sort(2 - 2 * first.real)
    distance, overlap = np.sqrt(squared), np.sort(-(np.abs(first) ** 2))
    noise = rng.standard_normal(squared.shape) / np.sqrt(dimension)
    ranked = {"distance": distance, "squared": squared, "overlap": overlap}
    return {name: values[..., 1] - values[..., 0] for name, values in ranked.items()} | {
        "mean_distance": distance.mean(axis=2),
        "found_squared": 100.0 * ((squared + noise).argmin(axis=2) == 0),
        "found_distance": 100.0 * ((distance + noise).argmin(axis=2) == 0),
    }


@styled()
def _draw(table: pd.DataFrame) -> Figure:
    figure = new_figure(2.8, "The two nearest of 100 Haar vectors")
    left, right = figure.subplots(1, 2)
    sizes, handles = table["dimension"], []
    for i, name in enumerate(_GAPS):
        handles += left.plot(sizes, table[f"gap_{name}"], **series_style(i))
    quartiles = table["gap_distance_q25"], table["gap_distance_q75"]
    left.fill_between(sizes, *quartiles, color=series_style(0)["color"], alpha=0.15, linewidth=0)
    handles += left.plot(sizes, sizes**-0.5, color=GREY, linestyle="--")
    for i, name in enumerate(_NOISES, start=3):
        handles.append(right.errorbar(sizes, table[name], table[f"{name}_sd"], **series_style(i)))
    log_axes(left)
    log_axes(right, "x")
    left.set(xlabel="dimension N", ylabel="gap")
    right.set(xlabel="dimension N", ylabel="true nearest found (%)", ylim=(0, 100))
    add_legend(figure, handles, [*_GAPS.values(), "1/√N", *_NOISES.values()])
    return figure
