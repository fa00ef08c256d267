"""Prints the tables of docs/methods.md: the shallow encoding on digits, beside its controls.

`small`, `large`, `layers` and `exact` take about 15 minutes in all on one core. No figure depends
on the clock; scripts/benchmark.py has the timings.
"""

import argparse
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from markdown_tables import mean_and_deviation, table
from sklearn.dummy import DummyClassifier
from sklearn.neighbors import KNeighborsClassifier

import qnnc
from qnnc.circuits.distance.shape import UNSIGNED
from qnnc.circuits.state_prep import shallow
from qnnc.circuits.state_prep.shallow_cache import FITS
from qnnc.data.split import Split, split_dataset
from qnnc.study.figures import style
from qnnc.study.paper.same_gates import components_within, two_qubit_gates

FIGURE = Path(__file__).resolve().parent.parent / "docs/figures/shallow-layers.png"
CHIPS, SHOTS, SEEDS = ("willow_pink", "weber", "rainbow"), 10_000, (0, 1, 2)
DEPTHS = (1, 2, 3, 4, 6)
# With the embedding's constant, these fill 3, 4 and 5 qubits.
COMPONENTS = (7, 15, 31)
# A digit's class in each task is its remainder on division by this.
TASKS = {"digit": 10, "parity": 2}

load_dataset = cache(qnnc.load_dataset)


class Circuit(NamedTuple):
    """The shallow encoding if `layers` is set. Otherwise exact loading, of pixels or of `pca`."""

    chip: str | None
    layers: int | None = None
    pca: int | None = None

    @property
    def options(self) -> dict[str, Any]:
        fitted = {"encoding": "shallow", "layers": self.layers} if self.layers else {}
        return {"device": self.chip} | fitted | ({} if self.pca else UNSIGNED)

    @property
    def name(self) -> str:
        if self.layers:
            return f"shallow, {self.layers} layers"
        return f"exact, {self.pca} components" if self.pca else "exact, all pixels"


@dataclass(frozen=True)
class Images:
    """`layers` is the most that fit a budget set beforehand: 70 CZ, or 130 at 256 pixels."""

    name: str
    n_pixels: int
    n_train: int
    n_test: int
    layers: int
    folder: Path | None = None

    def split(self, seed: int, pca: int | None = None) -> Split:
        sizes = {"n_train": self.n_train, "n_test": self.n_test}
        data = load_dataset(self.name)
        return split_dataset(data, **sizes, standardize=False, unit_length=True, pca=pca, seed=seed)

    def gates(self, circuit: Circuit) -> int:
        """Without a chip, the CZ gates that the first one would take."""
        options = circuit.options | {"device": circuit.chip or CHIPS[0]}
        return two_qubit_gates(n_features=circuit.pca or self.n_pixels, **options)

    def labels(self, circuit: Circuit | None, seed: int) -> np.ndarray:
        """The digit of each test row's nearest neighbour; without a circuit, by exact distances."""
        if circuit is None:
            split = self.split(seed)
            return KNeighborsClassifier(1).fit(split.X_train, split.y_train).predict(split.X_test)
        stem = "-".join(map(str, (self.name, self.n_train, *circuit, seed)))
        kept = self.folder / f"{stem}.npy" if self.folder else None
        if kept and kept.exists():
            return np.load(kept)
        split, options = self.split(seed, circuit.pca), circuit.options
        model = qnnc.QuantumKNeighborsClassifier(shots=SHOTS, random_state=seed, **options)
        found = model.fit(split.X_train, split.y_train).predict(split.X_test)
        print(f"{stem}: {np.mean(found == split.y_test):.1%}", file=sys.stderr, flush=True)
        if kept:
            np.save(kept, found)
        return found

    def scores(self, circuit: Circuit | None, seeds: Iterable[int] = SEEDS) -> np.ndarray:
        """Accuracy in percent, with a row for each of the `TASKS` and a column for each split."""
        errors = np.array([self.labels(circuit, seed) - self.split(seed).y_test for seed in seeds])
        return np.array([100 * np.mean(errors % size == 0, axis=1) for size in TASKS.values()])

    def majority(self, size: int) -> list[float]:
        return [
            100
            * DummyClassifier().fit(s.X_train, s.y_train % size).score(s.X_test, s.y_test % size)
            for s in map(self.split, SEEDS)
        ]

    def fidelities(self, layers: int) -> np.ndarray:
        rows = [part for s in map(self.split, SEEDS) for part in (s.X_train, s.X_test)]
        return shallow.fidelities(np.unique(np.vstack(rows), axis=0), layers)

    def circuits(self) -> Iterator[Circuit]:
        """On each chip: the shallow encoding, PCA in as many gates, and PCA in far fewer."""
        yield Circuit(None, self.layers)
        for chip in CHIPS:
            yield (fitted := Circuit(chip, self.layers))
            yield Circuit(chip, pca=components_within(n_features=self.n_pixels, **fitted.options))
            yield Circuit(chip, pca=COMPONENTS[1])


SMALL, LARGE = Images("digits", 64, 898, 899, 3), Images("digits16_classes", 256, 2000, 500, 4)


def accuracy(images: Images, circuits: Iterable[Circuit], tasks: Sequence[str]) -> None:
    exact, found = images.scores(None), {circuit: images.scores(circuit) for circuit in circuits}
    header, lines = ["noise", "loading", "two-qubit gates"], [["none", "exact distances", ""]]
    lines += [[c.chip or "none", c.name, images.gates(c) if c.chip else ""] for c in found]
    lines.append(["none", "commonest class", ""])
    for task in tasks:
        row = list(TASKS).index(task)
        header += [f"{task} (%)", f"{task}: points lost"]
        lines[0] += [mean_and_deviation(exact[row]), ""]
        for line, scores in zip(lines[1:], found.values(), strict=False):
            line += [mean_and_deviation(scores[row]), mean_and_deviation(exact[row] - scores[row])]
        lines[-1] += [mean_and_deviation(images.majority(TASKS[task])), ""]
    print(f"{images.name}\n")
    print_table(header, lines)
    loaded = images.fidelities(images.layers)
    print(f"mean fidelity {loaded.mean():.3f}, least {loaded.min():.3f}\n", flush=True)


def exact_loading(images: Images) -> None:
    """Few rows, because the circuit that loads every pixel exactly is slow to simulate."""
    few = replace(images, n_train=images.n_train // 10, n_test=images.n_test // 5)
    accuracy(few, [Circuit(CHIPS[0], images.layers), Circuit(CHIPS[0])], ["digit"])


@style.styled()
def layers(images: Images, draw: bool) -> None:
    curves = {chip or "no noise": [Circuit(chip, n) for n in DEPTHS] for chip in (None, *CHIPS)}
    lines = [
        [n, images.gates(circuits[0]), f"{images.fidelities(n).mean():.3f}"]
        + [mean_and_deviation(images.scores(circuit)[0]) for circuit in circuits]
        for n, *circuits in zip(DEPTHS, *curves.values(), strict=True)
    ]
    print_table(["layers", "CZ gates", "mean fidelity", *(f"{name} (%)" for name in curves)], lines)

    curves[f"PCA on {CHIPS[0]}"] = [Circuit(CHIPS[0], pca=count) for count in COMPONENTS]
    figure = style.new_figure(3.0, width_inches=style.WIDTH_INCHES * 3 / 4)
    axes = figure.subplots()
    for number, (name, circuits) in enumerate(curves.items()):
        gates = [images.gates(circuit) for circuit in circuits]
        found = np.array([images.scores(circuit)[0] for circuit in circuits])
        look = style.series_style(number) | {"linestyle": ":" if circuits[0].pca else "-"}
        spreads = found.std(axis=1, ddof=1)
        axes.errorbar(gates, found.mean(axis=1), spreads, label=name, elinewidth=0.6, **look)
    exact = images.scores(None)[0].mean()
    axes.axhline(exact, color=style.GREY, linestyle="--", label="exact distances")
    axes.set(xlabel="two-qubit gates", ylabel="accuracy (%)", xscale="log")
    axes.set_xticks([5, 10, 20, 50, 100, 200])
    axes.xaxis.set_major_formatter("{x:g}")
    style.add_legend(figure, *axes.get_legend_handles_labels())
    if draw:
        FIGURE.write_bytes(style.render(figure)["png"])


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(table([dict(zip(header, row, strict=True)) for row in rows]), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("tables", nargs="+", choices=("small", "large", "layers", "exact"))
    add("--shrink", type=int, default=1, help="divide the rows by this, for a trial (default: 1)")
    add("--keep", type=Path, help="keep fits and labels in this folder, and resume from it")
    args = parser.parse_args()
    if args.keep:
        args.keep.mkdir(parents=True, exist_ok=True)
        FITS.join(str(args.keep))
    small, large = (
        replace(
            i, n_train=i.n_train // args.shrink, n_test=i.n_test // args.shrink, folder=args.keep
        )
        for i in (SMALL, LARGE)
    )
    tables = {
        "small": lambda: accuracy(small, [*small.circuits(), Circuit(CHIPS[0])], ["digit"]),
        "large": lambda: accuracy(large, large.circuits(), ["parity", "digit"]),
        "layers": lambda: layers(small, draw=args.shrink == 1),
        "exact": lambda: exact_loading(large),
    }
    for name in args.tables:
        tables[name]()


if __name__ == "__main__":
    main()
