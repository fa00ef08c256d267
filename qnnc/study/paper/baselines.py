"""The counted queries of the classical baselines and of the quantum search, against M and ε."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from qnnc.search.nearest import find_nearest, find_nearest_centroid
from qnnc.study.figures.axes import log_axes
from qnnc.study.figures.style import GREY, add_legend, new_figure, series_style, styled
from qnnc.study.paper.claims import CHECK, PART, Claim, Estimate, slopes, within
from qnnc.study.paper.protocol import Protocol
from qnnc.study.paper.section import Section
from qnnc.theory.baselines import direct_nearest, monte_carlo_nearest, monte_carlo_nearest_centroid
from qnnc.theory.bounds import euclidean_bound

_FEATURES, _COUNT, _EPSILON, _FAILURE = 64, 64, 1 / 8, 0.1
_EPSILONS = 2.0 ** -np.arange(1, 16, 2)
_MOST_REPEATS = 8
_METHODS = {
    "direct": "direct",
    "monte_carlo": "Monte-Carlo inner product",
    "monte_carlo_centroid": "Monte-Carlo centroid",
    "quantum": "quantum search",
    "quantum_centroid": "quantum centroid search",
}


def baselines_section(protocol: Protocol) -> Section:
    """Run every method on the same random instances."""
    rng = np.random.default_rng(protocol.seed)
    counts = [4**power for power in range(2, 12) if 4**power <= protocol.most_candidates]
    settings = [("count", count, _EPSILON) for count in counts]
    settings += [("epsilon", _COUNT, float(epsilon)) for epsilon in _EPSILONS]
    repeats = min(protocol.repeats, _MOST_REPEATS)
    table = pd.DataFrame(
        {"axis": axis, "count": count, "epsilon": epsilon, "repeat": repeat} | run
        for axis, count, epsilon in settings
        for repeat in range(repeats)
        for run in _runs(count, epsilon, rng)
    )
    return Section(
        "Queries, classical and quantum",
        f"Random unit vectors with {_FEATURES} entries of ±1/8, so that d·r_max² = 1 as the paper "
        f"assumes; {repeats} instances a setting. Each method must answer within ε of the least "
        f"d², except with probability {_FAILURE}. The centroid methods choose between two clusters "
        "of M/2. The quantum search is the model engine: the exact outcome distribution of its "
        "circuits, without noise. Our Monte-Carlo centroid is an unbiased estimator that is "
        "cheaper than the one that the paper bounds. Powers of M are fitted after dividing by the "
        "logarithm, ln(M/δ₀), that a bound on the failure probability brings. Each method's "
        "samples or time-out are set by formula, so its powers only check that formula. The claim "
        "is Theorem 2: that the search is right as often as promised, within the bound.",
        list(_claims(table)),
        {"baselines": table},
        partial(_draw, table),
        "Mean queries to the oracles; bars run from the least to the most. The bound is Theorem 2 "
        "as printed, for M clusters of one vector.",
    )


def _runs(count: int, epsilon: float, rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    rows = rng.choice((-1.0, 1.0), (count + 1, _FEATURES)) / np.sqrt(_FEATURES)
    u, V = rows[0], rows[1:]
    clusters = np.split(V, 2)
    goal: dict[str, Any] = {"epsilon": epsilon, "failure_probability": _FAILURE}
    goal["random_state"] = rng
    answers: dict[str, Any] = {
        "direct": direct_nearest(u, V, random_state=rng),
        "monte_carlo": monte_carlo_nearest(u, V, **goal),
        "monte_carlo_centroid": monte_carlo_nearest_centroid(u, clusters, **goal),
        "quantum": find_nearest(u, V, engine="model", **goal),
        "quantum_centroid": find_nearest_centroid(u, clusters, normalize=False, **goal),
    }
    bound = euclidean_bound(count, 1, epsilon, _FAILURE).queries
    for method, answer in answers.items():
        targets = np.mean(clusters, axis=1) if method.endswith("centroid") else V
        squared = np.square(targets - u).sum(axis=1)
        yield {
            "method": method,
            "queries": answer.queries,
            "within_epsilon": bool(squared[answer.index] <= squared.min() + epsilon),
            "bound": bound if method == "quantum" else np.nan,
        }


def _claims(table: pd.DataFrame) -> Iterator[Claim]:
    def power(method: str, axis: str) -> Estimate:
        part = table[(table["method"] == method) & (table["axis"] == axis)]
        queries = part.pivot(index=axis, columns="repeat", values="queries").astype(float)
        x = queries.index.to_numpy(dtype=float)
        if axis == "count" and method != "direct":
            queries = queries.div(np.log(x / _FAILURE), axis=0)
        return Estimate.of(slopes(x if axis == "count" else 1 / x, queries.to_numpy()))

    for method, axis, printed in (
        ("direct", "count", 1),
        ("monte_carlo", "count", 1),
        ("quantum", "count", 0.5),
        ("monte_carlo", "epsilon", 2),
        ("monte_carlo_centroid", "epsilon", 8),
        ("quantum", "epsilon", 1),
    ):
        quantity = f"{_METHODS[method]}, power of {'M' if axis == 'count' else '1/ε'}"
        # The paper gives orders, O(·), which bound a power from above. 0.05 is for rounding.
        order = within(quantity, f"at most {printed}", power(method, axis), high=printed + 0.05)
        yield order.counted_as(CHECK)
    quantum = table[table["method"] == "quantum"]
    shares = (quantum["queries"] / quantum["bound"]).groupby([quantum["count"], quantum["epsilon"]])
    worst = max(Estimate.of(values) for _, values in shares)
    yield within("quantum queries over the bound, worst setting", "at most 1", worst, high=1)
    kept = Estimate.of(100 * quantum.groupby("repeat")["within_epsilon"].mean())
    right = within("quantum answers within ε", "at least 90%", kept, "%", low=100 * (1 - _FAILURE))
    yield right.counted_as(PART)


@styled()
def _draw(table: pd.DataFrame) -> Figure:
    figure = new_figure(3.0, f"Queries to find the nearest, N = {_FEATURES}")
    panels = {"count": ("ε = 1/√N", "training vectors M"), "epsilon": (f"M = {_COUNT}", "ε")}
    grid = figure.subplots(1, 2, sharey=True)
    for axes, (axis, (title, label)) in zip(grid, panels.items(), strict=True):
        part, handles = table[table["axis"] == axis], []
        for i, method in enumerate(_METHODS):
            queries = part[part["method"] == method].groupby(axis)["queries"]
            mean = queries.mean()
            bars = np.maximum([mean - queries.min(), queries.max() - mean], 0)
            handles.append(axes.errorbar(mean.index, mean, bars, elinewidth=0.6, **series_style(i)))
        bound = part.groupby(axis)["bound"].max()
        handles += axes.plot(bound.index, bound, color=GREY, linestyle="--")
        log_axes(axes)
        axes.set(title=title, xlabel=label)
    grid[0].set_ylabel("queries")
    add_legend(figure, handles, [*_METHODS.values(), "bound of Theorem 2"])
    return figure
