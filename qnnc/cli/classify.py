"""`qnnc classify`: score a classifier on a split, or label new rows."""

import argparse
import logging
import sys
import warnings
from typing import TYPE_CHECKING, Any

from qnnc import names
from qnnc.cli import data_flags, flags
from qnnc.cli.dry_run import add_dry_run, dry_run
from qnnc.cli.estimator_flags import (
    add_estimator_arguments,
    estimator_options,
    print_result,
    shown_settings,
)
from qnnc.cli.printing import print_json
from qnnc.options.table import OPTIONS, declared, read
from qnnc.options.unused import warn_of_unused

if TYPE_CHECKING:
    import numpy as np

    from qnnc.data.dataset import Dataset
    from qnnc.data.split import Split

_log = logging.getLogger(__name__)
_OWN = ("neighbors", "centroid_classifier")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Three controls stand beside the accuracy: the same classifier on exact distances "
        "(classical), the same on the vectors' lengths alone (norm only), and always answering "
        "the commonest class (majority). The circuits have earned only what lies above the last "
        "two. With --source coherent a fourth stands there too: the same budget with no Grover "
        "step (no grover)."
    )
    parser.add_argument(
        "--classifier",
        choices=names.CLASSIFIERS,
        default="neighbors",
        help="the classifier: neighbors votes among the nearest training rows, centroid divides "
        "the distance to each class's centroid by the class's variance, and plain_centroid does "
        "not divide. For both of those, --device defaults to none, --shots to exact and --method "
        "to euclidean (default: neighbors)",
    )
    flags.add_options(parser, "classifier", *_OWN)
    parser.add_argument(
        "--predict",
        metavar="FILE",
        help="print a label for each row of FILE, after training on all of the data, or on the "
        "part that --train-share or --n-train sets (default: score the test part)",
    )
    add_dry_run(parser)
    add_estimator_arguments(parser)
    data_flags.add_split_arguments(parser)
    # The default share depends on --predict.
    parser.set_defaults(train_share=None)


def run(args: argparse.Namespace) -> None:
    from qnnc.data.datasets import load_dataset
    from qnnc.data.reader.new_rows import read_new_rows
    from qnnc.learn.signs import traced_to

    params, args.pca = _params(args), read("pca", args.pca)
    if args.data == args.predict == "-":
        raise ValueError("standard input can hold only one table; give the other as a file")
    table = data_flags.table_options(args)
    dataset = load_dataset(args.data, **table)
    split = _split(args, dataset)
    rows = split.X_test
    if args.predict is not None:
        rows = split.transform(read_new_rows(args.predict, dataset, **table))
    with traced_to(dataset, bool(args.standardize or args.pca)):
        if args.dry_run:
            _price(args, params, split, len(rows))
        elif args.predict is None:
            _score(args, params, dataset.name, split)
        else:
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
    if "weights" in params and params.get("n_neighbors", 1) == 1:
        warnings.warn("weights has no effect; it needs n_neighbors above 1", stacklevel=2)
    return params


def _split(args: argparse.Namespace, dataset: "Dataset") -> "Split":
    from qnnc.data.split import split_dataset
    from qnnc.learn.training import without_test_part

    if args.predict is not None and args.train_share is None and args.n_train is None:
        if not args.stratify:
            warnings.warn(
                "stratify has no effect; with --predict it needs train_share or n_train",
                stacklevel=2,
            )
        return without_test_part(
            dataset, standardize=args.standardize, unit_length=args.unit_length, pca=args.pca
        )
    given = {k: value for k, value in data_flags.split_options(args).items() if value is not None}
    warn_of_unused(given, given)
    return split_dataset(dataset, pca=args.pca, seed=args.seed, **given)


def _price(args: argparse.Namespace, params: dict[str, Any], split: "Split", n_rows: int) -> None:
    from qnnc.execute.spent import Spent
    from qnnc.learn.evaluate import make_classifier

    model = make_classifier(args.classifier, params, args.seed)
    plan = model.prepare(split.X_train, split.y_train, n_rows).plan
    if model.source == "coherent":
        raise ValueError(
            "the rounds of a search are random, so --dry-run cannot count them; price the search "
            "with `qnnc resources`"
        )
    adapts = params.get("allocation") == "adaptive"
    at_most = plan is not None and (plan.by_pair or (adapts and bool(plan.options.shots)))
    dry_run(model.estimated_cost(n_rows) or Spent(), args.json, at_most)


def _classifier(args: argparse.Namespace, params: dict[str, Any]) -> dict[str, Any]:
    """Which classifier ran, with the options of its own that `settings_` leaves out."""
    own = ("n_neighbors", "weights") if args.classifier == "neighbors" else ("n_subclusters",)
    values = {name: params.get(name, OPTIONS[name].default) for name in own}
    return {"classifier": args.classifier, **values}


def _score(args: argparse.Namespace, params: dict[str, Any], name: str, split: "Split") -> None:
    from qnnc.learn.evaluate import evaluate

    result = evaluate(split, args.classifier, params, args.seed, announced=True)
    settings, costs, qubits = result.pop("ran"), result.pop("costs"), result.pop("qubits")
    del result["sample"]
    record = {
        "data": name,
        **_classifier(args, params),
        **shown_settings(settings, args.json),
        "seed": args.seed,
        "n_features": split.X_train.shape[1],
        **result,
    }
    print_result(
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
        record = {**_classifier(args, params), **model.settings_, "n_train": len(split.X_train)}
        print_json({**record, **spent_record(model.spent_), "labels": labels})
    else:
        # A label may hold a line break, and each row gets one line.
        text = "\n".join(" ".join(str(label).splitlines()) for label in labels)
        # A letter that the output's code page lacks must not cost the whole result.
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding))
