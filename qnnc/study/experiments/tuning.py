"""The cheapest search that classifies a data set about as well as exact distances do."""

import math
import warnings
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from qnnc import checks, progress
from qnnc.data.dataset import Dataset
from qnnc.data.datasets import load_dataset
from qnnc.options import readers
from qnnc.options.table import declared, read
from qnnc.search.cost.rounds import SearchCost
from qnnc.search.schedule import Schedule
from qnnc.study.experiments.tuning_trials import Scores, SearchTrial, draw_trials, mean_over_rows
from qnnc.study.stats.intervals import ROUNDING

_BITS = range(1, 25)
_COPIES = (1, 3, 5, 7, 9, 13, 25)
# Budgets grow by √2. Coarser estimates are tried from half of the budget that the finest need.
_STEPS_DOWN, _STEPS_UP = 2, 6
_FIRST_LOOK = 64
_LOGICAL_ERRORS = [float(f"{digit}e{power}") for power in range(-40, 0) for digit in (1, 2, 5)]


@dataclass(frozen=True, eq=False)
class TunedSearch:
    """What `tune_search` finds. Every score is a model's, on rows that had no part in the choice.

    `loss` is `classical_accuracy` less `accuracy`, and the intervals are at 95% over those rows.
    `confirmed` says whether `loss` and `nearest_found` meet the aim there. They go on meeting it up
    to `logical_error`, and no longer at `fails_at`, the next error in steps of 1, 2 and 5. The
    scores with `no_grover` are those of the same settings with no Grover iteration.

    `gates` and `qubits` are those of one search at most, for the row `u` among the rows `V`.
    """

    settings: dict[str, Any]
    gates: int
    qubits: int
    confirmed: bool
    accuracy: float
    classical_accuracy: float
    loss: float
    loss_interval: tuple[float, float]
    nearest_found: float
    nearest_found_interval: tuple[float, float]
    no_grover_accuracy: float
    no_grover_nearest_found: float
    logical_error: float
    fails_at: float
    u: np.ndarray = field(repr=False)
    V: np.ndarray = field(repr=False)


class Aim(NamedTuple):
    """The most accuracy to lose, and the least share of true nearest rows to find."""

    margin: float
    nearest_found: float = 0.0

    def is_met(self, loss: Any, found: Any) -> Any:
        return (loss <= self.margin + ROUNDING) & (np.maximum(found, 0) >= self.nearest_found)


def tune_search(
    data: str | PathLike[str] | Dataset,
    margin: float = 0.02,
    *,
    nearest_found: float | None = None,
    method: str = "euclidean",
    grover: bool = True,
    trials: int = 1000,
    random_state: Any = None,
    **split_options: Any,
) -> TunedSearch:
    """Find the bits, copies and budget with the fewest gates that keep 1-neighbour accuracy.

    The rows are halved at random. Settings are chosen on searches for the rows of one half, where
    the whole 95% interval has to meet the aim, and are then scored on the other half. Each search
    runs on the model engine, among the training rows of a random split.

    Args:
        data: A name, a path or a `Dataset`, as in `load_dataset`.
        margin: The accuracy that may be lost to exact distances; 0.02 is two points.
        nearest_found: If given, the share of true nearest rows that must be found too.
        grover: False tunes the rival that makes no Grover iteration. Its settings have
            `max_iterations`, which the estimators do not take.
        trials: The searches on each half.
        **split_options: Those of `split_dataset`, but for `n_test`.

    Returns:
        A `TunedSearch`. Its `settings` are keywords of `find_nearest`, of `estimate_resources` and
        of an estimator with source="coherent".

    >>> import qnnc
    >>> tuned = qnnc.tune_search("iris", margin=0.5, n_train=6, trials=20, random_state=0)
    >>> list(tuned.settings)
    ['method', 'precision_bits', 'copies', 'max_preparations']
    """
    checks.some_of(
        "option", split_options, [name for name in declared("split") if name != "n_test"]
    )
    share = 0 if nearest_found is None else readers.share("nearest_found", nearest_found)
    aim = Aim(readers.share("margin", margin), share)
    fixed: dict[str, Any] = {"method": read("method", method)}
    fixed |= {} if readers.switch("grover", grover) else {"max_iterations": 0}
    count, seed = checks.whole_number("trials", trials, low=20), checks.seed_from(random_state)
    choosing, confirming = draw_trials(load_dataset(data), count, seed, split_options)
    tuned = score_settings(confirming, _choose(choosing, fixed, aim), aim)
    if not tuned.confirmed:
        warnings.warn(
            f"on the rows kept back, the settings lose {tuned.loss:.1%} of accuracy and find "
            f"{tuned.nearest_found:.0%} of the nearest rows, which misses the aim; tune for a "
            "stricter one",
            stacklevel=2,
        )
    return tuned


def score_settings(
    trials: Sequence[SearchTrial], settings: dict[str, Any], aim: Aim
) -> TunedSearch:
    """How some settings of the search do on these trials, with and without faults."""
    search, control = (
        Scores.measure(trials, settings | cap) for cap in ({}, {"max_iterations": 0})
    )
    classical = mean_over_rows(trials, [trial.classical for trial in trials]).mean
    cost, schedule = _cost(trials[0], settings)
    gates = cost.search(schedule).total

    def fails(logical_error: float) -> bool:
        loss, found = Scores.measure(trials, settings | {"logical_error": logical_error})
        return not aim.is_met(loss.mean, found.mean)

    confirmed, edges = bool(aim.is_met(search.loss.mean, search.found.mean)), [math.nan] * 2
    if confirmed:
        # Below these no search has a fault, and above them every round has.
        errors = [p for p in _LOGICAL_ERRORS if 1e-4 / gates < p < 100 / cost.state.total]
        first = bisect_left(errors, True, key=fails)
        edges = [0.0, *errors, math.nan][first : first + 2]
    return TunedSearch(
        settings,
        gates,
        cost.qubits,
        confirmed,
        accuracy=classical - search.loss.mean,
        classical_accuracy=classical,
        loss=search.loss.mean,
        loss_interval=search.loss[1:],
        nearest_found=search.found.mean,
        nearest_found_interval=(max(search.found.low, 0), min(search.found.high, 1)),
        no_grover_accuracy=classical - control.loss.mean,
        no_grover_nearest_found=control.found.mean,
        logical_error=edges[0],
        fails_at=edges[1],
        u=trials[0].u,
        V=trials[0].V,
    )


def _choose(trials: Sequence[SearchTrial], fixed: dict[str, Any], aim: Aim) -> dict[str, Any]:
    """Try the bits and copies from the cheapest up, each with the budgets that would save gates."""

    def settings(bits: int, copies: int) -> dict[str, Any]:
        return fixed | {"precision_bits": bits, "copies": copies}

    best = settings(_BITS[-1], _COPIES[-1])
    finest, schedule = _cost(trials[0], best)
    # Rounds without iterations need this many to have met every row, nearly surely.
    most = schedule.repeats * schedule.preparations if schedule.max_iterations else 8 * finest.count
    budgets = sorted({round(2 ** (step / 2)) for step in range(math.ceil(2 * math.log2(most)) + 1)})
    if (budget := _least_budget(trials, best, budgets, aim)) is None:
        raise ValueError(
            f"not even {_COPIES[-1]} copies of {_BITS[-1]} bits surely meet that aim on these "
            "rows; ask for a wider margin or fewer nearest rows, or raise trials"
        )
    place = budgets.index(budget)
    budgets = budgets[max(place - _STEPS_DOWN, 0) : place + _STEPS_UP + 1]

    def gates(cost: SearchCost, budget: int) -> int:
        return cost.search(replace(schedule, repeats=1, preparations=budget)).total

    best, fewest = best | {"max_preparations": budget}, gates(finest, budget)
    costs = [replace(finest, precision_bits=b, copies=k) for b, k in product(_BITS, _COPIES)]
    with progress.bar(unit="setting", delay=3, leave=False) as bar:
        for cost in sorted(costs, key=lambda cost: cost.state.total):
            if not (cheaper := [each for each in budgets if gates(cost, each) < fewest]):
                break
            candidate = settings(cost.precision_bits, cost.copies)
            if budget := _least_budget(trials, candidate, cheaper, aim):
                best, fewest = candidate | {"max_preparations": budget}, gates(cost, budget)
            bar.update()
    return best


def _least_budget(
    trials: Sequence[SearchTrial], settings: dict[str, Any], budgets: list[int], aim: Aim
) -> int | None:
    """The least budget whose intervals meet the aim. One that is hopeless is dropped early."""
    alive, outcomes = np.array(budgets), np.empty((0, 2, len(budgets)))
    while len(outcomes) < len(trials):
        batch = trials[len(outcomes) : max(2 * len(outcomes), _FIRST_LOOK)]
        longest = settings | {"max_preparations": int(alive[-1])}
        outcomes = np.vstack([outcomes, [trial.outcomes(longest, alive) for trial in batch]])
        scores = [Scores.of(trials[: len(outcomes)], each) for each in np.moveaxis(outcomes, 2, 0)]
        loss, found = np.transpose([(each.loss.high, each.found.low) for each in scores])
        # The trials still to come may narrow an interval and move its middle by about this much.
        done = len(outcomes) / len(trials)
        error = np.sqrt((outcomes.var(axis=0) + 1 / len(outcomes)) / len(outcomes))
        hope = error * (2 * (1 - math.sqrt(done)) + math.sqrt(1 - done))
        kept = aim.is_met(loss - hope[0], found + hope[1])
        if (met := np.flatnonzero(aim.is_met(loss, found))).size:
            kept[met[0] + _STEPS_UP :] = False
        alive, outcomes = alive[kept], outcomes[..., kept]
        if not len(alive):
            return None
    return int(alive[0])


def _cost(trial: SearchTrial, settings: Mapping[str, Any]) -> tuple[SearchCost, Schedule]:
    search = trial.search(settings)
    assert search.engine
    return SearchCost.of(search.engine.problem), search.schedule
