"""Flags that say how to read a table and how to split it, shared by the commands."""

import argparse
from typing import Any

_COLUMNS = {"metavar": "COLS", "action": "append"}
_TABLE_FLAGS: dict[str, dict[str, Any]] = {
    "label": {
        "metavar": "COL",
        "help": "label column, by name or by number from 1 (default: one named label, class, "
        "target or the like, else the last)",
    },
    "drop": {**_COLUMNS, "help": "columns to leave out: names, numbers or ranges, as in id,3-5"},
    "keep": {**_COLUMNS, "help": "columns that are features although they look like IDs"},
    "categorical": {**_COLUMNS, "help": "columns of categories, coded as one 0/1 feature each"},
    "missing": {
        "choices": ("drop", "mean"),
        "help": "drop rows with a missing value, or fill in the training mean (default: stop)",
    },
    "header": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether the first row names the columns (default: detect)",
    },
    "skip_rows": {"type": int, "metavar": "N", "help": "rows above the table (default: detect)"},
    "delimiter": {"metavar": "CHAR", "help": "a character, tab or space (default: detect)"},
    "decimal": {"metavar": "MARK", "help": "decimal mark, point or comma (default: detect)"},
    "sheet": {"metavar": "NAME", "help": "sheet of a workbook, or array of an npz file"},
    "file_encoding": {"metavar": "NAME", "help": "such as utf-8 or cp1252 (default: detect)"},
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
    group.add_argument("--n-train", type=int, metavar="N", help="training rows, instead of a share")
    group.add_argument("--n-test", type=int, metavar="N", help="test rows (default: all the rest)")
    group.add_argument(
        "--no-standardize", dest="standardize", action="store_false", help="do not z-score"
    )
    group.add_argument("--unit-length", action="store_true", help="scale each vector to length 1")
    group.add_argument(
        "--no-stratify", dest="stratify", action="store_false", help="split regardless of class"
    )


def split_options(args: argparse.Namespace) -> dict[str, Any]:
    """The split flags, as keywords of `split_dataset`."""
    return {name: getattr(args, name) for name in _SPLIT_FLAGS}
