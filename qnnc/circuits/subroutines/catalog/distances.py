"""The subroutines whose answer is the probability P of one good outcome.

Each is scored on two sets of vectors. Where P is high the good outcome is right, and where it is
low any other is, so the lead over a dead chip is the contrast on which an estimate relies.
"""

from collections.abc import Callable

import numpy as np

from qnnc.circuits.gates import Register, register
from qnnc.circuits.subroutines.catalog.example import VECTORS, Data, Example, U, repeated
from qnnc.circuits.subroutines.catalog.subroutine import Subroutine
from qnnc.circuits.subroutines.catalog.trials import (
    Specification,
    flipped,
    outcomes_of,
    plain_case,
    sample,
)
from qnnc.circuits.subroutines.centroid_distance import centroid_distance
from qnnc.circuits.subroutines.flagged_overlap import inversion_test, swap_test
from qnnc.circuits.subroutines.preparation import Preparation
from qnnc.circuits.subroutines.variance import cluster_variance

_OPPOSITE = (-1, -1, 0, 0)
_NEAR = ((1, 1, 0, 0), (1, 0, -1, 0), (0, 1, 0, -1))
_FAR = (_OPPOSITE, (-1, 0, 1, 0), (0, -1, 0, 1))
_TIGHT = ((0, 1, -1, 0), (1, 0, -1, 0), (0, 1, -1, 0))
_SPREAD = ((1, -1, 0, 0), (0, 1, -1, 0), (-1, 0, 1, 0))


def _of_pair(e: Example, test: Callable[..., Preparation]) -> Preparation:
    return test(e.oracles().part(slice(2)), value=e.value)


def _of_cluster(e: Example, build: Callable[..., Preparation]) -> Preparation:
    return build(e.oracles(-1), [len(e.vectors)], value=e.value)


def _pairs(size: int) -> list[Data]:
    # With v = u, a compiler could cancel the two oracles of the inversion test.
    return [(U, [_OPPOSITE]), (U, [VECTORS[0]])]


def _verdict(good: Register, probability: float, high_from: float) -> Specification:
    answers = np.sign(outcomes_of(len(good)))
    ideal, is_high = np.array([probability, 1 - probability]), probability > high_from
    case = plain_case(ideal, np.array([is_high, not is_high]), len(good), answers)
    return Specification([], good, [case])


def _squared_overlap(e: Example) -> float:
    return float(e.u @ e.vectors[0] / e.scale) ** 2


def _swap_test(e: Example) -> Specification:
    return _verdict(_of_pair(e, swap_test).good, (1 + _squared_overlap(e)) / 2, 3 / 4)


def _inversion(e: Example) -> Specification:
    return _verdict(_of_pair(e, inversion_test).good, _squared_overlap(e), 1 / 2)


def _centroid_distance(e: Example) -> Specification:
    probability = np.sum((e.u - e.vectors.mean(axis=0)) ** 2) / (4 * e.scale)
    return _verdict(_of_cluster(e, centroid_distance).good, probability, 1 / 4)


def _variance(e: Example) -> Specification:
    """P is at most 1/4, which is little contrast. So the register p must also name a member."""
    probability = e.vectors.var(axis=0).sum() / (4 * e.scale)
    _, good, (verdict,) = _verdict(_of_cluster(e, cluster_variance).good, probability, 1 / 8)
    p = register("p", len(e.j))
    read = [*good, *p]
    outcome, member = np.divmod(outcomes_of(len(read)), 2 ** len(p))
    answers = np.where((member >= 1) & (member <= e.size), verdict.answers[outcome], 2)
    ideal, right = np.append(verdict.ideal, 0), np.append(verdict.right, False)
    case = plain_case(ideal, right, len(read), answers)
    return Specification([], read, [flipped(case, mask) for mask in sample(2 ** len(p))])


SUBROUTINES = (
    Subroutine(
        "oracle_swap_test",
        "the swap test of u and one vector, both loaded by the oracles",
        {"bits": 2},
        lambda e: _of_pair(e, swap_test).ops,
        _swap_test,
        _pairs,
    ),
    Subroutine(
        "oracle_inversion",
        "the inversion test of u and one vector, both loaded by the oracles",
        {"bits": 2},
        lambda e: _of_pair(e, inversion_test).ops,
        _inversion,
        _pairs,
    ),
    Subroutine(
        "centroid_distance",
        "the squared distance from u to the mean of the vectors",
        {"size": 3, "bits": 2},
        lambda e: _of_cluster(e, centroid_distance).ops,
        _centroid_distance,
        lambda size: [(U, repeated(members, size)) for members in (_FAR, _NEAR)],
    ),
    Subroutine(
        "variance",
        "the mean squared distance of the vectors from their centroid",
        {"size": 3, "bits": 2},
        lambda e: _of_cluster(e, cluster_variance).ops,
        _variance,
        lambda size: [(U, repeated(members, size)) for members in (_SPREAD, _TIGHT)],
    ),
)
