"""The paper's classical rivals, with counted queries: direct calculation and two by Monte Carlo.

A query is a call to O or F for a training vector. The test vector u is in memory, as it is in the
paper's N·M. The Monte-Carlo methods sample with replacement and remember nothing. Where they would
read an entry many times, how many is drawn at once, which has the same distribution.

They keep the promise of `find_nearest`: except with `failure_probability`, the squared distance of
the answer is within `epsilon` of the least.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qnnc import checks
from qnnc.search.problem import checked_clusters

MAX_SAMPLES = 2**62
_DRAWS_PER_BLOCK = 2**20


@dataclass(frozen=True, eq=False)
class Classical:
    """A classical answer, every candidate's estimate, and the samples behind each (0 if exact)."""

    index: int
    queries: int
    samples: int
    squared_distances: np.ndarray


def direct_nearest(u: ArrayLike, V: ArrayLike, *, random_state: Any = None) -> Classical:
    """Read every entry of V. The answer is exact, and ties break at random.

    Returns:
        A `Classical`, with the `index` of the nearest row, the `queries` made and every exact
        squared distance.

    >>> from qnnc.theory.baselines import direct_nearest
    >>> found = direct_nearest([1, 0], [[0, 1], [2, 0], [-1, 0]])
    >>> found.index, found.queries
    (1, 6)
    """
    rows = checks.vectors("V", V)
    point = checks.one_vector("u", u, rows.shape[1])
    rng = np.random.default_rng(checks.seed_from(random_state))
    return _answer(np.square(rows - point).sum(axis=1), rows.size, 0, rng)


def monte_carlo_nearest(
    u: ArrayLike,
    V: ArrayLike,
    *,
    epsilon: float = 0.1,
    failure_probability: float = 0.1,
    samples: int | None = None,
    random_state: Any = None,
) -> Classical:
    """Estimate each u·v from `samples` positions at which u is not zero, at one query each.

    The paper scales its sum by max(N, 2d), which is biased; the scale must be the size of the set
    sampled. Its vectors have unit length. If the lengths differ, each is one more query.
    Setting `samples` gives up the promise.

    Returns:
        A `Classical`, with the `index` of the nearest row, the `queries` made and every estimated
        squared distance.

    >>> from qnnc.theory.baselines import monte_carlo_nearest
    >>> found = monte_carlo_nearest([0.6, 0.8], [[-1, 0], [0, 1]], samples=50, random_state=0)
    >>> found.index, found.queries
    (1, 100)
    """
    rows = checks.vectors("V", V)
    point = checks.one_vector("u", u, rows.shape[1])
    rng = np.random.default_rng(checks.seed_from(random_state))
    reach = 2 * np.count_nonzero(point) * np.abs(point).max() * np.abs(rows).max()
    samples = _samples(samples, len(rows), reach, epsilon, failure_probability)
    products, queries = _inner_products(point, rows[:, None], samples, rng)
    squares = np.square(rows).sum(axis=1)
    if not np.allclose(squares, squares[0], rtol=1e-12, atol=0):
        queries += len(rows)
    return _answer(point @ point + squares - 2 * products, queries, samples, rng)


def monte_carlo_nearest_centroid(
    u: ArrayLike,
    clusters: Sequence[ArrayLike],
    *,
    epsilon: float = 0.1,
    failure_probability: float = 0.1,
    samples: int | None = None,
    random_state: Any = None,
) -> Classical:
    """Estimate |u|² − 2u·c + c·c for the centroid c of each cluster, a matrix of its members.

    A sample of u·c reads one entry of a random member. A sample of c·c multiplies a listed entry
    of one random member by the same entry of another: two queries, and one to F for sparse data.
    Both are unbiased, so the cost is O(d²r⁴/ε²), where the paper's nested means take O(d⁶r¹⁴/ε⁸).

    Returns:
        A `Classical`, with the `index` of the nearest centroid, the `queries` made and every
        estimated squared distance.

    >>> from qnnc.theory.baselines import monte_carlo_nearest_centroid
    >>> clusters = [[[1, 0], [1, 1]], [[-1, 0], [-1, 1]]]
    >>> monte_carlo_nearest_centroid([1, 0.5], clusters, random_state=0).index
    0
    """
    parts = checked_clusters(clusters)
    point = checks.one_vector("u", u, parts[0].shape[1])
    rng = np.random.default_rng(checks.seed_from(random_state))
    sparsity = max(1, *(int(np.count_nonzero(part, axis=1).max()) for part in parts))
    r_max = max(np.abs(part).max() for part in parts)
    reach = 2 * np.count_nonzero(point) * np.abs(point).max() * r_max + sparsity * r_max**2
    samples = _samples(samples, len(parts), reach, epsilon, failure_probability)
    squared, queries = np.full(len(parts), point @ point), 0
    for m, members in enumerate(parts):
        product, reads = _inner_products(point, members[None], samples, rng)
        square, more_reads = _centroid_square(members, sparsity, samples, rng)
        squared[m] += square - 2 * product[0]
        queries += reads + more_reads
    return _answer(squared, queries, samples, rng)


def monte_carlo_samples(
    count: int, reach: float, epsilon: float, failure_probability: float
) -> int:
    """The samples that put all `count` means within `epsilon`/2, by Hoeffding's inequality.

    One sample is at most `reach` in magnitude: 2d·r_max² for a vector, 3d·r_max² for a centroid.
    """
    count = checks.whole_number("count", count)
    ratio = checks.real_number("reach", reach) / checks.real_number("epsilon", epsilon, strict=True)
    failure = checks.real_number("failure_probability", failure_probability, high=1, strict=True)
    if ratio > 1e100:
        raise ValueError("epsilon is too small for data of this size; raise it or scale the data")
    return max(1, math.ceil(8 * ratio**2 * (math.log(2 * count) - math.log(failure))))


def _samples(given: int | None, count: int, reach: float, epsilon: float, failure: float) -> int:
    if given is not None:
        return checks.whole_number("samples", given, high=MAX_SAMPLES)
    needed = monte_carlo_samples(count, reach, epsilon, failure)
    if needed > MAX_SAMPLES:
        raise ValueError(f"this would take {needed:.1e} samples a candidate; raise epsilon")
    return needed


def _answer(squared: np.ndarray, queries: int, samples: int, rng: np.random.Generator) -> Classical:
    index = rng.choice(np.flatnonzero(squared == squared.min()))
    return Classical(int(index), queries, samples, squared)


def _visits(draws: Any, cells: int, rng: np.random.Generator) -> np.ndarray:
    """How often each of some equally likely cells comes up."""
    return np.asarray(rng.multinomial(draws, np.full(cells, 1 / cells)))


def _inner_products(
    point: np.ndarray, groups: np.ndarray, samples: int, rng: np.random.Generator
) -> tuple[np.ndarray, int]:
    """Estimates of u·(mean of the rows) for each matrix in `groups`, and the entries read."""
    support = np.flatnonzero(point)
    if not len(support):
        return np.zeros(len(groups)), 0
    terms = (groups[..., support] * point[support]).reshape(len(groups), -1)
    visits = _visits(np.full(len(terms), samples), terms.shape[1], rng)
    return len(support) * (visits / samples * terms).sum(axis=1), sum(visits.sum(axis=1).tolist())


def _centroid_square(
    members: np.ndarray, sparsity: int, samples: int, rng: np.random.Generator
) -> tuple[float, int]:
    """An estimate of c·c, and the queries made."""
    size, length = members.shape
    positions = np.argsort(members == 0, axis=1, kind="stable")[:, :sparsity]
    firsts = np.take_along_axis(members, positions, axis=1).ravel()
    positions = positions.ravel()
    total, drawn = 0.0, 0
    if samples <= firsts.size * size:
        while drawn < samples:
            cells = rng.integers(firsts.size, size=min(samples - drawn, _DRAWS_PER_BLOCK))
            total += firsts[cells] @ members[rng.integers(size, size=len(cells)), positions[cells]]
            drawn += len(cells)
    else:
        visits, step = _visits(samples, firsts.size, rng), max(1, _DRAWS_PER_BLOCK // size)
        for block in (slice(start, start + step) for start in range(0, len(visits), step)):
            partners = _visits(visits[block], size, rng)
            total += firsts[block] @ (partners * members.T[positions[block]]).sum(axis=1)
            drawn += int(partners.sum())
    return sparsity * total / samples, drawn * (2 if sparsity == length else 3)
