"""The counts of a block of pairs, pooled over twirled instances and over rounds of shots."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from qnnc.execute.runner import Runner
from qnnc.execute.spent import Spent
from qnnc.jobs.instances import instance_counts
from qnnc.mitigate import readout as mitigation
from qnnc.mitigate.readout import Measured, Readout

Shots = TypeVar("Shots", int, np.ndarray)


class Group(NamedTuple):
    """The instances of one circuit, which take its shots in turn, and the queries of one run."""

    runners: Sequence[Runner]
    queries: int

    def portions(self, start: int, stop: int | None) -> list[int | None]:
        """Each instance's part of the shots from `start` up to `stop`; None if exact."""
        size = len(self.runners)
        if stop is None:
            return [None] * size
        return [_turns(stop, n, size) - _turns(start, n, size) for n in range(size)]

    def spent(self, n_pairs: int, start: int, stop: int | None) -> Spent:
        # All instances have the same moments, so the first stands for their time.
        template, portions = self.runners[0].template, self.portions(start, stop)
        total = Spent()
        for shots in set(portions) - {0}:
            total += Spent.on(template, n_pairs, shots, self.queries, portions.count(shots))
        # An instance that had a shot in an earlier round is no new circuit.
        size = len(portions)
        if stop is None:
            return replace(total, queries=n_pairs * self.queries)
        return replace(total, circuits=n_pairs * (min(stop, size) - min(start, size)))


class Tally:
    """The outcomes of X against Y so far. Row i draws from `rngs[i]` alone.

    With `in_rounds`, exact probabilities are kept from the first round for the later ones.
    """

    def __init__(
        self,
        groups: Sequence[Group],
        X: np.ndarray,
        Y: np.ndarray,
        rngs: Sequence[np.random.Generator],
        readout: Readout | None,
        in_rounds: bool = False,
    ) -> None:
        self.groups, self.X, self.Y, self.rngs, self.readout = groups, X, Y, rngs, readout
        self.spent, self.exact = Spent(), False
        self.shots = np.zeros((len(X), len(Y)), dtype=np.int64)
        self._counts = [np.zeros((len(X), len(Y), g.runners[0].n_outcomes)) for g in groups]
        self._size = len(groups[0].runners)
        self._by_instance = np.zeros((self._size if self._size > 1 else 0, len(X), len(Y)))
        self._probabilities: dict[Runner, np.ndarray] | None = {} if in_rounds else None

    def add(self, stop: int | None, wanted: np.ndarray | None = None, start: int = 0) -> None:
        """Bring the `wanted` pairs, or all, from `start` shots to `stop`. None is exact."""
        where = ... if wanted is None else wanted
        n_pairs = self.shots[where].size
        if n_pairs == 0:
            return
        for n, group in enumerate(self.groups):
            for k, counts in self._instances(group.runners, group.portions(start, stop), wanted):
                self._counts[n][where] += counts
                if self._size > 1:
                    weights = mitigation.outcome_weights(self.readout)
                    weights = weights * mitigation.fold_weights(len(self.groups))[n]
                    self._by_instance[k][where] += counts @ weights
            self.spent += group.spent(n_pairs, start, stop)
        self.shots[where], self.exact = stop or self._size, stop is None

    def frequencies(self) -> list[np.ndarray]:
        """For each group, the share of each outcome. A pair that was not measured has none."""
        return [counts / np.maximum(self.shots, 1)[..., None] for counts in self._counts]

    def own_estimate(self, frequencies: Sequence[np.ndarray]) -> Measured:
        """The chance of all zeros, with the variance from the pair's own shots and instances."""
        shots = np.maximum(self.shots, 1)
        value, variance = mitigation.own_estimate(
            frequencies, None if self.exact else shots, self.readout
        )
        if self._size == 1:
            return Measured(value, variance)
        # The scatter of the instances holds their shots' spread too, but is rough when few ran.
        scatter = sum(
            (total - _turns(self.shots, k, self._size) * value) ** 2
            for k, total in enumerate(self._by_instance)
        )
        used = np.clip(shots, 2, self._size)
        return Measured(value, np.maximum(variance, scatter / shots**2.0 * used / (used - 1)))

    def _instances(
        self, runners: Sequence[Runner], portions: list[int | None], wanted: np.ndarray | None
    ) -> Iterator[tuple[int, np.ndarray]]:
        """The number and the counts of each instance that has shots to run."""
        dispatcher = runners[0].backend.dispatcher
        if dispatcher is None:
            for k, shots in enumerate(portions):
                if shots != 0:
                    yield k, self._run(runners[k], shots, wanted)
            return
        i, j = np.nonzero(np.ones(self.shots.shape) if wanted is None else wanted)
        shape = (*self.shots.shape, -1) if wanted is None else (len(i), -1)
        # A sampler takes the instances that have equal shots in the same jobs.
        for shots in sorted(set(filter(None, portions))):
            numbers = [k for k, portion in enumerate(portions) if portion == shots]
            each = [(runners[k].template, runners[k].filler(self.X, self.Y, i, j)) for k in numbers]
            counts = instance_counts(dispatcher, each, len(i), shots, runners[0].n_outcomes > 1)
            yield from zip(numbers, (table.reshape(shape) for table in counts), strict=True)

    def _run(self, runner: Runner, shots: int | None, wanted: np.ndarray | None) -> np.ndarray:
        probabilities = None
        if self._probabilities is not None and runner.exact:
            if runner not in self._probabilities:
                self._probabilities[runner] = runner.chances(self.X, self.Y)
            probabilities = self._probabilities[runner][... if wanted is None else wanted].copy()
        counts = runner.counts(self.X, self.Y, self.rngs, shots, wanted, probabilities)
        if self._size > 1:
            runner.release()
        return counts


def _turns(shots: Shots, instance: int, size: int) -> Shots:
    """How many of the first `shots` fall to this one of `size` instances."""
    return (shots + size - 1 - instance) // size
