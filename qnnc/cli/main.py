"""The `qnnc` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import io
import logging
import os
import re
import sys
import warnings
from collections.abc import Sequence
from functools import cache, partial
from importlib import import_module
from typing import Any, NoReturn

from qnnc import __version__, guard

COMMANDS = {
    "devices": "list the devices, or describe one",
    "distance": "estimate the squared distance between two vectors",
    "compile": "compile a subroutine for a device and show its cost",
    "subroutines": "score the paper's subroutines under noise, and rank them",
    "classify": "train and score a classifier on a data set",
    "cluster": "run k-means on a data set",
    "sweep": "sweep noise and other settings, and write a report",
    "report": "redraw the report of a sweep folder",
    "characterize": "learn a chip's errors on some qubits from their counts",
    "resources": "price the paper's algorithm in queries, qubits and gates",
    "tune": "find the cheapest search that keeps the accuracy on a data set",
    "reproduce": "rerun the paper's experiments",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        # Without this, argparse takes a vector such as -1,2 for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"qnnc: error: {message} (see `{self.prog} --help`)\n")


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="qnnc", description="Quantum nearest-neighbour learning under calibrated noise."
    )
    parser.add_argument("--version", action="version", version=f"qnnc {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name in argv[:1]:
            module = import_module(f"qnnc.cli.{name}")
            module.add_arguments(command)
            command.add_argument(
                "--json", action="store_true", help="print the result as JSON (default: a table)"
            )
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status: 2 for bad input, 130 after Ctrl-C."""
    argv = sys.argv[1:] if argv is None else list(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's code page lacks must not cost a finished result.
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = _parser(argv)
    args = parser.parse_args(argv)
    if args.command is None:
        parser.print_help()
        return 0
    log = logging.getLogger("qnnc")
    handler = logging.StreamHandler(sys.stderr)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings(), guard.own_inputs():
            say_once = cache(partial(log.warning, "warning: %s"))
            warnings.showwarning = lambda message, *_, **__: say_once(str(message))
            return int(args.run(args) or 0)
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants. Keep the exit-time flush quiet.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError) as error:
        print(f"qnnc: error: {' '.join(str(error).split())}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("qnnc: interrupted", file=sys.stderr)
        return 130
    finally:
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)
