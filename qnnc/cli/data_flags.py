"""Flags that say how to read a table and how to split it, shared by the commands."""

import argparse
from typing import Any

_COLUMNS = {"metavar": "COLS", "action": "append"}
_TABLE_FLAGS: dict[str, dict[str, Any]] = {
    "label": {
        "metavar": "COL",
        "help": "the column that holds the classes, by name or by number from 1 (default: one "
        "named label, class, target or the like; else the last, if the command needs classes)",
    },
    "drop": {
        **_COLUMNS,
        "help": "columns to leave out, by name, number or range, as in id,3-5 (default: none)",
    },
    "keep": {
        **_COLUMNS,
        "help": "columns to use as features although they are an index, or look like IDs or like "
        "the label (default: none)",
    },
    "categorical": {
        **_COLUMNS,
        "help": "columns of categories, to code as one 0/1 feature for each category (default: "
        "the text columns that an ARFF or Parquet file declares as such)",
    },
    "missing": {
        "choices": ("drop", "mean"),
        "help": "drop the rows that have a missing value, or fill in the column's mean, taken "
        "over the training rows if there is a split (default: stop at the first one)",
    },
    "header": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether the first row names the columns (default: detect)",
    },
    "skip_rows": {
        "type": int,
        "metavar": "N",
        "help": "how many lines to pass over at the top of the file (default: detect titles)",
    },
    "delimiter": {
        "metavar": "CHAR",
        "help": "what separates the cells: a character, or the word tab or space (default: detect)",
    },
    "decimal": {
        "metavar": "MARK",
        "help": "the decimal mark: point as in 1.5, or comma as in 1,5 (default: detect)",
    },
    "sheet": {
        "metavar": "NAME",
        "help": "the sheet of a workbook, array of an npz file or file of an archive to read "
        "(default: the only one that holds a table)",
    },
    "file_encoding": {
        "metavar": "NAME",
        "help": "the encoding of the file's text, such as utf-8 or cp1252 (default: detect)",
    },
}
_SPLIT_FLAGS = ("train_share", "n_train", "n_test", "standardize", "unit_length", "stratify")


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that settle how a file is read."""
    group = parser.add_argument_group("reading a table")
    for name, settings in _TABLE_FLAGS.items():
        group.add_argument(f"--{name.replace('_', '-')}", **settings)


def table_options(args: argparse.Namespace) -> dict[str, Any]:
    """The table flags that were given, as keywords of `load_dataset` and `read_new_rows`."""
    return {name: value for name in _TABLE_FLAGS if (value := getattr(args, name)) is not None}


def add_split_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that divide the rows into training and test parts and scale them."""
    group = parser.add_argument_group("splitting and scaling")
    group.add_argument(
        "--train-share",
        type=float,
        default=0.5,
        metavar="SHARE",
        help="share of the rows to train on (default: 0.5)",
    )
    group.add_argument(
        "--n-train",
        type=int,
        metavar="N",
        help="how many rows to train on (default: set by --train-share)",
    )
    group.add_argument(
        "--n-test", type=int, metavar="N", help="how many rows to test on (default: all the rest)"
    )
    group.add_argument(
        "--no-standardize",
        dest="standardize",
        action="store_false",
        help="use the features as they are (default: give each mean 0 and variance 1)",
    )
    group.add_argument(
        "--unit-length",
        action="store_true",
        help="scale each row's vector to length 1, as the last step (default: off)",
    )
    group.add_argument(
        "--no-stratify",
        dest="stratify",
        action="store_false",
        help="split regardless of class (default: keep each class's share in both parts)",
    )


def split_options(args: argparse.Namespace) -> dict[str, Any]:
    """The split flags, as keywords of `split_dataset`."""
    return {name: getattr(args, name) for name in _SPLIT_FLAGS}
