"""The flags that mirror the estimators' keywords, shared by `classify` and `cluster`."""

import argparse
from typing import Any

from qnnc import names
from qnnc.cli import data_flags, flags

_FLAGS: dict[str, dict[str, Any]] = {
    "source": {
        "choices": names.DISTANCE_SOURCES,
        "help": "a circuit for each pair (default), the coherent search, or a model of the error",
    },
    "centroid": {
        "choices": names.CENTROIDS,
        "help": "superpose a cluster's members (default), or average them classically",
    },
    "epsilon": {"type": float, "help": "error in d² of a search or a model (default 0.1)"},
    "failure_probability": {"type": float, "metavar": "P", "help": "of a search (default 0.1)"},
    "engine": {
        "choices": names.ENGINES,
        "help": "search by the noiseless model (default), or gate by gate",
    },
    "copies": {"type": int, "metavar": "K", "help": "amplitude estimates under each median"},
    "gaussian_on": {
        "choices": names.GAUSSIAN_TARGETS,
        "help": "what the Gaussian error is added to (default squared)",
    },
}


def add_estimator_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the data set, --pca and every estimator keyword. One left out keeps its default."""
    parser.add_argument("data", help="a data set's name, such as iris; a table; or - for stdin")
    parser.add_argument("--pca", type=int, metavar="N", help="keep N principal components")
    group = parser.add_argument_group("source of distances", argument_default=argparse.SUPPRESS)
    for name, settings in _FLAGS.items():
        group.add_argument(f"--{name.replace('_', '-')}", **settings)
    flags.add_estimate_arguments(parser)
    data_flags.add_data_arguments(parser)


def estimator_options(args: argparse.Namespace, *own: str) -> dict[str, Any]:
    """The keywords whose flags were given, the command's `own` among them."""
    given = {name: getattr(args, name) for name in (*_FLAGS, *own) if hasattr(args, name)}
    return flags.estimate_options(args) | given


def shown_settings(settings: dict[str, Any], as_json: bool) -> dict[str, Any]:
    """An estimator's `settings_`. A table spells out what None means, and omits unset options."""
    if as_json:
        return settings
    words = {"device": "none (no device noise)", "shots": "exact"}
    spelt = {key: words.get(key) if value is None else value for key, value in settings.items()}
    return {key: value for key, value in spelt.items() if value is not None}
