"""The flags that mirror the estimators' keywords, shared by `classify` and `cluster`."""

import argparse
from typing import Any

from qnnc.cli import data_flags, flags
from qnnc.cli.printing import print_record
from qnnc.options.table import DISTANCE, OPTIONS


def add_estimator_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the data set, --pca and every estimator keyword. One left out keeps its default."""
    parser.add_argument(
        "data",
        help="the name of a data set, such as iris, the path of a table, or - to read a table from "
        "standard input",
    )
    flags.add_option(parser, OPTIONS["pca"])
    flags.add_options(parser, "source of distances", "source", "centroids")
    flags.add_estimate_arguments(parser)
    data_flags.add_data_arguments(parser)


def estimator_options(args: argparse.Namespace, *own: str) -> dict[str, Any]:
    """The keywords whose flags were given, the command's `own` among them."""
    given = {name: getattr(args, name) for name in own if hasattr(args, name)}
    given |= flags.given_options(args, *DISTANCE, "source", "centroids")
    # Only the neighbours classifier runs on a device unless it is given one.
    on_a_chip = getattr(args, "classifier", None) == "neighbors"
    return flags.with_given_errors(args, given, "estimator" if on_a_chip else "centroid")


def print_result(record: dict[str, Any], as_json: bool) -> None:
    """Print a command's result. A table says that its chip time is modelled."""
    names = {} if as_json else {"chip_seconds": "chip_seconds_(model)"}
    print_record({names.get(key, key): value for key, value in record.items()}, as_json)


def shown_settings(settings: dict[str, Any], as_json: bool) -> dict[str, Any]:
    """An estimator's `settings_`. A table spells out what None means, and omits unset options."""
    if as_json:
        return settings
    words = {"device": "none (no device noise)", "shots": "exact"}
    spelt = {key: words.get(key) if value is None else value for key, value in settings.items()}
    return {key: value for key, value in spelt.items() if value is not None}
