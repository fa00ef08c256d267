"""`qnnc sweep`: runs a grid of settings and writes its table and report."""

import argparse
import os
from typing import Any

from qnnc import names
from qnnc.cli import data_flags
from qnnc.cli.report import add_margin_argument, print_results

_AXES = {
    "devices": "names or device files; none runs the logical circuit (default: willow_pink)",
    "methods": f"{', '.join(names.METHODS)} (default: inversion)",
    "encodings": f"{', '.join(names.ENCODINGS)} (default: amplitude)",
    "classifiers": f"{', '.join(names.CLASSIFIERS)} (default: neighbors)",
    "noise_scales": "0 is no noise and 1 is the calibration (default: 0,0.5,1,2,4)",
    "noise_sources": f"all, or one alone: {', '.join(names.NOISE_SOURCES)}, shots; "
    "t1+shots combines two (default: all)",
    "shots": "shots for each circuit, or exact (default: 1000)",
    "mitigations": f"none, {', '.join(names.MITIGATIONS)}; readout+zne combines two "
    "(default: none)",
    "pca": "principal components to keep, or none (default: none)",
    "distance_sources": f"{', '.join(names.DISTANCE_SOURCES)} (default: sampled)",
    "epsilons": "errors of the squared distance, for all but sampled distances (default: 0.1)",
    "train_shares": "shares of the rows to train on (default: 0.5)",
}
_NUMERIC_AXES = ("noise_scales", "shots", "pca", "epsilons", "train_shares")
_FIXED: dict[str, tuple[Any, str]] = {
    "n_neighbors": (int, "neighbours that vote (default: 1)"),
    "centroid": (names.CENTROIDS, "how a centroid is loaded (default: superposition)"),
    "n_subclusters": (int, "centroids for each class (default: 1)"),
    "estimation": (names.ESTIMATIONS, "how a probability is estimated (default: sampling)"),
    "precision_bits": (int, "bits of amplitude estimation"),
    "simulator": (names.SIMULATORS, "(default: auto)"),
    "embedding_weight": (float, f"of the signed embedding (default: {names.EMBEDDING_WEIGHT})"),
    "value_bits": (int, "bits of the oracle's value register (default: 8; a search picks its own)"),
    "gaussian_on": (names.GAUSSIAN_TARGETS, "what the Gaussian model perturbs (default: squared)"),
    "engine": (names.ENGINES, "engine of the coherent search (default: model)"),
    "failure_probability": (float, "of the coherent search (default: 0.1)"),
    "copies": (int, "amplitude estimates in each median"),
}
_RUNNING = ("repeats", "seed", "budget", "margin", "out", "n_jobs", "scheduler")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Every default is None here, so that a flag overrides a sweep file only if it is given."""
    parser.add_argument(
        "data", nargs="*", metavar="DATA", help="data sets by name or file, or a sweep's .toml file"
    )
    parser.add_argument("--config", metavar="FILE", help="a TOML file of settings; flags win")
    parser.add_argument(
        "--out", metavar="DIR", help="folder for the points, results.csv and report.html"
    )
    parser.add_argument("--repeats", type=int, metavar="N", help="splits of the data (default: 3)")
    parser.add_argument("--seed", type=int, metavar="N", help="(default: 0)")
    parser.add_argument(
        "--budget", action="store_true", default=None, help="add each noise source alone"
    )
    add_margin_argument(parser)
    parser.add_argument("--n-jobs", type=int, metavar="N", help="local workers; -1 for all cores")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    group = parser.add_argument_group("axes, each a comma list")
    for name, text in _AXES.items():
        group.add_argument(_flag(name), action="append", metavar="LIST", help=text)
    group = parser.add_argument_group("fixed settings")
    for name, (kind, text) in _FIXED.items():
        if isinstance(kind, tuple):
            group.add_argument(_flag(name), choices=kind, help=text)
        else:
            group.add_argument(_flag(name), type=kind, metavar="N", help=text)
    data_flags.add_data_arguments(parser)
    data_flags.add_split_arguments(parser)
    parser.set_defaults(train_share=None, standardize=None, unit_length=None, stratify=None)


def run(args: argparse.Namespace) -> int:
    """The exit status is 1 if some point failed."""
    from qnnc.study.sweep import sweep

    settings = _settings(args)
    rows = sweep(**settings)
    print_results(rows, settings.get("out"), settings.get("margin"), args.json)
    return int(rows["error"].notna().any())


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    from qnnc.study.sweep_file import read_sweep_file

    data = _values(args.data)
    files = [name for name in data if name.lower().endswith(".toml")]
    data = [name for name in data if name not in files]
    files += [args.config] if args.config else []
    if len(files) > 1:
        raise ValueError(f"give one sweep file, not {' and '.join(files)}")
    given = {name: getattr(args, name) for name in (*_FIXED, *_RUNNING)}
    given |= {name: _values(getattr(args, name), name in _NUMERIC_AXES) or None for name in _AXES}
    given |= data_flags.table_options(args) | data_flags.split_options(args)
    if (share := given.pop("train_share")) is not None:
        given["train_shares"] = [share, *(given["train_shares"] or [])]
    given["data"] = data or None
    settings = read_sweep_file(files[0]) if files else {}
    if args.n_jobs is not None or args.scheduler is not None:
        settings |= {"n_jobs": None, "scheduler": None}
    settings |= {name: value for name, value in given.items() if value is not None}
    if "data" not in settings:
        raise ValueError("name a data set or a file, as in `qnnc sweep iris --out results/iris`")
    return settings


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _values(texts: list[str] | None, numeric: bool = False) -> list[Any]:
    """The values of some comma lists. A file's name may hold a comma."""
    words = []
    for text in texts or []:
        whole = not numeric and os.path.isfile(text)
        words += [text] if whole else [word.strip() for word in text.split(",")]
        if not all(words):
            raise ValueError(f"{text!r} has an empty value; separate the values by single commas")
    return list(map(_number, words)) if numeric else words


def _number(word: str) -> float | str:
    """Anything else stays a word, for the library to accept or to refuse by name."""
    try:
        value = float(word)
    except ValueError:
        return word
    return int(value) if value.is_integer() and abs(value) < 1e15 else value
