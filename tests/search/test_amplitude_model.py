import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from qnnc.search.amplitude_model import (
    copies_for,
    draw_amplitude_estimates,
    grid_position,
    precision_bits_for,
    probability_below,
)


def raw_probabilities(omega, bits):
    """Phase estimation of the two eigenvalues, by a Fourier transform."""
    size = 2**bits
    wave = np.exp(2j * np.pi * omega * np.arange(size) / size)
    return sum(np.abs(np.fft.fft(w) / size) ** 2 for w in (wave, wave.conj())) / 2


def folded(probabilities):
    y = np.arange(len(probabilities))
    return np.bincount(np.minimum(y, len(y) - y), probabilities)


def median_of(probabilities, copies):
    below = np.minimum(np.cumsum(probabilities), 1)
    return np.diff(stats.binom.sf(copies // 2, copies, below), prepend=0)


@pytest.mark.parametrize("bits", [1, 2, 6, 7, 12, 13])
@given(st.one_of(st.floats(0, 0.5), st.sampled_from([0, 0.25, 0.5])), st.sampled_from([1, 3]))
def test_distribution_matches_a_fourier_transform(bits, share, copies):
    omega = share * 2**bits
    expected = np.cumsum([0, *median_of(folded(raw_probabilities(omega, bits)), copies)])
    actual = probability_below(omega, np.arange(len(expected)), bits, copies)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=5e-12)


def test_distribution_at_forty_bits_is_sinc_squared():
    steps = np.arange(-100, 100)
    probabilities = np.diff(probability_below(2**37 + 0.25, 2**37 + steps, 40))
    np.testing.assert_allclose(probabilities, np.sinc(steps[:-1] - 0.25) ** 2, rtol=0, atol=1e-13)


@pytest.mark.parametrize(("bits", "copies"), [(1, 1), (3, 1), (6, 1), (5, 3)])
def test_draws_follow_the_distribution(bits, copies):
    count = 100_000
    drawn = draw_amplitude_estimates(np.full(count, 0.2), bits, copies, np.random.default_rng(0))
    expected = median_of(folded(raw_probabilities(grid_position(0.2, bits), bits)), copies)
    seen = np.bincount(np.rint(grid_position(drawn, bits)).astype(int), minlength=len(expected))
    assert stats.chisquare(seen, expected / expected.sum() * count).pvalue > 1e-3


def test_draws_keep_their_shape_and_are_exact_on_the_grid():
    exact = np.array([[0, 0.5], [1, 0.5]])
    drawn = draw_amplitude_estimates(exact, 40, 3, np.random.default_rng(0))
    assert drawn == pytest.approx(exact, abs=1e-15)


def test_the_median_has_to_follow_the_folding():
    raw = raw_probabilities(5.5, 5)
    assert folded(median_of(raw, 41))[5:7].sum() == pytest.approx(0.5248, abs=1e-4)
    median = np.diff(probability_below(5.5, np.arange(18), 5, 41))
    assert median[5:7].sum() > 1 - 1e-10
    assert np.sum(median**2) == pytest.approx(0.5015, abs=1e-4), "the probability of uncomputing"


def test_copies_by_the_exact_binomial():
    assert [copies_for(miss) for miss in (0.1, 0.01, 1e-3, 1e-6)] == [3, 11, 21, 47]


def test_precision_bits():
    assert [precision_bits_for(*pair) for pair in [(0.1, 1), (0.1, 4), (1e5, 4)]] == [5, 7, 1]
    with pytest.raises(ValueError, match="raise epsilon"):
        precision_bits_for(1e-300, 1e100)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(([1.5], 3, 1), "probabilities"), (([0.5], 3, 2), "odd"), (([0.5], 0, 1), "precision_bits")],
)
def test_draw_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        draw_amplitude_estimates(*arguments, np.random.default_rng(0))
