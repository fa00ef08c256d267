"""A small, whole Dürr-Høyer search under device noise, against the same search without Grover."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from scipy.stats import binomtest

from qnnc import checks, progress
from qnnc.estimate.distances import checked_pair
from qnnc.execute.executor import Executor
from qnnc.hardware.noise import NoiseScale
from qnnc.search.nearest import Found, find_nearest, prepare_search, search_values
from qnnc.study.stats.thresholds import checked_scales, edge, sure_edges

_SET_HERE = ("engine", "noise_scale", "n_neighbors")
_CONTROLS = ("equal_rounds", "equal_queries")


def compare_search(
    u: ArrayLike,
    V: ArrayLike,
    *,
    noise_scales: Any = (0, 0.1, 1, 10),
    trials: int = 100,
    device: Any = "willow_pink",
    precision_bits: int = 1,
    copies: int = 1,
    random_state: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Run whole searches for the row of V nearest to u, gate by gate, beside two controls.

    A search is a series of rounds, each one shot of one circuit. A round without Grover iterations
    estimates the distance of one random row, so enough of them find the nearest too. Each trial
    therefore runs the same driver twice more, under the same noise, with no Grover iteration: for
    as many rounds as the search took, and for as many oracle queries. Set `max_rounds` near len(V)
    to tell the three apart, because all of them succeed if they run until the time-out.

    The rows of V turn by one place for each trial, since decay favours index 0.

    Args:
        trials: The searches at each noise scale.
        **options: Those of `find_nearest`. A random placement and a drift are drawn once.

    Returns:
        A row for each `noise_scale`. `success` is the share of searches that found a true nearest
        row, `low` and `high` are its 95% Wilson interval, and `guessing` is the share of a random
        pick. `rounds` and `queries` are the mean cost of a search.

        The controls' columns start with `equal_rounds_` and `equal_queries_`. Each has its own
        `success`, `low`, `high`, `rounds` and `queries`. Its `lead` is the search's success less
        its own, with Newcombe's 95% interval from `lead_low` to `lead_high`.

    >>> import qnnc
    >>> V = [[1], [-1], [-1], [-1]]
    >>> rows = qnnc.compare_search(
    ...     [1], V, device=None, noise_scales=0, max_rounds=4, trials=80, random_state=0
    ... )
    >>> bool(rows["equal_rounds_lead_low"][0] > 0)
    True
    """
    u, V = checked_pair(u, V, ("u", "V"))
    free = [known for known in find_nearest.__kwdefaults__ or () if known not in _SET_HERE]
    checks.some_of("option", options, free)
    scales, trials = checked_scales(noise_scales), checks.whole_number("trials", trials)
    options |= {"precision_bits": precision_bits, "copies": copies, "engine": "circuit"}
    values = search_values(options | {"device": device, "noise_scale": scales[-1]}, stacklevel=3)
    executor = Executor.start(values, random_state)
    seed, point = executor.seed, checks.one_vector("u", u, V.shape[1])
    # The controls draw from a stream of their own, so they do not change the search's result.
    rngs = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    squared = cdist(u, V, "sqeuclidean")[0]
    nearest = np.isclose(squared, squared.min(), rtol=1e-9, atol=0)
    rows = []
    with progress.bar(total=len(scales) * trials, unit="trial", delay=3, leave=False) as bar:
        # The noisiest search is the hardest to simulate, so a refusal comes first.
        for scale in reversed(scales):
            totals = np.zeros((1 + len(_CONTROLS), 3), dtype=int)
            scaled = replace(executor, noise=NoiseScale.of(scale, values["noise_sources"]))
            for trial in range(trials):
                turned = np.roll(V, trial, axis=0)
                runs = _trial(point, turned, values, scaled, *rngs)
                right = np.roll(nearest, trial)
                totals += [(int(right[run.index]), run.shots, run.queries) for run in runs]
                bar.update()
            rows.append({"noise_scale": scale} | _columns(totals, trials, nearest.mean()))
    return pd.DataFrame(rows[::-1])


def search_break_even(rows: pd.DataFrame, against: str = "guessing") -> pd.DataFrame:
    """Find the noise scale at which the search stops beating a rival.

    Args:
        rows: The result of `compare_search`.
        against: "equal_rounds" or "equal_queries", the controls that show whether amplification
            helps, or "guessing", which a search can beat without it.

    Returns:
        One row. `surely_holds_to` is the largest scale up to which every interval of the search's
        lead lies above 0, and `surely_fails_from` is the first scale whose interval lies below 0.
        Each is NaN if there is no such scale, and the scales between them are undecided.
        `break_even` equals `surely_holds_to`; `stats.thresholds.edge` explains it and the rest.

    >>> import qnnc
    >>> from qnnc.study.experiments.search import search_break_even
    >>> V = [[1], [-1], [-1], [-1]]
    >>> rows = qnnc.compare_search(
    ...     [1], V, device=None, noise_scales=0, max_rounds=4, trials=80, random_state=0
    ... )
    >>> search_break_even(rows, "equal_rounds")["surely_holds_to"].tolist()
    [0.0]
    """
    if checks.one_of("rival", against, ("guessing", *_CONTROLS)) == "guessing":
        low, high = (rows[end] - rows["guessing"] for end in ("low", "high"))
    elif f"{against}_lead" in rows:
        low, high = rows[f"{against}_lead_low"], rows[f"{against}_lead_high"]
    else:
        raise ValueError(f"these rows have no {against} control; run compare_search again")
    scales = rows["noise_scale"]
    return pd.DataFrame([edge(scales, low > 0) | sure_edges(scales, low > 0, high < 0)])


def _trial(
    u: np.ndarray,
    V: np.ndarray,
    values: dict[str, Any],
    executor: Executor,
    rng: np.random.Generator,
    control_rng: np.random.Generator,
) -> list[Found]:
    """One search, and then each of the `_CONTROLS`."""

    def run(stream: np.random.Generator, **caps: int) -> Found:
        seed = checks.seed_from(stream)
        own = executor.for_run(seed, u, V)
        return prepare_search(u, list(V[:, None]), False, values | caps, own, seed)()

    def without_grover(rounds: int) -> Found:
        return run(control_rng, max_iterations=0, max_rounds=rounds)

    search = run(rng)
    if not search.shots:
        return [search] * (1 + len(_CONTROLS))
    equal_rounds = without_grover(search.shots)
    queries_per_round = equal_rounds.queries // equal_rounds.shots
    return [search, equal_rounds, without_grover(search.queries // queries_per_round)]


def _columns(totals: np.ndarray, trials: int, guessing: float) -> dict[str, float]:
    """`totals` holds the wins, rounds and queries of the search, and then of each control."""
    search, *controls = (_means(total, trials) for total in totals.tolist())
    columns = {name: search[name] for name in ("success", "low", "high")}
    columns |= {"guessing": guessing} | search
    for prefix, control in zip(_CONTROLS, controls, strict=True):
        # Newcombe's interval adds, in quadrature, the Wilson margins that face each way.
        lead = search["success"] - control["success"]
        down = np.hypot(search["success"] - search["low"], control["high"] - control["success"])
        up = np.hypot(search["high"] - search["success"], control["success"] - control["low"])
        leads = {"lead": lead, "lead_low": lead - down, "lead_high": lead + up}
        columns |= {f"{prefix}_{name}": value for name, value in (control | leads).items()}
    return columns


def _means(total: list[int], trials: int) -> dict[str, float]:
    wins, rounds, queries = total
    low, high = binomtest(wins, trials).proportion_ci(method="wilson")
    costs = {"queries": queries / trials, "rounds": rounds / trials}
    return {"success": wins / trials, "low": low, "high": high} | costs
