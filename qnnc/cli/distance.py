"""`qnnc distance`: the squared distance between two vectors."""

import argparse
import math
from typing import Any

from qnnc.cli import flags
from qnnc.cli.dry_run import add_dry_run, dry_run
from qnnc.cli.printing import print_record
from qnnc.options.unused import unused, warn_of_unused


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("u", type=flags.vector, help="a vector, such as 0.6,0.8,0")
    parser.add_argument("v", type=flags.vector, help="another vector of the same length")
    parser.set_defaults(defaults_of="distance")
    flags.add_estimate_arguments(parser)
    add_dry_run(parser)


def run(args: argparse.Namespace) -> None:
    from qnnc.estimate.distances import estimate_distances
    from qnnc.estimate.options import distance_values

    options = flags.estimate_options(args)
    if args.dry_run:
        _price(args, options)
        return
    result = estimate_distances([args.u], [args.v], random_state=args.seed, **options)
    values = distance_values(options)
    warn_of_unused(options, values)
    unread = unused(values)
    values |= {
        "precision_bits": result.plan.options.precision_bits,
        "value_bits": result.plan.options.value_bits,
        "noise_sources": "all" if values["noise_sources"] is None else values["noise_sources"],
    }
    # A loaded device is shown by its name. Scripts find the fields of the noise even without one.
    shown = {
        name: None if name in unread else getattr(value, "name", value)
        for name, value in values.items()
        if name not in ("shots", "n_jobs", *unread) or name.startswith("noise_")
    }
    record = {
        "squared_distance": result.squared_distances[0, 0],
        "std_error": result.std_errors[0, 0],
        "true_squared_distance": math.dist(args.u, args.v) ** 2,
        "probability": result.probabilities[0, 0],
        **shown,
        "seed": args.seed,
        "circuits": result.spent.circuits,
        "shots": result.spent.shots,
        "queries": result.spent.queries,
        "chip_seconds": result.chip_seconds,
        **result.costs(),
    }
    if result.plan.typical.logical.loaded:
        record["loading_fidelities"] = [rows[0] for rows in result.loading_fidelities]
    print_record(record, args.json)


def _price(args: argparse.Namespace, options: dict[str, Any]) -> None:
    from qnnc.estimate.distances import checked_pair
    from qnnc.estimate.options import distance_values, start
    from qnnc.estimate.plan import DistancePlan

    u, v = checked_pair([args.u], [args.v], ("u", "v"))
    warn_of_unused(options, distance_values(options) | {"n_features": u.shape[1]})
    plan = DistancePlan(1, 1, u.shape[1], *start(options, args.seed))
    plan.shape.check_signs("u", u)
    plan.shape.check_signs("v", v)
    own = plan.experiment(u[0], v[0])
    dry_run(
        own.calibration_cost + own.cost(1) if plan.by_pair else plan.estimated_cost(), args.json
    )
