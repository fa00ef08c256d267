"""`qnnc compile`: what a circuit costs on a device, where it runs, and what it looks like."""

import argparse
import sys
import warnings
from pathlib import Path

from qnnc import names
from qnnc.cli import flags
from qnnc.cli.printing import print_record, print_table
from qnnc.options.table import read
from qnnc.options.unused import warn_of_unused

_MOMENTS_DRAWN = 120
SIZE_HELP = {
    "size": "the number M of vectors or of superposed indices, or the constant of "
    "constant_comparator (default: 3 vectors, otherwise 5)",
    "bits": "the number of bits in each number, stored value or estimate (default: 2)",
    "copies": "the number of estimates (default: 3 for median, otherwise 1)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "name",
        nargs="?",
        help="the distance method or subroutine to compile, from --list (default: inversion)",
    )
    which.add_argument(
        "--method",
        choices=names.METHODS,
        help="another way to name a distance method (default: inversion)",
    )
    which.add_argument("--list", action="store_true", help="list the names and compile nothing")
    add = parser.add_argument
    add(
        "--n-features",
        "--features",
        type=int,
        metavar="N",
        help="the length of the example vectors (default: that of --u or --v, or else 4)",
    )
    add(
        "--u",
        type=flags.vector,
        help="the test vector, such as 0.6,0.8,0 (default: a fixed example)",
    )
    add(
        "--v",
        type=flags.vector,
        action="append",
        help="a training vector; repeat the flag to give several (default: fixed examples)",
    )
    add(
        "--out",
        type=Path,
        metavar="FILE",
        help="save the circuit as Cirq JSON (.json) or OpenQASM 2 (.qasm) (default: no file)",
    )
    add(
        "--diagram",
        action=argparse.BooleanOptionalAction,
        help=f"draw the circuit (default: only if it has at most {_MOMENTS_DRAWN} moments)",
    )
    add(
        "--seed",
        type=int,
        metavar="N",
        help="the seed that draws the qubits of --placement random (default: 0)",
    )
    flags.add_circuit_arguments(parser)
    flags.add_options(parser, "the chip's errors", "chip")
    add = parser.add_argument_group("subroutine", argument_default=argparse.SUPPRESS).add_argument
    for name, text in SIZE_HELP.items():
        add(flags.flag(name), type=int, metavar="N", help=text)


def run(args: argparse.Namespace) -> None:
    from qnnc.compiler import export
    from qnnc.estimate.named_circuits import compile_named, summaries

    if args.list:
        print_table([{"name": name, "circuit": s} for name, s in summaries().items()], args.json)
        return
    name = args.name or args.method or "inversion"
    # This loads the device, so that the check of --out knows its files.
    options = {key: read(key, value) for key, value in flags.given_options(args, "circuit").items()}
    options.pop("method", None)
    given, options = list(options), flags.with_given_errors(args, options, "distance")
    sizes = {key: value for key, value in vars(args).items() if key in SIZE_HELP}
    if args.out:
        export.check_circuit_path(args.out)
    template, circuit = compile_named(
        name, args.u, args.v, args.n_features, random_state=args.seed or 0, **options, **sizes
    )
    warn_of_unused(given, options | ({"method": name} if name in names.METHODS else {}))
    if args.seed is not None and options.get("placement") != "random":
        warnings.warn("seed has no effect; it needs --placement random", stacklevel=1)
    if args.out:
        export.write_circuit(circuit, args.out)
    device = template.device
    record = {
        "circuit": name,
        "device": device and device.name,
        "two_qubit_gate": device.gate_name if device else "cz",
        **template.costs(),
        "layout": {str(start): str(qubit) for start, qubit in template.initial_layout.items()},
        "measured": template.measured,
    }
    if args.json and args.diagram:
        record["diagram"] = export.diagram(template)
    print_record(record, args.json)
    if args.json or args.diagram is False:
        return
    if args.diagram or len(circuit) <= _MOMENTS_DRAWN:
        print(f"\n{export.diagram(template, sys.stdout.encoding)}")
    else:
        print("\nThe circuit is long; --diagram draws it.")
