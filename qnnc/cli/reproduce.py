"""`qnnc reproduce`: reruns the paper's experiments and sets its figures beside ours."""

import argparse
import logging
import os
import textwrap

from qnnc import names
from qnnc.cli import data_flags
from qnnc.cli.printing import print_json, print_table

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the experiments, their options, and the flags that read a diabetes file."""
    add = parser.add_argument
    add(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"the experiments to run, from {', '.join(names.EXPERIMENTS)} "
        "(default: all whose data are at hand)",
    )
    add(
        "--out",
        metavar="DIR",
        help="write report.html, claims.csv, the tables and the figures to this folder, where a "
        "stopped run also resumes (default: print the verdicts and save nothing)",
    )
    add(
        "--quick",
        action="store_true",
        help="use coarser grids, fewer splits and willow_pink alone, which gives rough verdicts "
        "(default: the full run)",
    )
    add(
        "--gaussian-on",
        choices=names.GAUSSIAN_TARGETS,
        default="squared",
        help="add the paper's Gaussian error to the squared distance or to the distance "
        "(default: squared)",
    )
    add(
        "--devices",
        metavar="LIST",
        help="simulate these chips, given as names or device files with commas between them "
        "(default: willow_pink,weber,rainbow)",
    )
    add(
        "--diabetes",
        metavar="FILE",
        help="read your own copy of the Pima diabetes data from this table, with the flags below "
        "(default: that experiment is not run)",
    )
    add("--seed", type=int, default=0, metavar="N", help="seed every split and draw (default: 0)")
    add(
        "--n-jobs",
        type=int,
        metavar="N",
        help="use this many worker processes, or -1 for one on each core (default: 1)",
    )
    data_flags.add_data_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """The exit status is 1 if some point failed. A verdict does not change it."""
    from qnnc.study.paper.claims import tallies
    from qnnc.study.paper.report import SHOWN
    from qnnc.study.paper.run import reproduce

    devices = args.devices
    if devices is not None and not os.path.isfile(devices):
        devices = [word.strip() for word in devices.split(",")]
    result = reproduce(
        [name for text in args.names for name in text.split(",")],
        out=args.out,
        quick=args.quick,
        gaussian_on=args.gaussian_on,
        devices=devices,
        diabetes=args.diabetes,
        seed=args.seed,
        n_jobs=args.n_jobs,
        **data_flags.table_options(args),
    )
    if args.json:
        tables = {name: table.to_dict("records") for name, table in result.tables.items()}
        claims = result.claims.to_dict("records")
        print_json(
            {
                "claims": claims,
                "counts": result.counts.to_dict("index"),
                "notes": [*result.notes, *(shown.text for shown in result.beyond)],
                "report": result.report,
                "tables": tables,
            }
        )
    else:
        print_table(result.claims[["experiment", *SHOWN]].to_dict("records"))
        for text, cells in result.beyond:
            print("", textwrap.fill(text, 100), "", sep="\n")
            print_table(cells)
        totals = tallies(result.claims["kind"], result.claims["verdict"])
        print("", *totals, *result.notes, sep="\n", flush=True)
    if result.report:
        _log.info("Wrote %s, with claims.csv, the tables and the figures beside it", result.report)
    else:
        _log.info("Nothing was saved; --out DIR keeps the points and writes the report")
    return int(result.failed > 0)
