"""The classical half of the Dürr-Høyer search, the same for both engines."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

# Twice Dürr and Høyer's bound of (45/4)√M on the mean number of iterations to reach the minimum.
_MEAN_PREPARATIONS = 22.5
# Boyer, Brassard, Høyer and Tapp's growth of the range from which iteration counts are drawn.
_GROWTH = 6 / 5
# The rest of the failure probability is left to estimates that miss.
_TIME_OUT_SHARE = 0.9


class Round(NamedTuple):
    """One circuit: Grover iterations that mark scores below a threshold, except at some indices."""

    iterations: int
    threshold: float = math.inf
    excluded: frozenset[int] = frozenset()


_PLAIN = Round(0)


class Engine(Protocol):
    """Whatever can run a round."""

    @property
    def queries_per_preparation(self) -> int:
        """The oracle queries that prepare the superposition of all estimates once."""

    def measure(self, step: Round, rng: np.random.Generator) -> tuple[int, float] | None:
        """The index and score read after one run. None may stand for any unmarked outcome."""


@dataclass(frozen=True)
class Schedule:
    """How long a search over `count` indices runs. j iterations take 2j + 1 preparations."""

    count: int
    repeats: int
    preparations: int
    max_iterations: int
    max_rounds: float
    miss_probability: float
    """How often a median may miss its two nearest grid points."""

    @classmethod
    def of(
        cls,
        count: int,
        failure_probability: float,
        max_iterations: int | None = None,
        max_rounds: int | None = None,
        max_preparations: int | None = None,
    ) -> "Schedule":
        """The cheapest time-outs that keep to the failure probability. A cap gives that up.

        `max_preparations` is one time-out in the place of them all.
        """
        # By Markov's inequality, a time-out at c times the mean fails at most once in c.
        late = _TIME_OUT_SHARE * failure_probability
        best = max(1, math.floor(-math.log(late)))
        repeats = min((best, best + 1), key=lambda n: n * late ** (-1 / n))
        preparations = math.ceil(_MEAN_PREPARATIONS * math.sqrt(count) * late ** (-1 / repeats))
        if max_preparations is not None:
            repeats, preparations = 1, max_preparations
        most = max(1, math.isqrt(count - 1))
        if max_iterations is not None:
            most = min(most, max_iterations)
        # A round of j iterations makes a marked outlier at most (2j + 1)² times as likely.
        miss_probability = (failure_probability - late) / ((2 * most + 1) * repeats * preparations)
        return cls(count, repeats, preparations, most, max_rounds or math.inf, miss_probability)

    @property
    def longest_round(self) -> int:
        """The most iterations that a round may have and still fit in a time-out."""
        return min(self.max_iterations, (self.preparations - 1) // 2)


@dataclass
class RoundLedger:
    """What the rounds so far have spent."""

    preparations: int = 0
    shots: int = 0
    circuits: Counter[Round] = field(default_factory=Counter)
    """How often each circuit ran."""

    def enter(self, step: Round, shots: int = 1) -> None:
        """Without an iteration nothing is marked, so all such rounds are one circuit."""
        self.preparations += shots * (2 * step.iterations + 1)
        self.shots += shots
        self.circuits[step if step.iterations else _PLAIN] += shots


def leaders(
    engine: Engine,
    schedule: Schedule,
    excluded: frozenset[int],
    ledger: RoundLedger,
    rng: np.random.Generator,
) -> Iterator[tuple[int, int]]:
    """Each index that becomes the best so far, after the preparations in `ledger` by then.

    The last is the answer. With a smaller budget and the same seed, a search stops partway through
    the same leaders.
    """
    allowed = np.delete(np.arange(schedule.count), list(excluded))
    # Like Dürr and Høyer, start from a random index. It stands only if no round ever succeeds.
    best, threshold = int(rng.choice(allowed)), math.inf
    yield ledger.preparations, best
    if len(allowed) == 1:
        return
    last_shot = ledger.shots + schedule.max_rounds
    for _ in range(schedule.repeats):
        time_out, span = ledger.preparations + schedule.preparations, 1.0
        while ledger.shots < last_shot:
            iterations = int(rng.random() * math.ceil(span))
            if ledger.preparations + 2 * iterations + 1 > time_out:
                break
            step = Round(iterations, threshold, excluded)
            ledger.enter(step)
            index, score = engine.measure(step, rng) or (best, threshold)
            if score < threshold and index < schedule.count and index not in excluded:
                best, threshold, span = index, score, 1.0
                yield ledger.preparations, best
            else:
                span = min(_GROWTH * span, schedule.max_iterations + 1)
