"""`qnnc tune`: the cheapest search that keeps a data set's accuracy."""

import argparse
from typing import TYPE_CHECKING, Any

from qnnc.cli import data_flags, flags
from qnnc.cli.printing import print_record
from qnnc.options.table import OPTIONS, declared
from qnnc.options.unused import warn_of_unused

if TYPE_CHECKING:
    from qnnc.study.experiments.tuning import TunedSearch

_OWN = ("margin", "nearest_found", "method", "grover", "trials")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Settings are chosen on half of the rows and scored on the other half, beside the same "
        "budget with no Grover step. The search and its faults are models: no circuit runs. Give "
        "the settings to `qnnc resources --physical-error` for the machine."
    )
    parser.add_argument(
        "data", help="the name of a data set, such as iris, a table, or - for standard input"
    )
    group = parser.add_argument_group("tuning", argument_default=argparse.SUPPRESS)
    group.add_argument(
        "--margin",
        type=flags.number,
        metavar="SHARE",
        help="the accuracy that may be lost to exact distances (default: 0.02, or two points)",
    )
    group.add_argument(
        "--nearest-found",
        type=flags.number,
        metavar="SHARE",
        help="the share of true nearest rows that must be found too (default: any)",
    )
    flags.add_option(group, OPTIONS["method"], "search")
    group.add_argument(
        "--no-grover",
        dest="grover",
        action="store_false",
        help="tune the rival that makes no Grover iteration (default: tune the search)",
    )
    group.add_argument(
        "--trials", type=flags.number, metavar="N", help="the searches on each half (default: 1000)"
    )
    group.add_argument(
        "--seed", type=int, default=0, help="the seed of everything that is random (default: 0)"
    )
    group = parser.add_argument_group("splitting and scaling", argument_default=argparse.SUPPRESS)
    for name, option in declared("split").items():
        if name != "n_test":
            flags.add_option(group, option)
    data_flags.add_data_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from qnnc.data.datasets import load_dataset
    from qnnc.study.experiments.tuning import tune_search

    split = flags.given_options(args, "split")
    warn_of_unused(split, split)
    own = {name: getattr(args, name) for name in _OWN if hasattr(args, name)}
    dataset = load_dataset(args.data, **data_flags.table_options(args))
    tuned = tune_search(dataset, **own, **split, random_state=args.seed)
    record = {"data": dataset.name, "runs": "a model of the search and of its faults"}
    print_record(record | _fields(tuned, args.json), args.json)


def _fields(tuned: "TunedSearch", as_json: bool) -> dict[str, Any]:
    fields = {name: value for name, value in vars(tuned).items() if name not in ("u", "V")}
    fields = {"n_train": len(tuned.V), **fields}
    if as_json:
        return fields
    fields["settings"] = " ".join(f"{flags.flag(name)} {v}" for name, v in tuned.settings.items())
    fields["gates"] = float(tuned.gates)
    return fields
