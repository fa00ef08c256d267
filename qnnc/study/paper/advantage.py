"""The region of N and M in which the paper's query bounds beat direct calculation."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from qnnc.study.figures.axes import log_axes
from qnnc.study.figures.style import COLORS, add_legend, new_figure, styled
from qnnc.study.paper.claims import PART, Estimate, stated
from qnnc.study.paper.protocol import Protocol
from qnnc.study.paper.section import Section
from qnnc.theory.crossover import PRINTED_FITS, crossover, fit_crossover

_BOUNDS = {
    "inner_product": "inner product",
    "euclidean": "Euclidean",
    "euclidean_corrected": "Euclidean, corrected",
}


def advantage_section(_protocol: Protocol) -> Section:
    """Solve bound = N·M. Nothing here is random."""
    table = pd.DataFrame({"n_features": np.logspace(1, 12, 45)})
    for bound in _BOUNDS:
        table[bound] = [crossover(size, bound) for size in table["n_features"]]
    claims = []
    for bound, printed in PRINTED_FITS.items():
        table[f"{bound}_printed_fit"] = table["n_features"].map(printed)
        fit, name = fit_crossover(bound), _BOUNDS[bound]
        prefactor = f"{printed.prefactor:.0e}".replace("+", "")
        claims.append(stated(f"{name}, prefactor", prefactor, Estimate(fit.prefactor)))
        power = stated(f"{name}, power of N", str(printed.exponent), Estimate(fit.exponent))
        claims.append(power.counted_as(PART))
    return Section(
        "The region of advantage",
        "The number M of training vectors at which a bound on the queries equals the N·M of direct "
        "calculation, for ε = 1/√N, δ₀ = 0.5 and d·r_max² = 1. These are formulas, so there is no "
        "spread. The true law is (log M)²/N, and a power law depends on its range: the paper "
        "states none, and ours is N = 1e2 to 1e8. The corrected Euclidean bound pays for erasing "
        "the value register. Queries are not gates; `qnnc resources` counts those.",
        claims,
        {"advantage": table},
        partial(_draw, table),
        "Above a solid line, that bound is below N·M. Dashed lines are the paper's fits.",
    )


@styled()
def _draw(table: pd.DataFrame) -> Figure:
    figure = new_figure(3.2, "Where the query bounds beat direct calculation", 5.4)
    axes, sizes = figure.subplots(), table["n_features"]
    handles, labels, top = [], [], 1e16
    for color, (bound, name) in zip(COLORS, _BOUNDS.items(), strict=False):
        handles += axes.plot(sizes, table[bound], color=color, linewidth=1.1)
        labels.append(name)
        if bound in PRINTED_FITS:
            axes.fill_between(sizes, table[bound], top, color=color, alpha=0.1, linewidth=0)
            fit = table[f"{bound}_printed_fit"]
            handles += axes.plot(sizes, fit, color=color, linestyle="--", linewidth=0.9)
            labels.append(f"{name}, paper's fit")
    axes.text(0.95, 0.92, "fewer quantum queries", ha="right", transform=axes.transAxes)
    axes.text(0.05, 0.06, "fewer classical queries", transform=axes.transAxes)
    log_axes(axes)
    axes.set(xlabel="dimension N", ylabel="training vectors M")
    axes.set(xlim=(sizes.min(), sizes.max()), ylim=(1, top))
    add_legend(figure, handles, labels)
    return figure
