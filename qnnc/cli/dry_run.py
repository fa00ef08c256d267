"""`--dry-run`: what a job would spend on a processor, without running it."""

import argparse
from typing import TYPE_CHECKING

from qnnc.cli.printing import print_record

if TYPE_CHECKING:
    from qnnc.execute.spent import Spent

_MODEL = (
    "chip seconds is a model: circuit duration, readout, reset, and each job's overhead and set-up"
)
_AT_MOST = (
    "the shots are an upper bound, and the run may spend far fewer; each round of an adaptive run "
    "is a job of its own, so it may take more jobs"
)


def add_dry_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="print the circuits, jobs, shots and chip time that this would take, and run nothing "
        "(default: run)",
    )


def dry_run(spent: "Spent", as_json: bool, at_most: bool = False) -> None:
    """Print a planned cost. With `at_most`, the run decides how much of it is spent."""
    record = {
        "circuits": spent.circuits,
        "jobs": spent.jobs,
        "shots": spent.shots,
        "queries": spent.queries,
        "chip_seconds": spent.chip_seconds,
    }
    notes = [_MODEL, *([_AT_MOST] if at_most else [])]
    if spent.circuits and not spent.shots:
        notes = ["an exact probability takes no shots; give --shots a number to price a processor"]
    if as_json:
        print_record({**record, "at_most": at_most, "notes": notes}, True)
    else:
        print_record(record, False)
        print(*(f"note: {note}" for note in notes), sep="\n")
