"""The control for approximate loading: as many principal components as its gates load exactly."""

from bisect import bisect_right
from typing import Any

from qnnc.estimate.options import start
from qnnc.estimate.plan import DistancePlan


def two_qubit_gates(device: Any, n_features: int, **options: Any) -> int:
    """Those of the compiled distance circuit, given the options of `estimate_distances`."""
    plan = DistancePlan(1, 1, n_features, *start(options | {"device": device}))
    return int(plan.costs()["two_qubit_gates"])


def components_within(device: Any, n_features: int, **options: Any) -> int:
    """How many features the default circuit loads in no more two-qubit gates than this one takes.

    The next number takes more gates. A still larger one may not, since routing is uneven.
    """
    budget = two_qubit_gates(device, n_features, **options)
    # Exact loading takes over a gate for each feature, but for the shortest vectors.
    counts = range(1, min(n_features, max(budget, 16)) + 1)
    return max(1, bisect_right(counts, budget, key=lambda count: two_qubit_gates(device, count)))
