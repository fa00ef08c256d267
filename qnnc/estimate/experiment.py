"""A distance circuit and its folded, twirled or amplified relatives, from shots to distances."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from qnnc.circuits.distance.records import encoding_named
from qnnc.circuits.distance.shape import DistanceCircuit, Shape
from qnnc.circuits.slots import fill_pair
from qnnc.compiler.pipeline import check_width
from qnnc.compiler.template import Template
from qnnc.estimate import adaptive, amplitude
from qnnc.estimate.feasibility import cluster_hint
from qnnc.estimate.options import DistanceOptions
from qnnc.estimate.tally import Tally
from qnnc.estimate.tasks import loads, task_for
from qnnc.execute.compiled import CompiledTask, Program
from qnnc.execute.executor import Executor
from qnnc.execute.spent import Spent
from qnnc.mitigate import compensation, readout, rescale, steps, zne
from qnnc.mitigate.measured import Measured
from qnnc.mitigate.readout import Readout
from qnnc.simulate.state_vector import check_state_fits

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(8)
_NORMAL_95, _MOST_SKEW = 1.96, 1.1


class Corrections(NamedTuple):
    """What the calibration circuits of the mitigation measured."""

    readout: Readout | None
    rescaling: rescale.Rescaling | None


class Experiment:
    """The tasks to run for each pair. Construction compiles them, or refuses."""

    def __init__(
        self,
        shape: Shape,
        logical: DistanceCircuit,
        options: DistanceOptions,
        executor: Executor,
        size: tuple[int, int],
    ) -> None:
        self.shape, self.logical, self.options, self.executor = shape, logical, options, executor
        chosen, bits = options.mitigation, options.precision_bits
        self.hint = encoding_named(shape.encoding).hint
        if shape.n_members > 1:
            self.hint = cluster_hint(shape)
        self._rewritten = not steps.REWRITING.isdisjoint(chosen)
        self._powers = amplitude.grover_powers(bits) if options.estimation == "likelihood" else [0]
        phase_bits = bits if options.estimation == "phase" else 0
        folds = zne.FOLDS if "zne" in chosen else (1,)
        if executor.device is not None:
            check_width(len(logical.qubits) + phase_bits, executor.device)
        if executor.on_qsim:
            check_state_fits(len(logical.qubits) + phase_bits, self.hint)
        fitting = (
            compensation.fit_seconds(self._compiled()[0], *size) if "compensate" in chosen else 0
        )
        self.tasks = [
            CompiledTask(
                executor,
                steps.instances(
                    executor, self._compiled(power, phase_bits), shape, chosen, fold, options.twirls
                ),
                options.shots,
                size,
                all_outcomes="readout" in chosen or phase_bits > 0,
                queries=loads(power, phase_bits) * shape.queries,
                hint=self.hint,
            )
            for power in self._powers
            for fold in folds
        ]
        self.n_instances = len(self.tasks[0].programs)
        self.seconds = sum(task.seconds for task in self.tasks)
        self.seconds += fitting * self.n_instances * sum(folds)
        if "rescale" in chosen and shape.fixed_members:
            self.seconds *= 2  # The probes' cluster takes a backward run of its own.
        elif "rescale" in chosen:
            # The probes are a small job of their own, which fits and sets up each instance again.
            self.seconds *= 1 + min(1, 2 * rescale.PROBES / sum(size))
        self._readout_tasks = []
        if "readout" in chosen:
            self._readout_tasks = readout.calibration_tasks(executor, self.template, options.shots)
        every = (*self.tasks, *self._readout_tasks)
        executor.check(template for task in every for template, _ in task.programs)

    @property
    def template(self) -> Template:
        """The distance circuit itself. If mitigation rewrites it, the first instance."""
        return self._program[0]

    def cost(self, n_pairs: int, shots: range | None = None) -> Spent:
        """What so many pairs take when they are sent together, with these shots or all."""
        return sum((task.cost(n_pairs, shots) for task in self.tasks), Spent())

    @property
    def calibration_cost(self) -> Spent:
        probes = self.cost(rescale.PROBES) if "rescale" in self.options.mitigation else Spent()
        return sum((task.cost() for task in self._readout_tasks), Spent()) + probes

    def circuit(self, x: np.ndarray, y: np.ndarray) -> cirq.Circuit:
        template, fillers = self._program
        return template.circuit(fill_pair(fillers, x, y))

    def calibrate(self, rng: np.random.Generator) -> Corrections:
        """Run the calibration circuits that the chosen mitigation needs."""
        misread = Readout.calibrate(self._readout_tasks, rng) if self._readout_tasks else None
        if "rescale" not in self.options.mitigation:
            return Corrections(misread, None)
        X, Y, known = rescale.probes(self.shape, self.logical)
        measured = self._probed(X, Y, rng, misread)
        return Corrections(misread, rescale.Rescaling.calibrate(known, measured))

    def _probed(
        self, X: np.ndarray, Y: np.ndarray, rng: np.random.Generator, misread: Readout | None
    ) -> Measured:
        """The probability of each X[n] with Y[n], or with the only row of Y."""
        if len(Y) == 1:
            tally = Tally(self.tasks, X, Y, [rng] * len(X), misread)
            tally.add()
            return Measured(*map(np.ravel, self._probabilities(tally)[1]))
        # On qsim, plain folds and trajectories draw their shots probe by probe, which fixes what a
        # seed gives. All else runs together, which is far quicker.
        plain = self.executor.on_qsim and not self._rewritten
        together = not plain or (len(self.tasks) == 1 and self.tasks[0].is_exact)
        parts = []
        for rows in [np.arange(len(X))] if together else np.arange(len(X))[:, None]:
            tally = Tally(self.tasks, X[rows], Y[rows], [rng] * len(rows), misread)
            tally.add(np.eye(len(rows), dtype=bool))
            parts.append([np.diag(matrix) for matrix in self._probabilities(tally)[1]])
        return Measured(*np.concatenate(parts, axis=1))

    def measure(
        self,
        X: np.ndarray,
        Y: np.ndarray,
        rngs: Sequence[np.random.Generator],
        corrections: Corrections,
        wanted: np.ndarray | None = None,
        n_nearest: int | None = None,
        finish: bool = False,
    ) -> tuple[np.ndarray, Spent]:
        """Squared distances, their standard errors and the raw probabilities, and their cost.

        Only the `wanted` pairs run, and the values of the others mean nothing. With `n_nearest`,
        a pair gets only the shots that tell whether it is among so many nearest of its row,
        but with `finish` those nearest get all their shots.
        """
        decode, shots = self.shape.decoder(self.logical.gain(X, Y), X, Y), self.options.shots
        tally = Tally(self.tasks, X, Y, rngs, corrections.readout, in_rounds=bool(n_nearest))
        if n_nearest and shots:
            adaptive.race(tally, shots, n_nearest, decode, corrections.rescaling, wanted, finish)
        else:
            tally.add(wanted)
        raw, measured = self._probabilities(tally)
        if corrections.rescaling:
            measured = corrections.rescaling.apply(measured)
        squared = decode(measured.value)
        return np.stack([squared, _std_errors(decode, measured, squared), raw]), tally.spent

    def _probabilities(self, tally: Tally) -> tuple[np.ndarray, Measured]:
        """The raw probability of all zeros, and its estimate before any rescaling."""
        seen, shots = tally.frequencies(), self.options.shots
        if self.options.estimation == "phase":
            # A pair that was not measured gets an outcome, so that it has a median.
            seen[0][tally.shots == 0, 0] = 1
            measured = amplitude.phase_estimate(seen[0], shots)
            return measured.value, measured
        if self.options.estimation == "likelihood":
            floor = 0.5 ** len(self.logical.measured)
            measured = amplitude.likelihood_estimate(np.dstack(seen), self._powers, floor, shots)
        else:
            measured = steps.with_calibration(tally.own_estimate(seen), seen, tally.readout)
        return seen[0][..., 0], measured

    @property
    def _program(self) -> Program:
        return self.tasks[0].programs[0] if self._rewritten else self._compiled()

    def _compiled(self, grover_power: int = 0, phase_bits: int = 0) -> Program:
        task = task_for(self.logical, grover_power, phase_bits)
        return self.executor.compile(task), task.fillers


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
