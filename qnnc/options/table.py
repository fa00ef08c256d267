"""The declaration of every option. Signatures, flags, sweep files and points follow from it."""

from functools import partial
from typing import Any

from qnnc import checks, limits, names
from qnnc.options import needs, readers
from qnnc.options.declaration import Option

SCOPES = {
    "circuit": "decides which distance circuit is built",
    "estimate": "the other keywords of `estimate_distances`",
    "source": "every estimator",
    "neighbors": "the neighbours classifier",
    "centroids": "the centroid classifier and k-means",
    "centroid_classifier": "the centroid classifier",
    "kmeans": "k-means",
    "split": "how a study divides and scales the data",
    "study": "which estimator a study scores",
}

_NOISE = (needs.GATES_RUN, needs.DEVICE, needs.QSIM)
_count = checks.whole_number

# Every stored point lists these, and they are the first fields of `Point`, in this order.
ALWAYS_STORED = (
    Option(
        "device",
        "circuit",
        "willow_pink",
        readers.device,
        "the chip to compile for: a name, a device file, or none for the logical circuit "
        "without noise",
        (needs.GATES_RUN,),
        empty="none",
        axis="devices",
        other_defaults={"centroid": None},
    ),
    Option(
        "method",
        "estimate",
        "inversion",
        readers.method,
        "the circuit that measures a distance: inversion, swap_test or euclidean",
        (needs.ANY_CIRCUIT,),
        order=names.METHODS,
        axis="methods",
        other_defaults={"centroid": "euclidean"},
    ),
    Option(
        "encoding",
        "circuit",
        "amplitude",
        readers.encoding,
        "how a vector is loaded: amplitude, rotation or oracle",
        (needs.ANY_CIRCUIT,),
        order=names.ENCODINGS,
        axis="encodings",
    ),
    Option(
        "classifier",
        "study",
        "neighbors",
        readers.word(names.CLASSIFIERS),
        "the classifier: neighbors, centroid, or plain_centroid, which ignores a class's variance",
        order=names.CLASSIFIERS,
        axis="classifiers",
    ),
    Option(
        "noise_scale",
        "estimate",
        1.0,
        readers.noise_scale,
        "the factor on the device's errors: 0 is no noise and 1 is the calibration",
        _NOISE,
        float,
        "S",
        axis="noise_scales",
    ),
    Option(
        "noise_sources",
        "estimate",
        None,
        readers.noise_sources,
        f"the sources of noise to keep, joined by +, from {', '.join(names.NOISE_SOURCES)}",
        _NOISE,
        metavar="LIST",
        empty="all",
        order=("all", *names.NOISE_SOURCES, "shots"),
        axis="noise_sources",
        column="noise_source",
    ),
    Option(
        "shots",
        "estimate",
        1000,
        partial(_count, high=limits.MAX_SHOTS),
        "how often each circuit is measured, or exact for its exact probability",
        (needs.SAMPLED,),
        int,
        empty="exact",
        other_defaults={"centroid": None},
    ),
    Option(
        "mitigation",
        "estimate",
        None,
        readers.mitigation,
        f"the steps of error mitigation, joined by +, from {', '.join(names.MITIGATIONS)}",
        (needs.SAMPLED,),
        metavar="LIST",
        empty="none",
        order=("none", *names.MITIGATIONS),
        axis="mitigations",
    ),
    Option(
        "pca",
        "split",
        None,
        _count,
        "how many principal components of the features to keep",
        kind=int,
        empty="none",
    ),
    Option(
        "source",
        "source",
        "sampled",
        readers.word(names.DISTANCE_SOURCES),
        "where distances come from: sampled runs a circuit for each pair, coherent runs the "
        "paper's search, and gaussian and amplitude_model are models of the error",
        order=names.DISTANCE_SOURCES,
        axis="distance_sources",
        column="distance_source",
    ),
    Option(
        "epsilon",
        "source",
        0.1,
        readers.real,
        "the error in the squared distance of a search or a model",
        (needs.source("coherent", "gaussian", "amplitude_model"),),
        float,
        axis="epsilons",
    ),
    Option(
        "train_share",
        "split",
        0.5,
        readers.share,
        "the share of the rows to train on",
        (needs.NO_FIXED_SIZE,),
        float,
        "SHARE",
        axis="train_shares",
    ),
    Option(
        "n_train",
        "split",
        None,
        _count,
        "the number of training rows, instead of a share",
        kind=int,
        empty="none",
    ),
    Option(
        "n_test",
        "split",
        None,
        _count,
        "the number of test rows, instead of all the rest",
        kind=int,
        empty="none",
    ),
    Option(
        "standardize",
        "split",
        True,
        readers.switch,
        "scale each feature to mean 0 and variance 1",
        kind=bool,
    ),
    Option(
        "unit_length", "split", False, readers.switch, "scale each vector to length 1", kind=bool
    ),
    Option(
        "stratify",
        "split",
        True,
        readers.switch,
        "give both parts the same shares of the classes",
        kind=bool,
    ),
    Option(
        "n_neighbors",
        "neighbors",
        1,
        _count,
        "how many neighbours vote",
        (needs.NEIGHBORS,),
        int,
        "K",
    ),
    Option(
        "centroid",
        "centroids",
        "superposition",
        readers.word(names.CENTROIDS),
        "how a cluster is loaded: as a superposition of its members, or as their classical mean",
        (needs.CENTROIDS,),
    ),
    Option(
        "n_subclusters",
        "centroid_classifier",
        1,
        _count,
        "how many centroids each class gets",
        (needs.CENTROIDS,),
        int,
    ),
    Option(
        "estimation",
        "estimate",
        "sampling",
        readers.word(names.ESTIMATIONS),
        "how a probability is estimated: by sampling, or by amplitude estimation in its phase or "
        "likelihood form",
        (needs.SAMPLED,),
    ),
    Option(
        "precision_bits",
        "estimate",
        None,
        _count,
        "the bits of amplitude estimation; unset, a distance takes 3 and a search "
        "what epsilon needs",
        (needs.ANY_CIRCUIT, needs.AMPLITUDE_ESTIMATION),
        int,
        "M",
        empty="unset",
    ),
    Option(
        "simulator",
        "estimate",
        "auto",
        readers.simulator,
        "how qsim simulates noise: exact, trajectories, or auto for the faster of the two",
        (needs.GATES_RUN,),
    ),
    Option(
        "embedding_weight",
        "circuit",
        names.EMBEDDING_WEIGHT,
        partial(checks.real_number, low=0.5, high=0.99),
        "the weight, from 0.5 to 0.99, of the constant entry that lets an overlap tell v from -v",
        (needs.SAMPLED, needs.read_by("method", "embedding_weight")),
        float,
        "W",
    ),
    Option(
        "value_bits",
        "circuit",
        None,
        partial(_count, low=2),
        "the bits of each entry in the oracle encoding; unset, a distance takes 8 and a search "
        "what epsilon needs",
        (needs.ANY_CIRCUIT, needs.read_by("encoding", "value_bits")),
        int,
        empty="unset",
        other_defaults={"distance": 8},
    ),
    Option(
        "gaussian_on",
        "source",
        "squared",
        readers.word(names.GAUSSIAN_TARGETS),
        "what the Gaussian model adds its error to: squared for d^2, or distance for d",
        (needs.source("gaussian"),),
    ),
    Option(
        "engine",
        "source",
        "model",
        readers.word(names.ENGINES),
        "how the search runs: as a noiseless model, or as a circuit, gate by gate",
        (needs.SEARCH,),
    ),
    Option(
        "failure_probability",
        "source",
        0.1,
        readers.share,
        "how often a search may miss by more than epsilon",
        (needs.SEARCH,),
        float,
        "P",
    ),
    Option(
        "copies",
        "source",
        None,
        _count,
        "the odd number of amplitude estimates under each median; unset, a search picks it and "
        "the model takes 1",
        (needs.source("coherent", "amplitude_model"),),
        int,
        "K",
        empty="unset",
    ),
)

# A new option goes here. A point lists it only away from its default, so no stored key changes.
_OTHERS = (
    Option(
        "n_jobs",
        "estimate",
        None,
        readers.cores,
        "how many cores to use, or -1 for all; unset is one",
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
        "how many clusters to form; data with labels get one for each class instead of the default",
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
