"""`qnnc subroutines`: scores the paper's subroutines under noise, and ranks them."""

import argparse
import os
import textwrap
from typing import Any

from qnnc.cli.compile import SIZE_HELP
from qnnc.cli.printing import print_json, print_table, unless_unread
from qnnc.cli.report import say_where
from qnnc.cli.sweep import add_axes, add_running_arguments, axis_values, comma_values
from qnnc.options.chip import ERRORS
from qnnc.options.table import OPTIONS

_SWEPT = ("device", "noise_scale", "noise_sources", "placement", "run_on", "drift", "simulator")
_AXES = {OPTIONS[name].sweep_name: OPTIONS[name] for name in (*_SWEPT, *ERRORS)}
_DEFAULTS = {"noise_scales": "0,0.1,0.3,1,3,10,30, or 1 if one of the chip's errors is given"}
_RUNNING = ("trajectories", "repeats", "seed", "budget", "out", "n_jobs", "scheduler")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="the subroutines to score, from `qnnc compile --list` (default: all that have the "
        "sizes given)",
    )
    add_running_arguments(parser, repeats=1)
    parser.add_argument(
        "--trajectories",
        type=int,
        metavar="N",
        help="score a circuit that is too wide for exact probabilities by this many shots "
        "(default: 2000)",
    )
    group = parser.add_argument_group(
        "axes", "Give several values with commas between them, and each is scored."
    )
    for name, text in SIZE_HELP.items():
        group.add_argument(f"--{name}", action="append", metavar="LIST", help=text)
    add_axes(group, _AXES, _DEFAULTS, notes={})


def run(args: argparse.Namespace) -> int:
    """The exit status is 1 if some point failed."""
    from qnnc.study.experiments.subroutines import score_subroutines

    given = {name: getattr(args, name) for name in _RUNNING} | axis_values(args, _AXES)
    given |= {name: comma_values(getattr(args, name), True) or None for name in SIZE_HELP}
    given = {name: value for name, value in given.items() if value is not None}
    rows = score_subroutines(comma_values(args.names) or None, **given)
    with unless_unread():
        print_scores(rows, args.out, args.json)
    return int(rows["error"].notna().any())


def print_scores(rows: Any, folder: str | None, as_json: bool) -> None:
    """Print the ranking and what it says; as JSON, also the rows."""
    from qnnc.study.experiments.subroutine_ranking import rank_subroutines
    from qnnc.study.reports.subroutines import answer, ranking_table

    ranking = rank_subroutines(rows)
    if as_json:
        page = folder and os.path.join(folder, "report.html")
        tables = {"ranking": ranking.to_dict("records"), "rows": rows.to_dict("records")}
        print_json({"findings": answer(ranking), "report": page, **tables})
    else:
        print_table(ranking_table(ranking))
        print("", *(textwrap.fill(line, 100) for line in answer(ranking)), sep="\n", flush=True)
    say_where(folder)
