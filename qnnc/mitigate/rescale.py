"""The calibration runs of mitigation. Each function takes the `Experiment` that it serves."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qnnc import limits
from qnnc.execute.runner import Runner
from qnnc.execute.spent import Spent
from qnnc.mitigate import readout as mitigation
from qnnc.mitigate.readout import Measured, Readout, Rescaling

# Every pair shares the readout calibration, so it gets more shots than any one of them.
_CALIBRATION_SHOTS_FACTOR = 10


class Calibration(NamedTuple):
    """What the calibration circuits measured, and what they cost."""

    readout: Readout | None
    rescaling: Rescaling | None
    spent: Spent


def readout(experiment: Any, so_far: Calibration, rng: np.random.Generator) -> Calibration:
    """Measure how often each qubit is misread."""
    shots, nothing = _readout_shots(experiment), np.zeros((1, 0))
    backend = replace(experiment.options.backend, shots=shots)
    zeros, ones = (
        Runner(template, {}, backend, all_outcomes=True).frequencies(nothing, nothing, [rng])[0, 0]
        for template in mitigation.readout_templates(experiment.template)
    )
    found = Readout.calibrate(zeros, ones, shots)
    return so_far._replace(readout=found, spent=so_far.spent + readout_cost(experiment))


def readout_cost(experiment: Any) -> Spent:
    templates, shots = mitigation.readout_templates(experiment.template), _readout_shots(experiment)
    return sum((Spent.on(template, 1, shots, 0) for template in templates), Spent())


def _readout_shots(experiment: Any) -> int | None:
    shots = experiment.options.shots
    # A processor's shots are paid for, so it takes no more than the user's number.
    if shots is None or not isinstance(experiment.options.simulator, str):
        return shots
    return max(shots, min(shots * _CALIBRATION_SHOTS_FACTOR, limits.MAX_SAMPLED_SHOTS))


def rescaling(experiment: Any, so_far: Calibration, rng: np.random.Generator) -> Calibration:
    """Measure the line from ideal to noisy probabilities, on pairs whose distance is known."""
    shape, logical = experiment.shape, experiment.logical
    probes = mitigation.probe_pairs(shape.n_features, shape.signed, smooth=bool(logical.loaded))
    X, Y, squared = map(np.array, zip(*probes, strict=True))
    if logical.loaded:
        # An approximate loader runs the vectors that it fitted, not those that it was given.
        offset, slope = map(np.diag, shape.distance_line(X, Y))
        squared = offset - slope * np.sum(logical.loaded(X) * logical.loaded(Y), axis=1)
    Y = np.tile(Y, (1, shape.n_members))
    known = np.diag(shape.probability(np.diag(squared), logical.gain(X, Y), X, Y))
    # On qsim, plain folds and trajectories draw their shots probe by probe, which fixes what a seed
    # gives. All else runs together, which is far quicker.
    plain = isinstance(experiment.options.simulator, str) and not experiment.rewritten
    together = not plain or (len(experiment.runners) == 1 and experiment.runners[0].exact)
    parts = []
    for rows in [np.arange(len(X))] if together else np.arange(len(X))[:, None]:
        tally = experiment.tally(X[rows], Y[rows], [rng] * len(rows), so_far.readout)
        tally.add(experiment.options.shots, np.eye(len(rows), dtype=bool))
        parts.append([np.diag(matrix) for matrix in experiment.probabilities(tally)[1]])
    found = Rescaling.calibrate(known, Measured(*np.concatenate(parts, axis=1)))
    return so_far._replace(rescaling=found, spent=so_far.spent + rescaling_cost(experiment))


def rescaling_cost(experiment: Any) -> Spent:
    return experiment.spent_on(mitigation.PROBES)
