"""One distance circuit, with its folded or amplified relatives, from shots to distances."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import cirq
import numpy as np

from qnnc import limits
from qnnc.circuits.records import encoding_named
from qnnc.circuits.shape import DistanceCircuit, Shape
from qnnc.circuits.slots import fill_pair
from qnnc.estimate import amplitude, mitigation
from qnnc.estimate.mitigation import Measured, Readout, Rescaling
from qnnc.estimate.options import Options
from qnnc.estimate.spent import Spent
from qnnc.estimate.templates import Variant, template_for
from qnnc.hardware.compiler import check_width
from qnnc.hardware.template import Template
from qnnc.simulate.runner import Runner, check_state_fits

_FEWER_MEMBERS = 'use centroid="mean", more sub-clusters, or fewer features (PCA)'
# Every pair shares the readout calibration, so it gets more shots than any one of them.
_CALIBRATION_SHOTS_FACTOR = 10
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(8)


class Calibration(NamedTuple):
    """What the calibration circuits measured, and what they cost."""

    readout: Readout | None
    rescaling: Rescaling | None
    spent: Spent


class Experiment:
    """The circuits to run for each pair. Construction compiles them, or refuses."""

    def __init__(
        self, shape: Shape, logical: DistanceCircuit, options: Options, size: tuple[int, int]
    ) -> None:
        self.shape, self.logical, self.options = shape, logical, options
        self.variants = _variants(options)
        self.cure = _FEWER_MEMBERS if shape.n_members > 1 else encoding_named(shape.encoding).cure
        width = len(logical.qubits) + self.variants[0].phase_bits
        if options.chip is not None:
            check_width(width, options.chip)
        if isinstance(options.simulator, str):
            check_state_fits(width, self.cure)
        all_outcomes = options.mitigates("readout") or options.estimation == "phase"
        self.runners = [
            Runner(
                template_for(logical, options.chip, variant),
                logical.fillers,
                options.backend,
                size,
                all_outcomes,
                self.cure,
            )
            for variant in self.variants
        ]

    @property
    def template(self) -> Template:
        """The distance circuit itself."""
        return template_for(self.logical, self.options.chip, Variant())

    @property
    def spent_per_pair(self) -> Spent:
        shots, loads = self.options.shots, sum(variant.loads for variant in self.variants)
        n_circuits = len(self.variants)
        return Spent(
            n_circuits, n_circuits * (shots or 0), loads * self.shape.queries * (shots or 1)
        )

    def circuit(self, x: np.ndarray, y: np.ndarray) -> cirq.Circuit:
        return self.template.circuit(fill_pair(self.logical.fillers, x, y))

    def calibrate(self, rng: np.random.Generator) -> Calibration:
        """Run the calibration circuits that the chosen mitigation needs."""
        readout, rescaling, spent = None, None, Spent()
        if self.options.mitigates("readout"):
            shots = self.options.shots
            # A processor caps the shots of one job, and only the user's number is known to fit.
            if shots is not None and isinstance(self.options.simulator, str):
                shots = max(shots, min(shots * _CALIBRATION_SHOTS_FACTOR, limits.MAX_SAMPLED_SHOTS))
            backend, nothing = replace(self.options.backend, shots=shots), np.zeros((1, 0))
            zeros, ones = (
                Runner(template, {}, backend, all_outcomes=True).frequencies(
                    nothing, nothing, [rng]
                )
                for template in mitigation.readout_templates(self.template)
            )
            readout = Readout.calibrate(zeros[0, 0], ones[0, 0], shots)
            spent += Spent(2, 2 * (shots or 0))
        if self.options.mitigates("rescale"):
            known, measured = [], []
            for u, v, squared in mitigation.probe_pairs(self.shape.n_features):
                X, Y = u[None], np.tile(v, (1, self.shape.n_members))
                gain = self.logical.gain(X, Y)
                known.append(self.shape.probability(np.array(squared), gain, X, Y))
                measured.append(self._probabilities(X, Y, [rng], readout)[1])
                spent += self.spent_per_pair
            values, variances = np.concatenate(measured, axis=-1)[:, 0]
            rescaling = Rescaling.calibrate(np.ravel(known), Measured(values, variances))
        return Calibration(readout, rescaling, spent)

    def estimate(
        self,
        X: np.ndarray,
        Y: np.ndarray,
        rngs: Sequence[np.random.Generator],
        calibration: Calibration,
    ) -> np.ndarray:
        """Squared distances, their standard errors and the raw probabilities, stacked."""
        raw, measured = self._probabilities(X, Y, rngs, calibration.readout)
        if calibration.rescaling:
            measured = calibration.rescaling.apply(measured)
        decode = self.shape.decoder(self.logical.gain(X, Y), X, Y)
        squared = decode(measured.value)
        return np.stack([squared, _std_errors(decode, measured, squared), raw])

    def _probabilities(
        self,
        X: np.ndarray,
        Y: np.ndarray,
        rngs: Sequence[np.random.Generator],
        readout: Readout | None,
    ) -> tuple[np.ndarray, Measured]:
        shares, shots = [r.frequencies(X, Y, rngs) for r in self.runners], self.options.shots
        if self.options.estimation == "phase":
            measured = amplitude.phase_estimate(shares[0], shots)
            return measured.value, measured
        if self.options.estimation == "likelihood":
            powers = [variant.grover_power for variant in self.variants]
            floor = 0.5 ** len(self.logical.measured)
            measured = amplitude.likelihood_estimate(np.dstack(shares), powers, floor, shots)
        else:
            measured = mitigation.combine(shares, shots, readout)
        return shares[0][..., 0], measured


def _variants(options: Options) -> list[Variant]:
    if options.estimation == "phase":
        return [Variant(phase_bits=options.bits)]
    if options.estimation == "likelihood":
        return [Variant(grover_power=power) for power in amplitude.grover_powers(options.bits)]
    return [Variant(fold) for fold in (mitigation.FOLDS if options.mitigates("zne") else (1,))]


def _std_errors(
    decode: Callable[[np.ndarray], np.ndarray], measured: Measured, centre: np.ndarray
) -> np.ndarray:
    """Carry the spread through `decode` by quadrature. Its slope would blow up at a root of 0."""
    mean, square = np.zeros_like(centre), np.zeros_like(centre)
    if measured.variance.any():
        spread = np.sqrt(measured.variance)
        for node, weight in zip(_NODES, _NODE_WEIGHTS / _NODE_WEIGHTS.sum(), strict=True):
            shift = decode(measured.value + node * spread) - centre
            mean += weight * shift
            square += weight * shift**2
    return np.sqrt(np.maximum(square - mean**2, 0))
