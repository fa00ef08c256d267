"""`qnnc distance`: the squared distance between two vectors."""

import argparse
import math

from qnnc.cli import flags
from qnnc.cli.printing import print_record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("u", type=flags.vector, help="a vector, such as 0.6,0.8,0")
    parser.add_argument("v", type=flags.vector, help="another of the same length")
    flags.add_estimate_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from qnnc.estimate.distances import estimate_distances

    options = flags.estimate_options(args)
    result = estimate_distances([args.u], [args.v], random_state=args.seed, **options)
    used = result.plan.options
    sometimes = {
        "precision_bits": used.bits,
        "embedding_weight": used.embedding_weight,
        "value_bits": used.value_bits,
    }
    record = {
        "squared_distance": result.squared_distances[0, 0],
        "std_error": result.std_errors[0, 0],
        "true_squared_distance": math.dist(args.u, args.v) ** 2,
        "probability": result.probabilities[0, 0],
        "method": used.method,
        "encoding": used.encoding,
        "device": used.chip and used.chip.name,
        "noise_scale": used.chip and used.noise_scale,
        "noise_sources": used.chip
        and ("all" if used.noise_sources is None else used.noise_sources),
        "simulator": used.simulator,
        "mitigation": used.mitigation,
        "estimation": used.estimation,
        **{name: value for name, value in sometimes.items() if name not in used.idle},
        "seed": args.seed,
        "circuits": result.spent.circuits,
        "shots": result.spent.shots,
        "queries": result.spent.queries,
        **result.costs(),
    }
    print_record(record, args.json)
