"""The steps of mitigation. Each record holds all that is particular to its step."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qnnc import names
from qnnc.circuits.slots import Fillers
from qnnc.compiler.template import Template
from qnnc.execute.spent import Spent
from qnnc.mitigate import compensation, twirling
from qnnc.mitigate import readout as mitigation
from qnnc.mitigate import rescale as calibrations
from qnnc.mitigate.rescale import Calibration

Program = tuple[Template, Fillers]


@dataclass(frozen=True)
class Step:
    """What a step does to the circuits, and which further circuits it calibrates with.

    A hook's first argument is the `Experiment`.
    """

    name: str
    folds: tuple[int, ...] = ()
    """The multiples of the noise at which each pair is measured."""
    prepare: Callable[[Template], Template] | None = None
    """Changes the moments, before they are folded."""
    rewrite: Callable[[Any, Program, int], list[Program]] | None = None
    """From one folded circuit and a seed to the instances that run in its place."""
    seconds: Callable[[Template, int, int], float] | None = None
    """The classical work for one instance on so many rows of X and Y."""
    calibrate: Callable[[Any, Calibration, np.random.Generator], Calibration] | None = None
    cost: Callable[[Any], Spent] | None = None
    """What `calibrate` spends."""
    templates: Callable[[Template], list[Template]] | None = None
    """The further circuits that `calibrate` runs, given the distance circuit."""
    all_outcomes: bool = False
    """Whether it needs every bit string, and not only the count of all zeros."""
    needs_slots: str = ""
    """If it cannot serve circuits that differ by pair, the reason."""


def _twirl(experiment: Any, program: Program, seed: int) -> list[Program]:
    template, fillers = program
    return [(one, fillers) for one in twirling.twirled(template, experiment.options.twirls, seed)]


def _compensate(experiment: Any, program: Program, seed: int) -> list[Program]:
    return [compensation.compensated(*program, experiment.options.noise)]


# Twirling changes the signs of the errors, so each instance is compensated after it.
_STEPS = (
    Step("twirl", prepare=twirling.with_carriers, rewrite=_twirl),
    Step(
        "compensate",
        rewrite=_compensate,
        seconds=compensation.fit_seconds,
        needs_slots="fits the gates that load a vector",
    ),
    Step(
        "readout",
        calibrate=calibrations.readout,
        cost=calibrations.readout_cost,
        templates=mitigation.readout_templates,
        all_outcomes=True,
    ),
    Step(
        "rescale",
        calibrate=calibrations.rescaling,
        cost=calibrations.rescaling_cost,
        needs_slots="calibrates one circuit shape",
    ),
    Step("zne", folds=mitigation.FOLDS),
)
STEPS = {step.name: step for step in _STEPS}
assert tuple(STEPS) == names.MITIGATION_STEPS
