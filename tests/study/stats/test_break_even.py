import numpy as np
import pytest

from qnnc.study.stats.thresholds import edge, sure_edges


@pytest.mark.parametrize(
    ("holds", "expected"),
    [
        ([1, 1, 1], (4, np.nan, "above", np.nan)),
        ([0, 1, 1], (1, 4, "inside", np.nan)),
        ([1, 1, 0], (0, 1, "inside", 4)),
        ([0, 0, 0], (np.nan, 0, "below", np.nan)),
    ],
)
def test_the_edge_is_the_first_failure_in_order_of_scale(holds, expected):
    np.testing.assert_equal(tuple(edge([4, 0, 1], holds).values()), expected)


@pytest.mark.parametrize(
    ("verdicts", "expected"),
    [("++?-?", (1, 3)), ("+?+??", (0, np.nan)), ("-+++-", (np.nan, 0)), ("+++++", (4, np.nan))],
)
def test_sure_edges_leave_the_undecided_scales_between_them(verdicts, expected):
    marks = np.array(list(verdicts))[::-1]
    edges = sure_edges([4, 3, 2, 1, 0], marks == "+", marks == "-")
    np.testing.assert_equal(tuple(edges.values()), expected)
