"""A probability as estimated from counts. Every step is linear in those, so variances carry on."""

from typing import NamedTuple

import numpy as np

LEAST_CONTRAST = 0.01
"""A signal that has shrunk below this is not scaled back up."""


class Measured(NamedTuple):
    """Estimated probabilities, with the variance that shots leave in them."""

    value: np.ndarray
    variance: np.ndarray


def binomial_variance(frequency: np.ndarray, shots: int | np.ndarray | None) -> np.ndarray:
    """The binomial variance, with counts added on each side so that it is never too small.

    Half a count serves once the rarer outcome was seen ten times. Below that, a low count would
    claim a narrow interval just when it is most wrong, so the addition grows to Agresti and
    Coull's two.
    """
    if shots is None:
        return np.zeros_like(frequency)
    added = np.maximum(0.5, 2 - 0.15 * np.minimum(frequency, 1 - frequency) * shots)
    smoothed = (frequency * shots + added) / (shots + 2 * added)
    return smoothed * (1 - smoothed) / shots
