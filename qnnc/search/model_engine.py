"""The engine called `model`: draws each round from the exact distribution of its circuit.

No circuit runs. The prepared state is measured as (m, y) with probability P(y | m)/M. If the marked
outcomes have probability sin²θ in all, j iterations raise that to sin²((2j + 1)θ), and leave the
proportions among marked and among unmarked outcomes as they were.

Faults are a model too. Each logical gate fails on its own, and a round in which any fails returns
uniformly random bits. So no fault is harmless, as one in a copy that the median outvotes would be,
and there are no coherent errors, which add up faster.
"""

import math
from collections.abc import Iterator

import numpy as np

from qnnc.circuits.distance.records import method_named
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.ratio import grid_amplitude, grid_variance, ratio_bounds
from qnnc.search.amplitude_model import (
    draw_medians,
    grid_position,
    majority_probability,
    probability_below,
)
from qnnc.search.cost.rounds import SearchCost, round_gates
from qnnc.search.problem import Problem
from qnnc.search.schedule import Round

# A variance's outcomes are listed one by one, but for far ones with this probability in all.
_DROPPED_PROBABILITY = 1e-14
_MOST_CASES = 2**22
_NEAR = np.arange(-8, 10)
_CUTS = np.linspace(0, 1, 17)


class ModelEngine:
    """A *case* is a candidate or, in a normalised search, a candidate with one variance outcome."""

    def __init__(self, problem: Problem, logical_error: float = 0.0) -> None:
        self.problem, self.logical_error = problem, logical_error
        self._gates = round_gates(SearchCost.of(problem)) if logical_error else (0, 0)
        bits = problem.precision_bits
        distances, variances = _amplitudes(problem)
        self.positions = grid_position(distances, bits)
        self._variances = variances
        self.indices, self.weights = np.arange(problem.count), np.ones(problem.count)
        self.y_variances = np.zeros(problem.count, dtype=np.int64)
        self.denominators = None
        if problem.fixed is not None:
            self.indices, self.y_variances, self.weights = _variance_cases(problem, variances)
            fixed = problem.fixed[self.indices]
            estimated = grid_variance(self.y_variances, bits)
            self.denominators = np.where(np.isnan(fixed), estimated, fixed)
        self._marked_for: tuple[float, frozenset[int]] | None = None

    @property
    def queries_per_preparation(self) -> int:
        """Each estimate loads once, then twice in each of the R − 1 Grover steps of each copy."""
        problem = self.problem
        once = problem.n_estimates * method_named(problem.method).queries
        return once * (1 + 2 * problem.copies * (2**problem.precision_bits - 1))

    def fault_probability(self, iterations: int) -> float:
        """The probability that at least one gate of a round fails."""
        if self.logical_error == 1:
            return 1.0
        first, each = self._gates
        return -math.expm1((first + iterations * each) * math.log1p(-self.logical_error))

    def measure(self, step: Round, rng: np.random.Generator) -> tuple[int, float] | None:
        """The index and score of a marked or a faulty outcome, or None for any other."""
        if self.logical_error and rng.random() < self.fault_probability(step.iterations):
            return self.problem.read(*(int(rng.random() * size) for size in self._register_sizes))
        self._mark(step)
        if rng.random() >= math.sin((2 * step.iterations + 1) * self._angle) ** 2:
            return None
        case = int(np.searchsorted(self._running, (1 - rng.random()) * self._running[-1]))
        index = int(self.indices[case])
        y = self._draw_below(self.positions[index], int(self._bounds[case]), rng)
        return index, self.problem.score(index, y, int(self.y_variances[case]))

    def leaders_without_grover(
        self, rounds: int, excluded: frozenset[int], rng: np.random.Generator
    ) -> Iterator[tuple[int, int]]:
        """`schedule.leaders` for rounds without iterations, which can all be drawn at once."""
        problem, bits = self.problem, self.problem.precision_bits
        allowed = np.delete(np.arange(problem.count), list(excluded))
        yield 0, int(rng.choice(allowed))
        indices = rng.integers(problem.count, size=rounds)
        centres = [self.positions, grid_position(self._variances, bits)][: problem.n_estimates]
        values = [draw_medians(each[indices], bits, problem.copies, rng) for each in centres]
        faulty = np.flatnonzero(rng.random(rounds) < self.fault_probability(0))
        for measured, size in zip((indices, *values), self._register_sizes, strict=True):
            measured[faulty] = rng.integers(size, size=len(faulty))
        kept = np.flatnonzero(np.isin(indices, allowed))
        scores, *variances = (np.minimum(y[kept], 2**bits - y[kept]) for y in values)
        if problem.fixed is not None:
            fixed = problem.fixed[indices[kept]]
            estimated = grid_variance(variances[0], bits)
            scores = grid_amplitude(scores, bits) / np.where(np.isnan(fixed), estimated, fixed)
        for number in kept[np.diff(np.minimum.accumulate(scores), prepend=np.inf) < 0]:
            yield int(number) + 1, int(indices[number])

    def distribution(self, step: Round) -> np.ndarray:
        """The probability of each (index, folded y), or (index, folded y, folded y of σ).

        Only a fault reads an index that is padding, and that is left out.
        """
        problem, bits = self.problem, self.problem.precision_bits
        y = np.arange(2 ** (bits - 1) + 1)
        below = self._below(self.positions[:, None], np.arange(len(y) + 1))
        probabilities = np.diff(below)[self.indices] * self.weights[:, None] / problem.count
        if self.denominators is None:
            marked = np.broadcast_to(y < step.threshold, probabilities.shape)
        else:
            marked = grid_amplitude(y, bits) / self.denominators[:, None] < step.threshold
        marked = marked & ~np.isin(self.indices, list(step.excluded))[:, None]
        self._mark(step)
        success = math.sin((2 * step.iterations + 1) * self._angle) ** 2
        for part, total in ((marked, success), (~marked, 1 - success)):
            probabilities[part] *= total / (probabilities[part].sum() or 1)
        table = np.zeros((problem.count, len(y), len(y) if problem.n_estimates == 2 else 1))
        table[self.indices, :, self.y_variances] = probabilities
        folded = np.where(y % y[-1], 2, 1) / 2**bits
        random = np.outer(folded, folded)
        if problem.n_estimates == 1:
            table, random = table[:, :, 0], folded
        fault = self.fault_probability(step.iterations)
        return (1 - fault) * table + fault * random / self._register_sizes[0]

    @property
    def _register_sizes(self) -> list[int]:
        """The values that the measured registers can hold: the index, and then each estimate."""
        problem = self.problem
        return [
            2 ** register_size(problem.count),
            *[2**problem.precision_bits] * problem.n_estimates,
        ]

    def _mark(self, step: Round) -> None:
        """Find the marked part of each case. Most rounds repeat the last one's threshold."""
        if self._marked_for == step[1:]:
            return
        self._marked_for = step[1:]
        bits = self.problem.precision_bits
        if self.denominators is None:
            bound = math.ceil(min(step.threshold, 2 ** (bits - 1) + 1))
            self._bounds = np.full(len(self.indices), bound)
        else:
            self._bounds = ratio_bounds(self.denominators, step.threshold, bits)
        if step.excluded:
            self._bounds[np.isin(self.indices, list(step.excluded))] = 0
        below = self._below(self.positions[self.indices], self._bounds)
        self._running = np.cumsum(self.weights * below)
        self._angle = math.asin(math.sqrt(min(self._running[-1] / self.problem.count, 1)))

    def _draw_below(self, position: float, bound: int, rng: np.random.Generator) -> int:
        """Invert the distribution function; the first pass nearly always settles it."""
        low, high, level = 0, bound, math.nan
        while high - low > 1:
            points = np.append(low + (_CUTS * (high - low)).astype(np.int64), int(position) + _NEAR)
            points = np.unique(np.clip(points, low, high))
            below = self._below(position, points)
            if math.isnan(level):
                level = (1 - rng.random()) * below[-1]
            first = 1 + int(np.count_nonzero(below[1:-1] < level))
            low, high = int(points[first - 1]), int(points[first])
        return low

    def _below(self, positions: np.ndarray | float, bounds: np.ndarray) -> np.ndarray:
        return probability_below(
            positions, bounds, self.problem.precision_bits, self.problem.copies
        )


def _amplitudes(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The probabilities that the circuits estimate for each candidate: distance, and variance."""
    stored, scale, sizes = problem.data.stored, problem.data.scale, np.array(problem.sizes)
    u, members = stored[0], stored[1:]
    variances = np.zeros(problem.count)
    if (contrast := problem.form.contrast) is not None:
        apart = 1 - (members @ u / scale) ** 2
        return contrast * apart, variances
    centroids = members
    if len(members) > problem.count:
        starts = np.cumsum(sizes) - sizes
        centroids = np.add.reduceat(members, starts) / sizes[:, None]
        if problem.fixed is not None:
            squares = np.sum((members - np.repeat(centroids, sizes, axis=0)) ** 2, axis=1)
            variances = np.add.reduceat(squares, starts) / sizes
    return np.sum((centroids - u) ** 2, axis=1) / (4 * scale), variances / (4 * scale)


def _variance_cases(
    problem: Problem, variances: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cluster, the folded outcome for its variance, and its probability, case by case."""
    bits, copies = problem.precision_bits, problem.copies
    top, reach = 2 ** (bits - 1), 2
    # One estimate lands more than n steps past its nearest grid points at most 2/π²n of the time.
    while (
        reach < top and majority_probability(2 / (np.pi**2 * reach), copies) > _DROPPED_PROBABILITY
    ):
        reach *= 2
    width = min(2 * reach + 2, top + 1)
    if width * problem.count > _MOST_CASES:
        raise ValueError(
            f"with {copies} copies of {bits} bits, the model of the variances has "
            f"{width * problem.count:,} cases, over the limit of {_MOST_CASES:,}; raise copies, "
            "or use fewer precision_bits"
        )
    positions = grid_position(variances, bits)[:, None]
    y = np.clip(positions.astype(np.int64) - reach, 0, top + 1 - width) + np.arange(width + 1)
    weights = np.maximum(np.diff(probability_below(positions, y, bits, copies)), 0)
    return np.repeat(np.arange(problem.count), width), y[:, :-1].ravel(), weights.ravel()
