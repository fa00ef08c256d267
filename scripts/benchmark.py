"""Gate counts, time and memory, beside other tools and an older qnnc, as Markdown tables.

    pip install ".[bench,digits]"
    python scripts/benchmark.py [PART ...] [--page docs/benchmarks.md | --trial]
    python scripts/benchmark.py --older REVISION

docs/benchmarks.md explains each table. The peers and the newer parts of qnnc are imported where
they are used, because a process that runs the older qnnc imports this file too.
"""

import argparse
import os
import platform
import sys
import time
import traceback
from collections.abc import Iterator
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import markdown_tables
import numpy as np
import psutil
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits
from timing import in_new_process, median, peak_gib, source_folder, spread

from qnnc import QuantumKNeighborsClassifier, estimate_distances, find_nearest, load_dataset
from qnnc.data.split import Split, split_dataset

CELLS = [
    ("swap_test", "rotation", (2, 4, 8)),
    ("euclidean", "rotation", (4, 8, 16)),
    ("swap_test", "amplitude", (3, 7, 15)),
    ("inversion", "amplitude", (3, 7, 15)),
]
LAYERS = 4
TOLERANCE = 1e-5
Rows = Iterator[dict[str, Any]]


class Setup(NamedTuple):
    """The older qnnc to compare with, and whether this is only a trial of the script."""

    older: str
    trial: bool

    @property
    def rounds(self) -> range:
        return range(1 if self.trial else 3)

    def size(self, full: int) -> int:
        """A number of rows or shots."""
        return max(2, full // 100) if self.trial else full


def machine(setup: Setup) -> Rows:
    """What the figures were measured on."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    yield {
        "processor": models[0] if models else platform.processor(),
        "cores": os.cpu_count(),
        "memory (GiB)": round(psutil.virtual_memory().total / 2**30),
        "Python": platform.python_version(),
    } | {
        name: version(name) for name in ("cirq-core", "qsimcirq", "qiskit", "qiskit-aer", "qulacs")
    }


def gates(setup: Setup) -> Rows:
    """CZ gates on willow_pink."""
    from peer_compilers import own_logical, qiskit_count, stock_count, textbook

    total: dict[str, int] = {}
    for method, encoding, sizes in CELLS:
        for n_features in sizes[:1] if setup.trial else sizes:
            u, v = normal(2, n_features)
            usual = textbook(method, encoding, u, v)
            ours = estimate_distances(u, v, method=method, encoding=encoding)
            counts = {
                "textbook, by Cirq": stock_count(usual),
                "textbook, by Qiskit": qiskit_count(usual),
                "qnnc's, by Qiskit": qiskit_count(own_logical(ours)),
                "qnnc's, by qnnc": ours.costs()["two_qubit_gates"],
            }
            total = {name: total.get(name, 0) + count for name, count in counts.items()}
            yield {"method": method, "encoding": encoding, "features": n_features} | counts
    yield {"method": "sum"} | total


def speed(setup: Setup) -> Rows:
    """Time for one pair under willow_pink's noise."""
    import peers

    shots, n_few = setup.size(1000), len(setup.rounds)
    for name, X, Y, circuit in distance_jobs(setup):
        job = partial(probabilities, X, Y, shots=shots, **circuit)
        ours = [in_new_process([job])[0].seconds / (len(X) * len(Y)) for _ in setup.rounds]
        few = estimate_distances(X[:n_few], Y[:n_few], shots=None, **circuit)
        for simulator, (seconds, theirs) in [
            ("qnnc", (ours, None)),
            ("Qulacs", peers.fused_qulacs(few)),
            ("Aer", peers.aer(few)),
            ("stock Cirq", peers.stock(few, shots, **circuit)),
        ]:
            yield {
                "job": name if simulator == "qnnc" else "",
                "simulator": simulator,
                "time for a pair (ms)": 1e3 * np.median(seconds),
                "spread": spread(seconds),
                "multiple of qnnc's time": np.median(seconds) / np.median(ours),
                "largest gap": theirs and gap(theirs, np.diag(few.probabilities), simulator),
            }


def older(setup: Setup) -> Rows:
    """A job of each kind, by an older qnnc and by this one in turns. They must agree."""
    cases = distance_jobs(setup)
    jobs = {name: partial(probabilities, X, Y, shots=None, **how) for name, X, Y, how in cases}
    _, X, Y, _ = cases[0]
    for step in ("compensate", "twirl"):
        jobs[step] = partial(probabilities, X, Y, shots=None, mitigation=step)
    images = raw_digits(setup.size(100), setup.size(25))
    shallow = {"encoding": "shallow", "layers": LAYERS, "embedding_weight": 0, "shots": None}
    jobs["shallow"] = partial(probabilities, images.X_test, images.X_train, **shallow)
    train, test = np.split(normal(2 * setup.size(1000), 9), 2)
    jobs["classifier"] = partial(classify, train, np.arange(len(train)) % 2, test)
    jobs["search"] = partial(nearest, unit_rows(1 + setup.size(2000)))
    with source_folder(setup.older) as folder:
        every = list(jobs.values())
        # Each goes first as often as the other, so that the order favours neither.
        runs = [in_new_process(every, source) for source in (folder, None, None, folder) * 2]
    rounds = [(runs[a], runs[b]) for a, b in ((0, 1), (3, 2), (4, 5), (7, 6))]
    for number, job in enumerate(jobs):
        old, new = ([both[side][number] for both in rounds] for side in (0, 1))
        yield {
            "job": job,
            f"{Path(setup.older).name} (s)": median(old),
            "this version (s)": median(new),
            "times as fast": median(old) / median(new),
            "spread": spread([a.seconds / b.seconds for a, b in zip(old, new, strict=True)]),
            "largest gap": gap(old[0].value, new[0].value, setup.older),
        }


def mitigation(setup: Setup) -> Rows:
    """All breast_cancer pairs by inversion at 10,000 shots."""
    _, X, Y, _ = distance_jobs(setup)[0]
    plain: list[float] = []
    for name, options in [
        ("none", {}),
        ("compensate", {"mitigation": "compensate"}),
        ("twirl", {"mitigation": "twirl", "twirls": 64}),
    ]:
        # Another seed gives the second job other twirls, which it cannot take from the first.
        jobs = [partial(probabilities, X, Y, seed, shots=10_000, **options) for seed in (0, 1)]
        first, second = zip(*(in_new_process(jobs) for _ in setup.rounds), strict=True)
        if not plain:
            plain = [median(first), median(second)]
            continue
        yield {
            "mitigation": name,
            "first job": median(first) / plain[0],
            "second job": median(second) / plain[1],
            "memory (GiB)": peak_gib(first),
        }


def digits(setup: Setup) -> Rows:
    """One nearest neighbour on digits16 by inversion at 10,000 shots, on two cores."""
    for options, n_train, n_test in [
        ({"encoding": "shallow", "layers": LAYERS}, setup.size(2000), setup.size(500)),
        ({"encoding": "amplitude"}, setup.size(200), setup.size(50)),
    ]:
        parts = raw_digits(n_train, n_test)
        job = partial(classify, parts.X_train, parts.y_train, parts.X_test, **options)
        runs = in_new_process([partial(job, embedding_weight=0, shots=10_000, n_jobs=2)])
        sizes = {"encoding": options["encoding"], "training rows": n_train, "test rows": n_test}
        yield sizes | {"time (s)": median(runs), "memory (GiB)": peak_gib(runs)}


def fitting(setup: Setup) -> Rows:
    """The shallow encoding's fit to rows of digits16, as the rows grow tenfold."""
    n_few = setup.size(100)
    rows = raw_digits(11 * n_few, 2).X_train
    # The two sets share no row, since a process remembers its fits.
    sets = np.split(rows, [n_few])
    jobs = [partial(fit_shallow, some) for some in sets]
    few, many = zip(*(in_new_process(jobs) for _ in setup.rounds), strict=True)
    for some, runs in zip(sets, (few, many), strict=True):
        yield {
            "rows": len(some),
            "time (s)": median(runs),
            "spread": spread([run.seconds for run in runs]),
            "multiple of the shorter time": median(runs) / median(few),
        }


def scaling(setup: Setup) -> Rows:
    """A classifier's time and memory as the rows grow tenfold."""
    for method, *full in [
        ("inversion", 1000, 1000),
        ("inversion", 1000, 10_000),
        ("inversion", 10_000, 10_000),
        ("euclidean", 300, 30),
        ("euclidean", 300, 300),
    ]:
        n_train, n_test = map(setup.size, full)
        train, test = np.split(normal(n_train + n_test, 9), [n_train])
        labels = np.arange(n_train) % 2
        runs = in_new_process([partial(classify, train, labels, test, method=method)])
        sizes = {"method": method, "training rows": n_train, "test rows": n_test}
        yield sizes | {"time (s)": median(runs), "memory (GiB)": peak_gib(runs)}


def cores(setup: Setup) -> Rows:
    """The same jobs on one core and on two."""
    _, X, Y, _ = distance_jobs(setup)[0]
    wide, long = (np.split(normal(2 * setup.size(n), 9), 2) for n in (800, 200))
    images = raw_digits(setup.size(1000), setup.size(250))
    shallow = {"encoding": "shallow", "layers": LAYERS, "embedding_weight": 0}
    euclidean = partial(probabilities, method="euclidean")
    for name, job in {
        "Euclidean pairs": partial(euclidean, *wide),
        "twirled pairs": partial(probabilities, X, Y, mitigation="twirl", twirls=setup.size(256)),
        "compensated Euclidean pairs": partial(
            euclidean, long[0][:30], long[1], mitigation="compensate"
        ),
        "shallow digits": partial(probabilities, images.X_test, images.X_train, **shallow),
        "fixed-members centroid": partial(to_cluster, long[0], long[1][:120]),
        "subroutines": partial(successes, ["comparator", "fold"] if setup.trial else None),
    }.items():
        turns = (partial(job, n_jobs=n) for _ in setup.rounds for n in (1, 2))
        runs = [in_new_process([turn], memory=False)[0] for turn in turns]
        one, two = runs[::2], runs[1::2]
        if not np.array_equal(one[0].value, two[0].value):
            raise ValueError(f"{name} differ between one core and two; no time is given")
        ratios = [a.seconds / b.seconds for a, b in zip(one, two, strict=True)]
        times = {"one core (s)": median(one), "two cores (s)": median(two)}
        yield {"job": name, **times, "times as fast": np.median(ratios), "spread": spread(ratios)}


def search(setup: Setup) -> Rows:
    """One search of the model engine over 2,000 unit vectors of 256 entries."""
    for method in ("euclidean", "swap_test"):
        job = partial(nearest, unit_rows(1 + setup.size(2000)), method=method)
        seconds = [run.seconds for run in in_new_process([job for _ in setup.rounds])]
        yield {"method": method, "time (s)": np.median(seconds), "spread": spread(seconds)}


PARTS = {
    part.__name__: part
    for part in (machine, gates, speed, mitigation, digits, fitting, scaling, cores, search)
}


def distance_jobs(setup: Setup) -> list[tuple[str, np.ndarray, np.ndarray, dict[str, str]]]:
    """Two jobs with a cut and two without: a name, the rows, and the method and encoding."""
    breast, iris = (split_dataset(load_dataset(name)) for name in ("breast_cancer", "iris"))
    return [
        (name, X[: setup.size(len(X))], Y, {"method": method, "encoding": encoding})
        for name, X, Y, method, encoding in [
            ("breast_cancer", breast.X_test, breast.X_train, "inversion", "amplitude"),
            ("iris", iris.X_test, iris.X_train, "swap_test", "rotation"),
            ("Euclidean 9", *np.split(normal(200, 9), 2), "euclidean", "amplitude"),
            ("Euclidean 16", *np.split(normal(200, 16), 2), "euclidean", "rotation"),
        ]
    ]


def gap(theirs: ArrayLike, ours: np.ndarray, rival: str) -> float:
    """The largest difference in a probability. A rival that computes something else is refused."""
    largest = float(np.abs(ours - theirs).max())
    if not largest <= TOLERANCE:
        raise ValueError(f"a probability by {rival} is {largest:.1e} from ours; no time is given")
    return largest


def normal(n_rows: int, n_features: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=(n_rows, n_features))


def unit_rows(n_rows: int) -> np.ndarray:
    rows = normal(n_rows, 256)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def raw_digits(n_train: int, n_test: int) -> Split:
    sizes = {"n_train": n_train, "n_test": n_test}
    return split_dataset(load_dataset("digits16"), standardize=False, unit_length=True, **sizes)


def probabilities(X: np.ndarray, Y: np.ndarray, seed: int = 0, **options: Any) -> np.ndarray:
    return estimate_distances(X, Y, random_state=seed, **options).probabilities


def to_cluster(X: np.ndarray, members: np.ndarray, n_jobs: int) -> np.ndarray:
    from qnnc import estimate_centroid_distances

    options = {"centroid": "fixed_members", "n_jobs": n_jobs, "random_state": 0}
    return estimate_centroid_distances(X, members, **options).probabilities


def successes(names: list[str] | None, n_jobs: int) -> np.ndarray:
    from qnnc import score_subroutines

    rows = score_subroutines(names, n_jobs=n_jobs, progress=False)
    return rows["success"].dropna().to_numpy()


def classify(train: np.ndarray, labels: np.ndarray, test: np.ndarray, **options: Any) -> np.ndarray:
    return QuantumKNeighborsClassifier(random_state=0, **options).fit(train, labels).predict(test)


def nearest(rows: np.ndarray, **options: Any) -> np.ndarray:
    return np.array(find_nearest(rows[0], rows[1:], random_state=0, **options).indices)


def fit_shallow(rows: np.ndarray) -> None:
    from qnnc.circuits.state_prep import shallow

    shallow.fidelities(rows, LAYERS)


def arguments() -> argparse.Namespace:
    """The command line, checked before anything is measured."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)"
    )
    parser.add_argument(
        "--older",
        help="a git revision or a folder of qnnc: only print this version's times beside its own",
    )
    either = parser.add_mutually_exclusive_group()
    either.add_argument(
        "--page", type=Path, help="a page whose tables to replace (default: only print them)"
    )
    either.add_argument(
        "--trial",
        action="store_true",
        help="only check that the parts run, on a few rows (default: measure at full size)",
    )
    given = parser.parse_args()
    if given.older and (given.parts or given.page):
        parser.error("--older prints one table of its own; leave out the parts and --page")
    given.parts = given.parts or list(PARTS)
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"unknown part {min(unknown)!r}; choose from {', '.join(PARTS)}")
    if given.page and not given.page.is_file():
        parser.error(f"there is no page {given.page}; try docs/benchmarks.md")
    try:
        for name in given.parts if given.page else ():
            markdown_tables.with_table(given.page.read_text("utf-8"), name, "")
        if given.older:
            with source_folder(given.older):
                pass
    except ValueError as error:
        parser.error(str(error))
    return given


def main() -> int:
    given = arguments()
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    threadpool_limits(1)
    failed = []
    for part in [older] if given.older else [PARTS[name] for name in given.parts]:
        start, name = time.perf_counter(), part.__name__
        try:
            table = markdown_tables.table(list(part(Setup(given.older, given.trial))))
            print(f"{part.__doc__}\n\n{table}", flush=True)
            if given.page:
                page = markdown_tables.with_table(given.page.read_text("utf-8"), name, table)
                given.page.write_text(page, "utf-8")
        except Exception:  # The other parts are still worth their minutes.
            traceback.print_exc()
            failed.append(name)
        print(f"{name} took {time.perf_counter() - start:.0f} s\n", file=sys.stderr)
    if failed:
        print(f"failed: {' '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
