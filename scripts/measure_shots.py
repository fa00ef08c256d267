"""Measures adaptive allocation and the standard errors, and rewrites docs/shots.md with them.

    python scripts/measure_shots.py [adaptive] [coverage]

Both take about ten minutes on one core.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from markdown_tables import publish

import qnnc
from qnnc.data.split import Split, split_dataset
from qnnc.study.stats.intervals import mean_interval

PAGE = Path(__file__).parent.parent / "docs" / "shots.md"
CAP, SEEDS = 10_000, 10
MITIGATIONS = ("none", "readout", "rescale", "zne", "twirl", "compensate")
MITIGATIONS += ("readout+rescale", "readout+zne")
MITIGATIONS += ("twirl+readout+rescale", "compensate+readout+rescale")


def neighbours(split: Split, k: int, seed: int, **options: object) -> tuple[np.ndarray, int]:
    model = qnnc.QuantumKNeighborsClassifier(k, random_state=seed, **options)
    found = model.fit(split.X_train, split.y_train).kneighbors(split.X_test, return_distance=False)
    return found, model.spent_.shots


def adaptive() -> None:
    """The control is uniform allocation with as few shots in all as the adaptive run spent."""
    rows = []
    for name in ("breast_cancer", "heart"):
        for k in (1, 5):
            hits, savings = defaultdict(list), []
            for seed in range(SEEDS):
                split = split_dataset(qnnc.load_dataset(name), seed=seed)
                own = qnnc.estimate_distances(split.X_test, split.X_train, shots=None)
                # Equal training rows tie, and either is then as near as the other.
                kth = np.sort(own.squared_distances, axis=1)[:, [k - 1]]
                near = own.squared_distances <= kth + 1e-5
                runs = {
                    allocation: neighbours(split, k, seed, shots=CAP, allocation=allocation)
                    for allocation in ("uniform", "adaptive")
                }
                savings.append(runs["uniform"][1] / runs["adaptive"][1])
                runs["control"] = neighbours(split, k, seed, shots=round(CAP / savings[-1]))
                for run, (found, _) in runs.items():
                    hits[run].append(np.take_along_axis(near, found, axis=1).mean())
            change = mean_interval(100 * (np.array(hits["adaptive"]) - hits["uniform"]))
            rows.append(
                {
                    "data": name,
                    "k": k,
                    "times fewer shots": f"{np.mean(savings):.0f}",
                    "times fewer, worst split": f"{min(savings):.0f}",
                    "found, uniform": f"{np.mean(hits['uniform']):.1%}",
                    "found, adaptive": f"{np.mean(hits['adaptive']):.1%}",
                    "change in points (95% interval)": "{:+.1f} ({:+.1f} to {:+.1f})".format(
                        *change
                    ),
                    "found, uniform with as few shots": f"{np.mean(hits['control']):.1%}",
                }
            )
    publish(PAGE, "adaptive", rows)


def coverage() -> None:
    """How often ±1.96 standard errors hold the value that `shots=None` gives for the same seed."""
    rng = np.random.default_rng(0)
    X, steps = rng.normal(size=(2, 12, 3))
    kinds = {"equal vectors": X, "close vectors": X + 0.1 * steps, "far vectors": steps}
    Y, rows = np.vstack(list(kinds.values())), []
    for mitigation in MITIGATIONS:
        worst = dict.fromkeys(kinds, 1.0)
        for method in ("inversion", "euclidean"):
            options = {"method": method, "mitigation": mitigation}
            options |= {"twirls": 4} if "twirl" in mitigation else {}
            covered = defaultdict(list)
            for seed in range(30):
                exact = qnnc.estimate_distances(X, Y, shots=None, random_state=seed, **options)
                for shots in (100, CAP):
                    run = qnnc.estimate_distances(X, Y, shots=shots, random_state=seed, **options)
                    gaps = np.abs(run.squared_distances - exact.squared_distances)
                    inside = np.split(gaps <= 1.96 * run.std_errors, len(kinds), axis=1)
                    for kind, block in zip(kinds, inside, strict=True):
                        covered[kind, shots] += list(np.diag(block))
            for (kind, _), hits in covered.items():
                worst[kind] = min(worst[kind], np.mean(hits))
        cells = {kind: f"{share:.0%}" for kind, share in worst.items()}
        rows.append({"mitigation": mitigation.replace("+", " + "), **cells})
        print(rows[-1], flush=True)
    publish(PAGE, "coverage", rows)


if __name__ == "__main__":
    for section in sys.argv[1:] or ("adaptive", "coverage"):
        {"adaptive": adaptive, "coverage": coverage}[section]()
