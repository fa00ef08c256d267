"""Flags, made from the declarations of the options."""

import argparse
from collections.abc import Callable
from typing import Any

from qnnc.options.chip import with_chip_errors
from qnnc.options.declaration import Option
from qnnc.options.table import DISTANCE, OPTIONS, declared, read
from qnnc.options.unused import warn_of_unused


def add_options(parser: argparse.ArgumentParser, title: str, *scopes: str) -> None:
    """A group with a flag for each option of these scopes. One left out is not in the result."""
    group = parser.add_argument_group(title, argument_default=argparse.SUPPRESS)
    for option in declared(*scopes).values():
        if option.in_commands:
            add_option(group, option, parser.get_default("defaults_of") or "estimator")


def add_option(group: Any, option: Option, owner: str = "estimator") -> None:
    """The flag of one option, whose help gives its default in the signatures of `owner`."""
    if option.kind is bool:
        name, text = option.name, option.help
        if option.default:
            name, text = f"no_{name}", f"do not {text}"
        group.add_argument(
            flag(name),
            dest=option.name,
            action="store_false" if option.default else "store_true",
            help=f"{text} (default: {option.help if option.default else 'off'})",
        )
        return
    group.add_argument(
        flag(option.name),
        type=parser_of(option),
        metavar=option.metavar or ("N" if option.kind is int else None),
        help=help_of(option, option.default_in(owner)),
    )


def given_options(args: argparse.Namespace, *scopes: str) -> dict[str, Any]:
    """The options of these scopes whose flags were given."""
    return {name: getattr(args, name) for name in declared(*scopes) if hasattr(args, name)}


def add_circuit_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that decide which circuit is built."""
    add_options(parser, "circuit", "circuit")


def add_estimate_arguments(parser: argparse.ArgumentParser) -> None:
    """All the flags of a distance estimate, and --seed."""
    add_circuit_arguments(parser)
    add_options(parser, "estimate", "estimate")
    add_options(parser, "the chip's errors", "chip")
    add_seed(parser)


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed",
        type=int,
        default=0,
        help="the seed of everything that is random (default: 0)",
    )


def estimate_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of a distance estimate whose flags were given. The seed is `args.seed`."""
    return with_given_errors(args, given_options(args, *DISTANCE), "distance")


def with_given_errors(
    args: argparse.Namespace, keywords: dict[str, Any], owner: str
) -> dict[str, Any]:
    """The keywords, whose devices have the errors that flags gave. `owner` has the defaults."""
    errors, default = given_options(args, "chip"), OPTIONS["device"].default_in(owner)
    if errors:
        values = {name: read(name, value) for name, value in (keywords | errors).items()}
        warn_of_unused(errors, {"device": default} | values)
    return with_chip_errors(keywords | errors, default)


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def help_of(option: Option, default: Any) -> str:
    shown = f"{default:g}" if isinstance(default, float) else default
    shown = option.shown_default or (option.empty if default is None else shown)
    return f"{option.help} (default: {shown})"


def parser_of(option: Option) -> Callable[[str], Any]:
    """Reads one value. The library checks it, so every route gives the same message."""
    return number if option.kind in (int, float) else str


def number(word: str) -> float | str:
    """Anything else stays a word, for the library to accept or to refuse by name."""
    try:
        value = float(word)
    except ValueError:
        return word
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def vector(text: str) -> list[float]:
    """Parse `1,-2,0.5`, with or without brackets."""
    try:
        return [float(entry) for entry in text.strip("[]() ").split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a vector; write it as 1,-2,0.5"
        ) from None
