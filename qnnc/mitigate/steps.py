"""Puts the five steps together: first those that rewrite a circuit, then those that read counts."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from qnnc.circuits.distance.shape import Shape
from qnnc.execute.compiled import Program
from qnnc.execute.executor import Executor
from qnnc.execute.lazy import Lazy
from qnnc.hardware.noise import CALIBRATED
from qnnc.mitigate import compensation, twirling, zne
from qnnc.mitigate.measured import Measured, binomial_variance
from qnnc.mitigate.readout import Readout

REWRITING = {"twirl", "compensate"}
NEED_SLOTS = {
    "compensate": "fits the gates that load a vector",
    "rescale": "calibrates one circuit shape",
}
"""The steps that cannot serve circuits which differ by pair, and why."""


def instances(
    executor: Executor,
    program: Program,
    shape: Shape,
    steps: Collection[str],
    fold: int,
    twirls: int,
) -> Sequence[Program]:
    """The circuits that run in the place of one, at `fold` times the noise."""
    template, fillers = program
    if REWRITING.isdisjoint(steps):
        return [(zne.fold(template, fold), fillers)]
    if "twirl" in steps:
        folded = zne.fold_apart(twirling.with_carriers(template), fold)
        templates = twirling.twirled(folded, twirls, executor.seed_for("twirl", fold))
    else:
        templates = [zne.fold_apart(template, fold)]

    def instance(number: int) -> Program:
        one, n_features = templates[number], shape.n_features
        if "compensate" not in steps:
            return one, fillers
        # Twirling changes the signs of the errors, so each instance is compensated after it.
        if executor.learnt is None:
            return compensation.compensated(one, fillers, executor.noise, n_features)
        believed = replace(one, device=executor.learnt)
        one, fitted = compensation.compensated(believed, fillers, CALIBRATED, n_features)
        return replace(one, device=executor.device), fitted

    return Lazy(len(templates), instance)


def outcome_weights(readout: Readout | None) -> np.ndarray:
    """What each recorded outcome adds to the probability of all zeros."""
    return np.ones(1) if readout is None else readout.weights()


def own_estimate(
    frequencies: Sequence[np.ndarray], shots: np.ndarray | None, readout: Readout | None
) -> Measured:
    """The probability of all zeros, from one circuit or from each fold.

    Its variance is that of the pair's own shots alone.
    """
    weights = outcome_weights(readout)
    value = _extrapolated(frequencies) @ weights
    variance = np.zeros_like(value)
    if shots is not None:
        for coefficient, seen in zip(zne.fold_weights(len(frequencies)), frequencies, strict=True):
            spread = binomial_variance(seen[..., 0], shots)
            if readout is not None:
                spread = np.maximum(spread, (seen @ weights**2 - (seen @ weights) ** 2) / shots)
            variance += coefficient**2 * spread
    return Measured(value, variance)


def with_calibration(
    own: Measured, frequencies: Sequence[np.ndarray], readout: Readout | None
) -> Measured:
    """Add the variance that the readout calibration's shots cause."""
    if readout is None or readout.shots is None:
        return own
    added = readout.calibration_variance(_extrapolated(frequencies))
    return Measured(own.value, own.variance + added)


def _extrapolated(frequencies: Sequence[np.ndarray]) -> np.ndarray:
    weights = zne.fold_weights(len(frequencies))
    return np.asarray(sum(c * seen for c, seen in zip(weights, frequencies, strict=True)))
