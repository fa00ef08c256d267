"""Prints the table in docs/algorithm.md of how soon a search first holds a right answer.

A whole search runs until a time-out that is set in proportion to √M, so its total cost cannot test
that law. This script watches the model engine, and stops it at the first answer within ε.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from qnnc.search.model_engine import ModelEngine
from qnnc.search.problem import build_problem
from qnnc.search.schedule import Round, RoundLedger, Schedule, leaders

COUNTS = (16, 64, 256, 1024, 4096)
FEATURES, EPSILON, FAILURE, INSTANCES = 16, 0.1, 0.5, 200


class Reached(Exception):
    """The search holds a right answer."""


class Watched(ModelEngine):
    right: np.ndarray

    def measure(self, step: Round, rng: np.random.Generator) -> tuple[int, float] | None:
        # The model reports an outcome only if it beats the threshold, so the search keeps it.
        outcome = super().measure(step, rng)
        if outcome is not None and self.right[outcome[0]]:
            raise Reached
        return outcome


def costs(count: int, rng: np.random.Generator) -> list[float]:
    """Preparations with and without Grover iterations on one instance, then queries likewise."""
    rows = rng.normal(size=(count + 1, FEATURES))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    u, V = rows[0], rows[1:]
    schedule = Schedule.of(count, FAILURE)
    engine = Watched(
        build_problem(
            u, V, [1] * count, epsilon=EPSILON, miss_probability=schedule.miss_probability
        )
    )
    squared = np.square(V - u).sum(axis=1)
    engine.right = squared <= squared.min() + EPSILON
    preparations = []
    for iterations in (schedule.max_iterations, 0):
        ledger = RoundLedger()
        endless = replace(schedule, max_iterations=iterations, preparations=2**62)
        with suppress(Reached):
            list(leaders(engine, endless, frozenset(), ledger, rng))
        preparations.append(ledger.preparations)
    return [*preparations, *(each * engine.queries_per_preparation for each in preparations)]


def main() -> None:
    rng = np.random.default_rng(0)
    # By M, instance and kind of cost.
    spent = np.array([[costs(count, rng) for _ in range(INSTANCES)] for count in COUNTS])
    print("| M | preparations | without Grover | millions of queries | without Grover |")
    print("|---|---|---|---|---|")
    for count, runs in zip(COUNTS, spent / (1, 1, 1e6, 1e6), strict=True):
        margins = 1.96 * runs.std(axis=0, ddof=1) / np.sqrt(INSTANCES)
        pairs = zip(runs.mean(axis=0), margins, strict=True)
        cells = [f"{mean:,.{int(mean < 100)}f} ± {by:,.{int(mean < 100)}f}" for mean, by in pairs]
        print(f"| {count:,} | {' | '.join(cells)} |")
    draws = [spent[:, rng.integers(INSTANCES, size=INSTANCES)] for _ in range(1000)]
    power, *resampled = (
        np.polyfit(np.log(COUNTS), np.log(each.mean(axis=1)), 1)[0] for each in (spent, *draws)
    )
    pairs = zip(power, 1.96 * np.std(resampled, axis=0), strict=True)
    print(f"| power of M | {' | '.join(f'{mean:.2f} ± {by:.2f}' for mean, by in pairs)} |")


if __name__ == "__main__":
    main()
