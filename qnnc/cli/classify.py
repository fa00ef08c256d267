"""`qnnc classify`: score a classifier on a split, or label new rows."""

import argparse
import logging
import sys
from typing import TYPE_CHECKING, Any

from qnnc import names
from qnnc.cli import data_flags, flags
from qnnc.cli.estimator_flags import add_estimator_arguments, estimator_options, shown_settings
from qnnc.cli.printing import print_json, print_record
from qnnc.options.table import declared, read

if TYPE_CHECKING:
    import numpy as np

    from qnnc.data.dataset import Dataset
    from qnnc.data.split import Split

_log = logging.getLogger(__name__)
_OWN = ("neighbors", "centroid_classifier")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--classifier",
        choices=names.CLASSIFIERS,
        default="neighbors",
        help="neighbors (default) runs 1,000 shots on willow_pink. The centroid classifiers, with "
        "and without the variance, are exact and noiseless unless given --shots and --device",
    )
    flags.add_options(parser, "classifier", *_OWN)
    parser.add_argument(
        "--predict",
        metavar="FILE",
        help="print a label for each row of FILE, after training on all of the data, or on the "
        "part that --train-share or --n-train sets",
    )
    add_estimator_arguments(parser)
    data_flags.add_split_arguments(parser)
    # The default share depends on --predict.
    parser.set_defaults(train_share=None)


def run(args: argparse.Namespace) -> None:
    from qnnc.data.datasets import load_dataset
    from qnnc.data.new_rows import read_new_rows

    params, args.pca = _params(args), read("pca", args.pca)
    if args.data == args.predict == "-":
        raise ValueError("standard input can hold only one table; give the other as a file")
    table = data_flags.table_options(args)
    dataset = load_dataset(args.data, **table)
    split = _split(args, dataset)
    if args.predict is None:
        _score(args, params, dataset.name, split)
    else:
        rows = split.transform(read_new_rows(args.predict, dataset, **table))
        _predict(args, params, len(dataset.X), split, rows)


def _params(args: argparse.Namespace) -> dict[str, Any]:
    params = estimator_options(args, *declared(*_OWN))
    neighbors = args.classifier == "neighbors"
    for name in declared(*(("centroids", "centroid_classifier") if neighbors else ("neighbors",))):
        if name in params:
            raise ValueError(
                f"{flags.flag(name)} does not apply to the {args.classifier} classifier; "
                f"leave it out, or pass --classifier {'centroid' if neighbors else 'neighbors'}"
            )
    if args.predict is not None and args.n_test is not None:
        raise ValueError("--predict scores no test rows; leave out --n-test")
    return params


def _split(args: argparse.Namespace, dataset: "Dataset") -> "Split":
    from qnnc.data.split import split_dataset
    from qnnc.learn.training import without_test_part

    if args.predict is not None and args.train_share is None and args.n_train is None:
        return without_test_part(
            dataset, standardize=args.standardize, unit_length=args.unit_length, pca=args.pca
        )
    given = {k: value for k, value in data_flags.split_options(args).items() if value is not None}
    return split_dataset(dataset, pca=args.pca, seed=args.seed, **given)


def _score(args: argparse.Namespace, params: dict[str, Any], name: str, split: "Split") -> None:
    from qnnc.learn.evaluate import evaluate

    result = evaluate(split, args.classifier, params, args.seed, announced=True)
    settings, costs, qubits = result.pop("ran"), result.pop("costs"), result.pop("qubits")
    del result["sample"]
    record = {
        "data": name,
        "classifier": args.classifier,
        **shown_settings(settings, args.json),
        "seed": args.seed,
        "n_features": split.X_train.shape[1],
        **result,
    }
    print_record(
        record | ({"costs": costs, "qubits": qubits} if args.json else costs or {}), args.json
    )


def _predict(
    args: argparse.Namespace, params: dict[str, Any], total: int, split: "Split", rows: "np.ndarray"
) -> None:
    from qnnc.learn.evaluate import make_classifier, spent_record

    model = make_classifier(args.classifier, params, args.seed).fit(split.X_train, split.y_train)
    settings = shown_settings(model.settings_, as_json=False)
    _log.info(
        "trained on %s of the %s rows; running %s; device: %s",
        f"{len(split.X_train):,}",
        f"{total:,}",
        settings["runs"],
        settings["device"],
    )
    labels = model.predict(rows).tolist()
    if args.json:
        record = {"classifier": args.classifier, **model.settings_, "n_train": len(split.X_train)}
        print_json({**record, **spent_record(model.spent_), "labels": labels})
    else:
        # A label may hold a line break, and each row gets one line.
        text = "\n".join(" ".join(str(label).splitlines()) for label in labels)
        # A letter that the output's code page lacks must not cost the whole result.
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding))
