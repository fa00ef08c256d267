"""`qnnc cluster`: k-means on a whole data set, beside classical k-means from the same start."""

import argparse
import csv
import re
from pathlib import Path
from typing import Any

from qnnc.cli import data_flags, flags
from qnnc.cli.estimator_flags import add_estimator_arguments, estimator_options, shown_settings
from qnnc.cli.printing import print_record
from qnnc.options.table import OPTIONS, declared, read

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The default is exact and noiseless, by the euclidean method. For device noise, pass "
        "--device, and try --centroid mean: a superposition over a large cluster is very deep."
    )
    parser.set_defaults(defaults_of="centroid")
    flags.add_options(parser, "k-means", "kmeans")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write each row's cluster as CSV")
    for name in ("standardize", "unit_length"):
        flags.add_option(parser, OPTIONS[name])
    add_estimator_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from qnnc.data.datasets import load_dataset
    from qnnc.data.preprocess import preprocess_dataset
    from qnnc.learn.evaluate import evaluate_clustering

    if args.out is not None:
        _check_out(args.out, Path(args.data))
    dataset = load_dataset(args.data, labelled=False, **data_flags.table_options(args))
    X = preprocess_dataset(
        dataset,
        standardize=args.standardize,
        unit_length=args.unit_length,
        pca=read("pca", args.pca),
    )
    params = estimator_options(args, *declared("kmeans"))
    result = evaluate_clustering(X, dataset.y, params, args.seed)
    labels = result.pop("labels")
    if args.out is not None:
        columns: list[list[Any]] = [["row", *range(1, len(X) + 1)], ["cluster", *labels]]
        if dataset.y is not None:
            columns.append(["label", *map(_as_text, dataset.y.tolist())])
        with args.out.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(zip(*columns, strict=True))
    settings = shown_settings(result.pop("ran"), args.json)
    record = {"data": dataset.name, **settings, "seed": args.seed, **result}
    print_record(record | {"labels": labels} if args.json else record, args.json)


def _check_out(out: Path, data: Path) -> None:
    if out.is_dir() or not out.parent.is_dir():
        raise ValueError(f"cannot write {out}; give --out a file name in a folder that exists")
    if out.exists() and data.exists() and out.samefile(data):
        raise ValueError(f"--out would overwrite the data in {data}; give another file")


def _as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell
