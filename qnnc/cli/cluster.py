"""`qnnc cluster`: k-means on a whole data set, beside classical k-means from the same start."""

import argparse
import csv
from pathlib import Path
from typing import Any

from qnnc import guard
from qnnc.cli import data_flags, flags
from qnnc.cli.estimator_flags import (
    add_estimator_arguments,
    estimator_options,
    print_result,
    shown_settings,
)
from qnnc.options.table import OPTIONS, declared, read


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The default is exact and noiseless, by the euclidean method. For device noise, pass "
        "--device, and try --centroid mean: a superposition over a large cluster is very deep."
    )
    parser.set_defaults(defaults_of="centroid")
    flags.add_options(parser, "k-means", "kmeans")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="write each row's cluster to FILE, as CSV (default: write no file)",
    )
    for name in ("standardize", "unit_length"):
        flags.add_option(parser, OPTIONS[name])
    add_estimator_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from qnnc.data.datasets import load_dataset
    from qnnc.data.preprocess import preprocess_dataset
    from qnnc.learn.evaluate_clustering import evaluate_clustering
    from qnnc.learn.signs import traced_to

    params = estimator_options(args, *declared("kmeans"))
    dataset = load_dataset(args.data, labelled=False, **data_flags.table_options(args))
    if args.out is not None:
        _check_out(args.out, params)
    X = preprocess_dataset(
        dataset,
        standardize=args.standardize,
        unit_length=args.unit_length,
        pca=read("pca", args.pca),
    )
    with traced_to(dataset, bool(args.standardize or read("pca", args.pca))):
        result = evaluate_clustering(X, dataset.y, params, args.seed)
    labels = result.pop("labels")
    if args.out is not None:
        _write(args.out.expanduser(), labels, dataset.y)
    settings = shown_settings(result.pop("ran"), args.json)
    record = {"data": dataset.name, **settings, "seed": args.seed, **result}
    print_result(record | {"labels": labels} if args.json else record, args.json)


def _check_out(out: Path, params: dict[str, Any]) -> None:
    # Loading a device tells the guard of its files.
    for name in params.keys() & {"device", "run_on"}:
        read(name, params[name])
    guard.check_file(out)


def _write(out: Path, clusters: list[int], labels: Any) -> None:
    from qnnc.study.files import as_text

    columns: list[list[Any]] = [["row", *range(1, len(clusters) + 1)], ["cluster", *clusters]]
    if labels is not None:
        columns.append(["label", *map(as_text, labels.tolist())])
    with out.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(zip(*columns, strict=True))
