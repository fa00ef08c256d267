"""Between which noise scales a method stops beating its rival, given an interval at each."""

import numpy as np
from numpy.typing import ArrayLike

from qnnc.study.edge import edge


def sure_edges(scales: ArrayLike, wins: ArrayLike, loses: ArrayLike) -> dict[str, float]:
    """The last scale of the opening run of sure wins, and the first sure loss. NaN stands for none.

    Later scales need not be losses too, since enough noise brings any two methods to a tie.
    """
    lost = np.asarray(scales, dtype=float)[np.asarray(loses, dtype=bool)]
    return {
        "surely_holds_to": edge(scales, wins)["break_even"],
        "surely_fails_from": min(lost, default=np.nan),
    }
