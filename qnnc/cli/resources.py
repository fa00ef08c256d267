"""`qnnc resources`: the paper's query bounds, the classical costs, and our qubits and gates."""

import argparse
import textwrap
from dataclasses import asdict
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any

from qnnc.cli import data_flags, flags
from qnnc.cli.printing import print_json, print_record, print_table
from qnnc.options.table import OPTIONS
from qnnc.options.unused import unused

if TYPE_CHECKING:
    from qnnc.theory.resources import Resources

_BOUNDS = {
    "inner_product": "Theorem 1, as printed (it stands)",
    "euclidean": "Theorem 2, as printed",
    "euclidean_corrected": "Theorem 2, corrected",
    "kmeans": "k-means step, as printed",
    "kmeans_corrected": "k-means step, corrected",
}
_CLASSICAL = {
    "direct": "direct, N*M",
    "direct_sparse": "direct, using F: min(N, 2d)*M",
    "monte_carlo": "Monte-Carlo inner product, at most",
    "monte_carlo_centroid": "Monte-Carlo nearest of k centroids, at most",
    "direct_kmeans": "direct k-means step, k*N*M",
}


def _size(text: str) -> int:
    """Parse 1000 or 1e3. A float would round sizes past 2^53."""
    try:
        value = Decimal(text)
        if value.adjusted() < 100 and value == value.to_integral_value():
            return int(value)
    except (InvalidOperation, OverflowError):
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a size; write it as 1000 or 1e6")


_FLAGS: dict[str, dict[str, tuple[Any, str, str]]] = {
    "size, without a data set": {
        "n_train": (
            _size,
            "M",
            "the number of training vectors, such as 1e6; with a data set, keep only its first M "
            "(default: all its rows but the test row)",
        ),
        "n_features": (_size, "N", "the entries in each vector (no default: give it or data)"),
        "sparsity": (_size, "D", "the most non-zero entries that any vector has (default: N)"),
        "r_max": (float, "R", "the largest magnitude of any entry (default: 1/sqrt(D))"),
    },
    "search": {
        "encoding": (
            str,
            "ENCODING",
            "how an entry is loaded: by a rotation, or through the register that the paper's value "
            "oracle writes (default: rotation)",
        ),
        "n_clusters": (
            _size,
            "K",
            "the clusters in the rows for k-means and centroids (default: 2)",
        ),
        "device": (
            str,
            "DEVICE",
            "the chip whose size and gate error are set beside the search's: a name, a device file "
            "or none (default: willow_pink)",
        ),
    },
    "surface-code machine, with the extra qualtran": {
        "physical_error": (float, "P", "the error of a physical gate (default: no machine)"),
        "cycle_time_us": (float, "T", "the microseconds of one cycle of the code (default: 1)"),
        "error_budget": (float, "P", "how often the machine may spoil a search (default: 0.01)"),
        "t_per_rotation": (int, "N", "the T gates of a rotation (default: what the budget needs)"),
        "n_factories": (int, "N", "how many CCZ factories work at once (default: 1)"),
        "factory_distances": (
            flags.vector,
            "D1,D2",
            "the code distances of a factory's two levels (default: the fewest qubit-hours)",
        ),
    },
    "with a data set": {
        "test_row": (int, "I", "search for the row nearest to this one, from 1 (default: 1)"),
        "centroids": (
            str,
            "KIND",
            "search among the classes' centroids: normalized divides by each class's variance, and "
            "plain does not (default: search among the rows)",
        ),
    },
}
_SEARCH = ("epsilon", "failure_probability", "method", "precision_bits", "copies", "value_bits")
_DECLARED = {
    "search": (*_SEARCH, "max_preparations", "max_iterations"),
    "with a data set": ("standardize", "unit_length", "pca"),
}
_KEYWORDS = [name for title in _FLAGS if title != "with a data set" for name in _FLAGS[title]]
_KEYWORDS += _DECLARED["search"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the size of the problem, the search's options, and the flags that read a data set."""
    parser.epilog = "Every figure comes from a formula; no circuit is built or run."
    parser.add_argument(
        "data",
        nargs="?",
        help="price a search in this data set: a name such as iris, a table, or - for standard "
        "input (default: none, so give --n-train and --n-features)",
    )
    for title, rows in _FLAGS.items():
        group = parser.add_argument_group(title)
        for name, (kind, metavar, text) in rows.items():
            group.add_argument(flags.flag(name), type=kind, metavar=metavar, help=text)
        for name in _DECLARED.get(title, ()):
            flags.add_option(group, OPTIONS[name], "search")
    flags.add_options(parser, "the chip's errors", "chip")
    data_flags.add_data_arguments(parser)


def run(args: argparse.Namespace) -> None:
    options = {name: value for name in _KEYWORDS if (value := getattr(args, name)) is not None}
    _check_flags(args)
    chip = {"device": args.device} if args.device else {}
    options |= flags.with_given_errors(args, chip, "distance")

    from qnnc.theory.resources import estimate_resources

    source: dict[str, Any] = {}
    if args.data is not None:
        source, vectors = _vectors(args, options.pop("n_train", None))
        options |= vectors
    found = estimate_resources(**options)
    if args.json:
        print_json(source | asdict(found))
    else:
        fixed = {name: options[name] for name in (*_SEARCH, "encoding") if name in options}
        _print(source, found, "epsilon" in unused(fixed | {"source": "coherent"}))


def _check_flags(args: argparse.Namespace) -> None:
    if args.data is not None:
        stray = [key for key in ("n_features", "sparsity", "r_max") if vars(args)[key] is not None]
        reason = "comes from the data set"
    elif args.n_train is None or args.n_features is None:
        raise ValueError("give a data set, such as iris, or both --n-train and --n-features")
    else:
        stray = [key for key in ("test_row", "pca", "centroids") if vars(args)[key] is not None]
        stray += ["no_standardize"] * (not args.standardize) + ["unit_length"] * args.unit_length
        stray += data_flags.table_options(args)
        reason = "needs a data set"
    if stray:
        raise ValueError(f"{flags.flag(stray[0])} {reason}; leave it out")


def _vectors(
    args: argparse.Namespace, n_train: int | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Where the vectors come from, and the keywords that hold them."""
    import numpy as np

    from qnnc.checks import one_of, whole_number
    from qnnc.data.datasets import load_dataset
    from qnnc.data.preprocess import preprocess_dataset

    dataset = load_dataset(
        args.data, labelled=bool(args.centroids), **data_flags.table_options(args)
    )
    rows = len(dataset.X)
    if rows < 3:
        raise ValueError(f"{dataset.name} is too short to search; give at least 3 rows, not {rows}")
    row = whole_number("--test-row", 1 if args.test_row is None else args.test_row, high=rows)
    if n_train is not None:
        whole_number("--n-train", n_train, low=2, high=rows - 1)
    X = preprocess_dataset(
        dataset, standardize=args.standardize, unit_length=args.unit_length, pca=args.pca
    )
    others = np.delete(X, row - 1, axis=0)[:n_train]
    source = {"data": dataset.name, "test_row": row}
    if args.centroids is None:
        return source, {"u": X[row - 1], "V": others}
    kind = one_of("kind of centroids", args.centroids, ("normalized", "plain"))
    labels = np.delete(np.asarray(dataset.y), row - 1)[:n_train]
    clusters = [others[labels == label] for label in np.unique(labels)]
    vectors = {"u": X[row - 1], "clusters": clusters, "normalize": kind == "normalized"}
    return source | {"centroids": kind}, vectors


def _print(source: dict[str, Any], found: "Resources", fixed_bits: bool) -> None:
    settings = {key: value for key, value in found.settings.items() if value is not None}
    if fixed_bits:
        settings["epsilon of the bounds only"] = settings.pop("epsilon")
    print_record(source | {key: _short(value) for key, value in settings.items()}, as_json=False)
    bounds = [
        {
            "paper's bound": _BOUNDS[name],
            "queries": round(bound.queries),
            "R": bound.grid_size,
            "register qubits": bound.register_qubits,
            "copies": bound.copies,
            "below N*M from M": found.crossover.get(name),
        }
        for name, bound in found.bounds.items()
    ]
    classical = [{"classical": _CLASSICAL[key], "queries": n} for key, n in found.classical.items()]
    circuits = [{"circuit": name} | asdict(part) for name, part in found.circuits.items()]
    machines = {"as built": found.machine, "by QROAM": found.machine_with_qroam}
    priced = [{"oracles": name} | asdict(machine) for name, machine in machines.items() if machine]
    tables: list[list[Any]] = [bounds, classical, circuits, priced]
    for rows in filter(None, tables):
        print()
        print_table([{key: _short(value) for key, value in row.items()} for row in rows])
    for note in found.notes:
        print(f"\n{textwrap.fill(note, 100)}")


def _short(value: Any) -> Any:
    """A long whole number as a float, which prints in four digits."""
    return float(value) if isinstance(value, int) and value >= 10**9 else value
