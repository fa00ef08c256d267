"""The flags that mirror the keywords of `estimate_distances`."""

import argparse
from functools import partial
from typing import Any

from qnnc import names

_KEYWORDS = (
    "method",
    "encoding",
    "device",
    "noise_scale",
    "noise_sources",
    "shots",
    "simulator",
    "mitigation",
    "estimation",
    "precision_bits",
    "embedding_weight",
    "value_bits",
    "n_jobs",
)


def add_circuit_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that decide which circuit is built. One left out keeps the library's default."""
    add = parser.add_argument_group("circuit", argument_default=argparse.SUPPRESS).add_argument
    add("--encoding", choices=names.ENCODINGS, help="how vectors are loaded (default amplitude)")
    add(
        "--device", type=_device, help="a name, a device file, or `none` for no device and no noise"
    )
    add(
        "--embedding-weight",
        type=float,
        metavar="W",
        help=f"of the signed embedding (default {names.EMBEDDING_WEIGHT})",
    )
    add("--value-bits", type=int, metavar="N", help="width of the oracle's values (default 8)")


def add_estimate_arguments(parser: argparse.ArgumentParser) -> None:
    """All the flags of a distance estimate, and --seed."""
    add_circuit_arguments(parser)
    add = parser.add_argument_group("estimate", argument_default=argparse.SUPPRESS).add_argument
    add("--method", choices=names.METHODS, help="the distance circuit (default inversion)")
    add("--noise-scale", type=float, metavar="S", help="0 is no noise, 1 the calibration (default)")
    add(
        "--noise-sources",
        type=partial(_words, names.NOISE_SOURCES),
        metavar="LIST",
        help=f"keep only these, from {', '.join(names.NOISE_SOURCES)}",
    )
    add("--shots", type=_shots, metavar="N", help="for each circuit, or `exact`")
    add("--simulator", choices=names.SIMULATORS, help="default auto: the faster of the other two")
    add(
        "--mitigation",
        type=partial(_words, names.MITIGATIONS),
        metavar="LIST",
        help=f"from {', '.join(names.MITIGATIONS)}",
    )
    add(
        "--estimation", choices=names.ESTIMATIONS, help="sampling (default) or amplitude estimation"
    )
    add("--precision-bits", type=int, metavar="M", help="of amplitude estimation")
    add("--n-jobs", type=int, metavar="N", help="cores to use, -1 for all (default 1)")
    add("--seed", type=int, default=0, help="seeds the split, the shots and the ties (default 0)")


def estimate_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords whose flags were given. The seed is `args.seed`."""
    return {name: getattr(args, name) for name in _KEYWORDS if hasattr(args, name)}


def vector(text: str) -> list[float]:
    """Parse `1,-2,0.5`, with or without brackets."""
    try:
        return [float(entry) for entry in text.strip("[]() ").split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a vector; write it as 1,-2,0.5"
        ) from None


def _device(text: str) -> str | None:
    return None if text.lower() == "none" else text


def _words(everything: tuple[str, ...], text: str) -> list[str]:
    if text.lower() in ("none", "all"):
        return list(everything) if text.lower() == "all" else []
    return [word.strip() for word in text.replace("+", ",").split(",")]


def _shots(text: str) -> int | float | None:
    if text.lower() in ("exact", "none"):
        return None
    try:
        shots = float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number or `exact`") from None
    return int(shots) if shots.is_integer() else shots
