"""`qnnc report`: redraws the report of a sweep's folder from its stored points."""

import argparse
import logging
import os
import textwrap
import warnings
from typing import Any

from qnnc.cli import flags
from qnnc.cli.printing import print_json, print_table, unless_unread

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the folder, the margin and the choice of a LaTeX table."""
    parser.add_argument(
        "folder",
        metavar="DIR",
        help="the folder that a sweep, or qnnc subroutines, was given as --out",
    )
    add_margin_argument(parser)
    parser.add_argument(
        "--latex",
        action="store_true",
        help="print the means, their intervals and the controls as a LaTeX table for booktabs, "
        "and nothing else (default: print the summary and the findings)",
    )


def add_margin_argument(parser: argparse.ArgumentParser) -> None:
    """Add the flag of the break-even."""
    parser.add_argument(
        "--margin",
        type=flags.number,
        metavar="SHARE",
        help="allow this loss of accuracy when finding the noise at which a chip breaks even; "
        "0.25gap is a quarter of the classical classifier's lead over classifiers that need no "
        "circuit (default: 0.02, which is two percentage points)",
    )


def run(args: argparse.Namespace) -> None:
    """Write the report and print its summary."""
    from qnnc.cli.subroutines import print_scores
    from qnnc.study.experiments.subroutine_point import SCORES
    from qnnc.study.reports.latex import latex_table
    from qnnc.study.reports.report import write_report
    from qnnc.study.stats.break_even import MARGIN
    from qnnc.study.sweeps.store import stored_kind

    if args.latex and args.json:
        raise ValueError("--latex and --json both choose what is printed; give one of them")
    of_subroutines = stored_kind(args.folder) == SCORES.name
    if of_subroutines and args.latex:
        raise ValueError("--latex is for a sweep of classifiers; these scores are in results.csv")
    if of_subroutines and args.margin is not None:
        warnings.warn("margin has no effect; it needs a sweep of classifiers", stacklevel=1)
    rows = write_report(args.folder, margin=MARGIN if args.margin is None else args.margin)
    with unless_unread():
        if args.latex:
            print(latex_table(rows))
        elif of_subroutines:
            print_scores(rows, args.folder, args.json)
        else:
            print_results(rows, args.folder, args.margin, args.json)


def print_results(rows: Any, folder: str | None, margin: float | str | None, as_json: bool) -> None:
    """Print the means over repeats and the findings; as JSON, also the rows and the analyses."""
    from qnnc.study.reports.sentences.findings import findings
    from qnnc.study.reports.tables import budget_table, summary_table
    from qnnc.study.stats.analysis import all_tables
    from qnnc.study.stats.break_even import MARGIN
    from qnnc.study.stats.error_sources import error_budget
    from qnnc.study.stats.reference import at_scale, stored_chips
    from qnnc.study.sweeps.store import Store

    margin = MARGIN if margin is None else margin
    page = folder and os.path.join(folder, "report.html")
    sentences = findings(rows, margin, chips=stored_chips(Store(folder), rows) if folder else None)
    if as_json:
        tables = all_tables(rows, margin) | {"rows": rows}
        records = {name: table.to_dict("records") for name, table in tables.items()}
        print_json({"findings": sentences, "report": page, "margin": margin, **records})
    else:
        print_table(summary_table(rows))
        if len(budget := at_scale(error_budget(rows))):
            print(f"\nError budget at noise scale {budget['noise_scale'].iloc[0]:g}")
            print_table(budget_table(budget))
        print("", *(textwrap.fill(sentence, 100) for sentence in sentences), sep="\n", flush=True)
    say_where(folder)


def say_where(folder: str | None) -> None:
    """Name the report, or say that there is none."""
    if folder:
        page = os.path.join(folder, "report.html")
        _log.info("Wrote %s, with results.csv and the figures beside it", page)
    else:
        _log.info("Nothing was saved; --out DIR keeps the points and writes the report")
