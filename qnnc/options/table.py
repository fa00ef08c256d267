"""The table of all options. Signatures, flags, sweep files and points follow from it."""

from functools import partial
from typing import Any

from qnnc import checks, names
from qnnc.options import needs, readers
from qnnc.options.always_stored import ALWAYS_STORED
from qnnc.options.declaration import Option

SCOPES = {
    "circuit": "decides which distance circuit is built",
    "estimate": "the other keywords of `estimate_distances`",
    "source": "every estimator",
    "neighbors": "the neighbours classifier",
    "centroids": "the centroid classifier and k-means",
    "centroid_classifier": "the centroid classifier",
    "kmeans": "k-means",
    "kernel": "the kernel",
    "split": "how a study divides and scales the data",
    "study": "which estimator a study scores",
}

_STALE = (needs.GATES_RUN, needs.DEVICE, needs.QSIM)
_count = checks.whole_number

# A new option goes here. A point lists it only away from its default, so no stored key changes.
_OTHERS = (
    Option(
        "layers",
        "circuit",
        3,
        partial(_count, high=64),
        "how many layers of two-qubit gates the shallow encoding uses; more load a vector better, "
        "and are noisier",
        (needs.SAMPLED, needs.read_by("encoding", "layers")),
        int,
    ),
    Option(
        "placement",
        "circuit",
        "best",
        readers.placement,
        "the qubits to run on: best, random, or those that may be used, joined as in 3_9+4_9+5_9",
        (needs.GATES_RUN, needs.DEVICE),
        metavar="WHERE",
        order=("best", "random"),
    ),
    Option(
        "twirls",
        "estimate",
        64,
        partial(_count, low=2, high=4096),
        "how many twirled instances of a circuit share its shots",
        (needs.SAMPLED, needs.TWIRL),
        int,
    ),
    Option(
        "run_on",
        "estimate",
        None,
        readers.device,
        "the chip whose noise runs, if not the one that the compiler sees: a name or a device file",
        _STALE,
        metavar="DEVICE",
        empty="none",
    ),
    Option(
        "drift",
        "estimate",
        0.0,
        readers.real,
        "how far the chip has drifted from its calibration, in a model: 0.3 moves each figure by "
        "about 30 per cent",
        _STALE,
        float,
        "SIGMA",
    ),
    Option(
        "allocation",
        "neighbors",
        "uniform",
        readers.word(names.ALLOCATIONS),
        "how shots are spent: uniform gives every pair all of them, and adaptive stops measuring "
        "a pair once it is surely too far",
        (needs.NEIGHBORS, needs.SAMPLED, needs.COUNTS),
        order=names.ALLOCATIONS,
    ),
    Option(
        "weights",
        "neighbors",
        "uniform",
        readers.word(("uniform", "distance")),
        "how votes count: uniform counts them equally, and distance weights each by the inverse of "
        "its measured distance",
        (needs.NEIGHBORS,),
        order=("uniform", "distance"),
    ),
    Option(
        "kind",
        "kernel",
        "rbf",
        readers.word(("rbf", "linear")),
        "the kernel: rbf or linear",
        in_commands=False,
        in_sweeps=False,
    ),
    Option(
        "gamma",
        "kernel",
        "scale",
        readers.gamma,
        "the factor on the squared distance in the rbf kernel: a number, scale or auto",
        (needs.RBF,),
        in_commands=False,
        in_sweeps=False,
    ),
    Option(
        "checkpoint",
        "estimate",
        None,
        readers.folder,
        "a folder that keeps a sampler's counts, so that a rerun pays for no job twice",
        (needs.GATES_RUN, needs.SAMPLER),
        empty="unset",
        in_commands=False,
        in_sweeps=False,
    ),
    Option(
        "n_jobs",
        "estimate",
        None,
        readers.cores,
        "how many cores to use, or -1 for all",
        shown_default="1",
        kind=int,
        empty="unset",
        in_sweeps=False,
    ),
    Option(
        "normalize",
        "centroid_classifier",
        True,
        readers.switch,
        "divide each squared distance by the cluster's variance",
        kind=bool,
        in_commands=False,
        in_sweeps=False,
    ),
    Option(
        "n_clusters",
        "kmeans",
        8,
        _count,
        "how many clusters to form",
        shown_default="one for each class, or 8 without labels",
        kind=int,
        metavar="K",
        in_sweeps=False,
    ),
    Option(
        "init",
        "kmeans",
        "k-means++",
        readers.first_centres,
        "how the first centres are drawn: k-means++ or random",
        in_sweeps=False,
    ),
    Option("n_init", "kmeans", 1, _count, "how many starts to try", kind=int, in_sweeps=False),
    Option(
        "max_iter",
        "kmeans",
        300,
        _count,
        "the most steps from one start",
        kind=int,
        in_sweeps=False,
    ),
)

OPTIONS = {option.name: option for option in (*ALWAYS_STORED, *_OTHERS)}
DISTANCE = ("circuit", "estimate")


def declared(*scopes: str) -> dict[str, Option]:
    """The options of these scopes, by name."""
    wanted = checks.some_of("scope", scopes, SCOPES)
    return {name: option for name, option in OPTIONS.items() if option.scope in wanted}


def read(name: str, value: Any) -> Any:
    """The checked value of one option, however it was spelt."""
    return OPTIONS[name].read(value)
