"""The sections of docs/findings.md on the superposed centroid and k-means. Alone, it prints them.

    python scripts/findings_centroid.py

It takes about twenty minutes on one core. The sweeps are kept in results/findings, and resume.
"""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
from markdown_tables import table

import qnnc

OUT = Path(__file__).parents[1] / "results" / "findings"
SHOTS, TWIRLS = 10_000, 16
DEVICES = ["willow_pink", "weber", "rainbow"]
MEMBERS, MEMBER_REPEATS, TWIRLED_REPEATS = [2, 3, 7, 15, 31], 10, 5
CLASSIFIERS = {"centroid": "d²/σ", "plain_centroid": "d²"}
SCALES = [0.0001, 0.001, 0.01, 0.1, 1]
# Each data set, its training rows if not half, and its splits. A point takes seconds at ten qubits,
# and minutes at the twelve of breast_cancer's whole classes.
RUNS = [("thyroid", None, 5), ("moons", None, 3), ("heart", None, 3), ("breast_cancer", 96, 3)]


def sweep(folder: str, data: object, **grid: object) -> pd.DataFrame:
    """One worker, since the two classifiers then share each backward run."""
    rows = qnnc.sweep(data, shots=SHOTS, out=OUT / folder, **grid)
    if rows["error"].notna().any():
        raise RuntimeError(rows["error"].dropna().iloc[0])
    return rows


def even_wine() -> qnnc.Dataset:
    """As many rows of each class, so that all clusters have one size and one circuit."""
    wine = qnnc.load_dataset("wine")
    classes = [np.flatnonzero(wine.y == label) for label in np.unique(wine.y)]
    kept = np.concatenate([rows[: min(map(len, classes))] for rows in classes])
    return qnnc.Dataset("wine", wine.X[kept], wine.y[kept])


def members_line(title: str, device: str, **grid: object) -> tuple[dict[str, str], pd.DataFrame]:
    """Larger and larger clusters, until the classifier adds nothing."""
    grid = {"devices": device, "noise_scales": 1, "repeats": MEMBER_REPEATS} | grid
    grid |= {"classifiers": "plain_centroid", "placement": "random"}
    line = {"chip": f"`{device}`", "centroid": title} | {f"M = {count}": "" for count in MEMBERS}
    line |= {"adds up to": "none", "adds nothing at": "none"}
    kept = []
    for count in MEMBERS:
        rows = sweep("members", even_wine(), n_train=3 * count, **grid)
        kept.append(row := qnnc.gap_kept(rows).iloc[0])
        mean, low, high = (100 * row[f"gap_kept{end}"] for end in ("", "_low", "_high"))
        line[f"M = {count}"] = f"{mean:z.0f}% ({low:z.0f} to {high:z.0f})".replace("-", "−")
        if all(one["verdict"] == "adds" for one in kept):
            line["adds up to"] = str(count)
        if row["verdict"] == "adds nothing":
            line["adds nothing at"] = str(count)
            break
    return line, pd.DataFrame(kept)


def members_text() -> str:
    lines, fixed = [], {"centroid": "fixed_members"}
    for device in DEVICES:
        lines.append(members_line("superposed", device, **fixed)[0])
        if qnnc.load_device(device).gate_name == "cz":
            twirl = {"mitigations": "twirl", "twirls": TWIRLS, "repeats": TWIRLED_REPEATS}
            lines.append(members_line("superposed, `twirl`", device, **fixed, **twirl)[0])
        line, kept = members_line("mean", device, centroid="mean")
        lines.append(line)
    classical, floor = (
        f"{kept[name].min():.0%} to {kept[name].max():.0%}"
        for name in ("classical_accuracy", "floor")
    )
    held = ", ".join(
        f"{line['adds up to']} on {line['chip']}"
        for line in lines
        if line["centroid"] == "superposed"
    )
    return f"""Of the sizes tried, the largest cluster that surely adds to the floor has this many
members: {held}.

These runs use [`centroid="fixed_members"`](methods.md#the-distance-to-a-cluster), with {SHOTS:,}
shots for each distance. The first table is for wine, with 13 features and M training rows in each
of three classes. The classifier picks the least d². Each chip is at its calibrated noise, on random
qubits. Each cell is the [gap kept](#what-does-the-circuit-add), with its 95% interval over
{MEMBER_REPEATS} splits; exact distances score {classical}, and the floor is {floor}. The last two
columns give the M up to which the circuit surely adds to the floor, and the first at which it adds
nothing, where the row stops. `twirl` needs a chip with CZ gates; it shares the shots among {TWIRLS}
instances, and ran on the first {TWIRLED_REPEATS} splits. The rival, `centroid="mean"`, measures the
distance to the classical mean by the inversion test.

{table(lines)}"""


def scale_text(scale: float) -> str:
    return "none" if pd.isna(scale) else f"{scale:g}"


def break_even_lines(name: str, n_train: int | None, repeats: int) -> list[dict[str, object]]:
    grid = {"classifiers": list(CLASSIFIERS), "noise_scales": SCALES, "repeats": repeats}
    grid |= {"n_train": n_train} if n_train else {}
    rows = sweep(f"centroid-{name}", name, centroid="fixed_members", **grid)
    lines = []
    for classifier, title in CLASSIFIERS.items():
        part = rows[rows["classifier"] == classifier]
        (edge,) = qnnc.break_even(part).to_dict("records")
        means = part.groupby("noise_scale")["accuracy"].mean()
        lines.append(
            {"data": name, "training rows": int(part["n_train"].max()), "splits": repeats}
            | {"CZ gates": int(part["two_qubit_gates"].max())}
            | {"picks least": title, "classical": f"{edge['classical_accuracy']:.1%}"}
            | {"floor": f"{edge['floor']:.1%}"}
            | {f"at {s:g}": f"{means[s]:.1%}" for s in SCALES}
            | {"break-even": scale_text(edge["break_even"])}
            | {"surely holds to": scale_text(edge["surely_holds_to"])}
            | {"surely fails from": scale_text(edge["surely_fails_from"])}
        )
    return lines


def centroid_section() -> str:
    members = members_text()
    lines = [line for run in RUNS for line in break_even_lines(*run)]
    return f"""## How large a cluster can be superposed?

{members}
The second table superposes each class of the training rows, on the best qubits of `willow_pink` and
without mitigation. Half of the rows train, but fewer of breast_cancer, whose whole classes take
minutes for each point. The table gives the mean accuracy at each noise scale. The *break-even* is
the largest of those scales up to which that mean is within 2 points of the classical classifier's,
and the last two columns ask the same of its 95% interval. Where the classical score is itself below
the floor, the break-even says only how far the circuit follows it. Each data set takes one command:

```sh
qnnc sweep thyroid --classifiers {",".join(CLASSIFIERS)} --centroid fixed_members \\
    --noise-scales {",".join(f"{s:g}" for s in SCALES)} --shots {SHOTS} --repeats 5 --out thyroid
```

{table(lines)}"""


def kmeans_section() -> str:
    scales, repeats, lines = [0, 0.03, 0.1, 0.3, 1, 3, 10, 30], 10, []
    grid = {"classifiers": "kmeans", "centroid": ["fixed_members", "mean"], "methods": "euclidean"}
    rows = sweep("kmeans", "iris", noise_scales=scales, repeats=repeats, **grid)
    for centroid, part in rows.groupby("centroid"):
        (edge,) = qnnc.break_even(part).to_dict("records")
        agreement = part[part["noise_scale"] == edge["break_even"]]["adjusted_rand"]
        lines.append(
            {"centroid": f"`{centroid}`", "break-even": scale_text(edge["break_even"])}
            | {"surely holds to": scale_text(edge["surely_holds_to"])}
            | {"surely fails from": scale_text(edge["surely_fails_from"])}
            | {"adjusted Rand index there": f"{agreement.mean():.2f} ± {agreement.sem():.2f}"}
        )
    classical, floor = edge["classical_accuracy"], edge["floor"]
    return f"""## How much noise does k-means bear?

The table gives the noise scale up to which k-means on iris stays within 2 points of classical
k-means from the same start, which scores {classical:.1%}. The floor is {floor:.1%}. A cluster gets
the label that matches it best. There are {repeats} splits, on the best qubits of `willow_pink`.

Accuracy outlasts the clustering itself. The last column is the agreement with the classical
clusters at the break-even, with its standard error; 1 is the same partition.

```sh
qnnc sweep iris --classifiers kmeans --centroid fixed_members,mean --methods euclidean \\
    --noise-scales {",".join(map(str, scales))} --shots {SHOTS} --repeats {repeats} --out kmeans
```

{table(lines)}"""


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    logging.getLogger("qnnc").setLevel(logging.INFO)
    print(centroid_section(), kmeans_section(), sep="\n")
