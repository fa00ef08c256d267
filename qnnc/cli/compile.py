"""`qnnc compile`: what a circuit costs on a device, where it runs, and what it looks like."""

import argparse
from pathlib import Path

from qnnc import names
from qnnc.cli import flags
from qnnc.cli.printing import print_record, print_table

_MOMENTS_DRAWN = 120


def add_arguments(parser: argparse.ArgumentParser) -> None:
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "name", nargs="?", help="a distance method (default inversion) or a subroutine; see --list"
    )
    which.add_argument("--method", choices=names.METHODS, help="the same as naming that method")
    which.add_argument("--list", action="store_true", help="list the names")
    add = parser.add_argument
    add("--n-features", "--features", type=int, metavar="N", help="of the example vectors")
    add("--u", type=flags.vector, help="the test vector, such as 0.6,0.8,0")
    add("--v", type=flags.vector, action="append", help="a training vector; repeat for several")
    add("--out", type=Path, metavar="FILE", help="write Cirq JSON (.json) or OpenQASM (.qasm)")
    add(
        "--diagram",
        action=argparse.BooleanOptionalAction,
        help=f"draw the circuit (default: up to {_MOMENTS_DRAWN} moments)",
    )
    flags.add_circuit_arguments(parser)
    add = parser.add_argument_group("subroutine", argument_default=argparse.SUPPRESS).add_argument
    add("--size", type=int, metavar="M", help="of a uniform state, a constant or V (default 5)")
    add("--bits", type=int, metavar="N", help="of a number, a value or an estimate (default 2)")
    add("--copies", type=int, metavar="K", help="estimates under a median")


def run(args: argparse.Namespace) -> None:
    from qnnc.estimate.named_circuits import SUMMARIES, compile_named
    from qnnc.hardware import export

    if args.list:
        print_table([{"name": name, "circuit": s} for name, s in SUMMARIES.items()], args.json)
        return
    if args.out:
        export.check_circuit_path(args.out)
    name = args.name or args.method or "inversion"
    options = flags.estimate_options(args)
    options |= {
        key: value for key, value in vars(args).items() if key in ("size", "bits", "copies")
    }
    options.pop("method")
    template, circuit = compile_named(name, args.u, args.v, args.n_features, **options)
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
        print(f"\n{export.diagram(template)}")
    else:
        print("\nThe circuit is long; --diagram draws it.")
