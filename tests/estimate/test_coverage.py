"""±1.96 standard errors must hold the exact value nine times in ten, near d² = 0 too."""

import numpy as np
import pytest
from scipy.stats import binom

from qnnc import estimate_distances
from qnnc.mitigate.readout import binomial_variance


@pytest.mark.parametrize("shots", [16, 100, 1000])
def test_a_share_is_covered_whatever_its_probability(shots):
    counts = np.arange(shots + 1)
    reach = 1.96 * np.sqrt(binomial_variance(counts / shots, shots))
    true = np.geomspace(1e-4, 0.5, 200)[:, None]
    inside = np.abs(counts / shots - true) <= reach
    assert (binom.pmf(counts, shots, true) * inside).sum(axis=1).min() > 0.9


@pytest.mark.parametrize(
    "mitigation", ["none", "readout", "rescale", "readout+zne", "twirl+readout", "compensate"]
)
def test_distances_are_covered_at_and_near_zero(mitigation):
    x = np.array([1.0, -2.0, 0.5])
    Y = np.repeat([x, x + 0.1, -x], 40, axis=0)
    options = {"mitigation": mitigation} | ({"twirls": 4} if "twirl" in mitigation else {})
    covered = []
    for seed in range(4):
        exact = estimate_distances(x, Y, shots=None, random_state=seed, **options)
        run = estimate_distances(x, Y, shots=200, random_state=seed, **options)
        covered.append(abs(run.squared_distances - exact.squared_distances) / run.std_errors)
    assert (np.reshape(covered, (-1, 3, 40)) <= 1.96).mean(axis=(0, 2)).min() >= 0.9
