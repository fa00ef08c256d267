"""Warnings for a job that runs, but may not measure what its caller thinks."""

import math
import warnings

import numpy as np
from scipy.spatial.distance import cdist

from qnnc.circuits.distance.records import method_named
from qnnc.estimate.plan import DistancePlan
from qnnc.estimate.result import DistanceResult

_SINGLE_PRECISION = 5e-7
_COLUMNS_CHECKED = 32
_POOR_MEAN_LOSS, _POOR_WORST_LOSS = 0.1, 0.5


def warn_if_poorly_loaded(plan: DistancePlan, X: np.ndarray, Y: np.ndarray) -> None:
    """An approximate loader may miss much of a vector. This fits every row not yet fitted."""
    fidelities = np.concatenate([plan.fidelities(X), plan.fidelities(Y)])
    # The embedding's constant is easy to load, and must not hide what the data lose.
    lost = (1 - fidelities) / plan.shape.data_share
    if lost.mean() > _POOR_MEAN_LOSS or lost.max() > _POOR_WORST_LOSS:
        side, framing = math.isqrt(plan.shape.n_features), ""
        if side**2 == plan.shape.n_features and side.bit_count() > 1:
            wider = 2 ** side.bit_length()
            framing = f"frame each {side} x {side} image with zeros to {wider} x {wider}, "
        warnings.warn(
            f"the {plan.shape.encoding} encoding loads these vectors poorly at layers="
            f"{plan.shape.layers} (mean fidelity {fidelities.mean():.2f}, least "
            f"{fidelities.min():.2f}), so distances are wrong even without noise; {framing}"
            "raise layers, leave images unstandardized, or use the amplitude encoding",
            stacklevel=6,
        )


def warn_if_unresolved(result: DistanceResult) -> None:
    """Far from the origin, distances are small differences that single precision can lose."""
    plan, X = result.plan, result.X
    if plan.by_pair:
        return
    columns = slice(None, None, -(-len(result.Y) // _COLUMNS_CHECKED))
    Y, errors = result.Y[columns], result.std_errors[:, columns]
    gain = plan.typical.logical.gain(X, Y)
    if steepness := method_named(plan.shape.method).steepness:
        gain = steepness(plan.shape, gain, X, Y)
    step = _SINGLE_PRECISION * gain
    squared = cdist(X, Y.reshape(len(Y), -1, X.shape[1]).mean(axis=1), "sqeuclidean")
    # Any data have a few close pairs. The trouble starts when most of one row's are lost.
    coarse = step > np.minimum(squared / 100, squared.max() / 1000)
    lost = (squared > 0) & (step > errors) & coarse
    lost &= np.abs(result.squared_distances[:, columns] - squared) > squared / 100
    if (rows := 2 * lost.sum(axis=1) > np.count_nonzero(squared, axis=1)).any():
        warnings.warn(
            f"the vectors are long next to their distances, so qsim's single precision resolves d² "
            f"only to about {step[rows].max():.1g}; subtract one mean from X and Y",
            stacklevel=4,
        )
