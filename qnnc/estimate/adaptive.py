"""Spends shots in rounds, on the pairs that may still be among a row's nearest."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from qnnc.estimate.tally import Tally
from qnnc.mitigate.measured import Measured
from qnnc.mitigate.rescale import Rescaling

FIRST_SHOTS, GROWTH, STANDARD_ERRORS = 16, 2, 2.5


def rounds(cap: int) -> list[range]:
    """Which of a pair's shots each round takes."""
    totals = [0, min(FIRST_SHOTS, cap)]
    while totals[-1] < cap:
        totals.append(min(GROWTH * totals[-1], cap))
    return [range(*ends) for ends in pairwise(totals)]


def race(
    tally: Tally,
    cap: int,
    count: int,
    decode: Callable[[np.ndarray], np.ndarray],
    rescaling: Rescaling | None,
    wanted: np.ndarray | None = None,
    finish: bool = False,
) -> None:
    """Measure until each pair has `cap` shots, or is surely in or out of its row's `count` nearest.

    A pair that was dropped returns if the leaders turn out to be farther than they first seemed.
    Only the `wanted` pairs compete. With `finish`, the nearest go on to the cap, so that their
    distances and their order are as good as under uniform allocation.
    """
    first, *later = rounds(cap)
    tally.add(wanted, first)
    undecided = _undecided(tally, count, decode, rescaling, finish)
    while (undecided & (tally.shots < cap)).any():
        for shots in later:
            if (due := undecided & (tally.shots == shots.start)).any():
                tally.add(due, shots)
                undecided = _undecided(tally, count, decode, rescaling, finish)


def _undecided(
    tally: Tally,
    count: int,
    decode: Callable[[np.ndarray], np.ndarray],
    rescaling: Rescaling | None,
    finish: bool,
) -> np.ndarray:
    competing = tally.shots > 0
    if count >= len(tally.Y):
        return competing & finish
    # The calibration's error is left out: all pairs share it, and more shots would not shrink it.
    value, variance = tally.own_estimate(tally.frequencies())
    reach = STANDARD_ERRORS * np.sqrt(variance)
    ends = [value - reach, value + reach]
    if rescaling:
        ends = [rescaling.apply(Measured(end, variance)).value for end in ends]
    low, high = np.where(competing, np.sort([decode(end) for end in ends], axis=0), np.inf)
    # Out: `count` others are surely nearer. In: at most `count`, itself among them, may be.
    out = low > np.partition(high, count - 1, axis=1)[:, [count - 1]]
    inside = high < np.partition(low, count, axis=1)[:, [count]]
    return competing & ~out & (finish | ~inside)
