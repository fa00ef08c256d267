"""The number of training vectors from which a query bound beats the N·M of direct calculation."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from qnnc import checks
from qnnc.theory.bounds import Bound, euclidean_bound, inner_product_bound


class PowerLaw(NamedTuple):
    """M = prefactor·N^exponent."""

    prefactor: float
    exponent: float

    def __call__(self, n_features: float) -> float:
        return float(self.prefactor * n_features**self.exponent)


BOUNDS: dict[str, Callable[[float, float, float, float], Bound]] = {
    "inner_product": inner_product_bound,
    "euclidean": euclidean_bound,
    "euclidean_corrected": partial(euclidean_bound, corrected=True),
}
PRINTED_FITS = {"inner_product": PowerLaw(2e14, -1.08), "euclidean": PowerLaw(1e16, -1.07)}
"""What the paper states, to set beside `fit_crossover`."""


def crossover(
    n_features: float,
    bound: str = "inner_product",
    *,
    scale: float = 1.0,
    epsilon: float | None = None,
    failure_probability: float = 0.5,
) -> float:
    """The largest M at which one of `BOUNDS` equals N·M: 1 if it is always below, inf past 1e250.

    The defaults are the paper's, with `epsilon` None for 1/√N. The bounds round their copies up,
    so they can cross N·M more than once, within a few percent.

    Returns:
        The number of training vectors from which the bound stays below direct calculation.

    >>> from qnnc.theory.crossover import crossover
    >>> f"{crossover(n_features=1e4):.0e}"
    '8e+09'
    """
    formula = BOUNDS[checks.one_of("bound", bound, BOUNDS)]
    n_features = checks.real_number("n_features", n_features, low=1)
    epsilon = n_features**-0.5 if epsilon is None else epsilon
    # A bound is c(M)·√M, where c is a slowly rising staircase. From above, M ← (c(M)/N)² falls
    # through the steps and stops on the largest root.
    count = 1e250
    while True:
        steps = formula(count, scale, epsilon, failure_probability).queries / math.sqrt(count)
        root = max(1.0, min(steps / n_features, 1e126) ** 2)
        if root > 1e250:
            return math.inf
        if root >= count * (1 - 1e-12):
            return root
        count = root


def fit_crossover(
    bound: str = "inner_product", n_features: Iterable[float] | None = None
) -> PowerLaw:
    """The least-squares line of log M on log N, by default over 25 values from N = 1e2 to 1e8.

    The true law is (log M)²/N, so the exponent depends on the range.

    Returns:
        A `PowerLaw`, which gives M when it is called with N.

    >>> from qnnc.theory.crossover import fit_crossover
    >>> round(fit_crossover("euclidean").exponent, 2)
    -1.07
    """
    sizes = np.logspace(2, 8, 25).tolist() if n_features is None else list(n_features)
    if len(set(sizes)) < 2:
        raise ValueError("a fit needs at least two different values of n_features")
    counts = [crossover(size, bound) for size in sizes]
    exponent, intercept = np.polyfit(np.log(np.array(sizes, dtype=float)), np.log(counts), 1)
    return PowerLaw(math.exp(intercept), float(exponent))
