"""`qnnc sweep`: runs a grid of settings and writes its table and report."""

import argparse
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qnnc import checks
from qnnc.cli import data_flags, flags
from qnnc.cli.printing import unless_unread
from qnnc.cli.report import add_margin_argument, print_results
from qnnc.options.declaration import Option
from qnnc.options.table import OPTIONS

_AXES = {option.sweep_name: option for option in OPTIONS.values() if option.in_sweeps}
_SWITCHES = [name.replace("_", "-") for name, option in _AXES.items() if option.kind is bool]
_OWN_DEFAULTS = {"noise_scales": "0,0.5,1,2,4, or 1 if one of the chip's errors is given"}
_NOTES = {"noise_sources": " and shots; a list without shots uses exact probabilities"}
_RUNNING = ("repeats", "seed", "budget", "margin", "out", "n_jobs", "scheduler")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Every default is None here, so that a flag overrides a sweep file only if it is given."""
    add = parser.add_argument
    add(
        "data",
        nargs="*",
        metavar="DATA",
        help="the data sets to classify, by name or as files, or a sweep file that ends in .toml",
    )
    add(
        "--config",
        metavar="FILE",
        help="read the settings from this sweep file, which flags override (default: no file)",
    )
    add_running_arguments(parser)
    add_margin_argument(parser)
    group = parser.add_argument_group(
        "axes", "Give several values with commas between them, and the sweep runs each."
    )
    add_axes(group, _AXES)
    group.add_argument(
        "--both",
        action="append",
        metavar="LIST",
        help=f"run these switches both on and off, from {', '.join(_SWITCHES)} (default: none)",
    )
    data_flags.add_data_arguments(parser)


def add_running_arguments(parser: argparse.ArgumentParser, repeats: int = 3) -> None:
    """The flags that say where points are computed and kept, and how often."""
    add = parser.add_argument
    add(
        "--out",
        metavar="DIR",
        help="keep the points, results.csv and report.html in this folder, where a stopped sweep "
        "also resumes (default: print the results and save nothing)",
    )
    add(
        "--repeats",
        type=int,
        metavar="N",
        help=f"run each setting this many times, with new random draws (default: {repeats})",
    )
    add(
        "--seed",
        type=int,
        metavar="N",
        help="seed all that is random (default: 0)",
    )
    add(
        "--budget",
        action="store_true",
        default=None,
        help="also run each source of error alone, for an error budget (default: off)",
    )
    add(
        "--n-jobs",
        type=int,
        metavar="N",
        help="use this many worker processes, or -1 for one on each core (default: 1)",
    )
    add(
        "--scheduler",
        metavar="ADDRESS",
        help="compute on the Dask cluster whose scheduler has this address (default: on this "
        "machine)",
    )


def add_axes(
    group: Any,
    options: Mapping[str, Option],
    defaults: Mapping[str, Any] = _OWN_DEFAULTS,
    notes: Mapping[str, str] = _NOTES,
) -> None:
    """A flag that takes a list for each option, by its name in a sweep."""
    for name, option in options.items():
        if option.kind is bool:
            flags.add_option(group, option)
            group.set_defaults(**{name: None})
            continue
        described = replace(option, help=option.help + notes.get(name, ""))
        text = flags.help_of(described, defaults.get(name, option.default))
        spellings = [name, "train_share"] if name == "train_shares" else [name]
        group.add_argument(*map(flags.flag, spellings), action="append", metavar="LIST", help=text)


def axis_values(args: argparse.Namespace, options: Mapping[str, Option]) -> dict[str, Any]:
    """What the flags of `add_axes` hold, with None for each that was not given."""
    return {
        name: getattr(args, name)
        if option.kind is bool
        else comma_values(getattr(args, name), option.kind is not str) or None
        for name, option in options.items()
    }


def run(args: argparse.Namespace) -> int:
    """The exit status is 1 if some point failed."""
    from qnnc.study.sweeps.sweep import sweep

    settings = _settings(args)
    rows = sweep(**settings)
    with unless_unread():
        print_results(rows, settings.get("out"), settings.get("margin"), args.json)
    return int(rows["error"].notna().any())


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    from qnnc.study.sweeps.sweep_file import read_sweep_file

    data = comma_values(args.data)
    files = [name for name in data if name.lower().endswith(".toml")]
    data = [name for name in data if name not in files]
    files += [args.config] if args.config else []
    if len(files) > 1:
        raise ValueError(f"give one sweep file, not {' and '.join(files)}")
    given = {name: getattr(args, name) for name in _RUNNING} | data_flags.table_options(args)
    given |= axis_values(args, _AXES)
    for switch in comma_values(args.both):
        name = checks.one_of("switch", switch.replace("_", "-"), _SWITCHES).replace("-", "_")
        if given[name] is not None:
            raise ValueError(f"--both {switch} and that switch's own flag disagree; give only one")
        given[name] = [True, False]
    given["data"] = data or None
    settings = read_sweep_file(files[0]) if files else {}
    if args.n_jobs is not None or args.scheduler is not None:
        settings |= {"n_jobs": None, "scheduler": None}
    if args.seed is not None:
        settings.pop("random_state", None)
    settings |= {name: value for name, value in given.items() if value is not None}
    if "data" not in settings:
        raise ValueError("name a data set or a file, as in `qnnc sweep iris --out results/iris`")
    return settings


def comma_values(texts: list[str] | None, numeric: bool = False) -> list[Any]:
    """The values of some comma lists. A file's name may hold a comma."""
    words = []
    for text in texts or []:
        whole = not numeric and os.path.isfile(text)
        words += [text] if whole else [word.strip() for word in text.split(",")]
        if not all(words):
            raise ValueError(f"{text!r} has an empty value; separate the values by single commas")
    return list(map(flags.number, words)) if numeric else words
