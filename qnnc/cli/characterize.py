"""`qnnc characterize`: learns a chip's errors on some qubits from their counts."""

import argparse

from qnnc.cli import flags
from qnnc.cli.dry_run import add_dry_run, dry_run
from qnnc.cli.printing import print_json, print_record, print_table
from qnnc.options.table import OPTIONS

_WHERE = ("simulator", "run_on", "drift")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("device", help="the chip as last calibrated: a name or a device file")
    parser.add_argument("qubits", help="the qubits to measure, joined as in 3_9+4_9+5_9")
    parser.add_argument(
        "--shots",
        type=flags.number,
        default=2000,
        metavar="N",
        help="the shots of each of a coupler's 24 circuits (default: 2000)",
    )
    group = parser.add_argument_group("what runs", argument_default=argparse.SUPPRESS)
    for name in _WHERE:
        flags.add_option(group, OPTIONS[name])
    flags.add_seed(parser)
    parser.add_argument(
        "--out", metavar="FILE", help="save the chip as a device file (default: only print)"
    )
    add_dry_run(parser)


def run(args: argparse.Namespace) -> None:
    from qnnc.characterization.characterize import plan_characterization

    given = {name: getattr(args, name) for name in _WHERE if hasattr(args, name)}
    plan = plan_characterization(args.device, args.qubits, args.shots, given, args.seed)
    if args.dry_run:
        dry_run(plan.cost, args.json)
        return
    learnt = plan.run()
    rows = [estimate._asdict() for estimate in learnt.record]
    spent = {name: getattr(learnt.spent, name) for name in ("circuits", "shots", "chip_seconds")}
    if args.json:
        print_json({"estimates": rows, **spent})
    else:
        print_table(rows)
        print()
        spent["chip_seconds_(model)"] = spent.pop("chip_seconds")
        print_record(spent, False)
    if args.out:
        learnt.save(args.out)
