"""A distance circuit and its folded, twirled or amplified relatives, from shots to distances."""

from collections.abc import Callable, Sequence

import cirq
import numpy as np

from qnnc.circuits.distance.records import encoding_named
from qnnc.circuits.distance.shape import DistanceCircuit, Shape
from qnnc.circuits.slots import fill_pair
from qnnc.compiler.pipeline import check_width
from qnnc.compiler.template import Template
from qnnc.estimate import adaptive, amplitude
from qnnc.estimate.options import Options
from qnnc.estimate.tally import Group, Tally
from qnnc.estimate.tasks import Variant, template_for
from qnnc.execute.runner import Runner, check_state_fits
from qnnc.execute.spent import Spent
from qnnc.mitigate import readout as mitigation
from qnnc.mitigate.readout import Measured, Readout
from qnnc.mitigate.rescale import Calibration
from qnnc.mitigate.steps import Program
from qnnc.mitigate.zne import fold_apart

__all__ = ["Calibration", "Experiment"]

_FEWER_MEMBERS = 'use centroid="mean", more sub-clusters, or fewer features (PCA)'
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(8)
_NORMAL_95, _MOST_SKEW = 1.96, 1.1


class Experiment:
    """The circuits to run for each pair. Construction compiles them, or refuses."""

    def __init__(
        self, shape: Shape, logical: DistanceCircuit, options: Options, size: tuple[int, int]
    ) -> None:
        self.shape, self.logical, self.options = shape, logical, options
        self.variants, steps = _variants(options), options.steps
        self.rewritten = any(step.rewrite for step in steps)
        self.hint = _FEWER_MEMBERS if shape.n_members > 1 else encoding_named(shape.encoding).hint
        width = len(logical.qubits) + self.variants[0].phase_bits
        if options.chip is not None:
            check_width(width, options.chip)
        if isinstance(options.simulator, str):
            check_state_fits(width, self.hint)
        fitting = sum(step.seconds(self._compiled(), *size) for step in steps if step.seconds)
        all_outcomes = any(step.all_outcomes for step in steps) or options.estimation == "phase"
        backend = options.backend
        self.groups = [
            Group(
                Runner.for_each(self._programs(variant), backend, size, all_outcomes, self.hint),
                variant.loads * shape.queries,
            )
            for variant in self.variants
        ]
        self.runners = [runner for group in self.groups for runner in group.runners]
        self.seconds = sum(runner.seconds for runner in self.runners)
        self.seconds += fitting * len(self.groups[0].runners) * sum(v.fold for v in self.variants)
        if backend.dispatcher:
            further = [t for s in steps if s.templates for t in s.templates(self.template)]
            backend.dispatcher.check([*(runner.template for runner in self.runners), *further])

    @property
    def template(self) -> Template:
        """The distance circuit itself. If mitigation rewrites it, the first instance."""
        return self._program[0]

    @property
    def spent_per_pair(self) -> Spent:
        return self.spent_on(1)

    def spent_on(self, n_pairs: int) -> Spent:
        """What so many pairs take when they are sent together, each with all its shots."""
        return sum((group.spent(n_pairs, 0, self.options.shots) for group in self.groups), Spent())

    @property
    def spent_on_calibration(self) -> Spent:
        return sum((step.cost(self) for step in self.options.steps if step.cost), Spent())

    def circuit(self, x: np.ndarray, y: np.ndarray) -> cirq.Circuit:
        template, fillers = self._program
        return template.circuit(fill_pair(fillers, x, y))

    def calibrate(self, rng: np.random.Generator) -> Calibration:
        """Run the calibration circuits that the chosen mitigation needs."""
        calibration = Calibration(None, None, Spent())
        for step in self.options.steps:
            if step.calibrate:
                calibration = step.calibrate(self, calibration, rng)
        return calibration

    def estimate(
        self,
        X: np.ndarray,
        Y: np.ndarray,
        rngs: Sequence[np.random.Generator],
        calibration: Calibration,
    ) -> np.ndarray:
        """Squared distances, their standard errors and the raw probabilities, stacked."""
        return self.measure(X, Y, rngs, calibration)[0]

    def measure(
        self,
        X: np.ndarray,
        Y: np.ndarray,
        rngs: Sequence[np.random.Generator],
        calibration: Calibration,
        wanted: np.ndarray | None = None,
        n_nearest: int | None = None,
        finish: bool = False,
    ) -> tuple[np.ndarray, Spent]:
        """`estimate`, and what it spent.

        Only the `wanted` pairs run, and the values of the others mean nothing. With `n_nearest`,
        a pair gets only the shots that tell whether it is among so many nearest of its row,
        but with `finish` those nearest get all their shots.
        """
        decode, shots = self.shape.decoder(self.logical.gain(X, Y), X, Y), self.options.shots
        tally = self.tally(X, Y, rngs, calibration.readout, in_rounds=bool(n_nearest))
        if n_nearest and shots:
            adaptive.race(tally, shots, n_nearest, decode, calibration.rescaling, wanted, finish)
        else:
            tally.add(shots, wanted)
        raw, measured = self.probabilities(tally)
        if calibration.rescaling:
            measured = calibration.rescaling.apply(measured)
        squared = decode(measured.value)
        return np.stack([squared, _std_errors(decode, measured, squared), raw]), tally.spent

    def tally(
        self,
        X: np.ndarray,
        Y: np.ndarray,
        rngs: Sequence[np.random.Generator],
        readout: Readout | None,
        in_rounds: bool = False,
    ) -> Tally:
        """An empty tally of these pairs."""
        return Tally(self.groups, X, Y, rngs, readout, in_rounds)

    def probabilities(self, tally: Tally) -> tuple[np.ndarray, Measured]:
        """The raw chance of all zeros, and its estimate before any rescaling."""
        frequencies, shots = tally.frequencies(), self.options.shots
        if self.options.estimation == "phase":
            # A pair that was not measured gets an outcome, so that it has a median.
            frequencies[0][tally.shots == 0, 0] = 1
            measured = amplitude.phase_estimate(frequencies[0], shots)
            return measured.value, measured
        if self.options.estimation == "likelihood":
            powers = [variant.grover_power for variant in self.variants]
            floor = 0.5 ** len(self.logical.measured)
            measured = amplitude.likelihood_estimate(np.dstack(frequencies), powers, floor, shots)
        else:
            measured = mitigation.with_calibration(
                tally.own_estimate(frequencies), frequencies, tally.readout
            )
        return frequencies[0][..., 0], measured

    @property
    def _program(self) -> Program:
        if self.rewritten:
            return self.runners[0].template, self.runners[0].fillers
        return self._compiled(), self.logical.fillers

    def _compiled(self, variant: Variant = Variant()) -> Template:  # noqa: B008 (it is a tuple)
        return template_for(self.logical, self.options.chip, variant, *self.options.placing)

    def _programs(self, variant: Variant) -> list[Program]:
        """The instances that run for one variant. Each fold is rewritten anew."""
        if not self.rewritten:
            return [(self._compiled(variant), self.logical.fillers)]
        template, seed = self._compiled(), self.options.seed_for("twirl", variant.fold)
        for step in self.options.steps:
            template = step.prepare(template) if step.prepare else template
        programs = [(fold_apart(template, variant.fold), self.logical.fillers)]
        for step in self.options.steps:
            if step.rewrite:
                programs = [new for old in programs for new in step.rewrite(self, old, seed)]
        return programs


def _variants(options: Options) -> list[Variant]:
    if options.estimation == "phase":
        return [Variant(phase_bits=options.bits)]
    if options.estimation == "likelihood":
        return [Variant(grover_power=power) for power in amplitude.grover_powers(options.bits)]
    return [Variant(fold) for step in options.steps for fold in step.folds] or [Variant()]


def _std_errors(
    decode: Callable[[np.ndarray], np.ndarray], measured: Measured, centre: np.ndarray
) -> np.ndarray:
    """Carry the spread through `decode` by quadrature. Its slope would blow up at a root of 0.

    Next to a clip or a root the spread is one-sided, and its deviation understates how far off the
    estimate may be. There the error is widened until it spans the probability's 95% interval.
    """
    mean, square = np.zeros_like(centre), np.zeros_like(centre)
    if not measured.variance.any():
        return mean
    spread = np.sqrt(measured.variance)
    for node, weight in zip(_NODES, _NODE_WEIGHTS / _NODE_WEIGHTS.sum(), strict=True):
        shift = decode(measured.value + node * spread) - centre
        mean += weight * shift
        square += weight * shift**2
    deviation = np.sqrt(np.maximum(square - mean**2, 0))
    ends = [abs(decode(measured.value + z * spread) - centre) for z in (-_NORMAL_95, _NORMAL_95)]
    reach = np.maximum(*ends) / _NORMAL_95
    return np.where(reach > _MOST_SKEW * deviation, reach, deviation)
