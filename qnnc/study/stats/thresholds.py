"""Where along the noise scale a condition stops holding."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qnnc import checks

EDGE_COLUMNS = ["break_even", "fails_at", "status", "holds_again_at"]


def checked_scales(noise_scales: Any) -> list[float]:
    """One scale or several, without repeats and in order."""
    scales = {checks.real_number("noise_scale", s) for s in np.ravel(noise_scales).tolist()}
    if not scales:
        raise ValueError("noise_scales is empty; give at least one scale")
    return sorted(scales)


def edge(scales: ArrayLike, holds: ArrayLike) -> dict[str, Any]:
    """The `EDGE_COLUMNS` of a condition that was tried at each scale.

    `break_even` is the largest scale up to which it holds, and `fails_at` is the next one. `status`
    is "inside" if the scales include both, "above" if all hold (`break_even` is then a lower
    bound), and "below" if not even the smallest does (`break_even` is NaN). `holds_again_at` is the
    largest scale past `fails_at` that holds, if any: a sign of too few repeats to place the edge.
    """
    order = np.argsort(scales)
    tried, good = np.asarray(scales, dtype=float)[order], np.asarray(holds, dtype=bool)[order]
    held = len(good) if good.all() else int(good.argmin())
    padded = [np.nan, *tried, np.nan]
    status = "below" if held == 0 else "above" if good.all() else "inside"
    again = max(tried[held:][good[held:]], default=np.nan)
    return dict(zip(EDGE_COLUMNS, (padded[held], padded[held + 1], status, again), strict=True))


def sure_edges(scales: ArrayLike, wins: ArrayLike, loses: ArrayLike) -> dict[str, float]:
    """The last scale of the opening run of sure wins, and the first sure loss. NaN stands for none.

    Later scales need not be losses too, since enough noise brings any two methods to a tie.
    """
    lost = np.asarray(scales, dtype=float)[np.asarray(loses, dtype=bool)]
    return {
        "surely_holds_to": edge(scales, wins)["break_even"],
        "surely_fails_from": min(lost, default=np.nan),
    }
