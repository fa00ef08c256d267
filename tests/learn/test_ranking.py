import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qnnc.learn.ranking import least, majority


@given(st.integers(0, 2**32), st.integers(1, 6), st.sampled_from([2, 4, 1000]))
def test_least_gives_distinct_columns_in_the_order_of_a_sort(seed, count, levels):
    rng = np.random.default_rng(seed)
    scores = rng.integers(levels, size=(8, 6)).astype(float)
    chosen = least(scores, count, rng.normal(size=(8, 2)), seed)
    assert np.array_equal(np.take_along_axis(scores, chosen, 1), np.sort(scores)[:, :count])
    assert all(len(set(row)) == count for row in chosen)


@pytest.mark.parametrize("count", [1, 2])
def test_tied_columns_win_equally_often(count):
    scores = np.tile([1, 1 + 1e-7, 5, 1], (1500, 1))
    chosen = least(scores, count, np.arange(1500.0)[:, None], seed=0)
    for place in chosen.T:
        assert np.bincount(place) / 1500 == pytest.approx([1 / 3, 1 / 3, 0, 1 / 3], abs=0.04)


def test_only_the_commonest_classes_win_a_vote():
    winners = majority(np.tile([2, 0, 1, 2, 0], (1000, 1)), np.arange(1000.0)[:, None], seed=0)
    assert np.bincount(winners) / 1000 == pytest.approx([0.5, 0, 0.5], abs=0.05)
