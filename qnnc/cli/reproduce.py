"""`qnnc reproduce`: reruns the paper's experiments and sets its figures beside ours."""

import argparse
import logging
import os

from qnnc import names
from qnnc.cli import data_flags
from qnnc.cli.printing import print_json, print_table

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the experiments, their options, and the flags that read a diabetes file."""
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"{', '.join(names.EXPERIMENTS)} (default: all)")
    add("--out", metavar="DIR", help="folder for report.html, claims.csv, tables and figures")
    add("--quick", action="store_true", help="coarser grids, fewer repeats, willow_pink alone")
    add(
        "--gaussian-on",
        choices=names.GAUSSIAN_TARGETS,
        default="squared",
        help="what the Gaussian model perturbs (default: squared)",
    )
    add("--devices", metavar="LIST", help="names or device files (default: Google's three)")
    add("--diabetes", metavar="FILE", help="your copy of the Pima diabetes data")
    add("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    add("--n-jobs", type=int, metavar="N", help="local workers; -1 for all cores (default: 1)")
    data_flags.add_data_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """The exit status is 1 if some point failed. A verdict does not change it."""
    from qnnc.study.paper.claims import tally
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
            {"claims": claims, "notes": result.notes, "report": result.report, "tables": tables}
        )
    else:
        print_table(result.claims[["experiment", *SHOWN]].to_dict("records"))
        print("", tally(result.claims["verdict"]), *result.notes, sep="\n", flush=True)
    if result.report:
        _log.info("Wrote %s, with claims.csv, the tables and the figures beside it", result.report)
    else:
        _log.info("Nothing was saved; --out DIR keeps the points and writes the report")
    return int(result.failed > 0)
