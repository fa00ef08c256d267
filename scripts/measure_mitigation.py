"""Measures the RMS error of d² under each mitigation, and rewrites docs/mitigation.md with it.

    python scripts/measure_mitigation.py [SECTION ...]

All sections together take about twenty minutes on one core.
"""

import sys
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
from markdown_tables import publish
from scipy.spatial.distance import cdist
from scipy.stats import gmean

import qnnc
from qnnc.data.split import split_dataset
from qnnc.estimate.blocks import run_whole
from qnnc.estimate.plan import DistancePlan
from qnnc.study.figures import style

PAGE = Path(__file__).parent.parent / "docs" / "mitigation.md"
FIGURE = PAGE.parent / "figures" / "mitigation-drift.png"
DATA = ("breast_cancer", "heart")
CHIPS = ("willow_pink", "weber", "rainbow")
BASE, SHOTS, DRIFT = "readout+rescale", 10_000, 0.3
# The rows of each part of a split, and the splits. Circuits without a cut cost far more.
SIZES = {"inversion": (100, 5), "swap_test": (24, 3), "euclidean": (24, 3)}


@cache
def parts(name: str, n_rows: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    split = split_dataset(qnnc.load_dataset(name), n_train=n_rows, n_test=n_rows, seed=seed)
    return split.X_test, split.X_train


def _run(name: str, seed: int, method: str = "inversion", **options: object) -> qnnc.DistanceResult:
    """One split, whose number also seeds its shots, twirls and drift."""
    X, Y = parts(name, SIZES[method][0], seed)
    return qnnc.estimate_distances(
        X, Y, method=method, random_state=seed, **{"shots": SHOTS} | options
    )


def _rms(result: qnnc.DistanceResult) -> float:
    true = cdist(result.X, result.Y, "sqeuclidean")
    return np.sqrt(np.mean((result.squared_distances - true) ** 2))


@cache
def error(name: str, seed: int, options: frozenset[tuple[str, object]]) -> float:
    return _rms(_run(name, seed, **dict(options)))


def errors(name: str, method: str = "inversion", splits: int = 0, **options: object) -> np.ndarray:
    full = {"method": method, "device": CHIPS[0], "shots": SHOTS, "drift": 0, **options}
    return np.array(
        [error(name, seed, frozenset(full.items())) for seed in range(splits or SIZES[method][1])]
    )


def spread(values: np.ndarray) -> str:
    return f"{values.mean():.2f} ± {values.std(ddof=1) / np.sqrt(len(values)):.2f}"


def coherent(method: str) -> None:
    """Each error as a multiple of a noiseless chip's on the same split."""
    rows = []
    for name in DATA:
        ideal = errors(name, method, noise_scale=0)
        for device in CHIPS:
            cases = {
                "no mitigation": {},
                "readout + rescale": {"mitigation": BASE},
                "with twirl": {"mitigation": f"twirl+{BASE}"} if device == CHIPS[0] else None,
                "with compensate": {"mitigation": f"compensate+{BASE}"},
                f"compensate, drift {DRIFT}": {"mitigation": f"compensate+{BASE}", "drift": DRIFT},
            }
            if method == "inversion":
                cases.popitem()  # The section on recalibrating has that figure.
            cells = {
                title: spread(errors(name, method, device=device, **options) / ideal)
                if options is not None
                else "refused"
                for title, options in cases.items()
            }
            rows.append({"data": name, "chip": f"`{device}`", **cells})
        print(f"{name}: a noiseless chip has {spread(ideal)} by {method}", flush=True)
    publish(PAGE, method, rows)


def recalibrate() -> None:
    """Each error as a multiple of a noiseless chip's, on eight splits with a drift each."""
    steps, draws, rows = f"compensate+{BASE}", 8, []
    for name, device in product(DATA, CHIPS):
        stale = {"device": device, "drift": DRIFT, "mitigation": steps}
        learnt = [_run(name, seed, **stale, recalibrate=True) for seed in range(draws)]
        extra = max(result.learnt.spent.shots for result in learnt)
        found = {
            "stale": errors(name, splits=draws, **stale),
            "learnt": np.array([_rms(result) for result in learnt]),
            "true": np.array([_rms(_knowing_the_chip(result)) for result in learnt]),
        }
        if device == CHIPS[0]:
            shots = SHOTS + -(-extra // learnt[0].squared_distances.size)
            twirled = stale | {"mitigation": f"twirl+{BASE}", "shots": shots}
            found["twirl, with the extra shots"] = errors(name, splits=draws, **twirled)
        ideal = errors(name, splits=draws, noise_scale=0)
        cells = {title: spread(values / ideal) for title, values in found.items()}
        cells.setdefault("twirl, with the extra shots", "refused")
        rows.append({"data": name, "chip": f"`{device}`", **cells, "extra shots": f"{extra:,}"})
    publish(PAGE, "recalibrate", rows)


def _knowing_the_chip(result: qnnc.DistanceResult) -> qnnc.DistanceResult:
    """The same job on the same qubits, had `compensate` seen the very chip that runs."""
    plan, X, Y = result.plan, result.X, result.Y
    executor = replace(plan.executor, learnt=result.run_on)
    options = replace(plan.options, recalibrate=False)
    return run_whole(DistancePlan(len(X), *Y.shape, options, executor), X, Y, executor.seed)


def budget() -> None:
    """By the shots that a pair gets in all, which zne shares among its three circuits."""
    steps = ["none", "readout", BASE, "readout+zne", f"twirl+{BASE}", f"compensate+{BASE}"]
    cases = {step.replace("+", " + "): {"mitigation": step} for step in steps}
    cases[f"the last, at drift {DRIFT}"] = {"mitigation": steps[-1], "drift": DRIFT}
    cases["a noiseless chip"] = {"noise_scale": 0}
    rows = []
    for title, options in cases.items():
        cells = {}
        for shots in (300, 1000, 10_000, 100_000, None):
            each = shots and shots // (3 if "zne" in title else 1)
            found = errors(DATA[0], splits=3, shots=each, **options)
            cells[f"{shots:,} shots" if shots else "exact"] = f"{found.mean():.2f}"
        rows.append({"mitigation": title, **cells})
    publish(PAGE, "budget", rows)


@style.styled()
def drift() -> None:
    """Where twirling, which needs no calibration, overtakes compensation, which trusts it."""
    sigmas, draws = [0, 0.1, DRIFT, 0.5, 1], 5
    figure = style.new_figure(2.9)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, shots in zip(panels, (SHOTS, None), strict=True):
        for n, steps in enumerate([BASE, f"compensate+{BASE}", f"twirl+{BASE}"]):
            found = np.array(
                [
                    errors(DATA[0], splits=draws, shots=shots, mitigation=steps, drift=s)
                    for s in sigmas
                ]
            )
            mean, bar = found.mean(axis=1), found.std(axis=1, ddof=1) / np.sqrt(draws)
            axes.errorbar(
                sigmas, mean, bar, label=steps.replace("+", " + "), **style.series_style(n)
            )
            print(shots, steps, *map(spread, found), sep=" | ", flush=True)
        title = f"{shots:,} shots for each pair" if shots else "exact probabilities"
        axes.set(title=title, xlabel="drift σ", yscale="log")
    panels[0].set_ylabel("RMS error of d²")
    panels[0].yaxis.set_major_formatter("{x:g}")
    panels[0].set_yticks([0.02, 0.05, 0.1, 0.2, 0.5, 1])
    style.add_legend(figure, *panels[0].get_legend_handles_labels())
    FIGURE.write_bytes(style.render(figure)["png"])


def weight() -> None:
    """The geometric mean over three data sets."""
    cases = {"exact": {"shots": None}, "1,000 shots": {"shots": 1000}}
    cases["exact, readout + zne"] = {"shots": None, "mitigation": "readout+zne"}
    rows: list[dict[str, object]] = [{"w": w} for w in (0.5, 0.6, 0.7, 0.8)]
    for row in rows:
        for title, options in cases.items():
            found = [
                errors(name, splits=1, embedding_weight=row["w"], **options)[0]
                for name in (*DATA, "thyroid")
            ]
            row[title] = f"{gmean(found):.3f}"
    publish(PAGE, "weight", rows)


SECTIONS = {method: partial(coherent, method) for method in SIZES}
SECTIONS |= {"recalibrate": recalibrate, "budget": budget, "weight": weight, "drift": drift}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
