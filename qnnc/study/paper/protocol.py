"""How finely and how often the experiments run."""

from dataclasses import dataclass, replace
from typing import Any

LOW_NOISE, EXTREME_NOISE = 1e-5, 1e5
# The fewest copies whose median misses both nearest grid points under 1% of the time.
COPIES = 11


@dataclass(frozen=True)
class Protocol:
    """Repeats are random splits; every setting sees the same ones, so comparisons are paired."""

    epsilons: tuple[float, ...]
    shares: tuple[float, ...]
    repeats: int
    amplitude_epsilons: tuple[float, ...]
    amplitude_repeats: int
    devices: tuple[Any, ...]
    noise_scales: tuple[float, ...]
    device_shares: tuple[float, ...]
    device_repeats: int
    # Circuits and amplitude estimates cost far more for each pair than Gaussian numbers do.
    most_test_rows: int
    # Training and test rows, and repeats, of a data set too wide to simulate in full.
    wide_sample: tuple[int, int, int]
    most_candidates: int
    gaussian_on: str = "squared"
    seed: int = 0
    # Training and test rows of the digits in the shallow encoding.
    pixel_sample: tuple[int, int] = (2000, 100)


FULL = Protocol(
    epsilons=(1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 1e3, 1e4, 1e5),
    shares=(0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9),
    repeats=20,
    amplitude_epsilons=(1e-5, 0.01, 0.1, 1, 3, 10, 30, 100, 300, 1e3, 1e5),
    amplitude_repeats=4,
    devices=("willow_pink", "weber", "rainbow"),
    noise_scales=(0, 0.5, 1, 2, 4),
    device_shares=(0.1, 0.5, 0.9),
    device_repeats=3,
    most_test_rows=200,
    wide_sample=(30, 20, 2),
    most_candidates=2**14,
)
QUICK = replace(
    FULL,
    epsilons=(1e-5, 0.01, 0.1, 1, 10, 1e5),
    shares=(0.1, 0.5, 0.9),
    repeats=3,
    amplitude_epsilons=(0.1, 10, 1e3),
    amplitude_repeats=1,
    devices=("willow_pink",),
    noise_scales=(0, 1, 4),
    device_shares=(0.1, 0.5),
    device_repeats=1,
    most_test_rows=50,
    wide_sample=(3, 3, 1),
    most_candidates=2**10,
    pixel_sample=(200, 50),
)
